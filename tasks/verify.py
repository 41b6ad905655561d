"""Whether a results folder is as it was written, and follows from its inputs."""

import contextlib
import datetime
import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow.compute as pc

from ..engine.core.cte import cte
from ..engine.core.errors import InputError
from ..engine.core.ledger import WHOLE_BLOCK
from ..files import storage
from ..files.report.words import counted
from ..files.results import CHECKSUMS, HIDDEN, NewerFormat, Results, finished_folder, load_results, read_checksums
from ..files.run_files.common import RunText, read_run_file
from ..files.tables.decoding import sha256
from .audit.recomputing import Check, recompute
from .valuation import Inputs, Table, read_inputs

_STAND_INS = ("inforce", "scenarios")


def verify(
    folder: str | os.PathLike[str],
    *,
    sample: int = 4,
    inputs: str | os.PathLike[str] | None = None,
    inforce: Table | None = None,
    scenarios: Table | None = None,
) -> dict[str, Any]:
    """Check the hashes of result files and inputs, then recompute the CTEs and a random `sample` of tiles.

    `inputs` is where the run file's folder is now, if it has moved. `inforce` and `scenarios` are the tables that the
    run was given in Python, if any. The answer has `passed`, false on any mismatch, and the `checks`.
    """
    if sample < 1:
        raise InputError(f"--sample: {sample} is too few. Give 1 or more")
    location = finished_folder(folder)
    checks = [_result_files(location)]
    try:
        results = load_results(location)
        given = _Given(results.manifest, inputs, {"inforce": inforce, "scenarios": scenarios})
        checks += [_input_files(given), *_ctes(results)]
    except NewerFormat:
        raise
    except (InputError, KeyError, TypeError, ValueError, AttributeError) as error:
        if not checks[0].problems:
            raise
        reason = str(error) if isinstance(error, InputError) else "the changed files cannot be read as results"
        checks.append(Check("Results", f"nothing more can be checked: {reason}", skipped=True))
    else:
        checks += _recomputed(location, results, given, sample, is_sound=not any(each.problems for each in checks))
    return {"passed": not any(check.problems for check in checks), "checks": [check.as_dict() for check in checks]}


def _result_files(location: str) -> Check:
    sums = read_checksums(location)
    problems = [fault for name, digest in sums.items() if (fault := _changed(storage.join(location, name), digest))]
    expected = {"summary.json", "manifest.json", "report.html", "results.xlsx"}
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):  # its own hash reports it
        manifest = json.loads(storage.read_bytes(storage.join(location, "manifest.json")))
        expected |= {f"{name}.parquet" for name in manifest["tables"]}
    if unlisted := sorted(expected - sums.keys()):
        problems.append(f"{CHECKSUMS} has no hash of {', '.join(unlisted)}" if sums else f"{CHECKSUMS} is missing")
    return Check("Result files", f"{counted(len(sums), 'file')} hashed", problems)


def _changed(location: str, digest: str) -> str | None:
    if not storage.exists(location) or storage.is_folder(location):
        return f"{location} is missing"
    return None if sha256(location) == digest else f"{location} has changed"


class _Given:
    """What the run was given, and where that is now."""

    def __init__(
        self, manifest: Mapping[str, Any], moved_to: str | os.PathLike[str] | None, tables: dict[str, Table | None]
    ) -> None:
        self._record, self._tables = manifest["run_file"], tables
        self.folder = self._record["folder"] if moved_to is None else storage.absolute(moved_to)
        self.hashes = {self._moved(location): digest for location, digest in manifest["inputs"].items()}

    @property
    def files(self) -> dict[str, str]:
        others = tuple(f"the {key} table" for key in _STAND_INS)
        return {
            location: digest
            for location, digest in self.hashes.items()
            if not location.lower().startswith("soa:") and not location.endswith(others)
        }

    @property
    def lacking(self) -> list[str]:
        """The tables that were given in Python then, and are not now."""
        return [key for key in _STAND_INS if self._path(key) == f"the {key} table" and self._tables[key] is None]

    def text(self) -> RunText:
        name, location = self._record["name"], storage.join(self.folder, self._record["name"])
        data = read_run_file(location).data if location in self.hashes else _with_dates(self._record["as_given"])
        for key in _STAND_INS:
            if path := self._path(key):
                data[key] = _with_dates(self._record["as_given"][key]) | {"path": self._moved(path)}
        return RunText(data, name, self.folder, {})

    def read(self, text: RunText) -> Inputs:
        return read_inputs(text, self._tables["inforce"], self._tables["scenarios"])

    def _path(self, key: str) -> str | None:
        table = self._record["as_given"].get(key)
        return table.get("path") if isinstance(table, dict) else None

    def _moved(self, location: str) -> str:
        before = self._record["folder"].rstrip("/") + "/"
        return storage.join(self.folder, location.removeprefix(before)) if location.startswith(before) else location


def _with_dates(value: Any) -> Any:
    """JSON has no dates."""
    if isinstance(value, dict):
        return {key: _with_dates(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_dates(item) for item in value]
    is_date = isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)
    return datetime.date.fromisoformat(value) if is_date else value


def _input_files(given: _Given) -> Check:
    problems = [fault for location, digest in given.files.items() if (fault := _changed(location, digest))]
    if any(fault.endswith("is missing") for fault in problems):
        problems[-1] += ". If the run file's folder has moved, give its new place with --inputs"
    return Check("Input files", f"{counted(len(given.files), 'file')} hashed", problems)


def _ctes(results: Results) -> Iterator[Check]:
    if "scenarios" not in results.tables:
        return
    values, rows = results.tables["scenarios"], results.tables["aggregation"].to_pylist()
    places = values.select(["basis", "group"]).append_column("row", [range(len(values))])
    grouped = places.group_by(["basis", "group"], use_threads=False).aggregate([("row", "list")])
    keys = zip(grouped["basis"].to_pylist(), grouped["group"].to_pylist(), strict=True)
    members = dict(zip(keys, grouped["row_list"], strict=True))
    problems, adjusted = [], set()
    amounts: dict[str, dict[str, float]] = {}
    for row in rows:
        basis, group = row["basis"], row["group"]
        own = values.take(members[basis, group].values)
        weights = own["weight"].to_numpy() if "weight" in own.column_names else None
        found = cte(pc.fill_null(own["value"], math.nan).to_numpy(), row["cte_level"], weights)
        amounts.setdefault(basis, {})[group] = found + row["cte_amount"] - row["scenario_cte"]
        if not math.isclose(found, row["scenario_cte"], rel_tol=1e-12, abs_tol=1e-6):
            problems.append(f"{basis}, group {group}: the values give {found:,.2f}, not {row['scenario_cte']:,.2f}")
        if row["cte_amount"] != row["scenario_cte"]:
            adjusted.add(basis)
    for basis, groups in amounts.items():
        total = sum(amount for group, amount in groups.items() if group != WHOLE_BLOCK or len(groups) == 1)
        if results.summary[basis].get("in_aggregate"):
            total = groups[WHOLE_BLOCK]
        stated = results.summary[basis]["cte_amount"]
        if not math.isclose(total, stated, rel_tol=1e-12, abs_tol=1e-6):
            problems.append(f"{basis}.cte_amount: the values give {total:,.2f}, and the summary has {stated:,.2f}")
    done = f"{counted(len(rows), 'CTE')} recomputed from scenarios.parquet and tied to the summary"
    if adjusted:
        done += f"; in {', '.join(sorted(adjusted))}, after the amount that aggregation.parquet adds to them"
    yield Check("CTE Amounts", done, problems)


def _recomputed(location: str, results: Results, given: _Given, sample: int, is_sound: bool) -> list[Check]:
    reason = None
    if not is_sound:
        reason = "the mismatch above comes first"
    elif given.lacking:
        reason = (
            f"the run was given tables in Python. Pass them to seriatim.tasks.verify as {' and '.join(given.lacking)}"
        )
    elif HIDDEN in str(given.text().data):
        reason = "the run was given in Python, and its secret options are not recorded"
    if reason:
        return [Check("Projection", f"not recomputed: {reason}", skipped=True)]
    try:
        return list(recompute(location, results, given.text(), given.read, given.hashes, sample))
    except InputError as error:
        return [Check("Projection", "the inputs are refused now", list(error.problems))]
