"""The tables that a grid is written as."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import product
from typing import Any

import pyarrow as pa

from ...engine.grid import Point, PointValue, ValuedGrid
from ...engine.interpolation_method import Exposure, RatioOf, SingleScenario, Surface, counted
from ...engine.risk_elements import ELEMENTS
from ..result_tables import table_of


def ratio_columns(amount: float, exposure: Exposure, ratio_of: RatioOf) -> dict[str, float | None]:
    """Give the columns that lead from a CTE Amount, or an estimate of one, to f(P)."""
    return {
        "cash_surrender_value": exposure.cash_surrender_value,
        "payout_reserves": exposure.payout_reserves,
        "excess": exposure.excess(amount),
        "risk_elements": exposure.risk_elements,
        "ratio": exposure.ratio(amount, ratio_of),
    }


def grid_tables(grid: ValuedGrid) -> dict[str, pa.Table]:
    def columns(point: Point, value: PointValue) -> dict[str, Any]:
        stated = {"cte_amount": value.cte_amount, "standard_error": value.standard_error}
        beside = {} if value.deterministic_reserve is None else {"deterministic_reserve": value.deterministic_reserve}
        return grid.named(point) | stated | ratio_columns(value.cte_amount, value.exposure, grid.ratio_of) | beside

    whole, by_group = [], []
    for basis, point in product(grid.values[grid.centre], grid.points):
        whole.append({"basis": basis, **columns(point, grid.values[point][basis])})
        for group, value in grid.values[point][basis].groups.items():
            elements = {name: value.exposure.details.get(name) for name in ELEMENTS}
            by_group.append({"basis": basis, "group": group, **columns(point, value), **elements})
    by_axis = [
        {
            "basis": basis,
            "axis": accuracy.axis,
            "leave_one_out_error": accuracy.error,
            "leave_one_out_share": accuracy.share,
            "next_point": accuracy.next_point,
        }
        for basis, accuracy in grid.accuracies()
    ]
    tables = {"grid": whole, "grid_groups": by_group, "grid_accuracy": by_axis}
    return {name: table_of(rows) for name, rows in tables.items() if rows}


def single_scenario_table(
    singles: Mapping[str, Mapping[str, SingleScenario]], surfaces: Mapping[str, Mapping[str, Surface]]
) -> pa.Table:
    rows = [
        {"basis": basis, "group": group, **asdict(singles[group][basis]), "interpolated": surface.interpolated}
        for basis, groups in surfaces.items()
        for group, surface in groups.items()
        if group in singles
    ]
    return table_of(rows)


def without_ratio(surfaces: Mapping[str, Mapping[str, Surface]]) -> list[str]:
    """Give a warning for each basis that has a sub-grouping whose excess is interpolated."""
    return [
        f"{basis}: the Risk Elements of group {', '.join(names)} are zero or nearly so at some point of the grid, so "
        "its excess over cash value is interpolated itself, and does not follow changes in the business. "
        "Value that group in full if its business has changed"
        for basis, groups in surfaces.items()
        if (names := [group for group, surface in counted(groups).items() if surface.ratios is None])
    ]
