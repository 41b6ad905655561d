"""How much of a total one step makes. Long steps store less and spare the driver, and short ones fill the cores.

Neither a key nor a bit of any result depends on the choice.
"""

from collections.abc import Callable

from .tally import Tally
from .totals import Total
from .work import Work

# A lost worker loses its step.
LONGEST_STEP_SECONDS = 150.0
# With this many steps for each core, the last of them leave about 2% of the cores' time idle.
STEPS_A_CORE = 25
# One driver cannot feed more cores than this with steps of a single part.
MOST_CORES = 1000
MOST_TOTALS_IN_A_STEP = 8


class Grain:
    def __init__(self, tally: Tally, cores: Callable[[], int]) -> None:
        self._tally, self._cores = tally, cores

    def divided(self, work: Work, whole_cost: float) -> Work:
        """Give the work, as a sum of smaller ones if it is too long a step for a job that costs `whole_cost`."""
        if not isinstance(work, Total):
            return work
        fills_cores = work.cost * STEPS_A_CORE * min(self._cores(), MOST_CORES) <= whole_cost
        is_short = self._tally.seconds_for(work.kind, work.cost) <= LONGEST_STEP_SECONDS
        return work if fills_cores and is_short and work.as_sum is None else work.divide()

    def totals_in_a_step(self, total: Work, cost_to_come: float) -> int:
        """A step has one until the speed is known, and fewer near the end, so that the workers finish together."""
        seconds = self._tally.seconds_for(total.kind, total.cost)
        if not self._tally.has_timed(total.kind) or not seconds:
            return 1
        for_each_core = cost_to_come / total.cost / self._cores()
        return int(min(LONGEST_STEP_SECONDS / seconds, 1 + for_each_core / 2, MOST_TOTALS_IN_A_STEP))
