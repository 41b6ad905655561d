"""The tables that every valuation writes. Those that reach below the tail are left out after tail screening."""

from dataclasses import asdict, replace

import numpy as np
import pyarrow as pa

from ..engine.core.arrays import Floats
from ..engine.core.cte import tail_weights
from ..engine.core.distribution import Distribution, Tail
from ..engine.core.ledger import WHOLE_BLOCK
from .figures import Figures

_WORKSHEET = pa.schema(
    dict.fromkeys(("basis", "worksheet", "label"), pa.string())
    | {"amount": pa.float64(), "note": pa.string(), "unit": pa.string(), "total": pa.bool_()}
)
_PERCENTILES = (0, 1, 5, 10, 25, 50, 70, 75, 90, 95, 98, 99, 100)
_BANDS = (5, 25, 50, 75, 95)
_SET_SIZES = [digit * 10**power for power in range(1, 7) for digit in (1, 2, 5)]


def result_tables(figures: Figures, contracts: pa.Table) -> dict[str, pa.Table]:
    tables = {}
    if figures.worksheets:
        rows = [
            {"basis": sheet.basis, "worksheet": sheet.title, **asdict(line)}
            for sheet in figures.worksheets
            for line in sheet.lines
        ]
        tables["worksheets"] = pa.Table.from_pylist(rows, _WORKSHEET)
    makers = {
        "scenarios": _scenario_values,
        "aggregation": _aggregation,
        "percentiles": _percentiles,
        "deficiencies": _deficiencies,
        "worst_years": _worst_years,
        "convergence": _convergence,
    }
    for name, make in makers.items():
        made = {basis: part for basis, tail in figures.tails.items() if (part := make(tail)) is not None}
        if parts := [part.add_column(0, "basis", pa.repeat(basis, len(part))) for basis, part in made.items()]:
            tables[name] = pa.concat_tables(parts, promote_options="default")
    if figures.contracts:
        columns = {name: contracts[name] for name in ("contract_id", "group")} | figures.contracts
        for basis, found in figures.summary.items():
            if isinstance(found, dict) and "aggregate_reserve" in found:
                columns.setdefault(f"{basis}_reserve", pa.nulls(len(contracts), pa.float64()))
        tables["contracts"] = pa.table(columns)
    return tables | figures.tables


def _scenario_values(tail: Tail) -> pa.Table:
    found = tail.distribution
    count = len(found.numbers)
    optional = {"weight": found.weights, "projected": found.projected}
    return pa.concat_tables(
        pa.table(
            {
                "group": pa.repeat(group, count),
                "scenario": found.numbers,
                "value": values,
                "worst_year": found.worst_years[group].astype(np.int64),
                **{name: column for name, column in optional.items() if column is not None},
            }
        )
        for group, values in found.values.items()
    )


def _aggregation(tail: Tail) -> pa.Table:
    """Each sub-grouping alone, then the whole block taken together."""
    found = tail.distribution
    groups = list(dict.fromkeys([*tail.groups, WHOLE_BLOCK]))
    plain = [found.cte(tail.level, group) for group in groups]
    is_plain = len(tail.blend) == 1 and tail.blend[0][0] == 1 and not any(tail.added.values())
    return pa.table(
        {
            "group": groups,
            "cte_level": pa.repeat(tail.level, len(groups)),
            "cash_surrender_value": [found.cash_values[group] for group in groups],
            "scenario_cte": plain,
            "cte_amount": plain if is_plain else [tail.of(group) for group in groups],
        }
    )


def _percentiles(tail: Tail) -> pa.Table | None:
    """Of the whole block's values, each with the mean of the values beyond it."""
    found = tail.distribution
    if found.projected is not None:
        return None
    values, weights = found.values[WHOLE_BLOCK], found.weights
    at = _quantiles(values, _PERCENTILES, weights)
    # A CTE is its percentile plus the mean excess over that, which needs no sorting.
    excesses = (np.average(np.maximum(values - value, 0), weights=weights) for value in at[:-1])
    beyond = at[:-1] + np.fromiter(excesses, float) / (1 - np.array(_PERCENTILES[:-1]) / 100)
    return pa.table({"percentile": np.array(_PERCENTILES) / 100, "value": at, "cte": [*beyond, at[-1]]})


def _quantiles(values: Floats, percents: tuple[int, ...], weights: Floats | None) -> Floats:
    """Along the last axis: the least value that at least so many per cent of scenarios do not exceed."""
    if weights is None:
        return np.sort(values).T[[max(-(-percent * values.shape[-1] // 100) - 1, 0) for percent in percents]]
    values = values[..., weights > 0]
    weights = np.broadcast_to(weights[weights > 0], values.shape)
    return np.asarray(np.percentile(values, percents, axis=-1, weights=weights, method="inverted_cdf"))


def _deficiencies(tail: Tail) -> pa.Table | None:
    """By year, the spread over scenarios of the present value of the whole block's accumulated deficiency."""
    found = tail.distribution
    paths, values = found.deficiencies, found.values[WHOLE_BLOCK]
    if paths is None or found.projected is not None:
        return None
    possible = values if found.weights is None else np.where(found.weights > 0, values, -np.inf)
    bands = zip(_BANDS, _quantiles(paths, _BANDS, found.weights), strict=True)
    return pa.table(
        {
            "year": np.arange(len(paths)),
            **{f"percentile_{percent}": band for percent, band in bands},
            "tail_mean": (paths * tail_weights(values, tail.level, found.weights)).sum(axis=1),
            "worst_scenario": paths[:, possible.argmax()],
        }
    )


def _worst_years(tail: Tail) -> pa.Table | None:
    found = tail.distribution
    if found.projected is not None:
        return None
    years = found.worst_years[WHOLE_BLOCK].astype(np.int64)
    length = 0 if found.deficiencies is None else len(found.deficiencies)
    everywhere = np.bincount(years, found.weights, length)
    in_tail = np.bincount(years, tail_weights(found.values[WHOLE_BLOCK], tail.level, found.weights), length)
    return pa.table(
        {"year": np.arange(len(in_tail)), "scenario_share": everywhere / everywhere.sum(), "tail_share": in_tail}
    )


def _convergence(tail: Tail) -> pa.Table | None:
    """The CTE Amount on the first scenarios alone. The first few of a weighted set are no sample of it."""
    found = tail.distribution
    count = len(found.numbers)
    if found.projected is not None:
        return None
    sizes = [size for size in _SET_SIZES if count / 50 <= size < count and found.weights is None]
    tails = [replace(tail, blend=tuple((share, _first(each, size)) for share, each in tail.blend)) for size in sizes]
    return pa.table(
        {
            "scenarios": [*sizes, count],
            "cte_amount": [each.amount for each in (*tails, tail)],
            "standard_error": pa.array([each.standard_error() for each in (*tails, tail)], pa.float64()),
        }
    )


def _first(found: Distribution, size: int) -> Distribution:
    return replace(found, values={group: values[:size] for group, values in found.values.items()})
