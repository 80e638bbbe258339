import gc
import os

import pytest

# The tests run in a process a core, so threads of BLAS would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Spare the garbage collector from scanning the imported packages again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def cluster():
    """A real Dask cluster of one worker process, on loopback."""
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started
