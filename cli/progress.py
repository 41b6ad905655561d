"""A job's progress on standard error: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..files.words import counted

if TYPE_CHECKING:
    from ..tasks.steps.execution import Progress

SECONDS_BETWEEN_LINES = 15.0


@contextmanager
def show_progress(title: str = "Projecting") -> Iterator[Callable[["Progress"], None]]:
    """Gives the callback for `Execution.progress`."""
    with (_bar if sys.stderr.isatty() else _lines)(title) as show:
        yield show


def describe(progress: "Progress") -> str:
    from ..cluster.sizing import duration_text

    parts = [f"{progress.share:.0%}", counted(progress.workers, "worker")]
    if progress.reused:
        parts.append(f"{progress.reused:,} stored steps reused")
    if progress.seconds_left is not None:
        parts.append(f"{duration_text(progress.seconds_left)} left")
    return ", ".join(parts)


def _timed(notice: str) -> str:
    """In UTC, as the event log is."""
    return f"{time.strftime('%H:%M:%SZ', time.gmtime())} {notice}"


@contextmanager
def _bar(title: str) -> Iterator[Callable[["Progress"], None]]:
    from rich import progress as widgets
    from rich.console import Console

    columns = (widgets.SpinnerColumn(), title, widgets.BarColumn(), "{task.description}", widgets.TimeElapsedColumn())
    with widgets.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        task = bar.add_task("reading inputs", total=None)

        def show(progress: "Progress") -> None:
            if progress.notice:
                bar.console.print(_timed(progress.notice), style="yellow", markup=False, highlight=False)
            bar.update(task, total=1, completed=progress.share, description=describe(progress))

        yield show


@contextmanager
def _lines(title: str) -> Iterator[Callable[["Progress"], None]]:
    last_line = time.monotonic()

    def show(progress: "Progress") -> None:
        nonlocal last_line
        if progress.notice:
            print(_timed(progress.notice), file=sys.stderr, flush=True)
        elif time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            print(f"{title}: {describe(progress)}", file=sys.stderr, flush=True)

    yield show
