"""AG 43's Standard Scenario: its Appendix 3, as the Academy's 2009 practice note gives it in Q9.1a."""

from collections.abc import Mapping

import numpy as np

from ...core.rates import annual_effective
from ...core.settings import Flag, Multiple, Rate, SignedRate
from ..standard_scenario.credits import CreditRates
from ..standard_scenario.projection import BasicReserveRules
from ..standard_scenario.rules import StandardRules
from ..standard_scenario.settings import RatesByYear, StandardSettings


class Ag43StandardScenario(StandardSettings):
    valuation_rate: Rate | RatesByYear
    """DR, the statutory rate for Plan Type A and a guarantee of over 10 to 20 years: a number, or by issue year."""
    treasury_1y: SignedRate | None = None
    """The 1-year constant maturity yield, which discounts hedges (unverified). By default the scenarios' at month 0."""
    treasury_5y: SignedRate | None = None
    """The 5-year constant maturity yield, at which hedges are sold. By default the scenarios' at month 0."""
    reinsurance_rate: Rate | None = None
    """Discounts aggregate reinsurance. By default the valuation rate of the latest issue year listed. Unverified."""
    amortization_factor: Multiple = 100
    """Years added to the amortization period for each unit of unamortized charge over account value. Unverified."""
    margin_without_benefit: Flag = False
    """Whether the 0.20% margins for living and death benefits count on a contract that lacks them. Unverified."""
    out_of_money_lapse: Rate = 0.05
    """The lapse rate in the surrender charge period when all living benefits are out of the money. Unverified."""
    last_chance_election: Rate = 1.0
    """The share who elect a GMIB that is in the money at the last opportunity. Unverified."""
    deduct_fund_expenses: Flag = False
    """Whether the fund managers' expenses count among the Basic Reserve's asset-based charges."""

    def rules(self) -> StandardRules:
        return StandardRules(
            returns=np.array(
                [
                    [-0.135, 0, *[0.0400] * 4, 0.0550],
                    [0, 0, *[0.0485] * 4, 0.0485],
                    [-0.081, 0, *[0.0434] * 4, 0.0524],
                ]
            ),
            least_fixed_rate=0.04,
            mortality_share=0.70,
            base_margin=0.002,
            benefit_margin=0.002,
            margin_cap=1.0,
            fixed_fund_margin=float(self.fixed_fund_margin),
            margin_without_benefit=self.margin_without_benefit,
            lapse_rates=np.array(
                [
                    [0.05, 0.10, 0.10, 0.10],
                    [self.out_of_money_lapse, 0.10, 0.10, 0.10],
                    [0.02, 0.02, 0.00, 0.00],
                    [0.03, 0.07, 0.05, 0.02],
                ]
            ),
            election_rates=np.array([0.05, 0.15, 0.25]),
            last_chance_election=float(self.last_chance_election),
            tax_rate=0.0,
            for_capital=False,
        )

    @property
    def basic_reserve_rules(self) -> BasicReserveRules:
        return BasicReserveRules(self.deduct_fund_expenses, self.amortization_factor)

    def credit_rates(self, opening_yields: Mapping[str, float]) -> CreditRates:
        """A yield that is neither stated nor in the scenarios is one that no approved hedge uses."""
        one_year = opening_yields.get("UST_1y", 0.0) if self.treasury_1y is None else self.treasury_1y
        five_year = opening_yields.get("UST_5y", 0.0) if self.treasury_5y is None else self.treasury_5y
        rates = self.valuation_rate
        latest = rates[max(rates)] if isinstance(rates, dict) else rates
        return CreditRates(
            risk_free=annual_effective(five_year),
            hedges=annual_effective(one_year),
            treaties=latest if self.reinsurance_rate is None else self.reinsurance_rate,
        )
