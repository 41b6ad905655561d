"""What a stated horizon leaves out of the Reported Reserve (2007 requirements, 4F(2)(c))."""

from dataclasses import dataclass, replace

import numpy as np

from ...engine.horizon import is_material
from ..figures import horizon_warning
from ..steps.jobs import Job, together
from .projector import Projector
from .reserves import Reserves, reported

SAMPLE = 32  # scenarios that are followed to run-off: one vector of the kernel


@dataclass(frozen=True)
class RunOff:
    """The two reserves if every policy were projected to its end, from the same starting assets."""

    deterministic: float
    stochastic: float
    """Estimated from a sample of the scenarios."""


def run_off(projector: Projector, reserves: Reserves) -> Job[RunOff | None]:
    """None when no policy outlasts the horizon."""
    if projector.months_to_run_off <= projector.basis.block.months:
        return None
    assert reserves.tail
    scenarios, distribution = projector.scenarios, reserves.tail.distribution
    ranked = np.argsort(sum(distribution.values[name] for name in distribution.groups), kind="stable")
    if scenarios.weights is not None:
        ranked = ranked[scenarios.weights[ranked] > 0]
    picked = np.unique(ranked[((np.arange(SAMPLE) + 0.5) * len(ranked) / SAMPLE).astype(np.int64)])
    sample = replace(projector, scenarios=scenarios.subset(scenarios.numbers[picked]))
    stopped, ended = yield from together(reported(each, reserves.starts) for each in (sample, sample.to_run_off()))
    return RunOff(float(ended.deterministic.sum()), reserves.stochastic + ended.stochastic - stopped.stochastic)


def horizon_warnings(projector: Projector, reserves: Reserves, figure: str) -> Job[list[str]]:
    """`figure` is what the reserve is called."""
    ended = yield from run_off(projector, reserves)
    if ended is None:
        return []
    left_out = max(ended.deterministic, ended.stochastic) - reserves.amount
    if not is_material(left_out, reserves.amount):
        return []
    evidence = f"following every policy to its end adds about {left_out:,.0f} to the {figure} of {reserves.amount:,.0f}"
    return [horizon_warning(projector.basis.block.months // 12, evidence)]
