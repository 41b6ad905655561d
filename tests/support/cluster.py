"""Real Ray clusters on loopback. Each has its own ports and folders, and ends only the processes that it started."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from seriatim.cluster.local import PRIVATE

TESTS = Path(__file__).parents[1]
SERIATIM = [sys.executable, "-P", "-m", "seriatim.cli"]
RAY = [sys.executable, "-P", "-m", "ray.scripts.scripts"]
_HEAD_ID = "f" * 51 + "00000"
# `ray start --address` refuses to run on loopback, so a worker node is started as Ray's own test clusters do it.
_NODE = """
import signal, sys
from ray._private import node, parameter
settings = parameter.RayParams(
    gcs_address=sys.argv[1], num_cpus=int(sys.argv[2]), num_gpus=0, object_store_memory=100 * 2**20,
    min_worker_port=0, max_worker_port=0, include_log_monitor=False,
)
started = node.Node(settings, head=False)
print("started", flush=True)
signal.pause()
"""
_LIVE_NODES = """
import sys
from ray._raylet import GcsClient
print(sum(node.state == 0 for node in GcsClient(address=sys.argv[1]).get_all_node_info().values()))
"""


def wait_until(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {seconds}s for {what}"
        time.sleep(0.05)
    return result


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def environment(**settings):
    """This process's, with `support` importable."""
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(TESTS)]))
    return {**os.environ, "PYTHONPATH": path, **settings}


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def kill_tree(process):
    """SIGKILL, as when a machine vanishes."""
    if process.poll() is None:
        root = psutil.Process(process.pid)
        for member in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
    process.communicate()


class RayCluster:
    """A head with no CPUs. Give a driver `environment` and `address`; `settings` reach every process.

    With `most_nodes`, Ray's autoscaler adds up to that many one-core nodes. With `dashboard`, `ray job submit` works
    at `dashboard_url`.
    """

    def __init__(self, most_nodes=0, dashboard=False, **settings):
        self._folder = Path(tempfile.mkdtemp(prefix="ray-", dir="/tmp"))  # short, for the sake of its sockets
        port, client, web, *metrics = free_ports(5)
        self.address, self.dashboard_url = f"127.0.0.1:{port}", f"http://127.0.0.1:{web}"
        # With this file in its home folder, Ray does not ask the cloud's metadata service where it is.
        (self._folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.environment = environment(
            **PRIVATE | settings,
            HOME=str(self._folder),
            RAY_TMPDIR=str(self._folder),
            RAY_AUTH_TOKEN=secrets.token_hex(16),
            AUTOSCALER_METRIC_PORT=str(metrics[0]),
            DASHBOARD_METRIC_PORT=str(metrics[1]),
        )
        self._head = [
            *RAY, "start", "--head", "--block", "--num-cpus=0", "--num-gpus=0", f"--port={port}",
            f"--ray-client-server-port={client}", f"--dashboard-port={web}", f"--include-dashboard={dashboard}",
            "--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0",
            f"--object-store-memory={100 * 2**20}", "--disable-usage-stats",
        ]  # fmt: skip
        self._head_settings = self._autoscale(most_nodes) if most_nodes else {}
        self._processes = []

    def __enter__(self):
        try:
            self._start(self._head, "Ray runtime started", self._head_settings)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in reversed(self._processes):
            kill_tree(process)
        shutil.rmtree(self._folder, ignore_errors=True)

    def add_node(self, cores=1, **settings):
        """Gives its process, for `kill_tree`."""
        return self._start([sys.executable, "-P", "-c", _NODE, self.address, str(cores)], "started", settings)

    def worker_nodes(self):
        command = [sys.executable, "-P", "-c", _LIVE_NODES, self.address]
        return int(subprocess.run(command, env=self.environment, capture_output=True, check=True).stdout) - 1

    def _start(self, command, sign_of_life, settings):
        log = self._folder / f"process-{len(self._processes)}.log"
        with log.open("wb") as output:
            variables = {**self.environment, **settings, "PYTHONUNBUFFERED": "1"}
            process = subprocess.Popen(command, env=variables, stdout=output, stderr=output, cwd=self._folder)
        self._processes.append(process)
        wait_until(lambda: sign_of_life in log.read_text() or process.poll() is not None, "a Ray node to start")
        assert process.poll() is None, log.read_text()
        return process

    def _autoscale(self, most_nodes):
        switches = ("use_node_id_as_ip", "disable_node_updaters", "disable_launch_config_check", "launch_multiple")
        stages = ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray")
        resources = {"CPU": 1, "object_store_memory": 100 * 2**20}
        config = {
            "cluster_name": "test",
            "max_workers": most_nodes,
            "idle_timeout_minutes": 0.05,
            "provider": {
                "type": "external",
                "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
                "head_node_id": _HEAD_ID,
                "gcs_address": self.address,
                **dict.fromkeys(switches, True),
            },
            "head_node_type": "ray.head.default",
            "available_node_types": {
                "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
                "worker": {"resources": resources, "node_config": {}, "min_workers": 0, "max_workers": most_nodes},
            },
            "auth": {},
            "file_mounts": {},
            "cluster_synced_files": [],
            **{f"{stage}_commands": [] for stage in stages},
        }
        (self._folder / "autoscaling.yaml").write_text(json.dumps(config))
        self._head.append(f"--autoscaling-config={self._folder / 'autoscaling.yaml'}")
        return {
            "RAY_FAKE_CLUSTER": "1",
            "RAY_enable_autoscaler_v2": "1",
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
            "RAY_CLOUD_INSTANCE_ID": _HEAD_ID,
            "RAY_OVERRIDE_NODE_ID_FOR_TESTING": _HEAD_ID,
        }
