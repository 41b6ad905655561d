"""The draft LR027 instructions."""

from .basis import Basis, Level


class Lr027Draft(Basis):
    cte_level: Level = 0.95
    """The level of the CTE, as a decimal."""
