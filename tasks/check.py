"""Checks every input of a run, and sizes its work, without valuing the block."""

import math
import os
from typing import Any

from ..engine.core.errors import InputError
from ..files import storage
from ..files.faults import Faults, writing_to
from ..files.tables import csv_bytes
from .grids.points import check_axes
from .inputs import Table
from .rule_warnings import calibrated_bases, input_warnings
from .scenario_sets.calibration import calibration_of
from .sensitivities import check_changes
from .sizing import Sampling, size_work
from .steps.execution import Execution
from .valuation import Run, read_inputs


def check(
    run: Run,
    *,
    inforce: Table | None = None,
    scenarios: Table | None = None,
    bad_rows: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    price: float | None = None,
) -> dict[str, Any]:
    """Give control totals, the size of the work and each warning that needs no projection, or raise every fault.

    `bad_rows` names a CSV file to write with a line for each bad cell. It may replace only an earlier such list.
    The work is sized for `workers`, by default this machine's cores, at a `price` in dollars for a core-hour.
    """
    cores = Execution(workers).workers or os.cpu_count() or 1
    if price is not None and not 0 <= price < math.inf:
        raise InputError(f"--price: {price} is not a price. Give the dollars for one core for one hour, such as 0.02")
    faults = Faults()
    session = Sampling()
    _list_bad_rows(bad_rows, faults)
    try:
        inputs = read_inputs(run, inforce, scenarios, faults)
        check_changes(inputs)
        if grid := inputs.valuation.run.grid:
            check_axes(inputs.valuation, grid, inputs.text.name, faults)
        scenario_set = inputs.scenarios(session)
    except InputError:
        _list_bad_rows(bad_rows, faults)
        raise
    valuation = inputs.valuation
    calibration = calibration_of(scenario_set, session) if calibrated_bases(valuation) else None
    return {
        "contracts": len(valuation.contracts),
        "scenarios": len(scenario_set.numbers),
        "years": valuation.run.projection.years,
        "control_totals": valuation.control_totals().to_pylist(),
        "work": size_work(inputs, session, scenario_set, cores, price),
        "warnings": input_warnings(inputs, scenario_set, calibration),
    }


def _list_bad_rows(file: str | os.PathLike[str] | None, faults: Faults) -> None:
    if file is None:
        return
    location = storage.absolute(file)
    rows = faults.bad_rows()
    with writing_to(location, "--bad-rows"):
        if storage.exists(location):
            with storage.open_bytes(location) as stream:
                header = stream.read(200).partition(b"\n")[0]
            # Loosely, as a spreadsheet may have saved the list again.
            if header and not all(name.encode() in header for name in rows.column_names):
                raise InputError(
                    f"--bad-rows: {location} is not a list of bad rows, and would be lost. Give a new name"
                )
        storage.write_bytes(location, csv_bytes(rows))
