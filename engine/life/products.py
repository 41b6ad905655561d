"""What a life policy promises, as data.

A scale of rates by age (renewal premiums, costs of insurance) is written like a mortality assumption: annual rates per
dollar, from a table and a multiplier.
"""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from ..core.mortality import MortalityAssumption
from ..core.settings import Age, Flag, Money, Multiple, Rate, Settings, SignedRate

Years = Annotated[int, Field(strict=True, ge=1, le=121)]
MaturityAge = Annotated[int, Field(strict=True, ge=1, le=121)]
Load = Annotated[Rate, Field(lt=1)]

# Internal Revenue Code 7702(d)(2): the least death benefit per dollar of cash value, linear between these ages.
CORRIDOR = {40: 2.5, 45: 2.15, 50: 1.85, 55: 1.5, 60: 1.3, 65: 1.2, 70: 1.15, 75: 1.05, 90: 1.05, 95: 1.0}


class DeclaredRate(Settings):
    """An interest rate that the company declares: a non-guaranteed element. Rates are annual effective."""

    guaranteed: Rate
    """The floor."""
    current: Rate
    """The rate in force until the first reset."""
    spread: SignedRate | None = None
    """The NGE Spread, added to the earned rate at each reset; usually negative. Left out, `current` never changes."""
    margin: Rate = 0
    """What is added at each reset too, for the company's being unable to keep its whole spread."""
    lag_months: Annotated[int, Field(strict=True, ge=0, le=120)] = 3
    """A reset follows the earned rate of the twelve months that ended this long before it."""
    reset_months: Annotated[int, Field(strict=True, ge=1, le=120)] = 12
    """The number of months between resets, counted from the valuation date."""

    @model_validator(mode="after")
    def _floored(self) -> Self:
        if self.current < self.guaranteed:
            raise ValueError(f"current {self.current:g} is below guaranteed {self.guaranteed:g}. Raise it")
        if self.margin and self.spread is None:
            raise ValueError("a margin applies to a rate that follows the earned rate. Add spread, or remove margin")
        for key in ("lag_months", "reset_months"):
            if self.spread is None and getattr(self, key) != DeclaredRate.model_fields[key].default:
                raise ValueError(f"without a spread the rate is never reset. Add spread, or remove {key}")
        return self


class Loans(Settings):
    """The terms of policy loans, whose interest is paid in cash."""

    rate: Rate
    """The annual effective rate that is charged on the loan."""
    credited_rate: Rate | None = None
    """The rate credited on the loaned part of a universal life account. By default it is the declared rate."""


class Policy(Settings):
    segment: str = "all"
    """The Model Segment, where the in-force column `segment` does not give one."""
    commissions: tuple[Multiple, ...] = ()
    """The commissions as a share of premium, by policy year. The last repeats."""


class Term(Policy):
    kind: Literal["term"]
    """Level term, renewable yearly after the level period if `maturity_age` is given."""
    level_years: Years
    """The years for which the in-force column `premium` is paid."""
    maturity_age: MaturityAge | None = None
    """The age at which renewals end. Left out, the policy ends with the level period."""
    renewal_premiums: MortalityAssumption | None = None
    """The scale of annual premiums after the level period."""
    policy_fee: Money = 0
    """The fee that is added to each year's renewal premium."""

    @model_validator(mode="after")
    def _renewable(self) -> Self:
        if (self.maturity_age is None) != (self.renewal_premiums is None):
            raise ValueError("a renewable term policy needs both maturity_age and renewal_premiums. Give both or none")
        if self.policy_fee and self.renewal_premiums is None:
            raise ValueError("policy_fee is added to renewal premiums only. Count it in the in-force column premium")
        return self


class CashValues(Settings):
    """Guaranteed cash values, worked out on a mortality table and interest rate. Without those, the block has them."""

    mortality: MortalityAssumption | None = None
    """The nonforfeiture table."""
    interest: Rate | None = None
    """The nonforfeiture rate, annual effective."""
    method: Literal["adjusted_premium", "net_level"] = "adjusted_premium"
    """The Standard Nonforfeiture Law's minimum values, or net level premium reserves."""


class Dividends(Settings):
    """Dividends are paid in cash on each anniversary, by the contribution method."""

    interest: DeclaredRate
    """The dividend rate. Its excess over `guaranteed` is paid on the cash value at the start of the year."""
    mortality: MortalityAssumption | None = None
    """The guaranteed table. Its excess over the mortality projected is paid on the amount at risk."""
    mortality_share: Rate = 1
    """The share of that excess which is paid."""
    next_held_apart: Flag = False
    """Each policy's next dividend is reported as a liability of its own, so it is left out of the reserve (4I(5))."""

    @model_validator(mode="after")
    def _has_table(self) -> Self:
        if self.mortality is None and self.mortality_share != 1:
            raise ValueError("mortality_share needs the guaranteed table. Add mortality, or remove mortality_share")
        return self


class WholeLife(Policy):
    kind: Literal["whole_life"]
    """Whole life or endowment, participating if it has `dividends`."""
    maturity_age: MaturityAge
    """The age at which survivors are paid the face amount."""
    premium_years: Years | None = None
    """The years for which premiums are due. Left out, until maturity."""
    cash_values: CashValues
    """What is paid on surrender."""
    dividends: Dividends | None = None
    """The dividend scale."""
    loans: Loans | None = None
    """The terms of policy loans."""

    @model_validator(mode="after")
    def _no_account(self) -> Self:
        if self.loans and self.loans.credited_rate is not None:
            raise ValueError("whole life has no account to credit. Remove loans.credited_rate")
        return self


class Charges(Settings):
    premium_load: Load = 0
    """The share of each premium that is not credited."""
    policy_fee: Money = 0
    """A year, taken monthly."""
    per_thousand: Money = 0
    """The annual charge for each 1,000 of face amount, taken monthly."""


class SecondaryGuarantee(Charges):
    """This keeps the policy in force while its guarantee balance, less any loan, is not negative.

    With a cost of insurance this is a shadow account. With the in-force column `guarantee_premium` in its place, it
    is a test of cumulative premiums.
    """

    until_age: Age
    """The age at which the guarantee ends."""
    interest: Rate = 0
    """The annual effective rate that the guarantee balance earns."""
    cost_of_insurance: MortalityAssumption | None = None
    """The scale charged to the guarantee balance."""


class UniversalLife(Policy, Charges):
    kind: Literal["universal_life", "variable_universal_life"]
    """A variable policy may also hold funds in the separate account."""
    maturity_age: MaturityAge
    """The age at which survivors are paid the account value."""
    crediting: DeclaredRate
    """How interest is credited to the fixed account."""
    cost_of_insurance: MortalityAssumption
    """The current scale. A twelfth of it is charged monthly on the amount at risk."""
    guaranteed_cost_of_insurance: MortalityAssumption | None = None
    """The most that may be charged."""
    account_charge: Rate = 0
    """A year, on variable funds."""
    surrender_charges_per_thousand: tuple[Money, ...] = ()
    """The surrender charge for each 1,000 of face amount, by policy year. After the last it is 0."""
    corridor: Flag = True
    """Whether the death benefit is at least the multiple of the account value in Internal Revenue Code 7702(d)."""
    secondary_guarantee: SecondaryGuarantee | None = None
    """A no-lapse guarantee."""
    loans: Loans | None = None
    """The terms of policy loans."""

    @property
    def variable(self) -> bool:
        return self.kind == "variable_universal_life"

    @model_validator(mode="after")
    def _has_funds(self) -> Self:
        if self.account_charge and not self.variable:
            raise ValueError('account_charge is on variable funds. Remove it, or use kind "variable_universal_life"')
        return self


LifeProduct: TypeAlias = Annotated[Term | WholeLife | UniversalLife, Field(discriminator="kind")]


def declared_rate(product: LifeProduct) -> DeclaredRate | None:
    if isinstance(product, WholeLife):
        return product.dividends.interest if product.dividends else None
    return product.crediting if isinstance(product, UniversalLife) else None


def secondary_guarantee(product: LifeProduct) -> SecondaryGuarantee | None:
    return product.secondary_guarantee if isinstance(product, UniversalLife) else None
