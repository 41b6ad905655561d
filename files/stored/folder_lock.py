"""One run at a time in a results folder, on a disk or on S3, and the record of that run's progress.

Each attempt creates the next `work/attempt-N.json`, which only one can do, and rewrites it every few seconds.
The highest number holds the folder until it says that it has ended, its process is gone, or it falls silent.
"""

import contextlib
import json
import os
import re
import socket
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from ...engine.core.errors import InputError
from .. import s3, storage
from .work_store import work_folder

FORMAT = 1
BEAT_SECONDS = 2.0
SILENT_SECONDS = 30.0
# A record this old is dead even by a clock that is some minutes wrong. A younger one is watched instead.
LONG_DEAD_SECONDS = 900.0
_ATTEMPT = re.compile(r"attempt-(\d+)\.json")

Record = dict[str, Any]


class LockLost(OSError):
    """Another run took the folder while this one was silent."""


class FolderLock:
    """The lock is held from construction until `release`. A folder that a live run has is an InputError."""

    def __init__(self, out: str, notify: Callable[[str], None]) -> None:
        self._out = out
        self.token = uuid.uuid4().hex
        self._record: Record = {
            "format": FORMAT,
            "token": self.token,
            "state": "running",
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "process_started": _process_started(os.getpid()),
            "started": time.time(),
        }
        self._number, self._last = self._acquire(notify)
        self._lost = False
        self._ended = threading.Event()
        self._beats = threading.Thread(target=self._beat, daemon=True)
        self._beats.start()

    @property
    def follows_lost_run(self) -> bool:
        """Say whether the last run in the folder vanished without a word."""
        return self._last.get("state") in ("running", "lost")

    def report(self, **news: Any) -> None:
        """Add to the record at the next beat. Raises LockLost if the last beat found the folder taken."""
        self._record = {**self._record, **news}
        if self._lost:
            raise LockLost(f"{self._out}: another run took this folder while this one was paused or cut off")

    def confirm(self) -> None:
        """Raise LockLost unless the folder is ours at this moment."""
        self._lost = self._lost or self._is_taken()
        self.report()

    def release(self, state: str, error: str | None = None) -> None:
        self._end({**self._record, "state": state, "error": error and s3.redact(error), "updated": time.time()})

    def withdraw(self) -> None:
        """Release the folder and put back the last run's record, as this one has changed no result."""
        state = self._last.get("state", "interrupted")
        self._end({"format": FORMAT, **self._last, "state": "lost" if state == "running" else state})

    def _end(self, record: Record) -> None:
        self._ended.set()
        self._beats.join()
        with contextlib.suppress(OSError, InputError):  # the record then falls silent, which frees the folder too
            if not self._is_taken():
                self._write(record)

    def _acquire(self, notify: Callable[[str], None]) -> tuple[int, Record]:
        while True:
            number, record = latest_attempt(self._out)
            if number and not self._has_ended(number, record, notify):
                raise InputError(
                    f"{self._out}: another run is using this folder (process {record.get('pid', 'unknown')} on "
                    f"{record.get('host', 'an unknown host')}). Wait for it, stop it, or choose another --out"
                )
            if storage.create(_location(self._out, number + 1), json.dumps(self._beating()).encode()):
                numbers = _numbers(self._out)
                if max(numbers) == number + 1:
                    storage.remove(work_folder(self._out), [_name(old) for old in numbers if old <= number])
                    return number + 1, record

    def _has_ended(self, number: int, record: Record, notify: Callable[[str], None]) -> bool:
        silence = time.time() - record.get("updated", time.time())
        if record.get("state", "running") != "running" or process_is_gone(record) or silence > LONG_DEAD_SECONDS:
            return True
        if record.get("machine") == _machine() and silence < SILENT_SECONDS:
            return False
        notify(f"{self._out} was in use by another run. Waiting up to {SILENT_SECONDS:.0f}s to see if it still is.")
        until = time.monotonic() + SILENT_SECONDS
        while time.monotonic() < until:
            time.sleep(BEAT_SECONDS / 2)
            if (latest := latest_attempt(self._out)) != (number, record):
                return latest[0] == number and latest[1].get("state", "running") != "running"
        return True

    def _beat(self) -> None:
        while not self._lost and not self._ended.wait(BEAT_SECONDS):
            with contextlib.suppress(OSError, InputError):  # the run itself reports storage that stays down
                if self._is_taken():
                    self._lost = True
                else:
                    self._write(self._beating())

    def _is_taken(self) -> bool:
        number, record = latest_attempt(self._out)
        # The token matters on a server that ignores create-only writes, and in a folder that was removed and made anew.
        return number > self._number or record.get("token", self.token) != self.token

    def _write(self, record: Record) -> None:
        storage.write_bytes(_location(self._out, self._number), json.dumps(record).encode(), durable=False)

    def _beating(self) -> Record:
        return {**self._record, "updated": time.time()}


def latest_attempt(out: str) -> tuple[int, Record]:
    """Give its number, 0 if there is none, and its record, empty if that cannot be read."""
    number = max(_numbers(out), default=0)
    try:
        record = json.loads(storage.read_bytes(_location(out, number))) if number else {}
    except (FileNotFoundError, ValueError):
        record = {}
    return number, record if isinstance(record, dict) else {}


def process_is_gone(record: Record) -> bool:
    """Say whether the process has ended, which can be seen only from its own machine."""
    if record.get("machine") != _machine():
        return False
    started = _process_started(record["pid"])
    return started is None or abs(started - record["process_started"]) > 2


def _process_started(pid: int) -> float | None:
    """Give its start in seconds after boot, which tells a process from a later one with its id."""
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else float(process.create_time() - psutil.boot_time())
    except psutil.NoSuchProcess:
        return None


def _machine() -> str:
    """Give a name that two processes share only if they see the same process ids, as a host name would not."""
    try:
        return f"{Path('/proc/sys/kernel/random/boot_id').read_text().strip()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def _numbers(out: str) -> list[int]:
    return [int(match[1]) for name in storage.names_in(work_folder(out)) if (match := _ATTEMPT.fullmatch(name))]


def _name(number: int) -> str:
    return f"attempt-{number}.json"


def _location(out: str, number: int) -> str:
    return storage.join(work_folder(out), _name(number))
