"""Reads and checks the inputs of a run, whatever its kind."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from pydantic import Field

from ..engine.core.errors import InputError
from ..engine.core.funds import Fund
from ..engine.core.settings import Settings
from ..files import storage
from ..files.faults import Faults
from ..files.mortality_checks import warn_mortality
from ..files.run_files.common import Projection, RunText, read_run_file
from ..files.run_files.loading import validate
from ..files.run_files.percentages import percentage_warnings
from ..files.scenarios.settings import ScenarioSettings
from .inputs import Inputs, Table, Valuation
from .scenario_sets.loading import load_scenarios
from .steps.dry_run import DryRun

Run: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | RunText


class _ScenarioNeeds(Settings, extra="ignore"):
    scenarios: ScenarioSettings
    projection: Projection = Field(default_factory=Projection)
    funds: dict[str, Fund] = Field(default_factory=dict)


# Each kind is imported only when a run asks for it, because loading its kernels takes time.
def _load_annuities(text: RunText, faults: Faults, inforce: Table | None) -> Valuation:
    from .annuity.valuation import load

    return load(text, faults, inforce)


def _load_life(text: RunText, faults: Faults, inforce: Table | None) -> Valuation:
    from .life.valuation import load

    return load(text, faults, inforce)


def _load_own_model(text: RunText, faults: Faults, inforce: Table | None) -> Valuation:
    from .own.valuation import load

    return load(text, faults, inforce)


KINDS = {"life": _load_life, "model": _load_own_model}
"""The loader of each kind of run, by the run file's table that asks for it. Any other run is of annuities."""


def load_valuation(text: RunText, faults: Faults, inforce: Table | None = None) -> Valuation:
    load = next((load for table, load in KINDS.items() if table in text.data), _load_annuities)
    return load(text, faults, inforce)


def read_inputs(
    run: Run, inforce: Table | None = None, scenarios: Table | None = None, faults: Faults | None = None
) -> Inputs:
    """`inforce` and `scenarios` stand in for the run file's: each is a table or a location."""
    text = read_run_file(run)
    faults = Faults() if faults is None else faults
    faults.warn(*percentage_warnings(text.data, text.name))
    text, inforce = _stand_in(text, "inforce", inforce)
    text, scenarios = _stand_in(text, "scenarios", scenarios)
    with faults.gather():
        valuation = load_valuation(text, faults, inforce)
        warn_mortality(valuation.run, text.name, faults)
        foreseen = [] if len(faults) else valuation.foreseen_warnings()
        faults.warn(*foreseen)
        return Inputs(text, valuation, faults, scenarios, inforce, warned_of_horizon=bool(foreseen))
    with faults.gather():
        _check_scenarios_alone(text, faults, scenarios)
    faults.stop()


def _check_scenarios_alone(text: RunText, faults: Faults, table: Table | None) -> None:
    """Check them after a fault in another input, so that the user hears of both at once."""
    try:
        needed = validate(_ScenarioNeeds, text.data, text.name, text.folder)
    except InputError:
        return  # already reported with the rest of the run file
    needs = {index: f"fund {name}" for name, fund in needed.funds.items() for index in fund.mix}
    months, or_fewer = 12 * needed.projection.years, needed.projection.runs_off
    load_scenarios(needed.scenarios, months, needs, DryRun(), faults, table, or_fewer)


def _stand_in(text: RunText, key: str, table: Table | None) -> tuple[RunText, Table | None]:
    if table is None:
        return text, None
    is_location = isinstance(table, str | os.PathLike)
    stated = text.data.get(key)
    kept = {name: value for name, value in stated.items() if name != "generate"} if isinstance(stated, dict) else {}
    path = storage.absolute(table) if is_location else f"the {key} table"
    return replace(text, data=text.data | {key: kept | {"path": path}}), None if is_location else table
