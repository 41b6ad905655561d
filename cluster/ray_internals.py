"""A run's only use of Ray's private modules. It serves a local Ray, on the versions in `local.TESTED_RAYS`."""

import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_AGENTS = ("--dashboard_agent_command", "--runtime_env_agent_command")
_NO_AGENT_PORTS = ("--metrics-agent-port=-1", "--metrics_export_port=-1", "--dashboard_agent_listen_port=-1")
_WAIT = '/bin/sh -c "exec cat"'  # ignores the raylet's arguments, and ends when the raylet's pipe closes


def _reserve_port() -> int:
    reserved = socket.socket()
    reserved.bind(("127.0.0.1", 0))
    port = int(reserved.getsockname()[1])
    reserved.detach()  # stays bound until this process ends
    return port


def start_node(folder: str, cores: int, object_store_bytes: int) -> Any:
    """Start a head node with only the processes that actors need."""
    from ray._private import node, parameter, services

    class Node(node.Node):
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
        object_store_memory=object_store_bytes,
        temp_dir=folder,
        include_dashboard=False,
        include_log_monitor=False,  # type: ignore[arg-type]
        no_monitor=True,
        runtime_env_agent_port=_reserve_port(),
    )
    return Node(settings, head=True, shutdown_at_exit=False)


@contextmanager
def switches_read_afresh(switches: AbstractContextManager[None]) -> Iterator[None]:
    """Ray reads its switches and its token once in a process. Make it read those that `switches` sets, for a while."""
    # Imported before the switches are set, or they would outlive this run and spoil a later one on a real cluster.
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

    def read_again() -> None:
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()

    before, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
    try:
        with switches:
            read_again()
            yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = before
        read_again()
