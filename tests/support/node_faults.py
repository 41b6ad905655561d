"""The toy job, on workers that have the fault which their node's environment names."""

import json
import os
import time
from pathlib import Path

from seriatim.tasks.steps import session
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.work import gather
from seriatim.tasks.steps.worker import Worker

from . import toy_work as toy


class FaultyWorker(Worker):
    def __init__(self, *arguments):
        self._fault, self._signs, self._calls = os.environ["NODE_FAULT"], Path(os.environ["NODE_SIGNS"]), 0
        if self._fault == "slow start":
            (self._signs / f"starting-{os.getpid()}").touch()
            time.sleep(1000)
        if self._fault == "one step hangs":
            # The sick node is given steps however late its workers start.
            toy.wait_for(self._signs / "failed")
        super().__init__(*arguments)

    def __call__(self, order):
        self._calls += 1
        if self._fault == "full disk":
            (self._signs / "failed").touch()
            raise OSError(28, "No space left on device")
        if self._fault == "one step hangs" and self._calls == 6 and toy.is_first_call(self._signs / "hung"):
            time.sleep(1000)
        return super().__call__(order)


def drive(out, address, workers, signs):
    """The run stays open until the file `go` appears, and prints its values and statistics."""
    import ray

    session.Worker = FaultyWorker
    with session.open_session(out, Execution(int(workers), address)) as stored:
        stored.claim("toy")
        pieces = gather(stored, list(toy.plan(stored, blocks=8, pause=0.05)))
        here = ray.get_runtime_context().get_node_id()
        (port,) = (node["MetricsExportPort"] for node in ray.nodes() if node["NodeID"] == here)
        Path(signs, "metrics-port").write_text(str(port))
        toy.wait_for(Path(signs, "go"))
        stored.write_results({"summary.json": b"{}"})
        print(json.dumps([[piece["line"].tolist() for piece in pieces], stored.statistics()]))
