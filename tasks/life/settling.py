"""What must be settled before the reserves are final: the valuation mortality table, and the starting assets."""

from dataclasses import dataclass, replace

import numpy as np

from ...engine.bases.life2007.reserve import Reserves
from ...engine.core.arrays import Floats
from ...engine.core.mortality import Mortality
from ...engine.life.experience import Experience
from ...engine.life.valuation_table import ValuationTable, choose_valuation_table
from ..steps.jobs import Job, together
from .projector import LifeProjector
from .reserves import deterministic, reported, solve


@dataclass(frozen=True)
class Settled:
    projector: LifeProjector
    """This is on the valuation mortality."""
    tables: dict[str, ValuationTable]
    """These go by risk class, when there is an experience study."""
    starts: Floats
    """The starting assets that the run file states, or else a first estimate of them."""

    def final(self) -> Job[Reserves]:
        is_stated = self.projector.basis.life.starting_assets is not None
        return reported(self.projector, self.starts) if is_stated else solve(self.projector, self.starts)


def settle(projector: LifeProjector, experience: Experience | None, gross: bool = False) -> Job[Settled]:
    """The Deterministic Reserve is cheap, so it gives the first estimate and leaves few stochastic rounds to do.

    A treaty can make the net reserve fall as mortality rises, so the tables listed may suit only one of the net and
    `gross` reserves. With treaties, the lack of a table therefore does not stop the run.
    """
    stated = projector.basis.life.starting_assets
    starts = np.zeros(len(projector.basis.segments))
    tables = {}
    if experience or stated is None:
        starts = (yield from deterministic(projector, starts)).per_policy_reserve
    if experience:
        tables = yield from _choose_tables(projector, experience, starts, gross)
        projector = replace(
            projector, basis=projector.basis.with_mortality({name: table.mortality for name, table in tables.items()})
        )
    if stated is not None:
        return Settled(projector, tables, np.array([stated[name] for name in projector.basis.segments], np.float64))
    return Settled(projector, tables, (yield from deterministic(projector, starts)).per_policy_reserve)


def table_trials(projector: LifeProjector, experience: Experience | None) -> list[LifeProjector]:
    """Give a projector on each valuation table, which all classes try at once."""
    classes = projector.basis.block.mortality
    candidates = experience.valuation_tables.values() if experience else ()
    return [
        replace(projector, basis=projector.basis.with_mortality(dict.fromkeys(classes, table))) for table in candidates
    ]


def _choose_tables(
    projector: LifeProjector, experience: Experience, starts: Floats, gross: bool
) -> Job[dict[str, ValuationTable]]:
    """Apply 6G(2). Each table is tried from the same starting assets."""
    trials = [projector, *table_trials(projector, experience)]
    on_experience, *on_tables = yield from together(deterministic(trial, starts) for trial in trials)
    tried = dict(zip(experience.valuation_tables.values(), on_tables, strict=True))

    def choose(name: str) -> ValuationTable:
        def reserve(table: Mortality) -> float:
            return float(tried.get(table, on_experience).seriatim_by_risk_class[name].sum())

        return choose_valuation_table(
            experience, name, reserve, required=not (gross or projector.basis.ceded), gross=gross
        )

    return {name: choose(name) for name in projector.basis.block.mortality}
