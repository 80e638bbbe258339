import _thread
import os
import signal
import socket
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import active_children, get_context
from operator import call

import pytest

import cvxjstrc as cj
from cvxjstrc.support.executors import as_they_come, executor_for


def outcomes(executor, calls):
    done = dict(as_they_come(executor, call, calls))
    return [done[each].exception() or done[each].result() for each in calls]


def test_one_job_runs_here_and_yields_each_result_before_starting_the_next():
    started = []
    with executor_for() as executor:
        for item, _ in as_they_come(executor, started.append, range(3)):
            assert started[-1] == item
    assert started == [0, 1, 2]


def test_an_error_stays_with_its_item():
    with executor_for() as executor:
        failed, fine = outcomes(executor, [partial(int, "x"), partial(int, "7")])
    assert isinstance(failed, ValueError)
    assert fine == 7


def test_results_come_in_the_order_of_finishing():
    release = threading.Event()
    with ThreadPoolExecutor(2) as executor:
        results = as_they_come(executor, call, [release.wait, int])
        assert next(results)[0] is int
        release.set()
        assert next(results)[1].result() is True


def test_a_dead_process_fails_its_own_item_and_no_other():
    calls = [partial(abs, -1), partial(os._exit, 1), *(partial(abs, -n) for n in range(2, 6))]
    with executor_for(2) as executor:
        first, dead, *rest = outcomes(executor, calls)
    assert dead.status == "crashed"
    assert [first, *rest] == [1, 2, 3, 4, 5]


def test_work_that_outlasts_patience_is_killed_and_the_rest_goes_on():
    with executor_for(1, patience=1.5) as executor:
        stuck, pid = outcomes(executor, [partial(time.sleep, 3600), os.getpid])
    assert stuck.status == "time_limit"
    assert isinstance(pid, int)
    assert pid != os.getpid()


def test_an_interrupt_kills_running_work():
    with pytest.raises(KeyboardInterrupt), executor_for(1, patience=3600) as executor:
        pid = executor.submit(os.getpid).result()
        executor.submit(time.sleep, 3600)
        raise KeyboardInterrupt
    assert pid not in [child.pid for child in active_children()]


def test_an_interrupt_that_wakes_no_lock_ends_the_wait():
    """``interrupt_main`` only marks the signal as pending, which is what Ctrl-C does on Windows."""
    released = threading.Event()

    def work(_):
        time.sleep(0.05)
        _thread.interrupt_main()
        return released.wait(30)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor(1) as threads:
        running, submit = [], threads.submit
        threads.submit = lambda *call: running.append(submit(*call)) or running[0]
        with pytest.raises(KeyboardInterrupt):
            list(as_they_come(threads, work, [0]))
        released.set()
    signal.signal(signal.SIGINT, before)
    assert running[0].result(), "the interrupt was seen only once the work had ended"


def test_a_broken_pool_is_blamed_on_no_item():
    pool = ProcessPoolExecutor(1, get_context("spawn"))
    with pool, pytest.raises(cj.SolverError, match="workers were lost"):
        outcomes(pool, [partial(os._exit, 1), os.getpid])


@pytest.mark.parametrize(
    ("jobs", "scheduler", "message"),
    [(0, None, "1 or more"), (2, "", "only one")],
)
def test_senseless_choices_are_refused(jobs, scheduler, message):
    with pytest.raises(cj.ScenarioError, match=message), executor_for(jobs, scheduler):
        pass


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cj.ScenarioError, match=r"cvxjstrc\[dask\]"), executor_for(1, ""):
        pass


@pytest.mark.parametrize("address", ["", "foo://127.0.0.1:0", "127.0.0.1:port"])
def test_a_malformed_address_gets_an_example(address):
    pytest.importorskip("distributed")
    with pytest.raises(cj.ScenarioError, match="such as tcp://"), executor_for(1, address):
        pass


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("cvxjstrc.support.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(cj.ScenarioError, match=address), executor_for(1, address):
            pass
