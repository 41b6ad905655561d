"""What a session has computed and reused, for the progress report and the manifest."""

from collections import Counter, defaultdict
from typing import Any
from weakref import WeakValueDictionary

from .work import Work
from .worker import Receipt


class Tally:
    def __init__(self) -> None:
        self.computed: Counter[str] = Counter()
        self.reused: Counter[str] = Counter()
        self.damaged = 0
        self.done = self.known = 0.0
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._stored_bytes = self._peak_memory = 0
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

    def compute(self, work: Work, receipt: Receipt) -> None:
        self.computed[work.kind] += 1
        self.done += work.cost
        self._seconds[work.kind] += receipt.seconds
        self._stored_bytes += receipt.stored_bytes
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
            "bytes_stored": self._stored_bytes + staged_bytes,
            "peak_worker_memory_bytes": self._peak_memory,
            "corrupt_pieces_redone": self.damaged,
        }

    def _count_reused(self, work: Work, sign: int) -> None:
        self.reused[work.kind] += sign
        self.done += sign * work.cost
        self.known += sign * work.cost
