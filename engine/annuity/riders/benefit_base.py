"""What every rider has: a benefit base that bears a charge, and that roll-ups, ratchets and withdrawals move.

A rider's own file names each of these rules that it keeps, so nothing outside this folder calls them.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from pydantic import Field

from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import rule
from ...core.elementary import power
from ...core.lanes import TINY, Lanes, maximum, minimum
from ...core.records import Integer, Real, Record, Truth
from ...core.settings import Age, Flag, Multiple, Rate, Settings
from ..lives import NEVER, NO_MONTH, Lives, month_at_age, next_anniversary
from ..rows import Overrides, Rows

Years = Annotated[int, Field(strict=True, ge=1, le=130)]
RollupCap = Annotated[Multiple, Field(ge=1, le=20)]

# By in-force column: each contract's new value, and whether that replaces the contract's old one.
Position: TypeAlias = dict[str, tuple[Any, Bools]]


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
    rollup_cap: RollupCap | None = None
    """The roll-up stops at this multiple of the in-force column `premium`, itself reduced by withdrawals."""


Stated = TypeVar("Stated", bound=Rider, covariant=True)


@dataclass(frozen=True)
class RiderRows(Rows[Stated]):
    """The rows whose product offers one rider."""

    lives: Lives
    months_elapsed: Ints
    matures: Ints
    """The policy month in which each contract matures."""


class BaseRecord(Record, Protocol[Real, Integer, Truth]):
    """A rider's terms on one contract. Without the rider every field is 0. Months are policy months."""

    elected: Truth
    in_force_today: Truth  # elected, and with something left to pay on the valuation date
    ended: Truth  # past its end on the valuation date, whether or not it was elected
    ends: Integer  # the last month that it covers
    matures: Integer  # the contract's last month
    product: Integer
    opening_base: Real
    charge: Real
    monthly_charge: Real
    rollup: Real
    monthly_growth: Real
    grows_until: Integer  # the last month with a roll-up, ratchet or reset
    rolls_until: Integer  # the same, but 0 with no roll-up
    rollup_cap: Real  # 0 for none
    ratchet: Truth
    dollar_for_dollar: Truth
    tracks_premium: Truth  # whether some term depends on premiums less withdrawals
    opening_premium: Real


Terms: TypeAlias = BaseRecord[float, int, bool]
Columns: TypeAlias = BaseRecord[Floats, Ints, Bools]


class State(Protocol):
    benefit_base: Lanes
    premium: Lanes


def overrides(rider: str) -> Overrides:
    return {f"{rider}_charge": "rate", f"{rider}_rollup": "rate", f"{rider}_until_age": "integer"}


def join(terms: Columns, rows: RiderRows[Rider], rider: str) -> None:
    """Fill in the terms that every rider has, for a rider with no end of its own."""
    terms.in_force_today[:] = True
    terms.ends[:] = NO_MONTH
    terms.matures = rows.matures
    terms.product = rows.product
    terms.opening_base = rows.amount(f"{rider}_base")
    terms.charge = rows.term(lambda stated: stated.charge, f"{rider}_charge")
    terms.monthly_charge = terms.charge / 12
    terms.rollup = rows.term(lambda stated: stated.rollup, f"{rider}_rollup")
    terms.monthly_growth = power(1 + terms.rollup, 1 / 12)
    until_age = rows.whole_term(lambda stated: stated.until_age, f"{rider}_until_age", NEVER)
    terms.grows_until = month_at_age(rows.lives, until_age)
    terms.rolls_until = terms.grows_until * (terms.rollup > 0)
    terms.ratchet = rows.flag(lambda stated: stated.ratchet)
    terms.opening_premium = rows.amount(f"{rider}_premium", rows.amount("premium"))


def join_withdrawals(terms: Columns, rows: RiderRows[ReducedRider]) -> None:
    terms.dollar_for_dollar = rows.flag(lambda stated: stated.withdrawals == "dollar")


def join_cap(terms: Columns, caps: Floats) -> None:
    terms.rollup_cap = caps
    terms.tracks_premium = caps > 0


def position(terms: Columns, state: State, month: Ints, rider: str) -> Position:
    """Give the base's in-force columns after `month`. One that is used up stays above 0, which means not elected."""
    in_force = month < terms.ends
    return {
        f"{rider}_base": (np.maximum(state.benefit_base, TINY) * in_force, terms.elected),
        f"{rider}_premium": (state.premium * in_force, terms.tracks_premium),
    }


@rule
def open_state(terms: Terms, state: State) -> None:
    state.benefit_base = terms.opening_base if terms.in_force_today else 0.0
    state.premium = terms.opening_premium


@rule
def issue(state: State) -> None:
    """Put the rider as it stood at issue, for a premium of 1."""
    state.benefit_base = state.premium = 1.0


@rule
def in_force(terms: Terms, month: int) -> bool:
    return month <= terms.ends


@rule
def grown(terms: Terms, state: State, base: Lanes, growth: float) -> Lanes:
    """Roll a base up as far as its cap. One that is already above the cap stays where it is."""
    if terms.rollup_cap > 0:
        return maximum(base, minimum(base * growth, state.premium * terms.rollup_cap))
    return base * growth


@rule
def roll_up(terms: Terms, state: State, month: int) -> None:
    if month <= terms.rolls_until:
        state.benefit_base = grown(terms, state, state.benefit_base, terms.monthly_growth)


@rule
def add_premium(terms: Terms, state: State, premium: Lanes) -> None:
    state.benefit_base += premium
    if terms.tracks_premium:
        state.premium += premium


@rule
def reduced(terms: Terms, amount: Lanes, withdrawal: Lanes, share_left: Lanes) -> Lanes:
    """Reduce an amount for a withdrawal that left `share_left` of the account."""
    if terms.dollar_for_dollar:
        return maximum(amount - withdrawal, 0.0)
    return amount * share_left


@rule
def reduce(terms: Terms, state: State, withdrawal: Lanes, share_left: Lanes) -> None:
    state.benefit_base = reduced(terms, state.benefit_base, withdrawal, share_left)
    if terms.tracks_premium:
        state.premium = reduced(terms, state.premium, withdrawal, share_left)


@rule
def ratchets(terms: Terms, anniversary: int) -> bool:
    return terms.ratchet and anniversary <= terms.grows_until


@rule
def step_up(terms: Terms, state: State, anniversary: int, account: Lanes) -> None:
    if ratchets(terms, anniversary) and in_force(terms, anniversary):
        state.benefit_base = maximum(state.benefit_base, account)


@rule
def rolled_up(terms: Terms, state: State, base: Lanes, now: int, then: int) -> Lanes:
    months = min(then, terms.rolls_until) - now
    return grown(terms, state, base, terms.monthly_growth**months) if months > 0 else base


@rule
def base_at(terms: Terms, state: State, now: int, then: int, account: Lanes) -> Lanes:
    """Give the base at the end of month `then`, if nothing is paid in or out and the account stands still.

    Only the next ratchet can then lift it. An account of 0 gives the guaranteed growth alone.
    """
    anniversary = next_anniversary(now)
    if anniversary <= then and ratchets(terms, anniversary):
        lifted = maximum(rolled_up(terms, state, state.benefit_base, now, anniversary), account)
        return rolled_up(terms, state, lifted, anniversary, then)
    return rolled_up(terms, state, state.benefit_base, now, then)
