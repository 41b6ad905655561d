"""What a grid found at each point, and the tables that it is written as."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from itertools import product
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from ...engine.annuity.risk_elements import ELEMENTS
from ...engine.core.distribution import Tail
from ...engine.core.interpolation import Accuracy
from ...engine.core.ledger import WHOLE_BLOCK
from ...engine.interpolation_method import Axes, SingleScenario, Surface, accuracies, counted

Point = tuple[float, ...]
Amounts = dict[str, Any]

_ADDED = ("cte_amount", "cash_surrender_value", "payout_reserves", "risk_elements")
_TEXT = ("basis", "group", "axis", "interpolated", "valuation_date", "sensitivity")
_WHOLE = ("scenario", "scenarios", "scenarios_projected", "worst_year")


def table_of(rows: list[dict[str, Any]]) -> pa.Table:
    """A column of amounts keeps its type when none of them is known."""
    kinds = dict.fromkeys(_TEXT, pa.string()) | dict.fromkeys(_WHOLE, pa.int64())
    return pa.Table.from_pylist(rows, pa.schema({name: kinds.get(name, pa.float64()) for name in rows[0]}))


def with_ratio(amount: float, amounts: Amounts, ratio_of: str) -> Amounts:
    """The columns that lead from a CTE Amount, or an estimate of one, to f(P)."""
    cash, payouts, elements = (amounts[name] for name in _ADDED[1:])
    excess = amount - cash - payouts
    ratio = (excess if ratio_of == "excess" else amount) / elements if elements else None
    shown = {"cash_surrender_value": cash, "payout_reserves": payouts, "excess": excess, "risk_elements": elements}
    return shown | {"ratio": ratio}


def added(groups: Mapping[str, Amounts], names: tuple[str, ...] = _ADDED) -> Amounts:
    parts = {name: [amounts[name] for amounts in groups.values()] for name in names}
    return {name: None if None in each else sum(each) for name, each in parts.items()}


@dataclass(frozen=True)
class Valued:
    """One basis at one point."""

    groups: dict[str, Amounts]
    standard_error: float | None
    beside: dict[str, float]
    in_aggregate: float | None = None
    """The CTE Amount, when it is of the sub-groupings taken together and not their sum."""

    @property
    def total(self) -> Amounts:
        total = added(self.groups) | {"standard_error": self.standard_error}
        return total if self.in_aggregate is None else total | {"cte_amount": self.in_aggregate}

    @property
    def parts(self) -> dict[str, Amounts]:
        """The sub-groupings, and the whole block if it is taken in aggregate."""
        return self.groups if self.in_aggregate is None else self.groups | {WHOLE_BLOCK: self.total}


def beside_cte(tail: Tail) -> dict[str, float]:
    """Life holds the greater of the CTE and its Deterministic Reserve, so a table of the one needs the other."""
    floor = next((line.amount for line in tail.lines if line.label == "Deterministic Reserve"), None)
    return {} if floor is None else {"deterministic_reserve": floor}


@dataclass
class GridSheet:
    axes: dict[str, tuple[float, ...]]
    ratio_of: Literal["excess", "total"]
    valued: dict[Point, dict[str, Valued]] = field(default_factory=dict)
    """By point and basis."""

    @property
    def points(self) -> list[Point]:
        """The last axis changes fastest."""
        return list(product(*self.axes.values()))

    def named(self, point: Point) -> dict[str, float]:
        return dict(zip(self.axes, point, strict=True))

    def surfaces(self) -> dict[str, dict[str, Surface]]:
        """By basis and sub-grouping."""
        first = next(iter(self.valued.values()))
        return {basis: {group: self._surface(basis, group) for group in own.parts} for basis, own in first.items()}

    def _surface(self, basis: str, group: str) -> Surface:
        amounts = [self.valued[point][basis].parts[group] for point in self.points]
        shape = [len(values) for values in self.axes.values()]
        cte, cash, payouts, elements = (np.reshape([each[name] for each in amounts], shape) for name in _ADDED)
        return Surface(cte, cash + payouts, None if amounts[0]["risk_elements"] is None else elements, self.ratio_of)

    def tables(self) -> dict[str, pa.Table]:
        whole, by_group = [], []
        for basis, point in product(self.surfaces(), self.points):
            own = self.valued[point][basis]
            whole.append({"basis": basis, **self._row(point, own.total), **own.beside})
            for group, amounts in own.groups.items():
                elements = {name: amounts.get(name) for name in ELEMENTS}
                by_group.append({"basis": basis, "group": group, **self._row(point, amounts), **elements})
        tables = {"grid": whole, "grid_groups": by_group, "grid_accuracy": accuracy_rows(self.axes, self.surfaces())}
        return {name: table_of(rows) for name, rows in tables.items() if rows}

    def _row(self, point: Point, amounts: Amounts) -> Amounts:
        stated = {name: amounts[name] for name in ("cte_amount", "standard_error")}
        return self.named(point) | stated | with_ratio(amounts["cte_amount"], amounts, self.ratio_of)


def each_accuracy(axes: Axes, surfaces: Mapping[str, Mapping[str, Surface]]) -> Iterator[tuple[str, str, Accuracy]]:
    """With its basis and axis."""
    for basis, groups in surfaces.items():
        for axis, found in accuracies(axes, counted(groups).values()).items():
            yield basis, axis, found


def accuracy_rows(axes: Axes, surfaces: Mapping[str, Mapping[str, Surface]]) -> list[dict[str, Any]]:
    return [
        {
            "basis": basis,
            "axis": axis,
            "leave_one_out_error": found.error,
            "leave_one_out_share": found.share,
            "next_point": found.next_point,
        }
        for basis, axis, found in each_accuracy(axes, surfaces)
    ]


def interpolated(surface: Surface) -> str:
    return "excess" if surface.ratios is None else "ratio"


def single_scenario_table(
    singles: Mapping[str, Mapping[str, SingleScenario]], surfaces: Mapping[str, Mapping[str, Surface]]
) -> pa.Table:
    return table_of(
        [
            {"basis": basis, "group": group, **asdict(singles[group][basis]), "interpolated": interpolated(surface)}
            for basis, groups in surfaces.items()
            for group, surface in groups.items()
            if group in singles
        ]
    )


def without_ratio(surfaces: Mapping[str, Mapping[str, Surface]]) -> list[str]:
    """A warning for each basis that has a sub-grouping whose excess is interpolated."""
    return [
        f"{basis}: the Risk Elements of group {', '.join(names)} are zero or nearly so at some point of the grid, so "
        "its excess over cash value is interpolated itself, and does not follow changes in the business. "
        "Value that group in full if its business has changed"
        for basis, groups in surfaces.items()
        if (names := [group for group, surface in counted(groups).items() if surface.ratios is None])
    ]
