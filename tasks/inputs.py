"""What a line of business gives to `run`, `check`, `explain`, grids and sensitivities."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias

import pyarrow as pa

from ..engine.core.arrays import Ints
from ..engine.core.distribution import CteAmount
from ..engine.core.errors import InputError, Topic
from ..engine.shock import Shock
from ..files import storage
from ..files.faults import Faults
from ..files.run_files.common import RunText
from ..files.tables import csv_bytes
from .figures import Figures
from .plan import Chunk
from .scenario_sets.loading import ScenarioSet, load_scenarios
from .steps.fingerprint import fingerprint
from .steps.jobs import Job
from .steps.work import Session, Work

if TYPE_CHECKING:  # A run loads the modules of its own kind alone.
    from ..files.run_files.annuities import AnnuityRunFile, OwnModelRunFile
    from ..files.run_files.life import LifeRunFile
    from .liabilities import Liabilities

Table: TypeAlias = Any  # an Arrow table or a pandas DataFrame


@dataclass(frozen=True)
class Explanation:
    title: str
    tables: dict[str, pa.Table]
    """The tables by name, such as "months" or "income_statement"."""
    notes: list[str] = field(default_factory=list)

    def write_csv(self, folder: str | os.PathLike[str]) -> None:
        for name, table in self.tables.items():
            storage.write_bytes(storage.join(storage.absolute(folder), f"{name}.csv"), csv_bytes(table))


class Valuation(Protocol):
    """A run's inputs, read and checked. `valuation.py` has the table of the kinds of run."""

    @property
    def run(self) -> "AnnuityRunFile | OwnModelRunFile | LifeRunFile": ...

    @property
    def liabilities(self) -> "Liabilities | None":
        """The products and assumptions, which only annuities on the built-in model have."""

    @property
    def contracts(self) -> pa.Table:
        """The contracts, clean and in file order, with `contract_id`, `group` and any `fund_<name>` columns."""

    @property
    def months(self) -> Ints:
        """How long each contract is projected."""

    @property
    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each input other than the run file and the scenarios, by location."""

    @property
    def tiles_depend_on_assets(self) -> bool:
        """True when a change of starting assets means projecting again, so that stochastic tiles are never kept."""

    @property
    def undecided_groups(self) -> tuple[str, ...]:
        """The groups whose values are decided on all the scenarios together."""

    def solved_settings(self, summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """Give by run file table what a run solved for on all its scenarios, so that a few can be valued alone."""

    def sharing_inforce(self, other: Self) -> Self:
        """Take the equal contracts of `other`, so that one copy stays in memory."""

    def series_needed(self) -> dict[str, str]:
        """Name each scenario series that is read, with who needs it."""

    def control_totals(self) -> pa.Table:
        """Give the totals that tie the in-force file to the general ledger."""

    def by_factors(self, row: int) -> bool:
        """Say whether the Alternative Methodology values this contract, which then has no scenarios."""

    def foreseen_warnings(self) -> list[str]:
        """Warn of a short horizon from a small trial, which is made for a run and not for its sensitivities."""

    def scenario_warnings(self, scenarios: ScenarioSet) -> list[str]:
        """Tell what the run's bases have against its scenarios, other than the calibration points."""

    def shocked(self, shock: Shock) -> "Valuation":
        """Move the hedges held and the swap curve. The caller shocks the chunks and the scenarios."""

    def tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Job[dict[str, CteAmount]]:
        """Give each basis's CTE alone. Chunks may be shocked and scenarios a subset; `keep` stores their tiles."""

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        """Give all that is filed, with `cash_surrender_value` by contract and the block's totals in the summary."""

    def after_pilot(self, session: Session, scenarios: ScenarioSet) -> "Valuation":
        """Learn from a sample, valued in `session`, what the plans of work would otherwise have to guess."""

    def planned_work(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Sequence[Work]:
        """Give about the projections that `value` asks for, to size the run by."""

    def planned_tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool) -> list[tuple[Work, float]]:
        """Give about the works that `tails` asks for, each with how often its like is done."""

    def explain_contract(self, inputs: "Inputs", row: int, scenario: int, basis: str | None) -> Explanation:
        """Show one contract month by month."""

    def explain_block(self, inputs: "Inputs", scenario: int, basis: str | None) -> Explanation:
        """Show the yearly income statement and balance sheet."""

    def explain_standard_scenario(self, inputs: "Inputs", row: int, basis: str | None) -> Explanation:
        """Show one contract in the basis's prescribed or deterministic scenario."""


@dataclass(frozen=True)
class Inputs:
    text: RunText
    valuation: Valuation
    faults: Faults
    given_scenarios: Table | None
    given_inforce: Table | None = None
    warned_of_horizon: bool = False

    def scenarios(self, session: Session) -> ScenarioSet:
        run = self.valuation.run
        needs = self.valuation.series_needed()
        years = run.projection.years
        try:
            loaded = load_scenarios(run.scenarios, 12 * years, needs, session, self.faults, self.given_scenarios)
        except InputError as error:
            if not (run.projection.runs_off and self.faults.has(Topic.SHORT_SCENARIOS)):
                raise
            mend = (
                f"{self.text.name}, projection.years: is left out, so the projection runs until the last contract "
                f"ends, in year {years}. Give scenarios of {12 * years:,} months, or state the years that yours cover "
                "under [projection]: a warning then says if that leaves out anything material"
            )
            raise InputError(*error.faults, mend) from None
        self.faults.raise_any()
        return loaded

    def hashes(self, scenarios: ScenarioSet) -> dict[str, str]:
        in_memory = {} if self.given_scenarios is None else {"the scenarios table": scenarios_key(scenarios)}
        return self.text.hashes | self.valuation.hashes | scenarios.hashes | in_memory


def scenarios_key(scenarios: ScenarioSet) -> str:
    return fingerprint(([batch.paths.key for batch in scenarios.batches], scenarios.weights))
