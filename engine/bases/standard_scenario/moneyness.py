"""How far living benefits are in the money, and what contract holders then do.

`c`, `r` and `o` are a contract's records of TERMS, RATES and OWN, and `k` is the policy month.
"""

from ...annuity.guarantees import GMAB, GMIB, GMIB_PREMIUM, GMWB, GMWB_BALANCE, Record
from ...annuity.riders.benefit_base import TINY, capped_rollup
from ...core.arrays import Floats
from ...core.compiled import rule
from .layout import Lookups, Step
from .prescribed import (
    GMAB_IN_THE_MONEY,
    NO_LIVING_BENEFIT,
    OTHER_IN_THE_MONEY,
    OUT_OF_THE_MONEY,
    WITHDRAWAL_SHARES,
    WITHDRAWAL_SHARES_IF_REDUCING,
)

SLACK = 1e-12  # rounding must not move a contract that lies on the edge of a band


@rule
def band(moneyness: float) -> int:
    return int(moneyness >= 0.1 - SLACK) + int(moneyness >= 0.2 - SLACK)


@rule
def _rolled_up(base: float, growth: float, k: int, until: int) -> float:
    return base * growth ** max(until - k, 0)


@rule
def _endowment(c: Record, o: Record, lookups: Lookups, k: int, later: int) -> float:
    """The value in month `k` of 1 paid in month `later` to a survivor."""
    age, sex = 12 * c.issue_age, int(c.female)
    return float(lookups.survivors[o.rate, sex, age + later] / max(lookups.survivors[o.rate, sex, age + k], TINY))


@rule
def _gmab_value(c: Record, r: Record, o: Record, lookups: Lookups, bases: Floats, k: int) -> float:
    due, matures = 12 * c.gmab_term_years * (k // (12 * c.gmab_term_years) + 1), c.months_elapsed + c.months_left
    if c.gmab_at_maturity:
        due = min(due, matures)
    if due > min(matures, r.gmab_ends):
        return 0.0
    base = _rolled_up(bases[GMAB, 0], r.gmab_growth, k, min(due, r.gmab_rolls_until))
    return base * _endowment(c, o, lookups, k, due)


@rule
def _gmib_value(c: Record, r: Record, o: Record, lookups: Lookups, bases: Floats, k: int, account: float) -> float:
    anniversary = 12 * ((max(k, c.months_elapsed + 1) + 11) // 12)
    earliest = min(max(anniversary, 12 * c.gmib_waiting_years), c.months_elapsed + c.months_left)
    if k >= r.gmib_ends or not 12 * c.gmib_waiting_years <= earliest <= r.gmib_ends:
        return 0.0
    growth = _rolled_up(1.0, r.gmib_growth, k, min(earliest, r.gmib_rolls_until))
    base = bases[GMIB, 0] * growth
    if c.gmib_rollup_cap > 0:
        base = capped_rollup(bases[GMIB, 0], growth, bases[GMIB_PREMIUM, 0] * c.gmib_rollup_cap)
    age, sex = c.issue_age + earliest // 12, int(c.female)
    if account * lookups.settlement_ratios[c.product, sex, age] > base:
        return account
    return float(base * lookups.income_values[o.rate, c.product, sex, age] * _endowment(c, o, lookups, k, earliest))


@rule
def _gmwb_value(c: Record, r: Record, o: Record, lookups: Lookups, bases: Floats, k: int) -> float:
    """The full guarantee, paid monthly in arrears from the earliest month until death, maturity or the balance ends."""
    start = max(k, r.gmwb_starts - 1)
    payment = _rolled_up(bases[GMWB, 0], r.gmwb_growth, k, r.gmwb_rolls_until) * r.gmwb_rate
    months, part = c.months_elapsed + c.months_left - start, 0.0
    if months <= 0 or payment <= 0:
        return 0.0
    if not c.gmwb_lifetime and bases[GMWB_BALANCE, 0] < payment * months:
        months = int(bases[GMWB_BALANCE, 0] / payment)
        part = bases[GMWB_BALANCE, 0] / payment - months
    sex, first = int(c.female), 12 * c.issue_age + start + 1
    paid = lookups.annuitants_onwards[o.rate, sex, first] - lookups.annuitants_onwards[o.rate, sex, first + months]
    paid += part * lookups.annuitants[o.rate, sex, first + months]
    annuity = paid / max(lookups.annuitants[o.rate, sex, first - 1], TINY)
    return float(payment * annuity * _endowment(c, o, lookups, k, start))


@rule
def mark_current_values(
    c: Record, r: Record, o: Record, lookups: Lookups, bases: Floats, k: int, account: float, path: Floats, step: int
) -> None:
    """AG 43: each benefit's Current Value against the account value, as `step` opens (practice note Q9.21)."""
    if k >= c.months_elapsed + c.months_left:
        return
    if c.gmab:
        path[step, Step.GMAB_WORTH.value] = _gmab_value(c, r, o, lookups, bases, k)
    if c.gmib:
        path[step, Step.GMIB_WORTH.value] = _gmib_value(c, r, o, lookups, bases, k, account)
    if c.gmwb:
        path[step, Step.GMWB_WORTH.value] = _gmwb_value(c, r, o, lookups, bases, k)
    for benefit in range(3):
        worth = path[step, Step.GMAB_WORTH.value + benefit]
        path[step, Step.GMAB_MONEYNESS.value + benefit] = max(worth - account, 0.0) / max(account, TINY)
    path[step, Step.REDUCING.value] = path[step, Step.GMIB_MONEYNESS.value] > SLACK


@rule
def look_ahead(path: Floats, steps: int) -> None:
    """C-3 Phase II: the furthest that each benefit will be in the money from each step on (III(D)(3), Q9.8, Q9.17)."""
    withdrawals = 0.0
    for step in range(steps, 0, -1):
        for benefit in range(2):
            worth, moneyness = Step.GMAB_WORTH.value + benefit, Step.GMAB_MONEYNESS.value + benefit
            path[step, worth] = max(path[step + 1, worth], path[step, Step.GMAB_COST.value + benefit])
            path[step, moneyness] = max(path[step + 1, moneyness], path[step, Step.GMAB_SHORTFALL.value + benefit])
        withdrawals += path[step, Step.WITHDRAWAL.value]
        path[step, Step.GMWB_WORTH.value] = path[step + 1, Step.GMWB_WORTH.value] + path[step, Step.GMWB_COST.value]
        path[step, Step.GMWB_MONEYNESS.value] = path[step, Step.GMWB_WORTH.value] / max(withdrawals, TINY)


@rule
def persistence(lookups: Lookups, path: Floats, step: int, living: bool, charged: bool) -> float:
    """The monthly share that does not lapse (Table II)."""
    gmab = path[step, Step.GMAB_MONEYNESS.value]
    furthest = max(gmab, path[step, Step.GMIB_MONEYNESS.value], path[step, Step.GMWB_MONEYNESS.value])
    case = OUT_OF_THE_MONEY if living else NO_LIVING_BENEFIT
    if furthest > SLACK:
        case = GMAB_IN_THE_MONEY if gmab > SLACK else OTHER_IN_THE_MONEY
    return float(lookups.persistence[case, 0 if charged else 1 + band(furthest)])


@rule
def withdrawal_share(age: int, reducing: bool) -> float:
    ages = int(age >= 50) + int(age >= 60)
    return WITHDRAWAL_SHARES_IF_REDUCING[ages] if reducing else WITHDRAWAL_SHARES[ages]
