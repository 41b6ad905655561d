"""The RayJob's entry point, word for word, on a cluster of three nodes with S3."""

import json
import os
import re
import subprocess

import boto3
import pytest
from support.cluster import RAY, RayCluster
from support.manifests import SCRIPTS, built
from support.runs import MIXED

from seriatim import tasks
from seriatim.files import storage
from seriatim.files.results import load_results


@pytest.mark.cluster
def test_the_entry_point_gives_the_numbers_of_a_local_run(s3, no_cluster, tmp_path):
    entrypoint = built("job")["RayJob"]["spec"]["entrypoint"]
    run_file, out = re.findall(r"s3://\S+", entrypoint)
    boto3.client("s3").create_bucket(Bucket=run_file.split("/")[2])
    for path in MIXED.iterdir():
        storage.write_bytes(storage.join(storage.parent(run_file), path.name), path.read_bytes())
    local = tasks.run(MIXED, tmp_path / "results")

    with RayCluster(dashboard=True, PATH=f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}") as cluster:
        cluster.add_node()
        cluster.add_node()
        # As KubeRay's submitter does, a shell reads the entry point after the two dashes.
        submit = [
            "sh",
            "-c",
            f'exec "$@" -- {entrypoint}',
            "sh",
            *RAY,
            "job",
            "submit",
            "--address",
            cluster.dashboard_url,
        ]
        done = subprocess.run(submit, env=cluster.environment, capture_output=True, text=True, timeout=900)

    assert done.returncode == 0, done.stdout + done.stderr
    assert s3.settings["AWS_SECRET_ACCESS_KEY"] not in done.stdout + done.stderr
    remote = load_results(out)
    assert remote.summary == json.loads((tmp_path / "results/summary.json").read_text())
    assert remote.summary["ag43"]["cte_amount"] > remote.summary["cash_surrender_value"] > 0
    for table in ("scenarios", "contracts"):
        assert remote.tables[table].equals(local.tables[table])
