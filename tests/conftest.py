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
