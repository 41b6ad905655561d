"""A job's results folder, from reading its inputs to the last file written."""

import platform
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version

from ..files.results import FORMAT, Results
from ..files.results_writer import result_files
from .figures import Figures
from .inputs import Inputs, Table, scenarios_key
from .result_tables import result_tables
from .rule_warnings import calibrated_bases, input_warnings
from .scenario_sets.calibration import calibration_of
from .scenario_sets.loading import ScenarioSet
from .steps.execution import Execution
from .steps.fingerprint import fingerprint
from .steps.session import StoredSession, open_session, starting_early
from .valuation import Run, read_inputs

_LIBRARIES = ("seriatim", "numpy", "numba", "llvmlite", "scipy", "pyarrow", "ray")


@dataclass(frozen=True)
class Record:
    """A job under way, whose inputs are checked and whose folder is claimed."""

    command: str
    inputs: Inputs
    scenarios: ScenarioSet
    session: StoredSession
    started: float
    read: float

    def write(self, figures: Figures) -> Results:
        valuation, scenarios = self.inputs.valuation, self.scenarios
        calibration = calibration_of(scenarios, self.session)
        warnings = [*input_warnings(self.inputs, scenarios, calibration), *figures.warnings]
        recorded = calibration.summary()
        if calibration.passed is False and not calibrated_bases(valuation):
            recorded["verdict"] += " The points are for reference: no basis of this run holds its returns to them."
        tables = result_tables(figures, valuation.contracts)
        tables |= {"control_totals": valuation.control_totals(), "calibration": calibration.table}
        summary = {
            "format": FORMAT,
            "valuation_date": valuation.run.valuation_date.isoformat(),
            "contracts": len(valuation.contracts),
            "scenarios": len(scenarios.numbers),
            "years": valuation.run.projection.years,
            **figures.summary,
            "calibration": recorded,
            "warnings": list(dict.fromkeys(warnings)),
        }
        manifest = {
            "format": FORMAT,
            "command": self.command,
            "started": datetime.fromtimestamp(self.started, UTC).isoformat(timespec="seconds"),
            "versions": {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}},
            "inputs": self.inputs.hashes(scenarios),
            "run_file": {
                "name": self.inputs.text.name,
                "folder": self.inputs.text.folder,
                "as_given": self.inputs.text.data,
            },
            "run": valuation.run.model_dump(mode="json", exclude_none=True),
            "timings": {"reading": self.read - self.started, "valuing": time.time() - self.read},
            "execution": self.session.statistics(),
            "tables": list(tables),
        }
        results = Results(summary, manifest, tables)
        self.session.write_results(result_files(results, figures.files))
        return results


@contextmanager
def open_record(
    command: str,
    run: Run,
    out: str,
    execution: Execution,
    inforce: Table | None,
    scenarios: Table | None,
    check: Callable[[Inputs], object] = lambda inputs: None,
) -> Iterator[Record]:
    """Every input is checked, by `check` too, before the folder's results are touched or any projection starts."""
    started = time.time()
    with starting_early(execution, out):
        inputs = read_inputs(run, inforce, scenarios)
        check(inputs)
        with open_session(out, execution) as session:
            scenario_set = inputs.scenarios(session)
            session.claim(_identity(command, inputs, scenario_set), inputs.hashes(scenario_set))
            yield Record(command, inputs, scenario_set, session, started, time.time())


def _identity(command: str, inputs: Inputs, scenarios: ScenarioSet) -> str:
    # Without [grid], so that points can be added to a finished grid.
    settings = {key: value for key, value in inputs.text.data.items() if key != "grid"}
    return fingerprint((command, settings, list(inputs.valuation.hashes.values()), scenarios_key(scenarios)))
