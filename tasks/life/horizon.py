"""What a stated horizon leaves out of the Reported Reserve (2007 requirements, 4F(2)(c))."""

from dataclasses import replace

import numpy as np

from ...engine.core.distribution import Tail
from ...engine.core.horizon import is_material
from ..figures import horizon_warning
from ..steps.jobs import Job, together
from .projector import Projector
from .reserves import Reserves, reported

SAMPLE = 32  # scenarios that are followed to run-off: one vector of the kernel


def left_out(projector: Projector, reserves: Reserves) -> Job[float]:
    """What following every policy to its end would add to the Reported Reserve, from the same starting assets.

    The Deterministic Reserve is found again, and the change in the Stochastic Reserve on a sample of the scenarios.
    """
    if projector.months_to_run_off <= projector.basis.block.months:
        return 0.0
    assert reserves.tail
    scenarios, distribution = projector.scenarios, reserves.tail.distribution
    ranked = np.argsort(sum(distribution.values[name] for name in distribution.groups), kind="stable")
    if scenarios.weights is not None:
        ranked = ranked[scenarios.weights[ranked] > 0]
    picked = np.unique(ranked[((np.arange(SAMPLE) + 0.5) * len(ranked) / SAMPLE).astype(np.int64)])
    sample = replace(projector, scenarios=scenarios.subset(scenarios.numbers[picked]))
    stopped, ended = yield from together(reported(each, reserves.starts) for each in (sample, sample.to_run_off()))
    stochastic = reserves.stochastic + ended.stochastic - stopped.stochastic
    return max(float(ended.deterministic.sum()), stochastic) - reserves.amount


def horizon_warnings(projector: Projector, reserves: Reserves, figure: str) -> Job[list[str]]:
    """`figure` is what the reserve is called."""
    lost = yield from left_out(projector, reserves)
    if not is_material(lost, reserves.amount):
        return []
    evidence = f"following every policy to its end adds about {lost:,.0f} to the {figure} of {reserves.amount:,.0f}"
    return [horizon_warning(projector.basis.block.months // 12, evidence)]


def tail_with_run_off(projector: Projector, reserves: Reserves) -> Job[Tail]:
    """For jobs that see only the tail, and warn of the horizon from it. One group bears all that is left out."""
    assert reserves.tail
    lost, distribution = (yield from left_out(projector, reserves)), reserves.tail.distribution
    if not is_material(lost, reserves.amount):
        return reserves.tail
    group = distribution.groups[0]
    estimated = replace(distribution, values_run_off={group: distribution.values[group] + lost})
    return replace(reserves.tail, blend=((1.0, estimated),))
