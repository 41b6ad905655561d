"""The run file's `[assets]` table for variable annuities."""

from typing import Self

from pydantic import model_validator

from ...engine.funding.economics import Assets
from ..bonds import Portfolio


class AssetSettings(Assets):
    portfolio: Portfolio | None = None
    """The portfolio lists the bonds and equity held, and says how cash is invested, raised and borrowed."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.earned_rate == "portfolio" and self.portfolio is None:
            raise ValueError('earned_rate is "portfolio", so add the table [assets.portfolio]')
        if self.portfolio and self.earned_rate != "portfolio":
            raise ValueError('set earned_rate = "portfolio" to use the portfolio, or remove it')
        if self.portfolio and (self.spread or self.borrowing):
            raise ValueError("a portfolio has its own spreads and borrowing. Remove spread and borrowing from [assets]")
        return self
