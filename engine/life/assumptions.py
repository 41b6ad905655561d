"""Anticipated experience other than mortality, each part with the margin that makes it a prudent estimate (4E)."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, model_validator

from ..assets.settings import Tenor
from ..core.funds import RevenueSharing
from ..core.settings import Money, Multiple, Rate, Settings, SignedRate

PremiumPattern = Literal["planned", "minimum", "none", "single", "level"]
PATTERNS: tuple[PremiumPattern, ...] = get_args(PremiumPattern)


def _listed(stated: Any) -> Any:
    return [stated] if isinstance(stated, int | float) else stated


class DynamicLapse(Settings):
    """Lapse rates are multiplied by 1 + slope × (competitor rate - declared rate - threshold), from 1 up to cap."""

    competitor: Tenor
    """The scenario yield that policyholders compare with, at the start of the month."""
    threshold: SignedRate = 0
    """How far the declared rate may trail that yield before lapses rise."""
    slope: Multiple
    """With 50, each further 1% adds half to the lapse rate."""
    cap: Annotated[Multiple, Field(ge=1)]
    """The greatest multiplier."""


class Shock(Settings):
    """What happens when a term policy's level period ends."""

    rates: Annotated[tuple[Rate, ...], Field(min_length=1)]
    """The share who leave at its end, and on each following anniversary listed, on top of ordinary lapses."""
    mortality: Annotated[tuple[Annotated[Multiple, Field(ge=1, le=30)], ...], Field(min_length=1)]
    """The multiple of mortality among those who stay, by year after the level period (6F). The last repeats."""


class Lapse(Settings):
    rates: Annotated[tuple[Rate, ...], Field(min_length=1)]
    """The annual lapse rates by policy year. The last repeats."""
    margin: Annotated[tuple[SignedRate, ...], BeforeValidator(_listed), Field(min_length=1)] = (0.0,)
    """The share added to those rates, negative to lower them; a list grades it by year from now (7D(2))."""
    shock: Shock | None = None
    """What happens when the level period ends. Renewable term needs it."""
    dynamic: DynamicLapse | None = None
    """How lapses respond to interest rates, on products with a declared rate."""
    on_guarantee: Multiple = 1
    """The multiple of lapses while only a secondary guarantee keeps the policy in force."""

    @model_validator(mode="before")
    @classmethod
    def _bare(cls, stated: Any) -> Any:
        return {"rates": _listed(stated)} if isinstance(stated, int | float | list) else stated


class Expenses(Settings):
    per_policy: Money = 0
    """The annual expense of each policy, in the first projection year."""
    per_thousand: Money = 0
    """The annual expense for each 1,000 of face amount, in the first projection year."""
    per_death: Money = 0
    """The expense of each claim, in the first projection year."""
    per_lapse: Money = 0
    """The expense of each surrender, in the first projection year."""
    inflation: SignedRate = 0
    """The annual growth of the expenses that are stated in dollars."""
    of_account: Rate = 0
    """The annual expense as a share of the account value."""
    of_premium: Rate = 0
    """The share of premiums that goes to premium tax and other costs that vary with them."""
    margin: Rate = 0
    """The share added to all of these. Commissions bear none."""


class Premiums(Settings):
    """What the owners of universal life pay."""

    pattern: PremiumPattern = "planned"
    """The in-force column `premium`, or one of the four patterns of 7E(3)."""
    persistency: Annotated[tuple[Multiple, ...], Field(min_length=1)] = (1.0,)
    """The share of the planned premium that is paid, by policy year. The last repeats."""
    margin: SignedRate = 0
    """The share added to the planned premium, negative to lower it."""


class LoanUse(Settings):
    share: Rate
    """The share of the cash value (for universal life, of the fixed account) that comes to be borrowed."""
    years: Annotated[int, Field(strict=True, ge=1)]
    """The time over which each policy's share grades to it."""


class Behaviour(Settings):
    """Each key that is stated for a product replaces the general assumption of that name, whole."""

    lapse: Lapse | None = None
    """How policies lapse and are surrendered."""
    expenses: Expenses = Expenses()
    """The fully allocated maintenance expenses (8A)."""
    premiums: Premiums = Premiums()
    """How flexible premiums are paid."""
    withdrawal_rate: Rate = 0
    """The share of a universal life account withdrawn in a year."""
    loans: LoanUse | None = None
    """How much will be borrowed. Left out, each policy keeps the share that it has borrowed today."""
    revenue_sharing: RevenueSharing = RevenueSharing()
    """What fund managers pay the company (section 10)."""


class ProductAssumptions(Behaviour):
    """The assumptions of one product, all settled."""

    lapse: Lapse
    """How policies lapse and are surrendered."""
