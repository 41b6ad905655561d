"""What a line of business gives to `run`, `check`, `explain`, grids and sensitivities."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import pyarrow as pa

from ..engine.core.arrays import Ints
from ..engine.core.distribution import Tail
from ..engine.core.errors import InputError
from ..engine.shock import Shock
from ..files import storage
from ..files.faults import Faults
from ..files.run_files.common import RunFile, RunText
from ..files.tables import csv_bytes
from .figures import Figures
from .plan import Chunk
from .scenario_sets.loading import ScenarioSet, load_scenarios
from .steps.fingerprint import fingerprint
from .steps.jobs import Job
from .steps.work import Session, Work

Table: TypeAlias = Any  # an Arrow table or a pandas DataFrame


@dataclass(frozen=True)
class Explanation:
    title: str
    tables: dict[str, pa.Table]
    """By name, such as "months" or "income_statement"."""
    notes: list[str] = field(default_factory=list)

    def write_csv(self, folder: str | os.PathLike[str]) -> None:
        for name, table in self.tables.items():
            storage.write_bytes(storage.join(storage.absolute(folder), f"{name}.csv"), csv_bytes(table))


class Valuation(Protocol):
    """A run's inputs, read and checked. `valuation.py` has the table of the kinds of run."""

    @property
    def run(self) -> RunFile: ...

    @property
    def contracts(self) -> pa.Table:
        """Clean and in file order, with `contract_id`, `group` and any `fund_<name>` columns."""

    @property
    def months(self) -> Ints:
        """How long each contract is projected."""

    @property
    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each input other than the run file and the scenarios, by location."""

    def series_needed(self) -> dict[str, str]:
        """Each scenario series that is read, with who needs it."""

    def control_totals(self) -> pa.Table:
        """To tie to the ledger."""

    def shocked(self, shock: Shock) -> "Valuation":
        """With hedges held and the swap curve moved. The caller shocks the chunks and the scenarios."""

    def tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Job[dict[str, Tail]]:
        """Each basis's CTE alone. The chunks may be shocked and the scenarios a subset; `keep` stores their tiles."""

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        """Everything that is filed, with `cash_surrender_value` by contract and the block's totals in the summary."""

    def planned_work(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Sequence[Work]:
        """About the projections that `value` asks for, to size the run by."""

    def explain_contract(self, inputs: "Inputs", row: int, scenario: int, basis: str | None) -> Explanation:
        """One contract month by month."""

    def explain_block(self, inputs: "Inputs", scenario: int, basis: str | None) -> Explanation:
        """The yearly income statement and balance sheet."""

    def explain_standard_scenario(self, inputs: "Inputs", row: int, basis: str | None) -> Explanation:
        """One contract in the basis's prescribed or deterministic scenario."""


@dataclass(frozen=True)
class Inputs:
    text: RunText
    valuation: Valuation
    faults: Faults
    given_scenarios: Table | None
    given_inforce: Table | None = None

    def scenarios(self, session: Session) -> ScenarioSet:
        run, needs = self.valuation.run, self.valuation.series_needed()
        years = run.projection.years
        try:
            loaded = load_scenarios(run.scenarios, 12 * years, needs, session, self.faults, self.given_scenarios)
        except InputError as error:
            if not (run.projection.runs_off and any("too short" in problem for problem in error.problems)):
                raise
            mend = (
                f"{self.text.name}, projection.years: is left out, so the projection runs until the last contract "
                f"ends, in year {years}. Give scenarios of {12 * years:,} months, or state the years that yours cover "
                "under [projection]: a warning then says if that leaves out anything material"
            )
            raise InputError(*error.problems, mend) from None
        self.faults.raise_any()
        return loaded

    def hashes(self, scenarios: ScenarioSet) -> dict[str, str]:
        given = {} if self.given_scenarios is None else {"the scenarios table": scenarios_key(scenarios)}
        return self.text.hashes | self.valuation.hashes | scenarios.hashes | given


def scenarios_key(scenarios: ScenarioSet) -> str:
    return fingerprint(([block.key for block in scenarios.blocks], scenarios.weights))
