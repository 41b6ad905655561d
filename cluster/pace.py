"""How long steps take, as measured so far."""

import statistics
from collections import defaultdict, deque
from dataclasses import dataclass, field

from .steps import Step

STRAGGLER_FACTOR = 3.0
STRAGGLER_SECONDS = 5.0
SAMPLES_FOR_AN_ESTIMATE = 3


@dataclass
class _Kind:
    rates: deque[float] = field(default_factory=lambda: deque(maxlen=63))
    cost_left: float = 0.0
    steps_left: int = 0
    slowest_first: float = 0.0
    first_rate: float = 0.0


class Pace:
    """A worker's first step of a kind may compile or load code, so it is timed apart. Medians absorb later pauses."""

    def __init__(self) -> None:
        self._kinds: defaultdict[str, _Kind] = defaultdict(_Kind)

    def expect(self, step: Step) -> None:
        kind = self._kinds[step.kind]
        kind.cost_left += _cost(step)
        kind.steps_left += 1

    def record(self, step: Step, seconds: float, first: bool) -> None:
        kind = self._kinds[step.kind]
        kind.cost_left -= _cost(step)
        kind.steps_left -= 1
        if first:
            kind.slowest_first = max(kind.slowest_first, seconds)
            kind.first_rate = seconds / _cost(step)
        else:
            kind.rates.append(seconds / _cost(step))

    def core_seconds(self, cost: float) -> float | None:
        """One worker's time for this much work like the steps that wait. None until most of those can be timed."""
        if not cost:
            return 0.0
        waiting = [kind for kind in self._kinds.values() if kind.steps_left]
        timed = [kind for kind in waiting if len(kind.rates) >= SAMPLES_FOR_AN_ESTIMATE]
        timed_cost = sum(kind.cost_left for kind in timed)
        if timed_cost <= sum(kind.cost_left for kind in waiting) / 2:
            return None
        return cost * sum(statistics.median(kind.rates) * kind.cost_left for kind in timed) / timed_cost

    def is_straggling(self, step: Step, seconds: float) -> bool:
        kind = self._kinds[step.kind]
        if seconds < STRAGGLER_SECONDS or not (kind.rates or kind.slowest_first):
            return False
        usual = (statistics.median(kind.rates) if kind.rates else kind.first_rate) * _cost(step)
        # Any step may be the one that compiles another variant of the code.
        return seconds > STRAGGLER_FACTOR * max(usual, kind.slowest_first)


def _cost(step: Step) -> float:
    return max(step.cost, 1.0)
