"""Warnings about the mortality that a run file names, wherever in the file it stands."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..engine.core.arrays import Bools, Ints
from ..engine.core.errors import InputError
from ..engine.core.mortality import OLDEST_AGE, Improvement, Mortality, MortalityAssumption
from .faults import Faults
from .mortality import is_bundled, load_mortality, load_scale, load_table, read_rates
from .mortality_plausibility import level_warnings, naming_warnings, scale_warnings, sex_warnings, shape_warnings

_USUAL_TABLE = "soa:2581"
# A scale of charges has whatever level and steps the contract gives it.
_CHARGES = ("renewal_premiums", "cost_of_insurance", "guaranteed_cost_of_insurance", "rates")
# These tables are read to the end of life, whatever the horizon.
_TO_THE_END = ("annuity_mortality", "valuation_mortality", "gmib_election.mortality", "standard_scenario.mortality")
_MOST_FLAT_RATE = 0.5
_LEAST_MULTIPLIER = 0.1
_EARLIEST_BASE_YEAR = 1950


def warn_mortality(run: BaseModel, name: str, faults: Faults) -> None:
    """Test every table and scale that the run file states. Warnings call the file `name`."""
    tested = set()
    for key, assumption in _assumptions_in(run, ""):
        is_charge = key.rpartition(".")[2] in _CHARGES
        to_the_end = key.endswith(_TO_THE_END)
        if (assumption, is_charge, to_the_end) in tested:
            continue
        tested.add((assumption, is_charge, to_the_end))
        # A table that cannot be read is reported by whatever needs it.
        with suppress(InputError):
            mortality = load_mortality(assumption)
            for inner_key, warning in _warnings(assumption, mortality, is_charge):
                faults.warn(f"{name}, {key}{inner_key}: {warning}")
            if to_the_end:
                warn_outlived(mortality, np.array([False, True]), np.full(2, OLDEST_AGE), faults)


def warn_outlived(mortality: Mortality, female: Bools, last_age: Ints, faults: Faults) -> None:
    """Warn when lives are projected past the end of a table that stops early.

    `last_age` is each life's attained age in the last month that it is projected.
    """
    for sex in (False, True):
        table = mortality.table(sex)
        if table.ends_early and np.any((female == sex) & (last_age > table.last_age)):
            faults.warn(
                f'The table "{table.name}" stops at age {table.last_age} with a rate of {table.ultimate[-1]:g}, and '
                f"contracts run past that age. Its rate is taken as 1 from age {table.last_age + 1}, so that nobody "
                "lives longer. Extend the table to age 100 or more"
            )


def _assumptions_in(value: Any, key: str) -> Iterator[tuple[str, MortalityAssumption]]:
    if isinstance(value, MortalityAssumption):
        yield key.removeprefix("."), value
    elif isinstance(value, BaseModel):
        for field, inner in value:
            if field in value.model_fields_set:
                yield from _assumptions_in(inner, f"{key}.{field}")
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _assumptions_in(inner, f"{key}.{name}")


def _warnings(assumption: MortalityAssumption, mortality: Mortality, is_charge: bool) -> Iterator[tuple[str, str]]:
    """Yield each warning, after the rest of its key."""
    for key, reference in _by_sex(assumption):
        for warning in _table_warnings(reference, is_charge):
            yield key, warning
    if 0 < assumption.multiplier < _LEAST_MULTIPLIER and not is_charge:
        yield (
            ".multiplier",
            f"{assumption.multiplier:g} takes {assumption.multiplier:.1%} of the table. Write 0.8 for 80%",
        )
    if assumption.male != assumption.female:
        by_name = list(naming_warnings(mortality.male.name, mortality.female.name))
        for warning in by_name or sex_warnings(mortality.male, mortality.female):
            yield "", warning
    if assumption.improvement and mortality.improvement:
        if (year := assumption.improvement.base_year) < _EARLIEST_BASE_YEAR:
            yield ".improvement.base_year", f"rates are improved from {year}. Give the year that the table describes"
        for key, reference in _by_sex(assumption.improvement):
            for warning in scale_warnings(load_scale(reference)):
                yield f".improvement{key}", warning
        if assumption.improvement.male != assumption.improvement.female:
            for warning in naming_warnings(mortality.improvement.male.name, mortality.improvement.female.name):
                yield ".improvement", warning


def _by_sex(pair: MortalityAssumption | Improvement) -> list[tuple[str, str | float]]:
    return [("", pair.male)] if pair.male == pair.female else [(".male", pair.male), (".female", pair.female)]


def _table_warnings(reference: str | float, is_charge: bool) -> Iterator[str]:
    if not isinstance(reference, str):
        if reference >= _MOST_FLAT_RATE:
            yield (
                f"{reference:g} is a rate of {reference:.0%} a year at every age. "
                "For that share of a table, name the table and set multiplier"
            )
    elif not is_bundled(reference):
        rates = read_rates(reference)
        yield from rates.notes()
        if not is_charge:
            table = rates.table()
            for warning in (*level_warnings(table, load_table(_USUAL_TABLE)), *shape_warnings(table)):
                yield f'in "{table.name}", {warning}'
