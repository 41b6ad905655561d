"""Workers as Ray actors, one core each."""

import pickle
import socket
import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future
from typing import Any, cast

import ray
from ray import cloudpickle
from ray.actor import ActorHandle
from ray.util.metrics import Gauge

from .host import Failed, Host, Lost, Opener, Placed, Reply
from .nodes import Node
from .pool import Metric

SECONDS_BETWEEN_COUNTS = 2.0


class _BytesHost:
    """Ray passes bytes as they are, which spares the driver much of the cost of a call."""

    def __init__(self) -> None:
        self._host = Host()

    def open(self, opener: Opener) -> bytes:
        node = Node(ray.get_runtime_context().get_node_id(), socket.gethostname())
        return pickle.dumps(Placed(node, self._host.open(opener)))

    def run(self, message: bytes) -> bytes:
        return pickle.dumps(self._host.run(pickle.loads(message)))


class RayActors:
    def __init__(self, elastic: bool) -> None:
        self.elastic = elastic
        # Ray's own restarts and retries do not survive a lost node, so the scheduler does both.
        self._host = ray.remote(_BytesHost)
        self._options: dict[str, Any] = {
            "num_cpus": 1,
            "max_concurrency": 2,
            "max_restarts": 0,
            "enable_task_events": False,
        }
        self._cores, self._next_count = 0, 0.0
        self._gauges: dict[Metric, Gauge] = {}

    def cores(self) -> int:
        if time.monotonic() >= self._next_count:
            self._cores = int(ray.cluster_resources().get("CPU", 0))
            self._next_count = time.monotonic() + SECONDS_BETWEEN_COUNTS
        return self._cores

    def node_ids(self) -> set[str]:
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        return {node["NodeID"] for node in nodes if node["Alive"] and node["Resources"].get("CPU")}

    def avoid(self, nodes: Collection[Node]) -> None:
        ids = ",".join(node.id for node in nodes)
        self._options["label_selector"] = {"ray.io/node-id": f"!in({ids})"} if ids else None

    def start(self, opener: Opener, answer: Callable[[Reply | Placed], None]) -> ActorHandle[_BytesHost]:
        actor = cast(ActorHandle[_BytesHost], self._host.options(**self._options).remote())
        _await(actor.open.remote(opener), answer)
        return actor

    def send(self, actor: ActorHandle[_BytesHost], message: Any, answer: Callable[[Reply], None]) -> None:
        _await(actor.run.remote(pickled(message)), answer)

    def stop(self, actor: ActorHandle[_BytesHost]) -> None:
        ray.kill(actor)

    def publish(self, values: Mapping[Metric, float], labels: dict[str, str]) -> None:
        for metric, value in values.items():
            if metric not in self._gauges:
                self._gauges[metric] = Gauge(metric.name, metric.meaning, tuple(labels))
            self._gauges[metric].set(value, labels)


def pickled(message: Any) -> bytes:
    """Python's pickler is the faster, but only Ray's can send what the driver's own script has defined."""
    content = pickle.dumps(message)
    return cloudpickle.dumps(message) if b"__main__" in content else content  # type: ignore[no-untyped-call]


def _await(reference: "ray.ObjectRef[bytes]", answer: Callable[[Reply], None]) -> None:
    # A callback costs the same however many calls are in flight; `ray.wait` looks at them all each time.
    reference.future().add_done_callback(lambda future: answer(_reply(future)))


def _reply(future: Future[bytes]) -> Reply:
    error = future.exception()
    if error is None:
        reply: Reply = pickle.loads(future.result())
        return reply
    if isinstance(error, ray.exceptions.RayTaskError):
        return Failed(str(error.cause), type(error.cause).__name__, error.traceback_str)
    return Lost(str(error))
