"""The state of the run in a results folder, from any machine that can read it; and clearing its stored work."""

import logging
import os
import time
from datetime import UTC, datetime
from typing import Any

from ..engine.core.errors import InputError
from ..files import storage
from ..files.stored.event_log import events_folder, latest_events
from ..files.stored.folder_lock import SILENT_SECONDS, FolderLock, Record, latest_attempt, process_is_gone
from ..files.stored.results_folder import is_finished
from ..files.stored.work_store import clear_pieces, measure_pieces
from .steps.execution import Progress

FORMAT = 1
EVENTS_SHOWN = 10


def status(out: str | os.PathLike[str]) -> dict[str, Any]:
    """`state` is running, finished, failed, interrupted, or lost when the run has vanished without a word."""
    out = storage.absolute(out)
    record = _latest(out)
    state = _state(record, is_finished(out))
    progress = Progress(**record["progress"]) if record.get("progress") else Progress(0, 0, 0, 0, 0, None)
    pieces, stored_bytes = measure_pieces(out)
    return {
        "format": FORMAT,
        "state": state,
        "error": record.get("error") if state == "failed" else None,
        "host": record.get("host"),
        "pid": record.get("pid"),
        "started": _moment(record.get("started")),
        "updated": _moment(record.get("updated")),
        "share_done": 1.0 if state == "finished" else progress.share,
        "steps_computed": progress.computed,
        "steps_reused": progress.reused,
        "workers": progress.workers if state == "running" else 0,
        "seconds_left": progress.seconds_left if state == "running" else None,
        "notice": record.get("notice") if state == "running" else None,
        "stored_pieces": pieces,
        "stored_bytes": stored_bytes,
        "event_log": events_folder(out),
        "events": latest_events(out, EVENTS_SHOWN),
    }


def clear(out: str | os.PathLike[str]) -> dict[str, Any]:
    """Remove the stored work, and say how much there was. Results, the event log and all other files stay."""
    out = storage.absolute(out)
    _latest(out)
    lock = FolderLock(out, logging.getLogger("seriatim").warning)
    try:
        pieces, stored_bytes = measure_pieces(out)
        clear_pieces(out)
    finally:
        lock.withdraw()
    return {"format": FORMAT, "removed_pieces": pieces, "removed_bytes": stored_bytes}


def _latest(out: str) -> Record:
    number, record = latest_attempt(out)
    if not number and not is_finished(out):
        raise InputError(f"{out}: no run has used this folder. Give the folder that was given to --out")
    return record


def _state(record: Record, has_results: bool) -> str:
    state = str(record.get("state", "running"))
    if state == "running" and not process_is_gone(record) and time.time() - record.get("updated", 0) < SILENT_SECONDS:
        return state
    if has_results:
        return "finished"
    return {"running": "lost", "finished": "interrupted"}.get(state, state)


def _moment(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")
