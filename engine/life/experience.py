"""From a company's experience to its mortality assumption (2007 requirements, Subsection 6.C to 6.E and 6.H)."""

import datetime
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.mortality import ImprovementScale, ImprovementScales, Mortality, MortalityTable
from ..core.worksheet import Line
from .credibility import Blend
from .study import ALL_CLASSES, ExperienceMethod, Study, year_of


@dataclass(frozen=True)
class ClassMortality:
    """The rates of one risk class at the valuation date."""

    credibility_adjusted: Mortality
    """Blended, graded and improved to the valuation date, without a margin (6.D(4)(f))."""
    with_margin: Mortality
    """What the valuation table has to match or exceed (6.E)."""
    anticipated: Mortality
    """Without the margin and with any future improvement, for disclosing the margin's effect (6.H)."""


@dataclass(frozen=True)
class Experience:
    classes: dict[str, ClassMortality]
    subcategories: pa.Table
    """A row for each subcategory, from its deaths to its normalized ratio."""
    lines: tuple[Line, ...]
    valuation_tables: dict[str, Mortality] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of the study and of each table."""

    def of(self, risk_class: str) -> ClassMortality:
        """A study without risk classes serves every class."""
        if list(self.classes) == [ALL_CLASSES]:
            return self.classes[ALL_CLASSES]
        if risk_class not in self.classes:
            raise InputError(
                f'the experience study has no risk class "{risk_class}", only {", ".join(self.classes)}. '
                "Correct the name, or give the class an industry table under risk_classes"
            )
        return self.classes[risk_class]


@dataclass(frozen=True)
class _Subcategory:
    """Its ranges run from the lowest to the highest that has exposure."""

    risk_class: str
    female: bool
    issue_ages: tuple[int, int]
    durations: tuple[int, int]
    ages: tuple[int, int]
    ratio: float


def set_mortality(study: Study, method: ExperienceMethod, valuation_date: datetime.date) -> Experience:
    now = year_of(valuation_date)
    central_year = now if study.central_year is None else study.central_year
    expected = np.zeros(len(study.deaths))
    for position, industry in enumerate(study.industry.values()):
        # 6.D(2): the industry table is brought to the study's central date before the two are compared.
        rows = study.risk_class == position
        rates = industry.rates(study.female[rows], study.issue_age[rows], study.duration[rows], np.array(central_year))
        expected[rows] = study.exposed[rows] * rates

    bands = _band(study.issue_age, method.issue_age_band), _band(study.duration, method.duration_band)
    member = np.unique(np.column_stack([study.risk_class, study.female, *bands]), axis=0, return_inverse=True)[1]
    deaths, actual, expected = (
        np.bincount(member, cells).astype(float) for cells in (study.deaths, study.claims, expected)
    )
    if not expected.all():
        raise InputError("the industry table expects no deaths in part of the experience study. Give it rates above 0")
    blend = Blend(deaths, actual, expected, method.full_credibility)
    parts = [_subcategory(study, np.flatnonzero(member == at), ratio) for at, ratio in enumerate(blend.normalized)]

    future = ImprovementScale("6.H", 0, np.interp(np.arange(86), [60, 85], [method.future_improvement, 0.0]))
    classes = {}
    for name, industry in study.industry.items():
        male, female = (
            _adjusted(industry, sex, [p for p in parts if (p.risk_class, p.female) == (name, sex)], method, now)
            for sex in (False, True)
        )
        classes[name] = ClassMortality(
            Mortality(male, female),
            Mortality(_with_margin(male, method.margin), _with_margin(female, method.margin)),
            Mortality(male, female, improvement=ImprovementScales(future, future, valuation_date.year)),
        )
    return Experience(classes, _exhibit(parts, blend), _lines(blend, method))


def _band(values: Ints, width: int | None) -> Ints:
    return values // width if width else np.zeros_like(values)


def _subcategory(study: Study, rows: Ints, ratio: float) -> _Subcategory:
    issue_age, duration = study.issue_age[rows], study.duration[rows]
    issue_ages, durations, ages = ((int(of.min()), int(of.max())) for of in (issue_age, duration, issue_age + duration))
    name = list(study.industry)[study.risk_class[rows[0]]]
    return _Subcategory(name, bool(study.female[rows[0]]), issue_ages, durations, ages, float(ratio))


def _adjusted(
    industry: Mortality, female: bool, parts: list[_Subcategory], method: ExperienceMethod, year: float
) -> MortalityTable:
    """The credibility adjusted table, in which every rate is a select one (6.D(4)(b) and (d))."""
    table, first = industry.table(female), industry.youngest_age(female)
    issue_age, duration = np.arange(first, table.last_age + 1)[:, None], np.arange(table.last_age - first + 1)
    rates = industry.rates(np.array(female), issue_age, duration, np.array(year))
    rates = np.minimum(rates * _graded_ratios(parts, issue_age, duration, method), 1.0)
    rates[issue_age + duration > table.last_age] = 1.0
    return MortalityTable(f"experience on {table.name}", table.last_age, rates[-1, :1], first, rates)


def _graded_ratios(parts: list[_Subcategory], issue_age: Ints, duration: Ints, method: ExperienceMethod) -> Floats:
    """The nearest subcategory's ratio, moving in a straight line to 1 with the years that a cell lies outside it."""
    ratios = np.ones((len(issue_age), len(duration)))
    nearest = np.full(ratios.shape, np.inf)
    for part in parts:
        issue_ages = (0, int(issue_age.max()))
        if width := method.issue_age_band:
            lowest = part.issue_ages[0] // width * width
            issue_ages = (lowest, lowest + width - 1)
        by_issue_age, by_duration = _outside(issue_age, issue_ages), _outside(duration, part.durations)
        years = np.maximum(np.maximum(by_issue_age, by_duration), _outside(issue_age + duration, part.ages))
        # A policy stays with its own band of issue ages for as long as it lasts.
        distance = by_issue_age * 1000 + by_duration
        graded = 1 + (part.ratio - 1) * np.maximum(1 - years / method.grading_years, 0.0)
        ratios, nearest = np.where(distance < nearest, graded, ratios), np.minimum(distance, nearest)
    return ratios


def _outside(values: Ints, bounds: tuple[int, int]) -> Ints:
    return np.abs(values - np.clip(values, *bounds))


def _with_margin(table: MortalityTable, k: float) -> MortalityTable:
    """6.E(1): q + k / e, where e is the curtate expectation of life without future improvement."""
    rates = table.select
    expectation = np.zeros((len(rates), rates.shape[1] + 1))
    for duration in reversed(range(rates.shape[1])):
        expectation[:, duration] = (1 - rates[:, duration]) * (1 + expectation[:, duration + 1])
    margin = np.divide(k, expectation[:, :-1], out=np.zeros_like(rates), where=rates < 1)
    loaded = np.clip(rates + margin, 0.0, 1.0)
    return replace(table, name=f"{table.name}, with margin", ultimate=loaded[-1, :1], select=loaded)


def _exhibit(parts: list[_Subcategory], blend: Blend) -> pa.Table:
    return pa.table(
        {
            "risk_class": [part.risk_class for part in parts],
            "sex": ["F" if part.female else "M" for part in parts],
            "issue_ages": [f"{part.issue_ages[0]} to {part.issue_ages[1]}" for part in parts],
            "policy_years": [f"{part.durations[0] + 1} to {part.durations[1] + 1}" for part in parts],
            "deaths": blend.deaths,
            "actual": blend.actual,
            "expected": blend.expected,
            "actual_to_expected": blend.actual / blend.expected,
            "credibility": blend.credibility,
            "blended_ratio": blend.blended,
            "normalized_ratio": blend.normalized,
        }
    )


def _lines(blend: Blend, method: ExperienceMethod) -> tuple[Line, ...]:
    whole = blend.whole
    return (
        Line("Deaths in the study", whole.deaths.item(), "N", "count"),
        Line("Actual to expected", (whole.actual / whole.expected).item(), "on the industry table; 6.D(2)", "ratio"),
        Line(
            "Credibility", whole.credibility.item(), f"√(N / {blend.full_credibility:,}); Guideline MAR IV.D", "ratio"
        ),
        Line("Blended ratio", whole.blended.item(), "credibility × actual to expected + 1 − credibility", "ratio"),
        Line("Normalizing factor", blend.normalizing_factor, "on each subcategory; Guideline MAR IV.E", "ratio"),
        Line("Margin constant", method.margin, "divided by the curtate expectation of life; 6.E(1)", "ratio"),
    )
