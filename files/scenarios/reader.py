"""Scenarios from a file or folder: parsed once, understood, checked cell by cell, and given out a batch at a time."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from ...engine.core.arrays import Bools, Floats, Ints
from ...engine.core.errors import Advice, Fault
from ...engine.core.paths import Scenarios
from ...engine.scenarios.names import is_yield
from .. import storage
from ..faults import Faults
from ..tables import Column, TableSource, as_folder, read_table
from ..tables.decoding import sha256
from .academy_folder import read_academy_folder, series_files
from .forms import Ambiguous, as_bond_equivalent, as_factors, index_forms, look_of, median_of, yield_units
from .long_table import SCENARIO, read_long_table
from .raw import RawSet, Request, Spool, first_few, unusable
from .settings import Form, YieldUnits
from .step import strongest_evidence
from .variety import Variety

# Scenarios looked at together, to tell a file's form and to check its cells.
_BATCH = 128
_HIGHEST_FACTOR = 10.0
_YIELD_RANGE = (-0.25, 1.0)
_HIGHEST_USUAL_YIELD = 0.2
# Truing up to the calibration points may repeat a few scenarios.
_MOST_REPEATED = 0.1


def source_hashes(request: Request, faults: Faults) -> dict[str, str]:
    """Return the SHA-256 of each file that would be read."""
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
    """Return the places among `numbers` of the scenarios that `first` or `subset` asks for."""
    source, key = request.source, request.key
    if source.subset:
        if (absent := np.setdiff1d(source.subset, numbers)).size:
            faults.stop(f"{key}.subset: {name} has no scenario {first_few(absent)}")
        return np.flatnonzero(np.isin(numbers, source.subset))
    if source.first and source.first > len(numbers):
        faults.stop(f"{key}.first: {source.first:,} is more than the {len(numbers):,} scenarios of {name}")
    return np.arange(source.first or len(numbers))


def read_weights(source: TableSource, numbers: Ints, faults: Faults) -> tuple[Floats, str]:
    """Return the weight of each of `numbers`, and the file's hash."""
    sheet = read_table(source, [SCENARIO, Column("weight", "rate", required=True, low=0, high=np.inf)], faults)
    listed = sheet.table["scenario"].fill_null(-1).to_numpy()
    sheet.flag_repeats(sheet.numbers("scenario"), "scenario", lambda at: f"scenario {listed[at]} is listed twice")
    sheet.warn(
        ~np.isin(listed, numbers),
        "scenario",
        lambda at: f"scenario {listed[at]} is not in the set valued",
        "Remove its row, or give the weights of this set",
    )
    if (absent := np.setdiff1d(numbers, listed)).size:
        sheet.flag_file(f"no weight for scenario {first_few(absent)}", "Give 0 to one that should not count")
    sheet.stop_if_faulty()
    distinct, firsts = np.unique(listed, return_index=True)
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
        self._flags = faults.flags
        needed = request.needed
        self._faults = {name: faults if name in needed else Faults(faults.flags) for name in raw.origins}
        sample = raw.values(np.arange(min(len(raw.numbers), _BATCH)))
        self.months = len(next(iter(sample.values()))) - 1
        self._openings = {name: median_of(series[0]) for name, series in sample.items()}
        self._forms = self._settle_forms({name: sample[name] for name in raw.origins if not is_yield(name)})
        self._units = self._settle_units({name: sample[name] for name in raw.origins if is_yield(name)})
        self._check_step(faults)
        self.starting_yields = self._check_cells(named=needed if has_bad_cells else set())
        for name, series_faults in self._faults.items():
            if name not in needed and series_faults:
                self.notes.append(unusable(name, series_faults))
                for by_series in (self._forms, self._units, self.starting_yields):
                    by_series.pop(name, None)
        self.series = (*self._forms, *self._units)
        self.unvarying = self._variety.unvarying(self.series)
        self._note_repeats()

    def batch(self, positions: Ints) -> Scenarios:
        """Return the scenarios at these places in the file's order."""
        return self._convert(positions, self._raw.values(positions))

    def _convert(self, positions: Ints, written: Mapping[str, Floats]) -> Scenarios:
        compounding = self._source.compounding
        return Scenarios(
            self._raw.numbers[positions],
            {name: as_factors(written[name], form) for name, form in self._forms.items()},
            {name: as_bond_equivalent(written[name], units, compounding) for name, units in self._units.items()},
        )

    def _setting(self, setting: str, value: str = "") -> str:
        """Write a setting as the user would state it: as a key of the run file, or as a command's flag."""
        if self._flags is None:
            return f"{setting} = {value}" if value else setting
        return f"--{setting.replace('_', '-')} {value}".rstrip()

    def _note(self, finding: str, condition: str, setting: str, value: str = "") -> None:
        table = f" under [{self._key}]" if self._flags is None else ""
        self.notes.append(f"{finding}. {condition}, set {self._setting(setting, value)}{table}")

    def _ask(self, name: str, ambiguity: Ambiguous) -> None:
        setting = self._setting("yield_units" if is_yield(name) else "form", ambiguity.choices)
        verb = f"Under [{self._key}], set" if self._flags is None else "Set"
        mend = f"{verb} {setting if ambiguity.choices else 'the other form, or none'}"
        origin = self._raw.origins[name]
        self._faults[name].add(Fault(ambiguity.reason, mend, file=origin.file, column=origin.column))

    def _settle_forms(self, sample: Mapping[str, Floats]) -> dict[str, Form]:
        stated = self._source.form or self._raw.form
        forms: dict[str, Form] = {}
        for name, form in (dict.fromkeys(sample, stated) if stated else index_forms(sample)).items():
            if np.isnan(sample[name]).all():
                self._faults[name].add(f"{self._raw.origins[name]}: holds no numbers")
            elif isinstance(form, Ambiguous):
                self._ask(name, form)
            elif ambiguity := self._implausible(name, sample[name], form):
                self._ask(name, ambiguity)
            else:
                forms[name] = form
        if not stated and (wealth := [name for name, form in forms.items() if form == "cumulative"]):
            finding = f"{self._raw.name}: {', '.join(wealth)} read as cumulative wealth, not monthly factors"
            self._note(finding, "To confirm it", "form", '"cumulative"')
        return forms

    def _implausible(self, name: str, written: Floats, form: Form) -> Ambiguous | None:
        """Return what rules a form out, stated or not. What is merely odd is noted."""
        returns = as_factors(written, form)[1:] - 1
        returns = returns[np.isfinite(returns)]
        typical = float(np.median(np.abs(returns))) if returns.size else 0.0
        if form in ("returns", "log_returns") and typical > 0.15:
            choices = '"percent_returns", "factors" or "cumulative"'
            return Ambiguous(f"as {form}, a typical month moves {typical:.0%}", choices)
        if form in ("factors", "cumulative") and look_of(written) == {"factors": "cumulative"}.get(form, "factors"):
            return Ambiguous(f'cannot be "{form}": its values move like {look_of(written)} ones', "")
        if returns.size and abs(drift := np.median(returns)) > 0.05:
            finding = f"{self._raw.origins[name]}: read as {form}, a typical month's return is {drift:.0%}"
            self._note(finding, "If that is not meant", "form")
        return None

    def _settle_units(self, sample: Mapping[str, Floats]) -> dict[str, YieldUnits]:
        stated = self._source.yield_units
        units: dict[str, YieldUnits] = {}
        for name, unit in (dict.fromkeys(sample, stated) if stated else yield_units(sample)).items():
            if isinstance(unit, Ambiguous):
                self._ask(name, unit)
            else:
                units[name] = unit
        if not stated and "percent" in units.values():
            self._note(f"{self._raw.name}: yields read as percent", "To confirm it", "yield_units", '"percent"')
        if stated == "percent" and sample and set(yield_units(sample).values()) == {"decimal"}:
            finding = f"{self._raw.name}: read as percent, every yield is typically below 0.2%"
            self._note(finding, "If that is not meant", "yield_units", '"decimal"')
        high = [name for name in sample if median_of(sample[name]) > _HIGHEST_USUAL_YIELD]
        if stated == "decimal" and high:
            finding = f"{self._raw.name}: read as decimal, {high[0]} is typically {median_of(sample[high[0]]):.0%}"
            self._note(finding, "If that is not meant", "yield_units", '"percent"')
        return units

    def _check_step(self, faults: Faults) -> None:
        """The step belongs to the whole set, so a series that the run does not use is evidence too."""
        if self._source.monthly:
            return
        # Spread through the file, which may be sorted by outcome.
        count = len(self._raw.numbers)
        positions = np.linspace(0, count - 1, min(count, _BATCH)).round().astype(np.int64)
        sign = strongest_evidence(self.batch(positions))
        if sign is None:
            return
        length = "shorter" if sign.finding == "possibly shorter" else "longer"
        confirm = Advice(
            "monthly",
            f"set monthly = true under [{self._key}]",
            otherwise="name a run file whose scenarios have monthly = true",
        )
        problem = (
            f"{self._raw.origins[sign.series]}: read as monthly {self._forms.get(sign.series, 'yields')}, it "
            f"{sign.evidence}, so the step may be {length} than the month that it must be. Write all the scenarios "
            f"again with a monthly step or, if they have one, {confirm.worded(self._flags)}"
        )
        # The Academy's workbook can write quarters or years, and no header of its files says that they are months.
        is_unlabelled = self.layout == "academy" and not self._source.form
        if sign.finding == "longer" or (sign.finding == "probably longer" and is_unlabelled):
            faults.add(problem)
        else:
            self.notes.append(problem)

    def _note_repeats(self) -> None:
        count = len(self.positions)
        repeats = self._variety.repeats(self.series)
        if repeats > _MOST_REPEATED * count:
            which = f"all {count:,} scenarios are identical"
            if repeats < count - 1:
                which = f"{repeats:,} of the {count:,} scenarios are identical to an earlier one"
            self.notes.append(
                f"{self._raw.name}: {which}, so the tail and the standard error rest on fewer than it seems. "
                "Write the set again with distinct scenarios, or keep one of each and give weights"
            )

    def _check_cells(self, named: set[str]) -> dict[str, float]:
        """Record every impossible value, and gives the yields at month 0. Those missing in `named` are known."""
        starts: dict[str, list[Floats]] = {name: [] for name in self._units}
        for at in range(0, len(self.positions), _BATCH):
            positions = self.positions[at : at + _BATCH]
            written = self._raw.values(positions)
            batch = self._convert(positions, written)
            self._variety.add(batch)
            for name, series in (batch.growth | batch.yields).items():
                checks = self._yield_checks(series) if name in starts else _factor_checks(series, self._forms[name])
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

    def _yield_checks(self, rates: Floats) -> dict[str, Bools]:
        low, high = _YIELD_RANGE
        mend = f"Write 0.035 for 3.5%, or set {self._setting('yield_units')} for the whole file"
        return {
            f"is not a yield from {low:.0%} to {high:.0%}. {mend}": (rates < low) | (rates > high) | np.isinf(rates)
        }

    def _flag(self, name: str, positions: Ints, written: Floats, bad: Bools, problem: str) -> None:
        origin = self._raw.origins[name]
        scenario, month = np.nonzero(bad.T)
        cells, numbers = written[month, scenario], self._raw.numbers[positions[scenario]]

        def describe(n: int) -> str:
            where = f"scenario {numbers[n]}, month {month[n]}" + ("" if origin.column else f", column {month[n] + 1}")
            return f"{where} {problem}" if np.isnan(cells[n]) else f"{cells[n]:g} ({where}) {problem}"

        rows = origin.rows(month, positions[scenario])
        self._faults[name].add_rows(origin.file, origin.column, rows, describe, problem)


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


def _read(request: Request, faults: Faults, spool: Spool) -> RawSet:
    if request.given is None:
        with as_folder(request.source.path or "") as location:
            if storage.is_folder(location):
                unpacked = replace(request, source=request.source.model_copy(update={"path": location}))
                return read_academy_folder(unpacked, faults, spool)
    return read_long_table(request, faults, spool)


@contextmanager
def open_scenarios(request: Request, faults: Faults) -> Iterator[ScenarioFile]:
    """Raise InputError if the source has any fault that matters."""
    known = len(faults)
    with closing(Spool()) as spool:
        raw = _read(request, faults, spool)
        file = ScenarioFile(raw, request, faults, has_bad_cells=len(faults) > known)
        if len(faults) > known:
            faults.stop()
        yield file
