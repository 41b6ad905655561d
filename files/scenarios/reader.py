"""Scenarios from a file or folder: parsed once, understood, checked cell by cell, and given out a block at a time."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from ...engine.core.arrays import Bools, Floats, Ints
from ...engine.scenarios.block import Scenarios
from ...engine.scenarios.names import is_yield
from .. import storage
from ..faults import Faults
from ..tables import Column, TableSource, as_folder, read_table
from ..tables.decoding import sha256
from .academy_folder import read_academy_folder, series_files
from .forms import Doubt, as_bond_equivalent, as_factors, index_forms, look_of, middle, yield_units
from .long_table import SCENARIO, read_long_table
from .raw import RawSet, Request, Spool, some, unusable
from .settings import Form, YieldUnits
from .step import step_doubt
from .variety import Variety

# Scenarios looked at together, to tell a file's form and to check its cells.
_BATCH = 128
_HIGHEST_FACTOR = 10.0
_YIELD_RANGE = (-0.25, 1.0)
_HIGHEST_USUAL_YIELD = 0.2
# Truing up to the calibration points may repeat a few scenarios.
_MOST_REPEATED = 0.1


def source_hashes(request: Request, faults: Faults) -> dict[str, str]:
    """The SHA-256 of each file that would be read."""
    path = request.source.path or ""
    if not storage.exists(path):
        faults.stop(f"{path}: no such file or folder of scenarios")
    hashes = {}
    for location in series_files(request, faults).values() if storage.is_folder(path) else [path]:
        try:
            hashes[location] = sha256(location)
        except OSError as error:
            faults.stop(f"{location}: cannot be read: {error.strerror or error}")
    return hashes


def chosen_positions(request: Request, numbers: Ints, name: str, faults: Faults) -> Ints:
    """The places among `numbers` of the scenarios that `first` or `subset` asks for."""
    source, key = request.source, request.key
    if source.subset:
        if (absent := np.setdiff1d(source.subset, numbers)).size:
            faults.stop(f"{key}.subset: {name} has no scenario {some(absent)}")
        return np.flatnonzero(np.isin(numbers, source.subset))
    if source.first and source.first > len(numbers):
        faults.stop(f"{key}.first: {source.first:,} is more than the {len(numbers):,} scenarios of {name}")
    return np.arange(source.first or len(numbers))


def read_weights(source: TableSource, numbers: Ints, faults: Faults) -> tuple[Floats, str]:
    """The weight of each of `numbers`, and the file's hash."""
    known = len(faults)
    sheet = read_table(source, [SCENARIO, Column("weight", "rate", required=True, low=0, high=np.inf)], faults)
    listed = sheet.table["scenario"].fill_null(-1).to_numpy()
    distinct, firsts = np.unique(listed, return_index=True)
    again = ~np.isin(np.arange(len(listed)), firsts) & (listed >= 0)
    sheet.flag(again, "scenario", lambda at: f"scenario {listed[at]} is listed twice")
    sheet.warn(
        ~np.isin(listed, numbers),
        "scenario",
        lambda at: f"scenario {listed[at]} is not in the set valued. Remove its row, or give the weights of this set",
    )
    if (absent := np.setdiff1d(numbers, listed)).size:
        faults.add(f"{sheet.name}: no weight for scenario {some(absent)}. Give 0 to one that should not count")
    if len(faults) > known:
        faults.stop()
    return sheet.numbers("weight")[firsts[np.searchsorted(distinct, numbers)]], sheet.sha256


class ScenarioFile:
    """A fault in a series that is needed is recorded in `faults`; any other such series is left out, with a note."""

    def __init__(self, raw: RawSet, request: Request, faults: Faults, has_bad_cells: bool) -> None:
        self._raw, self._source, self._key = raw, request.source, request.key
        self.positions = chosen_positions(request, raw.numbers, raw.name, faults)
        self.numbers = raw.numbers[self.positions]
        self.weights = None if raw.weights is None else raw.weights[self.positions]
        self.layout = raw.layout
        self.notes = list(raw.notes)
        self._variety = Variety()
        needed = request.needed
        self._faults = {name: faults if name in needed else Faults() for name in raw.origins}
        sample = raw.values(np.arange(min(len(raw.numbers), _BATCH)))
        self.months = len(next(iter(sample.values()))) - 1
        self._openings = {name: middle(series[0]) for name, series in sample.items()}
        self._forms = self._settle_forms({name: sample[name] for name in raw.origins if not is_yield(name)})
        self._units = self._settle_units({name: sample[name] for name in raw.origins if is_yield(name)})
        self._check_step(faults)
        self.starting_yields = self._check_cells(named=needed if has_bad_cells else set())
        for name, found in self._faults.items():
            if name not in needed and found.problems:
                self.notes.append(unusable(name, found))
                for by_series in (self._forms, self._units, self.starting_yields):
                    by_series.pop(name, None)
        self.series = (*self._forms, *self._units)
        self.unvarying = self._variety.unvarying(self.series)
        self._note_repeats()

    def block(self, positions: Ints) -> Scenarios:
        """The scenarios at these places in the file's order."""
        return self._convert(positions, self._raw.values(positions))

    def _convert(self, positions: Ints, written: Mapping[str, Floats]) -> Scenarios:
        compounding = self._source.compounding
        return Scenarios(
            self._raw.numbers[positions],
            {name: as_factors(written[name], form) for name, form in self._forms.items()},
            {name: as_bond_equivalent(written[name], units, compounding) for name, units in self._units.items()},
        )

    def _ask(self, name: str, doubt: Doubt) -> None:
        self._faults[name].add(f"{self._raw.origins[name]}: {doubt.reason}. Under [{self._key}], set {doubt.setting}")

    def _settle_forms(self, sample: Mapping[str, Floats]) -> dict[str, Form]:
        stated = self._source.form or self._raw.form
        forms: dict[str, Form] = {}
        for name, form in (dict.fromkeys(sample, stated) if stated else index_forms(sample)).items():
            if np.isnan(sample[name]).all():
                self._faults[name].add(f"{self._raw.origins[name]}: holds no numbers")
            elif isinstance(form, Doubt):
                self._ask(name, form)
            elif doubt := self._implausible(name, sample[name], form):
                self._ask(name, doubt)
            else:
                forms[name] = form
        if not stated and (wealth := [name for name, form in forms.items() if form == "cumulative"]):
            self.notes.append(
                f"{self._raw.name}: {', '.join(wealth)} read as cumulative wealth, not monthly factors. "
                f'To confirm it, set form = "cumulative" under [{self._key}]'
            )
        return forms

    def _implausible(self, name: str, written: Floats, form: Form) -> Doubt | None:
        """What rules a form out, stated or not. What is merely odd is noted."""
        returns = as_factors(written, form)[1:] - 1
        returns = returns[np.isfinite(returns)]
        typical = float(np.median(np.abs(returns))) if returns.size else 0.0
        if form in ("returns", "log_returns") and typical > 0.15:
            return Doubt(
                f"as {form}, a typical month moves {typical:.0%}", 'form = "percent_returns", "factors" or "cumulative"'
            )
        origin = self._raw.origins[name]
        if form in ("factors", "cumulative") and look_of(written) == {"factors": "cumulative"}.get(form, "factors"):
            return Doubt(f'cannot be "{form}": its values move like {look_of(written)} ones', "the other form, or none")
        if returns.size and abs(drift := np.median(returns)) > 0.05:
            self.notes.append(
                f"{origin}: read as {form}, a typical month's return is {drift:.0%}. If that is not meant, set form "
                f"under [{self._key}]"
            )
        return None

    def _settle_units(self, sample: Mapping[str, Floats]) -> dict[str, YieldUnits]:
        stated = self._source.yield_units
        units: dict[str, YieldUnits] = {}
        for name, found in (dict.fromkeys(sample, stated) if stated else yield_units(sample)).items():
            if isinstance(found, Doubt):
                self._ask(name, found)
            else:
                units[name] = found
        if not stated and "percent" in units.values():
            self.notes.append(
                f'{self._raw.name}: yields read as percent. To confirm it, set yield_units = "percent" under '
                f"[{self._key}]"
            )
        if stated == "percent" and sample and set(yield_units(sample).values()) == {"decimal"}:
            self.notes.append(
                f"{self._raw.name}: read as percent, every yield is typically below 0.2%. If that is not meant, set "
                f'yield_units = "decimal" under [{self._key}]'
            )
        if stated == "decimal" and (high := [name for name in sample if middle(sample[name]) > _HIGHEST_USUAL_YIELD]):
            self.notes.append(
                f"{self._raw.name}: read as decimal, {high[0]} is typically {middle(sample[high[0]]):.0%}. If that is "
                f'not meant, set yield_units = "percent" under [{self._key}]'
            )
        return units

    def _check_step(self, faults: Faults) -> None:
        """The step belongs to the whole set, so a series that the run does not use is evidence too."""
        if self._source.monthly:
            return
        # Spread through the file, which may be sorted by outcome.
        count = len(self._raw.numbers)
        positions = np.linspace(0, count - 1, min(count, _BATCH)).round().astype(np.int64)
        doubt = step_doubt(self.block(positions))
        if doubt is None:
            return
        length = "shorter" if doubt.finding == "possibly shorter" else "longer"
        problem = (
            f"{self._raw.origins[doubt.series]}: read as monthly {self._forms.get(doubt.series, 'yields')}, it "
            f"{doubt.evidence}, so the step may be {length} than the month that it must be. Write all the scenarios "
            f"again with a monthly step or, if they have one, set monthly = true under [{self._key}]"
        )
        # The Academy's workbook can write quarters or years, and no header of its files says that they are months.
        is_unlabelled = self.layout == "academy" and not self._source.form
        if doubt.finding == "longer" or (doubt.finding == "probably longer" and is_unlabelled):
            faults.add(problem)
        else:
            self.notes.append(problem)

    def _note_repeats(self) -> None:
        count, repeats = len(self.positions), self._variety.repeats(self.series)
        if repeats > _MOST_REPEATED * count:
            which = f"all {count:,} scenarios are identical"
            if repeats < count - 1:
                which = f"{repeats:,} of the {count:,} scenarios are identical to an earlier one"
            self.notes.append(
                f"{self._raw.name}: {which}, so the tail and the standard error rest on fewer than it seems. "
                "Write the set again with distinct scenarios, or keep one of each and give weights"
            )

    def _check_cells(self, named: set[str]) -> dict[str, float]:
        """Records every impossible value, and gives the yields at month 0. Those missing in `named` are known."""
        starts: dict[str, list[Floats]] = {name: [] for name in self._units}
        for at in range(0, len(self.positions), _BATCH):
            positions = self.positions[at : at + _BATCH]
            written = self._raw.values(positions)
            block = self._convert(positions, written)
            self._variety.add(block)
            for name, series in (block.growth | block.yields).items():
                checks = _yield_checks(series) if name in starts else _factor_checks(series, self._forms[name])
                if name not in starts and self._raw.form is None:
                    checks |= _opening_check(written[name], self._forms[name], self._openings[name])
                if name not in named or not self._raw.origins[name].column:
                    checks["has no readable number"] = np.isnan(series) & np.isnan(written[name])
                for problem, bad in checks.items():
                    if bad.any():
                        self._flag(name, positions, written[name], bad, problem)
                if name in starts:
                    starts[name].append(series[0].copy())
        opening = {name: np.concatenate(parts) for name, parts in starts.items()}
        if uneven := [name for name, rates in opening.items() if np.ptp(rates) > 1e-9]:
            self.notes.append(
                f"{self._raw.name}: {', '.join(uneven)} at month 0 differs between scenarios. "
                "The starting curve is taken to be their median. Give the valuation date's curve at month 0 of each"
            )
        return {name: float(np.median(rates)) for name, rates in opening.items()}

    def _flag(self, name: str, positions: Ints, written: Floats, bad: Bools, problem: str) -> None:
        origin = self._raw.origins[name]
        scenario, month = np.nonzero(bad.T)
        cells, numbers = written[month, scenario], self._raw.numbers[positions[scenario]]

        def describe(n: int) -> str:
            where = f"scenario {numbers[n]}, month {month[n]}" + ("" if origin.column else f", column {month[n] + 1}")
            return f"{where} {problem}" if np.isnan(cells[n]) else f"{cells[n]:g} ({where}) {problem}"

        self._faults[name].add_rows(
            origin.file, origin.column, origin.rows(month, positions[scenario]), describe, problem
        )


def _factor_checks(factors: Floats, form: Form) -> dict[str, Bools]:
    opening = (np.arange(len(factors)) == 0)[:, None]
    return {
        f'leaves nothing or less, read as "{form}"': (factors <= 0) & ~(opening & (form == "factors")),
        f'is more than tenfold growth in a month, read as "{form}"': (factors > _HIGHEST_FACTOR) & ~opening,
    }


def _opening_check(written: Floats, form: Form, usual: float) -> dict[str, Bools]:
    """A file that starts with month 1 would otherwise lose that month unseen."""
    allowed = {"factors": [1.0], "cumulative": [usual]}.get(form, [0.0, 1.0])
    bad = np.zeros(written.shape, dtype=np.bool_)
    bad[0] = ~np.isin(written[0], allowed) & ~np.isnan(written[0])
    return {f"must be {allowed[0]:g}, as month 0 is the valuation date and has no growth": bad}


def _yield_checks(rates: Floats) -> dict[str, Bools]:
    low, high = _YIELD_RANGE
    problem = (
        f"is not a yield from {low:.0%} to {high:.0%}. Write 0.035 for 3.5%, or set yield_units for the whole file"
    )
    return {problem: (rates < low) | (rates > high) | np.isinf(rates)}


def _read(request: Request, faults: Faults, spool: Spool) -> RawSet:
    if request.given is None:
        with as_folder(request.source.path or "") as location:
            if storage.is_folder(location):
                unpacked = replace(request, source=request.source.model_copy(update={"path": location}))
                return read_academy_folder(unpacked, faults, spool)
    return read_long_table(request, faults, spool)


@contextmanager
def open_scenarios(request: Request, faults: Faults) -> Iterator[ScenarioFile]:
    """Raises InputError if the source has any fault that matters."""
    known = len(faults)
    with closing(Spool()) as spool:
        raw = _read(request, faults, spool)
        file = ScenarioFile(raw, request, faults, has_bad_cells=len(faults) > known)
        if len(faults) > known:
            faults.stop()
        yield file
