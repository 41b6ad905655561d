"""A group's ledger as the company's own books show it, gross or net of reinsurance ceded."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ..core.arrays import Floats
from ..core.ledger import Ledger, add_ledgers
from .lines import INCOME, OUTGO, treaty_line
from .rules import RevenueCap
from .treaties import Treaty

_INCOME = (*INCOME, "other_revenue_sharing")
_SHARED_BALANCES = ("working_reserve", "cash_value", "separate_account", "fixed_account")
# The lines of a treaty's premiums and claims, by its direction.
TREATY_LINES = {
    "ceded": ("reinsurance_premiums", "reinsurance_recoveries"),
    "assumed": ("assumed_premiums", "assumed_claims"),
}
# How each monthly line of the books moves the general account.
SIGNS = {
    **dict.fromkeys(_INCOME, 1),
    **dict.fromkeys(OUTGO, -1),
    **{"assumed_premiums": 1, "assumed_claims": -1, "reinsurance_premiums": -1, "reinsurance_recoveries": 1},
    **{"held_hedge_proceeds": 1, "strategy_gains": 1, "trading_costs": -1},
    **{"claims_replaced": 1, "option_cost": -1},
}


def no_balances(years: int, scenarios: int) -> Ledger:
    """Give every balance of the books, at zero."""
    return dict.fromkeys((*_SHARED_BALANCES, "in_force", "hedges", "reserve_ceded"), np.zeros((years + 1, scenarios)))


def books_of(ledger: Ledger, treaties: Mapping[str, Treaty], revenue_cap: RevenueCap, net: bool) -> Ledger:
    """Flows are gross, with reinsurance on lines of its own. Only gross books have `reserve_ceded`."""

    def part(treaty: str | None, lines: Iterable[str]) -> Ledger:
        stored = {line: revenue_cap.line if line == "other_revenue_sharing" else line for line in lines}
        keys = {line: key if treaty is None else treaty_line(treaty, key) for line, key in stored.items()}
        return {line: ledger[key] for line, key in keys.items() if key in ledger}

    parts = [part(None, (*_INCOME, *OUTGO, *_SHARED_BALANCES, "in_force"))]
    for name, treaty in treaties.items():
        premiums, claims = TREATY_LINES[treaty.direction]
        if treaty.direction == "ceded" and not net:
            parts += [{"reserve_ceded": line} for line in part(name, ["working_reserve"]).values()]
        elif treaty.riders:
            parts += [{premiums: line} for line in part(name, ["premiums"]).values()]
            parts += [{claims: line} for line in part(name, ["claims"]).values()]
        elif treaty.direction == "assumed":
            parts.append(part(name, (*_INCOME, *OUTGO, *_SHARED_BALANCES)))
        else:
            parts += [{premiums: line} for line in part(name, _INCOME).values()]
            parts += [{claims: line} for line in part(name, OUTGO).values()]
            parts.append({line: -values for line, values in part(name, _SHARED_BALANCES).items()})
    return add_ledgers(parts)


def retained_claims(ledger: Ledger, treaties: Mapping[str, Treaty], riders: Collection[str]) -> Floats | float:
    """Give these riders' claims, net of reinsurance. A rider treaty covers none of them, or nothing else."""
    lines = sorted({f"{rider}_claims" for rider in riders})
    claims = sum(ledger.get(line, 0.0) for line in lines)
    for name, treaty in treaties.items():
        covered = lines if treaty.riders is None else ["claims"] if treaty.riders[0] in riders else []
        reinsured = sum(ledger.get(treaty_line(name, line), 0.0) for line in covered)
        claims = claims + reinsured if treaty.direction == "assumed" else claims - reinsured
    return claims


def net_flow(books: Ledger, shape: tuple[int, ...], signs: Mapping[str, int] = SIGNS) -> Floats:
    """Give what comes into the general account in each month."""
    flow = np.zeros(shape)
    for line, sign in signs.items():
        if line in books:
            (np.add if sign > 0 else np.subtract)(flow, books[line], out=flow)
    return flow
