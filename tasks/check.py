"""Checks every input of a run, and sizes its work, without projecting anything."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from ..engine.errors import InputError
from ..files import storage
from ..files.faults import Faults
from ..files.tables import csv_bytes
from .jobs import together, works_under
from .plan import CHUNK_CONTRACTS, stage_chunks
from .sensitivities import sensitivities
from .valuation import Run, Table, read_inputs
from .work import Piece, Staged, Work

# Round planning figures, on the slow and large side of what docs/performance.md measures.
_MONTHS_A_CORE_SECOND = 250e6
_PROCESS_BYTES = 400e6
_LEDGER_BYTES_A_MONTH = 12 * 8  # in one scenario


class _Rehearsal:
    """A session that keeps nothing and computes nothing."""

    def __init__(self) -> None:
        self._staged = 0

    def stage(self, piece: Piece) -> Staged:
        self._staged += 1
        return Staged(str(self._staged))

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        raise RuntimeError("a check computes nothing")


def check(
    run: Run,
    *,
    inforce: Table | None = None,
    scenarios: Table | None = None,
    bad_rows: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Control totals, warnings and the size of the work. Raises InputError with every fault found.

    `bad_rows` names a CSV file to write with a line for each bad cell.
    """
    faults, session = Faults(), _Rehearsal()
    try:
        inputs = read_inputs(run, inforce, scenarios, faults)
        scenario_set = inputs.scenarios(session)
    except InputError:
        if bad_rows is not None:
            storage.write_bytes(storage.absolute(bad_rows), csv_bytes(faults.bad_rows()))
        raise
    valuation = inputs.valuation
    chunks = stage_chunks(session, valuation.contracts, valuation.months)
    jobs = (valuation.value(chunks, scenario_set), sensitivities(inputs, session, chunks, scenario_set))
    works = list(works_under(next(together(jobs), ())))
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
        "warnings": [*faults.warnings, *scenario_set.warnings],
    }


def _bytes_needed(contracts: pa.Table, tiles: int, block_months: int) -> dict[str, int]:
    ledger = block_months * _LEDGER_BYTES_A_MONTH
    return {
        "driver_bytes": int(_PROCESS_BYTES + 5 * contracts.nbytes),
        "worker_bytes": int(_PROCESS_BYTES + 16_000 * min(len(contracts), CHUNK_CONTRACTS) + 30 * ledger),
        "stored_bytes": contracts.nbytes + tiles * ledger,
    }
