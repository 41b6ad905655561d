"""The guaranteed minimum accumulation benefit."""

from typing import Protocol, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import rule
from ...core.lanes import Lanes, maximum
from ...core.records import Integer, Real, Truth, blank
from ...core.settings import Flag
from ..lives import NEVER, NO_MONTH, next_anniversary
from ..rows import Overrides
from . import benefit_base
from .benefit_base import BaseRecord, Position, ReducedRider, RiderRows, Years

AMOUNTS = ("gmab_base",)
OVERRIDES: Overrides = {**benefit_base.overrides("gmab"), "gmab_term_years": "integer"}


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


class GmabRecord(BaseRecord[Real, Integer, Truth], Protocol):
    term_years: Integer
    renews: Truth
    at_maturity: Truth


Terms: TypeAlias = GmabRecord[float, int, bool]
Columns: TypeAlias = GmabRecord[Floats, Ints, Bools]
State: TypeAlias = benefit_base.State


def join(rows: RiderRows[Gmab]) -> Columns:
    terms: Columns = blank(GmabRecord, len(rows))
    benefit_base.join(terms, rows, "gmab")
    benefit_base.join_withdrawals(terms, rows)
    terms.term_years = rows.whole_term(lambda gmab: gmab.term_years, "gmab_term_years", NEVER)
    terms.renews = rows.flag(lambda gmab: gmab.renew)
    terms.at_maturity = rows.flag(lambda gmab: gmab.at_maturity)
    terms.ends = np.where(terms.renews, NO_MONTH, 12 * terms.term_years)
    return terms


def position(terms: Columns, state: State, month: Ints) -> Position:
    return benefit_base.position(terms, state, month, "gmab")


# What each event does.

open_state = benefit_base.open_state
roll_up = benefit_base.roll_up
reduce = benefit_base.reduce


@rule
def add_premium(terms: Terms, state: State, month: int, premium: float) -> None:
    if in_force(terms, month):
        benefit_base.add_premium(terms, state, premium)


@rule
def top_up(terms: Terms, state: State, account: Lanes) -> Lanes:
    """Give what the company adds to the account when the benefit falls due, and end or renew the rider."""
    shortfall = maximum(state.benefit_base - account, 0.0)
    state.benefit_base = account + shortfall if terms.renews else 0.0
    return shortfall


@rule
def step_up(terms: Terms, state: State, anniversary: int, account: Lanes) -> None:
    if in_force(terms, anniversary + 1):
        benefit_base.step_up(terms, state, anniversary, account)


# What valuers ask.

in_force = benefit_base.in_force
ratchets = benefit_base.ratchets


@rule
def next_due(terms: Terms, now: int) -> int:
    """Give the month of the next top-up after month `now`, or NO_MONTH when there is none."""
    if not in_force(terms, now + 1):
        return NO_MONTH
    due = next_anniversary(now, terms.term_years)
    if due <= terms.matures:
        return due
    return terms.matures if terms.at_maturity else NO_MONTH


@rule
def falls_due(terms: Terms, month: int) -> bool:
    return next_due(terms, month - 1) == month


@rule
def base_at(terms: Terms, state: State, now: int, due: int, account: Lanes) -> Lanes:
    """Give the base that a top-up in month `due` is made to. That day's own ratchet comes after it."""
    return benefit_base.base_at(terms, state, now, due, account if next_anniversary(now) < due else 0.0)
