"""Why work on a cluster stops."""

from .host import Blocked, Failed, Lost, Setback, Stuck


class ClusterError(RuntimeError):
    """The work cannot go on. The message gives the cause, so it needs no traceback of the driver."""


class StepError(ClusterError):
    """A step has had all its tries. `setback` is the last of `times` of its kind."""

    def __init__(self, label: str, setback: Setback, times: int) -> None:
        super().__init__(label, setback, times)
        self.label, self.setback, self.times = label, setback, times

    def __str__(self) -> str:
        match self.setback:
            case Blocked():
                return (
                    f"{self.label}: this step found its stored inputs damaged {self.times} times. "
                    "Check the storage, then run the same command again."
                )
            case Lost():
                outcome = f"lost its worker {self.times} times, which may mean too little memory"
            case Stuck():
                outcome = f"never returned in {self.times} tries, which may mean an endless loop or stalled storage"
            case Failed():
                outcome = f"failed {self.times} times"
        return f"{self.label}: this step {outcome}. The last cause was:\n{in_full(self.setback)}"


def in_full(setback: Setback) -> str:
    """Give its cause, with the worker's traceback if there is one."""
    return f"{setback.cause}\n{setback.trace}".rstrip() if isinstance(setback, Failed) else setback.cause


def in_brief(setback: Setback) -> str:
    """Give its cause on one line."""
    line = " ".join(setback.cause.split())
    return line if len(line) <= 300 else f"{line[:120]} ... {line[-175:]}"
