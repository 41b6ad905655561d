import os

import pytest

# Set before boto or Numba is imported: no test asks a metadata service for credentials or takes every core.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    NUMBA_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
)


@pytest.fixture
def no_cluster(monkeypatch):
    """Sessions run their steps in this process, through the same store, scheduler and worker code."""
    from support.in_process import InProcessActors, use_actors

    use_actors(monkeypatch, InProcessActors())


@pytest.fixture(scope="session")
def _s3_server():
    from support.s3_server import S3Server

    with S3Server() as server:
        yield server


@pytest.fixture
def s3(_s3_server, monkeypatch):
    """A sound S3 server on loopback, which this process's AWS settings name. `s3.new_bucket()` gives a URL."""
    from support.s3_server import FAULTS

    _s3_server.fail_every, _s3_server.faults, _s3_server.failures = 0, FAULTS, 0
    for name, value in _s3_server.settings.items():
        monkeypatch.setenv(name, value)
    return _s3_server


@pytest.fixture(params=["disk", "s3"])
def anywhere(request, tmp_path):
    """A folder that does not yet exist, on disk and then on S3."""
    return f"{tmp_path if request.param == 'disk' else request.getfixturevalue('s3').new_bucket()}/folder"
