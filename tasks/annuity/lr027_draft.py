"""The capital of a run under the draft LR027 instructions."""

from dataclasses import dataclass

from ...engine.bases.ag43.basis import RESERVE_FUNDING, Ag43
from ...engine.bases.lr027_draft.basis import Lr027Draft
from ...engine.bases.lr027_draft.capital import PreTaxCte, five_steps
from ...engine.bases.worksheet import MISSING, WorksheetBuilder
from ...engine.core.distribution import CteAmount
from ...files.faults import Faults
from ..figures import Figures, tail_lines
from ..inputs import Explanation
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from .ag43 import Ag43Tasks
from .capital import CapitalTasks
from .context import Context
from .inputs import AnnuityInputs
from .interest_rate_risk import warn_if_left_out


@dataclass(frozen=True)
class Lr027DraftTasks(CapitalTasks):
    basis: Lr027Draft

    def check(self, annuities: AnnuityInputs, faults: Faults) -> dict[str, str]:
        if annuities.run.ag43 and self.basis.assumptions != annuities.run.ag43.assumptions:
            faults.warn(
                "lr027_draft.assumptions differ from AG 43's, but the draft asks for the same projections as the "
                "reserve. Remove them, and it takes AG 43's"
            )
        self.check_stated_amounts(annuities, faults)
        warn_if_left_out(annuities, self.basis, faults)
        return {}

    def projected_cte(self, context: Context) -> Job[CteAmount]:
        return context.cte(self.basis, self.basis.rules.funding, self.basis.cte_level)

    def figures(self, context: Context) -> Job[Figures]:
        (projected, ag43, position), pre_tax = yield from together(self.position(context), self._pre_tax_cte(context))
        cte = context.with_alternative(projected, self.basis)
        sheet = WorksheetBuilder(tail_lines(cte))
        excess = ag43.projected_excess if ag43 else MISSING if context.groups else 0.0
        amounts = five_steps(projected, pre_tax, excess, position, self.basis, sheet)
        return self.filed("LR027 draft capital", cte, position, amounts, sheet)

    def explain(self, annuities: AnnuityInputs, row: int, scenarios: ScenarioSet) -> Explanation:
        """The draft has no Standard Scenario of its own: its add-on comes from AG 43's."""
        return Ag43Tasks(annuities.run.ag43 or Ag43()).explain(annuities, row, scenarios)

    def _pre_tax_cte(self, context: Context) -> Job[PreTaxCte]:
        level = self.basis.cte_level if self.basis.disclosure_level is None else self.basis.disclosure_level
        return PreTaxCte((yield from context.cte(self.basis, RESERVE_FUNDING, level)))
