"""Where and how fast a job runs. None of this changes a number."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from ...engine.core.errors import InputError

_DURATION = re.compile(r"(?:(\d+(?:\.\d+)?)h)?\s*(?:(\d+(?:\.\d+)?)m)?\s*(?:(\d+(?:\.\d+)?)s)?")


@dataclass(frozen=True)
class Progress:
    """How far a job has come. `done` and `total` are in contract-scenario-months or their equivalent."""

    done: float
    total: float
    computed: int
    """This run has computed this many steps."""
    reused: int
    """An earlier run had stored this many steps."""
    workers: int
    seconds_left: float | None
    """This is None until the workers' speed has been measured."""
    notice: str | None = None
    """The user should be told this once: that the deadline cannot be met, for example."""

    @property
    def share(self) -> float:
        return min(self.done / self.total, 1.0) if self.total else 0.0


@dataclass(frozen=True)
class Execution:
    workers: int | None = None
    """Use at most this many. Left out, it is this machine's cores, or all that the cluster can supply."""
    address: str | None = None
    """Join this Ray cluster. Left out, Ray is started on this machine."""
    deadline: datetime | None = None
    """Use no more workers than it takes to finish by then."""
    overwrite: bool = False
    """Replace the finished results of other inputs."""
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers: {self.workers} is too few. Give 1 or more, or leave it out")


def parse_deadline(text: str | None, now: datetime | None = None) -> datetime | None:
    """Read a time from now (45m, 1h30m), the next such clock time (17:30), or a date and time (2026-01-15T08:00)."""
    if text is None:
        return None
    now = now or datetime.now().astimezone()
    try:
        deadline = _moment(text.strip(), now)
    except (ValueError, OverflowError):
        raise InputError(
            f'--deadline: cannot read "{text}". Write a time from now (45m, 2h, 1h30m), a clock time (17:30) '
            "or a date and time (2026-01-15T08:00)"
        ) from None
    if deadline <= now:
        raise InputError(f"--deadline: {text} has already passed. Give a later time")
    return deadline


def _moment(text: str, now: datetime) -> datetime:
    if (match := _DURATION.fullmatch(text.lower())) and any(match.groups()):
        hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return now + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if re.fullmatch(r"\d{1,2}:\d\d", text):
        clock = time.fromisoformat(text.zfill(5))
        today = datetime.combine(now.date(), clock).astimezone()
        return today if today > now else datetime.combine(now.date() + timedelta(days=1), clock).astimezone()
    if ":" not in text:  # a bare date could mean its start or its end
        raise ValueError(text)
    return datetime.fromisoformat(text).astimezone()
