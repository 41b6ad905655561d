"""C-3 Phase II."""

from .basis import Basis, Level


class C3p2(Basis):
    cte_level: Level = 0.90
    """The level of the CTE, as a decimal."""
