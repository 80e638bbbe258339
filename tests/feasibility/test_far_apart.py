"""A small task beside a huge one is neither falsely infeasible nor dropped."""

import numpy as np
import pytest
from planted import KINDS, far_apart, largest_loss, with_a_task_that_cannot_be_met

import cvxjstrc as cj
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.feasibility.shortfall import tolerance_needed
from cvxjstrc.network.fleet import Fleet

MANY = 300_000


@pytest.mark.parametrize("data", [[9695915460, 21.1, 3.3], [96959154.6, 2184.1, 372.3]])
def test_scenario_without_any_cap_is_feasible(data):
    scenario = cj.Scenario(
        cj.Tasks([15, 25, 35], data, release=[0, 10, 20]),
        cj.Sensor(busy=[(28, 40)]),
        cj.Channel(bandwidth=1e10),
    )
    best = cj.solve(scenario)
    after_its_release = best.time[:-1] >= 20
    assert (best.sensing_rate * np.diff(best.time))[after_its_release].sum() >= 0.999 * data[2]
    assert cj.check(scenario).ok


@pytest.mark.parametrize("spread", [1e9, 1e13])
@pytest.mark.parametrize("kind", KINDS)
def test_verdict_and_shortfall_are_those_that_were_planted(kind, spread):
    scenario = far_apart(0, kind, spread)
    require_feasible(Fleet(scenario))
    overloaded = with_a_task_that_cannot_be_met(scenario)
    with pytest.raises(cj.InfeasibleError) as caught:
        require_feasible(Fleet(overloaded))
    assert caught.value.shortfall == pytest.approx(overloaded.tasks.data[-1], rel=1e-3)


@pytest.mark.parametrize(("seed", "spread"), [(1, 1e9), (1, 1e12), (4, 1e12), (4, 1e15)])
@pytest.mark.parametrize("kind", KINDS)
def test_every_task_is_delivered(kind, seed, spread):
    assert largest_loss(cj.solve(far_apart(seed, kind, spread))) < 1e-4


def test_small_task_of_a_pool_is_delivered():
    tasks, devices = cj.Tasks([1, 1e3], [1e-7, 1e7]), [cj.Device("a"), cj.Device("b")]
    gain = cj.Steps([0, 1], [1e-9, 1e-3])
    best = cj.solve(cj.Scenario(tasks, channel=cj.Channel(gain=gain), devices=devices), "ladder")
    assert best.sent[1] == pytest.approx(1e-7, rel=1e-4)


@pytest.mark.parametrize("seed", [38, 52, 64, 77, 82])
def test_linear_program_is_not_believed_without_a_proof(seed):
    require_feasible(Fleet(far_apart(seed, "shared band", 1e11)))  # HiGHS calls these infeasible


def exactly_met(kind, cap):
    """Return a scenario that needs a rate of 0.1 bit/s throughout, in a great many small sums."""
    steps = cj.Steps(np.arange(MANY), 1.0 + np.arange(MANY) % 2)
    tasks, gain = {
        "epochs": (cj.Tasks([MANY], [0.1 * MANY]), steps),
        "tasks": (cj.Tasks(np.full(MANY, MANY + 1), np.full(MANY, 0.1), np.ones(MANY)), 1.0),
        "nested epochs": (cj.Tasks([MANY, 2], [0.1 * (MANY - 1), 0.1], [0, 1]), steps),
        "nested tasks": (
            cj.Tasks(np.r_[2, np.full(MANY - 1, MANY)], np.full(MANY, 0.1), np.eye(1, MANY)[0]),
            1.0,
        ),
    }[kind]
    return Fleet(cj.Scenario(tasks, cj.Sensor(capacitance=0), cj.Channel(gain=gain, max_rate=cap)))


@pytest.mark.parametrize("kind", ["epochs", "tasks", "nested epochs", "nested tasks"])
def test_rounding_does_not_grow_with_the_number_of_sums(kind):
    assert require_feasible(exactly_met(kind, 0.1)) <= 1e-14
    assert tolerance_needed(exactly_met(kind, 0.1 * (1 - 1e-11))) is None
