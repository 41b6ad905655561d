"""The same numbers, to the bit, whatever happens to the cluster. Every run is the `seriatim` command on S3."""

import json
import os
import signal
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
import tomli_w
from support.cluster import SERIATIM, RayCluster, environment, is_alive, kill_tree, wait_until

from seriatim.files import storage
from seriatim.tasks.examples import init
from seriatim.tasks.status import status

pytestmark = pytest.mark.cluster

# Three groups × eight blocks of scenarios. Three staged chunks are written first, and there are other small steps.
TILES, MID_RUN = 24, 20


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The inputs, and their results from one worker on a local disk."""
    folder = tmp_path_factory.mktemp("example")
    run_file = Path(init(folder / "in", contracts=90, scenarios=512))
    settings = tomllib.loads(run_file.read_text())
    tables = ("format", "valuation_date", "inforce", "scenarios", "funds", "products", "assumptions", "assets")
    one_basis = {**{name: settings[name] for name in tables}, "projection": {"years": 10}, "ag43": {}}
    run_file.write_text(tomli_w.dumps(one_basis))
    finish(start("run", run_file, "--out", folder / "out", "--workers", 1))
    execution = execution_of(folder / "out")
    assert (execution["peak_workers"], execution["steps"]["tile"]["computed"]) == (1, TILES)
    return folder


@pytest.fixture
def job(example, s3):
    """The inputs on S3, and a function that runs them there."""
    bucket = s3.new_bucket()
    for path in (example / "in").iterdir():
        storage.write_bytes(f"{bucket}/in/{path.name}", path.read_bytes())
    drivers = []

    def run(cluster=None):
        flags = ["--address", cluster.address, "--workers", 2] if cluster else []
        variables = cluster.environment if cluster else environment()
        drivers.append(start("run", f"{bucket}/in/run.toml", "--out", run.out, "--json", *flags, variables=variables))
        return drivers[-1]

    run.out = f"{bucket}/out"
    yield run
    for driver in drivers:
        kill_tree(driver)


@pytest.fixture(scope="module")
def two_nodes(_s3_server):
    with RayCluster(**_s3_server.settings) as cluster:
        cluster.add_node()
        cluster.add_node()
        yield cluster


def start(*arguments, variables=None):
    command, pipe = [*SERIATIM, *map(str, arguments)], subprocess.PIPE
    # A shell's background job ignores Ctrl-C, and the driver would inherit that from a test run started as one.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, env=variables, stdout=pipe, stderr=pipe, text=True, start_new_session=True)
    finally:
        signal.signal(signal.SIGINT, before)


def finish(driver, exit_status=0):
    printed, errors = driver.communicate(timeout=400)
    assert driver.returncode == exit_status, errors
    assert "Traceback" not in errors
    return printed, errors


@contextmanager
def standing_still(s3, start_driver, held=1):
    """A driver in mid-run, with at least `held` steps that cannot end until the block does."""
    with s3.holding_writes(after=MID_RUN):
        driver = start_driver()
        wait_until(lambda: s3.held >= held or driver.poll() is not None, "the run to reach its middle")
        assert driver.poll() is None, driver.communicate()
        yield driver


def execution_of(out):
    return json.loads(storage.read_bytes(f"{out}/manifest.json"))["execution"]


def numbers_in(out):
    names = [name for name in storage.names_in(str(out)) if name.endswith(".parquet") or name == "summary.json"]
    assert {"summary.json", "scenarios.parquet", "contracts.parquet"} <= set(names)
    return {name: storage.read_bytes(f"{out}/{name}") for name in names}


def test_several_workers_and_a_failing_s3_give_the_numbers_of_one_worker(example, job, s3, two_nodes):
    s3.fail_every = 7
    # A worker takes two steps at most, so three that wait show that both workers are at work.
    with standing_still(s3, lambda: job(two_nodes), held=3) as driver:
        pass
    printed, errors = finish(driver)
    s3.fail_every = 0
    assert s3.failures >= 20
    assert numbers_in(job.out) == numbers_in(example / "out")
    assert json.loads(printed) == json.loads((example / "out" / "summary.json").read_text())
    assert execution_of(job.out)["peak_workers"] == 2

    kept = [f"{job.out}/manifest.json", f"{job.out}/work/attempt-1.json"]
    shown = errors + "".join(storage.read_bytes(location).decode() for location in kept)
    secrets = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "RAY_AUTH_TOKEN")
    assert not [name for name in secrets if two_nodes.environment[name] in shown]


def test_after_the_driver_is_killed_the_same_command_does_only_what_is_left(example, job, s3, two_nodes):
    s3.writes.clear()
    with standing_still(s3, lambda: job(two_nodes)) as driver:
        assert status(job.out)["state"] == "running"
        assert "another run" in finish(job(two_nodes), exit_status=2)[1]
        driver.kill()
        driver.wait()
        stored = set(s3.writes)
    assert (status(job.out)["state"], storage.names_in(job.out), len(stored)) == ("lost", ["work"], MID_RUN)

    finish(job(two_nodes))
    assert numbers_in(job.out) == numbers_in(example / "out")
    assert {s3.writes[piece] for piece in stored} == {1}
    tiles = execution_of(job.out)["steps"]["tile"]
    assert 0 < tiles["reused"] == TILES - tiles["computed"] < TILES


def test_a_cluster_that_cannot_see_the_folder_says_so(example, s3, two_nodes):
    # /proc/self/cwd is another folder in each process, as a local path is another disk on each machine.
    if not os.path.exists("/proc/self/cwd"):
        pytest.skip("needs /proc")
    out = "/proc/self/cwd/unshared"
    command = [*SERIATIM, "run", "in/run.toml", "--out", out, "--address", "auto"]
    variables = {**two_nodes.environment, "RAY_ADDRESS": two_nodes.address}
    done = subprocess.run(command, cwd=example, env=variables, capture_output=True, text=True, timeout=400)
    assert (done.returncode, "cannot see this folder" in done.stderr) == (2, True), done.stderr


def test_a_killed_node_costs_only_its_unfinished_steps_and_a_new_node_takes_over(example, job, s3):
    s3.writes.clear()
    with RayCluster(**s3.settings) as cluster:
        doomed = cluster.add_node()
        with standing_still(s3, lambda: job(cluster)) as driver:
            kill_tree(doomed)
            cluster.add_node()
        finish(driver)
    execution = execution_of(job.out)
    assert numbers_in(job.out) == numbers_in(example / "out")
    assert execution["workers_lost"] == 1
    assert 1 <= execution["retries"] <= 2
    assert execution["steps"]["tile"]["computed"] == TILES


def test_the_autoscaler_grows_from_zero_and_shrinks_again(example, job, s3, tmp_path):
    with RayCluster(most_nodes=2, **s3.settings) as cluster:
        assert cluster.worker_nodes() == 0
        with standing_still(s3, lambda: job(cluster), held=3) as driver:
            assert cluster.worker_nodes() == 2
        finish(driver)

        # In mid-run too: of two steps one ends, and its node goes while the other still runs.
        script = "import sys; from support.toy_work import wait_on_cluster; wait_on_cluster(*sys.argv[1:])"
        files = [tmp_path / "first", tmp_path / "second"]
        command = [sys.executable, "-P", "-c", script, tmp_path / "out", cluster.address, *files]
        driver = subprocess.Popen(command, env=cluster.environment)
        try:
            wait_until(
                lambda: any(tmp_path.glob("out/work/*.json")) and status(tmp_path / "out")["workers"] == 2, "both"
            )
            files[0].touch()
            wait_until(lambda: cluster.worker_nodes() == 1, "the idle node to be removed")
            files[1].touch()
            assert driver.wait(120) == 0
        finally:
            kill_tree(driver)
        wait_until(lambda: cluster.worker_nodes() == 0, "the idle nodes to be removed")
    assert numbers_in(job.out) == numbers_in(example / "out")


@pytest.mark.parametrize(
    ("ending", "exit_status", "state"),
    [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 143, "interrupted"), (signal.SIGKILL, -9, "lost")],
    ids=["Ctrl-C", "SIGTERM", "SIGKILL"],
)
def test_a_local_run_stays_on_loopback_and_leaves_nothing_behind(job, s3, ending, exit_status, state):
    with standing_still(s3, job) as driver:
        processes = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
        assert {"gcs_server", "raylet"} <= {process.name() for process in processes}
        ends = [end for process in processes for link in process.net_connections() for end in (link.laddr, link.raddr)]
        assert {end.ip.removeprefix("::ffff:") for end in ends if end} == {"127.0.0.1"}
        ray_folder = processes[1].cmdline()[-2]
        assert os.path.isdir(ray_folder)

        os.killpg(driver.pid, ending)  # to its whole group, as a terminal does
        assert finish(driver, exit_status)[0] == ""
        if ending == signal.SIGKILL:
            wait_until(lambda: not any(map(is_alive, processes)), "Ray to notice that the driver is gone")
        assert not any(map(is_alive, processes))
    assert not os.path.exists(ray_folder)
    assert (status(job.out)["state"], storage.names_in(job.out)) == (state, ["work"])
