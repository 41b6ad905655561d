"""The valuation: read and check, plan, project on the cluster, reduce, write."""

import os
from collections.abc import Callable
from datetime import datetime

from ..files.results import Results
from ..files.storage import absolute
from .figures import Figures, horizon_warnings
from .inputs import Inputs, Table
from .plan import stage_chunks
from .recording import open_record
from .scenario_sets.loading import ScenarioSet
from .sensitivities import check_changes, sensitivities
from .steps.execution import Execution, Progress
from .steps.jobs import finish, together
from .steps.work import Session
from .valuation import Run


def run(
    run: Run,
    out: str | os.PathLike[str],
    *,
    inforce: Table | None = None,
    scenarios: Table | None = None,
    workers: int | None = None,
    address: str | None = None,
    deadline: datetime | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Results:
    """Value the block of a run file, or of the same settings as a dict, and write the results folder `out`.

    `inforce` and `scenarios` take a pandas or Arrow table, or a path, in place of the run file's.
    """
    execution = Execution(workers, address, deadline, overwrite, progress)
    with open_record("run", run, absolute(out), execution, inforce, scenarios, check_changes) as record:
        return record.write(value_run(record.inputs, record.session, record.scenarios))


def value_run(inputs: Inputs, session: Session, scenarios: ScenarioSet) -> Figures:
    valuation = inputs.valuation
    chunks = stage_chunks(session, valuation.contracts, valuation.months)
    jobs = together(valuation.value(chunks, scenarios), sensitivities(inputs, session, chunks, scenarios))
    figures, effects = finish(session, jobs)
    figures |= effects
    if not inputs.warned_of_horizon:
        figures.warnings += horizon_warnings(figures.tails | figures.supporting_tails, valuation.run.projection.years)
    return figures
