"""The run file's table for the draft LR027 instructions, and the rules that follow from it."""

from typing import Self

from pydantic import model_validator

from ...annuity.revenue_sharing import AG43_CAP
from ...core.settings import Flag, Money, Rate
from ...funding.rules import FundingRules
from ..basis import Basis, BasisRules, Level
from ..capital import TaxRate
from ..capital_basis import CapitalBasis
from .policy import LR027_DRAFT


class Lr027Draft(CapitalBasis):
    cte_level: Level = 0.95
    """The level of the CTE, as a decimal."""
    scalar: Rate = 0.25
    """The share of the excess over the reserve that is required."""
    tax_rate: TaxRate = 0.21
    """The federal income tax rate."""
    after_tax: Flag = False
    """Whether tax is in the projections. Otherwise the scenario values are AG 43's, and the formula allows for tax."""
    disclosure_level: Level | None = None
    """With after_tax, the level of the pre-tax CTE disclosed beside it: cte_level, though the draft prints 98 there."""
    non_admitted_tax_asset: Money | None = None
    """The non-admitted deferred tax asset on these contracts, which caps the pre-tax formula's second term.

    With neither this nor `tax_reserve`, that term is not deducted.
    """
    additional_standard_projection_amount: Money | None = None
    """By default the excess, in this run, of AG 43's Standard Scenario Amount over its CTE Amount."""

    @model_validator(mode="after")
    def _disclosed(self) -> Self:
        if self.disclosure_level is not None and not self.after_tax:
            raise ValueError("disclosure_level is used only with after_tax = true. Set that, or remove this")
        return self

    @property
    def rules(self) -> BasisRules:
        return BasisRules(
            policy=LR027_DRAFT,
            funding=FundingRules(AG43_CAP, working_reserve=True, tax_rate=self.tax_rate if self.after_tax else 0.0),
            in_aggregate=False,
            cte_levels=(self.cte_level,),
            capital_tax_rate=self.tax_rate,
            uses_starting_assets=True,
        )

    def beside(self, reserve: Basis | None) -> Self:
        """The draft asks for the same projections as the reserve, so by default it takes the reserve's assumptions."""
        if reserve is None or self.assumptions is not None:
            return self
        return self.model_copy(update={"assumptions": reserve.assumptions})
