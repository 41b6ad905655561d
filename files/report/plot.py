"""Charts as SVG shapes. Their colours are in the style sheet."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, TypeGuard

WIDTH, HEIGHT = 470, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, WIDTH - 16, 10, HEIGHT - 42
_SUFFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "K"))

Kind = Literal["money", "percent", "whole", "number", "log"]
Values = Sequence[Any]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]
    title: str = ""
    is_log: bool = False

    def share(self, value: float) -> float:
        low, high, at = map(math.log if self.is_log else float, (self.low, self.high, value))
        return (at - low) / (high - low)


def axis(values: Iterable[float | None], kind: Kind, title: str = "", tight: bool = False) -> Axis:
    """Make an axis of round numbers that take in `values`. A tight axis ends where they do."""
    known = [float(value) for value in values if _is_known(value)] or [0.0]
    low, high = min(known), max(known)
    if kind == "log":
        named = {
            value: f"{value:,.0f}" for value, after in pairwise([*sorted(set(known)), math.inf]) if after > 1.5 * value
        }
        return Axis(low / 1.15, high * 1.15, named, title, is_log=True)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        reach = abs(high) / 100 or 1.0
        low, high = low - reach, high + reach
    rough = max((high - low) / 6, 1 if kind == "whole" else 0)
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(digit for digit in (1, 2, 5, 10) if digit * power >= rough * (1 - 1e-9))
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    if not tight:
        low, high = first * step, last * step
    ticks = [n * step for n in range(first, last + 1) if low - 1e-6 * step <= n * step <= high + 1e-6 * step]
    size, suffix = (0.01, "%") if kind == "percent" else (1.0, "")
    if kind == "money":
        size, suffix = next((pair for pair in _SUFFIXES if max(-low, high) >= pair[0] <= 1000 * step), (1.0, ""))
    decimals = max(0, -math.floor(math.log10(step / size) + 1e-9))
    labels = {tick: f"{tick / size:z,.{decimals}f}{suffix}" if tick or size < 1 else "0" for tick in ticks}
    return Axis(low, high, labels, title)


def _is_known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


@dataclass(frozen=True)
class Shape:
    tag: str
    attributes: dict[str, Any]
    text: str = ""


@dataclass
class Plot:
    """Each method draws in a style of the style sheet, and lists it in the legend if it is given a name."""

    title: str
    x: Axis
    y: Axis
    shapes: list[Shape] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for tick, text in self.y.ticks.items():
            self._add("line", "zero" if tick == 0 else "rule", x1=_LEFT, x2=_RIGHT, y1=self._y(tick), y2=self._y(tick))
            self.shapes.append(Shape("text", {"class": "left", "x": _LEFT - 7, "y": self._y(tick) + 4}, text))
        for tick, text in self.x.ticks.items():
            self._add("line", "zero", x1=self._x(tick), x2=self._x(tick), y1=_BOTTOM, y2=_BOTTOM + 4)
            self.shapes.append(Shape("text", {"x": self._x(tick), "y": _BOTTOM + 17}, text))
        self.shapes.append(Shape("text", {"x": (_LEFT + _RIGHT) / 2, "y": HEIGHT - 6}, self.x.title))

    def line(self, xs: Values, ys: Values, style: str, name: str = "") -> None:
        self._add("polyline", f"line {style}", name, points=self._points(xs, ys))

    def band(self, xs: Values, lows: Values, highs: Values, style: str, name: str = "") -> None:
        self._add("polygon", f"area {style}", name, points=self._points([*xs, *xs[::-1]], [*lows, *highs[::-1]]))

    def dots(self, xs: Values, ys: Values, style: str, name: str = "") -> None:
        for x, y in self._places(xs, ys):
            self._add("circle", f"dot {style}", name, cx=x, cy=y, r={"tail": 5, "ink ring": 6.5}.get(style, 2.8))

    def bars(self, lefts: Values, width: float, lows: Values, highs: Values, style: str, name: str = "") -> None:
        for left, low, high in zip(lefts, lows, highs, strict=True):
            if high != low:
                x, (top, bottom) = self._x(left), sorted((self._y(low), self._y(high)))
                size = {"width": round(self._x(left + width) - x, 1), "height": round(max(bottom - top, 0.6), 1)}
                self._add("rect", f"area {style}", name, x=x, y=top, **size)

    def across(self, y: float, style: str, name: str = "") -> None:
        self.line([self.x.low, self.x.high], [y, y], style, name)

    def upright(self, x: float, style: str, name: str = "") -> None:
        self.line([x, x], [self.y.low, self.y.high], style, name)

    def _add(self, tag: str, style: str, name: str = "", **attributes: Any) -> None:
        if attributes.get("points") == "":
            return
        self.shapes.append(Shape(tag, {"class": style, **attributes}))
        if name:
            self.legend[name] = style

    def _x(self, value: float) -> float:
        return round(_LEFT + self.x.share(value) * (_RIGHT - _LEFT), 1)

    def _y(self, value: float) -> float:
        return round(_BOTTOM - self.y.share(value) * (_BOTTOM - _TOP), 1)

    def _places(self, xs: Values, ys: Values) -> list[tuple[float, float]]:
        return [(self._x(x), self._y(y)) for x, y in zip(xs, ys, strict=True) if _is_known(x) and _is_known(y)]

    def _points(self, xs: Values, ys: Values) -> str:
        return " ".join(f"{x},{y}" for x, y in dict.fromkeys(self._places(xs, ys)))


@dataclass(frozen=True)
class Plots:
    """Plots that stand side by side, two to a row."""

    plots: Sequence[Plot]
