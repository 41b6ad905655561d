"""Where a step is tried again."""

from .host import Blocked
from .pool import Pool, Worker
from .steps import Step


def worker_for_retry(step: Step, pool: Pool) -> Worker | None:
    """Choose an idle worker on a node where the step has not failed, or None if it should wait for one.

    Sick workers fail fast, so they are the ones most often idle. After two failures a step therefore waits for a
    worker that has shown itself sound.
    """
    failures = [tried for tried in step.tries if not isinstance(tried.setback, Blocked)]
    numbers = {tried.worker for tried in failures}
    nodes = {tried.node for tried in failures if tried.node}
    if step.running:
        nodes |= {worker.node for worker in pool.workers if worker.node and step in worker.steps}
        return min(pool.idle, key=lambda worker: worker.node in nodes)

    others = [worker for worker in pool.workers if worker.number not in numbers]
    suitable = [worker for worker in others if worker.node not in nodes] or others or list(pool.workers)
    if len(failures) > 1:
        proven = [worker for worker in suitable if worker.is_proven]
        # One that has been on its first step for longer than these failures took may be about to prove itself.
        began = failures[1].when
        if not proven and any(worker.steps and not worker.failures and worker.since < began for worker in suitable):
            return None
        suitable = proven or suitable
    return next((worker for worker in suitable if not worker.steps), None)
