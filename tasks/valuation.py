"""What a line of business gives to `run`, `check`, `explain`, grids and sensitivities."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Protocol, TypeAlias, runtime_checkable

import pyarrow as pa
from pydantic import Field

from ..engine.core.arrays import Ints
from ..engine.core.distribution import Tail
from ..engine.core.errors import InputError
from ..engine.core.funds import Fund
from ..engine.core.settings import Settings
from ..engine.shock import Shock
from ..files import storage
from ..files.faults import Faults
from ..files.mortality_checks import warn_mortality
from ..files.run_files.common import Projection, RunFile, RunText, read_run_file
from ..files.run_files.doubts import doubtful_rates
from ..files.run_files.loading import validate
from ..files.scenarios.settings import ScenarioSettings
from ..files.tables import csv_bytes
from .figures import Figures
from .plan import Chunk
from .scenario_sets.loading import ScenarioSet, load_scenarios
from .steps.dry_run import DryRun
from .steps.fingerprint import fingerprint
from .steps.jobs import Job
from .steps.work import Session, Work

Run: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | RunText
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
    """A run's inputs, read and checked. The module of each kind has `load(text, faults, inforce) -> Valuation`."""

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


@runtime_checkable
class _Foresees(Protocol):
    def foreseen_warnings(self) -> list[str]:
        """Those that take a small trial projection, which is made for a run and not for each of its sensitivities."""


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


class _ScenarioNeeds(Settings, extra="ignore"):
    scenarios: ScenarioSettings
    projection: Projection = Field(default_factory=Projection)
    funds: dict[str, Fund] = Field(default_factory=dict)


def load_valuation(text: RunText, faults: Faults, inforce: Table | None = None) -> Valuation:
    kind = "life.valuation" if "life" in text.data else "own.valuation" if "model" in text.data else "annuity.valuation"
    valuation: Valuation = import_module(f".{kind}", __package__).load(text, faults, inforce)
    return valuation


def read_inputs(
    run: Run, inforce: Table | None = None, scenarios: Table | None = None, faults: Faults | None = None
) -> Inputs:
    """`inforce` and `scenarios` stand in for the run file's: each is a table or a location."""
    text, faults = read_run_file(run), Faults() if faults is None else faults
    for doubt in doubtful_rates(text.data, text.name):
        faults.warn(doubt)
    text, inforce = _stand_in(text, "inforce", inforce)
    text, scenarios = _stand_in(text, "scenarios", scenarios)
    with faults.gather():
        valuation = load_valuation(text, faults, inforce)
        warn_mortality(valuation.run, text.name, faults)
        for warning in valuation.foreseen_warnings() if isinstance(valuation, _Foresees) and not len(faults) else ():
            faults.warn(warning)
        return Inputs(text, valuation, faults, scenarios, inforce)
    with faults.gather():
        _check_scenarios_alone(text, faults, scenarios)
    faults.stop()


def _check_scenarios_alone(text: RunText, faults: Faults, given: Table | None) -> None:
    """After a fault in another input, so that the user hears of both at once."""
    try:
        needed = validate(_ScenarioNeeds, text.data, text.name, text.folder)
    except InputError:
        return  # already reported with the rest of the run file
    needs = {index: f"fund {name}" for name, fund in needed.funds.items() for index in fund.mix}
    months, or_fewer = 12 * needed.projection.years, needed.projection.runs_off
    load_scenarios(needed.scenarios, months, needs, DryRun(), faults, given, or_fewer)


def _stand_in(text: RunText, key: str, given: Table | None) -> tuple[RunText, Table | None]:
    if given is None:
        return text, None
    is_location = isinstance(given, str | os.PathLike)
    stated = text.data.get(key)
    kept = {name: value for name, value in stated.items() if name != "generate"} if isinstance(stated, dict) else {}
    path = storage.absolute(given) if is_location else f"the {key} table"
    return replace(text, data=text.data | {key: kept | {"path": path}}), None if is_location else given
