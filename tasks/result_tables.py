"""The tables that every valuation writes."""

from dataclasses import asdict

import numpy as np
import pyarrow as pa

from ..engine.cte import tail_weights
from ..engine.distribution import Tail
from ..engine.ledger import WHOLE_BLOCK
from .figures import Figures

_WORKSHEET = pa.schema(
    dict.fromkeys(("basis", "worksheet", "label"), pa.string())
    | {"amount": pa.float64(), "note": pa.string(), "unit": pa.string(), "total": pa.bool_()}
)


def result_tables(figures: Figures, contracts: pa.Table) -> dict[str, pa.Table]:
    tables = {}
    if figures.worksheets:
        rows = [
            {"basis": sheet.basis, "worksheet": sheet.title, **asdict(line)}
            for sheet in figures.worksheets
            for line in sheet.lines
        ]
        tables["worksheets"] = pa.Table.from_pylist(rows, _WORKSHEET)
    if figures.tails:
        tables["scenarios"] = pa.concat_tables(_scenario_values(*pair) for pair in figures.tails.items())
    if paths := [
        _deficiencies(*pair) for pair in figures.tails.items() if pair[1].distribution.deficiencies is not None
    ]:
        tables["deficiencies"] = pa.concat_tables(paths)
    if figures.contracts:
        tables["contracts"] = pa.table({name: contracts[name] for name in ("contract_id", "group")} | figures.contracts)
    return tables | figures.tables


def _scenario_values(basis: str, tail: Tail) -> pa.Table:
    found = tail.distribution
    count = len(found.numbers)
    weights = {} if found.weights is None else {"weight": found.weights}
    return pa.concat_tables(
        pa.table(
            {
                "basis": pa.repeat(basis, count),
                "group": pa.repeat(group, count),
                "scenario": found.numbers,
                "value": values,
                "worst_year": found.worst_years[group].astype(np.int64),
                **weights,
            }
        )
        for group, values in found.values.items()
    )


def _deficiencies(basis: str, tail: Tail) -> pa.Table:
    """By year, the spread over scenarios of the present value of the whole block's accumulated deficiency."""
    found = tail.distribution
    paths, values = found.deficiencies, found.values[WHOLE_BLOCK]
    assert paths is not None
    weights = None if found.weights is None else np.broadcast_to(found.weights, paths.shape)
    percentiles = {
        f"percentile_{percent}": np.percentile(paths, percent, axis=1, weights=weights, method="inverted_cdf")
        for percent in (5, 25, 50, 75, 95)
    }
    return pa.table(
        {
            "basis": pa.repeat(basis, len(paths)),
            "year": np.arange(len(paths)),
            **percentiles,
            "tail_mean": (paths * tail_weights(values, tail.level, found.weights)).sum(axis=1),
            "worst_scenario": paths[:, values.argmax()],
        }
    )
