"""The steps that make a block of scenarios on a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...engine.core.arrays import Arrays, Floats, Ints
from ...engine.scenarios.academy import Academy, generate
from ...engine.scenarios.block import YIELD_PREFIX
from ...engine.scenarios.calibration import CRITERIA, YEARS, wealth_ratios
from ...engine.scenarios.true_up import true_up
from ..steps.work import Derived, Node, Work

_WIDTH = 64
_MOST_BLOCKS = 400


def split(values: Ints) -> list[Ints]:
    """A set's scenarios in blocks, whose width depends on their number alone."""
    width = _WIDTH if len(values) <= 16_384 else _WIDTH * max(2, -(-len(values) // (_WIDTH * _MOST_BLOCKS)))
    return [values[start : start + width] for start in range(0, len(values), width)]


@dataclass(frozen=True)
class Generated:
    model: Academy
    months: int
    draws: Ints | None = None
    """In a set that is trued up, the generator's number for each of the scenarios from 1."""

    @classmethod
    def trued_up(cls, model: Academy, months: int, count: int) -> Self:
        criteria = CRITERIA["final"]

        def ratios_of(draws: Ints) -> Floats:
            blocks = (generate(model, some, 12 * YEARS[-1]) for some in split(draws))
            return np.hstack([wealth_ratios(block.growth[criteria.index]) for block in blocks])

        return cls(model, months, true_up(criteria, count, ratios_of))

    def block(self, numbers: Ints) -> Node:
        draws = numbers if self.draws is None else self.draws[numbers - 1]
        return Derived(_generate, self.model, numbers, draws, self.months)


@dataclass(frozen=True)
class Stored:
    """A file's scenarios, staged in the blocks that `split` makes of `numbers`."""

    numbers: Ints
    staged: Sequence[Node]

    def block(self, numbers: Ints) -> Node:
        width = len(split(self.numbers)[0])
        places = np.searchsorted(self.numbers, numbers)
        holders = np.unique(places // width)
        if len(holders) == 1 and np.array_equal(numbers, self.numbers[holders[0] * width :][:width]):
            return self.staged[int(holders[0])]
        blocks = [self.staged[holder] for holder in holders]
        if len(blocks) <= 4:
            return Derived(_select, blocks, numbers)
        # Scattered scenarios are collected once, not by every worker that needs them.
        label = f"scenarios {numbers[0]} to {numbers[-1]}"
        return Work(_select, blocks, numbers, kind="scenarios", label=label, cost=1000.0 * len(blocks))


def _generate(model: Academy, numbers: Ints, draws: Ints, months: int) -> Arrays:
    return replace(generate(model, draws, months), numbers=numbers).to_arrays()


def _select(blocks: Sequence[Arrays], numbers: Ints) -> Arrays:
    chosen = {name: np.empty((*array.shape[:-1], len(numbers)), array.dtype) for name, array in blocks[0].items()}
    for block in blocks:
        here = np.isin(numbers, block["scenario"])
        places = np.searchsorted(block["scenario"], numbers[here])
        for name, array in block.items():
            chosen[name][..., here] = array[..., places]
    return chosen


def with_yields(block: Arrays, interest: Arrays) -> Arrays:
    own = {name: array for name, array in block.items() if not name.startswith(YIELD_PREFIX)}
    return own | {name: array for name, array in interest.items() if name.startswith(YIELD_PREFIX)}


def with_spellings(block: Arrays, spellings: Mapping[str, str]) -> Arrays:
    """Also offers series under the names that the run file gives them."""
    return {**block, **{spelling: block[name] for spelling, name in spellings.items()}}
