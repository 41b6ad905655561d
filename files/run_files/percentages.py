"""Numbers in a run file that are possible, but are more likely a percentage: 0.95 typed for 0.95%, or 120 for 120%."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..words import flatten

# By the end of the key. Charges and rates have the same bounds as the in-force file's overrides.
_USUAL_ANNUAL_RATES = {
    r"(account_)?charge|(investment_)?expense|of_account|of_base|(equity_)?spread|spread_cap|trail_commission": 0.1,
    r"revenue_sharing\.(not_)?guaranteed|margin_offsets\..+|holding_cost|dividend_yield": 0.1,
    r"(credited|guaranteed|earned|valuation|assumed|reinsurance|risk_free)_rate|rollup|inflation": 0.2,
    r"valuation_rate\.\d+|interest|treasury_\d+y|mean_reversion|(delta|loans)\.rate": 0.2,
    r"(interest|crediting)\.(guaranteed|current)": 0.2,
    r"(interest|crediting)\.margin": 0.1,
    r"(curve|swap_curve\.rates|ultimate_curve|anticipated_curve)\.[^.]+|rate_shifts": 0.2,
    r"gmwb\.rate(\.\d+)?|hybrid_withdrawal_rate": 0.3,
}
_USUAL_SHARES = {
    r"trading_cost|call_threshold|experience\.margin": 0.1,
    r"multiplier|moneyness|commissions|persistency|on_guarantee|default_margin|strike": 10,
    r"dynamic\.(floor|cap)": 20,
}
# Annuities and life insurance give these keys different meanings.
_ANNUITY_SHARES = {r"dynamic\.threshold": 10, r"dynamic\.slope": 20}
_LIFE_SHARES = {r"dynamic\.threshold|collar": 0.1, r"of_premium|withdrawal_rate": 0.3}
_MOST_EXPENSE = 2000


def percentage_warnings(data: Mapping[str, Any], name: str) -> Iterator[str]:
    """Yield a warning for each such number in the run file `name`."""
    shares = _USUAL_SHARES | (_LIFE_SHARES if "life" in data else _ANNUITY_SHARES)
    settings = dict(flatten(data))
    for key, value in settings.items():
        numbers = [number for number in (value if isinstance(value, list) else [value]) if type(number) in (int, float)]
        # A user's own [model] gives its keys their meaning.
        if not numbers or key.startswith("model."):
            continue
        number = max(numbers, key=abs)
        if key.endswith("expenses.per_contract") and number > _MOST_EXPENSE:
            yield f"{name}, {key}: {number:,.2f} is taken as dollars a year for one contract. Give it in that unit"
        all_lapse = key.endswith((".lapse", ".lapse.rates")) and min(numbers) == 1
        on_a_yield = key.endswith(".strike") and str(settings.get(key.removesuffix("strike") + "on")).startswith("UST")
        # The settings' own checks refuse most annual rates above 1, and say the same.
        if (_exceeds(key, number, _USUAL_ANNUAL_RATES) and abs(number) <= 1) or (on_a_yield and number > 0.2):
            meaning = f"{100 * number:g}% a year"
        elif all_lapse or _exceeds(key, number, shares):
            meaning = f"{100 * number:,g}%"
        else:
            continue
        yield f"{name}, {key}: {number:g} means {meaning}. For {number:g}%, write {number / 100:g}"


def _exceeds(key: str, number: float, limits: Mapping[str, float]) -> bool:
    plain = key.replace('"', "")
    return any(abs(number) > most and re.fullmatch(rf".*\.({keys})", plain) for keys, most in limits.items())
