"""The figures of a run that Ray offers to Prometheus. Ray puts `ray_` before each name."""

from ...cluster.pool import Metric
from ...cluster.scheduler import Scheduler
from .execution import Progress
from .tally import Tally


def metrics_of(progress: Progress, scheduler: Scheduler, tally: Tally) -> dict[Metric, float]:
    counts, pool = scheduler.counts, scheduler.pool
    rows = [
        ("share_done", "The share of the planned work that is done, from 0 to 1", progress.share),
        ("seconds_left", "The time left at the measured speed", progress.seconds_left),
        ("workers", "Workers that have started and are alive", progress.workers),
        ("steps_computed", "Steps computed by this run", progress.computed),
        ("steps_reused", "Steps found stored by an earlier run", progress.reused),
        ("retries", "Steps tried again", counts["retries"]),
        ("second_copies", "Slow steps run a second time", counts["second_copies"]),
        ("workers_lost", "Workers that died or were replaced", counts["workers_lost"]),
        ("nodes_avoided", "Times that a sick node was set aside", pool.nodes_avoided if pool else 0),
        ("bytes_stored", "Bytes that the workers have stored", tally.stored_bytes),
    ]
    return {Metric(f"seriatim_{name}", meaning): value for name, meaning, value in rows if value is not None}
