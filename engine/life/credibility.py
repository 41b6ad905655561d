"""Limited fluctuation credibility and the Normalized Method (Actuarial Guideline MAR, IV.D and IV.E).

The method is that of the Canadian Institute of Actuaries' educational note of July 2002, Expected Mortality: Fully
Underwritten Canadian Individual Life Insurance Policies.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import dot

FULL_CREDIBILITY = 3007
"""The deaths that give a 90% probability of being within 3% (IV.D)."""


@dataclass(frozen=True)
class Blend:
    """Experience blended with the industry table. Ratios are to the deaths that the industry table expects."""

    deaths: Floats
    actual: Floats
    """Deaths again, or their amounts in a study by amount."""
    expected: Floats
    full_credibility: int = FULL_CREDIBILITY

    @property
    def credibility(self) -> Floats:
        return np.minimum(np.sqrt(self.deaths / self.full_credibility), 1.0)

    @property
    def blended(self) -> Floats:
        return self.credibility * self.actual / self.expected + (1 - self.credibility)

    @property
    def whole(self) -> "Blend":
        """All subcategories as one."""
        deaths, actual, expected = (part.sum(keepdims=True) for part in (self.deaths, self.actual, self.expected))
        return Blend(deaths, actual, expected, self.full_credibility)

    @property
    def normalizing_factor(self) -> float:
        """Makes the subcategories together expect what the whole study does, however finely it is divided."""
        return float(dot(self.whole.blended, self.whole.expected) / dot(self.blended, self.expected))

    @property
    def normalized(self) -> Floats:
        return self.blended * self.normalizing_factor
