"""Rates as a file lists them, checked and arranged into a mortality table or an improvement scale."""

import math
from collections.abc import Callable, Sized
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..engine.core.errors import Fault, InputError
from ..engine.core.mortality import OLDEST_AGE, ImprovementScale, MortalityTable
from .mortality_plausibility import step_to_ultimate

# Published scales stay within a few percent a year, and every mortality table goes past this at high ages.
LARGEST_IMPROVEMENT = 0.2


@dataclass(frozen=True)
class Cell:
    age: int
    """The issue age of a select rate; otherwise the attained age."""
    duration: int | None
    rate: float
    place: str
    """Where the file has it, as in "row 12"."""

    @property
    def label(self) -> str:
        return f"age {self.age}" if self.duration is None else f"issue age {self.age}, duration {self.duration}"


@dataclass(frozen=True)
class ListedRates:
    file: str
    name: str
    cells: list[Cell]
    is_scale: bool | None = None
    """Whether the file says that it is an improvement scale. None when it does not say."""
    left_out: list[str] = field(default_factory=list)
    """The reader's warnings of titles and notes, which may give a unit."""

    def table(self) -> MortalityTable:
        listed = self._as_listed()
        return replace(listed, first_ultimate_age=listed.first_ultimate_age + self._years_to_attained_age(listed))

    def notes(self) -> list[str]:
        """Return how the table was read, where that is not as the file has it."""
        years = self._years_to_attained_age(self._as_listed())
        note = (
            f'the ultimate rates of "{self.name}" are listed by issue age, so the one at age x is read as that of '
            f"attained age x + {years}. To confirm it, add {years} to their ages in the file"
        )
        return [*self.left_out, note] if years else self.left_out

    def _years_to_attained_age(self, table: MortalityTable) -> int:
        """Return the select period, when the ultimate rates are listed by issue age, as in the Society's 3601 to 3604.

        Then both parts span the same ages, and the select rates join the ultimate ones only when those are moved.
        """
        issue_ages, years = table.select.shape
        same_span = (table.first_select_age, issue_ages) == (table.first_ultimate_age, len(table.ultimate))
        if not (same_span and table.select[-1, -1] > 0):
            return 0
        as_listed, moved = step_to_ultimate(table), step_to_ultimate(table, years)
        if as_listed > 2 and 0.95 < moved < 1.6:
            return int(years)
        # With few issue ages, the listed ultimate rates may not even reach the end of a select period.
        if as_listed > 2 or (math.isnan(as_listed) and issue_ages <= years + 2 and 0.95 < moved < 1.6):
            raise InputError(
                f'{self.file}: the ultimate rates of "{self.name}" span the same ages as its issue ages, and do not '
                "follow on from its select rates. They may be listed by issue age. List them by attained age"
            )
        return 0

    def _as_listed(self) -> MortalityTable:
        ultimate = sorted((cell for cell in self.cells if cell.duration is None), key=lambda cell: cell.age)
        ends_at_zero = (
            ultimate and ultimate[-1].age >= 100 and ultimate[-1].rate == 0 < max(cell.rate for cell in ultimate)
        )
        if self.is_scale or (ends_at_zero and max(cell.rate for cell in ultimate) <= LARGEST_IMPROVEMENT):
            raise InputError(
                f'{self.file}: "{self.name}" is an improvement scale, not a mortality table. Give it under improvement'
            )
        largest = max((cell.rate for cell in self.cells), default=0)
        unit = "per 1,000, divide them by 1,000" if largest > 100 else "in percent or per 1,000, divide by 100 or 1,000"
        too_high = self._faults(lambda cell: cell.rate > 1, "is more than 1", f"If the rates are {unit}")
        self._check(
            too_high + self._faults(lambda cell: cell.rate < 0, "is negative", "A mortality rate is from 0 to 1")
        )
        table = MortalityTable(self.name, ultimate[0].age, np.array([cell.rate for cell in ultimate]))
        return table if len(ultimate) == len(self.cells) else self._with_select(table)

    def scale(self) -> ImprovementScale:
        if self.is_scale is False:
            raise InputError(f'{self.file}: "{self.name}" is a mortality table, not an improvement scale')
        if any(cell.duration is not None for cell in self.cells):
            raise InputError(f"{self.file}: an improvement scale must have one rate for each age, and no other axis")
        problem = "is too large for a year's improvement"
        mend = "Write 0.015 for 1.5%, and check that this is not mortality"
        self._check(self._faults(lambda cell: abs(cell.rate) > LARGEST_IMPROVEMENT, problem, mend))
        cells = sorted(self.cells, key=lambda cell: cell.age)
        return ImprovementScale(self.name, cells[0].age, np.array([cell.rate for cell in cells]))

    def _faults(self, is_wrong: Callable[[Cell], bool], problem: str, remedy: str = "") -> list[str]:
        """Return one line for all the cells that are wrong, or none."""
        if not (wrong := list(filter(is_wrong, self.cells))):
            return []
        fault = Fault(f"the rate {wrong[0].rate:g} for {wrong[0].label} {problem}", remedy)
        return [f"{self.file}, {wrong[0].place}: {fault}{_and_more(wrong)}"]

    def _check(self, problems: list[str]) -> None:
        """Raise the problems given, with those that any list of rates can have."""
        first = {(cell.age, cell.duration): cell for cell in reversed(self.cells)}
        problems += self._faults(
            lambda cell: first[cell.age, cell.duration] is not cell,
            "is the second one for it",
            "Keep one, and give each sex its own file",
        )
        problems += self._faults(lambda cell: not math.isfinite(cell.rate), "is not a number")
        problems += self._faults(_is_out_of_range, "is out of range", f"Ages and durations are from 0 to {OLDEST_AGE}")
        if ages := sorted({age for age, duration in first if duration is None}):
            problems += self._gaps(ages, "age")
        else:
            problems.append(f"{self.file}: there are no {'ultimate ' * bool(first)}rates by attained age. Add them")
        problems += self._gaps(sorted({age for age, duration in first if duration is not None}), "issue age")
        if problems:
            raise InputError(*problems)

    def _gaps(self, ages: list[int], what: str) -> list[str]:
        gaps = [
            f"{age + 1}" if above == age + 2 else f"{age + 1} to {above - 1}"
            for age, above in pairwise(ages)
            if above > age + 1
        ]
        listed = ", ".join(gaps[:5]) + ", …" * (len(gaps) > 5)
        return [f"{self.file}: no rate for {what} {listed}. Give a rate for every age in between"] if gaps else []

    def _with_select(self, table: MortalityTable) -> MortalityTable:
        cells = [cell for cell in self.cells if cell.duration is not None]
        ages, durations = np.array([(cell.age, cell.duration) for cell in cells]).T
        youngest = int(ages.min())
        first_duration = min(int(durations.min()), 1)
        select = np.full((ages.max() - youngest + 1, durations.max() - first_duration + 1), np.nan)
        select[ages - youngest, durations - first_duration] = [cell.rate for cell in cells]
        first_age = min(table.first_ultimate_age, int((ages + durations).min()) - first_duration)
        holes = []
        for age, row in enumerate(select, youngest):
            listed = np.flatnonzero(~np.isnan(row))
            # Smoker-distinct tables leave out the years of childhood, at every issue age alike.
            start = min(listed[0], max(first_age - age, 0))
            end = max(listed[-1] + 1, table.first_ultimate_age - age)
            holes += [(age, duration + first_duration) for duration in range(start, end) if duration not in listed]
        if holes:
            raise InputError(
                f"{self.file}: no rate for issue age {holes[0][0]}, duration {holes[0][1]}{_and_more(holes)}. "
                "Give a select rate for every year until the ultimate rates take over"
            )
        return MortalityTable(self.name, table.first_ultimate_age, table.ultimate, youngest, select)


def _is_out_of_range(cell: Cell) -> bool:
    return not (0 <= cell.age <= OLDEST_AGE and 0 <= (cell.duration or 0) <= OLDEST_AGE)


def _and_more(faults: Sized) -> str:
    return f" (and {len(faults) - 1:,} more)" if len(faults) > 1 else ""
