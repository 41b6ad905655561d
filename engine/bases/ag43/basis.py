"""The run file's table for AG 43, and the rules that follow from it."""

from ...annuity.revenue_sharing import AG43_CAP
from ...funding.rules import FundingRules
from ..basis import Basis, BasisRules, Level
from .policy import AG43
from .standard_scenario import Ag43StandardScenario

RESERVE_LEVEL = 0.70
RESERVE_FUNDING = FundingRules(AG43_CAP, working_reserve=True, tax_rate=0.0)


class Ag43(Basis):
    cte_level: Level = RESERVE_LEVEL
    """The level of the CTE, as a decimal."""
    standard_scenario: Ag43StandardScenario | None = None
    """The Standard Scenario's inputs, without which there is no Aggregate Reserve."""

    @property
    def rules(self) -> BasisRules:
        return BasisRules(
            policy=AG43,
            funding=RESERVE_FUNDING,
            in_aggregate=False,
            cte_levels=(self.cte_level,),
            capital_tax_rate=None,
            uses_starting_assets=True,
        )
