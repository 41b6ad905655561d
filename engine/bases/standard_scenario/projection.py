"""A chunk of contracts through a Standard Scenario."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...annuity.block import Block
from ...annuity.contract import Contracts, State, Terms, has_living_benefit
from ...annuity.lives import AGES, commutations, monthly_survival
from ...annuity.payout import factor_space
from ...annuity.posting import Postings
from ...annuity.prepare import Prepared, prepare, working_reserves
from ...annuity.riders import gmib, gmwb
from ...core.arrays import Floats, Ints
from ...core.elementary import power
from ...core.mortality import Mortality
from ...core.rates import first_age
from ...core.records import blank
from ...core.state import slots_of
from .basic_reserve import basic_reserves
from .kernel import project
from .layout import STEPS, Lookups, StandardColumns, StandardRecord, Step, Workspace
from .results import ContractAmounts, StandardResults, YearlyTotals
from .rules import StandardRules, gross_returns
from .settings import StandardSettings, rates_by_issue_year


@dataclass(frozen=True)
class BasicReserveRules:
    deduct_fund_expenses: bool
    amortization_factor: float


@dataclass(frozen=True)
class Trace:
    """The results of a chunk, with what `explain` shows of its last contract."""

    results: StandardResults
    path: np.ndarray
    discount_rate: float
    amortization_months: float


@dataclass(frozen=True)
class StandardScenario:
    block: Block
    settings: StandardSettings
    rules: StandardRules
    basic_reserve: BasicReserveRules | None
    """None when net revenue is measured from the working reserve, as in C-3 Phase II."""
    discount_rate: float | dict[int, float]
    """This is DR, or a table of it by issue year."""
    mortality: Mortality
    annuity_mortality: Mortality
    aggregate_treaties: tuple[str, ...]

    def run(self, table: pa.Table) -> Trace:
        contracts = self.block.join(table)
        terms = contracts.terms
        prepared = prepare(self.block, contracts)
        _start_withdrawals_when_allowed(terms, prepared.tables.withdrawal_rates)
        discount_rates = rates_by_issue_year(self.discount_rate, terms.life.issue_year)
        rates, which = np.unique(discount_rates, return_inverse=True)
        standards = self._standard_terms(terms, discount_rates, which)
        basic, adjusted = self._opening_reserves(contracts, standards, discount_rates)
        space = Workspace(
            path=blank(Step, STEPS),
            state_space=np.zeros(slots_of(State)),
            postings=Postings(
                np.zeros((1, prepared.rows)), prepared.covers, np.zeros(len(prepared.treaty_rows)), False
            ),
            payout_factors=factor_space(),
            net_revenue=np.zeros(AGES),
            in_force=np.zeros(AGES),
            treaties=np.zeros((AGES, prepared.rows)),
        )
        project(terms, standards, prepared.tables, self.rules, self._lookups(rates, prepared), space)

        account = terms.variable_funds + terms.fixed_account
        amounts = ContractAmounts(
            product=terms.product.copy(),
            guaranteed=terms.gmdb.in_force_today | has_living_benefit(terms),
            account_value=contracts.account_value,
            variable_share=np.divide(terms.variable_funds, account, out=np.zeros(len(terms)), where=account > 0),
            cash_value=standards.share_kept * contracts.cash_value,
            basic_reserve=standards.share_kept * basic,
            basic_adjusted_reserve=standards.share_kept * adjusted,
            shortfall=standards.shortfall.copy(),
            worst_year=standards.worst_year.copy(),
        )
        premium_rows = np.array([prepared.treaty_rows[name] for name in self.aggregate_treaties], dtype=np.int64)
        treaties = space.treaties.T[premium_rows[:, None] + (0, 1)]
        results = StandardResults(amounts, YearlyTotals(space.net_revenue, space.in_force, treaties))
        return Trace(results, np.asarray(space.path), float(discount_rates[-1]), float(standards.margin_rises[-1]))

    def _standard_terms(self, terms: Terms, discount_rates: Floats, which: Ints) -> StandardColumns:
        block = self.block
        rules = self.rules
        standards: StandardColumns = blank(StandardRecord, len(terms))
        standards.discount_rate = which
        standards.accumulation = power(1 + discount_rates * (1 - rules.tax_rate), 1 / 12)
        fixed_rate = np.minimum(np.maximum(terms.guaranteed_rate, rules.least_fixed_rate), terms.credited_rate)
        standards.fixed_growth = power(1 + fixed_rate, 1 / 12)
        charge_years = np.array([product.surrender_charge_years for product in block.products.values()])
        standards.charges_end = 12 * charge_years[terms.product] - terms.months_elapsed
        standards.margin_rises[:] = standards.charges_end
        standards.share_kept = block.shares_kept()[terms.product]
        if not rules.for_capital:
            guaranteed = [block.assumptions[name].revenue_sharing.guaranteed for name in block.products]
            standards.revenue_sharing = np.array(guaranteed)[terms.product]
        return standards

    def _opening_reserves(
        self, contracts: Contracts, standards: StandardColumns, discount_rates: Floats
    ) -> tuple[Floats, Floats]:
        """Give the Basic and Basic Adjusted Reserves, and set the Surrender Charge Amortization Period from them."""
        if (rules := self.basic_reserve) is None:
            working = working_reserves(self.block, contracts)
            return working, working
        basic = basic_reserves(
            self.block, contracts, discount_rates, self.annuity_mortality, rules.deduct_fund_expenses
        )
        standards.margin_rises = basic.months + 12 * rules.amortization_factor * basic.unamortized
        return basic.basic, basic.adjusted

    def _lookups(self, rates: Floats, prepared: Prepared) -> Lookups:
        block = self.block
        rules = self.rules
        year = self.block.valuation_date.year
        fund_returns = np.zeros((len(block.funds), rules.returns.shape[1]))
        for position, fund in enumerate(block.funds.values()):
            fund_returns[position] = gross_returns(fund, rules)
            fund_returns[position, 1:] -= fund.expense

        signs = np.zeros(prepared.rows)
        for name, row in prepared.treaty_rows.items():
            if name not in self.aggregate_treaties:
                signs[row] = 1 if block.covers[name].direction == "ceded" else -1
        survival = monthly_survival(self.mortality, year)
        return Lookups(
            fund_returns,
            survival,
            persistence=power(1 - rules.lapse_rates, 1 / 12),
            survivors=commutations(survival, rates),
            annuitants=commutations(monthly_survival(self.annuity_mortality, year), rates),
            settlement_ratios=self._settlement_ratios(prepared.tables.purchase_rates),
            treaty_signs=signs,
        )

    def _settlement_ratios(self, purchase_rates: Floats) -> Floats:
        stated = [self.settings.settlement_rates.get(name, 0.0) for name in self.block.products]
        first_ages = np.array([[first_age(rates) for rates in gmib.rates_by_sex(product)] for product in stated])
        known = (purchase_rates > 0) & (np.arange(AGES) >= first_ages[..., None])
        return np.asarray(np.divide(gmib.purchase_rates(stated), purchase_rates, np.zeros(known.shape), where=known))


def _start_withdrawals_when_allowed(terms: Terms, offered_rates: Floats) -> None:
    """Table III applies as soon as the contract allows withdrawals, however long the company expects people to wait.

    The sources are C-3 Phase II, III(D)(8), and practice note Q9.1a.
    """
    rider = terms.gmwb
    allowed = np.maximum(rider.opens, terms.months_elapsed // 12 * 12) + 1
    gmwb.schedule(rider, terms.life, np.where(rider.has_started, rider.starts, allowed), offered_rates)
