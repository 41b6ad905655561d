"""The guaranteed minimum death benefit."""

from typing import Annotated, Protocol, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import rule
from ...core.lanes import TINY, Lanes, maximum, minimum
from ...core.records import Integer, Real, Truth, blank
from ...core.settings import Flag, Multiple, Rate, Settings
from ..lives import NEVER, next_anniversary
from . import benefit_base
from .benefit_base import BaseRecord, CappedRider, Position, RiderRows, Years

# `gmdb_base` is the benefit today. With two bases it is the greater, and each of them is `gmdb_base` by default.
AMOUNTS = ("gmdb_base", "gmdb_rollup_base", "gmdb_ratchet_base")
OVERRIDES = benefit_base.overrides("gmdb")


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


class GmdbRecord(BaseRecord[Real, Integer, Truth], Protocol):
    step_years: Integer  # between ratchets or resets; NEVER with neither
    has_two_bases: Truth  # whether a ratchet or reset moves a base of its own, beside the one that rolls up
    opening_rollup_base: Real
    opening_step_up_base: Real
    at_least_premium: Truth
    enhancement_share: Real
    enhancement_cap: Real


Terms: TypeAlias = GmdbRecord[float, int, bool]
Columns: TypeAlias = GmdbRecord[Floats, Ints, Bools]


class State(benefit_base.State, Protocol):
    step_up_base: Lanes


def join(rows: RiderRows[Gmdb]) -> Columns:
    terms: Columns = blank(GmdbRecord, len(rows))
    benefit_base.join(terms, rows, "gmdb")
    benefit_base.join_withdrawals(terms, rows)
    benefit_base.join_cap(terms, rows.term(lambda gmdb: gmdb.rollup_cap))
    terms.step_years = rows.whole_term(lambda gmdb: 1 if gmdb.ratchet else gmdb.reset_years, otherwise=NEVER)
    terms.has_two_bases = (terms.step_years < NEVER) & (terms.rollup > 0)
    terms.opening_rollup_base = rows.amount("gmdb_rollup_base", terms.opening_base)
    terms.opening_step_up_base = rows.amount("gmdb_ratchet_base", terms.opening_base)
    terms.at_least_premium = rows.flag(lambda gmdb: gmdb.at_least_premium)
    terms.enhancement_share = rows.term(lambda gmdb: extra.share if (extra := gmdb.earnings_enhancement) else 0)
    terms.enhancement_cap = rows.term(
        lambda gmdb: extra.cap if (extra := gmdb.earnings_enhancement) else 0, otherwise=NEVER
    )
    terms.tracks_premium |= terms.at_least_premium | rows.flag(lambda gmdb: gmdb.earnings_enhancement)
    return terms


def position(terms: Columns, state: State) -> Position:
    greater = np.maximum(state.benefit_base, terms.has_two_bases * state.step_up_base)
    return {
        "gmdb_base": (np.maximum(greater, TINY), terms.elected),
        "gmdb_rollup_base": (state.benefit_base, terms.has_two_bases),
        "gmdb_ratchet_base": (state.step_up_base, terms.has_two_bases),
        "premium": (state.premium, terms.tracks_premium),
    }


def opening_benefit(terms: Columns) -> Floats:
    """Give the benefit on the valuation date, before any earnings enhancement."""
    return np.asarray(np.maximum(terms.opening_base, terms.opening_premium * terms.at_least_premium))


# What each event does.

roll_up = benefit_base.roll_up


@rule
def open_state(terms: Terms, state: State) -> None:
    benefit_base.open_state(terms, state)
    if terms.has_two_bases:
        state.benefit_base = terms.opening_rollup_base
    state.step_up_base = terms.opening_step_up_base


@rule
def add_premium(terms: Terms, state: State, premium: float) -> None:
    if terms.elected:
        benefit_base.add_premium(terms, state, premium)
        state.step_up_base += premium


@rule
def reduce(terms: Terms, state: State, withdrawal: Lanes, share_left: Lanes) -> None:
    benefit_base.reduce(terms, state, withdrawal, share_left)
    if terms.has_two_bases:
        state.step_up_base = benefit_base.reduced(terms, state.step_up_base, withdrawal, share_left)


@rule
def step_up(terms: Terms, state: State, anniversary: int, account: Lanes) -> None:
    if terms.elected and next_step_up(terms, anniversary - 1) == anniversary:
        if terms.has_two_bases:
            state.step_up_base = _stepped(terms, state.step_up_base, account)
        else:
            state.benefit_base = _stepped(terms, state.benefit_base, account)


@rule
def claim(terms: Terms, state: State, account: Lanes) -> Lanes:
    """Give what a death costs beyond the account value."""
    cost = maximum(benefit(terms, state) - account, 0.0)
    if terms.enhancement_share > 0:
        cost += enhancement(terms, state, account)
    return cost


# What valuers ask.

in_force = benefit_base.in_force
ratchets = benefit_base.ratchets


@rule
def benefit(terms: Terms, state: State) -> Lanes:
    """Give today's guaranteed amount, which also bears the rider's charge."""
    return _greatest(terms, state, state.benefit_base, state.step_up_base)


@rule
def enhancement(terms: Terms, state: State, account: Lanes) -> Lanes:
    gain = maximum(account - state.premium, 0.0)
    return minimum(gain * terms.enhancement_share, state.premium * terms.enhancement_cap)


@rule
def next_step_up(terms: Terms, now: int) -> int:
    """Give the month of the next ratchet or reset, or 0 when there is none."""
    anniversary = next_anniversary(now, terms.step_years)
    return anniversary if terms.step_years < NEVER and anniversary <= terms.grows_until else 0


@rule
def settles(terms: Terms, now: int) -> int:
    """Give the month after which the benefit no longer changes, if the account stands still."""
    return max(terms.rolls_until, next_step_up(terms, now))


@rule
def base_at(terms: Terms, state: State, now: int, then: int) -> Lanes:
    """Give the guaranteed amount for a death in month `then`, with roll-ups alone."""
    rolled = benefit_base.rolled_up(terms, state, state.benefit_base, now, then)
    return _greatest(terms, state, rolled, state.step_up_base)


@rule
def benefit_at(terms: Terms, state: State, now: int, then: int, account: Lanes) -> Lanes:
    """Do as `base_at` does, but with the next ratchet or reset too, to an account that stands still."""
    if not 0 < next_step_up(terms, now) < then:
        return base_at(terms, state, now, then)
    if terms.has_two_bases:
        rolled = benefit_base.rolled_up(terms, state, state.benefit_base, now, then)
        return _greatest(terms, state, rolled, _stepped(terms, state.step_up_base, account))
    return _greatest(terms, state, _stepped(terms, state.benefit_base, account), state.step_up_base)


@rule
def _stepped(terms: Terms, base: Lanes, account: Lanes) -> Lanes:
    return maximum(base, account) if terms.ratchet else account


@rule
def _greatest(terms: Terms, state: State, base: Lanes, step_up_base: Lanes) -> Lanes:
    if terms.has_two_bases:
        base = maximum(base, step_up_base)
    if terms.at_least_premium:
        base = maximum(base, state.premium)
    return base
