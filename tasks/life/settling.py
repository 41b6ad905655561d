"""What must be settled before the reserves are final: the valuation mortality table, and the starting assets."""

from dataclasses import dataclass, replace

import numpy as np

from ...engine.core.arrays import Floats
from ...engine.core.mortality import Mortality
from ...engine.life.experience import Experience
from ...engine.life.valuation_table import ValuationTable, choose_valuation_table
from ..steps.jobs import Job, together
from . import steps
from .projector import Projector
from .reserves import Reserves, deterministic, reported, solve


@dataclass(frozen=True)
class Settled:
    projector: Projector
    """On the valuation mortality."""
    tables: dict[str, ValuationTable]
    """By risk class, when there is an experience study."""
    starts: Floats
    """The starting assets that the run file states, or else a first estimate of them."""

    def final(self) -> Job[Reserves]:
        stated = self.projector.basis.life.starting_assets is not None
        return reported(self.projector, self.starts) if stated else solve(self.projector, self.starts)


def with_mortality(projector: Projector, mortality: dict[str, Mortality]) -> Projector:
    basis = projector.basis
    return replace(projector, basis=replace(basis, block=replace(basis.block, mortality=mortality)))


def settle(projector: Projector, experience: Experience | None, gross: bool = False) -> Job[Settled]:
    """The Deterministic Reserve is cheap, so it gives the first estimate and leaves few stochastic rounds to do.

    A treaty can make the net reserve fall as mortality rises, so the tables listed may suit only one of the net and
    `gross` reserves. With treaties, the lack of a table therefore does not stop the run.
    """
    stated, segments = projector.basis.life.starting_assets, projector.basis.segments
    starts, tables = np.zeros(len(segments)), {}
    if experience or stated is None:
        starts = (yield from deterministic(projector, starts)).reported
    if experience:
        tables = yield from _choose_tables(projector, experience, starts, gross)
        projector = with_mortality(projector, {name: table.mortality for name, table in tables.items()})
    if stated is not None:
        return Settled(projector, tables, np.array([stated[name] for name in segments], np.float64))
    return Settled(projector, tables, (yield from deterministic(projector, starts)).reported)


def table_trials(projector: Projector, experience: Experience | None) -> list[Projector]:
    """One on each valuation table, which all classes try at once."""
    candidates = experience.valuation_tables.values() if experience else ()
    return [with_mortality(projector, dict.fromkeys(projector.basis.block.mortality, table)) for table in candidates]


def _choose_tables(
    projector: Projector, experience: Experience, starts: Floats, gross: bool
) -> Job[dict[str, ValuationTable]]:
    """6G(2). Each table is tried from the same starting assets."""
    trials = table_trials(projector, experience)
    on_experience, *found = yield from together(deterministic(each, starts) for each in (projector, *trials))
    tried = dict(zip(experience.valuation_tables.values(), found, strict=True))

    def choose(name: str) -> ValuationTable:
        def reserve(table: Mortality) -> float:
            return float(tried.get(table, on_experience).by_segment(steps.CLASS + name).sum())

        return choose_valuation_table(
            experience, name, reserve, required=not (gross or projector.basis.ceded), gross=gross
        )

    return {name: choose(name) for name in projector.basis.block.mortality}
