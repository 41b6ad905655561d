"""What the run file says about a Standard Scenario."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...annuity.riders.gmib import PurchaseRates
from ...core.arrays import Floats, Ints
from ...core.mortality import MortalityAssumption
from ...core.rates import RatesByAge
from ...core.settings import Rate, Settings

# TOML keys are text, so these years are not strict.
RatesByYear = Annotated[dict[Annotated[int, Field(ge=1900, le=2300)], Rate], Field(min_length=1)]

ANNUITY_2000 = MortalityAssumption.model_construct(male="soa:887", female="soa:886")


class StandardSettings(Settings):
    fixed_fund_margin: Annotated[Rate, Field(le=0.004)] = 0.004
    """The further margin on the fixed account after the surrender charge period. The rules allow up to 0.4%."""
    settlement_rates: dict[str, Rate | RatesByAge | PurchaseRates] = Field(default_factory=dict)
    """By product with a GMIB: the yearly income that the contract guarantees for each dollar of account value."""
    mortality: MortalityAssumption | None = None
    """Replaces the prescribed, graded percentages of the 1994 MGDB table, with the commissioner's approval."""
    annuity_mortality: MortalityAssumption = ANNUITY_2000
    """For life incomes and, in AG 43, the Basic Reserve. By default the Annuity 2000 table."""


def rates_by_issue_year(rates: float | dict[int, float], years: Ints) -> Floats:
    """NaN for a year that the table does not list."""
    if not isinstance(rates, dict):
        return np.full(len(years), rates)
    listed, which = np.unique(years, return_inverse=True)
    return np.array([rates.get(year, np.nan) for year in listed.tolist()])[which]
