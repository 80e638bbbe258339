"""Every executor gives the same table, for a sweep and for a study."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import cvxjstrc as cj
from cvxjstrc.support.executors import executor_for

PAPER = cj.load("paper")


def mixed_sweep(executor):
    """Invalid, infeasible and solved rows, from both engines, in several pieces a point."""
    values = [-1, 2e-13, None]
    arguments = {"draws": 20, "seed": 3, "baselines": True, "executor": executor}
    return list(cj.sweep(PAPER, "channel.max_power", values, **arguments))


def mixed_study(executor):
    """Every status, from functions that plain pickling cannot send."""
    schemes = {"late": lambda s: cj.Schedule([0, 3], transmit_rate=[1]), "bad": lambda s: 1 / 0}

    def make(rng, cap):
        channel = cj.Channel(bandwidth=1, noise=1, gain=rng.uniform(1, 2), max_power=cap)
        return cj.Scenario(cj.Tasks([2], [2.5]), cj.Sensor(capacitance=0), channel)

    values = {"cap": [-1, 0.1, None]}
    return list(cj.study(make, values, schemes=schemes, draws=3, executor=executor))


def both(executor):
    return mixed_sweep(executor), mixed_study(executor)


def test_threads_and_processes_give_the_same_tables():
    swept, studied = expected = both(None)
    assert {row["status"] for row in swept} == {"ok", "invalid", "infeasible", "not_applicable"}
    assert {row["status"] for row in studied} == {
        "ok",
        "invalid",
        "infeasible",
        "failed",
        "violates",
    }
    with ThreadPoolExecutor(3) as threads:
        assert both(threads) == expected
    with executor_for(2) as processes:
        assert both(processes) == expected
        lock = threading.Lock()
        with pytest.raises(cj.ScenarioError, match="could not be sent to the workers"):
            cj.study(lambda rng: lock and PAPER, draws=1, executor=processes)


def test_a_dask_cluster_gives_the_same_tables(cluster):
    with executor_for(scheduler=cluster.scheduler_address) as executor:
        assert executor.submit(os.getpid).result() != os.getpid()
        before = cluster.scheduler.n_tasks
        assert both(executor) == both(None)
        assert cluster.scheduler.n_tasks > before
    with cluster.get_client() as client:
        assert mixed_study(client.get_executor()) == mixed_study(None)
