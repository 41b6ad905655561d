"""How many workers to ask for, and what to tell the user when they are not enough."""

import math
from collections.abc import Callable

# Aim to use this share of the time to a deadline. The rest is for lost nodes, the last steps and the results.
SHARE_OF_TIME = 0.8
# One worker measures the speed, for at most this share of the time to a deadline.
SHARE_FOR_MEASURING = 0.05
# Without a ceiling, ask an autoscaler for this many more than twice the cores that it has supplied,
HEADROOM = 8
# but for none that would find less work than this.
SECONDS_WORTH_A_WORKER = 30.0
FIRST_NOTICE_SECONDS = 10.0
NEXT_NOTICE_SECONDS = 60.0
GIVE_UP_SECONDS = 1800.0


class Sizing:
    """Times are in seconds since the epoch."""

    def __init__(self, ceiling: int | None, deadline: float | None, now: float, notify: Callable[[str], None]) -> None:
        self._ceiling, self._deadline, self._began, self.notify = ceiling, deadline, now, notify
        self._warned_of_deadline = False
        self._short_since: float | None = None
        self._alone_since: float | None = None
        self._next_notice = FIRST_NOTICE_SECONDS

    def ceiling(self, cores: int, elastic: bool) -> int | None:
        return self._ceiling if elastic else min(self._ceiling or cores, cores)

    def limit(self, now: float, core_seconds: float | None, cores: int, elastic: bool) -> int:
        """Give the most workers worth having, when `core_seconds` of work are left and the cluster has `cores`."""
        if ceiling := self.ceiling(cores, elastic):
            most = ceiling
        elif core_seconds is None:
            most = max(cores, HEADROOM)
        else:
            most = max(cores, min(2 * cores + HEADROOM, math.ceil(core_seconds / SECONDS_WORTH_A_WORKER)), 1)
        if self._deadline is None:
            return most
        allowed = self._deadline - self._began
        if core_seconds is None:
            return 1 if now < self._began + SHARE_FOR_MEASURING * allowed else most
        left = self._began + SHARE_OF_TIME * allowed - now
        if left <= 0:
            return most
        needed = max(math.ceil(core_seconds / left), 1)
        return min(needed, ceiling or needed)

    def check_deadline(
        self, now: float, core_seconds: float | None, workers: int, wanted: int, most: int | None
    ) -> None:
        """Say once that the deadline will be missed even with `most` workers, or with all that the cluster gives."""
        self._short_since = (self._short_since or now) if workers < wanted else None
        if self._deadline is None or self._warned_of_deadline:
            return
        left = self._deadline - now
        possible = most or math.inf
        if self._short_since and now - self._short_since > NEXT_NOTICE_SECONDS:
            possible = max(workers, 1)
        if left <= 0:
            self.notify("The deadline cannot be met: it has passed. The run goes on.")
        elif core_seconds is not None and core_seconds / possible > left:
            self.notify(
                f"The deadline cannot be met: the work left takes about {duration_text(core_seconds / possible)} on "
                f"{possible:,} worker{'' if possible == 1 else 's'}, and {duration_text(left)} remain. It would take "
                f"{math.ceil(core_seconds / left):,} workers. The run goes on."
            )
        else:
            return
        self._warned_of_deadline = True

    def has_waited_too_long(self, now: float, workers: int, cores: int) -> bool:
        """Report a wait with no worker at all, now and then, until it is time to give up."""
        if workers:
            self._alone_since, self._next_notice = None, FIRST_NOTICE_SECONDS
            return False
        self._alone_since = self._alone_since or now
        waited = now - self._alone_since
        if waited >= self._next_notice:
            self._next_notice = waited + NEXT_NOTICE_SECONDS
            self.notify(
                f"Waiting for workers: none has started in {duration_text(waited)}. Each needs one free CPU, and the "
                f"cluster has {cores:,} in all. The run stops if none starts in {duration_text(GIVE_UP_SECONDS)}."
            )
        return waited > GIVE_UP_SECONDS


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60}h {minutes % 60:02}m"
    return f"{minutes}m {rest:02}s" if minutes else f"{rest}s"
