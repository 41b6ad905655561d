"""What contract holders do in VM-21's prescribed projection (Section 6.C).

The rates of a policy year are set as it starts, or on the valuation date, from the GAPVs of that day.
"""

from ...annuity.guarantees import (
    EMPTIED,
    GMAB_GAPV,
    GMDB_GAPV,
    GMIB,
    GMIB_GAPV,
    GMWB,
    GMWB_RATE,
    SLOTS,
    WITHDRAWAL_GAPV,
    Record,
    get,
    put,
)
from ...annuity.tables import BANDS, Tables
from ...core.arrays import Floats
from ...core.compiled import rule
from ...core.lanes import WIDTH, Lanes, Mask, maximum, minimum, splat, where
from .gapv import offered_rate, value_guarantees

IN_CHARGE_PERIOD, FIRST_YEAR_AFTER, LATER = range(3)
TRADITIONAL_FIRST, TRADITIONAL_LATER, HYBRID_A, HYBRID_B = range(4)


@rule
def open_prescribed(c: Record, r: Record, tables: Tables, bases: Floats, account: Lanes) -> None:
    for slot in range(GMWB_RATE, SLOTS):
        put(bases, slot, 0.0)
    if r.gmwb_starts <= c.months_elapsed:
        put(bases, GMWB_RATE, r.gmwb_rate)
    value_guarantees(c, r, tables, bases, c.months_elapsed, account)


@rule
def is_hybrid(r: Record, k: int) -> bool:
    return bool(r.hybrid_rate > 0 and k <= r.gmib_ends)


@rule
def share_withdrawn(c: Record, r: Record, p: Record, k: int) -> float:
    """Of the account value in a month, when no guarantee sets the amount (6.C.4.a to e, and k)."""
    duration = (k - 1) // 12
    if r.simple_403b:
        rate = p.withdrawals_403b[c.issue_age + duration]
    elif k <= r.gmib_ends:
        rate = p.withdrawal_gmib_growth if c.gmib_rollup > 0 else p.withdrawal_gmib
    elif k <= r.gmab_ends:
        rate = p.withdrawal_gmab
    else:
        rate = p.withdrawal_gmdb_growth if c.gmdb and c.gmdb_rollup > 0 else p.withdrawal_other
    return float(min(rate, c.free_withdrawal) if duration < r.charge_years else rate) / 12


@rule
def stated_withdrawal(r: Record, tables: Tables, bases: Floats, k: int) -> Lanes:
    """An automatic programme's, or a hybrid GMIB's (6.C.4)."""
    if not is_hybrid(r, k):
        return splat(r.automatic_withdrawal)
    most = get(bases, GMIB) * r.hybrid_rate
    if r.automatic_withdrawal > 0:
        return minimum(most, r.automatic_withdrawal)
    return most * (tables.prescribed[0].utilization_lifetime if k >= r.gmwb_starts else 0.0)


@rule
def start_gmwb(c: Record, r: Record, tables: Tables, bases: Floats, k: int, account: Lanes) -> bool:
    """Fixes the rate when the cohort starts, or sooner if the account is empty (6.C.4.f). False while none has."""
    if r.gmwb_opens < k <= r.gmwb_starts:
        offered, locked = offered_rate(c, r, tables, k - 1), get(bases, GMWB_RATE)
        waiting = offered if k == r.gmwb_starts else 0.0
        put(bases, GMWB_RATE, where(locked > 0.0, locked, where(account > 0.0, waiting, offered)))
    return k >= r.gmwb_starts or _anywhere(bases, GMWB_RATE)


@rule
def _must_annuitize(bases: Floats, account: Lanes) -> Mask:
    """6.C.7.e. A GMWB in force goes on paying instead."""
    return (account <= 0.0) & (get(bases, GMIB) > 0.0) & (get(bases, GMWB) <= 0.0)


@rule
def finds_empty_accounts(bases: Floats, lives: Lanes, account: Lanes) -> bool:
    """Puts in EMPTIED those who must annuitize at once."""
    put(bases, EMPTIED, where(_must_annuitize(bases, account), lives, 0.0))
    return _anywhere(bases, EMPTIED)


@rule
def _anywhere(bases: Floats, slot: int) -> bool:
    found = False
    for lane in range(WIDTH):
        found |= bases[slot, lane] > 0
    return found


@rule
def surrender_rate(c: Record, r: Record, p: Record, bases: Floats, k: int, account: Lanes) -> Lanes:
    """Monthly, for the policy year of month `k` (6.C.6). Rates fall with ITM, so the greatest gives the lowest."""
    duration = (k - 1) // 12
    if duration == r.year_after_gmab:
        return splat(p.surrender_after_gmab)
    gapv = maximum(get(bases, GMDB_GAPV) * p.itm_gmdb, get(bases, GMAB_GAPV) * p.itm_gmab)
    if c.gmwb or k <= r.gmib_ends:
        gapv = maximum(gapv, get(bases, WITHDRAWAL_GAPV))
    if k <= r.gmib_ends:
        gapv = maximum(gapv, get(bases, GMIB_GAPV))
    period = LATER
    if duration < (r.charge_years or p.early_years):
        period = IN_CHARGE_PERIOD
    elif duration == r.charge_years:
        period = FIRST_YEAR_AFTER

    rate = _by_band(p.itm_bands, p.surrenders[period], gapv, account)
    if c.gmwb or is_hybrid(r, k):
        lower = _by_band(p.itm_bands, p.surrenders_withdrawing[period], gapv, account)
        if k >= r.gmwb_starts:
            rate = where(get(bases, GMWB if c.gmwb else GMIB) > 0.0, lower, rate)
    if r.simple_403b:
        rate = minimum(rate, p.surrenders_403b[period if r.charge_years else LATER, c.issue_age + duration])
    return rate


@rule
def annuitization_rate(c: Record, r: Record, p: Record, bases: Floats, k: int, account: Lanes) -> Lanes:
    """On an anniversary when the GMIB can be exercised (6.C.7)."""
    gapv, withdrawal = get(bases, GMIB_GAPV), get(bases, WITHDRAWAL_GAPV)
    other = maximum(get(bases, GMDB_GAPV), get(bases, GMAB_GAPV))
    last = min(r.gmib_ends, c.months_elapsed + c.months_left)
    if r.hybrid_rate > 0:
        table = HYBRID_B if k > last - 12 * p.hybrid_last_years else HYBRID_A
    else:
        table = TRADITIONAL_FIRST if k <= 12 * max(c.gmib_waiting_years, 1) else TRADITIONAL_LATER
        other = maximum(other, withdrawal)
    rate = _by_band(p.annuitization_bands, p.annuitizations[table], gapv, account)
    if table == HYBRID_A:
        rate = where(gapv >= withdrawal, rate, where(gapv > account, p.hybrid_prefers_withdrawals, 0.0))
    rate = where(other > gapv, minimum(rate * p.outweighed_share, p.outweighed_cap), rate)
    return where(account > 0.0, rate, where(_must_annuitize(bases, account), 1.0, 0.0))


@rule
def _by_band(edges: Floats, rates: Floats, value: Lanes, account: Lanes) -> Lanes:
    rate = splat(rates[0])
    for band in range(1, BANDS):
        rate = where(value >= account * edges[band - 1], rates[band], rate)
    return rate
