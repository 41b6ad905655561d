"""The process that keeps a local Ray: `python -m seriatim.cluster.head internal|public FOLDER CORES`.

It prints Ray's address. When its standard input closes, as it does however the driver ends, it ends every process
that it started and removes FOLDER.
"""

import contextlib
import os
import shutil
import signal
import sys
import threading
import traceback
from pathlib import Path

import psutil

from . import ray_internals

OBJECT_STORE_BYTES = 256 * 2**20


def start_publicly(folder: str, cores: int) -> str:
    """Start Ray through its public call, and give its address."""
    # Unless its home folder has this file, one of Ray's processes asks the cloud's metadata service where it is.
    Path(folder, "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.update(HOME=folder, RAY_TMPDIR=folder)
    import ray

    ray.init(
        address="local",
        num_cpus=cores,
        num_gpus=0,
        object_store_memory=OBJECT_STORE_BYTES,
        include_dashboard=False,
        log_to_driver=False,
    )
    signal.signal(signal.SIGTERM, ignore_signal)
    return str(ray.get_runtime_context().gcs_address)


def ignore_signal(*_: object) -> None:
    """A signal sent to all of a user's processes must not end this one before it has cleaned up."""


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
    way, folder, cores = sys.argv[1:]
    signal.signal(signal.SIGTERM, ignore_signal)
    adopt_orphans()
    ending = threading.Thread(target=end_with_driver, args=(folder,))
    ending.start()
    with os.fdopen(os.dup(1), "w") as to_driver:
        os.dup2(2, 1)
        try:
            if way == "internal":
                node = ray_internals.start_node(folder, int(cores), OBJECT_STORE_BYTES)
                print(node.gcs_address, file=to_driver)
            else:
                print(start_publicly(folder, int(cores)), file=to_driver)
        except Exception:
            traceback.print_exc()  # before the driver sees the pipe close and reads the log
    ending.join()


if __name__ == "__main__":
    main()
