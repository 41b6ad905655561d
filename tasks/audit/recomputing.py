"""The part of `verify` that projects again: from stored work if it can, and else whole scenarios."""

import random
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.ledger import WHOLE_BLOCK
from ...files.results import Results, figures_of
from ...files.stored.work_store import WorkStore
from ...files.words import counted
from ..figures import Figures
from ..grid import value_grid
from ..inputs import Inputs
from ..plan import stage_chunks
from ..result_tables import result_tables
from ..run import value_run
from ..steps.code_version import code_version
from ..steps.fingerprint import fingerprint
from ..steps.jobs import finish
from .replay import NotStored, Replay
from .run_inputs import RunInputs

# This is a share of the largest value. Sums over a few scenarios, or by other code, may round otherwise.
TOLERANCE = 1e-9
_VALUERS = {"run": value_run, "grid": value_grid}


@dataclass(frozen=True)
class Check:
    name: str
    detail: str
    problems: Sequence[str] = ()
    skipped: bool = False

    def as_dict(self) -> dict[str, Any]:
        status = "failed" if self.problems else "skipped" if self.skipped else "passed"
        return {"name": self.name, "status": status, "detail": self.detail, "problems": list(self.problems)}


def not_recomputed(reason: str) -> Check:
    return Check("Projection", f"not recomputed: {reason}", skipped=True)


def recompute(location: str, results: Results, run_inputs: RunInputs, sample: int) -> Iterator[Check]:
    command = results.manifest["command"]
    if command not in _VALUERS:
        yield not_recomputed(f"the block that {command} values is in no file")
        return
    inputs = run_inputs.read({})
    with tempfile.TemporaryDirectory(prefix="seriatim-verify-") as folder:
        scratch = WorkStore(folder, code_version())
        session = Replay(scratch, WorkStore(location, code_version()))
        scenarios = inputs.scenarios(session)
        now = inputs.hashes(scenarios)
        changed = [f"{name} has changed" for name in now if run_inputs.hashes.get(name, now[name]) != now[name]]
        yield Check("Inputs as read", f"{counted(len(now), 'table')} read again, bundled ones included", changed)
        if changed:
            return
        reason = "other code or libraries made the stored work"
        if results.manifest["execution"]["code_version"] == code_version():
            try:
                figures = _VALUERS[command](inputs, session, scenarios)
            except NotStored:
                reason = "no stored work is found for these inputs"
            else:
                yield _figures(results, figures, inputs)
                if session.seen:
                    yield _steps(session, sample)
                return
        if "scenarios" not in results.tables:
            yield not_recomputed(f"{reason}, and a grid keeps no scenario values")
            return
        # Starting assets that were solved on all scenarios together are stated, so that a few can be valued alone.
        if solved := inputs.valuation.solved_settings(results.summary):
            inputs = run_inputs.read(solved)
        yield _whole_scenarios(results, inputs, Replay(scratch), sample, reason)


def _figures(results: Results, figures: Figures, inputs: Inputs) -> Check:
    stated = figures_of(results.summary)
    remade = figures_of(figures.summary)
    tables = result_tables(figures, inputs.valuation.contracts)
    problems = [
        f"{key}: the stored work gives {value}, and the summary has {stated.get(key)}"
        for key, value in remade.items()
        if stated.get(key) != (list(value) if isinstance(value, tuple) else value)
    ]
    problems += [
        f"{name}.parquet is not what the stored work gives"
        for name, table in tables.items()
        if fingerprint(table) != fingerprint(results.tables.get(name))
    ]
    done = f"{counted(len(remade), 'figure')} and {counted(len(tables), 'table')} made again from the stored work"
    return Check("Results", done, problems)


def _steps(session: Replay, tiles: int) -> Check:
    chosen = session.sample(tiles)
    wrong = [work for work in chosen if not session.agrees(work) and work.key not in session.damaged]
    problems = [f"{work.kind} {work.key} is not what its step gives ({work.label})" for work in wrong]
    problems += [f"{work.kind} {work.key} is damaged ({work.label})" for work in session.damaged.values()]
    counts = Counter(work.kind for work in chosen)
    parts = ", ".join(f"{kind} {count:,} of {len(session.seen[kind]):,}" for kind, count in counts.items())
    return Check("Stored work", f"steps recomputed and compared to the bit: {parts}", problems)


def _whole_scenarios(results: Results, inputs: Inputs, session: Replay, count: int, reason: str) -> Check:
    table = results.tables["scenarios"]
    valuation = inputs.valuation
    scenarios = inputs.scenarios(session)
    if "projected" in table.column_names:
        table = table.filter(table["projected"])
    possible = table.filter(pc.greater(table["weight"], 0)) if "weight" in table.column_names else table
    numbers = pc.unique(possible["scenario"]).to_pylist()
    worst = possible["scenario"][int(possible["value"].to_numpy().argmax())].as_py()
    # The first gives life its deterministic scenario.
    chosen = sorted({int(scenarios.numbers[0]), worst, *random.sample(numbers, min(count, len(numbers)))})
    chunks = stage_chunks(session, valuation.contracts, valuation.months)
    tails = finish(session, valuation.tails(chunks, scenarios.subset(chosen)))

    rows = table.filter(pc.is_in(table["scenario"], pa.array(chosen))).to_pylist()
    if any(group in tail.groups for tail in tails.values() for group in valuation.undecided_groups):
        rows = [row for row in rows if row["group"] not in (*valuation.undecided_groups, WHOLE_BLOCK)]
    scale = max((abs(row["value"]) for row in rows), default=0.0)
    largest = 0.0
    problems = []
    for row in rows:
        values = tails[row["basis"]].distribution.values.get(row["group"], np.full(len(chosen), np.inf))
        value = float(values[chosen.index(row["scenario"])])
        largest = max(largest, abs(value - row["value"]))
        if not abs(value - row["value"]) <= TOLERANCE * scale:
            place = f"{row['basis']}, group {row['group']}, scenario {row['scenario']}"
            problems.append(f"{place}: the projection gives {value:,.2f}, and the table has {row['value']:,.2f}")
    done = (
        f"{reason}, so {counted(len(chosen), 'whole scenario')} projected again; {counted(len(rows), 'value')} "
        f"compared with scenarios.parquet, the largest difference being {largest:,.2f}"
    )
    return Check("Scenario values", done, problems, skipped=not rows)
