"""Whether a scenario file's step is the month that it must be. No layout proves it, but the returns show it.

A step of k months multiplies the mean return by k and the volatility by √k. A stress raises only one of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ...engine.core.arrays import Floats
from ...engine.core.paths import Scenarios, tenor_years
from .goes import BOND_FUNDS

# Round annual figures for the Academy's model. Any other index that is not a bond fund is taken to be like US.
_USUAL_VOLATILITY = {"US": 0.15, "BALANCED": 0.095, "INTL": 0.17, "SMALL": 0.205, "AGGR": 0.25}
# As multiples of the usual volatility. Half-years give 1.41, quarters 1.73 and weeks 0.48.
_RAISED, _HIGH, _LOW = 1.25, 1.63, 0.55
# The most that an index plausibly earns over the Treasury yield, in logarithms. The Academy's earn about half of it.
_HIGHEST_PREMIUM = {"BALANCED": 0.06}
_HIGHEST_EQUITY_PREMIUM = 0.08
_USUAL_YIELD, _LOW_YIELD = 0.04, 0.025
# Of yields from ten years up, in points a year: about twice history's, and five times the Academy model's.
_HIGHEST_YIELD_VOLATILITY = 0.02
_FEWEST_RETURNS, _ENOUGH_RETURNS = 120, 1000

# From the strongest to the weakest.
Finding = Literal["longer", "probably longer", "possibly longer", "possibly shorter"]


@dataclass(frozen=True)
class StepEvidence:
    series: str
    evidence: str
    """It follows the series' name in a sentence."""
    finding: Finding


@dataclass(frozen=True)
class _Returns:
    """Annual figures, if the step is a month."""

    mean: float
    least_mean: float
    """Two standard errors below the mean."""
    volatility: float
    count: int


def strongest_evidence(sample: Scenarios) -> StepEvidence | None:
    """Return the strongest sign, in any series, that the step of the whole set is not a month."""
    signs = (*_index_evidence(sample), *_yield_evidence(sample))
    return min(signs, key=lambda sign: get_args(Finding).index(sign.finding), default=None)


def _index_evidence(sample: Scenarios) -> Iterator[StepEvidence]:
    with np.errstate(all="ignore"):
        logs = {name: _whole_paths(np.log(factors[1:])) for name, factors in sample.growth.items()}
    indices = {name: _returns(paths) for name, paths in logs.items() if _is_random(paths)}
    rates = [_whole_paths(series) for series in sample.yields.values()]
    treasury = max((float(series.mean()) for series in rates if _is_random(series)), default=None)
    leading = next((name for name in _USUAL_VOLATILITY if name in indices), None)
    # One odd fund cannot prove the step of a set whose leading index moves as it should.
    looks_monthly = leading is not None and indices[leading].volatility <= _RAISED * _USUAL_VOLATILITY[leading]
    strongest: Finding = "probably longer" if looks_monthly else "longer"
    has_long_yield = any(tenor_years(name) >= 5 for name in sample.yields)
    for name, returns in indices.items():
        earns = f"earns {returns.mean:.0%} a year"
        if name in BOND_FUNDS:
            # What the fund earns, less a point for credit, as a multiple of the yield.
            multiple = (returns.least_mean - 0.01) / max(treasury or _USUAL_YIELD, _LOW_YIELD)
            if treasury is not None:
                earns += f", though Treasury yields average at most {treasury:.1%}"
            if treasury is not None and multiple > 2:
                yield StepEvidence(name, earns, strongest if has_long_yield else "probably longer")
            elif multiple > 1.6:
                yield StepEvidence(name, earns, "possibly longer" if leading else "probably longer")
            continue
        usual = _USUAL_VOLATILITY.get(name, _USUAL_VOLATILITY["US"])
        moves = f"has a volatility of {100 * returns.volatility:.2g}% a year"
        highest_mean = max(treasury or 0, _USUAL_YIELD) + _HIGHEST_PREMIUM.get(name, _HIGHEST_EQUITY_PREMIUM)
        if returns.least_mean > highest_mean:
            is_volatile = returns.volatility > _RAISED * usual
            yield StepEvidence(name, f"{earns} and {moves}", strongest if is_volatile else "possibly longer")
        if name == leading and returns.count >= _ENOUGH_RETURNS:
            if returns.volatility > _HIGH * usual:
                yield StepEvidence(name, f"{moves}, where about {usual:.0%} is usual", "probably longer")
            elif returns.volatility < _LOW * usual:
                yield StepEvidence(name, f"{moves}, where about {usual:.0%} is usual", "possibly shorter")


def _yield_evidence(sample: Scenarios) -> Iterator[StepEvidence]:
    for name, series in sample.yields.items():
        changes = np.diff(_whole_paths(series), axis=0)
        if tenor_years(name) >= 10 and changes.size >= _ENOUGH_RETURNS and _is_random(changes):
            volatility = _returns(changes).volatility
            if volatility > _HIGHEST_YIELD_VOLATILITY:
                yield StepEvidence(name, f"has a volatility of {100 * volatility:.1f} points a year", "possibly longer")


def _whole_paths(series: Floats) -> Floats:
    """Without the scenarios that have a bad cell, which is reported by itself."""
    return series[:, np.isfinite(series).all(axis=0)]


def _is_random(paths: Floats) -> bool:
    """Level paths and stated shocks, which may be of any size, say nothing of the step."""
    moves = np.abs(np.diff(paths, axis=0)) > 1e-9
    return moves.size >= _FEWEST_RETURNS and bool(moves.mean() > 0.75)


def _returns(paths: Floats) -> _Returns:
    steps, scenarios = paths.shape
    means = paths.mean(axis=0)
    deviation = float(np.sqrt(((paths - means) ** 2).sum() / (scenarios * (steps - 1))))
    error = max(deviation / paths.size**0.5, float(means.std()) / scenarios**0.5)
    mean = float(means.mean())
    return _Returns(12 * mean, 12 * (mean - 2 * error), deviation * 12**0.5, paths.size)
