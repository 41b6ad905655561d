"""The sections on variants of a valuation: the grid with its estimates, and sensitivities."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ..words import Unit, counted, label
from .parts import Card, Column, Heading, Note, Part, ResultTables, Row, abridged, by, tabulate
from .plot import Plot, Plots, axis

_MEASURES = {
    "cte_amount": "CTE Amount",
    "deterministic_reserve": "Deterministic Reserve",
    "excess": "Excess over cash value",
    "risk_elements": "Risk Elements",
    "ratio": "Ratio to the Risk Elements",
}
_GRID_TITLES = {
    "grid_accuracy": "Accuracy of the interpolation",
    "single_scenarios": "The single scenario of each sub-grouping",
    "grid_groups": "By sub-grouping",
}


def _nearest_point(axes: Mapping[str, list[float]], target: Mapping[str, float]) -> dict[str, float]:
    return {name: min(values, key=lambda value: abs(value - target.get(name, 0))) for name, values in axes.items()}


def _is_at(row: Row, point: Mapping[str, float], but: str = "") -> bool:
    return all(row[name] == value for name, value in point.items() if name != but)


def grid_cards(tables: ResultTables, summary: Mapping[str, Any]) -> Iterator[Card]:
    """Show the latest estimate, or else the CTE Amount nearest to no shock."""
    axes = summary["grid"]["axes"]
    estimates = by("basis", tables.take("estimates"))
    centre = _nearest_point(axes, {})
    for basis, rows in by("basis", tables.take("grid")).items():
        figures = {}
        for latest in estimates.get(basis, ())[-1:]:
            figures[f"CTE Amount estimated for {latest['valuation_date']}"] = latest["estimate"]
            figures |= {label(key): latest[key] for key in ("full_valuation", "leave_one_out_error") if latest.get(key)}
        along = {row["shock"]: row["cte_amount"] for row in rows if _is_at(row, centre, but="shock")}
        for shock in (centre["shock"], min(along), max(along)):
            figures[f"CTE Amount at {100 * shock:+g}%" if shock else "CTE Amount, no shock"] = along[shock]
        yield Card(label(basis), figures)


def grid(tables: ResultTables, summary: Mapping[str, Any]) -> Iterator[Part]:
    if "grid" not in summary:
        return
    axes = summary["grid"]["axes"]
    estimates = tables.take("estimates")
    units: dict[str, Unit] = dict.fromkeys((*axes, "next_point"), "percent")
    point = _nearest_point(axes, estimates[-1] if estimates else {})
    held = ", ".join(f"{name} {value:+.2%}" for name, value in point.items())
    yield Note(
        f"The block valued at {counted(summary['grid']['points'], 'point')} (practice note Q7.22(a))."
        + " An estimate is for the actual contracts, so it need not lie on a curve." * bool(estimates)
        + f" Each curve varies one axis from the point {held}." * (len(axes) > 1)
    )
    if estimates:
        yield Heading("Estimates")
        yield from tabulate(estimates, units=units)
    for basis, rows in by("basis", tables.take("grid")).items():
        of_basis = by("basis", estimates).get(basis, [])
        plots: list[Plot] = []
        for name in (name for name, values in axes.items() if len(values) > 1):
            along = [row for row in rows if _is_at(row, point, but=name)]
            near = [row for row in of_basis if _is_at(_nearest_point(axes, row), point, but=name)]
            measures = ("excess",) if plots else _MEASURES
            plots += [
                _curve(name, key, along, near) for key in measures if any(row.get(key) is not None for row in along)
            ]
        yield Heading(label(basis))
        yield Plots(plots)
        yield from abridged(pa.Table.from_pylist(rows), "grid", units, len(axes))
    for name, title in _GRID_TITLES.items():
        yield from tables.show(name, title, units, keys=2 + len(axes) * (name == "grid_groups"))


def _curve(name: str, key: str, rows: list[Row], estimates: list[Row]) -> Plot:
    def measured(row: Row, amount: str) -> float | None:
        if key in ("cte_amount", "excess") and row.get(amount) is not None:
            return float(row[amount] - (row["cash_surrender_value"] + row["payout_reserves"]) * (key == "excess"))
        return row.get(key) if amount == "estimate" else None

    xs = [row[name] for row in rows]
    ys = [row[key] for row in rows]
    estimated, in_full = ([measured(row, amount) for row in estimates] for amount in ("estimate", "full_valuation"))
    y = axis([*ys, *estimated, *in_full], "number" if key == "ratio" else "money")
    plot = Plot(_MEASURES[key], axis(xs, "percent", label(name), tight=True), y)
    plot.line(xs, ys, "main")
    plot.dots(xs, ys, "main", "Valued")
    plot.dots([row[name] for row in estimates], estimated, "tail", "Estimate")
    plot.dots([row[name] for row in estimates], in_full, "ink ring", "Full valuation")
    return plot


def sensitivities(tables: ResultTables) -> Iterator[Part]:
    if not (bases := by("basis", tables.take("sensitivities"))):
        return
    yield Note(
        "Each change is valued on the same scenarios as the base, so the standard error is that of the effect. "
        "The changes are listed under Assumptions."
    )
    for basis, rows in bases.items():
        rows.sort(key=lambda row: -abs(row["effect"]))
        effects = [row["effect"] for row in rows]
        low, high = min(0, *effects), max(0, *effects)
        bars = [(-low / (high - low), effect / (high - low)) if high > low else (0.0, 0.0) for effect in effects]
        *others, last = tabulate(rows)
        yield Heading(label(basis))
        yield from others
        yield replace(last, columns=[*last.columns, Column("", [""] * len(rows), "bar", bars)])
    yield from tables.show("sensitivity_groups", "By sub-grouping", keys=3)
