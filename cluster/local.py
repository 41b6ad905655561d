"""A Ray on this machine that listens on loopback only, contacts nothing and leaves nothing behind."""

import functools
import math
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib import metadata, util
from pathlib import Path

from .errors import ClusterError

# The minor versions on which `tools/try_ray.py` passes. Any other is started through Ray's public calls, more slowly.
TESTED_RAYS = ("2.60", "2.61")
# Ray's sockets lie some 69 characters below its folder, and a socket's path has at most 103.
LONGEST_TEMP_FOLDER = 20

QUIET = {
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, workers would start in a new environment and hang
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_TQDM_PATCH_PRINT": "0",  # Ray would replace Python's `print`
}
PRIVATE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds to loopback, on Linux too
    "RAY_AUTH_MODE": "token",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled://none",
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
}
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalRay:
    """It starts in the background. Its workers import the modules `preload` while they wait."""

    def __init__(self, workers: int | None, preload: Sequence[str] = ()) -> None:
        require_unix()
        self.uses_internals = ".".join(metadata.version("ray").split(".")[:2]) in TESTED_RAYS
        self.token = secrets.token_hex(32) if self.uses_internals else _token_of_this_process()
        usual = tempfile.gettempdir()
        self._folder = tempfile.mkdtemp(prefix="ray-", dir=usual if len(usual) <= LONGEST_TEMP_FOLDER else "/tmp")
        self._log = Path(self._folder, "head.log")
        environment = {
            **{name: value for name, value in os.environ.items() if not _joins_another_ray(name)},
            **QUIET,
            **PRIVATE,
            **_ONE_THREAD,
            "RAY_AUTH_TOKEN": self.token,
            "RAY_preload_python_modules": ",".join(preload),
            "RAY_worker_niceness": "0",
            "RAY_enable_pipe_based_agent_to_parent_health_check": "1",
            "PYTHONPATH": os.pathsep.join(os.path.abspath(path) for path in sys.path),
        }
        cores = min(workers or usable_cores(), usable_cores())
        way = "internal" if self.uses_internals else "public"
        with self._log.open("wb") as log:
            # In its own session, Ctrl-C reaches only the driver, which then ends Ray in order.
            self._head = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.head", way, self._folder, str(cores)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,
            )

    def address(self) -> str:
        """Wait until Ray has started, and give its address."""
        assert self._head.stdout is not None
        if address := self._head.stdout.readline().decode().strip():
            return address
        raise ClusterError(f"Ray did not start on this machine:\n{self._log.read_text(errors='replace')[-2000:]}")

    def close(self) -> None:
        if self._head.returncode is None:
            self._head.communicate(b"\n")
        shutil.rmtree(self._folder, ignore_errors=True)


def require_unix() -> None:
    if util.find_spec("resource") is None:  # a module that every Unix has
        raise ClusterError("On Windows, seriatim needs WSL: run `wsl --install`, then install and use seriatim there.")


@functools.cache
def _token_of_this_process() -> str:
    """Ray keeps the first token that it reads, and no public call makes it read another."""
    return secrets.token_hex(32)


def _joins_another_ray(name: str) -> bool:
    return name in ("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_GCS_SERVER_PORT", "RAY_OVERRIDE_RESOURCES")


def usable_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Count the cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroup / name).read_text() for name in names).split())
        except (OSError, ValueError):  # the other version of cgroups, or no quota
            continue
        if quota > 0:
            cores = min(cores, math.ceil(quota / period))
    return cores
