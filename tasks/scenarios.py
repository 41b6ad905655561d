"""Generating, calibrating and picking scenario sets. Each function gives what its command prints with `--json`.

A `source` is a scenario file or folder, a run file (whose `[scenarios]` is used), or a pandas or Arrow long table.
"""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ..engine.core.errors import InputError
from ..engine.core.settings import Settings, Whole
from ..engine.scenarios import picking
from ..engine.scenarios.calibration import CRITERIA
from ..engine.scenarios.names import is_yield, standard_name
from ..files import storage
from ..files.faults import Faults
from ..files.run_files.loading import validate
from ..files.run_files.toml_text import read_toml
from ..files.scenarios.settings import Form, ScenarioSettings, YieldUnits
from ..files.scenarios.writer import Layout, write_scenarios
from .scenario_sets.calibration import calibration_of
from .scenario_sets.loading import ScenarioSet, load_scenarios
from .scenario_sets.scratch import OnDisk

FORMAT = 1
_USUAL_YEARS = 30
_MOST_YEARS = 150
# The keys of [scenarios] that the commands take as flags.
_OPTIONS = ("form", "yield_units")


class _Horizon(Settings, extra="ignore"):
    years: Whole = Field(default=_USUAL_YEARS, gt=0)


class _RunFile(Settings, extra="ignore"):
    """The parts of a run file that these tools use."""

    scenarios: ScenarioSettings
    projection: _Horizon = _Horizon()


class _Source:
    """A source as a command names it. `reading` holds the options on how to read a file."""

    def __init__(self, source: Any, **reading: Any) -> None:
        reading = {key: value for key, value in reading.items() if value is not None}
        self._table = None if isinstance(source, str | os.PathLike | None) else source
        self._path = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        self._is_run_file = self._path.lower().endswith(".toml")
        self._runs_off = False
        if self._is_run_file:
            if reading:
                raise InputError(f"{self._path} is a run file: set {', '.join(reading)} there, not as an option")
            stated = read_toml(self._path)
            run = validate(_RunFile, stated, Path(self._path).name, storage.parent(self._path))
            self._runs_off = "inforce" in stated and "years" not in run.projection.model_fields_set
        else:
            table = {"path": self._path} if self._path else {}
            run = validate(_RunFile, {"scenarios": table | reading}, "options", "")
        self.settings = run.scenarios
        self._years = run.projection.years

    def months(self, years: int | None) -> int:
        """Without `years`, take all that a file has, or for the generator the run's horizon."""
        if years is not None and not 1 <= years <= _MOST_YEARS:
            raise InputError(f"--years: {years} is not from 1 to {_MOST_YEARS}")
        if years is None and self.settings.generate and self._runs_off:
            from .valuation import read_inputs  # slow to import, and the other tools do without it

            years = read_inputs(self._path).valuation.run.projection.years
        return 12 * (years or (self._years if self.settings.generate else _MOST_YEARS))

    @contextmanager
    def opened(
        self, months: int, needs: Mapping[str, str], or_fewer: bool
    ) -> Iterator[tuple[ScenarioSet, OnDisk, list[str]]]:
        faults = Faults(flags=None if self._is_run_file else _OPTIONS)
        with tempfile.TemporaryDirectory() as folder:
            session = OnDisk(folder)
            scenarios = load_scenarios(self.settings, months, needs, session, faults, self._table, or_fewer)
            yield scenarios, session, [*faults.warnings, *scenarios.warnings]


def _write(scenarios: ScenarioSet, session: OnDisk, out: Any, layout: Layout, overwrite: bool) -> dict[str, Any]:
    out = storage.absolute(out)
    if scenarios.weights is not None:
        raise InputError("scenarios.weights: a weighted set cannot be picked from or written. Remove the weights")
    being_read = {os.path.realpath(path) for file in scenarios.hashes for path in (file, storage.parent(file))}
    if os.path.realpath(out) in being_read:
        raise InputError(f"--out: {out} holds the scenarios being read. Give another name")
    series = [name for name in scenarios.series if name == standard_name(name)]
    return {
        "format": FORMAT,
        "scenarios": len(scenarios.numbers),
        "months": scenarios.months,
        "series": series,
        "files": write_scenarios(out, layout, series, session.paths(scenarios), overwrite),
    }


def generate_scenarios(
    out: str | os.PathLike[str],
    *,
    run: str | os.PathLike[str] | None = None,
    count: int | None = None,
    seed: int | None = None,
    curve: Mapping[str, float] | None = None,
    mean_reversion: float | None = None,
    years: int | None = None,
    layout: Layout = "long",
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write the Academy generator's scenarios (1,000 by default), or those that the run file `run` would use."""
    options = {"count": count, "seed": seed, "curve": curve, "mean_reversion": mean_reversion}
    options = {key: value for key, value in options.items() if value is not None}
    source = _Source(run, **options) if run else _Source(None, generate={"count": 1000} | options)
    with source.opened(source.months(years), {}, or_fewer=years is None) as (scenarios, session, warnings):
        return _write(scenarios, session, out, layout, overwrite) | {"warnings": warnings}


def calibrate_scenarios(
    source: Any,
    *,
    criteria: str = "final",
    index: str | None = None,
    form: Form | None = None,
    yield_units: YieldUnits | None = None,
) -> dict[str, Any]:
    """Test an index's gross wealth ratios against a calibration table, by default the index that the table is for."""
    if criteria not in CRITERIA:
        raise InputError(f'--criteria: there is no table "{criteria}". Give one of {", ".join(CRITERIA)}')
    index = standard_name(index or CRITERIA[criteria].index)
    months = 12 * max(CRITERIA[criteria].points)
    opened = _Source(source, form=form, yield_units=yield_units).opened(months, {index: "calibration"}, or_fewer=True)
    with opened as (scenarios, session, warnings):
        return {"format": FORMAT, **calibration_of(scenarios, session, criteria, index).summary(), "warnings": warnings}


def pick_scenarios(
    source: Any,
    out: str | os.PathLike[str],
    *,
    count: int,
    measure: Literal["equity", "interest"] = "equity",
    index: str | None = None,
    measure_months: int | None = None,
    from_month_0: bool = False,
    years: int | None = None,
    layout: Layout = "long",
    form: Form | None = None,
    yield_units: YieldUnits | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Rank the scenarios by significance, cut them into `count` equal strata and write the middle one of each."""
    by_equity = measure == "equity"
    index = standard_name(index or ("US" if by_equity else "UST_20y"))
    if is_yield(index) == by_equity:
        raise InputError(f"--index: the {measure} measure takes {'an index' if by_equity else 'a yield'}, not {index}")
    if from_month_0 and by_equity:
        raise InputError("--from-month-0 is for the interest measure. Remove it, or give --measure interest")
    if measure_months is None:
        measure_months = picking.EQUITY_MONTHS if by_equity else picking.INTEREST_MONTHS
    named = _Source(source, form=form, yield_units=yield_units)
    needs = {index: f"the {measure} measure"}
    with named.opened(named.months(years), needs, or_fewer=years is None) as (scenarios, session, warnings):
        if not 1 <= count <= len(scenarios.numbers):
            raise InputError(f"--count: {count:,} is not from 1 to the set's {len(scenarios.numbers):,} scenarios")
        if not 1 <= measure_months <= scenarios.months:
            raise InputError(
                f"the {measure} measure is taken over {measure_months} months, and the scenarios have "
                f"{scenarios.months}. Give --measure-months from 1 to {scenarios.months}, or longer scenarios"
            )
        batches = session.paths(scenarios)
        significance = np.hstack([picking.significance(part, index, measure_months, from_month_0) for part in batches])
        positions = np.sort(picking.stratified(significance, count))
        picked = scenarios.subset(scenarios.numbers[positions])
        if by_equity and count < picking.FEWEST_EQUITY_SCENARIOS:
            warnings.append(
                f"the Academy advises picking at least {picking.FEWEST_EQUITY_SCENARIOS} equity scenarios. "
                "Raise --count"
            )
        return _write(picked, session, out, layout, overwrite) | {
            "picked_from": len(scenarios.numbers),
            "measure": measure,
            "index": index,
            "picked": picked.numbers.tolist(),
            "significance": significance[positions].tolist(),
            # A subset must be shown to meet the calibration criteria itself (practice note Q6.3).
            "calibration": calibration_of(picked, session).summary(),
            "warnings": warnings,
        }
