"""A fund as a mix of indices, by Sharpe's constrained regression (practice note Q6.2)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..core.arrays import Floats

_PARTS = 10_000


@dataclass(frozen=True)
class FundFit:
    """Means and volatilities are annual: 12 and √12 times the monthly ones."""

    mix: dict[str, float]
    """The shares have four places, are not negative, and sum to 1."""
    r_squared: float
    tracking_error: float
    fund_mean: float
    mix_mean: float
    fund_volatility: float
    mix_volatility: float


def fit_fund(fund: Floats, indices: Mapping[str, Floats]) -> FundFit:
    """Find the mix whose monthly return differs from the fund's with the least variance, whatever the steady gap."""
    returns = np.column_stack(list(indices.values()))
    gaps = returns - fund[:, None]
    gaps -= gaps.mean(axis=0)
    gaps /= np.linalg.norm(gaps) or 1.0
    # Scaling any x ≥ 0 scales its gap alike, so the best x, brought to a sum of 1, is exactly the best mix.
    solved, _ = nnls(np.vstack([gaps, np.ones(len(indices))]), np.append(np.zeros(len(fund)), 1.0), maxiter=10_000)
    shares = _in_whole_parts(solved / solved.sum()) / _PARTS
    mixed = returns @ shares
    return FundFit(
        mix={name: float(share) for name, share in zip(indices, shares, strict=True) if share},
        r_squared=float(1 - np.var(fund - mixed) / np.var(fund)),
        tracking_error=_volatility(fund - mixed),
        fund_mean=12 * float(fund.mean()),
        mix_mean=12 * float(mixed.mean()),
        fund_volatility=_volatility(fund),
        mix_volatility=_volatility(mixed),
    )


def are_blends(indices: Mapping[str, Floats]) -> bool:
    """Say whether one index is all but a blend of the others, so that several mixes fit equally well."""
    returns = np.column_stack(list(indices.values()))
    gaps = returns[:, 1:] - returns[:, :1]
    sizes = np.linalg.svd(gaps - gaps.mean(axis=0), compute_uv=False)
    return bool(sizes.size and sizes[-1] <= 0.002 * sizes[0])


def _in_whole_parts(shares: Floats) -> Floats:
    """Round so that the sum is kept: the largest remainders round up."""
    parts = np.floor(shares * _PARTS)
    parts[np.argsort(parts - shares * _PARTS, kind="stable")[: round(_PARTS - parts.sum())]] += 1
    return parts


def _volatility(monthly: Floats) -> float:
    return math.sqrt(12) * float(monthly.std(ddof=1))
