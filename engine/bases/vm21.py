"""VM-21."""

from .basis import Basis, Level


class Vm21(Basis):
    cte_level: Level = 0.70
    """The level of the CTE, as a decimal."""
