"""Workers as Ray actors, one core each."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import ray

from .host import Failed, Host, Lost, Opener, Reply

SECONDS_BETWEEN_COUNTS = 2.0


class RayActors:
    def __init__(self, elastic: bool) -> None:
        self.elastic = elastic
        # Ray's own restarts and retries do not survive a lost node, so the scheduler does both.
        self._host = ray.remote(num_cpus=1, max_concurrency=2, max_restarts=0, enable_task_events=False)(Host)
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
        _await(actor.run.remote(message), answer)

    def stop(self, actor: Any) -> None:
        ray.kill(actor)


def _await(reference: Any, answer: Callable[[Reply], None]) -> None:
    # A callback costs the same however many calls are in flight; `ray.wait` looks at them all each time.
    reference.future().add_done_callback(lambda future: answer(_reply(future)))


def _reply(future: Future[Reply]) -> Reply:
    error = future.exception()
    if error is None:
        return future.result()
    return Failed(str(error)) if isinstance(error, ray.exceptions.RayTaskError) else Lost(str(error))
