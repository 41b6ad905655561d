"""The scenarios of a run, as blocks that workers load or generate. The driver holds none of their paths."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Protocol, Self, runtime_checkable

import numpy as np

from ...engine.core.arrays import Arrays, Floats, Ints
from ...engine.core.errors import InputError
from ...engine.scenarios import academy_rates
from ...engine.scenarios.academy import Academy
from ...engine.scenarios.block import Scenarios
from ...engine.scenarios.names import EQUITY_INDICES, INDICES, TENORS, is_yield, standard_name
from ...files.faults import Faults
from ...files.scenarios.raw import FileLayout, Request, some
from ...files.scenarios.reader import chosen_positions, open_scenarios, read_weights, source_hashes
from ...files.scenarios.settings import Generate, ScenarioSettings
from ..steps.fingerprint import fingerprint
from ..steps.work import Derived, Node, Session, Staged, Work, gather
from .blocks import Generated, Stored, split, with_spellings, with_yields

_NOTE_FORMAT = 2


@runtime_checkable
class _Remembers(Protocol):
    """A session whose store outlives it."""

    def remember(self, name: str, note: str, staged: Sequence[Staged]) -> None: ...

    def recall(self, name: str) -> tuple[str, list[Staged]] | None: ...


@dataclass(frozen=True)
class _Source:
    maker: Generated | Stored
    months: int
    numbers: Ints
    positions: Ints
    """Where `numbers` stand among all the source's scenarios, which decides their partners in a rotation."""
    weights: Floats | None
    series: tuple[str, ...]
    starting_yields: dict[str, float]
    hashes: dict[str, str]
    warnings: list[str]
    layout: FileLayout | Literal["generated"] = "generated"
    unvarying: tuple[str, ...] = ()


@dataclass(frozen=True)
class ScenarioSet:
    numbers: Ints
    """Ascending, in the order of the blocks."""
    weights: Floats | None
    """Probabilities that sum to 1 over the whole set; None when scenarios are equally likely."""
    months: int
    series: tuple[str, ...]
    starting_yields: dict[str, float]
    hashes: dict[str, str]
    warnings: list[str]
    _source: _Source
    _interest: _Source | None
    _spellings: dict[str, str]
    _whole: "ScenarioSet | None" = None

    @cached_property
    def blocks(self) -> list[Node]:
        """Each gives `Scenarios.to_arrays()`, with `months` + 1 rows."""
        return [self._block(numbers) for numbers in split(self.numbers)]

    def index_blocks(self, months: int) -> list[Node]:
        """The blocks for a look at the indices alone, by their standard names, and no further than `months`."""
        maker = self._source.maker
        if isinstance(maker, Generated):
            maker = replace(maker, months=min(months, self.months))
        return [maker.block(numbers) for numbers in split(self.numbers)]

    @property
    def layouts(self) -> dict[str, str]:
        """Of each source, by its key in the run file: "generated", or the layout of its file."""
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
        maker = self._source.maker
        if not isinstance(maker, Generated) or maker.draws is None:
            return 0
        return int((maker.draws[self.numbers - 1] != self.numbers).sum())

    @property
    def sizes(self) -> list[int]:
        return [len(numbers) for numbers in split(self.numbers)]

    @property
    def is_subset(self) -> bool:
        return len(self.numbers) < len(self._source.numbers)

    @property
    def whole(self) -> "ScenarioSet":
        """The set that this is a subset of, or else itself."""
        return self._whole or self

    def subset(self, numbers: Sequence[int] | Ints) -> Self:
        """These scenarios, ascending, in full blocks. They keep their weights, which then sum to less than 1."""
        kept = np.isin(self.numbers, self._known(numbers))
        weights = None if self.weights is None else self.weights[kept]
        return replace(self, numbers=self.numbers[kept], weights=weights, _whole=self.whole)

    def fetch(self, numbers: Sequence[int] | Ints, session: Session) -> Scenarios:
        """The paths of a few scenarios, in the order given."""
        block = self._block(self._known(numbers))
        work = Work(_itself, block, kind="scenarios", label="fetching scenarios", cost=self.months * len(numbers))
        return Scenarios.from_arrays(gather(session, [work])[0])

    def _known(self, numbers: Sequence[int] | Ints) -> Ints:
        if (absent := np.setdiff1d(numbers, self.numbers)).size:
            raise InputError(
                f"there is no scenario {some(absent)}: the {len(self.numbers):,} scenarios are numbered "
                f"from {self.numbers[0]} to {self.numbers[-1]}"
            )
        return np.asarray(numbers, dtype=np.int64)

    def _block(self, numbers: Ints) -> Node:
        block = self._source.maker.block(numbers)
        if self._interest:
            positions = self._source.positions[np.searchsorted(self._source.numbers, numbers)]
            partners = self._interest.numbers[positions % len(self._interest.numbers)]
            block = Derived(with_yields, block, self._interest.maker.block(partners))
        return Derived(with_spellings, block, self._spellings) if self._spellings else block


def _itself(block: Arrays) -> Arrays:
    return block


def load_scenarios(
    settings: ScenarioSettings,
    months: int,
    needs: Mapping[str, str],
    session: Session,
    faults: Faults,
    given: Any = None,
    or_fewer: bool = False,
) -> ScenarioSet:
    """If the scenarios have a fault, raises InputError with all of `faults`.

    `needs` maps each series that must be there to who needs it. `given` is a table that stands in for the file. With
    `or_fewer`, a file may end before `months`.
    """
    source = interest = None
    rate_needs = {name: user for name, user in needs.items() if settings.interest and is_yield(name)}
    own_needs = {name: user for name, user in needs.items() if name not in rate_needs}
    with faults.gather():
        source = _load(Request(settings, "scenarios", months, own_needs, or_fewer, given), session, faults)
        months = source.months
    if settings.interest:
        with faults.gather():
            interest = _load(Request(settings.interest, "scenarios.interest", months, rate_needs), session, faults)
    if source is None or (settings.interest and interest is None):
        faults.stop()

    series, hashes, warnings = source.series, dict(source.hashes), list(source.warnings)
    # When no series varies, the reader has said that the scenarios are identical.
    fixed_equities = [name for name in needs if standard_name(name) in set(source.unvarying) & set(EQUITY_INDICES)]
    if fixed_equities and len(source.unvarying) < len(source.series):
        warnings.append(
            f"scenarios: every scenario has the same path of {', '.join(fixed_equities)}, so the tail holds none of "
            "that risk. Give each scenario its own returns"
        )
    if interest:
        if not interest.starting_yields or interest.weights is not None:
            faults.stop("scenarios.interest: give equally likely scenarios with Treasury yields, such as UST_1y")
        series = (*(name for name in series if not is_yield(name)), *interest.starting_yields)
        hashes |= interest.hashes
        warnings += interest.warnings
        if bonds := [name for name in needs if standard_name(name) in set(INDICES) - set(EQUITY_INDICES)]:
            warnings.append(
                f"scenarios.interest gives the yields alone, so the returns of {', '.join(bonds)} do not move with "
                "them. If that matters to the result, give one source that has both"
            )
        if len(source.numbers) % len(interest.numbers):
            warnings.append(
                f"scenarios.interest: {len(source.numbers):,} scenarios are not a whole number of rounds of the "
                f"{len(interest.numbers):,} interest scenarios, so those are not all used equally often. "
                "Use a multiple of that number"
            )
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
    starting = (interest or source).starting_yields
    starting = starting | {spelling: starting[name] for spelling, name in spellings.items() if name in starting}
    return ScenarioSet(
        source.numbers,
        weights,
        source.months,
        (*series, *spellings),
        starting,
        hashes,
        warnings,
        source,
        interest,
        spellings,
    )


def _load(request: Request, session: Session, faults: Faults) -> _Source:
    source, key = request.source, request.key
    if request.given is None and source.generate:
        return _generated(request, source.generate, faults)
    if request.given is None and source.path is None:
        faults.stop(f'{key}: give path = "scenarios.csv" or generate = {{ count = 1000, seed = 1 }}')
    hashes = source_hashes(request, faults) if request.given is None else {}
    files = [(location.rpartition("/")[2], digest) for location, digest in hashes.items()]
    asked = (key, source.reading(), source.first, source.subset, request.months, request.or_fewer)
    name = fingerprint((_NOTE_FORMAT, files, asked))
    memory = session if hashes and isinstance(session, _Remembers) else None
    recalled = memory.recall(name) if memory else None
    # A series that is lacking is looked for again, so that the refusal can name the rows that spoil it.
    if recalled is None or request.lacking(key, json.loads(recalled[0])["series"]):
        recalled = _stage(request, session, faults)
        if memory and not faults.problems:
            memory.remember(name, *recalled)
    note, staged = json.loads(recalled[0]), recalled[1]
    for warning in note["reader_warnings"]:
        faults.warn(warning)
    numbers = np.array(note["numbers"], dtype=np.int64)
    return _Source(
        Stored(numbers, staged),
        note["months"],
        numbers,
        np.array(note["positions"], dtype=np.int64),
        None if note["weights"] is None else np.array(note["weights"]),
        tuple(note["series"]),
        note["starting_yields"],
        hashes,
        note["warnings"],
        note["layout"],
        tuple(note["unvarying"]),
    )


def _stage(request: Request, session: Session, faults: Faults) -> tuple[str, list[Staged]]:
    """Reads a file into the session's store, with a note of all else that a later run needs to know of it."""
    known = len(faults.warnings)
    with open_scenarios(request, faults) as file:
        staged = [session.stage(file.block(positions).to_arrays()) for positions in split(file.positions)]
    note = {
        "months": file.months,
        "numbers": file.numbers.tolist(),
        "positions": file.positions.tolist(),
        "weights": None if file.weights is None else file.weights.tolist(),
        "series": file.series,
        "starting_yields": file.starting_yields,
        "warnings": file.notes,
        "layout": file.layout,
        "unvarying": file.unvarying,
        "reader_warnings": faults.warnings[known:],
    }
    return json.dumps(note), staged


def _generated(request: Request, asked: Generate, faults: Faults) -> _Source:
    key, months, series = request.key, request.months, (*INDICES, *TENORS)
    if problems := request.lacking(f"{key}.generate", series):
        faults.stop(*problems)
    positions = chosen_positions(request, np.arange(1, asked.count + 1), "the generated set", faults)
    # Without the count, so that a larger set reuses the work done on a smaller one.
    model = Academy(**asked.model_dump(exclude={"count", "true_up"}))
    warnings = []
    if model.curve is None:
        warnings.append(
            f"{key}.generate has no curve, so rates start from {academy_rates.DEFAULT_CURVE_SOURCE} (1y "
            f"{academy_rates.DEFAULT_CURVE['UST_1y']:.2%}, 20y {academy_rates.DEFAULT_CURVE['UST_20y']:.2%}). "
            "For a filing, give the curve at the valuation date"
        )
    if model.mean_reversion is None:
        warnings.append(
            f"{key}.generate has no mean_reversion, so the 20-year yield tends to "
            f"{academy_rates.DEFAULT_MEAN_REVERSION:.2%}, {academy_rates.DEFAULT_MEAN_REVERSION_SOURCE}. "
            "For a filing, give the valuation year's"
        )
    curve = academy_rates.starting_curve(model)
    maker = Generated.trued_up(model, months, asked.count) if asked.true_up else Generated(model, months)
    return _Source(maker, months, positions + 1, positions, None, series, curve, {}, warnings)
