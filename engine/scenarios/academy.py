"""The American Academy of Actuaries' generator: Treasury yields, four equity classes and bond funds.

Fund parameters are from its report on the pre-packaged scenarios for C-3 Phase II (March 2005).
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.paths import Scenarios
from ..core.settings import Whole
from .academy_rates import RateModel, treasury_yields
from .portable import exp, log, normals


class Equity(NamedTuple):
    """Stochastic log volatility. The annual drift is a + b σ + c σ²."""

    tau: float
    phi: float
    sigma_v: float
    a: float
    b: float
    c: float
    sigma_start: float
    sigma_min: float
    sigma_plus: float
    sigma_max: float


class Bond(NamedTuple):
    tenor: str
    kappa: float
    duration: float
    sigma: float


# Tables 5 and 6.
EQUITIES = {
    "US": Equity(0.12515, 0.35229, 0.32645, 0.055, 0.56, -0.9, 0.1476, 0.0305, 0.30, 0.7988),
    "INTL": Equity(0.14506, 0.41676, 0.32634, 0.055, 0.466, -0.9, 0.1688, 0.0354, 0.30, 0.4519),
    "SMALL": Equity(0.16341, 0.3632, 0.35789, 0.055, 0.67, -0.95, 0.2049, 0.0403, 0.40, 0.9463),
    "AGGR": Equity(0.20201, 0.35277, 0.34302, 0.055, 0.715, -1.0, 0.2496, 0.0492, 0.55, 1.1387),
}
# Table 4.
BONDS = {
    "MONEY": Bond("UST_3m", -0.00445, -0.07148, 0.00370),
    "ITGVT": Bond("UST_7y", -0.00153, 3.65043, 0.05239),
    "LTCORP": Bond("UST_10y", 0.00704, 5.81293, 0.08282),
}
# Table 9, below the diagonal: each equity class's volatility shock and return shock, then the bond funds' shocks.
CORRELATIONS = (
    (),
    (-0.249,),
    (0.318, -0.046),
    (-0.082, 0.630, -0.157),
    (0.625, -0.123, 0.259, -0.063),
    (-0.169, 0.829, -0.050, 0.515, -0.276),
    (0.309, -0.136, 0.236, -0.098, 0.377, -0.142),
    (-0.183, 0.665, -0.074, 0.558, -0.180, 0.649, -0.284),
    (0.023, -0.120, -0.066, -0.105, 0.034, -0.106, 0.026, 0.034),
    (0.075, 0.192, 0.034, 0.130, 0.028, 0.067, 0.006, -0.091, 0.047),
    (0.080, 0.393, 0.044, 0.234, 0.054, 0.267, 0.045, -0.002, -0.028, 0.697),
)
_FUND_SHOCKS = len(CORRELATIONS)
_SHOCKS = _FUND_SHOCKS + 3
# Rounded, so that no linear algebra library's last bit reaches the scenarios.
_CHOLESKY = np.linalg.cholesky([[*row, 1.0, *[0.0] * (_FUND_SHOCKS - len(row) - 1)] for row in CORRELATIONS]).round(12)


class Academy(RateModel):
    """All that determines a generated scenario, besides its number."""

    seed: Whole = Field(default=1, lt=2**63)
    """Scenario `i` depends on the seed and `i` alone, so a larger set starts with the smaller one."""
    bond_income: Literal["opening", "closing"] = "opening"
    """Bond funds earn the month's opening yield, as in the workbook, or its closing yield, as in the 2005 report."""


def generate(model: Academy, numbers: Ints, months: int) -> Scenarios:
    count = len(numbers)
    shocks = normals(model.seed, numbers, months * _SHOCKS).reshape(months, _SHOCKS, count)
    _correlate(_CHOLESKY, shocks)
    yields = treasury_yields(model, shocks[:, _FUND_SHOCKS:])
    growth = {name: np.empty((months + 1, count)) for name in (*EQUITIES, *BONDS)}
    for position, (name, equity) in enumerate(EQUITIES.items()):
        _grow_equity(np.array(equity), shocks, 2 * position, np.empty(count), growth[name])
    for position, (name, (tenor, *bond)) in enumerate(BONDS.items(), start=2 * len(EQUITIES)):
        _grow_bonds(np.array(bond), model.bond_income == "opening", yields[tenor], shocks, position, growth[name])
    growth["FIXED"] = 0.65 * growth["ITGVT"] + 0.35 * growth["LTCORP"]
    growth["BALANCED"] = 0.6 * growth["US"] + 0.4 * growth["FIXED"]
    return Scenarios(np.asarray(numbers, dtype=np.int64), growth, yields)


@kernel
def _correlate(cholesky: Floats, shocks: Floats) -> None:
    """Work in place, from the last shock, which is the only one to need all the others."""
    for t in range(len(shocks)):
        for row in range(len(cholesky) - 1, 0, -1):
            mixed, diagonal = shocks[t, row], cholesky[row, row]
            for s in range(len(mixed)):
                mixed[s] *= diagonal
            for other in range(row):
                source, share = shocks[t, other], cholesky[row, other]
                for s in range(len(mixed)):
                    mixed[s] += share * source[s]


@kernel
def _grow_equity(equity: Floats, shocks: Floats, position: int, log_sigma: Floats, growth: Floats) -> None:
    tau, phi, sigma_v, a, b, c, sigma_start, sigma_min, sigma_plus, sigma_max = equity
    target, lowest, cap, highest = phi * log(tau), log(sigma_min), log(sigma_plus), log(sigma_max)
    for s in range(len(log_sigma)):
        log_sigma[s], growth[0, s] = log(sigma_start), 1.0
    for t in range(len(shocks)):
        z_volatility, z_return, factor = shocks[t, position], shocks[t, position + 1], growth[t + 1]
        for s in range(len(log_sigma)):
            reverted = min(cap, (1 - phi) * log_sigma[s] + target)
            log_sigma[s] = min(max(reverted + sigma_v * z_volatility[s], lowest), highest)
            factor[s] = exp(log_sigma[s])
        for s in range(len(log_sigma)):
            sigma = factor[s]
            factor[s] = exp((a + b * sigma + c * sigma * sigma) * (1 / 12) + sigma * z_return[s] * math.sqrt(1 / 12))


@kernel
def _grow_bonds(bond: Floats, opening: bool, rate: Floats, shocks: Floats, position: int, growth: Floats) -> None:
    kappa, duration, sigma = bond
    for s in range(growth.shape[1]):
        growth[0, s] = 1.0
    for t in range(len(shocks)):
        before, after, z, factor = rate[t], rate[t + 1], shocks[t, position], growth[t + 1]
        earned = before if opening else after
        for s in range(len(factor)):
            price = sigma * math.sqrt(before[s]) * z[s] - duration * (after[s] - before[s])
            factor[s] = 1 + (earned[s] + kappa) * (1 / 12) + price
