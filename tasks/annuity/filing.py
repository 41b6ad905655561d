"""From ledgers to what each basis files, for the built-in model and a user's own alike."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...engine.core.distribution import CteAmount
from ...engine.core.errors import InputError
from ..figures import Figures
from ..inputs import Explanation, Inputs
from ..plan import Chunk, stage_chunks
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together, works_under
from ..steps.work import Session, Work
from .context import Context
from .inputs import BasesInputs
from .remembering import Remembering
from .starting_assets import add_starting_assets, statutory_reserves, with_starting_assets
from .statements import explain_block
from .table import bases_of

_FUNDING_TRIALS = 4  # Solving for starting assets repeats the funding steps about this often.


class BasesValuation(BasesInputs, ABC):
    """The part of `Valuation` that does not depend on the model."""

    undecided_groups = ()
    tiles_depend_on_assets = False

    @abstractmethod
    def context(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Context: ...

    def solved_settings(self, summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        return {}

    def sharing_inforce(self, other: Self) -> Self:
        return replace(self, inforce=other.inforce)

    def series_needed(self) -> dict[str, str]:
        return self.needs

    def control_totals(self) -> pa.Table:
        inforce = self.inforce
        parts = {
            "product": inforce.totals_by_product,
            "group": inforce.totals_by_group,
            "block": {"all": inforce.totals},
        }
        rows = [{"by": by, "name": name, **totals} for by, part in parts.items() for name, totals in part.items()]
        return pa.Table.from_pylist(rows)

    def scenario_warnings(self, scenarios: ScenarioSet) -> list[str]:
        is_projected = bool(self.months.any())
        bases = bases_of(self.run).values()
        return [warning for basis in bases for warning in basis.scenario_warnings(self.run, scenarios, is_projected)]

    def tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Job[dict[str, CteAmount]]:
        context = self.context(chunks, scenarios, keep)
        if not context.groups:
            yield []  # Callers look at a job's first round.
        bases = bases_of(self.run)
        contexts = yield from with_starting_assets([context], list(bases))
        amounts = yield from together(basis.cte(contexts[name]) for name, basis in bases.items())
        return dict(zip(bases, amounts, strict=True))

    def after_pilot(self, session: Session, scenarios: ScenarioSet) -> Self:
        return self

    def planned_work(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Sequence[Work]:
        return next(self.filed(self.context(chunks, scenarios).unscreened), ())

    def planned_tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool) -> list[tuple[Work, float]]:
        context = self.context(chunks, scenarios, keep).unscreened
        # Bases may wait a round for starting assets, so the work of each is asked for beside that of solving.
        bases = bases_of(self.run)
        jobs: list[Job[object]] = [with_starting_assets([context], list(bases))]
        jobs += [basis.cte(context) for basis in bases.values()]
        trials = _FUNDING_TRIALS if self.economics.solves_starting_assets else 1
        works = works_under(work for job in jobs for work in next(job, ()))
        return [(work, trials if work.kind == "fund" else 1) for work in works]

    def filed(self, context: Context) -> Job[Figures]:
        """Give all that each basis files."""
        bases = bases_of(self.run)
        contexts = yield from with_starting_assets(context.net_and_gross(), list(bases))
        values = together(basis.value(contexts[name]) for name, basis in bases.items())
        by_basis, reserves = yield from together(values, statutory_reserves(contexts))
        figures = Figures()
        for part in by_basis:
            figures |= part
        add_starting_assets(figures, context, reserves)
        return figures

    def basis_named(self, basis: str | None) -> str:
        """Check the name. By default it is the first basis that the run asks for."""
        if basis is not None and basis not in self.run.bases:
            raise InputError(f'--basis: {self.text.name} has no basis "{basis}". Choose {" or ".join(self.run.bases)}')
        return basis or next(iter(self.run.bases))

    def explain_block(self, inputs: Inputs, scenario: int, basis: str | None) -> Explanation:
        name = self.basis_named(basis)
        session = Remembering()
        chunks = stage_chunks(session, self.contracts, self.months)
        context = self.context(chunks, inputs.scenarios(session).subset([scenario]), keep=False)
        if not context.groups:
            raise InputError("--scenario: no contract is projected, as all are valued by factors. Give --contract")
        explanation = explain_block(session, context, name)
        if context.alternative:
            explanation.notes.append(
                "Contracts of the Alternative Methodology are not projected, and are not in these."
            )
        return explanation


def mean_present_values(figures: Figures) -> dict[str, float]:
    """Give the mean over scenarios of each line's present value, on the first basis."""
    scenarios = next(iter(figures.tails.values())).distribution
    return {
        line: float(np.average(values, weights=scenarios.weights)) for line, values in scenarios.present_values.items()
    }
