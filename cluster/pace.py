"""How long steps take, as measured so far."""

import statistics
from collections import defaultdict, deque
from dataclasses import dataclass, field

from .host import Stuck
from .steps import Step

STRAGGLER_FACTOR = 3.0
STRAGGLER_SECONDS = 5.0
SAMPLES_FOR_AN_ESTIMATE = 3
# A worker is given up when its step has taken this many times the usual, and this long.
STUCK_FACTOR = 10.0
STUCK_SECONDS = 300.0
# Until a step of its kind has finished, a step may simply be slow. It is reported early, but given up late.
UNTIMED_STUCK_SECONDS = 3600.0
PATIENCE_GROWTH = 4


@dataclass
class _Kind:
    rates: deque[float] = field(default_factory=lambda: deque(maxlen=63))
    cost_left: float = 0.0
    steps_left: int = 0
    slowest_first: float = 0.0
    first_rate: float = 0.0
    is_timed: bool = False
    median: float | None = None
    """The median of the rates is kept until the next is recorded."""

    @property
    def rate(self) -> float:
        if self.median is None:
            self.median = statistics.median(self.rates) if self.rates else self.first_rate
        return self.median


class Pace:
    """A worker's first step of a kind may compile or load code, so it is timed apart. Medians absorb later pauses."""

    def __init__(self) -> None:
        self._kinds: defaultdict[str, _Kind] = defaultdict(_Kind)

    def expect(self, step: Step) -> None:
        kind = self._kinds[step.kind]
        kind.cost_left += _cost(step)
        kind.steps_left += 1

    def enlarge(self, step: Step, cost: float) -> None:
        before = _cost(step)
        step.cost += cost
        self._kinds[step.kind].cost_left += _cost(step) - before

    def record(self, step: Step, seconds: float, first: bool) -> None:
        kind = self._kinds[step.kind]
        kind.cost_left -= _cost(step)
        kind.steps_left -= 1
        kind.is_timed, kind.median = True, None
        if first:
            kind.slowest_first = max(kind.slowest_first, seconds)
            kind.first_rate = seconds / _cost(step)
        else:
            kind.rates.append(seconds / _cost(step))

    def core_seconds(self, cost: float) -> float | None:
        """Estimate one worker's time for this much work, or give None until most steps that wait can be timed."""
        if not cost:
            return 0.0
        waiting = [kind for kind in self._kinds.values() if kind.steps_left]
        timed = [kind for kind in waiting if len(kind.rates) >= SAMPLES_FOR_AN_ESTIMATE]
        timed_cost = sum(kind.cost_left for kind in timed)
        if timed_cost <= sum(kind.cost_left for kind in waiting) / 2:
            return None
        return cost * sum(kind.rate * kind.cost_left for kind in timed) / timed_cost

    def is_straggling(self, step: Step, seconds: float) -> bool:
        if seconds < STRAGGLER_SECONDS:
            return False
        usual = self._usual_seconds(step)
        return seconds > (STUCK_SECONDS if usual is None else STRAGGLER_FACTOR * usual)

    def is_stuck(self, step: Step, seconds: float) -> bool:
        """Each time that a step is given up it is allowed longer, in case it was only slow."""
        usual = self._usual_seconds(step)
        allowed = UNTIMED_STUCK_SECONDS if usual is None else max(STUCK_SECONDS, STUCK_FACTOR * usual)
        return bool(seconds > allowed * PATIENCE_GROWTH ** step.times(Stuck))

    def _usual_seconds(self, step: Step) -> float | None:
        kind = self._kinds[step.kind]
        if not kind.is_timed:
            return None
        # Any step may be the one that compiles another variant of the code.
        return max(kind.rate * _cost(step), kind.slowest_first)


def _cost(step: Step) -> float:
    return max(step.cost, 1.0)
