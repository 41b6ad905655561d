"""Telling factors from returns and cumulative wealth, and percent from decimal. In doubt, the user is asked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...engine.core.arrays import Floats
from .settings import Form, YieldUnits


@dataclass(frozen=True)
class Ambiguous:
    """Why a series cannot be read safely, and the values that the user may choose from to settle it."""

    reason: str
    choices: str


# "plain" shows nothing either way, as a constant does; "building" might be wealth, but need not be.
Look = Literal["factors", "cumulative", "plain", "building"]

_FORMS = '"factors", "cumulative", "returns", "percent_returns" or "log_returns"'
_UNITS = '"decimal" or "percent"'


def median_of(values: Floats) -> float:
    """Return the median of the cells that hold a number."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def _size(values: Floats) -> float:
    """Return the root mean square, without the largest hundredth, so that a mistyped cell does not decide."""
    squares = np.sort(values[np.isfinite(values)] ** 2)
    return float(np.sqrt(squares[: len(squares) - len(squares) // 100].mean())) if squares.size else 0.0


def look_of(series: Floats) -> Look:
    """Monthly factors jump about a level near 1; wealth moves in small steps, ever further from where it began."""
    with np.errstate(all="ignore"):
        logs = np.log(series[1:] / median_of(series[0]))
        steps = np.diff(logs, axis=0)
    level = _size(logs)
    step = _size(steps)
    months = len(logs)
    if months < 3 or not step or np.mean(steps != 0) < 0.5:
        return "plain"
    # Steps are √2 times the scatter for independent factors, and about √(6 / months) times it for a random walk.
    if step > _size(logs - median_of(logs)):
        return "factors" if logs.size >= 60 and months >= 12 else "plain"
    late = _size(logs[-max(months // 4, 1) :])
    if late > 0.1 and step < 0.45 * level:
        return "cumulative"
    # Money market factors are smooth too. But wealth opens with an ordinary step, and is far from 1 in 20 years.
    steady = _size(logs[:1]) > 4 * step and level < 0.03
    return "plain" if steady or (months >= 240 and max(level, late) < 0.015) else "building"


def index_forms(sample: Mapping[str, Floats]) -> dict[str, Form | Ambiguous]:
    """A series that does not show its own form takes the one that the others agree on."""
    starts = {name: median_of(series[0]) for name, series in sample.items()}
    looks = {name: look_of(series) for name, series in sample.items() if starts[name] > 0}
    shown = {look for name, look in looks.items() if look in ("factors", "cumulative") and starts[name] == 1}
    forms: dict[str, Form | Ambiguous] = {}
    for name, series in sample.items():
        look = looks.get(name)
        start = starts[name]
        if look == "cumulative":
            forms[name] = "cumulative"
        elif start != 1:
            opening = "no value" if np.isnan(start) else f"{start:g}"
            forms[name] = Ambiguous(
                f"has {opening} at month 0, where a growth factor is 1. It may hold returns", _FORMS
            )
        elif abs(median_of(series[1:])) < 0.2:
            forms[name] = Ambiguous("starts at 1 like growth factors, but goes on near 0 like returns", _FORMS)
        elif look == "factors" or shown == {"factors"} or (look == "plain" and not shown):
            forms[name] = "factors"
        elif shown == {"cumulative"} and not _steady(series):
            forms[name] = "cumulative"
        elif np.all(series == 1):
            forms[name] = "factors"
        else:
            forms[name] = Ambiguous("could be monthly growth factors or cumulative wealth", _FORMS)
        # Beside true factors, a series that builds up faster than any money market rate is not one.
        if look == "building" and forms[name] == "factors" and _size(series[1:] - 1) > 0.02:
            forms[name] = Ambiguous(
                "builds up like cumulative wealth, though other indices are monthly factors", _FORMS
            )
    return forms


def _steady(series: Floats) -> bool:
    """Return whether every month after 0 is the same, as a fixed rate's factors are and wealth hardly is."""
    return bool(np.all(series[1:] == series[1]))


def yield_units(sample: Mapping[str, Floats]) -> dict[str, YieldUnits | Ambiguous]:
    """No Treasury yield is typically above 120%, and one of 0.2 to 1.2 could be meant either way."""
    typical = {name: median_of(np.abs(series)) for name, series in sample.items()}
    highest = max((size for size in typical.values() if size > 0), default=0.0)
    units: dict[str, YieldUnits | Ambiguous] = {}
    for name, size in typical.items():
        if size > 1.2 or (size > 0.2 and highest > 1.2):
            units[name] = "percent"
        elif highest > 0.2:
            units[name] = Ambiguous(f"is typically {size:g}, which could be {size:g}% or {size * 100:g}%", _UNITS)
        else:
            units[name] = "decimal"
    return units


def as_factors(series: Floats, form: Form) -> Floats:
    with np.errstate(all="ignore"):
        if form == "factors":
            return series
        if form == "cumulative":
            # A bad level must fail once, in its own month, and two negative ones must not make a good factor.
            before = np.vstack([series[:1], series[:-1]])
            return np.asarray(np.where(series > 0, np.where(before > 0, series / before, 1), np.minimum(series, 0)))
        factors: Floats = np.exp(series) if form == "log_returns" else 1 + series / (1 if form == "returns" else 100)
    factors[0] = 1.0
    return factors


def as_bond_equivalent(series: Floats, units: YieldUnits, compounding: str) -> Floats:
    rate = series / 100 if units == "percent" else series
    with np.errstate(all="ignore"):
        if compounding == "annual":
            return np.asarray(2 * (np.sqrt(1 + rate) - 1))
        return 2 * np.expm1(rate / 2) if compounding == "continuous" else rate
