"""The Kubernetes manifests as `kubectl kustomize` builds them, which needs no cluster."""

import subprocess
import sysconfig
from pathlib import Path

import yaml

from . import CHECKOUT

SCRIPTS = Path(sysconfig.get_path("scripts"))


def built(overlay, k8s=CHECKOUT / "k8s"):
    """The objects of an overlay, by kind."""
    done = subprocess.run(
        [SCRIPTS / "kubectl", "kustomize", k8s / "overlays" / overlay], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    objects = list(yaml.safe_load_all(done.stdout))
    by_kind = {each["kind"]: each for each in objects}
    assert len(by_kind) == len(objects)
    return by_kind
