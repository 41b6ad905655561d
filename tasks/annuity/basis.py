"""What a run asks of each basis for variable annuities."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ...engine.annuity.block import Block
from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.basis import Basis
from ...engine.core.distribution import CteAmount
from ...files.faults import Faults
from ...files.run_files.annuities import BasesRunFile
from ..figures import Figures
from ..inputs import Explanation
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from .context import Context
from .inputs import AnnuityInputs


@dataclass(frozen=True)
class BasisTasks(ABC):
    """Asks for a basis's work, and passes the results to its rules in `engine/bases/`.

    Mark with `@override` each method that replaces one which is not abstract, so that mypy finds a misspelt name.
    """

    basis: Basis

    @abstractmethod
    def check(self, annuities: AnnuityInputs, faults: Faults) -> dict[str, str]:
        """Note what cannot be valued, and give each further scenario series that is needed, with what needs it."""

    @abstractmethod
    def projected_cte(self, context: Context) -> Job[CteAmount]:
        """Measure the CTE Amount of the projected contracts."""

    @abstractmethod
    def figures(self, context: Context) -> Job[Figures]:
        """Give all that is filed, either net or gross of reinsurance ceded. The main worksheet comes first."""

    @abstractmethod
    def starting_reserves(self, context: Context) -> Job[list[float]]:
        """Give the reserve of each of `context.groups` that its starting assets should equal."""

    @abstractmethod
    def explain(self, annuities: AnnuityInputs, row: int, scenarios: ScenarioSet) -> Explanation:
        """Show one contract in the Standard Scenario or the prescribed projection."""

    def problems(self, run: BasesRunFile) -> Iterable[str]:
        """Tell what the basis does not allow in the run file's other tables. Each problem starts with its key."""
        return ()

    def own_model_problems(self) -> Iterable[str]:
        """Tell which values of its `own_model_keys` cannot be used with a user's own model."""
        return ()

    def scenario_warnings(self, run: BasesRunFile, scenarios: ScenarioSet, is_projected: bool) -> Iterable[str]:
        """Tell what its rules have against the scenarios, other than the calibration points."""
        return ()

    def other_projections(
        self, annuities: AnnuityInputs, block: Block, opening_yields: Mapping[str, float]
    ) -> Iterable[tuple[str, VariableAnnuities, float]]:
        """Give the title, model and level of each further CTE that raises the result when it is above the company's."""
        return ()

    def cte(self, context: Context) -> Job[CteAmount]:
        """Measure the CTE Amount of all contracts."""
        return context.with_alternative((yield from self.projected_cte(context)), self.basis)

    def value(self, context: Context) -> Job[Figures]:
        """Give the net figures, with the gross ones beside them when a treaty is ceded."""
        name = self.basis.name
        net, *others = yield from together(map(self.figures, context.net_and_gross()))
        for gross in others:
            net.summary[name]["gross"] = gross.summary[name]
            if f"{name}_reserve" in gross.contracts:
                net.contracts[f"{name}_gross_reserve"] = gross.contracts[f"{name}_reserve"]
            self.add_gross_worksheet(net, gross)
        return net

    def add_gross_worksheet(self, net: Figures, gross: Figures) -> None:
        sheet = gross.worksheets[0]
        net.worksheets.append(replace(sheet, title=f"{sheet.title}, gross of reinsurance ceded"))
