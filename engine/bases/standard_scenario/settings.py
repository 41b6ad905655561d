"""What the run file says about a Standard Scenario."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...annuity.riders.gmib import PurchaseRates
from ...core.arrays import Floats, Ints
from ...core.mortality import MortalityAssumption
from ...core.rates import RatesByAge
from ...core.settings import Flag, Multiple, Rate, Settings, SignedRate

# TOML keys are text, so these years are not strict.
RatesByYear = Annotated[dict[Annotated[int, Field(ge=1900, le=2300)], Rate], Field(min_length=1)]

ANNUITY_2000 = MortalityAssumption.model_construct(male="soa:887", female="soa:886")


class StandardScenario(Settings):
    fixed_fund_margin: Annotated[Rate, Field(le=0.004)] = 0.004
    """The further margin on the fixed account after the surrender charge period. The rules allow up to 0.4%."""
    settlement_rates: dict[str, Rate | RatesByAge | PurchaseRates] = Field(default_factory=dict)
    """By product with a GMIB: the yearly income that the contract guarantees for each dollar of account value."""
    mortality: MortalityAssumption | None = None
    """Replaces the prescribed, graded percentages of the 1994 MGDB table, with the commissioner's approval."""
    annuity_mortality: MortalityAssumption = ANNUITY_2000
    """For life incomes and, in AG 43, the Basic Reserve. By default the Annuity 2000 table."""


class Ag43StandardScenario(StandardScenario):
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


class C3p2StandardScenario(StandardScenario):
    treasury_10y: SignedRate | None = None
    """The 10-year constant maturity yield for the month of valuation. By default the scenarios' at month 0."""


def rates_by_issue_year(rates: float | dict[int, float], years: Ints) -> Floats:
    """NaN for a year that the table does not list."""
    if not isinstance(rates, dict):
        return np.full(len(years), rates)
    listed, which = np.unique(years, return_inverse=True)
    return np.array([rates.get(year, np.nan) for year in listed.tolist()])[which]
