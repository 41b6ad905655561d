"""The delta of each contract's guarantees, from what is known at the month's end and nothing later.

Each rider is taken as a few European puts on the account, lognormal at the strategy's volatility and rate, and
weighted by the chance that the contract is still there to claim. This only sets the size of the hedge: whatever it gets
wrong shows up as hedging error in the projection.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..core import lanes
from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import TINY, Lanes, fma, load, maximum, minimum, splat, store
from ..core.ledger import Ledger
from ..core.records import Record, blank
from ..funding.lines import delta_line
from .behaviour import CompanyRates, company_rates, dynamic_lapse_rate, dynamic_multiplier
from .block import Block
from .contract import Contract, State
from .lives import annuity_at_market, death_rate, next_anniversary
from .lognormal import Motion, ends_below, log_ratio, normal, stays_below
from .products import RIDERS
from .riders import gmab, gmdb, gmib, gmwb
from .tables import Tables

SPANS = 4  # puts that stand for claims which are spread over time
LEAST_VOLATILITY = 0.02
# The lapses that matter are those of contracts that will claim, taken as having this guarantee per dollar of account.
CLAIMING_MONEYNESS = 1.5
_GMDB, _GMAB, _GMIB, _GMWB = range(len(RIDERS))


class Outlook(Record, Protocol):
    """What has become of a dollar of today's account by one projection month."""

    stays: float  # after decrements and asset charges
    kept: float  # after withdrawals too
    died: float  # the part that deaths have released
    income_cost: float  # of a GMIB elected then, per dollar of base


class DeltaHedge(NamedTuple):
    """The hedger's formula, working space and positions, for one vector of scenarios."""

    volatility: float
    rate: float
    hedged_shares: Floats
    fund_expenses: Floats
    """These two go by fund."""
    retained: Floats
    """This is the share of claims that is hedged, by product and rider."""
    behaviour: CompanyRates
    outlook: Outlook
    units: Floats
    """This is the delta in units of each fund, by month, fund and lane."""


def open_hedges(block: Block, vectors: int) -> Sequence[DeltaHedge | None]:
    """None stands for no strategy, for which the kernel is compiled without any of this."""
    target, funds = block.delta, block.funds.values()
    if target is None:
        return [None] * vectors
    # The hedge is of the net retained liability, in gross figures too (practice note Q10.5).
    retained = np.column_stack([(rider in target.riders) * block.shares_kept(rider) for rider in RIDERS])
    hedge = DeltaHedge(
        float(target.volatility),
        float(target.rate),
        np.array([sum(fund.mix.get(index, 0.0) for index in set(target.indices)) for fund in funds]),
        block.fund_expenses,
        retained,
        company_rates([block.assumptions[name] for name in block.products]),
        blank(Outlook, block.months + 1),
        np.zeros(0),
    )
    return [hedge._replace(units=lanes.zeros(block.months + 1, len(funds))) for _ in range(vectors)]


def delta_lines(block: Block, hedges: Sequence[DeltaHedge | None], markets: Floats, scenarios: int) -> Ledger:
    """Give the dollars of futures to sell, by index and month end."""
    if block.delta is None:
        return {}
    units = np.array([hedge.units for hedge in hedges if hedge])
    dollars = lanes.from_lanes(units * markets[:, :, : len(block.funds)], scenarios)
    return {
        delta_line(index): np.asarray(
            sum(fund.mix.get(index, 0.0) * dollars[:, place] for place, fund in enumerate(block.funds.values()))
        )
        for index in block.delta.indices
    }


@rule
def post_delta(
    contract: Contract,
    state: State,
    tables: Tables,
    hedge: DeltaHedge,
    t: int,
    lives: Lanes,
    account: Lanes,
    units: Lanes,
) -> None:
    """Add the delta at the end of projection month `t`, when the contract has `units` of each opening holding."""
    end = min(contract.months_left, len(hedge.outlook) - 1)
    if t >= end:
        return
    hedged = asset_charge = variable = 0.0
    for holding in range(contract.first_holding, contract.end_holding):
        fund, amount = tables.held_funds[holding], tables.held_amounts[holding]
        variable += amount
        hedged += amount * hedge.hedged_shares[fund]
        asset_charge += amount * (hedge.fund_expenses[fund] / 12 + contract.monthly_account_charge)
    basket = contract.fixed_basket + variable
    rates = hedge.behaviour[contract.product]
    if t == 0:
        _look_ahead(contract, rates, tables, hedge, end, asset_charge / basket)
    rider_charges = contract.gmdb.monthly_charge + contract.gmab.monthly_charge
    rider_charges = rider_charges + contract.gmib.monthly_charge + contract.gmwb.monthly_charge
    drift = hedge.rate * (1 - hedge.rate / 2) / 12 - asset_charge / basket - rider_charges
    volatility = max(hedge.volatility * hedged / basket, LEAST_VOLATILITY)
    motion = Motion(drift, volatility * volatility / 12)

    account, retained, outlook = maximum(account, 1e-6), hedge.retained[contract.product], hedge.outlook
    delta = splat(0.0)
    if contract.gmdb.elected and retained[_GMDB] > 0:
        delta += _death_benefit(contract, state, outlook, motion, account, t, end) * retained[_GMDB]
    if contract.gmab.elected and retained[_GMAB] > 0:
        delta += _accumulation_benefit(contract, state, outlook, motion, account, t, end) * retained[_GMAB]
    if contract.gmib.elected and retained[_GMIB] > 0:
        delta += _income_benefit(contract, state, rates, outlook, motion, account, t, end) * retained[_GMIB]
    if contract.gmwb.elected and retained[_GMWB] > 0:
        delta += _withdrawal_benefit(contract, state, rates, outlook, motion, account, t, end) * retained[_GMWB]
    delta = delta * lives * units
    for holding in range(contract.first_holding, contract.end_holding):
        place = (t, tables.held_funds[holding])
        store(hedge.units, place, fma(delta, tables.held_amounts[holding], load(hedge.units, place)))


@rule
def _look_ahead(
    contract: Contract, rates: CompanyRates, tables: Tables, hedge: DeltaHedge, end: int, asset_charge: float
) -> None:
    multiplier = dynamic_multiplier(rates, CLAIMING_MONEYNESS) if rates.lapses_are_dynamic else 1.0
    stays = kept = 1.0
    died = 0.0
    for t in range(end + 1):
        month = contract.months_elapsed + t
        if t:
            death = death_rate(tables.mortality, contract.life, month)
            left = (1 - death) * (1 - dynamic_lapse_rate(rates, month, multiplier)) * (1 - asset_charge)
            withdrawal = rates.monthly_withdrawal_rate
            if contract.gmwb.elected:
                withdrawal = contract.gmwb.rate / 12 * rates.utilization * (month >= contract.gmwb.starts)
            died += kept * death
            stays = max(stays * left, TINY)
            kept = max(kept * left * (1 - withdrawal), TINY)
        ahead = hedge.outlook[t]
        ahead.stays, ahead.kept, ahead.died = stays, kept, died
        if t and month % 12 == 0 and gmib.falls_due(contract.gmib, month):
            v, level = 1 / (1 + hedge.rate), tables.annuity_discounts[0, 0]
            price = annuity_at_market(
                tables.annuitant_survival, contract.life, month, contract.gmib.certain_years, v, level
            )
            ahead.income_cost = gmib.income(contract.gmib, contract.life, tables.purchase_rates, price, month)


@rule
def _death_benefit(
    contract: Contract, state: State, outlook: Outlook, motion: Motion, account: Lanes, t: int, end: int
) -> Lanes:
    terms, now = contract.gmdb, contract.months_elapsed + t
    moneyness = later = log_ratio(gmdb.benefit(terms, state.gmdb), account)
    rolls = now < terms.rolls_until
    ratchets = gmdb.ratchets(terms, next_anniversary(now)) and not rolls
    delta = splat(0.0)
    for span in range(SPANS):
        first, last = t + (end - t) * span // SPANS, t + (end - t) * (span + 1) // SPANS
        months = (first + last + 1) / 2 - t
        if rolls:
            later = log_ratio(gmdb.base_at(terms, state.gmdb, now, now + int(months)), account)
        chance = ends_below(moneyness, later, months, motion, ratchets)
        delta = fma(chance, outlook[last].died - outlook[first].died, delta)
    return delta * (1 / outlook[t].kept)


@rule
def _accumulation_benefit(
    contract: Contract, state: State, outlook: Outlook, motion: Motion, account: Lanes, t: int, end: int
) -> Lanes:
    terms, now = contract.gmab, contract.months_elapsed + t
    months = gmab.next_due(terms, now) - now
    if t + months > end:
        return splat(0.0)
    ratchets = gmab.ratchets(terms, next_anniversary(now)) and months > 12
    later = log_ratio(gmab.base_at(terms, state.gmab, now, now + months, 0.0), account)
    chance = ends_below(log_ratio(state.gmab.benefit_base, account), later, months, motion, ratchets)
    return chance * (outlook[t + months].kept / outlook[t].kept)


@rule
def _income_benefit(
    contract: Contract,
    state: State,
    rates: CompanyRates,
    outlook: Outlook,
    motion: Motion,
    account: Lanes,
    t: int,
    end: int,
) -> Lanes:
    """Take a put for each anniversary on which the income may be elected, at the mean of the election rates."""
    terms, now = contract.gmib, contract.months_elapsed + t
    first = gmib.next_due(terms, now + 1)
    usual = rates.election_rates.sum() / rates.election_bands
    waiting = 1 / outlook[t].kept
    delta = splat(0.0)
    for due in range(next_anniversary(first - 1), min(now + end - t, terms.ends) + 1, 12):
        ahead = outlook[t + due - now]
        rate = rates.last_chance_election if due == gmib.last_chance(terms) else usual
        moneyness = log_ratio(gmib.base_at(terms, state.gmib, now, due, 0.0) * ahead.income_cost, account)
        delta = fma(ends_below(moneyness, moneyness, due - now, motion, False), waiting * rate * ahead.kept, delta)
        waiting *= 1 - usual
    return delta


@rule
def _withdrawal_benefit(
    contract: Contract,
    state: State,
    rates: CompanyRates,
    outlook: Outlook,
    motion: Motion,
    account: Lanes,
    t: int,
    end: int,
) -> Lanes:
    """A dollar more in the account saves a dollar of claims when the account runs out, if the contract lasts till then.

    The account has run out by a date if the withdrawals up to it, discounted at the funds' return, exceed it.
    """
    terms, elapsed, rate = contract.gmwb, contract.months_elapsed, contract.gmwb.rate / 12
    start = gmwb.next_due(terms, elapsed + t) - elapsed
    if not terms.lifetime:
        paying_from = start if terms.ratchet_balance else gmwb.next_due(terms, elapsed) - elapsed
        end = int(min(end, paying_from + terms.opening_balance / max(terms.opening_base * rate, 1e-6) + 1))
    delta = splat(0.0)
    if start >= end:
        return delta
    base = gmwb.base_at(terms, state.gmwb, elapsed + t, elapsed + start, 0.0)
    for span in range(SPANS + 1):  # the last is for those who outlast the guarantee or the projection
        first, last = start + (end - start) * span // SPANS, min(start + (end - start) * (span + 1) // SPANS, end)
        paying = (first + last) / 2 - start + 0.5
        owed = base * (rate * rates.utilization * paying)
        if not terms.lifetime:
            owed = minimum(owed, state.gmwb.balance)
        # The mean and variance of the logarithm of an average, to second order.
        discount = motion.drift * (start - t + paying / 2) - (motion.drift * paying) ** 2 / 24
        spread = math.sqrt(motion.variance * (start - t + paying / 3))
        chance = normal((log_ratio(owed, account) - discount) * (1 / spread) - spread / 2)
        delta = fma(chance, outlook[first].stays - (outlook[last].stays if span < SPANS else 0.0), delta)
    if gmwb.ratchets(terms, next_anniversary(elapsed + t)):
        # Leave out the paths that lift the base. Withdrawals count double, as they weigh more on a falling account.
        falling = Motion(motion.drift - 2 * rate, motion.variance)
        delta *= stays_below(log_ratio(state.gmwb.benefit_base, account), falling)
    return delta * (1 / outlook[t].stays)
