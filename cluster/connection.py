"""Joins this process to a Ray cluster for a while, and leaves it as it was."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout

from .errors import ClusterError
from .local import PRIVATE, LocalRay
from .pool import Actors

_QUIET = {
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, workers would start in a new environment and hang
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
}
_RAY_VARIABLES = ("RAY_", "PYTHONBREAKPOINT")


def is_local(address: str | None) -> bool:
    """Whether Ray is to be started here. RAY_ADDRESS alone, left in a shell, sends no data to a cluster."""
    in_a_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ and "RAY_ADDRESS" in os.environ
    return address is None and not in_a_job and not _is_connected()


def _is_connected() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def connect(address: str | None, start_local: Callable[[], LocalRay]) -> Iterator[Actors]:
    """Actors on the Ray that the caller has joined, or else at `address`, or else on this machine."""
    with ExitStack() as stack:
        local = is_local(address)
        if local:
            ray_here = start_local()
            stack.callback(ray_here.close)
            stack.enter_context(_environment(_QUIET))
            stack.enter_context(_privately(ray_here.token))
            stack.enter_context(_joined(ray_here.address()))
        elif not _is_connected():
            stack.enter_context(_environment(_QUIET))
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
def _joined(address: str) -> Iterator[None]:
    import ray

    with ExitStack() as stack:
        # Whatever it is told, Ray would print the cluster's errors on standard output and take over SIGTERM.
        stack.enter_context(_replaced(ray._private.worker, "print_to_stdstream", lambda *_, **__: None))
        stack.enter_context(_replaced(ray._private.utils, "set_sigterm_handler", lambda _: None))
        stack.callback(ray.shutdown)
        try:
            with _signals_deferred(), redirect_stdout(sys.stderr):
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except (ConnectionError, RuntimeError, ray.exceptions.RayError) as error:
            raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}") from None
        yield


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Ray aborts the process if it is interrupted half started. A second signal is not deferred."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}
    received = []

    def defer(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, handlers[signal.Signals(number)])

    ours = [number for number, handler in handlers.items() if callable(handler)]
    for number in ours:
        signal.signal(number, defer)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, handlers[number])
        if received:
            signal.raise_signal(received[0])


@contextmanager
def _privately(token: str) -> Iterator[None]:
    # Imported before the switches are set, or they would outlive this run and spoil a later one on a real cluster.
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader

    tokens = AuthenticationTokenLoader.instance()
    try:
        with _environment({**PRIVATE, "RAY_AUTH_TOKEN": token}), _replaced(ray_constants, "ENABLE_RAY_CLUSTER", False):
            tokens.reset_cache()
            yield
    finally:
        tokens.reset_cache()


@contextmanager
def _replaced(module: object, name: str, value: object) -> Iterator[None]:
    before = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, before)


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
