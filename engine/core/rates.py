"""Conversions between ways of stating a rate, and rates that go by age."""

from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from .arrays import Floats, Ints
from .compiled import rule
from .elementary import power
from .lanes import TINY, Lanes, maximum, sqrt, where
from .settings import Rate

# TOML keys are text, so these ages are not strict.
RatesByAge = Annotated[dict[Annotated[int, Field(ge=0, le=130)], Rate], Field(min_length=1)]

Yield = TypeVar("Yield", float, Floats)


def annual_effective(bond_equivalent: Yield) -> Yield:
    return (1 + bond_equivalent / 2) ** 2 - 1


def monthly(annual: Floats) -> Floats:
    """Turn an annual rate of decrement into a monthly one."""
    return np.asarray(1 - power(1 - annual, 1 / 12))


@rule
def monthly_in_kernel(annual: Lanes) -> Lanes:
    """Do as `monthly` does to the last few bits, by steps that lanes have and that every processor rounds alike."""
    cube = sqrt(sqrt(maximum(1.0 - annual, TINY)))
    root = sqrt(sqrt(cube))
    root *= sqrt(sqrt(root))
    for _ in range(3):  # Halley's method for the cube root
        cubed = root * root * root
        root *= (cubed + cube * 2.0) / (cubed * 2.0 + cube)
    return where(annual < 1.0, 1.0 - root, 1.0)


def first_age(rates: float | dict[int, float]) -> int:
    return min(rates) if isinstance(rates, dict) else 0


def rate_at(rates: float | dict[int, float], ages: Ints) -> Floats:
    """Each age's rate holds until the next age listed. An age below the first has that first rate."""
    if not isinstance(rates, dict):
        return np.full(np.shape(ages), float(rates))
    listed = sorted(rates)
    return np.array([rates[age] for age in listed], float)[np.maximum(np.searchsorted(listed, ages, "right") - 1, 0)]
