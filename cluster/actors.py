"""Workers as Ray actors, one core each."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import ray
from ray import cloudpickle

from .host import Failed, Host, Lost, Opener, Reply

SECONDS_BETWEEN_COUNTS = 2.0


class _BytesHost:
    """Ray passes bytes as they are, which spares the driver much of the cost of a call."""

    def __init__(self) -> None:
        self._host = Host()

    def open(self, opener: Opener) -> bytes:
        return pickle.dumps(self._host.open(opener))

    def run(self, message: bytes) -> bytes:
        return pickle.dumps(self._host.run(pickle.loads(message)))


class RayActors:
    def __init__(self, elastic: bool) -> None:
        self.elastic = elastic
        # Ray's own restarts and retries do not survive a lost node, so the scheduler does both.
        self._host = ray.remote(num_cpus=1, max_concurrency=2, max_restarts=0, enable_task_events=False)(_BytesHost)
        self._cores, self._next_count = 0, 0.0

    def cores(self) -> int:
        if time.monotonic() >= self._next_count:
            self._cores = int(ray.cluster_resources().get("CPU", 0))
            self._next_count = time.monotonic() + SECONDS_BETWEEN_COUNTS
        return self._cores

    def start(self, opener: Opener, answer: Callable[[Reply], None]) -> Any:
        actor = self._host.remote()
        _await(actor.open.remote(opener), answer)
        return actor

    def send(self, actor: Any, message: Any, answer: Callable[[Reply], None]) -> None:
        _await(actor.run.remote(cloudpickle.dumps(message)), answer)

    def stop(self, actor: Any) -> None:
        ray.kill(actor)


def _await(reference: Any, answer: Callable[[Reply], None]) -> None:
    # A callback costs the same however many calls are in flight; `ray.wait` looks at them all each time.
    reference.future().add_done_callback(lambda future: answer(_reply(future)))


def _reply(future: Future[bytes]) -> Reply:
    error = future.exception()
    if error is None:
        reply: Reply = pickle.loads(future.result())
        return reply
    return Failed(str(error)) if isinstance(error, ray.exceptions.RayTaskError) else Lost(str(error))
