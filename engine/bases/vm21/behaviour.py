"""What contract holders do in VM-21's prescribed projection (Section 6.C).

The rates of a policy year are set as it starts, or on the valuation date, from the GAPVs of that day.
"""

from typing import Annotated, NamedTuple, Protocol, TypeAlias

from ...annuity.contract import Contract, State, Terms, state_in
from ...annuity.guarantees import has_sure_living_benefit
from ...annuity.lines import Row
from ...annuity.lives import AGES, Commutation, age_after, age_in
from ...annuity.month import annuitize, income_value, project_contract
from ...annuity.posting import Postings, ScenarioVector, collect, post
from ...annuity.riders import gmab, gmib, gmwb
from ...annuity.tables import Tables
from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import kernel, rule, with_rules
from ...core.lanes import Lanes, Mask, anywhere, maximum, minimum, splat, where
from ...core.records import Integer, Real, Record, Truth, record_at
from ...core.state import state_reader
from . import gapv

BANDS = 8  # of moneyness, in each prescribed table
IN_CHARGE_PERIOD, FIRST_YEAR_AFTER, LATER = range(3)
TRADITIONAL_FIRST, TRADITIONAL_LATER, HYBRID_A, HYBRID_B = range(4)


class PrescribedRates(Record, Protocol):
    """An edition's Section 6.C as the kernel reads it. Surrender rates are monthly, and the others annual."""

    gapv_table: Commutation
    withdrawal_gmib_growth: float
    withdrawal_gmib: float
    withdrawal_gmab: float
    withdrawal_gmdb_growth: float
    withdrawal_other: float
    withdrawals_403b: Annotated[Floats, AGES]
    deposits_403b: Annotated[Floats, AGES]
    utilization_lifetime: float
    utilization_non_lifetime: float
    itm_gmdb: float
    itm_gmab: float
    itm_bands: Annotated[Floats, BANDS - 1]
    early_years: int
    surrenders: Annotated[Floats, (3, BANDS)]
    surrenders_withdrawing: Annotated[Floats, (3, BANDS)]
    surrenders_403b: Annotated[Floats, (3, AGES)]
    surrender_after_gmab: float
    annuitization_bands: Annotated[Floats, BANDS - 1]
    annuitizations: Annotated[Floats, (4, BANDS)]
    hybrid_last_years: int
    hybrid_prefers_withdrawals: float
    outweighed_share: float
    outweighed_cap: float


class HolderRecord(Record, Protocol[Real, Integer, Truth]):
    """How Section 6.C classes one contract, or one cohort of it."""

    simple_403b: Truth
    hybrid_rate: Real  # the yearly dollar-for-dollar maximum of a hybrid GMIB; otherwise 0
    first_withdrawal: Integer  # the policy month, under a GMWB or a hybrid GMIB
    charge_years: Integer
    year_after_gmab: Integer  # in completed years, unless a GMIB outlasts the GMAB


Holder: TypeAlias = HolderRecord[float, int, bool]
Holders: TypeAlias = HolderRecord[Floats, Ints, Bools]


class YearState(Protocol):
    """What was settled for the policy year."""

    gmdb_gapv: Lanes
    gmab_gapv: Lanes
    gmib_gapv: Lanes
    withdrawal_gapv: Lanes
    surrender_rate: Lanes


_year_in = state_reader(YearState)


@with_rules
class PrescribedBehaviour(NamedTuple):
    rates: PrescribedRates
    holder: Holder
    year: YearState

    def review_guarantees(self, contract: Contract, state: State, tables: Tables, month: int, account: Lanes) -> None:
        year, table = self.year, self.rates.gapv_table
        year.gmdb_gapv = year.gmab_gapv = year.gmib_gapv = year.withdrawal_gapv = 0.0
        if contract.gmdb.elected:
            year.gmdb_gapv = gapv.death_benefit(contract, state, table, month, account)
        if contract.gmab.elected:
            year.gmab_gapv = gapv.accumulation_benefit(contract, state, table, month, account)
        if contract.gmib.elected:
            year.gmib_gapv = gapv.income_benefit(contract, state, tables, table, month, account)
        start = gmwb.earliest_start(contract.gmwb, month)
        if contract.gmwb.elected and start < contract.gmwb.matures:
            year.withdrawal_gapv = gapv.withdrawal_benefit(contract, state, tables, table, month, start, account)
        elif self.holder.hybrid_rate > 0:
            rate = self.holder.hybrid_rate
            year.withdrawal_gapv = gapv.hybrid_withdrawals(contract, state, table, rate, month, month, account)

    def start_year(self, contract: Contract, state: State, month: int, account: Lanes) -> None:
        self.year.surrender_rate = _surrender_rate(self, contract, state, month, account)

    def premium_paid(self, contract: Contract, month: int) -> float:
        """Only a simple 403(b) has deposits, each year's a share of the year before (6.C.8)."""
        if not self.holder.simple_403b or month > contract.premiums_until:
            return 0.0
        premium = contract.monthly_premium
        for anniversary in range(12 * max((contract.months_elapsed + 11) // 12, 1), month, 12):
            premium *= self.rates.deposits_403b[age_after(contract.life, anniversary)]
        return premium

    def draws_gmwb(self, contract: Contract, state: State, tables: Tables, month: int, account: Lanes) -> bool:
        """Withdrawals start with the cohort, or sooner if the account is empty (6.C.4.f)."""
        if gmwb.start_on_schedule(contract.gmwb, state.gmwb, month):
            return True
        return gmwb.start_when_empty(contract.gmwb, state.gmwb, contract.life, tables.withdrawal_rates, month, account)

    def gmwb_utilization(self, contract: Contract) -> float:
        return self.rates.utilization_lifetime if contract.gmwb.lifetime else self.rates.utilization_non_lifetime

    def withdraws_an_amount(self, contract: Contract, month: int) -> bool:
        return contract.monthly_automatic_withdrawal > 0 or _is_hybrid(self.holder, contract, month)

    def amount_withdrawn(self, contract: Contract, state: State, month: int) -> Lanes:
        """This is an automatic programme's amount, or a hybrid GMIB's (6.C.4)."""
        automatic = contract.monthly_automatic_withdrawal
        if not _is_hybrid(self.holder, contract, month):
            return automatic
        most = state.gmib.benefit_base * (self.holder.hybrid_rate / 12)
        if automatic > 0:
            return minimum(most, automatic)
        return most * (self.rates.utilization_lifetime if month >= self.holder.first_withdrawal else 0.0)

    def share_withdrawn(self, contract: Contract, month: int) -> float:
        """This follows 6.C.4.a to e, and k."""
        rates = self.rates
        if self.holder.simple_403b:
            rate = rates.withdrawals_403b[age_in(contract.life, month)]
        elif gmib.in_force(contract.gmib, month):
            rate = rates.withdrawal_gmib_growth if contract.gmib.rollup > 0 else rates.withdrawal_gmib
        elif gmab.in_force(contract.gmab, month):
            rate = rates.withdrawal_gmab
        else:
            rate = rates.withdrawal_gmdb_growth if contract.gmdb.rollup > 0 else rates.withdrawal_other
        return float(min(rate, contract.free_withdrawal) if month <= 12 * self.holder.charge_years else rate) / 12

    def election_rate(self, contract: Contract, state: State, month: int, income_value: Lanes, account: Lanes) -> Lanes:
        """This follows 6.C.7."""
        rates, income, withdrawals = self.rates, self.year.gmib_gapv, self.year.withdrawal_gapv
        others = maximum(self.year.gmdb_gapv, self.year.gmab_gapv)
        if self.holder.hybrid_rate > 0:
            table = HYBRID_B if month > gmib.last_chance(contract.gmib) - 12 * rates.hybrid_last_years else HYBRID_A
        else:
            table = TRADITIONAL_FIRST if month <= max(contract.gmib.opens, 12) else TRADITIONAL_LATER
            others = maximum(others, withdrawals)
        rate = _by_band(rates.annuitization_bands, rates.annuitizations[table], income, account)
        if table == HYBRID_A:
            rate = where(income >= withdrawals, rate, where(income > account, rates.hybrid_prefers_withdrawals, 0.0))
        rate = where(others > income, minimum(rate * rates.outweighed_share, rates.outweighed_cap), rate)
        return where(account > 0.0, rate, where(_must_annuitize(state, account), 1.0, 0.0))

    def lives_kept(
        self,
        contract: Contract,
        state: State,
        tables: Tables,
        market: Floats,
        postings: Postings,
        t: int,
        lives: Lanes,
        account: Lanes,
    ) -> Lanes:
        """A GMIB is exercised at once, and a contract with no guarantee ends (6.C.10)."""
        next_month = contract.months_elapsed + t + 1
        if not (contract.gmdb.elected or has_sure_living_benefit(contract, next_month)):
            return where((account > 0.0) | gmwb.lasts(state.gmwb), lives, 0.0)
        if gmib.in_force(contract.gmib, next_month):
            emptied = where(_must_annuitize(state, account), lives, 0.0)
            if anywhere(emptied > 0.0):
                annuitize(contract, postings, t, emptied, income_value(contract, state, tables, market, t), account)
                return lives - emptied
        return lives

    def lapse_rate(self, contract: Contract, state: State, month: int, per_account: Lanes) -> Lanes:
        return self.year.surrender_rate

    def post_reasons(self, postings: Postings, t: int) -> None:
        post(postings, t, Row.GMDB_GAPV, self.year.gmdb_gapv, 1.0)
        post(postings, t, Row.GMAB_GAPV, self.year.gmab_gapv, 1.0)
        post(postings, t, Row.GMIB_GAPV, self.year.gmib_gapv, 1.0)
        post(postings, t, Row.WITHDRAWAL_GAPV, self.year.withdrawal_gapv, 1.0)
        post(postings, t, Row.SURRENDER_RATE, self.year.surrender_rate, 1.0 if t else 0.0)


@kernel
def project_on_prescribed_rates(
    terms: Terms, holders: Holders, rates: PrescribedRates, tables: Tables, vector: ScenarioVector, year_space: Floats
) -> None:
    state = state_in(vector.state_space)
    for position in range(len(terms)):
        contract: Contract = record_at(terms, position)
        if not contract.payout:
            behaviour = PrescribedBehaviour(rates[0], record_at(holders, position), _year_in(year_space))
            project_contract(contract, behaviour, state, tables, vector.market, vector.postings, None)
            collect(vector, position, contract.months_left)


@rule
def _is_hybrid(holder: Holder, contract: Contract, month: int) -> bool:
    return holder.hybrid_rate > 0 and gmib.in_force(contract.gmib, month)


@rule
def _must_annuitize(state: State, account: Lanes) -> Mask:
    """This follows 6.C.7.e. A GMWB in force goes on paying instead."""
    return (account <= 0.0) & (state.gmib.benefit_base > 0.0) & (state.gmwb.benefit_base <= 0.0)


@rule
def _surrender_rate(
    behaviour: PrescribedBehaviour, contract: Contract, state: State, month: int, account: Lanes
) -> Lanes:
    """Give the policy year's monthly rate (6.C.6). Rates fall with moneyness, so the greatest GAPV gives the lowest."""
    rates, holder, year = behaviour.rates, behaviour.holder, behaviour.year
    completed_years = (month - 1) // 12
    greatest = maximum(year.gmdb_gapv * rates.itm_gmdb, year.gmab_gapv * rates.itm_gmab)
    if contract.gmwb.elected or gmib.in_force(contract.gmib, month):
        greatest = maximum(greatest, year.withdrawal_gapv)
    if gmib.in_force(contract.gmib, month):
        greatest = maximum(greatest, year.gmib_gapv)
    period = LATER
    if completed_years < (holder.charge_years or rates.early_years):
        period = IN_CHARGE_PERIOD
    elif completed_years == holder.charge_years:
        period = FIRST_YEAR_AFTER

    rate = _by_band(rates.itm_bands, rates.surrenders[period], greatest, account)
    if contract.gmwb.elected or _is_hybrid(holder, contract, month):
        base = state.gmwb.benefit_base if contract.gmwb.elected else state.gmib.benefit_base
        withdrawn = base if month >= holder.first_withdrawal else gmwb.monthly_guarantee(state.gmwb)
        lower = _by_band(rates.itm_bands, rates.surrenders_withdrawing[period], greatest, account)
        rate = where(withdrawn > 0.0, lower, rate)
    if holder.simple_403b:
        rate = minimum(
            rate, rates.surrenders_403b[period if holder.charge_years else LATER, age_in(contract.life, month)]
        )
    if completed_years == holder.year_after_gmab:
        return where(gmwb.lasts(state.gmwb), rate, rates.surrender_after_gmab)
    return rate


@rule
def _by_band(edges: Floats, rates: Floats, value: Lanes, account: Lanes) -> Lanes:
    rate = splat(rates[0])
    for band in range(1, BANDS):
        rate = where(value >= account * edges[band - 1], rates[band], rate)
    return rate
