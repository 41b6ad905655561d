"""Whether a results folder is as it was written, and follows from its inputs."""

import contextlib
import json
import math
import os
from collections.abc import Iterator
from typing import Any

from ..engine.core.distribution import CteAmount
from ..engine.core.errors import InputError
from ..files import storage
from ..files.results import CHECKSUMS, NewerFormat, Results, finished_folder, load_results, read_checksums
from ..files.scenario_values import stored_distribution
from ..files.tables.decoding import sha256
from ..files.words import counted
from .audit.recomputing import Check, not_recomputed, recompute
from .audit.run_inputs import RunInputs
from .inputs import Table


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
        run_inputs = RunInputs(results.manifest, inputs, {"inforce": inforce, "scenarios": scenarios})
        checks += [_input_files(run_inputs.files), *_ctes(results)]
    except NewerFormat:
        raise
    except (InputError, KeyError, TypeError, ValueError, AttributeError) as error:
        if not checks[0].problems:
            raise
        reason = str(error) if isinstance(error, InputError) else "the changed files cannot be read as results"
        checks.append(Check("Results", f"nothing more can be checked: {reason}", skipped=True))
    else:
        is_sound = not any(check.problems for check in checks)
        obstacle = run_inputs.obstacle() if is_sound else "the mismatch above comes first"
        try:
            checks += [not_recomputed(obstacle)] if obstacle else list(recompute(location, results, run_inputs, sample))
        except InputError as error:
            checks.append(Check("Projection", "the inputs are refused now", error.problems))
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


def _input_files(hashes: dict[str, str]) -> Check:
    problems = [fault for location, digest in hashes.items() if (fault := _changed(location, digest))]
    if not all(map(storage.exists, hashes)):
        problems[-1] += ". If the run file's folder has moved, give its new place with --inputs"
    return Check("Input files", f"{counted(len(hashes), 'file')} hashed", problems)


def _ctes(results: Results) -> Iterator[Check]:
    if "scenarios" not in results.tables:
        return
    rows = results.tables["aggregation"].to_pylist()
    problems = []
    for basis in dict.fromkeys(row["basis"] for row in rows):
        summary = results.summary[basis]
        distribution = stored_distribution(results.tables["scenarios"], basis, summary.get("in_aggregate", False))
        added = {}
        for row in (row for row in rows if row["basis"] == basis):
            group, stated = row["group"], row["scenario_cte"]
            added[group] = row["cte_amount"] - stated
            if not _agree(cte := distribution.cte(row["cte_level"], group), stated):
                problems.append(f"{basis}, group {group}: the values give {cte:,.2f}, not {stated:,.2f}")
        total = CteAmount(row["cte_level"], ((1.0, distribution),), added).amount
        if not _agree(total, stated := summary["cte_amount"]):
            problems.append(f"{basis}.cte_amount: the values give {total:,.2f}, and the summary has {stated:,.2f}")
    done = f"{counted(len(rows), 'CTE')} recomputed from scenarios.parquet and tied to the summary"
    if adjusted := {row["basis"] for row in rows if row["cte_amount"] != row["scenario_cte"]}:
        done += f"; in {', '.join(sorted(adjusted))}, after the amount that aggregation.parquet adds to them"
    yield Check("CTE Amounts", done, problems)


def _agree(amount: float, stated: float) -> bool:
    return math.isclose(amount, stated, rel_tol=1e-12, abs_tol=1e-6)
