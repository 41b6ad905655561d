"""One contract's prescribed projection by policy year, on a level path."""

from typing import Any

import numpy as np

from ...annuity.contract import Contract
from ...annuity.lives import age_after, death_rate
from ...annuity.prepare import Prepared
from ...core.ledger import Ledger
from ...core.paths import YIELD_PREFIX, Scenarios
from ...core.records import record_at
from ...funding.lines import CLAIMS

_OPENING = (
    *("lives", "contract_value", "gmdb_base", "gmab_base", "gmib_base", "gmwb_base", "gmwb_balance"),
    *("gmdb_gapv", "gmab_gapv", "gmib_gapv", "withdrawal_gapv"),
)
_SUMMED = ("premiums", "withdrawals", "deaths", "elections", "lapses", "expenses", *CLAIMS)


def level_path(series: list[str], yields: dict[str, float], interest: float, months: int) -> Scenarios:
    growth = np.full((months + 1, 1), (1 + interest) ** (1 / 12))
    return Scenarios(
        np.zeros(1, np.int64),
        {name: growth for name in series if not name.startswith(YIELD_PREFIX)},
        {name: np.full_like(growth, yields[name]) for name in series if name.startswith(YIELD_PREFIX)},
    )


def policy_years(prepared: Prepared, ledger: Ledger, months: int) -> list[dict[str, Any]]:
    terms: Contract = record_at(prepared.terms, 0)
    durations = (terms.months_elapsed + np.arange(months)) // 12

    def line(name: str, rows: Any) -> float:
        return float(ledger[name][rows].sum()) if name in ledger else 0.0

    years = []
    for duration in np.unique(durations):
        opening = np.flatnonzero(durations == duration)
        end = opening[-1] + 1
        could_elect = line("lives", end - 1) - line("deaths", end)
        years.append(
            {
                "policy_year": duration + 1,
                "age": age_after(terms.life, 12 * duration),
                **{name: line(name, opening[0]) for name in _OPENING},
                "mortality_rate": 1 - (1 - death_rate(prepared.tables.mortality, terms.life, 12 * duration + 1)) ** 12,
                "surrender_rate": 1 - (1 - line("surrender_rate", opening[0] + 1)) ** 12,
                "annuitization_rate": line("elections", end) / could_elect if could_elect > 0 else 0.0,
                **{name: line(name, opening + 1) for name in _SUMMED},
            }
        )
    return years
