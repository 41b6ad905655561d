"""The Dockerfile's steps, followed in a folder with a new virtual environment standing in for the base image."""

import json
import os
import shutil
import subprocess
import venv

import pytest
from support import CHECKOUT
from support.dockerfile import image_environment, instructions
from support.manifests import built
from support.own_models import EXAMPLE

from seriatim.engine.core.prebuilt import FOLDER_VARIABLE

IMPORT_EVERYTHING = """
import importlib, pkgutil
for folder in ("cli", "cluster", "engine", "files", "tasks"):
    package = importlib.import_module(f"seriatim.{folder}")
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
import ray.autoscaler._private.aws.node_provider, ray.autoscaler._private.kuberay.run_autoscaler
"""


def copied():
    return [name for word, rest in instructions() if word == "COPY" for name in rest.split()[:-1]]


def test_the_builder_is_sent_what_is_copied_and_nothing_else():
    rules = [line for line in (CHECKOUT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert rules[0] == "*"
    assert sorted(rule[1:] for rule in rules if rule.startswith("!")) == sorted(copied())


def test_the_scripts_and_kernels_are_where_they_are_looked_for():
    copies = [rest.split() for word, rest in instructions() if word == "COPY"]
    placed = {target + os.path.basename(name) for *names, target in copies for name in names}
    [(_, builder, kernels)] = [rest.split() for word, rest in instructions() if word == "RUN" and "kernels" in rest]
    [submitter] = built("job")["RayJob"]["spec"]["submitterPodTemplate"]["spec"]["containers"]
    assert {builder, submitter["command"][1]} <= placed
    assert image_environment()[FOLDER_VARIABLE] == kernels


@pytest.mark.cluster
def test_the_install_steps_give_a_working_command(tmp_path):
    root, python = tmp_path / "root", tmp_path / "python"
    venv.create(python, symlinks=True, with_pip=True)
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables["PATH"] = f"{python / 'bin'}{os.pathsep}{os.defpath}"
    variables["PIP_COMPILE"] = "0"  # most of the time would go on bytecode that is never loaded

    def call(*command):
        done = subprocess.run(command, cwd=here, env=variables, capture_output=True, text=True, timeout=1800)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

    for word, rest in instructions():
        if word == "WORKDIR":
            here = root / rest.lstrip("/")
            here.mkdir(parents=True)
        elif word == "COPY":
            *names, target = rest.split()
            place = root / target.lstrip("/") if target.startswith("/") else here / target
            for source in (CHECKOUT / name for name in names):
                if source.is_dir():
                    shutil.copytree(source, place, ignore=shutil.ignore_patterns("__pycache__"))
                else:
                    place.mkdir(parents=True, exist_ok=True)
                    shutil.copy(source, place)
        # apt-get would change this machine. Building the kernels takes minutes, and test_kernels.py tries it.
        elif word == "RUN" and not rest.startswith("apt-get") and "build_kernels" not in rest:
            call("sh", "-c", rest)
    shutil.rmtree(root / "usr")
    variables |= {name: f"{root}{value}" if value[0] == "/" else value for name, value in image_environment().items()}

    pins = (CHECKOUT / "deploy/constraints.txt").read_text().split()
    installed = call("python", "-m", "pip", "freeze", "--exclude", "seriatim").lower().replace("_", "-").split()
    assert set(installed) - set(pins) == set()
    assert call("seriatim", "--version").startswith("seriatim ")
    call("python", "-c", IMPORT_EVERYTHING)
    summary = json.loads(call("seriatim", "run", EXAMPLE, "--out", "results", "--workers", "1", "--json"))
    assert summary["ag43"]["cte_amount"] > summary["cash_surrender_value"] > 0
    # The root is read-only in a pod, so kernels that the image lacks must be cached where it says.
    assert list((root / image_environment()["NUMBA_CACHE_DIR"].lstrip("/")).rglob("*.nbi"))
    assert not list(python.rglob("*.nbi"))
    shutil.rmtree(python)  # most of a gigabyte, which pytest would keep
