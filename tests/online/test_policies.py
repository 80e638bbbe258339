"""The built-in policies, against cases worked by hand and against second implementations."""

import itertools
import math

import numpy as np
import pytest
from cases import GENERAL_MODEL, RELEASE, rate_error, reference
from mixed import random_mixed_scenario
from scipy.optimize import linprog

import cvxjstrc as cj
from cvxjstrc.judge.assessment import find_violations
from cvxjstrc.network.epochs import Epochs


def packets(release, deadline, data):
    """Return a transmit-only scenario whose r/B is so small that the excess is quadratic."""
    return cj.Scenario(
        cj.Tasks(deadline, data, release), cj.Sensor(capacitance=0), cj.Channel(bandwidth=1e12)
    )


# The optimum sends at 15, 40 and 15 bit/s on [0, 4], [4, 6] and [6, 10]: 5000 in squares.
NESTED = packets(release=[0, 4], deadline=[10, 6], data=[120, 80])


def test_optimal_available_matches_a_case_worked_by_hand():
    run = cj.simulate(NESTED, "replan")
    assert run.time.tolist() == [0, 4, 6, 10]
    assert run.transmit_rate == pytest.approx([12, 40, 18])
    assert run.excess_ratio == pytest.approx((4 * 12**2 + 2 * 40**2 + 4 * 18**2) / 5000)


def test_average_rate_matches_a_case_worked_by_hand():
    run = cj.simulate(NESTED, "average-rate")
    assert run.transmit_rate == pytest.approx([12, 52, 12])
    assert run.excess_ratio == pytest.approx((8 * 12**2 + 2 * 52**2) / 5000)
    assert (run.missed, run.cuts) == (0, 0)


def optimal_available(release, deadline, data):
    """Return the rate on each epoch, by the textbook rule: the densest prefix of what is left."""
    left, rates = data.copy(), []
    for start, end in itertools.pairwise(np.unique([0, *release, *deadline])):
        known = [k for k in np.argsort(deadline) if release[k] <= start < deadline[k]]
        rates.append(max(np.cumsum(left[known]) / (deadline[known] - start), default=0))
        bits = rates[-1] * (end - start)
        for task in known:
            left[task], bits = max(left[task] - bits, 0), max(bits - left[task], 0)
    return rates


@pytest.mark.parametrize("seed", range(15))
def test_the_classic_policies_follow_their_rules_and_keep_their_published_ratios(seed):
    rng = np.random.default_rng(seed)
    release, data = rng.integers(0, 30, 8) * 1.0, 10 ** rng.uniform(0, 3, 8)
    deadline = release + rng.integers(1, 25, 8)
    replan, average = (
        cj.simulate(packets(release, deadline, data), name) for name in ("replan", "average-rate")
    )
    assert replan.transmit_rate == pytest.approx(optimal_available(release, deadline, data))
    is_open = (release <= average.time[:-1, None]) & (average.time[:-1, None] < deadline)
    assert average.transmit_rate == pytest.approx(is_open @ (data / (deadline - release)))
    assert 1 - 1e-9 <= replan.excess_ratio <= 4
    assert 1 - 1e-9 <= average.excess_ratio <= 8


def test_a_hard_sequence_drives_the_classic_policies_towards_their_bounds():
    # Task k of n comes at time k, is due at n, and has (n - k)**-0.5 bit. The optimum sends each
    # in the second after its release, and both policies add its size over n - k to their rate.
    left = np.arange(300.0, 0, -1)
    expected = np.sum(np.cumsum(left**-1.5) ** 2) / np.sum(1 / left)
    for name in "replan", "average-rate":
        run = cj.simulate(packets(300 - left, np.full(300, 300), left**-0.5), name)
        assert 2 < run.excess_ratio == pytest.approx(expected)


WITH_OPTIMUM = {name: line for name, line in RELEASE.items() if line["optimum"]}


@pytest.mark.parametrize("name", [*list(GENERAL_MODEL)[::4], *list(WITH_OPTIMUM)[::4]])
def test_replan_with_full_lookahead_is_the_optimum(name):
    expected = (GENERAL_MODEL | WITH_OPTIMUM)[name]["optimum"]
    run = cj.simulate(reference(name), "replan", math.inf)
    assert (run.missed, run.cuts) == (0, 0)
    assert rate_error(run, {"sensing_rate": run.sensing_rate} | expected) < 1e-8
    assert run.excess_ratio == pytest.approx(1, abs=1e-8)


def test_replan_takes_the_gain_to_stay_as_last_seen():
    gain = cj.Steps([0, 5], [1e-3, 1e-6])
    scenario = cj.Scenario(cj.Tasks([10], [100]), cj.Sensor(capacitance=0), cj.Channel(gain=gain))
    assert cj.simulate(scenario).transmit_rate == pytest.approx([10, 10])
    # At 3 s it sees the fade, and sends the other 70 bit before it.
    assert cj.simulate(scenario, lookahead=2).transmit_rate == pytest.approx([10, 35, 0])


def test_replan_solves_only_when_it_learns_something(monkeypatch):
    from cvxjstrc.online import replan

    solved = []
    monkeypatch.setattr(replan, "solve", lambda rest: solved.append(rest) or cj.solve(rest))
    gain = cj.Steps([0, 2, 4, 6], [1e-3, 1e-3, 1e-4, 1e-4])
    scenario = cj.Scenario(cj.Tasks([5, 10], [50, 50], [0, 3]), channel=cj.Channel(gain=gain))
    assert cj.simulate(scenario, step=0.5).requests == 20
    assert [10 - rest.tasks.deadline[-1] for rest in solved[1:]] == [3, 4]
    assert len(solved) == 3


def test_replan_does_not_sense_data_that_it_cannot_send():
    # Half of the first task is lost in the outage, which leaves the sensor 7 s for the second.
    parts = cj.Sensor(max_rate=10), cj.Channel(outages=[(5, 10)])
    run = cj.simulate(cj.Scenario(cj.Tasks([10, 12], [100, 70]), *parts), "replan", math.inf)
    assert run.missed_by_task == pytest.approx([50, 0])


def test_replan_takes_up_data_again_when_the_channel_returns():
    scenario = cj.Scenario(cj.Tasks([10], [100]), channel=cj.Channel(outages=[(2, 6)]))
    run = cj.simulate(scenario)
    assert (run.missed, run.transmit_rate.tolist()) == (0, pytest.approx([10, 0, 20]))


def most_data(scenario):
    """Return the most bits that can be delivered, by a linear program with flows for each task."""
    epochs, tasks = Epochs(scenario), scenario.tasks
    count, total = epochs.count, tasks.data.sum()
    release = np.zeros(len(tasks.data)) if tasks.release is None else tasks.release
    is_open = (release[:, None] <= epochs.time[:-1]) & (epochs.time[1:] <= tasks.deadline[:, None])
    sense, send = np.eye(2 * is_open.size).reshape(2, *is_open.shape, -1)
    held, stocked = np.cumsum(sense - send, axis=1), np.cumsum(send, axis=1) * is_open[..., None]
    limits = [
        (sense.sum(0), epochs.sensing_cap * epochs.length),
        (send.sum(0), epochs.transmit_cap * epochs.length),
        (held.sum(0), np.full(count, epochs.sensor_buffer)),
        (stocked.sum(0), np.full(count, epochs.server_buffer)),
        (-held.reshape(is_open.size, -1), np.zeros(is_open.size)),
        (sense.sum(1), tasks.data),
    ]
    rows, most = (np.concatenate(part) for part in zip(*limits, strict=True))
    bounds = [(0, 1.0 * flag) for flag in np.tile(is_open.ravel(), 2)]
    return -linprog(-send.sum((0, 1)), rows, (most / total).clip(max=2), bounds=bounds).fun * total


def overloaded(seed, windows):
    scenario = random_mixed_scenario(seed, devices=0, limits=True, circuit=False, windows=windows)
    tasks = scenario.tasks
    more = cj.Tasks(tasks.deadline, 2.2 * tasks.data, tasks.release)
    return cj.Scenario(more, scenario.sensor, scenario.channel, scenario.server)


@pytest.mark.parametrize("seed", range(30))
def test_replan_delivers_the_most_data_where_not_all_can_be(seed):
    scenario = overloaded(seed, ["none", "ordered", "nested"][seed % 3])
    run = cj.simulate(scenario, "replan", math.inf)
    assert run.sent[-1] == pytest.approx(most_data(scenario), rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_replan_asks_only_for_what_is_possible(seed):
    scenario = random_mixed_scenario(seed, devices=0, windows="nested" if seed < 4 else "ordered")
    run = cj.simulate(scenario, "replan", [0, 7.3][seed % 2])
    assert run.cuts == 0
    assert bool(find_violations(scenario, run)) == bool(run.missed)
    assert run.excess_ratio > 1 - 1e-8


def test_eager_works_at_the_caps_until_it_is_done():
    parts = cj.Sensor(max_rate=50, busy=[(1, 2)]), cj.Channel(max_rate=20)
    run = cj.simulate(cj.Scenario(cj.Tasks([10], [100]), *parts), "eager")
    assert run.time.tolist() == [0, 1, 2, 3, 5, 10]
    assert run.sensing_rate.tolist() == [50, 0, 50, 0, 0]
    assert run.transmit_rate.tolist() == [20, 20, 20, 20, 0]


def test_eager_senses_at_the_rate_of_the_power_cap_if_sensing_has_no_cap():
    link = cj.Channel(
        bandwidth=5, noise=1, gain=cj.Steps([0, 2], [1, 5]), max_power=3, rate_law="log2"
    )
    run = cj.simulate(cj.Scenario(cj.Tasks([10], [100]), channel=link), "eager")
    assert run.time == pytest.approx([0, 2, 6, 10])
    assert run.sensing_rate == pytest.approx([10, 20, 0])
