"""The guaranteed minimum withdrawal benefit, for life or until a balance is spent."""

from collections.abc import Iterable
from typing import Protocol, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from ...core import rates
from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import rule
from ...core.lanes import Lanes, Mask, anywhere, maximum, minimum, where
from ...core.rates import RatesByAge
from ...core.records import Integer, Real, Truth, blank
from ...core.settings import Age, Flag, Rate
from ..lives import AGES, NEVER, Life, Lives, age_after, age_in, month_at_age, next_anniversary
from ..rows import Overrides, Rows
from . import benefit_base
from .benefit_base import BaseRecord, Position, Rider, RiderRows, RollupCap

# `gmwb_premium` is the premium that a cap is a multiple of. By default it is `premium`.
AMOUNTS = ("gmwb_base", "gmwb_balance", "gmwb_premium")
OVERRIDES: Overrides = {**benefit_base.overrides("gmwb"), "gmwb_rate": "rate", "gmwb_start_age": "integer"}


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
    rollup_cap: RollupCap | None = None
    """The roll-up stops at this multiple of the in-force column `premium`."""

    @model_validator(mode="after")
    def _has_balance(self) -> Self:
        if self.ratchet_balance and (self.lifetime or not self.ratchet):
            raise ValueError("ratchet_balance needs ratchet = true and lifetime = false")
        if self.earliest_age is not None and self.earliest_age < (first := rates.first_age(self.rate)):
            raise ValueError(f"rate starts at age {first}. Extend it to earliest_age, or raise that")
        return self

    @property
    def first_age(self) -> int | None:
        """This is None when only the assumed start age says when withdrawals are allowed."""
        if self.earliest_age is None and isinstance(self.rate, dict):
            return min(self.rate)
        return self.earliest_age


class GmwbRecord(BaseRecord[Real, Integer, Truth], Protocol):
    lifetime: Truth
    opening_balance: Real
    ratchet_balance: Truth
    has_started: Truth  # by the valuation date
    opens: Integer  # withdrawals are allowed after this month
    starts: Integer  # the month of the first withdrawal in this projection's schedule
    rate: Real  # yearly, for withdrawals that start then
    has_own_rate: Truth  # whether the in-force file gives the rate, which then holds at any age


Terms: TypeAlias = GmwbRecord[float, int, bool]
Columns: TypeAlias = GmwbRecord[Floats, Ints, Bools]


class State(benefit_base.State, Protocol):
    balance: Lanes
    monthly_rate: Lanes  # 0 until withdrawals start


def join(rows: RiderRows[Gmwb]) -> Columns:
    terms: Columns = blank(GmwbRecord, len(rows))
    benefit_base.join(terms, rows, "gmwb")
    benefit_base.join_cap(terms, rows.term(lambda gmwb: gmwb.rollup_cap))
    terms.lifetime = rows.flag(lambda gmwb: gmwb.lifetime)
    terms.opening_balance = rows.amount("gmwb_balance")
    terms.in_force_today = terms.lifetime | (terms.opening_balance > 0)
    terms.ratchet_balance = rows.flag(lambda gmwb: gmwb.ratchet_balance)
    terms.rate = rows.amount("gmwb_rate", np.nan)
    terms.has_own_rate = ~np.isnan(terms.rate)
    _join_start(terms, rows)
    return terms


def _join_start(terms: Columns, rows: RiderRows[Gmwb]) -> None:
    """Schedule the company's withdrawals. What the in-force file says of today overrules the assumed age."""
    assumed = rows.whole_term(lambda gmwb: gmwb.start_age, "gmwb_start_age")
    first = rows.whole_term(lambda gmwb: gmwb.first_age, otherwise=NEVER)
    earliest = np.where(first < NEVER, np.minimum(first, rows.amount("gmwb_start_age", NEVER)), assumed)
    assumed = np.where(rows.flag(lambda gmwb: gmwb.earliest_age is not None), np.maximum(assumed, earliest), assumed)
    assumed = np.maximum(assumed, rows.lives.issue_age)

    stated, age = stated_start(rows), age_after(rows.lives, rows.months_elapsed)
    has_passed = rows.months_elapsed > month_at_age(rows.lives, assumed)
    terms.has_started = np.where(np.isnan(stated), has_passed, stated > 0)
    terms.opens = np.maximum(month_at_age(rows.lives, earliest), 0) * ~terms.has_started
    start_age = np.select([stated > 0, stated == 0], [np.minimum(assumed, age), np.maximum(assumed, age)], assumed)
    starts = month_at_age(rows.lives, start_age).astype(np.int64) + 1
    schedule(terms, rows.lives, starts, offered_rates(rows.settings))


def stated_start(rows: Rows[object]) -> Floats:
    """Give 1 where the in-force file says that withdrawals have started, 0 where it says not, and otherwise NaN."""
    return np.where(rows.amount("automatic_withdrawal") > 0, 1.0, rows.amount("withdrawals_started", np.nan))


def offered_rates(stated: Iterable[Gmwb | None]) -> Floats:
    """Tabulate the yearly withdrawal per dollar of base, by product and age at the first withdrawal."""
    return np.array([rates.rate_at(gmwb.rate if gmwb else 0.0, np.arange(AGES)) for gmwb in stated])


def schedule(terms: Columns, lives: Lives, starts: Ints, offered: Floats) -> None:
    """Have withdrawals start in these months, at the rate for that age. `offered` comes from `offered_rates`."""
    terms.starts = starts
    age = np.minimum(age_in(lives, starts), AGES - 1)
    terms.rate = np.where(terms.has_own_rate, terms.rate, offered[terms.product, age])


def position(terms: Columns, state: State, month: Ints) -> Position:
    has_started = terms.has_started | (month >= terms.starts)
    return benefit_base.position(terms, state, month, "gmwb") | {
        "gmwb_balance": (state.balance, terms.elected & ~terms.lifetime),
        "gmwb_rate": (terms.rate, terms.elected & has_started),
        "withdrawals_started": (has_started, terms.elected),
    }


# What each event does.


@rule
def open_state(terms: Terms, state: State, now: int) -> None:
    benefit_base.open_state(terms, state)
    state.balance = terms.opening_balance
    state.monthly_rate = terms.rate / 12 if terms.starts <= now else 0.0


@rule
def issue(terms: Terms, state: State, now: int) -> None:
    """Put the rider as it stood at issue, `now` months ago, for a premium of 1.

    A base that stands at its cap sooner than a roll-up from issue could have brought it there has none of that
    growth to offer, and is put at its cap.
    """
    benefit_base.issue(state)
    at_cap = 0 < terms.rollup_cap * terms.opening_premium <= terms.opening_base
    if at_cap and benefit_base.rolled_up(terms, state, 1.0, 0, now) < terms.rollup_cap:
        state.premium = 1 / terms.rollup_cap
    state.balance = 1.0
    state.monthly_rate = 0.0


@rule
def roll_up(terms: Terms, state: State, month: int) -> None:
    """The base grows only until withdrawals start."""
    if month < terms.starts and month <= terms.rolls_until:
        grown = benefit_base.grown(terms, state, state.benefit_base, terms.monthly_growth)
        state.benefit_base = where(state.monthly_rate > 0.0, state.benefit_base, grown)


@rule
def add_premium(terms: Terms, state: State, premium: float) -> None:
    if terms.elected:
        added = where(lasts(state), premium, 0.0)
        benefit_base.add_premium(terms, state, added)
        state.balance += added


@rule
def start_on_schedule(terms: Terms, state: State, month: int) -> bool:
    """Fix the rate in the month of the first withdrawal, and tell whether that month has come."""
    if month == terms.starts:
        state.monthly_rate = where(state.monthly_rate > 0.0, state.monthly_rate, terms.rate / 12)
    return month >= terms.starts


@rule
def start_when_empty(terms: Terms, state: State, life: Life, offered: Floats, month: int, account: Lanes) -> bool:
    """Start ahead of the schedule where the account is empty, and tell whether any scenario has started."""
    if terms.opens < month < terms.starts:
        settled = (state.monthly_rate > 0.0) | (account > 0.0)
        state.monthly_rate = where(settled, state.monthly_rate, _offered(terms, life, offered, month) / 12)
    return anywhere(state.monthly_rate > 0.0)


@rule
def withdraw(terms: Terms, state: State, wanted: Lanes) -> Lanes:
    """Give what is paid of the amount wanted. A rider that is not for life ends when its balance is spent."""
    if terms.lifetime:
        return wanted
    paid = minimum(wanted, state.balance)
    state.balance -= paid
    state.benefit_base = where(state.balance > 0.0, state.benefit_base, 0.0)
    return paid


@rule
def step_up(terms: Terms, state: State, anniversary: int, account: Lanes) -> None:
    if ratchets(terms, anniversary):
        level = where(lasts(state), account, 0.0)
        benefit_base.step_up(terms, state, anniversary, level)
        if terms.ratchet_balance:
            state.balance = maximum(state.balance, level)


# What valuers ask. A `start` is the month after which withdrawals begin.

ratchets = benefit_base.ratchets
base_at = benefit_base.base_at


@rule
def lasts(state: State) -> Mask:
    """Tell where the rider is in force, which depends on the scenario once a balance can be spent."""
    return state.benefit_base > 0.0


@rule
def monthly_guarantee(state: State) -> Lanes:
    return state.benefit_base * state.monthly_rate


@rule
def amount_guaranteed(terms: Terms, state: State) -> Lanes:
    """Give what the holder compares with the account: the base for life, and otherwise the balance."""
    return state.benefit_base if terms.lifetime else state.balance


@rule
def next_due(terms: Terms, now: int) -> int:
    """Give the start of the withdrawals that are still to come on the schedule."""
    return max(now, terms.starts - 1)


@rule
def earliest_start(terms: Terms, now: int) -> int:
    return max(now, terms.opens)


@rule
def rate_at(terms: Terms, state: State, life: Life, offered: Floats, start: int) -> Lanes:
    """Give the yearly rate from `start`: the one that is fixed, or else the one on offer at that age."""
    return where(state.monthly_rate > 0.0, state.monthly_rate * 12.0, _offered(terms, life, offered, start + 1))


@rule
def balance_at(terms: Terms, state: State, now: int, start: int, account: Lanes) -> Lanes:
    """Give what is left to pay from `start`, if the account stands still until then."""
    anniversary = next_anniversary(now)
    if terms.ratchet_balance and anniversary <= start and ratchets(terms, anniversary):
        return where(lasts(state), maximum(state.balance, account), 0.0)
    return state.balance


@rule
def _offered(terms: Terms, life: Life, offered: Floats, month: int) -> float:
    return terms.rate if terms.has_own_rate else float(offered[terms.product, age_in(life, month)])
