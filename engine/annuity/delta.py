"""The delta of each contract's guarantees, from what is known at the month's end and nothing later.

Each rider is taken as a few European puts on the account, lognormal at the strategy's volatility and rate, and
weighted by the chance that the contract is still there to claim. This only sets the size of the hedge: whatever it gets
wrong shows up as hedging error in the projection.
"""

import math
from typing import NamedTuple

import numpy as np

from ..bases.vm21.gapv import grown
from ..core import lanes
from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import Lanes, fma, load, maximum, minimum, splat, store
from ..core.ledger import Ledger
from .block import Block
from .guarantees import GMAB, GMDB, GMDB_PREMIUM, GMIB, GMIB_PREMIUM, GMWB, GMWB_BALANCE, Record, get, gmdb_base
from .posting import ON_GMAB, ON_GMDB, ON_GMIB, ON_GMWB
from .products import RIDERS
from .riders.benefit_base import TINY
from .tables import LAST_AGE, Tables

SPANS = 4  # puts that stand for claims which are spread over time
LEAST_VOLATILITY = 0.02
# The lapses that matter are those of contracts that will claim, taken as having this guarantee per dollar of account.
CLAIMING_MONEYNESS = 1.5

# Rows of `outlook`, by month: what is left of a dollar of today's account after decrements and asset charges; the same
# after withdrawals too; the part of that which deaths have released; and the cost of a GMIB per dollar of base.
STAYS, KEPT, DIED, INCOME_COST, OUTLOOK_ROWS = range(5)


class Desk(NamedTuple):
    """The hedger's formula, working space and positions, for one vector of scenarios."""

    volatility: float
    rate: float
    hedged_shares: Floats
    expenses: Floats
    """Both by fund."""
    retained: Floats
    """Product × rider: the share of claims that is hedged."""
    outlook: Floats
    units: Floats
    """Month × fund × lanes: the delta, in units of the fund."""


class Motion(NamedTuple):
    """Of the logarithm of a contract's account, in a month."""

    drift: float
    variance: float


def open_desks(block: Block, vectors: int) -> list[Desk] | list[None]:
    """None stands for no strategy, for which the kernel is compiled without any of this."""
    target, funds = block.delta, block.funds.values()
    if target is None:
        return [None] * vectors
    hedged_shares = np.array([sum(fund.mix.get(index, 0.0) for index in set(target.indices)) for fund in funds])
    expenses = np.array([fund.expense for fund in funds], dtype=np.float64)
    retained = [
        [(rider in target.riders) * _retained(block, name, rider) for rider in RIDERS] for name in block.products
    ]
    formula = (float(target.volatility), float(target.rate), hedged_shares, expenses, np.array(retained))
    outlook = np.zeros((OUTLOOK_ROWS, block.months + 1))
    return [Desk(*formula, outlook, lanes.zeros(block.months + 1, len(funds))) for _ in range(vectors)]


def delta_lines(block: Block, desks: list[Desk] | list[None], markets: Floats, scenarios: int) -> Ledger:
    """By index and month end: the dollars of futures to sell."""
    if block.delta is None:
        return {}
    units = np.array([desk.units for desk in desks if desk])
    dollars = lanes.from_lanes(units * markets[:, :, : len(block.funds)], scenarios)
    return {
        delta_line(index): np.asarray(
            sum(fund.mix.get(index, 0.0) * dollars[:, place] for place, fund in enumerate(block.funds.values()))
        )
        for index in block.delta.indices
    }


def delta_line(index: str) -> str:
    return f"delta:{index}"


def _retained(block: Block, product: str, rider: str) -> float:
    """The hedge is of the net retained liability, in gross figures too (practice note Q10.5)."""
    covers = [cover for cover in block.covers.values() if cover.covers(product)]
    reinsured = sum((cover.share for cover in covers if rider in (cover.riders or RIDERS)), 0.0)
    return reinsured if any(cover.direction == "assumed" for cover in covers) else max(1 - reinsured, 0.0)


@rule
def post_delta(
    c: Record, r: Record, tables: Tables, desk: Desk, bases: Floats, t: int, lives: Lanes, account: Lanes, units: Lanes
) -> None:
    """At the end of month `t`, from 0. The contract has `units` of each opening holding."""
    end = min(c.months_left, desk.outlook.shape[1] - 1)
    if t >= end:
        return
    hedged = asset_charge = 0.0
    for holding in range(r.first_holding, r.end_holding):
        fund, amount = tables.held_funds[holding], tables.held_amounts[holding]
        hedged += amount * desk.hedged_shares[fund]
        asset_charge += amount * (desk.expenses[fund] / 12 + r.account_charge)
    opening = r.fixed_basket + tables.held_amounts[r.first_holding : r.end_holding].sum()
    if t == 0:
        _look_ahead(c, r, tables, desk, end, asset_charge / opening)
    rider_charges = r.gmdb_charge + r.gmab_charge + r.gmib_charge + r.gmwb_charge
    drift = desk.rate * (1 - desk.rate / 2) / 12 - asset_charge / opening - rider_charges
    volatility = max(desk.volatility * hedged / opening, LEAST_VOLATILITY)
    motion = Motion(drift, volatility * volatility / 12)

    account, retained, k = maximum(account, 1e-6), desk.retained[c.product], c.months_elapsed + t
    delta = splat(0.0)
    if c.gmdb and retained[ON_GMDB] > 0:
        delta += _gmdb(c, r, desk.outlook, motion, bases, account, t, end) * retained[ON_GMDB]
    if k < r.gmab_ends and retained[ON_GMAB] > 0:
        delta += _gmab(c, r, desk.outlook, motion, get(bases, GMAB), account, t, end) * retained[ON_GMAB]
    if k < r.gmib_ends and retained[ON_GMIB] > 0:
        delta += _gmib(c, r, tables, desk.outlook, motion, bases, account, t, end) * retained[ON_GMIB]
    if c.gmwb and retained[ON_GMWB] > 0:
        delta += _gmwb(c, r, desk.outlook, motion, bases, account, t, end) * retained[ON_GMWB]
    delta = delta * lives * units
    for holding in range(r.first_holding, r.end_holding):
        place = (t, tables.held_funds[holding])
        store(desk.units, place, fma(delta, tables.held_amounts[holding], load(desk.units, place)))


@rule
def _look_ahead(c: Record, r: Record, tables: Tables, desk: Desk, end: int, asset_charge: float) -> None:
    multiplier = 1.0
    if r.dynamic_lapse:
        multiplier = min(max(1 - r.lapse_slope * (CLAIMING_MONEYNESS - r.lapse_threshold), r.lapse_floor), r.lapse_cap)
    stays = kept = 1.0
    died = 0.0
    for t in range(end + 1):
        k = c.months_elapsed + t
        if t:
            death = tables.mortality[r.mortality_row + (k - 1) // 12]
            lapse = min(tables.lapse_rates[c.product, (k - 1) // 12] * multiplier, 1.0)
            left = (1 - death) * (1 - lapse) * (1 - asset_charge)
            withdrawal = r.gmwb_rate * r.gmwb_utilization if k >= r.gmwb_starts else r.withdrawal_rate
            died += kept * death
            stays, kept = max(stays * left, TINY), max(kept * left * (1 - withdrawal), TINY)
        desk.outlook[STAYS, t], desk.outlook[KEPT, t], desk.outlook[DIED, t] = stays, kept, died
        if t and k % 12 == 0 and 12 * c.gmib_waiting_years <= k <= r.gmib_ends:
            desk.outlook[INCOME_COST, t] = _income_cost(c, r, tables, k // 12, 1 / (1 + desk.rate))


@rule
def _income_cost(c: Record, r: Record, tables: Tables, duration: int, v: float) -> float:
    age = c.issue_age + duration
    annuity, discount, alive = 0.0, 1.0, 1.0
    for year in range(max(LAST_AGE - age + 1, c.gmib_certain_years)):
        annuity += discount * (1.0 if year < c.gmib_certain_years else alive)
        discount *= v
        alive *= tables.annuitant_survival[r.annuitant_row + duration + year] if age + year < LAST_AGE else 0.0
    return float(annuity * tables.purchase_rates[c.product, int(c.female), age])


@rule
def _gmdb(
    c: Record, r: Record, outlook: Floats, motion: Motion, bases: Floats, account: Lanes, t: int, end: int
) -> Lanes:
    k, delta = c.months_elapsed + t, splat(0.0)
    moneyness = later = _log_ratio(gmdb_base(c, bases), account)
    ratchets = c.gmdb_ratchet and c.issue_age + k // 12 < c.gmdb_until_age and k >= r.gmdb_rolls_until
    for span in range(SPANS):
        first, last = t + (end - t) * span // SPANS, t + (end - t) * (span + 1) // SPANS
        months = (first + last + 1) / 2 - t
        if k < r.gmdb_rolls_until:
            rolling = min(int(months), r.gmdb_rolls_until - k)
            base = grown(get(bases, GMDB), r.gmdb_growth, rolling, c.gmdb_rollup_cap, get(bases, GMDB_PREMIUM))
            later = _log_ratio(maximum(base, gmdb_base(c, bases)), account)
        chance = _ends_below(moneyness, later, months, motion, ratchets)
        delta = fma(chance, outlook[DIED, last] - outlook[DIED, first], delta)
    return delta * (1 / outlook[KEPT, t])


@rule
def _gmab(
    c: Record, r: Record, outlook: Floats, motion: Motion, base: Lanes, account: Lanes, t: int, end: int
) -> Lanes:
    k = c.months_elapsed + t
    months = 12 * c.gmab_term_years - k % (12 * c.gmab_term_years)
    if c.gmab_at_maturity:
        months = min(months, c.months_left - t)
    if t + months > end:
        return splat(0.0)
    ratchets = c.gmab_ratchet and c.issue_age + k // 12 < c.gmab_until_age and months > 12
    later = grown(base, r.gmab_growth, min(months, r.gmab_rolls_until - k), 0.0, base)
    chance = _ends_below(_log_ratio(base, account), _log_ratio(later, account), months, motion, ratchets)
    return chance * (outlook[KEPT, t + months] / outlook[KEPT, t])


@rule
def _gmib(
    c: Record,
    r: Record,
    tables: Tables,
    outlook: Floats,
    motion: Motion,
    bases: Floats,
    account: Lanes,
    t: int,
    end: int,
) -> Lanes:
    """A put for each anniversary on which the income may be elected, at the mean of the election rates."""
    k, delta = c.months_elapsed + t, splat(0.0)
    usual = tables.election_bands[r.first_band : r.end_band, 1].sum() / (r.end_band - r.first_band)
    waiting = 1 / outlook[KEPT, t]
    first = max(12 - k % 12, 12 * c.gmib_waiting_years - k)
    for months in range(first, min(end - t, r.gmib_ends - k) + 1, 12):
        rate = r.gmib_last_chance if k + months == r.gmib_ends or t + months == c.months_left else usual
        rolling = min(months, r.gmib_rolls_until - k)
        base = grown(get(bases, GMIB), r.gmib_growth, rolling, c.gmib_rollup_cap, get(bases, GMIB_PREMIUM))
        moneyness = _log_ratio(base * outlook[INCOME_COST, t + months], account)
        chance = _ends_below(moneyness, moneyness, months, motion, False)
        delta = fma(chance, waiting * rate * outlook[KEPT, t + months], delta)
        waiting *= 1 - usual
    return delta


@rule
def _gmwb(
    c: Record, r: Record, outlook: Floats, motion: Motion, bases: Floats, account: Lanes, t: int, end: int
) -> Lanes:
    """A dollar more in the account saves a dollar of claims when the account runs out, if the contract lasts till then.

    The account has run out by a date if the withdrawals up to it, discounted at the funds' return, exceed it.
    """
    starts = max(r.gmwb_starts - 1 - c.months_elapsed, 0)
    if not c.gmwb_lifetime:
        term = c.gmwb_balance / max(c.gmwb_base * r.gmwb_rate, 1e-6)
        end = int(min(end, (max(t, starts) if c.gmwb_ratchet_balance else starts) + term + 1))
    starts, delta = max(starts, t), splat(0.0)
    if starts >= end:
        return delta
    base = grown(get(bases, GMWB), r.gmwb_growth, min(starts, r.gmwb_rolls_until - c.months_elapsed) - t, 0.0, account)
    for span in range(SPANS + 1):  # the last is for those who outlast the guarantee or the projection
        first, last = starts + (end - starts) * span // SPANS, min(starts + (end - starts) * (span + 1) // SPANS, end)
        paying = (first + last) / 2 - starts + 0.5
        owed = base * (r.gmwb_rate * r.gmwb_utilization * paying)
        if not c.gmwb_lifetime:
            owed = minimum(owed, get(bases, GMWB_BALANCE))
        # The mean and variance of the logarithm of an average, to second order.
        discount = motion.drift * (starts - t + paying / 2) - (motion.drift * paying) ** 2 / 24
        spread = math.sqrt(motion.variance * (starts - t + paying / 3))
        chance = _normal((_log_ratio(owed, account) - discount) * (1 / spread) - spread / 2)
        delta = fma(chance, outlook[STAYS, first] - (outlook[STAYS, last] if span < SPANS else 0.0), delta)
    if c.gmwb_ratchet and c.issue_age + (c.months_elapsed + t) // 12 < c.gmwb_until_age:
        # Leave out the paths that lift the base. Withdrawals count double, as they weigh more on a falling account.
        falling = Motion(motion.drift - 2 * r.gmwb_rate, motion.variance)
        delta *= 1.0 - minimum(_reflection(_barrier(_log_ratio(get(bases, GMWB), account), motion), falling), 1.0)
    return delta * (1 / outlook[STAYS, t])


@rule
def _ends_below(moneyness: Lanes, later: Lanes, months: float, motion: Motion, ratchets: bool) -> Lanes:
    """N(-d1) of Black-Scholes. A path that first lifts a ratchet has lost its tie to today's base, and is left out."""
    spread = math.sqrt(motion.variance * months)
    if not ratchets:
        return _normal((later - motion.drift * months) * (1 / spread) - spread / 2)
    barrier = _barrier(moneyness, motion)
    distance = (barrier + (later - moneyness) - (motion.drift * months + _ratchet_shift(motion))) * (
        1 / spread
    ) - spread / 2
    reflected = _reflection(barrier, motion) * _normal(distance - barrier * (2 / spread))
    # A lifted base moves with the account, so its claims rise with the account, as those of a lookback put do.
    return _normal(distance) - reflected * (1.0 + (0.42 + 0.8 * reflected) * spread)


@rule
def _barrier(moneyness: Lanes, motion: Motion) -> Lanes:
    return maximum(moneyness + _ratchet_shift(motion), 0.0)


@rule
def _ratchet_shift(motion: Motion) -> float:
    """How far a yearly ratchet lags a continuous one (Broadie, Glasserman and Kou, 1997)."""
    return 0.5826 * math.sqrt(12 * motion.variance)


@rule
def _reflection(barrier: Lanes, motion: Motion) -> Lanes:
    """The reflection principle's weight. If under 1, the chance of reaching `barrier`."""
    quarter = minimum(maximum(barrier * ((2 * motion.drift / motion.variance + 1) / 4), -1.0), 1.0)
    root = fma(quarter, fma(quarter, 0.5, 1.0), 1.0)  # exp, to second order
    return (root * root) * (root * root)


@rule
def _log_ratio(above: Lanes, below: Lanes) -> Lanes:
    """A Padé form of log(above / below): within 0.5% from a fifth to five, and never beyond ±3.7."""
    gap, total = above - below, above + below
    gap_squared, total_squared = gap * gap, total * total
    return gap * (total_squared * 30.0 - gap_squared * 8.0) / (total * (total_squared * 15.0 - gap_squared * 9.0))


@rule
def _normal(x: Lanes) -> Lanes:
    """The normal distribution function within 0.01, as a polynomial that rises from exactly 0 to exactly 1."""
    u = minimum(maximum(x * 0.315, -1.0), 1.0)
    square = u * u
    series = fma(fma(fma(fma(square, 35.0, -180.0), square, 378.0), square, -420.0), square, 315.0)
    return fma(series, u * (1 / 256), 0.5)
