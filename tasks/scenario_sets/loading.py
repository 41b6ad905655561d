"""The scenarios of a run, as batches that workers load or generate. The driver holds none of their paths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...engine.core.arrays import Arrays, Floats, Ints
from ...engine.core.errors import InputError
from ...engine.core.paths import Scenarios
from ...engine.scenarios.names import EQUITY_INDICES, INDICES, is_yield, standard_name
from ...engine.shock import shift_rates
from ...files.faults import Faults
from ...files.scenarios.raw import Request, first_few
from ...files.scenarios.reader import read_weights
from ...files.scenarios.settings import ScenarioSettings
from ..steps.work import Derived, Node, Session, Work, gather
from .blocks import label_of, split, with_spellings, with_yields
from .sources import Source, load_source


@dataclass(frozen=True)
class ScenarioBatch:
    """Scenarios that are worked together."""

    paths: Node
    """On a worker this becomes `Scenarios.to_arrays()`, with a row for each month from 0."""
    size: int
    label: str


@dataclass(frozen=True)
class ScenarioSet:
    numbers: Ints
    """These ascend, in the order of the batches."""
    weights: Floats | None
    """The probabilities sum to 1 over the whole set. They are None when scenarios are equally likely."""
    series: tuple[str, ...]
    hashes: dict[str, str]
    warnings: list[str]
    _source: Source
    _interest: Source | None
    _spellings: dict[str, str]
    _whole: "ScenarioSet | None" = None
    rate_shift: float = 0.0

    @property
    def months(self) -> int:
        return self._source.months

    @property
    def starting_yields(self) -> dict[str, float]:
        source = self._interest or self._source
        curve = {name: rate + self.rate_shift for name, rate in source.starting_yields.items()}
        return curve | {spelling: curve[name] for spelling, name in self._spellings.items() if name in curve}

    @cached_property
    def batches(self) -> list[ScenarioBatch]:
        return [ScenarioBatch(self._paths(batch), len(batch), label_of(batch)) for batch in split(self.numbers)]

    def index_batches(self, months: int) -> list[ScenarioBatch]:
        """Give batches for a look at the indices alone, by their standard names, and no further than `months`."""
        maker = self._source.maker.until(months)
        return [ScenarioBatch(maker.paths(batch), len(batch), label_of(batch)) for batch in split(self.numbers)]

    @property
    def layouts(self) -> dict[str, str]:
        """By each source's key in the run file, "generated" or the layout of its file."""
        sources = {"scenarios": self._source, "scenarios.interest": self._interest}
        return {key: source.layout for key, source in sources.items() if source}

    @property
    def unvarying(self) -> set[str]:
        """The series of a file that have the same path in every scenario."""
        indices = {name for name in self._source.unvarying if not is_yield(name)}
        return indices | set(filter(is_yield, (self._interest or self._source).unvarying))

    @property
    def redrawn(self) -> int:
        """How many of the scenarios were drawn again to true the set up."""
        draws = self._source.maker.draws
        return 0 if draws is None else int((draws[self.numbers - 1] != self.numbers).sum())

    @property
    def is_subset(self) -> bool:
        return len(self.numbers) < len(self._source.numbers)

    @property
    def whole(self) -> "ScenarioSet":
        """The set that this is a subset of, or else itself."""
        return self._whole or self

    def subset(self, numbers: Sequence[int] | Ints) -> Self:
        """Take these scenarios, ascending, in full batches. They keep their weights, which then sum to less than 1."""
        kept = np.isin(self.numbers, self._checked(numbers))
        weights = None if self.weights is None else self.weights[kept]
        return replace(self, numbers=self.numbers[kept], weights=weights, _whole=self.whole)

    def fetch(self, numbers: Sequence[int] | Ints, session: Session) -> Scenarios:
        """Bring the paths of a few scenarios to the driver, in the order given."""
        paths = self._paths(self._checked(numbers))
        work = Work(_itself, paths, kind="scenarios", label="fetching scenarios", cost=self.months * len(numbers))
        return Scenarios.from_arrays(gather(session, [work])[0])

    def _checked(self, numbers: Sequence[int] | Ints) -> Ints:
        if (absent := np.setdiff1d(numbers, self.numbers)).size:
            raise InputError(
                f"there is no scenario {first_few(absent)}: the {len(self.numbers):,} scenarios are numbered "
                f"from {self.numbers[0]} to {self.numbers[-1]}"
            )
        return np.asarray(numbers, dtype=np.int64)

    def _paths(self, numbers: Ints) -> Node:
        paths = self._source.maker.paths(numbers)
        if self._interest:
            positions = self._source.positions[np.searchsorted(self._source.numbers, numbers)]
            partners = self._interest.numbers[positions % len(self._interest.numbers)]
            paths = Derived(with_yields, paths, self._interest.maker.paths(partners))
        if self._spellings:
            paths = Derived(with_spellings, paths, self._spellings)
        return Derived(shift_rates, paths, self.rate_shift) if self.rate_shift else paths


def _itself(paths: Arrays) -> Arrays:
    return paths


def load_scenarios(
    settings: ScenarioSettings,
    months: int,
    needs: Mapping[str, str],
    session: Session,
    faults: Faults,
    given: Any = None,
    or_fewer: bool = False,
) -> ScenarioSet:
    """Load and check a run's scenarios. If they have a fault, raise InputError with all of `faults`.

    `needs` maps each series that must be there to who needs it. `given` is a table that stands in for the file. With
    `or_fewer`, a file may end before `months`.
    """
    source = interest = None
    rate_needs = {name: user for name, user in needs.items() if settings.interest and is_yield(name)}
    other_needs = {name: user for name, user in needs.items() if name not in rate_needs}
    with faults.gather():
        source = load_source(Request(settings, "scenarios", months, other_needs, or_fewer, given), session, faults)
        months = source.months
    if rates := settings.interest:
        with faults.gather():
            interest = load_source(Request(rates, "scenarios.interest", months, rate_needs), session, faults)
    if source is None or (rates and interest is None):
        faults.stop()

    series = source.series
    hashes = dict(source.hashes)
    warnings = list(_warnings(source, interest, needs))
    if interest:
        if not interest.starting_yields or interest.weights is not None:
            faults.stop("scenarios.interest: give equally likely scenarios with Treasury yields, such as UST_1y")
        series = (*(name for name in series if not is_yield(name)), *interest.starting_yields)
        hashes |= interest.hashes
    weights = source.weights
    if settings.weights:
        if weights is not None:
            faults.stop("scenarios.weights: the scenario table has a weight column too. Keep one of them")
        weights, hashes[settings.weights.path] = read_weights(settings.weights, source.numbers, faults)
    if weights is not None:
        if not (total := weights.sum()) > 0:
            faults.stop("scenarios: every weight is 0. Give each scenario its probability")
        if abs(total - 1) > 1e-6:
            warnings.append(f"scenarios: the weights sum to {total:g}, and are scaled to sum to 1. Check them")
        weights = weights / total
    spellings = {name: standard_name(name) for name in sorted(needs) if name not in series}
    return ScenarioSet(source.numbers, weights, (*series, *spellings), hashes, warnings, source, interest, spellings)


def _warnings(source: Source, interest: Source | None, needs: Mapping[str, str]) -> Iterator[str]:
    yield from source.warnings
    fixed_equities = [name for name in needs if standard_name(name) in set(source.unvarying) & set(EQUITY_INDICES)]
    # When no series varies, the reader has said that the scenarios are identical.
    if fixed_equities and len(source.unvarying) < len(source.series):
        yield (
            f"scenarios: every scenario has the same path of {', '.join(fixed_equities)}, so the tail holds none of "
            "that risk. Give each scenario its own returns"
        )
    if interest is None:
        return
    yield from interest.warnings
    if bonds := [name for name in needs if standard_name(name) in set(INDICES) - set(EQUITY_INDICES)]:
        yield (
            f"scenarios.interest gives the yields alone, so the returns of {', '.join(bonds)} do not move with "
            "them. If that matters to the result, give one source that has both"
        )
    if len(source.numbers) % len(interest.numbers):
        yield (
            f"scenarios.interest: {len(source.numbers):,} scenarios are not a whole number of rounds of the "
            f"{len(interest.numbers):,} interest scenarios, so those are not all used equally often. "
            "Use a multiple of that number"
        )
