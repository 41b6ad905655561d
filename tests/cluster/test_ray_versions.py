"""A local run contacts nothing, whether Ray is started through its internals or, on an untested version, without."""

import ast
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest
from support import CHECKOUT
from support import toy_work as toy
from support.cluster import environment
from support.runs import MIXED

from seriatim.cluster import local
from seriatim.cluster.errors import ClusterError

# With no network but loopback, a Ray that tries to reach further shows in the trace and reaches nothing.
ISOLATED = runpy.run_path(str(CHECKOUT / "tools/try_ray.py"))["ISOLATED"]
TRACED = ["strace", "-f", "-qq", "--seccomp-bpf", "-e", "trace=bind,connect,sendto", "-e", "signal=none", "-o"]
LOOPBACK = {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
TWO_RUNS = """
import json, os, signal, sys, time
import psutil
from seriatim.cluster import local
from seriatim.cluster.connection import connect
from seriatim.cluster.errors import ClusterError
from support import toy_work as toy

if sys.argv[1] == "public":
    local.TESTED_RAYS = ()
seen = {"values": toy.run("out")[0]}
with connect(None, lambda: local.LocalRay(1)):
    import ray

    seen["home"] = ray.get(ray.remote(lambda: os.path.expanduser("~")).remote())
    seen["sigterm is untouched"] = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    mode = ray.get(ray.remote(lambda: int(ray._raylet.get_authentication_mode())).remote())
    seen["token is required"] = mode == ray._raylet.AuthenticationMode.TOKEN
    try:
        ray.get(ray.remote(max_retries=0)(lambda: os._exit(1)).remote())  # which Ray reports on standard output
    except ray.exceptions.WorkerCrashedError:
        time.sleep(0.5)
try:
    with connect("127.0.0.1:1", None):
        pass
except ClusterError as error:
    seen["joining"] = str(error)
seen["processes left"] = len(psutil.Process().children(recursive=True))
print(json.dumps(seen))
"""
WITHOUT_UNIX = """
import sys, psutil
sys.modules.update(dict.fromkeys(["resource", "fcntl", "termios", "pwd", "grp"]))
"""


@pytest.mark.cluster
@pytest.mark.parametrize("way", ["internal", "public"])
def test_a_local_run_contacts_nothing(way, tmp_path):
    if not all(map(shutil.which, ("unshare", "ip", "strace"))) or subprocess.run([*ISOLATED, "true"]).returncode:
        pytest.skip("needs strace, and a network namespace")
    if way == "internal" and version("ray").rpartition(".")[0] not in local.TESTED_RAYS:
        pytest.skip("this version of Ray is started through its public calls")
    home = tmp_path / "home"
    home.mkdir()
    command = [*ISOLATED, *TRACED, "trace", sys.executable, "-c", TWO_RUNS, way]
    variables = environment(HOME=str(home))
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr

    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', (tmp_path / "trace").read_text()))
    assert addresses
    assert addresses <= LOOPBACK
    seen = json.loads(done.stdout)
    assert ("new Python process" if way == "public" else "No Ray cluster answers") in seen.pop("joining")
    assert seen == {
        "values": toy.answer(),
        "home": str(home),
        "sigterm is untouched": True,
        "token is required": True,
        "processes left": 0,
    }
    assert os.listdir(home) == []


def test_an_untested_ray_that_is_imported_already_is_refused(tmp_path, monkeypatch):
    import ray

    monkeypatch.setattr(local, "TESTED_RAYS", ())
    monkeypatch.setattr(subprocess, "Popen", lambda *_, start=subprocess.Popen, **options: start(["cat"], **options))
    with pytest.raises(ClusterError, match="first to import Ray"):
        toy.run(tmp_path)
    assert not ray.is_initialized()


def test_only_the_local_start_and_the_launcher_name_anything_private_of_rays():
    def names_in(path):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Attribute | ast.alias):
                yield ast.unparse(node)

    modules = [path for folder in ("cli", "cluster", "tasks") for path in (CHECKOUT / folder).rglob("*.py")]
    private = re.compile(r"ray(\.\w+)*\._[a-z]")
    assert {path.stem for path in modules if any(map(private.match, names_in(path)))} == {"ray_internals", "ec2"}


@pytest.mark.parametrize(
    "call",
    [
        f"from seriatim.cli.main import main; sys.argv[1:] = ['run', {str(MIXED)!r}, '--out', 'out']; main()",
        f"sys.tracebacklimit = 0; from seriatim import tasks; tasks.run({str(MIXED)!r}, 'out', address='auto')",
    ],
    ids=["command", "Python"],
)
def test_windows_is_told_in_one_sentence_that_it_needs_wsl(call, tmp_path):
    done = subprocess.run([sys.executable, "-c", WITHOUT_UNIX + call], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "needs WSL" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
