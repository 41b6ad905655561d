"""A mortality experience study: exposures and deaths by sex, risk class, issue age and policy year."""

import datetime
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ..engine.core.arrays import Bools, Floats, Ints
from ..engine.core.mortality import OLDEST_AGE, Mortality
from ..engine.life.experience import Experience, set_mortality
from ..engine.life.study import ALL_CLASSES, ExperienceMethod, Study, year_of
from .faults import Faults
from .mortality import load_mortality
from .tables import Column, Sheet, TableSource, read_table

_COLUMNS = (
    Column("sex", "sex", required=True, aliases=("gender",)),
    Column("risk_class", "text"),
    Column("issue_age", "integer", required=True, low=0, high=OLDEST_AGE),
    Column("policy_year", "integer", required=True, low=1, high=OLDEST_AGE, aliases=("duration",)),
    Column("year", "integer", low=1900, high=2300, aliases=("calendar_year",)),
    Column("exposure", "number", required=True, low=0),
    Column("deaths", "number", required=True, low=0),
    Column("exposure_amount", "number", low=0),
    Column("death_amount", "number", low=0),
)


class ExperienceStudy(ExperienceMethod):
    """Mortality set from the company's own experience (Subsection 6 of the 2007 requirements)."""

    study: TableSource
    """This table gives the study's exposures and deaths by sex, risk class, issue age and policy year."""


def load_experience(settings: ExperienceStudy, valuation_date: datetime.date, faults: Faults) -> Experience:
    """Raise InputError when the study or a table is faulty. Warnings go to `faults`."""
    tables: list[Mortality] = []
    assumptions = (settings.industry, *settings.risk_classes.values(), *settings.valuation_tables.values())
    for assumption in assumptions:
        with faults.gather():
            tables.append(load_mortality(assumption))
    sheet = read_table(settings.study, _COLUMNS, faults)
    _check_cells(sheet, valuation_date)
    if len(tables) < len(assumptions):
        faults.stop()
    sheet.stop_if_faulty()
    by_class = dict(zip(settings.risk_classes, tables[1:], strict=False))
    study = _study(sheet, settings, tables[0], by_class, valuation_date)
    sheet.stop_if_faulty()

    experience = set_mortality(study, settings, valuation_date)
    ratio = study.claims.sum() / pc.sum(experience.subcategories["expected"]).as_py()
    if not 0.25 <= ratio <= 4:
        sheet.warn_file(f"deaths are {ratio:.0%} of what the industry table expects", "Check the units")
    for key, values, widest in (("issue_age_band", study.issue_age, 10), ("duration_band", study.duration, 5)):
        if getattr(settings, key) is None and np.ptp(values) >= widest:
            sheet.warn_file(
                f"one ratio spans {np.ptp(values) + 1} years, and 6.C(1)(c)(ii) allows groups of at most {widest}",
                f"Set life.experience.{key} = {widest}",
            )
    sources = {settings.study.path: sheet.sha256} | {
        path: digest for table in tables for path, digest in table.sources.items()
    }
    candidates = dict(zip(settings.valuation_tables, tables[1 + len(by_class) :], strict=True))
    return replace(experience, valuation_tables=candidates, sources=sources)


def _check_cells(sheet: Sheet, valuation_date: datetime.date) -> None:
    sheet.warn_unused()
    if not np.any(sheet.numbers("exposure") > 0):
        sheet.flag_file("no row has exposure", "With no experience, use the industry table as mortality")
    for column in ("risk_class", "year", "exposure_amount", "death_amount"):
        if column in sheet:
            sheet.flag(sheet.empty(column), column, "is empty", "Fill it in, or remove the column")
    sheet.flag(sheet.numbers("year") > valuation_date.year, "year", f"is after the valuation date {valuation_date}")
    exposure, deaths = sheet.numbers("exposure"), sheet.numbers("deaths")
    sheet.flag((deaths > 0) & (exposure == 0), "exposure", "is 0 in a row with deaths", "Count those lives in it")
    if ("exposure_amount" in sheet) != ("death_amount" in sheet):
        sheet.flag_file("a study by amount needs both exposure_amount and death_amount", "Add the other")
    for count, amount in (("exposure", "exposure_amount"), ("deaths", "death_amount")):
        lives, money = sheet.numbers(count), sheet.numbers(amount)
        differ = ((lives > 0) & (money == 0)) | ((lives == 0) & (money > 0))
        sheet.flag(differ, amount, f"must be 0 when {count} is 0, and only then")


def _study(
    sheet: Sheet,
    settings: ExperienceStudy,
    general: Mortality,
    by_class: dict[str, Mortality],
    valuation_date: datetime.date,
) -> Study:
    if "risk_class" in sheet:
        encoded = sheet.table["risk_class"].combine_chunks().dictionary_encode()
        names = encoded.dictionary.to_pylist()
        codes = encoded.indices.to_numpy()
    elif by_class:
        sheet.stop("risk_classes needs a risk_class column in the study", "Add it, or remove that")
    else:
        names = [ALL_CLASSES]
        codes = np.zeros(len(sheet), np.int64)
    industry = {name: by_class.get(name, general) for name in sorted({*names, *by_class})}
    if len({name.lower() for name in industry}) < len(industry):
        sheet.flag_file(f"risk classes differ only in capitals: {', '.join(industry)}", "Spell them alike")
    for name in sorted(by_class.keys() - set(names)):
        sheet.warn_file(
            f'risk class "{name}" has no experience, so it takes its industry table', "Check its spelling in the study"
        )

    risk_class = np.array([list(industry).index(name) for name in names])[codes]
    female = np.asarray(pc.equal(sheet.table["sex"], "F"))
    issue_age = sheet.numbers("issue_age").astype(np.int64)
    duration = sheet.numbers("policy_year").astype(np.int64) - 1
    _check_ages(sheet, list(industry.values()), risk_class, female, issue_age, duration)

    exposed = sheet.numbers("exposure_amount" if "exposure_amount" in sheet else "exposure")
    claims = sheet.numbers("death_amount" if "death_amount" in sheet else "deaths")
    central_year = _central_year(sheet, settings, exposed, valuation_date)
    if central_year is None and any(table.improvement for table in industry.values()):
        sheet.flag_file("improvement needs the study's date", "Add a year column, or set central_date")
    rows = exposed > 0
    return Study(
        risk_class[rows],
        female[rows],
        issue_age[rows],
        duration[rows],
        sheet.numbers("deaths")[rows],
        exposed[rows],
        claims[rows],
        central_year,
        industry,
    )


def _check_ages(
    sheet: Sheet, tables: list[Mortality], risk_class: Ints, female: Bools, issue_age: Ints, duration: Ints
) -> None:
    covered = np.array(
        [[(rates.youngest_age(sex), rates.table(sex).last_age) for sex in (False, True)] for rates in tables]
    )
    first, last = covered[risk_class, female.astype(int)].T
    sheet.flag(
        issue_age < first,
        "issue_age",
        lambda at: f"{issue_age[at]} is below {first[at]}, where the industry table starts",
        "Use one that covers it",
    )
    sheet.flag(
        issue_age + duration > last,
        "policy_year",
        lambda at: f"reaches age {issue_age[at] + duration[at]}, and the industry table ends at {last[at]}",
    )


def _central_year(
    sheet: Sheet, settings: ExperienceStudy, exposed: Floats, valuation_date: datetime.date
) -> float | None:
    if settings.central_date is None:
        return float(np.average(sheet.numbers("year"), weights=exposed)) if "year" in sheet else None
    if "year" in sheet:
        sheet.flag_file("the year column gives the study's date, and so does central_date", "Keep one")
    if settings.central_date > valuation_date:
        sheet.faults.add(f"central_date {settings.central_date} is after the valuation date {valuation_date}")
    return year_of(settings.central_date)
