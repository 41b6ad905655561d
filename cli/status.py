"""The commands `status` and `clear`."""

import json
from typing import Annotated, Any

import typer

from .. import tasks
from ..files.words import counted

Folder = Annotated[str, typer.Argument(metavar="DIR", help="The run's --out: a folder or an s3:// URL.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

_MEANINGS = {
    "running": "running",
    "finished": "finished",
    "failed": "failed",
    "interrupted": "stopped before its end",
    "lost": "lost: its process was killed or cut off",
}


def status(folder: Folder, as_json: AsJson = False) -> None:
    """Show the progress of the run in a results folder, from any machine that can read it."""
    report = tasks.status(folder)
    typer.echo(json.dumps(report, indent=2) if as_json else "\n".join(_lines(report)))


def clear(folder: Folder, as_json: AsJson = False) -> None:
    """Remove a results folder's stored work. The results stay; the next run there starts afresh."""
    report = tasks.clear(folder)
    removed = _amount(report["removed_pieces"], report["removed_bytes"])
    typer.echo(json.dumps(report, indent=2) if as_json else f"Removed {removed} of stored work.")


def _lines(report: dict[str, Any]) -> list[str]:
    from ..cluster.sizing import duration_text

    steps = f"{report['steps_computed']:,} steps computed, {report['steps_reused']:,} reused"
    rows = {
        "State": _MEANINGS.get(report["state"], report["state"]),
        "Cause": report["error"],
        "Progress": f"{report['share_done']:.0%} ({steps})",
        "Workers": f"{report['workers']:,}" if report["state"] == "running" else None,
        "Time left": None if report["seconds_left"] is None else duration_text(report["seconds_left"]),
        "Last notice": report["notice"],
        "Driver": report["host"] and f"process {report['pid']} on {report['host']}",
        "Started": report["started"],
        "Last heard": report["updated"],
        "Stored work": _amount(report["stored_pieces"], report["stored_bytes"]),
    }
    lines = [f"{name:<13}{text}" for name, text in rows.items() if text]
    if report["state"] not in ("running", "finished"):
        lines.append("The same command does what is left.")
    if report["events"]:
        lines += ["", f"The latest events in {report['event_log']}:"]
        lines += [f"{event['time']}  {event['text']}" for event in report["events"]]
    return lines


def _amount(pieces: int, size: int) -> str:
    from rich.filesize import decimal

    return f"{counted(pieces, 'piece')} ({decimal(size)})"
