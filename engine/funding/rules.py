"""What a basis tells the funding step."""

from dataclasses import dataclass

from ..core.arrays import Floats


@dataclass(frozen=True)
class RevenueCap:
    """A limit on revenue sharing that is not guaranteed. A ledger has a line under each cap, so bases can share it."""

    name: str
    shares: tuple[float, ...] = (1.0,)
    """The most that counts in each projection year, as a share of the estimate before its margin. The last repeats."""
    ultimate_rate: float = 1.0
    """The most that counts once the last share applies, as an annual rate on variable funds."""

    @property
    def line(self) -> str:
        return f"other_revenue_sharing:{self.name}"


@dataclass(frozen=True)
class FundingRules:
    """How a basis turns a ledger into the value of a scenario."""

    revenue_cap: RevenueCap
    working_reserve: bool = True
    """True when assets must cover a working reserve at each year end (AG 43), and not merely last (VM-21)."""
    tax_rate: float = 0.0
    net: bool = True
    """True when figures are net of reinsurance ceded."""
    pimr: float = 0.0
    """The block's pre-tax interest maintenance reserve, where it is deducted in each scenario (VM-21 Section 4.B)."""
    direct_iteration: bool = False
    """True to solve for the starting assets that leave no deficiency, before tax (VM-21 Section 4.B.4)."""
    discounts_at_own_rates: bool = False
    """True to discount at what the group's own assets earn (life, 4H(3)), and not at what further assets would."""
    strategy: bool = False
    """True when the hedging strategy is followed, beside the hedges held."""
    option_cost: dict[str, Floats] | None = None
    """The present value of what the strategy pays in place of the hedged claims, by sub-grouping and month."""
    reserves: dict[str, float] | None = None
    """The reserve of each sub-grouping, which its starting assets are set to when none are stated."""
    by_year: bool = False
    """True to give also each group's value as if each year were its worst."""
