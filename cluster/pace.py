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
    cost: float = 0.0
    slowest_first: float = 0.0
    first_rate: float = 0.0


class Pace:
    """A worker's first step of a kind may compile or load code, so it is timed apart. Medians absorb later pauses."""

    def __init__(self) -> None:
        self._kinds: defaultdict[str, _Kind] = defaultdict(_Kind)

    def record(self, step: Step, seconds: float, first: bool) -> None:
        kind = self._kinds[step.kind]
        if first:
            kind.slowest_first = max(kind.slowest_first, seconds)
            kind.first_rate = seconds / _cost(step)
        else:
            kind.rates.append(seconds / _cost(step))
            kind.cost += _cost(step)

    def core_seconds(self, cost: float) -> float | None:
        """The time that one worker needs for this much of the mix of steps seen so far."""
        kinds = [kind for kind in self._kinds.values() if kind.rates]
        if sum(len(kind.rates) for kind in kinds) < SAMPLES_FOR_AN_ESTIMATE:
            return None
        seconds = sum(statistics.median(kind.rates) * kind.cost for kind in kinds)
        return cost * seconds / sum(kind.cost for kind in kinds)

    def is_straggling(self, step: Step, seconds: float) -> bool:
        kind = self._kinds.get(step.kind)
        if kind is None or seconds < STRAGGLER_SECONDS:
            return False
        usual = (statistics.median(kind.rates) if kind.rates else kind.first_rate) * _cost(step)
        # Any step may be the one that compiles another variant of the code.
        return seconds > STRAGGLER_FACTOR * max(usual, kind.slowest_first)


def _cost(step: Step) -> float:
    return max(step.cost, 1.0)
