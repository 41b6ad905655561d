"""C-3 Phase II's Standard Scenario (LR027 instructions, Standard Scenario sections I and III)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Arrays
from ...core.rates import annual_effective
from ...core.settings import SignedRate
from ..alternative.amounts import SHARE_RELEASED, AlternativeTotals, ReservesHeld
from ..standard_scenario.credits import Credit
from ..standard_scenario.results import StandardResults, YearlyTotals
from ..standard_scenario.rules import StandardRules
from ..standard_scenario.settings import StandardSettings
from ..worksheet import MISSING, WorksheetBuilder


class C3p2StandardScenario(StandardSettings):
    treasury_10y: SignedRate | None = None
    """The 10-year constant maturity yield for the month of valuation. By default the scenarios' at month 0."""

    def rules(self, tax_rate: float) -> StandardRules:
        return StandardRules(
            returns=np.array([[-0.20, 0, 0.03], [0, 0, 0.0485], [-0.12, 0, 0.0374]]),
            least_fixed_rate=0.035,
            mortality_share=0.80,
            base_margin=0.001,
            benefit_margin=0.002,
            margin_cap=0.0065,
            fixed_fund_margin=float(self.fixed_fund_margin),
            margin_without_benefit=True,
            lapse_rates=np.array(
                [
                    [0.05, 0.10, 0.10, 0.10],
                    [0.05, 0.10, 0.10, 0.10],
                    [0.00, 0.00, 0.00, 0.00],
                    [0.03, 0.07, 0.05, 0.02],
                ]
            ),
            election_rates=np.array([0.15, 0.15, 0.15]),
            last_chance_election=1.0,
            tax_rate=float(tax_rate),
            for_capital=True,
        )

    def discount_rate(self, opening_yields: Mapping[str, float]) -> float:
        """Give DR, of I(B). It is missing when the yield is neither stated nor in the scenarios."""
        treasury = opening_yields.get("UST_10y") if self.treasury_10y is None else self.treasury_10y
        return MISSING if treasury is None else min(max(annual_effective(treasury) + 0.005, 0.03), 0.09)


@dataclass(frozen=True)
class StandardScenarioAmounts:
    aggregate: float
    """Row A of Table A."""
    seriatim: float
    """Row B of Table A."""
    f: float


def standard_scenario_amounts(
    results: StandardResults, credits: list[Credit], sheet: WorksheetBuilder
) -> StandardScenarioAmounts:
    """Section III(B). Net revenue is summed over all contracts before the greatest present value is taken (Q9.2)."""
    shortfall = -np.cumsum(results.years.net_revenue)
    worst = int(shortfall.argmax())
    working = sheet.add("Working reserve", float(results.contracts.basic_adjusted_reserve.sum()))
    note = f"in aggregate, worst in year {worst}"
    greatest = sheet.add("+ Net revenue shortfall", abs(float(shortfall[worst])), note)
    credited = sum(sheet.add(f"- {credit.label}", credit.value) for credit in credits)
    aggregate = sheet.add("Standard Scenario Amount", working + greatest - credited, "Table A, row A")
    seriatim = working + float(results.contracts.shortfall.sum())
    sheet.add("  contract by contract", seriatim, "Table A, row B: no hedge or aggregate treaty")
    in_force = results.years.in_force
    return StandardScenarioAmounts(aggregate, seriatim, f=1 - in_force[worst] / in_force[0] if in_force[0] else 0.0)


def with_exempt(
    others: StandardScenarioAmounts | None, exempt: AlternativeTotals, held: ReservesHeld, sheet: WorksheetBuilder
) -> StandardScenarioAmounts:
    """Section I(A)(1) and (2): for these contracts the amount is their requirement by the Alternative Method."""
    others = others or StandardScenarioAmounts(0.0, 0.0, SHARE_RELEASED)
    amount = sheet.add("+ Contracts of the Alternative Method", exempt.requirement, "at their asset requirement")
    total = sheet.add("Standard Scenario Amount of all contracts", others.aggregate + amount)
    f = exempt.share_released(held, others.f, others.aggregate)
    return StandardScenarioAmounts(total, others.seriatim + amount, f)


def components_by_year(years: YearlyTotals, accumulation_rate: float) -> Arrays:
    """Give the columns of the aggregate figures that the company must keep (III(E)(3))."""
    year = np.arange(np.count_nonzero(years.in_force) + 1)
    present_value = np.cumsum(years.net_revenue)[year]
    return {
        "year": year,
        "in_force": years.in_force[year],
        "accumulated_net_revenue": present_value * (1 + accumulation_rate) ** year,
        "present_value": present_value,
    }
