"""What a session has computed and reused, for the progress report and the manifest."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any
from weakref import WeakValueDictionary

from .work import Work
from .worker import Receipt

# Stands in until a step of the kind has been timed.
COST_A_SECOND = 350e6


class Tally:
    def __init__(self) -> None:
        self.computed: Counter[str] = Counter()
        self.reused: Counter[str] = Counter()
        self.damaged = 0
        self.done = self.known = self._cpu_seconds = 0.0
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._costs: defaultdict[str, float] = defaultdict(float)
        self.stored_bytes = self._peak_memory = 0
        # Remembered only while the job holds the work, so that memory does not grow with a long job.
        self._reused: WeakValueDictionary[str, Work] = WeakValueDictionary()

    def reuse(self, work: Work) -> bool:
        """Count a work that an earlier run has spared this one. False if it was counted before."""
        if work.key in self._reused:
            return False
        self._reused[work.key] = work
        self._count_reused(work, 1)
        return True

    def expect(self, work: Work) -> None:
        if self._reused.pop(work.key, None):
            self._count_reused(work, -1)
        self.known += work.cost

    def seconds_for(self, kind: str, cost: float) -> float:
        """Estimate how long a worker would take over this much work of a kind."""
        return cost * self._seconds[kind] / self._costs[kind] if self.has_timed(kind) else cost / COST_A_SECOND

    def has_timed(self, kind: str) -> bool:
        return bool(self._costs.get(kind))

    def compute(self, works: Sequence[Work], receipt: Receipt) -> None:
        """Count the works of one step, which are of one kind."""
        kind, cost = works[0].kind, sum(work.cost for work in works)
        self.computed[kind] += sum(work.count for work in works)
        self.done += cost
        self._costs[kind] += cost
        self._seconds[kind] += receipt.seconds
        self._cpu_seconds += receipt.cpu_seconds
        self.stored_bytes += receipt.stored_bytes
        self._peak_memory = max(self._peak_memory, receipt.peak_memory)

    def statistics(self, staged_bytes: int) -> dict[str, Any]:
        steps = {
            kind: {
                "computed": self.computed[kind],
                "reused": self.reused[kind],
                "seconds": round(self._seconds[kind], 3),
            }
            for kind in sorted(self.computed + self.reused)
        }
        return {
            "steps": steps,
            "compute_seconds": round(sum(self._seconds.values()), 3),
            "cpu_seconds": round(self._cpu_seconds, 3),
            "bytes_stored": self.stored_bytes + staged_bytes,
            "peak_worker_memory_bytes": self._peak_memory,
            "corrupt_pieces_redone": self.damaged,
        }

    def _count_reused(self, work: Work, sign: int) -> None:
        self.reused[work.kind] += sign * work.count
        self.done += sign * work.cost
        self.known += sign * work.cost
