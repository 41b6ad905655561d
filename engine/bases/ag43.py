"""Actuarial Guideline XLIII."""

from .basis import Basis, Level


class Ag43(Basis):
    cte_level: Level = 0.70
    """The level of the CTE, as a decimal."""
