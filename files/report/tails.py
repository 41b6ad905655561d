"""The sections on each basis's scenario values: their distribution, the sub-groupings and convergence."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Floats
from ...engine.core.cte import normal_reach, tail_weights
from ...engine.core.distribution import CONFIDENCE
from ...engine.core.ledger import WHOLE_BLOCK
from ..words import is_number, label, shown
from .parts import Heading, Note, Part, ResultTables, Row, by, tabulate
from .plot import Plot, Plots, axis

_BINS = 40
_REACH = normal_reach(CONFIDENCE)
_SHOWN_PERCENTILES = (0.5, 0.7, 0.9, 0.95, 0.98, 1.0)


def overview(tables: ResultTables) -> Iterator[Part]:
    """Show the first basis at a glance."""
    paths = by("basis", tables.take("deficiencies"))
    for basis, groups in list(by("basis", tables.take("aggregation")).items())[:1]:
        plots = [_ranked(*_ascending(tables.all["scenarios"], basis), groups[-1])]
        plots += [_deficiencies(paths[basis])] if basis in paths else []
        for plot in plots:
            plot.title = f"{label(basis)}, whole block: {plot.title.lower()}"
        if "projected" not in tables.all["scenarios"].column_names:
            yield Plots(plots)


def distribution(tables: ResultTables) -> Iterator[Part]:
    if (scenarios := tables.unshown.pop("scenarios", None)) is None:
        return
    paths = by("basis", tables.take("deficiencies"))
    years = by("basis", tables.take("worst_years"))
    percentiles = by("basis", tables.take("percentiles"))
    yield Note(
        "For the whole block taken together, in dollars. A scenario's value is the assets that it needs on the "
        "valuation date, and its worst year is the one that sets that value."
    )
    for basis, groups in by("basis", tables.take("aggregation")).items():
        block = groups[-1]
        values, chances = _ascending(scenarios, basis)
        plots = [_ranked(values, chances, block), _histogram(values, chances, block)]
        plots += [_deficiencies(paths[basis])] if basis in paths else []
        yield Heading(label(basis))
        if block["cte_amount"] != block["scenario_cte"]:
            yield Note(
                "The CTE Amount is not the CTE of these values alone. The worksheet leads from one to the other."
            )
        if "projected" in scenarios.column_names:
            yield Note("Tail screening was used, so values below the tail may be estimates from a sample of contracts.")
        yield Plots(plots + ([_worst_years(years[basis])] if basis in years else []))
        rows = [row for row in percentiles.get(basis, ()) if row["percentile"] in (0, *_SHOWN_PERCENTILES)]
        yield from tabulate(
            [
                {"percentile": words} | {f"{row['percentile']:.0%}": row[key] for row in rows}
                for key, words in (("value", "Value"), ("cte", "Mean beyond it"))
                if rows
            ]
        )


def _ascending(scenarios: pa.Table, basis: str) -> tuple[Floats, Floats]:
    """Give the whole block's values and their probabilities."""
    table = scenarios.filter(pc.and_(pc.equal(scenarios["basis"], basis), pc.equal(scenarios["group"], WHOLE_BLOCK)))
    values = table["value"].to_numpy()
    weights = table["weight"].to_numpy() if "weight" in table.column_names else np.ones(len(values))
    order = np.argsort(values)
    order = order[weights[order] > 0]
    return values[order], weights[order] / weights.sum()


def _cte_words(block: Row) -> str:
    return f"CTE {100 * block['cte_level']:g}: {shown(block['scenario_cte'])}"


def _ranked(values: Floats, chances: Floats, block: Row) -> Plot:
    level, cash = block["cte_level"], block["cash_surrender_value"]
    plot = Plot(
        "Scenario values, ranked", axis([0, 1], "percent", "Percentile"), axis([values[0], values[-1]], "money")
    )
    reached = np.cumsum(chances)

    def curve(start: float, end: float) -> tuple[list[float], list[float]]:
        at = np.linspace(start, end, 2 + int(400 * (end - start)))
        places = np.searchsorted(reached, np.clip(at, start + 1e-9, None) - 1e-12)
        return at.tolist(), values[np.minimum(places, len(values) - 1)].tolist()

    at, tail = curve(level, 1)
    plot.band(at, [plot.y.low] * len(at), tail, "tail pale", f"Worst {100 - 100 * level:g}%")
    plot.line(*curve(0, level), "main")
    plot.line(at, tail, "tail")
    plot.across(block["scenario_cte"], "ink dashed", _cte_words(block))
    if plot.y.low <= cash <= plot.y.high:
        plot.across(cash, "grey dashed", "Cash value")
    return plot


def _histogram(values: Floats, chances: Floats, block: Row) -> Plot:
    x = axis([values[0], values[-1]], "money", "Scenario value")
    edges = np.linspace(x.low, x.high, _BINS + 1)
    tail_chances = tail_weights(values, block["cte_level"], chances) * (1 - block["cte_level"])
    inside = np.clip(values, x.low, x.high)
    every = np.histogram(inside, edges, weights=chances)[0].round(9)
    tail = np.histogram(inside, edges, weights=tail_chances)[0].round(9)
    plot = Plot("Share of scenarios, by value", x, axis([0, every.max()], "percent"))
    lefts = edges[:-1].tolist()
    width = 0.88 * (edges[1] - edges[0])
    plot.bars(lefts, width, tail.tolist(), every.tolist(), "main soft", "Outside the tail")
    plot.bars(lefts, width, [0] * _BINS, tail.tolist(), "tail", "In the tail")
    plot.upright(block["scenario_cte"], "ink dashed", _cte_words(block))
    return plot


def _columns(rows: list[Row]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in rows[0]}


def _deficiencies(rows: list[Row]) -> Plot:
    paths = _columns(rows)
    years = paths.pop("year")
    y = axis((value for path in paths.values() for value in path), "money")
    plot = Plot("Present value of the accumulated deficiency", axis(years, "whole", "Projection year", tight=True), y)
    plot.band(years, paths["percentile_5"], paths["percentile_95"], "main pale", "5% to 95%")
    plot.band(years, paths["percentile_25"], paths["percentile_75"], "main soft", "25% to 75%")
    plot.line(years, paths["percentile_50"], "main", "Median")
    plot.line(years, paths["tail_mean"], "tail", "Tail mean")
    plot.line(years, paths["worst_scenario"], "ink dashed", "Worst")
    return plot


def _worst_years(rows: list[Row]) -> Plot:
    columns = _columns(rows)
    years, every, tail = columns["year"], columns["scenario_share"], columns["tail_share"]
    x = axis([-0.6, years[-1] + 0.6], "whole", "Projection year", tight=True)
    plot = Plot("The worst year", x, axis([0, *every, *tail], "percent"))
    plot.bars([year - 0.42 for year in years], 0.42, [0] * len(years), every, "main soft", "Share of all scenarios")
    plot.bars(years, 0.42, [0] * len(years), tail, "tail", "Share of the tail")
    return plot


def sub_groupings(tables: ResultTables, summary: Mapping[str, Any]) -> Iterator[Part]:
    bases = {basis: rows for basis, rows in by("basis", tables.take("aggregation")).items() if len(rows) > 2}
    if bases:
        yield Note(
            "The CTE Amount is the sum of the sub-groupings' own, unless a basis is marked as taken in aggregate. The "
            "effect of aggregation is how much less the whole block needs, taken together."
        )
    for basis, (*groups, block) in bases.items():
        stated = summary.get(basis, {})
        rows = [
            {key: row[key] for key in ("group", "cash_surrender_value", "cte_amount")}
            | {key: value for key, value in stated.get("groups", {}).get(row["group"], {}).items() if is_number(value)}
            for row in groups
        ]
        added = [key for key in rows[0] if key.endswith(("_value", "_amount", "_reserve"))]
        total = {key: sum(row[key] for row in rows) for key in added if all(key in row for row in rows)}
        together = {key: block[key] for key in ("cash_surrender_value", "cte_amount")}
        in_aggregate = stated.get("in_aggregate")
        (together if in_aggregate else total)["standard_error"] = stated.get("standard_error")
        rows += [
            {"group": "Sum of the sub-groupings", **total},
            {"group": "Whole block taken together", **together},
            {"group": "Effect of aggregating them", "cte_amount": total["cte_amount"] - block["cte_amount"]},
        ]
        yield Heading(label(basis) + (", taken in aggregate" if in_aggregate else ""))
        yield from tabulate(rows, {len(groups) + bool(in_aggregate): "total", len(groups) + 2: "total"})


def convergence(tables: ResultTables) -> Iterator[Part]:
    if not (bases := by("basis", tables.take("convergence"))):
        return
    yield Note(
        f"The CTE Amount on the first scenarios alone, with its {CONFIDENCE:.0%} interval. The interval covers "
        "sampling error only, which falls with the square root of the number of scenarios (practice note Q6.4)."
    )
    yield Plots([_convergence(basis, rows) for basis, rows in bases.items() if len(rows) > 1])
    ends = []
    for basis, (*_, row) in bases.items():
        amount, error = row["cte_amount"], row["standard_error"]
        interval = {} if error is None else {"from": amount - _REACH * error, "to": amount + _REACH * error}
        ends.append({"basis": basis, **row, **{f"interval_{end}": value for end, value in interval.items()}})
    yield from tabulate(ends)


def _convergence(basis: str, rows: list[Row]) -> Plot:
    columns = _columns(rows)
    known = [row for row in rows if row["standard_error"] is not None]
    lows, highs = ([row["cte_amount"] + sign * _REACH * row["standard_error"] for row in known] for sign in (-1, 1))
    y = axis([*columns["cte_amount"], *lows, *highs], "money")
    plot = Plot(label(basis), axis(columns["scenarios"], "log", "Scenarios"), y)
    plot.band([row["scenarios"] for row in known], lows, highs, "main pale", f"{CONFIDENCE:.0%} interval")
    plot.across(columns["cte_amount"][-1], "ink dashed", "On all scenarios")
    plot.line(columns["scenarios"], columns["cte_amount"], "main", "CTE Amount")
    plot.dots(columns["scenarios"], columns["cte_amount"], "main")
    return plot
