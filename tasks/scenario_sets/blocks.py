"""The steps that make a batch of scenarios on a worker.

A results folder records a hash of its scenarios, which takes in the names and arguments of these steps and the name of
this module. If one changes, a folder of an earlier release no longer knows its own inputs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...engine.core.arrays import Arrays, Floats, Ints
from ...engine.core.paths import YIELD_PREFIX
from ...engine.scenarios.academy import Academy, generate
from ...engine.scenarios.calibration import CRITERIA, YEARS, wealth_ratios
from ...engine.scenarios.true_up import true_up
from ..steps.work import Derived, Node, Work

_WIDTH = 64
_MOST_BATCHES = 400


def split(values: Ints) -> list[Ints]:
    """Cut a set's scenarios into batches, whose width depends on their number alone."""
    width = _WIDTH if len(values) <= 16_384 else _WIDTH * max(2, -(-len(values) // (_WIDTH * _MOST_BATCHES)))
    return [values[start : start + width] for start in range(0, len(values), width)]


@dataclass(frozen=True)
class Generated:
    """Scenarios that each worker generates for itself."""

    model: Academy
    months: int
    draws: Ints | None = None
    """In a set that is trued up, this is the generator's number for each of the scenarios from 1."""

    @classmethod
    def trued_up(cls, model: Academy, months: int, count: int) -> Self:
        criteria = CRITERIA["final"]

        def ratios_of(draws: Ints) -> Floats:
            batches = (generate(model, batch, 12 * YEARS[-1]) for batch in split(draws))
            return np.hstack([wealth_ratios(batch.growth[criteria.index]) for batch in batches])

        return cls(model, months, true_up(criteria, count, ratios_of))

    def until(self, months: int) -> Self:
        return replace(self, months=min(months, self.months))

    def paths(self, numbers: Ints) -> Node:
        draws = numbers if self.draws is None else self.draws[numbers - 1]
        if np.array_equal(draws, numbers):
            return Derived(_generate, self.model, numbers, self.months)
        return Derived(_generate, self.model, numbers, self.months, draws)


@dataclass(frozen=True)
class Stored:
    """A file's scenarios, staged in the batches that `split` makes of `numbers`."""

    numbers: Ints
    staged: Sequence[Node]
    draws = None

    def until(self, months: int) -> Self:
        """What is staged already would be no cheaper if it were shorter."""
        return self

    def paths(self, numbers: Ints) -> Node:
        width = len(split(self.numbers)[0])
        holders = np.unique(np.searchsorted(self.numbers, numbers) // width)
        batches = [self.staged[int(holder)] for holder in holders]
        if len(batches) == 1 and np.array_equal(numbers, self.numbers[holders[0] * width :][:width]):
            return batches[0]
        if len(batches) <= 4:
            return Derived(_select, batches, numbers)
        # Scattered scenarios are collected once, not by every worker that needs them.
        return Work(_select, batches, numbers, kind="scenarios", label=label_of(numbers), cost=1000.0 * len(batches))


def label_of(numbers: Ints) -> str:
    return f"scenarios {numbers[0]} to {numbers[-1]}"


def _generate(model: Academy, numbers: Ints, months: int, draws: Ints | None = None) -> Arrays:
    return replace(generate(model, numbers if draws is None else draws, months), numbers=numbers).to_arrays()


def _select(batches: Sequence[Arrays], numbers: Ints) -> Arrays:
    chosen = {name: np.empty((*array.shape[:-1], len(numbers)), array.dtype) for name, array in batches[0].items()}
    for batch in batches:
        is_here = np.isin(numbers, batch["scenario"])
        places = np.searchsorted(batch["scenario"], numbers[is_here])
        for name, array in batch.items():
            chosen[name][..., is_here] = array[..., places]
    return chosen


def with_yields(paths: Arrays, interest: Arrays) -> Arrays:
    """Take the yields of `interest` in place of those of `paths`."""
    indices = {name: array for name, array in paths.items() if not name.startswith(YIELD_PREFIX)}
    return indices | {name: array for name, array in interest.items() if name.startswith(YIELD_PREFIX)}


def with_spellings(paths: Arrays, spellings: Mapping[str, str]) -> Arrays:
    """Also offer series under the names that the run file gives them."""
    return {**paths, **{spelling: paths[name] for spelling, name in spellings.items()}}
