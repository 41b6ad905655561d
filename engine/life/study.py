"""A mortality experience study, and the choices that Subsection 6 of the 2007 requirements leaves to the company."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from ..core.arrays import Bools, Floats, Ints
from ..core.mortality import Mortality, MortalityAssumption
from ..core.settings import Number, Rate, Settings
from .credibility import FULL_CREDIBILITY

ALL_CLASSES = "all"
"""The one risk class of a study that does not tell classes apart."""

VBT_2001 = MortalityAssumption(male="soa:1148", female="soa:1151")


class ExperienceMethod(Settings):
    """How experience becomes the valuation mortality."""

    margin: Number
    """The constant k: each annual rate rises by k over the curtate expectation of life. 0.005 is 5 per 1,000."""
    grading_years: Annotated[int, Field(strict=True, ge=1, le=120)]
    """The years over which rates grade into the industry table, past the durations and ages that the study covers."""
    industry: MortalityAssumption = VBT_2001
    """The industry table, without margins; by default the 2001 VBT composite, age nearest birthday. Its improvement
    runs to the study's central date and on to the valuation date, and never past that."""
    risk_classes: dict[str, MortalityAssumption] = Field(default_factory=dict)
    """The industry table of each risk class that has its own."""
    central_date: datetime.date | None = None
    """The study's exposure-weighted average date. Needed for improvement when the study has no `year` column."""
    issue_age_band: Annotated[int, Field(strict=True, ge=1, le=10)] | None = None
    """This divides each sex and risk class into subcategories of so many issue ages, counted from age 0."""
    duration_band: Annotated[int, Field(strict=True, ge=1, le=5)] | None = None
    """This divides each sex and risk class into subcategories of so many policy years."""
    full_credibility: Annotated[int, Field(strict=True, ge=1)] = FULL_CREDIBILITY
    """The number of deaths that is fully credible."""
    future_improvement: Annotated[Rate, Field(le=0.01)] = 0.0
    """Yearly improvement after the valuation date through age 60, grading to none at 85. It is used only in the
    anticipated mortality against which margins are disclosed."""
    valuation_tables: dict[str, MortalityAssumption] = Field(default_factory=dict)
    """The Commissioners' Standard tables to choose among, by name. With none, the rates with the margin are used."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if abs(self.margin) > 0.1:
            raise ValueError(f"margin is a decimal: write {self.margin / 1000:g} for {self.margin:g} per 1,000")
        if self.industry.improvement and (plain := [n for n, t in self.risk_classes.items() if not t.improvement]):
            raise ValueError(f"industry has improvement and risk_classes.{plain[0]} has none. Give it its own")
        if improving := [name for name, table in self.valuation_tables.items() if table.improvement]:
            raise ValueError(f"valuation_tables.{improving[0]} is used as published. Remove its improvement")
        return self


@dataclass(frozen=True, eq=False)
class Study:
    """The checked rows of a study, each with some exposure, and the tables that it is measured against."""

    risk_class: Ints
    """The position of each row's class in `industry`."""
    female: Bools
    issue_age: Ints
    duration: Ints
    """Completed policy years."""
    deaths: Floats
    exposed: Floats
    """Lives, or amounts in a study by amount."""
    claims: Floats
    """Deaths, or amounts in a study by amount."""
    central_year: float | None
    """As `year_of` counts. None only if no table has improvement."""
    industry: dict[str, Mortality]
    """By risk class, classes without experience included."""


def year_of(day: datetime.date) -> float:
    """The end of a day in calendar years. A whole number is the middle of that year, which its table describes."""
    return day.year - 0.5 + day.timetuple().tm_yday / datetime.date(day.year, 12, 31).timetuple().tm_yday
