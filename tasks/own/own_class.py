"""The user's class as a `Model` that can be hashed, sent to workers and trusted."""

import copy
import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.annuity.own_ledger import ledger_problems
from ...engine.core.arrays import Floats
from ...engine.core.errors import InputError
from ...engine.core.ledger import Ledger, Model, add_ledgers
from ...engine.core.paths import Scenarios
from ...engine.scenarios.names import is_yield, standard_name
from ...files.faults import Faults, did_you_mean
from ...files.model_code import Code, blaming, installed_module, read_file, source_file
from ...files.run_files.common import RunFile
from ...files.run_files.own_model import GIVEN, OwnModel
from ...files.tables import quoted

# Bounds the memory of a model that holds contracts × scenarios × months at once.
CONTRACTS_A_CALL = 512


@dataclass(frozen=True)
class OwnClass(Model):
    """Every field is in the key of the work that it does."""

    code: Code
    name: str
    arguments: dict[str, Any]
    version: str | None

    @property
    def months(self) -> int:
        return int(self.arguments["months"])

    def series(self) -> list[str]:
        return _series_of(self._instance(), f"{self.code.name}: {self.name}")

    def project(self, contracts: pa.Table, scenarios: Scenarios) -> Ledger:
        model = self._instance()  # a new one, so that no tile depends on which came before it on this worker
        series = _series_of(model, f"{self.code.name}: {self.name}")

        def declared(paths: dict[str, Floats]) -> dict[str, Floats]:
            return {name: _read_only(paths[name][: self.months + 1]) for name in series if name in paths}

        seen = Scenarios(_read_only(scenarios.numbers), declared(scenarios.growth), declared(scenarios.yields))
        parts = (contracts.slice(start, CONTRACTS_A_CALL) for start in range(0, len(contracts), CONTRACTS_A_CALL))
        return add_ledgers(self._naming_the_contract(model, part, seen) for part in parts)

    def _instance(self) -> Any:
        kind = getattr(self.code.load(), self.name)
        with blaming(self.code, f"{self.name} cannot be made"):
            return kind(**copy.deepcopy(self.arguments))

    def _naming_the_contract(self, model: Any, contracts: pa.Table, scenarios: Scenarios) -> Ledger:
        """After a failure, halves the contracts to find one that fails where others do not."""
        try:
            return self._checked(model, contracts, scenarios)
        except InputError as error:
            failure = error
            others_pass = False
        while len(contracts) > 1:
            failing = []
            for half in (contracts.slice(0, len(contracts) // 2), contracts.slice(len(contracts) // 2)):
                try:
                    self._checked(model, half, scenarios)
                    others_pass = True
                except InputError as error:
                    failing.append((half, error))
            if not failing:
                raise failure
            contracts, failure = failing[0]
        named = f"{'contract' if others_pass else 'as in contract'} {quoted(contracts['contract_id'][0].as_py())}"
        raise InputError(*(f"{problem} ({named})" for problem in failure.problems)) from failure.__cause__

    def _checked(self, model: Any, contracts: pa.Table, scenarios: Scenarios) -> Ledger:
        with blaming(self.code, f"{self.name}.project failed"):
            ledger = model.project(contracts, scenarios)
        if problems := list(ledger_problems(ledger, self.months, scenarios)):
            raise InputError(*(f"{self.code.name}, {self.name}.project: {problem}" for problem in problems))
        # Copied, as the model may fill the same arrays again.
        return {name: np.array(line, np.float64, order="C") for name, line in ledger.items()}


def _read_only(array: Any) -> Any:
    """A worker keeps scenarios for its next tiles."""
    view = array.view()
    view.flags.writeable = False
    return view


def _series_of(model: Any, who: str) -> list[str]:
    series = getattr(model, "series", None)
    if not isinstance(series, list | tuple | set) or not all(isinstance(name, str) for name in series):
        raise InputError(f'{who} must list the scenario series that it reads, such as series = ["US", "UST_10y"]')
    for name in series:
        if is_yield(standard_name(name)) and name != standard_name(name):
            raise InputError(f'{who}.series: write "{standard_name(name)}" for "{name}"')
    return sorted(series)


def load_class(settings: OwnModel, run: RunFile, where: str, faults: Faults, hashes: dict[str, str]) -> OwnClass:
    """Runs the user's code. Messages start with `where`, and the hash of each file read is added to `hashes`."""
    arguments = dict(zip(GIVEN, (run.valuation_date, 12 * run.projection.years), strict=True)) | settings.options
    code = source_file(settings.path, hashes) if settings.path else installed_module(settings.module or "", hashes)
    arguments |= {name: read_file(location, hashes) for name, location in settings.files.items()}
    classes = {name: kind for name, kind in vars(code.load()).items() if inspect.isclass(kind)}
    name = settings.class_name
    if name not in classes:
        mend = did_you_mean(name, classes, "Name one that it defines")
        faults.stop(f"{where}.class_name: {code.name} has no class {quoted(name)}. {mend}")
    if not callable(getattr(classes[name], "project", None)):
        faults.stop(f"{where}.class_name: {name} has no method project(self, contracts, scenarios). Add it")
    if problems := _argument_problems(classes[name], settings, where):
        faults.stop(*problems)
    return OwnClass(code, name, arguments, settings.version)


def _argument_problems(kind: type, settings: OwnModel, where: str) -> list[str]:
    try:
        parameters = inspect.signature(kind).parameters.values()
    except ValueError:  # a compiled class, which will say itself what it lacks
        return []
    name = settings.class_name
    by_keyword = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    taken = {argument.name: argument for argument in parameters if argument.kind in by_keyword}
    tables = dict.fromkeys(settings.options, "options") | dict.fromkeys(settings.files, "files")
    problems = [
        f"{where}.options: {name} needs {key}. State it"
        for key, argument in taken.items()
        if argument.default is argument.empty and key not in (*tables, *GIVEN)
    ]
    if any(argument.kind == argument.VAR_KEYWORD for argument in parameters):
        return problems
    if lacking := [key for key in GIVEN if key not in taken]:
        arguments = " and ".join(lacking)
        problems.append(f"{where}.class_name: {name} must take the arguments {arguments}. Add them to __init__")
    for key in (key for key in tables if key not in taken):
        mend = did_you_mean(key, taken, "Remove it")
        problems.append(f"{where}.{tables[key]}: {name} takes no argument {quoted(key)}. {mend}")
    return problems
