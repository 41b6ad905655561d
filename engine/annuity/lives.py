"""The life that a contract depends on: its age, its survival, and the value of payments that hang on it.

Time is in policy months, counted from issue. Month 12 ends on the first anniversary.
"""

from typing import Annotated, Any, Protocol, TypeAlias, TypeVar

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.compiled import rule
from ..core.elementary import power
from ..core.lanes import TINY, Lanes, fma
from ..core.mortality import Mortality
from ..core.records import Integer, Record, Truth, blank

LAST_AGE = 121  # the last at which a yearly life income is paid
AGES = 133  # the length of a table by age or duration
NEVER = 10_000  # an age or a number of years that is not reached
NO_MONTH = 12 * NEVER  # a policy month that is not reached
_LAST_MONTH = 12 * AGES  # of age, in a commutation column

Month = TypeVar("Month", int, Ints)


class LifeRecord(Record, Protocol[Integer, Truth]):
    issue_age: Integer
    issue_year: Integer
    female: Truth
    mortality_row: Integer  # where its first policy year lies in the projection's rates of death
    annuitant_row: Integer  # the same in the annuitants' rates of survival


Life: TypeAlias = LifeRecord[int, bool]
Lives: TypeAlias = LifeRecord[Ints, Bools]


@rule
def age_in(life: LifeRecord[Any, Any], month: Any) -> Any:
    """Give the age during a policy month. This and the next two also take columns."""
    return life.issue_age + (month - 1) // 12


@rule
def age_after(life: LifeRecord[Any, Any], month: Any) -> Any:
    """Give the age at the end of a policy month, which is a year more on an anniversary."""
    return life.issue_age + month // 12


@rule
def month_at_age(life: LifeRecord[Any, Any], age: Any) -> Any:
    """Give the policy month at whose end an age is reached."""
    return 12 * (age - life.issue_age)


@rule
def next_anniversary(month: Month, every: int = 1) -> Month:
    """Give the first anniversary after a month whose number is a multiple of `every`."""
    return 12 * every * (month // (12 * every) + 1)


@rule
def by_sex_and_age(table: Floats, life: Life, age: int) -> float:
    return float(table[int(life.female), age])


@rule
def death_rate(rates: Floats, life: Life, month: int) -> float:
    return float(rates[life.mortality_row + (month - 1) // 12])


@rule
def annuitant_survival(rates: Floats, life: Life, month: int) -> float:
    return float(rates[life.annuitant_row + (month - 1) // 12])


def rates_by_policy_year(mortality: Mortality, lives: Lives, months_elapsed: Ints, years: int) -> tuple[Floats, Ints]:
    """Tabulate annual rates for so many policy years from today, and say where each life's first year would lie."""
    duration = months_elapsed // 12
    issue_year = lives.issue_year if mortality.improvement else 0
    key = ((issue_year * 256 + lives.issue_age) * 256 + duration) * 2 + lives.female
    _, first, generation = np.unique(key, return_index=True, return_inverse=True)
    alike = lives[first]
    durations = duration[first, None] + np.arange(years)
    calendar_years = alike.issue_year[:, None] + durations
    rates = mortality.rates(alike.female[:, None], alike.issue_age[:, None], durations, calendar_years)
    return rates.ravel(), generation * years - duration


def monthly_survival(mortality: Mortality, year: int) -> Floats:
    """Tabulate a month's survival by sex and age, in one calendar year. A child below the table has its first rate."""
    ages = np.maximum(np.arange(AGES), [[mortality.youngest_age(female)] for female in (False, True)])
    rates = mortality.rates(np.array([[False], [True]]), ages, np.zeros_like(ages), np.array(year))
    return np.asarray(power(1 - rates, 1 / 12))


@rule
def annuity_at_market(survival: Floats, life: Life, month: int, certain_years: int, v: Lanes, curve: Floats) -> Lanes:
    """Price 1 a year in advance from the end of `month`, for life and for at least `certain_years`.

    `survival` is the annuitants', by year. Each year of income is discounted by `v` times its place in `curve`.
    """
    years = LAST_AGE - age_after(life, month)
    price = v * 0.0
    for year in range(years, certain_years - 1, -1):
        price = fma(price, v * (curve[year] * annuitant_survival(survival, life, month + 12 * year + 1)), 1.0)
    outlives_certain_years = 1.0
    for year in range(min(certain_years, years)):
        outlives_certain_years *= annuitant_survival(survival, life, month + 12 * year + 1)
    price *= outlives_certain_years
    for year in range(certain_years - 1, -1, -1):
        price = fma(price, v * curve[year], 1.0)
    return price


class Commutation(Record, Protocol):
    """The commutation columns of one table at one rate of interest, by sex and month of age."""

    survivors: Annotated[Floats, (2, _LAST_MONTH + 1)]  # D
    yearly_onwards: Annotated[Floats, (2, _LAST_MONTH + 1)]  # N, for payments a year apart
    monthly_onwards: Annotated[Floats, (2, _LAST_MONTH + 1)]  # N, for payments a month apart
    deaths_onwards: Annotated[Floats, (2, _LAST_MONTH + 1)]  # M, for a payment on the birthday after death
    certain: Annotated[Floats, AGES]  # the price of 1 a year in advance, by its number of years


def commutations(survival: Floats, interest_rates: Floats) -> Commutation:
    """Make a record for each annual effective rate, from monthly survival by sex and age."""
    months = np.arange(_LAST_MONTH + 1)
    alive = np.cumprod(np.hstack([np.ones((2, 1)), np.repeat(survival, 12, axis=1)]), axis=1)
    discount = power(1 + interest_rates[:, None, None], -months / 12)
    tables: Commutation = blank(Commutation, len(interest_rates))
    tables.survivors = alive * discount
    tables.monthly_onwards = _onwards(tables.survivors)
    paid = tables.survivors * (months // 12 <= LAST_AGE)
    for month in range(12):
        tables.yearly_onwards[..., month::12] = _onwards(paid[..., month::12])
    birthday = np.minimum(months // 12 * 12 + 12, _LAST_MONTH)
    within_the_year = (alive - alive[:, birthday]) * discount[..., birthday]
    tables.deaths_onwards = within_the_year + _onwards(within_the_year[..., ::12])[..., birthday // 12]
    tables.certain[:, 1:] = np.cumsum(discount[:, 0, :-13:12], axis=1)
    return tables


def _onwards(values: Floats) -> Floats:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


@rule
def _per_survivor(column: Floats, table: Commutation, life: Life, now: int, then: int) -> float:
    """Read a column in month `then`, for each life that is there in month `now`."""
    sex, at_issue = int(life.female), 12 * life.issue_age
    survivors = max(table.survivors[sex, min(at_issue + now, _LAST_MONTH)], TINY)
    return float(column[sex, min(at_issue + then, _LAST_MONTH)] * (1 / survivors))


@rule
def endowment(table: Commutation, life: Life, now: int, then: int) -> float:
    """Value 1 that is paid to a survivor at the end of month `then`."""
    return _per_survivor(table.survivors, table, life, now, then)


@rule
def insurance(table: Commutation, life: Life, now: int, then: int) -> float:
    """Value 1 that is paid at the end of the policy year of death, for deaths after month `then`."""
    return _per_survivor(table.deaths_onwards, table, life, now, then)


@rule
def annuity(table: Commutation, life: Life, now: int, then: int, certain_years: int) -> float:
    """Value 1 a year in advance from the end of month `then`, for life and for at least `certain_years`."""
    years = max(certain_years, 1)
    price = table.certain[years] + _per_survivor(table.yearly_onwards, table, life, then, then + 12 * years)
    return float(price if then == now else price * endowment(table, life, now, then))


@rule
def monthly_annuity(table: Commutation, life: Life, now: int, payments: float) -> float:
    """Value 1 a month in arrears while the life lasts, for at most so many payments. The last may be a fraction."""
    after = now + 1 + int(payments)
    whole = _per_survivor(table.monthly_onwards, table, life, now, now + 1)
    whole -= _per_survivor(table.monthly_onwards, table, life, now, after)
    return whole + (payments - int(payments)) * endowment(table, life, now, after)
