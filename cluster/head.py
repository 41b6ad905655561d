"""The process that keeps a local Ray: `python -m seriatim.cluster.head FOLDER CORES`.

It prints Ray's address. When its standard input closes, as it does however the driver ends, it ends every process
that it started and removes FOLDER. It uses Ray's internals, which is why the version of Ray is bounded.
"""

import contextlib
import os
import shutil
import signal
import socket
import sys
import threading
import traceback
from typing import Any

import psutil

OBJECT_STORE_BYTES = 256 * 2**20
_AGENTS = ("--dashboard_agent_command", "--runtime_env_agent_command")
_NO_AGENT_PORTS = ("--metrics-agent-port=-1", "--metrics_export_port=-1", "--dashboard_agent_listen_port=-1")
_WAIT = '/bin/sh -c "exec cat"'  # ignores the raylet's arguments, and ends when the raylet's pipe closes


def reserve_port() -> int:
    reserved = socket.socket()
    reserved.bind(("127.0.0.1", 0))
    port = int(reserved.getsockname()[1])
    reserved.detach()  # stays bound until this process ends
    return port


def start_ray(folder: str, cores: int) -> Any:
    from ray._private import node, parameter, services

    class Node(node.Node):  # type: ignore[misc]
        def start_api_server(self, **_: Any) -> None:
            """Even with the dashboard and usage reports off, this process would ask the cloud's metadata service."""

    # The agents serve the dashboard and runtime environments, which are not used, and would double the start-up.
    # The raylet insists on a process for each, and one port: it gets processes that wait and a port that is shut.
    def start_without_agents(command: list[str], *arguments: Any, **options: Any) -> Any:
        if command[0] == services.RAYLET_EXECUTABLE:  # of a flag given twice, the last counts
            command = [*command, *(f"{flag}={_WAIT}" for flag in _AGENTS), *_NO_AGENT_PORTS]
        return start_process(command, *arguments, **options)

    start_process, services.start_ray_process = services.start_ray_process, start_without_agents
    settings = parameter.RayParams(
        num_cpus=cores,
        num_gpus=0,
        object_store_memory=OBJECT_STORE_BYTES,
        temp_dir=folder,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        runtime_env_agent_port=reserve_port(),
    )
    return Node(settings, head=True, shutdown_at_exit=False)


def end_with_driver(folder: str) -> None:
    os.read(0, 1)
    # Twice, for a process that was being started during the first pass.
    for _ in range(2):
        children = psutil.Process().children(recursive=True)
        for child in children:
            with contextlib.suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, timeout=2)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def adopt_orphans() -> None:
    """Become the parent of workers whose raylet has died, so that they are found, and leave no zombie."""
    if sys.platform == "linux":
        import ctypes

        set_child_subreaper = 36
        ctypes.CDLL(None).prctl(set_child_subreaper, 1, 0, 0, 0)


def main() -> None:
    folder, cores = sys.argv[1], int(sys.argv[2])
    # A signal sent to all of a user's processes must not end this one before it has cleaned up.
    signal.signal(signal.SIGTERM, lambda *_: None)
    adopt_orphans()
    ending = threading.Thread(target=end_with_driver, args=(folder,))
    ending.start()
    with os.fdopen(os.dup(1), "w") as to_driver:
        os.dup2(2, 1)
        try:
            node = start_ray(folder, cores)
            print(node.gcs_address, file=to_driver)
        except Exception:
            traceback.print_exc()  # before the driver sees the pipe close and reads the log
    ending.join()


if __name__ == "__main__":
    main()
