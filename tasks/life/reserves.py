"""The jobs that give the life reserves, solve for their starting assets and test their horizon."""

from dataclasses import replace

import numpy as np

from ...engine.bases.life2007.deterministic import PolicyReserves
from ...engine.bases.life2007.reserve import Reserves, next_starts
from ...engine.bases.life2007.segment import SegmentValues
from ...engine.bases.life2007.stochastic import ScenarioReserves
from ...engine.core.arrays import Arrays, Floats
from ...engine.core.horizon import is_material
from ..steps.jobs import Job, together
from ..steps.work import Work
from .projector import LifeProjector

MOST_ROUNDS = 30


def deterministic(projector: LifeProjector, starts: Floats) -> Job[PolicyReserves]:
    """Find each segment's totals of the Deterministic Reserve."""
    totals = yield [projector.reserves(name, start) for name, start in projector.basis.by_segment(starts).items()]
    return PolicyReserves.joined(totals)


def reported(projector: LifeProjector, starts: Floats) -> Job[Reserves]:
    """Find both reserves, from these starting assets."""
    by_segment = projector.basis.by_segment(starts)
    totals, paths, batches = yield from together(
        deterministic(projector, starts),
        pieces_of([projector.values(name, start, [projector.deterministic])[0] for name, start in by_segment.items()]),
        pieces_of(projector.scenario_reserves(by_segment)),
    )
    on_deterministic = dict(zip(by_segment, map(SegmentValues.from_arrays, paths), strict=True))
    on_scenarios = ScenarioReserves.joined(batches)
    scenarios = projector.scenarios
    return Reserves(
        projector.basis, starts, totals, on_deterministic, on_scenarios, scenarios.numbers, scenarios.weights
    )


def pieces_of(works: list[Work]) -> Job[list[Arrays]]:
    return (yield works)


def solve(projector: LifeProjector, starts: Floats) -> Job[Reserves]:
    """Go on until the starting assets lie within the collar. If they never do, give the round that came nearest."""
    collar = projector.basis.life.collar
    at_stated_rate = np.array([not segment.portfolio for segment in projector.basis.segments.values()])
    rounds: list[Reserves] = []
    while len(rounds) < MOST_ROUNDS:
        reserves = yield from reported(projector, next_starts(rounds) if rounds else starts)
        # No reserve depends on these segments' starting assets, so they are simply set to it.
        reserves = replace(reserves, starts=np.where(at_stated_rate, reserves.reported, reserves.starts))
        rounds.append(reserves)
        if collar is None or reserves.mismatch <= collar:
            return replace(reserves, rounds=len(rounds))
    return replace(min(rounds, key=lambda reserves: reserves.mismatch), rounds=MOST_ROUNDS)


def beyond_horizon(projector: LifeProjector, reserves: Reserves) -> Job[float]:
    """Find what following every policy to its end would add to the Reported Reserve, or 0 if that is immaterial."""
    sample = projector.on(reserves.horizon_sample())
    if (to_run_off := sample.to_run_off()) is None:
        return 0.0
    stopped, ended = yield from together(reported(sample, reserves.starts), reported(to_run_off, reserves.starts))
    lost = reserves.beyond_horizon(stopped, ended)
    return lost if is_material(lost, reserves.amount) else 0.0
