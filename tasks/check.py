"""Checks every input of a run, and sizes its work, without projecting anything."""

import os
from typing import Any

import pyarrow as pa

from ..engine.core.errors import InputError
from ..files import storage
from ..files.faults import Faults, writing_to
from ..files.tables import csv_bytes
from .grids.points import check_axes
from .plan import CHUNK_CONTRACTS, stage_chunks
from .rule_warnings import calibrated_bases, input_warnings
from .scenario_sets.calibration import CalibrationOnly, calibration_of
from .sensitivities import check_changes, sensitivities
from .steps.dry_run import DryRun
from .steps.jobs import works_under
from .valuation import Run, Table, read_inputs

# Round planning figures, on the slow and large side of what docs/performance.md measures.
_MONTHS_A_CORE_SECOND = 250e6
_PROCESS_BYTES = 400e6
_LEDGER_BYTES_A_MONTH = 12 * 8  # in one scenario


def check(
    run: Run,
    *,
    inforce: Table | None = None,
    scenarios: Table | None = None,
    bad_rows: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Control totals, the size of the work and each warning that needs no projection. InputError has every fault.

    `bad_rows` names a CSV file to write with a line for each bad cell. It may replace only an earlier such list.
    """
    faults, session, scenario_session = Faults(), DryRun(), CalibrationOnly()
    _list_bad_rows(bad_rows, faults)
    try:
        inputs = read_inputs(run, inforce, scenarios, faults)
        check_changes(inputs)
        if inputs.valuation.run.grid:
            check_axes(inputs.valuation, inputs.text.name, faults)
        scenario_set = inputs.scenarios(scenario_session)
    except InputError:
        _list_bad_rows(bad_rows, faults)
        raise
    valuation = inputs.valuation
    calibration = calibration_of(scenario_set, scenario_session) if calibrated_bases(valuation) else None
    chunks = stage_chunks(session, valuation.contracts, valuation.months)
    planned = valuation.planned_work(chunks, scenario_set)
    variants = next(sensitivities(inputs, session, chunks, scenario_set), ())
    works = list(works_under([*planned, *variants]))
    tiles = sum(work.kind == "tile" for work in works)
    return {
        "contracts": len(valuation.contracts),
        "scenarios": len(scenario_set.numbers),
        "years": valuation.run.projection.years,
        "control_totals": valuation.control_totals().to_pylist(),
        "work": {
            "contract_scenario_months": int(valuation.months.sum()) * len(scenario_set.numbers),
            "tiles": tiles,
            "core_hours": sum(work.cost for work in works) / _MONTHS_A_CORE_SECOND / 3600,
            **_bytes_needed(valuation.contracts, tiles, scenario_set.sizes[0] * scenario_set.months),
        },
        "warnings": input_warnings(inputs, scenario_set, calibration),
    }


def _list_bad_rows(file: str | os.PathLike[str] | None, faults: Faults) -> None:
    if file is None:
        return
    location, rows = storage.absolute(file), faults.bad_rows()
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


def _bytes_needed(contracts: pa.Table, tiles: int, block_months: int) -> dict[str, int]:
    ledger = block_months * _LEDGER_BYTES_A_MONTH
    return {
        "driver_bytes": int(_PROCESS_BYTES + 5 * contracts.nbytes),
        "worker_bytes": int(_PROCESS_BYTES + 16_000 * min(len(contracts), CHUNK_CONTRACTS) + 30 * ledger),
        "stored_bytes": contracts.nbytes + tiles * ledger,
    }
