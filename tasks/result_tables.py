"""The tables that every valuation writes. Those that reach below the tail are left out after tail screening."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pyarrow as pa

from ..engine import tail_statistics
from ..engine.core.distribution import CteAmount
from ..engine.core.ledger import WHOLE_BLOCK
from ..files.scenario_values import scenario_table
from .figures import Figures

_WORKSHEET = pa.schema(
    dict.fromkeys(("basis", "worksheet", "label"), pa.string())
    | {"amount": pa.float64(), "note": pa.string(), "unit": pa.string(), "total": pa.bool_()}
)
_TEXT = ("basis", "group", "axis", "interpolated", "valuation_date", "sensitivity")
_WHOLE = ("scenario", "scenarios", "scenarios_projected", "worst_year")
_TYPES = dict.fromkeys(_TEXT, pa.string()) | dict.fromkeys(_WHOLE, pa.int64())
_STATISTICS = {
    "percentiles": tail_statistics.percentiles,
    "deficiencies": tail_statistics.deficiencies,
    "worst_years": tail_statistics.worst_years,
    "convergence": tail_statistics.convergence,
}


def result_tables(figures: Figures, contracts: pa.Table) -> dict[str, pa.Table]:
    tables = {}
    if figures.worksheets:
        rows = [
            {"basis": sheet.basis, "worksheet": sheet.title, **asdict(line)}
            for sheet in figures.worksheets
            for line in sheet.lines
        ]
        tables["worksheets"] = pa.Table.from_pylist(rows, _WORKSHEET)
    parts: dict[str, list[pa.Table]] = {}
    for basis, tail in figures.tails.items():
        for name, part in _tables_of_basis(tail):
            parts.setdefault(name, []).append(part.add_column(0, "basis", pa.repeat(basis, len(part))))
    tables |= {name: pa.concat_tables(by_basis, promote_options="default") for name, by_basis in parts.items()}
    if figures.contracts:
        columns = {name: contracts[name] for name in ("contract_id", "group")} | figures.contracts
        for basis in figures.tails:
            if "aggregate_reserve" in figures.summary[basis]:
                columns.setdefault(f"{basis}_reserve", pa.nulls(len(contracts), pa.float64()))
        tables["contracts"] = pa.table(columns)
    return tables | figures.tables


def _tables_of_basis(tail: CteAmount) -> Iterator[tuple[str, pa.Table]]:
    yield "scenarios", scenario_table(tail.distribution)
    yield "aggregation", _aggregation(tail)
    for name, statistics in _STATISTICS.items():
        if tail.distribution.projected is None and (columns := statistics(tail)):
            yield name, pa.table({key: pa.array(column, from_pandas=True) for key, column in columns.items()})


def _aggregation(tail: CteAmount) -> pa.Table:
    """Give a row for each sub-grouping alone, and then one for the whole block taken together."""
    rows = [
        {
            "group": group,
            "cte_level": tail.level,
            "cash_surrender_value": tail.distribution.cash_values[group],
            "scenario_cte": tail.distribution.cte(tail.level, group),
            "cte_amount": tail.of(group),
        }
        for group in dict.fromkeys([*tail.groups, WHOLE_BLOCK])
    ]
    return pa.Table.from_pylist(rows)


def table_of(rows: list[dict[str, Any]]) -> pa.Table:
    """Make a table of variants, in which a column of amounts keeps its type when none of them is known."""
    return pa.Table.from_pylist(rows, pa.schema({name: _TYPES.get(name, pa.float64()) for name in rows[0]}))
