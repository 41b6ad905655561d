"""Joins this process to a Ray cluster for a while, and leaves it as it was. It uses Ray's public interface."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stdout
from typing import Any, TextIO

from . import ray_internals
from .errors import ClusterError
from .local import PRIVATE, QUIET, LocalRay, require_unix
from .pool import Actors

_RAY_VARIABLES = ("RAY_", "PYTHONBREAKPOINT")

# True once a local run has imported Ray with switches that only Ray's internals could take back.
_is_bound_to_loopback = False


def is_local(address: str | None) -> bool:
    """Say whether Ray is to be started here. RAY_ADDRESS alone, left in a shell, sends no data to a cluster."""
    in_a_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ and "RAY_ADDRESS" in os.environ
    return address is None and not in_a_job and not _is_connected()


def _is_connected() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def connect(address: str | None, start_local: Callable[[], LocalRay]) -> Iterator[Actors]:
    """Give actors on the Ray that the caller has joined, or else at `address`, or else on this machine."""
    require_unix()
    with ExitStack() as stack:
        local = is_local(address)
        if local:
            ray_here = start_local()
            stack.callback(ray_here.close)
            stack.enter_context(_environment(QUIET))
            stack.enter_context(_privately(ray_here))
            # A Ray started through public calls has a scratch home, and workers need the user's AWS settings.
            home = None if ray_here.uses_internals else {"env_vars": {"HOME": os.path.expanduser("~")}}
            stack.enter_context(_joined(ray_here.address(), runtime_env=home))
        elif not _is_connected():
            if _is_bound_to_loopback:
                raise ClusterError(
                    "With this version of Ray, a process that has made a local run cannot join a cluster. "
                    "Start a new Python process."
                )
            stack.enter_context(_environment(QUIET))
            stack.enter_context(_joined(_reachable(address or "auto")))
        elif address is not None:
            _check_same_cluster(address)
        from .actors import RayActors

        yield RayActors(elastic=not local)


def _reachable(address: str) -> str:
    """Ray itself would try a wrong address for many minutes."""
    target = os.environ.get("RAY_ADDRESS", address) if address == "auto" else address
    if target == "auto":
        return target
    host, _, port = target.rpartition(":")
    if "://" in target or not host or not port.isdigit():
        raise ClusterError(
            "The address of a Ray cluster is `auto` or HOST:PORT (usually port 6379), given on one of its nodes. "
            "From elsewhere, send the command with `ray job submit` and give it `--address auto`."
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, OverflowError) as error:
        raise ClusterError(f"No Ray cluster answers at {target}: {error}") from None
    return target


def _check_same_cluster(address: str) -> None:
    import ray

    joined = ray.get_runtime_context().gcs_address
    if address != "auto" and address.rpartition(":")[2] != joined.rpartition(":")[2]:
        raise ClusterError(f"This process has joined Ray at {joined}, not {address}. Call ray.shutdown() first.")


@contextmanager
def _joined(address: str, runtime_env: dict[str, Any] | None = None) -> Iterator[None]:
    import ray

    def leave() -> None:
        with redirect_stdout(sys.stderr):
            ray.shutdown()
        if sys.stdout is output:
            sys.stdout = output.stream

    output, threads_before = _Output(sys.stdout), set(threading.enumerate())
    try:
        try:
            with _signals_deferred(), redirect_stdout(sys.stderr):
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR, runtime_env=runtime_env)
        except (ConnectionError, RuntimeError, ray.exceptions.RayError) as error:
            raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}") from None
        output.muted = set(threading.enumerate()) - threads_before
        sys.stdout = output
        yield
    finally:
        leave()


class _Output:
    """Standard output without the cluster's errors, which a thread of Ray's prints there whatever it is told."""

    def __init__(self, stream: TextIO | Any) -> None:
        self.stream = stream
        self.muted: set[threading.Thread] = set()

    def write(self, text: str) -> int:
        return len(text) if threading.current_thread() in self.muted else int(self.stream.write(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Ray aborts the process if it is interrupted half started. A second signal is not deferred."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    received = []
    set_handler = signal.signal

    def defer(number: int, _: object) -> None:
        received.append(number)
        set_handler(number, handlers[signal.Signals(number)])

    def set_other_handler(number: Any, handler: Any) -> Any:
        return signal.getsignal(number) if number in handlers else set_handler(number, handler)

    ours = [number for number, handler in handlers.items() if callable(handler)]
    for number in ours:
        set_handler(number, defer)
    signal.signal = set_other_handler  # type: ignore[assignment]  # `ray.init` would take over SIGTERM
    try:
        yield
    finally:
        signal.signal = set_handler
        for number in ours:
            set_handler(number, handlers[number])
        if received:
            signal.raise_signal(received[0])


def _privately(ray_here: LocalRay) -> AbstractContextManager[None]:
    global _is_bound_to_loopback

    switches = _environment({**PRIVATE, "RAY_AUTH_TOKEN": ray_here.token})
    if ray_here.uses_internals:
        return ray_internals.switches_read_afresh(switches)
    if "ray" in sys.modules and not _is_bound_to_loopback:
        raise ClusterError(
            "With this version of Ray, a local run stays on loopback only if it is the first to import Ray. "
            "Start a new Python process and do not import Ray there, or call ray.init() to use a Ray of your own."
        )
    _is_bound_to_loopback = True
    return switches


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Afterwards Ray's variables are as before, also those that Ray itself has set."""
    before = {name: value for name, value in os.environ.items() if name.startswith(_RAY_VARIABLES)}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in [name for name in os.environ if name.startswith(_RAY_VARIABLES) and name not in before]:
            del os.environ[name]
        os.environ.update(before)
