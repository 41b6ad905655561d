"""What the contract promises: funds, products and their riders, as data."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..core.arrays import Floats, Ints
from ..core.mortality import MortalityAssumption
from ..core.settings import Age, Flag, Money, Multiple, Rate, Settings, Whole

RIDERS = ("gmdb", "gmab", "gmib", "gmwb")

Years = Annotated[int, Field(strict=True, ge=1, le=130)]
# TOML keys are text, so these ages are not strict.
RatesByAge = Annotated[dict[Annotated[int, Field(ge=0, le=130)], Rate], Field(min_length=1)]


def rate_at(rates: float | dict[int, float], ages: Ints) -> Floats:
    """Each age's rate holds until the next age listed. Below the first there is none: NaN."""
    if not isinstance(rates, dict):
        return np.full(np.shape(ages), rates)
    listed = sorted(rates)
    return np.array([np.nan, *(rates[age] for age in listed)])[np.searchsorted(listed, ages, side="right")]


class Fund(Settings):
    mix: Annotated[dict[str, Rate], Field(min_length=1)]
    """The share of each scenario index, rebalanced monthly. The shares add up to 1."""
    expense: Rate = 0
    """The fund manager's annual charge, which the company does not receive."""
    asset_class: Literal["equity", "bond", "balanced"] | None = None
    """The class in the Standard Scenarios. By default the fund is classed through its index mix."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if abs(sum(self.mix.values()) - 1) > 1e-9:
            raise ValueError(f"the shares in mix add up to {sum(self.mix.values()):.10g}. Make them add up to 1")
        return self


class Rider(Settings):
    charge: Rate = 0
    """Annual charge on the benefit base."""
    rollup: Rate = 0
    """Annual effective growth of the base."""
    ratchet: Flag = False
    """Whether each anniversary lifts the base to the account value."""
    until_age: Age | None = None
    """The age at which roll-ups, ratchets and resets stop."""


class ReducedRider(Rider):
    withdrawals: Literal["proportional", "dollar"] = "proportional"
    """How a withdrawal reduces the base: by the share of the account value taken, or dollar for dollar."""


class CappedRider(ReducedRider):
    rollup_cap: Annotated[Multiple, Field(ge=1, le=20)] | None = None
    """The roll-up stops at this multiple of the in-force column `premium`, itself reduced by withdrawals."""


class EarningsEnhancement(Settings):
    share: Rate
    """The share of the gain (account value less `premium`) that is added to the death benefit."""
    cap: Annotated[Multiple, Field(le=10)] | None = None
    """The most that is added, as a multiple of `premium`."""


class Gmdb(CappedRider):
    """With no growth this is return of premium. A roll-up beside a ratchet or reset pays the greater of two bases."""

    reset_years: Years | None = None
    """Every so many policy years the base is set to the account value, up or down."""
    at_least_premium: Flag = False
    """Whether the benefit is never less than `premium`, as is usual beside a reset."""
    earnings_enhancement: EarningsEnhancement | None = None
    """An addition to the death benefit out of the contract's gain."""

    @model_validator(mode="after")
    def _one_step_up(self) -> Self:
        if self.ratchet and self.reset_years:
            raise ValueError("a base has a ratchet or a reset, not both. Remove ratchet or reset_years")
        return self

    @property
    def needs_premium(self) -> bool:
        return bool(self.rollup_cap or self.at_least_premium or self.earnings_enhancement)


class Gmab(ReducedRider):
    term_years: Years | None = None
    """The anniversary on which the account value is topped up to the base."""
    renew: Flag = False
    """Whether a new term then starts, guaranteeing the account value of that day."""
    at_maturity: Flag = False
    """Whether the account value is topped up when the contract matures."""

    @model_validator(mode="after")
    def _falls_due(self) -> Self:
        if self.term_years is None and (self.renew or not self.at_maturity):
            raise ValueError("state term_years, or at_maturity = true without renew")
        if self.term_years and self.at_maturity and not self.renew:
            raise ValueError("the rider ends after term_years. Remove term_years or at_maturity, or set renew = true")
        return self


class PurchaseRates(Settings):
    male: Rate | RatesByAge
    """Rates for men."""
    female: Rate | RatesByAge
    """Rates for women."""


class Gmib(CappedRider):
    purchase_rates: Rate | RatesByAge | PurchaseRates
    """Guaranteed yearly income per dollar of base: a number, a table by age at election, or one for each sex."""
    waiting_years: Whole = 0
    """The first anniversary on which the income may be elected."""
    last_age: Age | None = None
    """The rider ends on the anniversary at this age, the last chance to elect."""
    certain_years: Annotated[Whole, Field(le=50)] = 10
    """The income is paid yearly in advance for life, and at least this long."""

    def purchase_rate(self, female: bool, ages: Ints) -> Floats:
        rates = self.purchase_rates
        return rate_at((rates.female if female else rates.male) if isinstance(rates, PurchaseRates) else rates, ages)


class Gmwb(Rider):
    rate: Rate | RatesByAge = 0
    """Yearly withdrawal per dollar of base: a number, or a table by the age at which withdrawals start."""
    start_age: Age = 0
    """The age at which the company assumes that withdrawals start, or at issue if that is later."""
    earliest_age: Age | None = None
    """The first age at which the contract allows withdrawals. By default it is the first age in `rate`'s table. With
    neither, the prescribed projections take `start_age` and warn."""
    lifetime: Flag = False
    """Whether withdrawals go on for life. Otherwise they end when `gmwb_balance` is spent."""
    ratchet_balance: Flag = False
    """Whether a ratchet also lifts the balance to the account value."""

    @model_validator(mode="after")
    def _has_balance(self) -> Self:
        if self.ratchet_balance and (self.lifetime or not self.ratchet):
            raise ValueError("ratchet_balance needs ratchet = true and lifetime = false")
        if self.earliest_age is not None and isinstance(self.rate, dict) and self.earliest_age < min(self.rate):
            raise ValueError(f"rate starts at age {min(self.rate)}. Extend it to earliest_age, or raise that")
        return self

    @property
    def first_age(self) -> int | None:
        """None when only the contract's own start age says when withdrawals are allowed."""
        if self.earliest_age is None and isinstance(self.rate, dict):
            return min(self.rate)
        return self.earliest_age


class Payout(Settings):
    """A variable immediate annuity, paid monthly in arrears."""

    assumed_rate: Rate
    """The assumed investment return: payments rise when the funds earn more than this, net of charges."""
    valuation_rate: Rate
    """The statutory valuation rate, for the working reserve."""
    valuation_mortality: MortalityAssumption
    """The statutory valuation table, for the working reserve and the separate account."""
    certain_years: Annotated[Whole, Field(le=50)] = 0
    """Payments last at least this many years from issue."""
    charge: Rate = 0
    """Annual charge on the funds for the payout floor."""


class Product(Settings):
    maturity_age: Age
    """The age at which the contract ends."""
    account_charge: Rate = 0
    """Annual charge on the variable funds."""
    contract_fee: Money = 0
    """Annual fee for each contract."""
    surrender_charges: tuple[Rate, ...] = ()
    """Share of the account value by policy year, then 0."""
    free_withdrawal: Rate = 0
    """The share of the account value that bears no surrender charge."""
    credited_rate: Rate = 0
    """Annual effective rate credited to the fixed account."""
    guaranteed_rate: Rate = 0
    """The least that may be credited to the fixed account. The Standard Scenarios use it."""
    premium_until_age: Age | None = None
    """The age at which the in-force column `recurring_premium` stops."""
    premium_commission: Rate = 0
    """Commission on recurring premiums."""
    trail_commission: Rate = 0
    """Annual commission on the account value."""
    trail_start_year: Years = 1
    """The first policy year with a trail commission."""
    standalone: Flag = False
    """Value the guarantees alone: their charges, claims and expenses, with no account on the books (Q1.9)."""
    gmdb: Gmdb | None = None
    """Guaranteed minimum death benefit."""
    gmab: Gmab | None = None
    """Guaranteed minimum accumulation benefit."""
    gmib: Gmib | None = None
    """Guaranteed minimum income benefit."""
    gmwb: Gmwb | None = None
    """Guaranteed minimum withdrawal benefit."""
    payout: Payout | None = None
    """Makes the product a variable immediate annuity."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        kept = ("maturity_age", "account_charge", "payout")
        stray = [name for name, field in Product.model_fields.items() if getattr(self, name) != field.default]
        if self.payout and (stray := [name for name in stray if name not in kept]):
            raise ValueError(f"a payout annuity has no {', '.join(stray)}. Remove that, or remove payout")
        if self.standalone and not self.riders:
            raise ValueError("a stand-alone product needs a rider to value. Add one, or remove standalone")
        if self.guaranteed_rate > self.credited_rate:
            raise ValueError("credited_rate is below guaranteed_rate. Raise it to at least the guarantee")
        return self

    @property
    def riders(self) -> tuple[str, ...]:
        return tuple(name for name in RIDERS if getattr(self, name))
