"""The scenario of the Deterministic Reserve (2007 requirements, 4G(1) and 9D)."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...core.arrays import Arrays
from ...core.elementary import power
from ...core.paths import Scenarios, tenor_years
from ...core.rates import annual_effective

GRADING_MONTHS = 120
EQUITY_YIELD = "UST_10y"

# Annual effective yields by term in years, from Actuarial Guideline MAR (June 2006 draft), VII.B.1.
ULTIMATE_CURVE = dict(
    enumerate(
        (
            *(0.0333, 0.0365, 0.0384, 0.0396, 0.0405, 0.0413, 0.0419, 0.0423, 0.0427, 0.0430),
            *(0.0432, 0.0435, 0.0436, 0.0438, 0.0439, 0.0441, 0.0442, 0.0443, 0.0444, 0.0445),
            *(0.0445, 0.0446, 0.0447, 0.0447, 0.0448, 0.0449, 0.0449, 0.0449, 0.0450, 0.0450),
        ),
        start=1,
    )
)


def deterministic(paths: Arrays, series: Iterable[str], ultimate: Mapping[int, float], equity_spread: float) -> Arrays:
    """Give the `series` of the deterministic scenario, which starts from the yields of the first of `paths`."""
    scenarios = Scenarios.from_arrays(paths)
    terms = sorted(ultimate)
    growth, yields = {}, {}
    for name in series:
        tenor = name if name in scenarios.yields else EQUITY_YIELD
        graded = np.minimum(np.arange(len(scenarios.yields[tenor])) / GRADING_MONTHS, 1)[:, None]
        start = annual_effective(scenarios.yields[tenor][0, 0])
        end = np.interp(tenor_years(tenor), terms, [ultimate[term] for term in terms])
        effective = start + graded * (end - start)
        if name == tenor:
            yields[name] = 2 * (np.sqrt(1 + effective) - 1)
        else:
            growth[name] = np.concatenate([[[1.0]], power(1 + effective[:-1] + equity_spread, 1 / 12)])
    return Scenarios(np.array([0]), growth, yields).to_arrays()


def continued(paths: Arrays, series: Iterable[str], months: int, equity_spread: float) -> Arrays:
    """Carry the `series` on to `months`. Yields stay where they ended, and indices earn what 9D(2) gives on them."""
    scenarios = Scenarios.from_arrays(paths)
    growth, yields = {}, {}
    for name in series:
        if name in scenarios.yields:
            known = scenarios.yields[name]
            yields[name] = np.pad(known, ((0, months + 1 - len(known)), (0, 0)), mode="edge")
        else:
            known = scenarios.growth[name]
            later = power(1 + annual_effective(scenarios.yields[EQUITY_YIELD][-1]) + equity_spread, 1 / 12)
            growth[name] = np.concatenate([known, np.tile(later, (months + 1 - len(known), 1))])
    return Scenarios(scenarios.numbers, growth, yields).to_arrays()
