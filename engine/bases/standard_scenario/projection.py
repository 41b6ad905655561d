"""A chunk of contracts through a Standard Scenario."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...annuity.block import Block
from ...annuity.contract import Contracts, Terms
from ...annuity.guarantees import SLOTS
from ...annuity.lines import treaty_line
from ...annuity.model import working_reserves
from ...annuity.prepare import Prepared, prepare
from ...annuity.tables import AGES
from ...core import lanes
from ...core.arrays import Arrays, Floats, Ints
from ...core.elementary import power
from ...core.mortality import Mortality
from . import life_tables
from .basic_reserve import basic_reserves, riders_in_force
from .books import kept_shares
from .kernel import project
from .layout import OWN, STEPS, Lookups, Space, Step
from .prescribed import Prescribed, gross_returns
from .settings import Ag43StandardScenario, StandardScenario, rates_by_issue_year
from .withdrawals import start_when_allowed


@dataclass(frozen=True)
class Projection:
    block: Block
    settings: StandardScenario
    rules: Prescribed
    discount_rate: float | dict[int, float]
    """DR, or a table of it by issue year."""
    mortality: Mortality
    annuity_mortality: Mortality
    aggregate_treaties: tuple[str, ...]

    def run(self, table: pa.Table, keep_path: bool = False) -> Arrays:
        """By contract, for the company's share of the whole row; and, named `yearly:…`, sums by projection year."""
        contracts = self.block.join(table)
        start_when_allowed(self.block, contracts.terms)
        terms, prepared = contracts.terms, prepare(self.block, contracts)
        discount_rates = rates_by_issue_year(self.discount_rate, terms["issue_year"])
        rates, which = np.unique(discount_rates, return_inverse=True)
        own = self._own(terms, discount_rates, which)
        found = self._opening(contracts, own, discount_rates)
        space = Space(
            path=np.zeros((STEPS, len(Step))),
            bases=lanes.zeros(SLOTS + len(prepared.treaty_rows) + 1),
            ledger=lanes.zeros(1, prepared.rows),
            payout_factors=np.zeros((2, 2, 12 * AGES)),
            net_revenue=np.zeros(AGES),
            in_force=np.zeros(AGES),
            treaties=np.zeros((AGES, prepared.rows)),
        )
        project(terms, prepared.rates, own, prepared.tables, self.rules, self._lookups(rates, prepared), space)

        found |= {"shortfall": own["shortfall"].copy(), "worst_year": own["worst_year"].copy()}
        found |= {"yearly:net_revenue": space.net_revenue, "yearly:in_force": space.in_force}
        for name in self.aggregate_treaties:
            for offset, line in enumerate(("premiums", "claims")):
                found[f"yearly:{treaty_line(name, line)}"] = space.treaties[
                    :, prepared.treaty_rows[name] + offset
                ].copy()
        if keep_path:
            found |= {"path": space.path, "discount_rate": discount_rates, "margin_rises": own["margin_rises"]}
        return found

    def _own(self, terms: Terms, discount_rates: Floats, which: Ints) -> Terms:
        block, product = self.block, terms["product"]
        own = np.zeros(len(terms), OWN)
        own["rate"] = which
        own["accumulation"] = power(1 + discount_rates * (1 - self.rules.tax_rate), 1 / 12)
        fixed_rate = np.minimum(
            np.maximum(terms["guaranteed_rate"], self.rules.least_fixed_rate), terms["credited_rate"]
        )
        own["fixed_growth"] = power(1 + fixed_rate, 1 / 12)
        charged_years = [len(np.trim_zeros(np.array(each.surrender_charges), "b")) for each in block.products.values()]
        own["charges_end"] = own["margin_rises"] = 12 * np.array(charged_years)[product] - terms["months_elapsed"]
        own["kept"] = kept_shares(block)[product]
        if not self.rules.for_capital:
            guaranteed = [block.assumptions[name].revenue_sharing.guaranteed for name in block.products]
            own["revenue_sharing"] = np.array(guaranteed)[product]
        return own

    def _opening(self, contracts: Contracts, own: Terms, discount_rates: Floats) -> Arrays:
        """Amounts on the valuation date. For AG 43 this also sets the Surrender Charge Amortization Period."""
        terms, kept, settings = contracts.terms, own["kept"], self.settings
        found: Arrays = {"product": terms["product"].copy(), "account_value": contracts.account_value}
        if not isinstance(settings, Ag43StandardScenario):
            return found | {"basic_adjusted_reserve": kept * working_reserves(self.block, contracts)}
        basic = basic_reserves(
            self.block, contracts, discount_rates, self.annuity_mortality, settings.deduct_fund_expenses
        )
        own["margin_rises"] = basic.months + 12 * settings.amortization_factor * basic.unamortized
        account = terms["variable_funds"] + terms["fixed_account"]
        return found | {
            "cash_value": kept * contracts.cash_value,
            "basic_reserve": kept * basic.basic,
            "basic_adjusted_reserve": kept * basic.adjusted,
            "variable_share": np.divide(terms["variable_funds"], account, out=np.zeros(len(terms)), where=account > 0),
            "guaranteed": np.any([*riders_in_force(terms).values(), terms["payout_floor"] > 0], axis=0),
        }

    def _lookups(self, rates: Floats, prepared: Prepared) -> Lookups:
        block, rules, year = self.block, self.rules, self.block.valuation_date.year
        fund_returns = np.zeros((len(block.funds), rules.returns.shape[1]))
        for position, fund in enumerate(block.funds.values()):
            fund_returns[position] = gross_returns(fund, rules)
            fund_returns[position, 1:] -= fund.expense

        survival = life_tables.monthly_survival(self.mortality, year)
        annuitants = life_tables.discounted_survivors(life_tables.monthly_survival(self.annuity_mortality, year), rates)
        purchase_rates = np.nan_to_num(prepared.tables.purchase_rates)
        income_values, ratios = np.zeros((len(rates), *purchase_rates.shape)), np.zeros(purchase_rates.shape)
        for position, (name, product) in enumerate(block.products.items()):
            if not product.gmib:
                continue
            annuities = life_tables.certain_and_life(annuitants, rates, product.gmib.certain_years)
            income_values[:, position] = purchase_rates[position] * annuities
            if name in self.settings.settlement_rates:
                option = product.gmib.model_copy(update={"purchase_rates": self.settings.settlement_rates[name]})
                income = np.nan_to_num([option.purchase_rate(female, np.arange(AGES)) for female in (False, True)])
                np.divide(income, purchase_rates[position], out=ratios[position], where=purchase_rates[position] > 0)

        signs = np.zeros(prepared.rows)
        for name, row in prepared.treaty_rows.items():
            if name not in self.aggregate_treaties:
                signs[row] = 1 if block.covers[name].direction == "ceded" else -1
        return Lookups(
            fund_returns,
            survival,
            persistence=power(1 - rules.lapse_rates, 1 / 12),
            survivors=life_tables.discounted_survivors(survival, rates),
            annuitants=annuitants,
            annuitants_onwards=life_tables.onwards(annuitants),
            income_values=income_values,
            settlement_ratios=ratios,
            treaty_signs=signs,
        )
