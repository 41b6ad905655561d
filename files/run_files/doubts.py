"""Rates in a run file that are possible, but are more likely a percentage: 0.95 typed for 0.95%."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..report.words import flatten

# The same bounds as for the in-force file's overrides. A user's own [model] gives its keys their meaning.
_USUAL_MOST = {
    r"(account_)?charge|(investment_)?expense|of_account|spread|trail_commission": 0.1,
    r"revenue_sharing\.(not_)?guaranteed": 0.1,
    r"(credited|guaranteed|earned|valuation)_rate|rollup|inflation": 0.2,
}


def doubtful_rates(data: Mapping[str, Any], name: str) -> Iterator[str]:
    """Warnings, which call the file `name`."""
    for key, value in flatten(data):
        for keys, most in _USUAL_MOST.items():
            if type(value) in (int, float) and most < value <= 1 and re.fullmatch(rf"(?!model\.).*\.({keys})", key):
                yield f"{name}, {key}: {value:g} means {100 * value:g}% a year. For {value:g}%, write {value / 100:g}"
