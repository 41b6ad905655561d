"""What has befallen the runs in a results folder: `work/events/<attempt>-<part>.jsonl`, with an event on each line.

S3 cannot append, so a part is written whole each time that it grows, and a full one is followed by another.
"""

import contextlib
import json
import re
import threading
from datetime import UTC, datetime
from typing import Any

from ...engine.core.errors import InputError
from .. import s3, storage
from .work_store import work_folder

FORMAT = 1
EVENTS_IN_A_PART = 1000
SECONDS_BETWEEN_WRITES = 1.0
_PART = re.compile(r"\d{6}-\d{6}\.jsonl")


def events_folder(out: str) -> str:
    return storage.join(work_folder(out), "events")


class EventLog:
    """The log of the next attempt, which must hold the folder's lock. It is written in the background."""

    def __init__(self, out: str) -> None:
        self._folder = events_folder(out)
        self._attempt, self._part = max((int(name[:6]) for name in _parts(out)), default=0) + 1, 1
        self._lines: list[str] = []
        self._lines_written = 0
        self._closed = threading.Event()
        self._writer = threading.Thread(target=self._keep_writing, daemon=True)
        self._writer.start()

    def add(self, kind: str, text: str, **details: str | int | None) -> str:
        """Log an event, and give its text as logged, without any secret that a cause held."""
        text = s3.redact(text)
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        event = {"format": FORMAT, "time": now, "attempt": self._attempt, "kind": kind, "text": text}
        for name, value in details.items():
            if value is not None:
                event[name] = s3.redact(value) if isinstance(value, str) else value
        self._lines.append(json.dumps(event) + "\n")
        return text

    def close(self) -> None:
        self._closed.set()
        self._writer.join()
        self._write()

    def _keep_writing(self) -> None:
        while not self._closed.wait(SECONDS_BETWEEN_WRITES):
            self._write()

    def _write(self) -> None:
        with contextlib.suppress(OSError, InputError):  # the run itself reports storage that stays down
            while len(lines := self._lines[:EVENTS_IN_A_PART]) > self._lines_written:
                location = storage.join(self._folder, f"{self._attempt:06}-{self._part:06}.jsonl")
                storage.write_bytes(location, "".join(lines).encode(), durable=False)
                self._lines_written = len(lines)
                if len(lines) == EVENTS_IN_A_PART:
                    del self._lines[:EVENTS_IN_A_PART]
                    self._part, self._lines_written = self._part + 1, 0


def latest_events(out: str, most: int) -> list[dict[str, Any]]:
    """Give the last events, oldest first. A line that is damaged, or of a newer format, is passed over."""
    events: list[dict[str, Any]] = []
    for name in reversed(_parts(out)):
        lines = storage.read_bytes(storage.join(events_folder(out), name)).splitlines()
        events[:0] = filter(None, map(_event, lines))
        if len(events) >= most:
            break
    return events[-most:]


def _event(line: bytes) -> dict[str, Any] | None:
    try:
        event = json.loads(line)
    except ValueError:
        return None
    return event if isinstance(event, dict) and event.get("format") == FORMAT else None


def _parts(out: str) -> list[str]:
    return [name for name in storage.names_in(events_folder(out)) if _PART.fullmatch(name)]
