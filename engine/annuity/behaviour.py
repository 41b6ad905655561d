"""What the month asks about contract holders, and the answers on the company's own assumptions."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, Protocol

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import rule, with_rules
from ..core.lanes import Lanes, maximum, minimum, splat, where
from ..core.rates import monthly, monthly_in_kernel
from ..core.records import Record, blank
from .assumptions import MOST_BANDS, ProductAssumptions
from .contract import Contract, State
from .guarantees import has_sure_living_benefit
from .lives import AGES
from .posting import Postings
from .riders import gmdb, gmib, gmwb
from .tables import Tables


class Behaviour(Protocol):
    """The holder of one contract. `month` is the policy month, and rates and amounts are for that month."""

    def review_guarantees(self, contract: Contract, state: State, tables: Tables, month: int, account: Lanes) -> None:
        """Weigh up the riders, on the valuation date and after each anniversary's step-ups."""

    def start_year(self, contract: Contract, state: State, month: int, account: Lanes) -> None:
        """Settle the rates of a policy year, or of what is left of the first one."""

    def premium_paid(self, contract: Contract, month: int) -> float: ...

    def draws_gmwb(self, contract: Contract, state: State, tables: Tables, month: int, account: Lanes) -> bool:
        """Start a GMWB where that is due, and tell whether it has started in any scenario."""

    def gmwb_utilization(self, contract: Contract) -> float:
        """Give the share of the guaranteed withdrawal that is taken while the account lasts."""

    def withdraws_an_amount(self, contract: Contract, month: int) -> bool:
        """Tell whether a contract with no GMWB takes `amount_withdrawn`, in place of `share_withdrawn`."""

    def amount_withdrawn(self, contract: Contract, state: State, month: int) -> Lanes: ...

    def share_withdrawn(self, contract: Contract, month: int) -> float:
        """Give the share of the account value that is taken when nothing else sets the amount."""

    def election_rate(self, contract: Contract, state: State, month: int, income_value: Lanes, account: Lanes) -> Lanes:
        """Give the share who elect the GMIB, in a month when it may be elected."""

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
        """Give the contracts that are left after any whose account is empty have ended, and post what those cost."""

    def lapse_rate(self, contract: Contract, state: State, month: int, per_account: Lanes) -> Lanes:
        """`per_account` is 1 over the account value."""

    def post_reasons(self, postings: Postings, t: int) -> None:
        """Post any lines that explain this behaviour."""


class CompanyRates(Record, Protocol):
    """The company's assumptions on one product's holders."""

    monthly_lapse_rates: Annotated[Floats, AGES]  # by completed policy years, as is the next
    annual_lapse_rates: Annotated[Floats, AGES]
    lapses_are_dynamic: bool
    multiplies_annual_rate: bool
    lapse_slope: float
    lapse_threshold: float
    lapse_floor: float
    lapse_cap: float
    monthly_withdrawal_rate: float
    utilization: float
    election_bands: int
    election_moneyness: Annotated[Floats, MOST_BANDS]
    election_rates: Annotated[Floats, MOST_BANDS]
    last_chance_election: float


def company_rates(by_product: Sequence[ProductAssumptions]) -> CompanyRates:
    records: CompanyRates = blank(CompanyRates, len(by_product))
    for position, assumed in enumerate(by_product):
        rates, lapse = records[position], assumed.lapse
        annual = np.minimum(np.take(lapse.rates, np.arange(AGES), mode="clip") * lapse.multiplier, 1)
        rates.annual_lapse_rates = annual
        rates.monthly_lapse_rates = monthly(annual)
        rates.monthly_withdrawal_rate = assumed.withdrawal_rate / 12
        rates.utilization = assumed.gmwb_utilization
        if dynamic := lapse.dynamic:
            rates.lapses_are_dynamic = True
            rates.multiplies_annual_rate = dynamic.on == "annual"
            rates.lapse_slope, rates.lapse_threshold = dynamic.slope, dynamic.threshold
            rates.lapse_floor, rates.lapse_cap = dynamic.floor, dynamic.cap
        if election := assumed.gmib_election:
            rates.election_bands = len(election.rates)
            rates.election_moneyness[: len(election.rates)] = election.moneyness
            rates.election_rates[: len(election.rates)] = election.rates
            rates.last_chance_election = election.last_chance
    return records


@with_rules
class CompanyBehaviour(NamedTuple):
    rates: CompanyRates

    def review_guarantees(self, contract: Contract, state: State, tables: Tables, month: int, account: Lanes) -> None:
        """The company's rates follow the bases month by month, so there is nothing to weigh up or settle."""

    def start_year(self, contract: Contract, state: State, month: int, account: Lanes) -> None:
        pass

    def premium_paid(self, contract: Contract, month: int) -> float:
        return contract.monthly_premium if month <= contract.premiums_until else 0.0

    def draws_gmwb(self, contract: Contract, state: State, tables: Tables, month: int, account: Lanes) -> bool:
        return gmwb.start_on_schedule(contract.gmwb, state.gmwb, month)

    def gmwb_utilization(self, contract: Contract) -> float:
        return self.rates.utilization

    def withdraws_an_amount(self, contract: Contract, month: int) -> bool:
        return contract.monthly_automatic_withdrawal > 0

    def amount_withdrawn(self, contract: Contract, state: State, month: int) -> Lanes:
        return contract.monthly_automatic_withdrawal

    def share_withdrawn(self, contract: Contract, month: int) -> float:
        return 0.0 if contract.gmwb.elected else self.rates.monthly_withdrawal_rate

    def election_rate(self, contract: Contract, state: State, month: int, income_value: Lanes, account: Lanes) -> Lanes:
        rates = self.rates
        if month == gmib.last_chance(contract.gmib):
            return where(income_value > account, rates.last_chance_election, 0.0)
        rate = splat(0.0)
        for band in range(rates.election_bands):
            rate = where(income_value > account * rates.election_moneyness[band], rates.election_rates[band], rate)
        return rate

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
        return lives

    def lapse_rate(self, contract: Contract, state: State, month: int, per_account: Lanes) -> Lanes:
        if not self.rates.lapses_are_dynamic:
            return self.rates.monthly_lapse_rates[(month - 1) // 12]
        return dynamic_lapse_rate(self.rates, month, _lapse_multiplier(self.rates, contract, state, month, per_account))

    def post_reasons(self, postings: Postings, t: int) -> None:
        pass


@rule
def dynamic_multiplier(rates: CompanyRates, moneyness: Lanes) -> Lanes:
    multiplier = (1 + rates.lapse_slope * rates.lapse_threshold) - moneyness * rates.lapse_slope
    return minimum(maximum(multiplier, rates.lapse_floor), rates.lapse_cap)


@rule
def dynamic_lapse_rate(rates: CompanyRates, month: int, multiplier: Lanes) -> Lanes:
    if rates.multiplies_annual_rate:
        return monthly_in_kernel(multiplier * rates.annual_lapse_rates[(month - 1) // 12])
    return minimum(multiplier * rates.monthly_lapse_rates[(month - 1) // 12], 1.0)


@rule
def _lapse_multiplier(rates: CompanyRates, contract: Contract, state: State, month: int, per_account: Lanes) -> Lanes:
    """The guarantee is the largest living benefit in force, or failing that the death benefit."""
    if has_sure_living_benefit(contract, month + 1):
        guarantee = gmwb.amount_guaranteed(contract.gmwb, state.gmwb)
        if contract.gmab.elected:
            guarantee = maximum(guarantee, state.gmab.benefit_base)
        if contract.gmib.elected:
            guarantee = maximum(guarantee, state.gmib.benefit_base)
        return dynamic_multiplier(rates, guarantee * per_account)
    multiplier = splat(1.0)
    if contract.gmdb.elected:
        multiplier = dynamic_multiplier(rates, gmdb.benefit(contract.gmdb, state.gmdb) * per_account)
    if contract.gmwb.elected:
        while_it_lasts = dynamic_multiplier(rates, gmwb.amount_guaranteed(contract.gmwb, state.gmwb) * per_account)
        multiplier = where(gmwb.lasts(state.gmwb), while_it_lasts, multiplier)
    return multiplier
