"""The run file's table for C-3 Phase II, and the rules that follow from it."""

from ...annuity.revenue_sharing import AG43_CAP, NO_CAP
from ...core.settings import Flag
from ...funding.rules import FundingRules
from ..basis import BasisRules, Level
from ..capital import TaxRate
from ..capital_basis import CapitalBasis
from ..standard_scenario.credits import CreditRates
from .policy import C3P2
from .standard_scenario import C3p2StandardScenario


class C3p2(CapitalBasis):
    cte_level: Level = 0.90
    """The level of the CTE, as a decimal."""
    tax_rate: TaxRate = 0.35
    """Federal income tax, in the projections, their discount rates and the Standard Scenario."""
    in_aggregate: Flag = True
    """Whether the CTE is of all contracts together (Principle 2). Otherwise the sub-groupings' CTEs are added."""
    cap_revenue_sharing: Flag = False
    """Whether revenue sharing that is not guaranteed is capped as in AG 43. C-3 Phase II does not require it."""
    modified_cte: Flag = False
    """The early proposal's measure: no scenario counts a gain over the statutory reserve."""
    standard_scenario: C3p2StandardScenario = C3p2StandardScenario()
    """The Standard Scenario's inputs."""

    @property
    def rules(self) -> BasisRules:
        revenue_cap = AG43_CAP if self.cap_revenue_sharing else NO_CAP
        return BasisRules(
            policy=C3P2,
            funding=FundingRules(revenue_cap, working_reserve=True, tax_rate=self.tax_rate),
            in_aggregate=self.in_aggregate,
            cte_levels=(self.cte_level,),
            capital_tax_rate=self.tax_rate,
            uses_starting_assets=True,
        )

    def credit_rates(self, discount_rate: float) -> CreditRates:
        """Hedges and treaties are discounted at AR, the Standard Scenario's discount rate after tax."""
        accumulation_rate = discount_rate * (1 - self.tax_rate)
        return CreditRates(risk_free=discount_rate, hedges=accumulation_rate, treaties=accumulation_rate)
