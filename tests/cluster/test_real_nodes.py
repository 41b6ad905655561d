"""Faults of whole nodes on real Ray. Each node declares several cores, and the steps only sleep."""

import json
import subprocess
import sys
import urllib.request

import pytest
from support import toy_work as toy
from support.cluster import RayCluster, kill_tree, wait_until

from seriatim.files.stored.event_log import latest_events
from seriatim.tasks.status import status

pytestmark = pytest.mark.cluster

_DRIVER = "import sys; from support.node_faults import drive; drive(*sys.argv[1:])"


@pytest.fixture(scope="module")
def cluster():
    metrics = {"RAY_enable_metrics_collection": "1", "RAY_metrics_report_interval_ms": "1000"}
    with RayCluster(**metrics, RAY_health_check_period_ms="1000") as cluster:
        yield cluster


@pytest.fixture
def job(cluster, tmp_path):
    """Starts the driver of a toy job, and nodes, which all end with the test."""
    processes = []

    class Job:
        out = str(tmp_path / "out")

        def add_node(self, cores, fault=""):
            processes.append(cluster.add_node(cores, NODE_FAULT=fault, NODE_SIGNS=str(tmp_path)))
            return processes[-1]

        def start(self, workers):
            command = [sys.executable, "-P", "-c", _DRIVER, self.out, cluster.address, str(workers), tmp_path]
            self.driver = subprocess.Popen(command, env=cluster.environment, stdout=subprocess.PIPE, text=True)
            processes.append(self.driver)

        def events(self, kind):
            return [event for event in latest_events(self.out, 10_000) if event["kind"] == kind]

        def finish(self):
            (tmp_path / "go").touch()
            values, statistics = json.loads(self.driver.communicate(timeout=300)[0])
            assert values == toy.answer(blocks=8)
            return statistics

    yield Job()
    for process in processes:
        kill_tree(process)


def test_a_node_lost_while_all_its_workers_start_is_replaced(job, tmp_path):
    doomed = job.add_node(5, "slow start")
    job.start(workers=5)
    wait_until(lambda: len(list(tmp_path.glob("starting-*"))) == 5, "all five workers to be starting")
    kill_tree(doomed)
    wait_until(lambda: len(job.events("start_failed")) >= 5, "the loss to be noticed")
    job.add_node(2)
    assert job.finish()["peak_workers"] <= 2


def test_a_sick_node_is_avoided_a_stuck_step_is_tried_elsewhere_and_prometheus_can_see(cluster, job, tmp_path):
    job.add_node(2, "full disk")
    job.add_node(2, "one step hangs")
    job.start(workers=4)
    (avoided,) = wait_until(lambda: job.events("node_avoided"), "the sick node to be avoided")
    assert avoided["node"] in {event["node"] for event in job.events("retry") if "No space left" in event["cause"]}
    wait_until(lambda: job.events("second_copy"), "the stuck step to be reported")
    wait_until((tmp_path / "metrics-port").exists, "the steps to finish")

    def scraped():
        url = f"http://127.0.0.1:{(tmp_path / 'metrics-port').read_text()}/metrics"
        headers = {"Authorization": f"Bearer {cluster.environment['RAY_AUTH_TOKEN']}"}
        with urllib.request.urlopen(urllib.request.Request(url, headers=headers)) as page:
            lines = page.read().decode().splitlines()
        return {line.partition("{")[0]: float(line.split()[-1]) for line in lines if job.out in line}

    wait_until(lambda: scraped().get("ray_seriatim_nodes_avoided") == 1, "the metrics to be exported", 60)
    assert scraped()["ray_seriatim_workers_lost"] >= 1
    statistics = job.finish()
    assert (statistics["nodes_avoided"], statistics["steps"]["tile"]["computed"]) == (1, 32)
    assert statistics["second_copies"] >= 1
    assert len(job.events("worker_lost")) == statistics["workers_lost"]
    assert status(job.out)["state"] == "finished"
