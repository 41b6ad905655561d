"""The RayJobs' submitter and entry points, word for word, on a cluster of three nodes with S3."""

import os
import re
import runpy
import socket
import subprocess
import sys

import boto3
import pytest
from support import CHECKOUT
from support.cluster import RayCluster
from support.manifests import SCRIPTS, built
from support.runs import MIXED

from seriatim import tasks
from seriatim.files import storage
from seriatim.files.results import load_results

SUBMITTER = str(CHECKOUT / "deploy/submit_job.py")
KUBERAY_GIVES_UP_SECONDS = 300
GRID = b"\n[grid]\nshocks = [-0.1, 0.0, 0.1]\n"


@pytest.fixture(scope="module")
def cluster(_s3_server):
    with RayCluster(dashboard=True, PATH=f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}", **_s3_server.settings) as ray:
        ray.add_node()
        ray.add_node()
        yield ray


def command_of(overlay):
    job = built(overlay)["RayJob"]["spec"]
    [submitter] = job["submitterPodTemplate"]["spec"]["containers"]
    assert submitter["args"] == [job["entrypoint"]]
    return job["entrypoint"]


def submit(cluster, job_id, command):
    """Give the submitter's output. KubeRay sets these two variables, and reads the job's status from the head."""
    address = cluster.dashboard_url.removeprefix("http://")
    variables = cluster.environment | {"RAY_DASHBOARD_ADDRESS": address, "RAY_JOB_SUBMISSION_ID": job_id}
    done = subprocess.run(
        [sys.executable, SUBMITTER, command], env=variables, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.cluster
@pytest.mark.parametrize(("overlay", "task"), [("job", "run"), ("grid", "grid")])
def test_the_entry_point_gives_the_numbers_of_a_local_run(cluster, s3, no_cluster, tmp_path, overlay, task):
    command = command_of(overlay)
    run_file, out = re.findall(r"s3://\S+", command)
    boto3.client("s3").create_bucket(Bucket=run_file.split("/")[2])
    for path in MIXED.iterdir():
        content = path.read_bytes() + (GRID if (path.name, task) == ("run.toml", "grid") else b"")
        storage.write_bytes(storage.join(storage.parent(run_file), path.name), content)
    local = getattr(tasks, task)(run_file, tmp_path / "results")

    printed = submit(cluster, overlay, command)

    assert "ended as SUCCEEDED" in printed
    assert s3.settings["AWS_SECRET_ACCESS_KEY"] not in printed
    remote = load_results(out)
    assert remote.summary == load_results(tmp_path / "results").summary
    assert remote.tables.keys() == local.tables.keys() != set()
    for name, table in local.tables.items():
        assert remote.tables[name].equals(table)


@pytest.mark.cluster
def test_bad_input_stops_the_job_and_any_other_fault_fails_it(cluster):
    command = "seriatim check absent.toml"
    printed = submit(cluster, "bad-input", command)
    assert re.search(r"absent\.toml: .*ended as STOPPED", printed, re.DOTALL)
    assert submit(cluster, "bad-input", command) == printed  # a second pod follows the job, and starts no other
    assert "ended as FAILED" in submit(cluster, "other-fault", "exit 1")


def test_the_submitter_gives_up_on_a_silent_head_before_kuberay_does():
    patience = runpy.run_path(SUBMITTER)["PATIENCE_SECONDS"]
    pods = 1 + built("job")["RayJob"]["spec"]["submitterConfig"]["backoffLimit"]
    assert pods * patience <= KUBERAY_GIVES_UP_SECONDS / 2

    impatient = "import submit_job; submit_job.PATIENCE_SECONDS = 1; submit_job.main()"
    with socket.create_server(("127.0.0.1", 0)) as silent:
        variables = {"RAY_DASHBOARD_ADDRESS": f"127.0.0.1:{silent.getsockname()[1]}", "RAY_JOB_SUBMISSION_ID": "job"}
        done = subprocess.run(
            [sys.executable, "-Bc", impatient, "true"],
            cwd=CHECKOUT / "deploy",
            env=os.environ | variables | {"RAY_AUTH_TOKEN": "0" * 32},
            capture_output=True,
            text=True,
            timeout=120,
        )
    assert (done.returncode, done.stderr) == (1, "The head has not answered for 1 seconds.\n")
