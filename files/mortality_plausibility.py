"""Mortality tables and improvement scales tested as wholes: their level, their shape, and whose they are.

Each function gives warnings that follow the name of the table's key. The bounds are wide, so that any published table
of insured lives or annuitants passes.
"""

import re
from collections.abc import Iterator

import numpy as np

from ..engine.core.arrays import Bools, Floats, Ints
from ..engine.core.mortality import ImprovementScale, MortalityTable

# Below these ages mortality rises and falls, and above them tables level off or close.
_ADULT_AGES = np.arange(35, 96)
_FEMALE = re.compile(r"female|wom[ae]n|(?<![a-z])f(?=\.[a-z.]+$)", re.IGNORECASE)
_MALE = re.compile(r"(?<!fe)male|(?<![a-z])men(?![a-z])|(?<![a-z])m(?=\.[a-z.]+$)", re.IGNORECASE)


def _adult_rates(table: MortalityTable) -> tuple[Ints, Floats]:
    """Return the ultimate rates at adult ages, without a rate of 1 that closes the table."""
    ages = _ADULT_AGES[(table.first_ultimate_age <= _ADULT_AGES) & (table.last_age >= _ADULT_AGES)]
    rates = table.ultimate[ages - table.first_ultimate_age]
    return ages[rates < 1], rates[rates < 1]


def level_warnings(table: MortalityTable, usual: MortalityTable) -> Iterator[str]:
    """A table in the wrong unit is far from a `usual` one at nearly every age."""
    ages, rates = _adult_rates(table)
    if not rates.any():
        return
    ratios = rates / usual.ultimate[ages - usual.first_ultimate_age]
    middle = len(ages) // 2
    far = f"the rate at age {ages[middle]} is {rates[middle]:g}, and the table is far"
    if np.quantile(ratios, 0.1) > 15:
        yield f'{far} above "{usual.name}". If its rates are in percent or per 1,000, divide them by 100 or 1,000'
    elif np.quantile(ratios, 0.9) < 1 / 6:
        yield f'{far} below "{usual.name}". Give annual rates, not monthly ones, and as decimals: 0.01 is 1%'


def shape_warnings(table: MortalityTable) -> Iterator[str]:
    ages, rates = _adult_rates(table)
    if len(rates) >= 10 and rates[-1] < 0.95 * rates[0] and np.mean(np.diff(rates) <= 0) > 0.8:
        yield (
            f"the rates fall with age, from {rates[0]:g} at {ages[0]} to {rates[-1]:g} at {ages[-1]}. "
            "Give rates of death, not of survival or improvement, each beside its own age"
        )
    elif (steps := np.flatnonzero((rates[1:] > 2 * rates[:-1]) | (rates[1:] < 0.75 * rates[:-1]))).size:
        yield _jump(ages, rates, steps[0], "table")
    if table.select.size:
        yield from _select_warnings(table)


def _jump(ages: Ints, rates: Floats, at: int, kind: str) -> str:
    jump = f"from {rates[at]:g} at age {ages[at]} to {rates[at + 1]:g} at age {ages[at + 1]}"
    return f"the rate goes {jump}. Check both against the {kind}'s source"


def _select_warnings(table: MortalityTable) -> Iterator[str]:
    select = table.select
    issue_ages = table.first_select_age + np.arange(len(select))
    adult = np.isin(issue_ages, _ADULT_AGES[:-10])[:-1, None]
    if (steps := np.argwhere(adult & ((select[1:] > 3 * select[:-1]) | (3 * select[1:] < select[:-1])))).size:
        row, year = steps[0]
        yield (
            f"in policy year {year + 1} the rate goes from {select[row, year]:g} at issue age {issue_ages[row]} to "
            f"{select[row + 1, year]:g} at {issue_ages[row + 1]}. Check both against the table's source"
        )
    step = step_to_ultimate(table)
    if step < 0.8 or step > 2:
        yield (
            f"rates are typically multiplied by {step:.2g} when the select period ends, after {select.shape[1]} years. "
            "Check that the ultimate rates are in the same unit, and stand beside the right ages"
        )


def step_to_ultimate(table: MortalityTable, years_back: int = 0) -> float:
    """Return adults' median ratio of the first ultimate rate to the last select one, or NaN if it cannot be told.

    With `years_back`, each ultimate rate is looked for at an age that much younger.
    """
    ages = table.first_select_age + np.arange(len(table.select)) + table.select.shape[1]
    places = ages - years_back - table.first_ultimate_age
    last = table.select[:, -1]
    known = np.isin(ages, _ADULT_AGES) & (places >= 0) & (places < len(table.ultimate)) & (last > 0)
    return float(np.median(table.ultimate[places[known]] / last[known])) if known.sum() >= 3 else np.nan


def naming_warnings(male_name: str, female_name: str) -> Iterator[str]:
    """Yield what the names of two different tables, or two scales, say against their being a male's and a female's."""
    for key, name, this_sex, other, other_sex in (
        ("male", male_name, _MALE, _FEMALE, "females"),
        ("female", female_name, _FEMALE, _MALE, "males"),
    ):
        if other.search(name) and not this_sex.search(name):
            yield f'{key} is "{name}", which by its name is for {other_sex}. Give each sex its own'
    age_bases = [set(re.findall(r"\bA[NL]B\b", name)) for name in (male_name, female_name)]
    if all(age_bases) and not age_bases[0] & age_bases[1]:
        yield f'"{male_name}" and "{female_name}" count ages differently. Give both by nearest or by last birthday'


def sex_warnings(male: MortalityTable, female: MortalityTable) -> Iterator[str]:
    """In every published pair, men die sooner than women at nearly every adult age."""
    (male_ages, male_rates), (female_ages, female_rates) = _adult_rates(male), _adult_rates(female)
    ages, in_male, in_female = np.intersect1d(male_ages, female_ages, return_indices=True)
    if len(ages) >= 5 and np.mean(male_rates[in_male] < female_rates[in_female]) > 0.8:
        middle = len(ages) // 2
        yield (
            f"the male rates are below the female ones: {male_rates[in_male[middle]]:g} against "
            f"{female_rates[in_female[middle]]:g} at age {ages[middle]}. If the two are swapped, exchange them"
        )


def scale_warnings(scale: ImprovementScale) -> Iterator[str]:
    ages = scale.first_age + np.arange(len(scale.by_age))
    adult: Bools = np.isin(ages, _ADULT_AGES)
    if not scale.by_age[adult].any():
        return
    rates = scale.by_age[adult]
    usual = float(np.median(rates))
    if usual < 0:
        yield f"the typical rate is {usual:g}, so mortality rises each year. A fall of 1% is written 0.01"
    elif usual > 0.05:
        yield f"the typical rate is {usual:g}, a fall of {usual:.0%} a year. For {usual:g}%, write {usual / 100:g}"
    elif np.abs(rates).max() < 0.0005:
        yield f"no adult rate is above {np.abs(rates).max():g}. Check the unit: a fall of 1% is written 0.01"
    elif len(rates) >= 20 and np.all(np.diff(rates) > 0) and rates[-1] > 5 * rates[0] > 0:
        yield "the rates rise with age, as mortality does. Give the yearly fall in mortality, such as Scale G2"
    elif (steps := np.flatnonzero(np.abs(np.diff(rates)) > 0.02)).size:
        yield _jump(ages[adult], rates, steps[0], "scale")
    if ages[-1] < 90 and scale.by_age[-1] > 0.002:
        yield (
            f"the scale stops at age {ages[-1]} with a rate of {scale.by_age[-1]:g}, and older lives get no "
            "improvement. Extend it, with 0 if that is meant"
        )
