"""The guaranteed minimum income benefit."""

from collections.abc import Iterable
from typing import Annotated, Protocol, TypeAlias

import numpy as np
from pydantic import Field

from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import rule
from ...core.lanes import Lanes
from ...core.rates import RatesByAge, rate_at
from ...core.records import Integer, Real, Truth, blank
from ...core.settings import Age, Rate, Settings, Whole
from ..lives import AGES, NEVER, NO_MONTH, Life, age_after, by_sex_and_age, month_at_age, next_anniversary
from ..rows import Overrides
from . import benefit_base
from .benefit_base import BaseRecord, CappedRider, Position, RiderRows

# `gmib_premium` is premiums less withdrawals as this rider counts them. By default it is `premium`.
AMOUNTS = ("gmib_base", "gmib_premium")
OVERRIDES: Overrides = {**benefit_base.overrides("gmib"), "gmib_waiting_years": "integer"}


class PurchaseRates(Settings):
    male: Rate | RatesByAge
    """Rates for men."""
    female: Rate | RatesByAge
    """Rates for women."""


StatedRates: TypeAlias = float | dict[int, float] | PurchaseRates


class Gmib(CappedRider):
    purchase_rates: Rate | RatesByAge | PurchaseRates
    """Guaranteed yearly income per dollar of base: a number, a table by age at election, or one for each sex."""
    waiting_years: Whole = 0
    """The first anniversary on which the income may be elected."""
    last_age: Age | None = None
    """The rider ends on the anniversary at this age, the last chance to elect."""
    certain_years: Annotated[Whole, Field(le=50)] = 10
    """The income is paid yearly in advance for life, and at least this long."""


class GmibRecord(BaseRecord[Real, Integer, Truth], Protocol):
    opens: Integer  # the first month at whose end the income may be elected
    certain_years: Integer


Terms: TypeAlias = GmibRecord[float, int, bool]
Columns: TypeAlias = GmibRecord[Floats, Ints, Bools]
State: TypeAlias = benefit_base.State


def join(rows: RiderRows[Gmib]) -> Columns:
    terms: Columns = blank(GmibRecord, len(rows))
    benefit_base.join(terms, rows, "gmib")
    benefit_base.join_withdrawals(terms, rows)
    benefit_base.join_cap(terms, rows.term(lambda gmib: gmib.rollup_cap))
    terms.opens = np.maximum(12 * rows.whole_term(lambda gmib: gmib.waiting_years, "gmib_waiting_years"), 1)
    terms.ends = month_at_age(rows.lives, rows.whole_term(lambda gmib: gmib.last_age, otherwise=NEVER))
    terms.certain_years = rows.whole_term(lambda gmib: gmib.certain_years)
    return terms


def position(terms: Columns, state: State, month: Ints) -> Position:
    return benefit_base.position(terms, state, month, "gmib")


def rates_by_sex(rates: StatedRates) -> tuple[float | dict[int, float], float | dict[int, float]]:
    return (rates.male, rates.female) if isinstance(rates, PurchaseRates) else (rates, rates)


def purchase_rates(stated: Iterable[StatedRates]) -> Floats:
    """Tabulate yearly income per dollar, by product, sex and age at election."""
    return np.array([[rate_at(rates, np.arange(AGES)) for rates in rates_by_sex(product)] for product in stated])


# What each event does.

open_state = benefit_base.open_state
issue = benefit_base.issue
roll_up = benefit_base.roll_up
reduce = benefit_base.reduce
step_up = benefit_base.step_up


@rule
def add_premium(terms: Terms, state: State, month: int, premium: float) -> None:
    if in_force(terms, month):
        benefit_base.add_premium(terms, state, premium)


@rule
def expire(terms: Terms, state: State, month: int) -> None:
    if month == terms.ends:
        state.benefit_base = 0.0


# What valuers ask.

in_force = benefit_base.in_force
base_at = benefit_base.base_at


@rule
def next_due(terms: Terms, earliest: int) -> int:
    """Give the first month from `earliest` on at whose end the income may be elected, or NO_MONTH."""
    due = min(next_anniversary(max(earliest, terms.opens) - 1), terms.matures)
    return due if terms.opens <= due <= terms.ends else NO_MONTH


@rule
def falls_due(terms: Terms, month: int) -> bool:
    return in_force(terms, month) and next_due(terms, month) == month


@rule
def last_chance(terms: Terms) -> int:
    return min(terms.ends, terms.matures)


@rule
def income(terms: Terms, life: Life, rates: Floats, base: Lanes, month: int) -> Lanes:
    """Give the yearly income that a base buys at the end of `month`. `rates` come from `purchase_rates`."""
    return base * by_sex_and_age(rates[terms.product], life, age_after(life, month))
