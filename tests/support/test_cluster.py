"""Dask clusters that these tests start on loopback, and what happens when parts of them fail."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from operator import call

import pytest

import cvxjstrc as cj
from cvxjstrc.support import cluster
from cvxjstrc.support.executors import as_they_come, executor_for

distributed = pytest.importorskip("distributed")

WITHOUT_PACKAGE = "sys.modules['cvxjstrc'] = None"
SCHEDULER = """
async def main():
    options = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0")
    async with distributed.Scheduler(**options) as node:
        print(node.address, flush=True)
        await node.finished()
"""
WORKER = """
async def main():
    options = dict(host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0")
    async with distributed.Worker(sys.argv[1], **options) as node:
        print(node.address, flush=True)
        await node.finished()
"""


@contextmanager
def started(script, *arguments, prelude=""):
    """Yield the process of a scheduler or a worker, with its ``address``."""
    code = f"import asyncio, sys, distributed\n{prelude}\n{script}\nasyncio.run(main())"
    command = [sys.executable, "-c", code, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            process.address = process.stdout.readline().decode().strip()
            assert process.address.startswith("tcp://127.0.0.1:")
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def scheduler():
    """The address of a scheduler that cannot import the package."""
    with started(SCHEDULER, prelude=WITHOUT_PACKAGE) as process:
        yield process.address


@pytest.fixture(autouse=True)
def _watch_closely(monkeypatch):
    monkeypatch.setattr(cluster, "WATCH_SECONDS", 0.02)


def results(executor, work, items):
    return [
        future.exception() or future.result() for _, future in as_they_come(executor, work, items)
    ]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_only_the_workers_need_the_package_and_losing_the_last_is_said(
    scheduler, monkeypatch, caplog
):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.5)
    with started(WORKER, scheduler) as worker, executor_for(scheduler=scheduler) as executor:
        assert results(executor, cj.SolverError, ["text"])[0].status == "failed"
        assert isinstance(results(executor, int, ["text"])[0], ValueError)
        worker.kill()
        with pytest.raises(cj.SolverError, match="no workers left"):
            results(executor, abs, [1])
    assert "lost its last worker" in caplog.text


@pytest.mark.parametrize(
    ("prelude", "message"),
    [
        ("import cvxjstrc; cvxjstrc.__version__ = '0.0.1'", "has cvxjstrc 0.0.1"),
        (WITHOUT_PACKAGE, "cannot import cvxjstrc"),
    ],
)
def test_a_worker_that_joins_late_is_checked(prelude, message, scheduler, caplog):
    with executor_for(scheduler=scheduler) as executor:
        wait_for(lambda: "no workers yet" in caplog.text)
        with (
            started(WORKER, scheduler, prelude=prelude) as worker,
            pytest.raises(cj.ScenarioError, match=f"{worker.address} {message}"),
        ):
            results(executor, abs, [1])


def test_losing_the_scheduler_is_one_line_and_no_traceback(monkeypatch, caplog, capfd):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3.0)
    with (
        started(SCHEDULER) as process,
        pytest.raises(cj.SolverError, match="scheduler was lost"),
        executor_for(scheduler=process.address) as executor,
    ):
        threading.Timer(0.2, process.kill).start()
        results(executor, call, [int] * 3)
    assert "Traceback" not in capfd.readouterr().err + caplog.text
