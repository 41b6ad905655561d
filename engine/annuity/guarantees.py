"""The benefit bases of one contract, and how each event moves them.

`c` is the contract's record of TERMS, `r` its record of RATES, and `k` the policy month. `bases` holds one
vector for each slot below.
"""

from typing import Any, TypeAlias

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import Lanes, fma, load, maximum, splat, store, where
from .riders.benefit_base import capped_rollup, earnings_enhancement, reduced, shortfall

Record: TypeAlias = Any

GMDB, GMDB_STEP_UP, GMDB_PREMIUM, GMAB, GMIB, GMIB_PREMIUM, GMWB, GMWB_BALANCE = range(8)
# The prescribed projection's own. GMWB_RATE is monthly, and 0 until withdrawals start.
GMWB_RATE, GMDB_GAPV, GMAB_GAPV, GMIB_GAPV, WITHDRAWAL_GAPV, SURRENDER_RATE, EMPTIED, SLOTS = range(8, 16)


@rule
def get(bases: Floats, slot: int) -> Lanes:
    return load(bases, (slot,))


@rule
def put(bases: Floats, slot: int, value: Lanes) -> None:
    store(bases, (slot,), value)


@rule
def open_bases(c: Record, bases: Floats) -> None:
    put(bases, GMDB, c.gmdb_rollup_base if c.gmdb_two_bases else c.gmdb_base * c.gmdb)
    put(bases, GMDB_STEP_UP, c.gmdb_ratchet_base)
    put(bases, GMDB_PREMIUM, c.premium)
    put(bases, GMAB, c.gmab_base * c.gmab)
    put(bases, GMIB, c.gmib_base * c.gmib)
    put(bases, GMIB_PREMIUM, c.gmib_premium)
    put(bases, GMWB, c.gmwb_base * (c.gmwb and (c.gmwb_lifetime or c.gmwb_balance > 0)))
    put(bases, GMWB_BALANCE, c.gmwb_balance)


@rule
def gmdb_base(c: Record, bases: Floats) -> Lanes:
    base = get(bases, GMDB)
    if c.gmdb_two_bases:
        base = maximum(base, get(bases, GMDB_STEP_UP))
    if c.gmdb_at_least_premium:
        base = maximum(base, get(bases, GMDB_PREMIUM))
    return base


@rule
def death_claim(c: Record, bases: Floats, account: Lanes) -> Lanes:
    """What a death costs beyond the account value."""
    claim = shortfall(gmdb_base(c, bases), account)
    if c.enhancement_share > 0:
        claim += earnings_enhancement(account, get(bases, GMDB_PREMIUM), c.enhancement_share, c.enhancement_cap)
    return claim


@rule
def rider_charges(c: Record, r: Record, bases: Floats) -> Lanes:
    """A rider that has ended has a base of 0."""
    due = splat(0.0)
    if c.gmdb:
        due = gmdb_base(c, bases) * r.gmdb_charge
    if c.gmab:
        due = fma(get(bases, GMAB), r.gmab_charge, due)
    if c.gmib:
        due = fma(get(bases, GMIB), r.gmib_charge, due)
    if c.gmwb:
        due = fma(get(bases, GMWB), r.gmwb_charge, due)
    return due


@rule
def _grow(bases: Floats, slot: int, growth: float, cap: float, premium_slot: int) -> None:
    if cap > 0:
        put(bases, slot, capped_rollup(get(bases, slot), growth, get(bases, premium_slot) * cap))
    else:
        put(bases, slot, get(bases, slot) * growth)


@rule
def roll_up(c: Record, r: Record, bases: Floats, k: int) -> None:
    if k <= r.gmdb_rolls_until:
        _grow(bases, GMDB, r.gmdb_growth, c.gmdb_rollup_cap, GMDB_PREMIUM)
    if k <= r.gmab_rolls_until:
        _grow(bases, GMAB, r.gmab_growth, 0.0, GMAB)
    if k <= r.gmib_rolls_until:
        _grow(bases, GMIB, r.gmib_growth, c.gmib_rollup_cap, GMIB_PREMIUM)
    if k <= r.gmwb_rolls_until:
        if r.prescribed:
            put(bases, GMWB, get(bases, GMWB) * where(get(bases, GMWB_RATE) > 0.0, 1.0, r.gmwb_growth))
        else:
            _grow(bases, GMWB, r.gmwb_growth, 0.0, GMWB)


@rule
def add_premium(c: Record, r: Record, bases: Floats, k: int, premium: float) -> None:
    if c.gmdb:
        for slot in (GMDB, GMDB_STEP_UP, GMDB_PREMIUM):
            put(bases, slot, get(bases, slot) + premium)
    if k <= r.gmab_ends:
        put(bases, GMAB, get(bases, GMAB) + premium)
    if k <= r.gmib_ends:
        for slot in (GMIB, GMIB_PREMIUM):
            put(bases, slot, get(bases, slot) + premium)
    if c.gmwb:
        added = _while_gmwb_lasts(c, bases, splat(premium))
        for slot in (GMWB, GMWB_BALANCE):
            put(bases, slot, get(bases, slot) + added)


@rule
def reduce_bases(c: Record, r: Record, bases: Floats, withdrawal: Lanes, left: Lanes) -> None:
    """For a withdrawal that left the share `left` of the account."""
    if c.gmdb:
        put(bases, GMDB, reduced(get(bases, GMDB), c.gmdb_dollar, withdrawal, left))
        if c.gmdb_two_bases:
            put(bases, GMDB_STEP_UP, reduced(get(bases, GMDB_STEP_UP), c.gmdb_dollar, withdrawal, left))
        if r.gmdb_needs_premium:
            put(bases, GMDB_PREMIUM, reduced(get(bases, GMDB_PREMIUM), c.gmdb_dollar, withdrawal, left))
    if c.gmab:
        put(bases, GMAB, reduced(get(bases, GMAB), c.gmab_dollar, withdrawal, left))
    if c.gmib:
        put(bases, GMIB, reduced(get(bases, GMIB), c.gmib_dollar, withdrawal, left))
        if c.gmib_rollup_cap > 0:
            put(bases, GMIB_PREMIUM, reduced(get(bases, GMIB_PREMIUM), c.gmib_dollar, withdrawal, left))


@rule
def spend_balance(bases: Floats, withdrawal: Lanes) -> None:
    """A fixed-term GMWB ends when its balance is spent."""
    balance = get(bases, GMWB_BALANCE) - withdrawal
    put(bases, GMWB_BALANCE, balance)
    put(bases, GMWB, where(balance > 0.0, get(bases, GMWB), 0.0))


@rule
def _while_gmwb_lasts(c: Record, bases: Floats, amount: Lanes) -> Lanes:
    if c.gmwb_lifetime:
        return amount
    return where(get(bases, GMWB_BALANCE) > 0.0, amount, 0.0)


@rule
def _lift(bases: Floats, slot: int, account: Lanes) -> None:
    put(bases, slot, maximum(get(bases, slot), account))


@rule
def step_up(c: Record, r: Record, bases: Floats, k: int, account: Lanes) -> None:
    """Ratchets and resets, on an anniversary."""
    age = c.issue_age + k // 12 - 1
    if c.gmdb and age < c.gmdb_until_age:
        slot = GMDB_STEP_UP if c.gmdb_two_bases else GMDB
        if c.gmdb_ratchet:
            _lift(bases, slot, account)
        elif k // 12 >= c.gmdb_reset_years and k // 12 % c.gmdb_reset_years == 0:
            put(bases, slot, account)
    if c.gmab_ratchet and k < r.gmab_ends and age < c.gmab_until_age:
        _lift(bases, GMAB, account)
    if c.gmib_ratchet and k <= r.gmib_ends and age < c.gmib_until_age:
        _lift(bases, GMIB, account)
    if c.gmwb_ratchet and age < c.gmwb_until_age:
        level = _while_gmwb_lasts(c, bases, account)
        _lift(bases, GMWB, level)
        if c.gmwb_ratchet_balance:
            _lift(bases, GMWB_BALANCE, level)


@rule
def gmab_falls_due(c: Record, r: Record, k: int, matures: bool) -> bool:
    if k > r.gmab_ends:
        return False
    return bool((matures and c.gmab_at_maturity) or (k % 12 == 0 and k // 12 % c.gmab_term_years == 0))
