"""The interest rates that the market expects, from the swap curve (C-3 Phase II report, Appendix 3; AG 43, A1.5)."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from .arrays import Floats
from .settings import Settings, SignedRate

# By duration in years, from 1. The last holds for all longer durations.
RISK_PREMIUMS = (0.0050, 0.0075, 0.0075, 0.0085, 0.0090, 0.0095, 0.0100, 0.0110, 0.0115)
# What a GMIB's annuity is priced below the expected curve.
ANNUITY_MARGIN = 0.0030


class SwapCurve(Settings):
    # TOML keys are text, so these terms are not strict.
    rates: Annotated[dict[Annotated[int, Field(ge=1, le=100)], SignedRate], Field(min_length=1)]
    """These are par swap rates paid annually, by term in years: linear between terms, and level before the first."""
    risk_premiums: Annotated[tuple[SignedRate, ...], Field(min_length=1)] = RISK_PREMIUMS
    """These go by duration from 1, and the last repeats. The default is C-3 Phase II's, unverified for AG 43."""

    @model_validator(mode="after")
    def _has_prices(self) -> Self:
        with np.errstate(all="ignore"):
            sensible = np.abs(self.forwards()) < 0.5
        if not sensible.all():
            raise ValueError(f"these rates imply a forward rate beyond 50% in year {sensible.argmin() + 1}. Check them")
        return self

    def forwards(self) -> Floats:
        """Give the one-year forward rate of each year up to the longest term."""
        terms = sorted(self.rates)
        prices = [np.float64(1)]
        for par in np.interp(np.arange(1, terms[-1] + 1), terms, [self.rates[term] for term in terms]):
            prices.append((1 - par * sum(prices[1:])) / (1 + par))
        return np.asarray(np.divide(prices[:-1], prices[1:]) - 1)

    def expected(self, ahead: Floats, years: int) -> Floats:
        """Give, time × year, the first `years` rates of the curve that is expected so many years `ahead`.

        It is f(t + k) - RP(t + k) + RP(k). The last forward rate holds beyond the longest term.
        """

        def at(durations: Floats, values: Floats | tuple[float, ...]) -> Floats:
            return np.asarray(np.interp(durations, np.arange(1, len(values) + 1), values))

        terms = np.arange(1.0, years + 1)
        today = ahead[:, None] + terms
        return at(today, self.forwards()) - at(today, self.risk_premiums) + at(terms, self.risk_premiums)

    def shifted(self, shift: float) -> Self:
        return self.model_copy(update={"rates": {term: rate + shift for term, rate in self.rates.items()}})
