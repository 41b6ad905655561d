"""Mortality tables, improvement scales, and the assumption that joins them."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, GetJsonSchemaHandler, model_validator

from .arrays import Bools, Floats, Ints
from .elementary import power
from .errors import InputError
from .settings import Location, Rate, Ratio, Settings, SignedRate

OLDEST_AGE = 150
"""No table may go past this age. A flat rate is tabulated up to it, and goes on after it."""

CalendarYear = Annotated[int, Field(strict=True, ge=1900, le=2300)]


class Improvement(Settings):
    """Yearly mortality improvement by attained age."""

    male: SignedRate | Location
    """The improvement scale for males is "soa:ID", a file of rates by age, or one rate for every age."""
    female: SignedRate | Location
    """The improvement scale for females is "soa:ID", a file of rates by age, or one rate for every age."""
    base_year: CalendarYear
    """Improvement starts from the calendar year that the mortality table describes, such as 2012 for the 2012 IAM."""
    until_year: CalendarYear | None = None
    """Improvement stops after this calendar year. If it is left out, improvement never stops."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.until_year is not None and self.until_year < self.base_year:
            raise ValueError(f"until_year {self.until_year} is before base_year {self.base_year}")
        return self


class MortalityAssumption(Settings):
    """Annual mortality rates. One number or one table in place of the whole applies to both sexes."""

    male: Rate | Location
    """The mortality table for males is "soa:ID", a file, or one annual rate for every age."""
    female: Rate | Location
    """The mortality table for females is "soa:ID", a file, or one annual rate for every age."""
    multiplier: Ratio = 1.0
    """Every annual mortality rate is multiplied by this, as 0.9 for 90% of the table. The result is capped at 1."""
    improvement: Improvement | None = None
    """Mortality improves each year from the table's base year, by these scales."""

    @model_validator(mode="before")
    @classmethod
    def _same_for_both(cls, stated: Any) -> Any:
        return {"male": stated, "female": stated} if isinstance(stated, str | int | float) else stated

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [handler(schema), {"type": "number", "minimum": 0, "maximum": 1}, {"type": "string"}]}


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """Annual rates: select by issue age and duration where the table has them, otherwise ultimate by attained age."""

    name: str
    first_ultimate_age: int
    ultimate: Floats
    first_select_age: int = 0
    select: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Select rates are by issue age and duration from 0. They are NaN where the table gives no select rate."""
    closed: bool = True
    """True when nobody outlives the last age. It is false for a flat rate, which goes on for ever."""

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(f"{rate:g} at every age", 0, np.full(OLDEST_AGE + 1, rate, dtype=np.float64), closed=False)

    @property
    def first_age(self) -> int:
        """The youngest issue age with a rate in its first year."""
        issued = np.flatnonzero(~np.isnan(self.select[:, :1]))
        if not issued.size:
            return self.first_ultimate_age
        return min(self.first_ultimate_age, self.first_select_age + int(issued[0]))

    @property
    def last_age(self) -> int:
        return self.first_ultimate_age + len(self.ultimate) - 1

    @property
    def ends_early(self) -> bool:
        """Whether the table stops at an age that many outlive, so that its closing would cut their lives short."""
        return self.closed and self.last_age < 100 and bool(self.ultimate[-1] < 0.5)

    def has_ended(self, age: Ints) -> Bools:
        return np.asarray((age > self.last_age) & self.closed)

    def rates(self, issue_age: Ints, duration: Ints) -> Floats:
        """Return the rate in the policy year after `duration` whole years. The arguments broadcast."""
        age = np.asarray(issue_age + duration)
        # One more rate at each end answers for every age below the table and past it.
        padded = np.concatenate([[np.nan], self.ultimate, [1.0 if self.closed else self.ultimate[-1]]])
        rates = np.asarray(padded.take(age - self.first_ultimate_age + 1, mode="clip"))
        if self.select.size:
            framed = np.pad(self.select, 1, constant_values=np.nan)
            row = np.clip(issue_age - self.first_select_age + 1, 0, framed.shape[0] - 1)
            select = framed[row, np.clip(duration + 1, 0, framed.shape[1] - 1)]
            rates = np.where(np.isnan(select), rates, select)
        if (missing := np.isnan(rates)).any():
            raise InputError(
                f'the mortality table "{self.name}" has no rate at age {age[missing].min()}: '
                f"it starts at age {self.first_age}. Use a table that covers every age"
            )
        return rates


@dataclass(frozen=True, eq=False)
class ImprovementScale:
    """The yearly fall in mortality by attained age. It is 0 past the last age, as Scale G2 is."""

    name: str
    first_age: int
    by_age: Floats

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(f"{rate:g} at every age", 0, np.full(OLDEST_AGE + 1, rate, dtype=np.float64))

    def factors(self, age: Ints, years: Ints | Floats) -> Floats:
        """Return what so many years of improvement multiply the rate at each age by."""
        if np.any(age < self.first_age):
            raise InputError(
                f'the improvement scale "{self.name}" has no rate at age {np.min(age)}: '
                f"it starts at age {self.first_age}. Use a scale that covers every age"
            )
        return np.asarray(power(1.0 - np.append(self.by_age, 0.0).take(age - self.first_age, mode="clip"), years))


@dataclass(frozen=True, eq=False)
class ImprovementScales:
    """The loaded scale of each sex, with the calendar years over which they apply."""

    male: ImprovementScale
    female: ImprovementScale
    base_year: int
    until_year: int | None = None

    def years_to(self, year: Ints | Floats) -> Ints | Floats:
        return (year if self.until_year is None else np.minimum(year, self.until_year)) - self.base_year


@dataclass(frozen=True, eq=False)
class Mortality:
    """A mortality assumption with its tables loaded."""

    male: MortalityTable
    female: MortalityTable
    multiplier: float = 1.0
    improvement: ImprovementScales | None = None
    sources: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file or bundled table that was read, by its location or "soa:ID"."""

    def table(self, female: bool) -> MortalityTable:
        return self.female if female else self.male

    def youngest_age(self, female: bool) -> int:
        """Return the youngest age that both the table and the improvement scale cover."""
        table, scale = self._table_and_scale(female)
        return max(table.first_age, scale.first_age if scale else 0)

    def rates(self, female: Bools, issue_age: Ints, duration: Ints, year: Ints | Floats) -> Floats:
        """Return annual rates improved to `year`, times the multiplier and capped at 1. The arguments broadcast."""
        shape = np.broadcast_shapes(*map(np.shape, (female, issue_age, duration, year)))
        rates = np.zeros(shape)
        for sex in (False, True):
            chosen = np.asarray(female) == sex
            if chosen.any():
                # The other sex's lives are looked up past the table's end, so that they cannot fall below it.
                ages = np.where(chosen, issue_age, OLDEST_AGE)
                np.copyto(rates, self._rates_of(sex, ages, duration, year), where=chosen)
        return rates

    def _table_and_scale(self, female: bool) -> tuple[MortalityTable, ImprovementScale | None]:
        if self.improvement is None:
            return self.table(female), None
        return self.table(female), self.improvement.female if female else self.improvement.male

    def _rates_of(self, female: bool, issue_age: Ints, duration: Ints, year: Ints | Floats) -> Floats:
        table, scale = self._table_and_scale(female)
        age = issue_age + duration
        rates = table.rates(issue_age, duration) * self.multiplier
        if self.improvement and scale:
            rates = rates * scale.factors(age, self.improvement.years_to(year))
        return np.where(table.has_ended(age), 1.0, np.minimum(rates, 1.0))
