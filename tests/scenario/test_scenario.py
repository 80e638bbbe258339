from decimal import Decimal

import mpmath
import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.network.costs import exp_remainders
from cvxjstrc.network.epochs import Epochs


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cj.Tasks([1, 2], [5]), "tasks.deadline has 2 entries but tasks.data has 1"),
        (lambda: cj.Tasks([], []), "tasks.deadline is empty"),
        (lambda: cj.Tasks([1, 2], [5, -1]), "tasks.data, entry 2 is -1 bit"),
        (lambda: cj.Tasks([1, np.nan], [5, 1]), "tasks.deadline, entry 2 is nan"),
        (lambda: cj.Tasks([0], [5]), "tasks.deadline, entry 1 is 0 s"),
        (lambda: cj.Tasks([1], [True]), "tasks.data, entry 1 must be a number"),
        (lambda: cj.Tasks(10, 500), "tasks.deadline must be a list"),
        (lambda: cj.Tasks(np.ones((2, 2)), [1, 1]), "tasks.deadline, entry 1 must be a number"),
        (lambda: cj.Sensor(busy=[(85, 55)]), "sensor.busy, entry 1 ends at 55 s"),
        (lambda: cj.Sensor(busy=[55, 85]), r"sensor.busy must be a list of \[start, end\]"),
        (lambda: cj.Sensor(cycles_per_bit=0), "set sensor.capacitance to 0"),
        (lambda: cj.Channel(bandwidth="10 s"), "channel.bandwidth"),
        (lambda: cj.Channel(gain=-30), 'write "-30 dB"'),
        (lambda: cj.Channel(rate_law="log"), "Did you mean 'log2'"),
        (lambda: cj.Channel(gain=np.ones(3)), "Steps"),
        (lambda: cj.Steps([1, 2], [1, 1]), "Start it at 0"),
        (lambda: cj.Steps([0, 0], [1, 1]), "channel.gain.time, entry 2"),
        (lambda: cj.Server(buffer=-1), "server.buffer is -1 bit"),
        (lambda: cj.Scenario({"deadline": [1]}), r"cvxjstrc\.Tasks"),
        (lambda: cj.Schedule([0, 1], [1, 1], [1, 1]), "one more than the rates"),
    ],
)
def test_bad_input_names_its_field(build, message):
    with pytest.raises(cj.ScenarioError, match=message):
        build()


def test_scenario_keeps_its_own_read_only_copy():
    data = np.array([1.0, 2.0])
    tasks = cj.Tasks([1, 2], data)
    data[0] = 9
    assert tasks == cj.Tasks(["1000 ms", 2], [Decimal(1), np.array(2.0)])
    assert hash(tasks) == hash(cj.Tasks([1, 2], [1, 2]))
    with pytest.raises(ValueError, match="read-only"):
        tasks.data[0] = 9


def test_grid_sorts_deadlines_merges_windows_and_stops_at_the_horizon():
    scenario = cj.Scenario(
        cj.Tasks([20, 10, 20], [1, 2, 4]),
        cj.Sensor(busy=[(4, 6), (2, 5), (18, 99)]),
        cj.Channel(gain=cj.Steps([-5, 10, 12, 50], [1, 2, 3, 4]), outages=[(-1, 1)]),
    )
    epochs = Epochs(scenario)
    assert epochs.time.tolist() == [0, 1, 2, 6, 10, 12, 18, 20]
    assert epochs.due.tolist() == [0, 0, 0, 2, 0, 0, 5]
    assert epochs.busy.tolist() == [0, 0, 1, 0, 0, 0, 1]
    assert epochs.outage.tolist() == [1, 0, 0, 0, 0, 0, 0]
    assert epochs.gain.tolist() == [1, 1, 1, 1, 2, 3, 3]


def test_excess_of_the_exponential_keeps_its_digits():
    exponents = np.r_[np.logspace(-12, 2, 57), -np.logspace(-12, 1, 27), 0.1, 0.1001]
    with mpmath.workdps(60):
        expected = [float(mpmath.expm1(x) - x) for x in map(mpmath.mpf, exponents)]
    np.testing.assert_allclose(exp_remainders(exponents), expected, rtol=1e-14)


def test_rate_law_log2_takes_the_power_that_shannon_says():
    channel = cj.Channel(bandwidth=1e6, noise=1e-9, gain=1e-6, rate_law="log2")
    solution = cj.solve(cj.Scenario(cj.Tasks([2], [6e6]), channel=channel))
    assert solution.energy.transmit == pytest.approx(2 * 1e-3 * (2**3 - 1), rel=1e-14)
