"""Guarantee actuarial present values (VM-21 Section 6.C.3), after `k` policy months.

Each is the value of a whole benefit, exercised as early as it can be, with the account value standing still. Income
is paid yearly in advance, and a death benefit at the end of the policy year. `p` is the record of PRESCRIBED.
"""

from ...annuity.guarantees import (
    GMAB,
    GMAB_GAPV,
    GMDB,
    GMDB_GAPV,
    GMDB_PREMIUM,
    GMDB_STEP_UP,
    GMIB,
    GMIB_GAPV,
    GMIB_PREMIUM,
    GMWB,
    GMWB_BALANCE,
    GMWB_RATE,
    WITHDRAWAL_GAPV,
    Record,
    get,
    put,
)
from ...annuity.riders.benefit_base import capped_rollup, earnings_enhancement
from ...annuity.tables import LAST_AGE, LAST_MONTH, Tables
from ...core.arrays import Floats
from ...core.compiled import rule
from ...core.lanes import Lanes, fma, maximum, minimum, splat, where


@rule
def value_guarantees(c: Record, r: Record, tables: Tables, bases: Floats, k: int, account: Lanes) -> None:
    p = tables.prescribed[0]
    per_survivor = 1 / p.endowment[_at(c, k)]
    if c.gmdb:
        put(bases, GMDB_GAPV, _death_benefit(c, r, p, bases, k, account) * per_survivor)
    if c.gmab:
        put(bases, GMAB_GAPV, _accumulation_benefit(c, r, p, bases, k, account) * per_survivor)
    if c.gmib:
        put(bases, GMIB_GAPV, _income_benefit(c, r, tables, bases, k, account) * per_survivor)
    if c.gmwb:
        put(bases, WITHDRAWAL_GAPV, _withdrawal_benefit(c, r, tables, bases, k, account) * per_survivor)
    elif r.hybrid_rate > 0:
        put(bases, WITHDRAWAL_GAPV, get(bases, GMIB) * (12 * r.hybrid_rate * p.annuity[_at(c, k)] * per_survivor))


@rule
def offered_rate(c: Record, r: Record, tables: Tables, k: int) -> float:
    """The GMWB's monthly rate for withdrawals that start after `k` policy months."""
    if c.gmwb_own_rate:
        return float(r.gmwb_rate)
    return float(tables.prescribed_gmwb_rates[c.product, c.issue_age + k // 12])


@rule
def _at(c: Record, k: int) -> tuple[int, int]:
    """The place in a commutation column."""
    return int(c.female), min(12 * c.issue_age + k, LAST_MONTH)


@rule
def _next(k: int, years: int) -> int:
    """The first anniversary after month `k` that is a multiple of `years`."""
    return 12 * years * (k // (12 * years) + 1)


@rule
def grown(base: Lanes, growth: float, months: int, cap: float, premium: Lanes) -> Lanes:
    if months <= 0:
        return base
    if cap > 0:
        return capped_rollup(base, growth**months, premium * cap)
    return base * growth**months


@rule
def _base_when(
    base: Lanes, growth: float, until: int, cap: float, premium: Lanes, ratchets: bool, k: int, due: int, account: Lanes
) -> Lanes:
    """The base in month `due`. Only the next ratchet can lift it, as the account value stands still."""
    if ratchets and _next(k, 1) <= due:
        base = maximum(grown(base, growth, min(_next(k, 1), until) - k, cap, premium), account)
        k = _next(k, 1)
    return grown(base, growth, min(due, until) - k, cap, premium)


@rule
def _death_benefit(c: Record, r: Record, p: Record, bases: Floats, k: int, account: Lanes) -> Lanes:
    """As if the benefit never ended (6.C.3.g)."""
    premium = get(bases, GMDB_PREMIUM)
    rolled = get(bases, GMDB) * (1.0 if c.gmdb_rollup > 0 else 0.0)
    stepped = get(bases, GMDB_STEP_UP if c.gmdb_two_bases else GMDB)
    least = premium * (1.0 if c.gmdb_at_least_premium else 0.0)
    steps = _next(k, 1 if c.gmdb_ratchet else c.gmdb_reset_years)
    if c.issue_age + steps // 12 > min(c.gmdb_until_age, LAST_AGE):
        steps = 0
    value = splat(0.0)
    if c.enhancement_share > 0:
        value = earnings_enhancement(account, premium, c.enhancement_share, c.enhancement_cap) * p.insurance[_at(c, k)]
    while k < min(max(r.gmdb_rolls_until, steps), 12 * (LAST_AGE - c.issue_age)):
        end = _next(k, 1)
        rolled = grown(rolled, r.gmdb_growth, min(end, r.gmdb_rolls_until) - k, c.gmdb_rollup_cap, premium)
        deaths = p.insurance[_at(c, k)] - p.insurance[_at(c, end)]
        value = fma(maximum(rolled, maximum(stepped, least)), deaths, value)
        if end == steps:
            stepped = maximum(stepped, account) if c.gmdb_ratchet else account
        k = end
    return fma(maximum(rolled, maximum(stepped, least)), p.insurance[_at(c, k)], value)


@rule
def _accumulation_benefit(c: Record, r: Record, p: Record, bases: Floats, k: int, account: Lanes) -> Lanes:
    due, last = _next(k, c.gmab_term_years), c.months_elapsed + c.months_left
    if k >= r.gmab_ends or (due > last and not c.gmab_at_maturity):
        return splat(0.0)
    due = min(due, last)
    ratchets = c.gmab_ratchet and c.issue_age + k // 12 < c.gmab_until_age and _next(k, 1) < due
    base = _base_when(get(bases, GMAB), r.gmab_growth, r.gmab_rolls_until, 0.0, account, ratchets, k, due, account)
    return base * p.endowment[_at(c, due)]


@rule
def _income_benefit(c: Record, r: Record, tables: Tables, bases: Floats, k: int, account: Lanes) -> Lanes:
    p, opens = tables.prescribed[0], max(12 * c.gmib_waiting_years, 1)
    due = min(_next(max(k, opens) - 1, 1), c.months_elapsed + c.months_left)
    if not opens <= due <= r.gmib_ends:
        return splat(0.0)
    ratchets = c.gmib_ratchet and c.issue_age + k // 12 < c.gmib_until_age
    base, premium = get(bases, GMIB), get(bases, GMIB_PREMIUM)
    base = _base_when(base, r.gmib_growth, r.gmib_rolls_until, c.gmib_rollup_cap, premium, ratchets, k, due, account)
    certain = p.annuity_certain[c.gmib_certain_years] * p.endowment[_at(c, due)]
    annuity = certain + p.annuity[_at(c, due + 12 * c.gmib_certain_years)]
    return base * (tables.purchase_rates[c.product, int(c.female), c.issue_age + due // 12] * annuity)


@rule
def _withdrawal_benefit(c: Record, r: Record, tables: Tables, bases: Floats, k: int, account: Lanes) -> Lanes:
    p, due = tables.prescribed[0], max(k, r.gmwb_opens)
    if due >= c.months_elapsed + c.months_left:
        return splat(0.0)
    ratchets = c.gmwb_ratchet and c.issue_age + k // 12 < c.gmwb_until_age
    base = _base_when(get(bases, GMWB), r.gmwb_growth, r.gmwb_rolls_until, 0.0, account, ratchets, k, due, account)
    locked = get(bases, GMWB_RATE)
    yearly = base * where(locked > 0.0, locked, offered_rate(c, r, tables, due)) * 12.0
    if c.gmwb_lifetime:
        return yearly * p.annuity[_at(c, due)]
    balance, value = get(bases, GMWB_BALANCE), splat(0.0)
    if ratchets and c.gmwb_ratchet_balance and due > k:
        balance = where(balance > 0.0, maximum(balance, account), 0.0)
    for year in range(r.gmwb_most_years):
        paid = minimum(yearly, balance)
        balance -= paid
        value = fma(paid, p.endowment[_at(c, due + 12 * year)], value)
    return value
