import re

import numpy as np
import pytest
from cases import INFEASIBLE, changed, random_general_scenario, reference
from scipy.optimize import linprog

import cvxjstrc as cj

PAPER = cj.load("paper")


def lp_is_feasible(scenario):
    """Decide with a linear program on cumulative curves, on a grid of its own."""
    tasks, sensor, channel = scenario.tasks, scenario.sensor, scenario.channel
    steps = channel.gain if isinstance(channel.gain, cj.Steps) else cj.Steps([0], [channel.gain])
    time = np.unique(
        np.r_[tasks.deadline, sensor.busy.ravel(), channel.outages.ravel(), steps.time]
    )
    time = time[time <= tasks.deadline.max()]
    middle, unit = (time[1:] + time[:-1]) / 2, tasks.data.max()

    def limit(value):
        return 1e9 * unit if value is None else value

    def outside(windows):
        return np.array([not any(a < t < b for a, b in windows) for t in middle])

    send = np.full(len(middle), limit(channel.max_rate))
    if channel.max_power is not None:
        snr = channel.max_power * steps.value[steps.time.searchsorted(middle) - 1] / channel.noise
        nats = 1 if channel.rate_law == "ln" else np.log(2)
        send = np.minimum(send, channel.bandwidth * np.log1p(snr) / nats)
    caps = np.r_[limit(sensor.max_rate) * outside(sensor.busy), send * outside(channel.outages)]
    due = np.array([tasks.data[tasks.deadline <= t].sum() for t in time])
    sums = np.tri(len(middle))
    held, sent = np.hstack([sums, -sums]), np.hstack([0 * sums, sums])
    room = np.r_[0 * middle, 0 * middle + limit(sensor.buffer)]
    most = np.r_[room, -due[1:], due[:-1] + limit(scenario.server.buffer)]
    result = linprog(
        0 * caps,
        np.vstack([-held, held, -sent, sent]),
        most / unit,
        bounds=np.c_[0 * caps, caps * np.tile(np.diff(time), 2) / unit],
    )
    assert result.status in (0, 2)
    return result.status == 0


def mended(scenario, error):
    """Return the scenario with the first change that the message asks for, if it raises a limit."""
    found = re.search(r"Raise (\w+)\.(\w+) to at least ([^ ]+ [^ ,.:]+)", str(error))
    return found and changed(scenario, found[1], **{found[2]: found[3]})


def test_verdict_matches_a_linear_programs():
    verdicts = []
    for seed in range(400):
        scenario = random_general_scenario(seed)
        try:
            verdicts.append(bool(cj.solve(scenario)))
        except cj.InfeasibleError:
            verdicts.append(False)
        assert verdicts[-1] == lp_is_feasible(scenario), seed
    assert 50 < sum(verdicts) < 350


@pytest.mark.parametrize(
    ("part", "field", "exact"),
    [("sensor", "max_rate", 50), ("channel", "max_rate", 50), ("server", "buffer", 700)],
)
def test_limit_that_is_met_exactly_is_feasible_and_a_hair_less_is_not(part, field, exact):
    assert cj.check(changed(PAPER, part, **{field: exact})).ok
    with pytest.raises(cj.InfeasibleError) as caught:
        cj.solve(changed(PAPER, part, **{field: exact * (1 - 1e-10)}))
    assert caught.value.limits == (f"{part}.{field}",)


def test_zero_sensor_buffer_makes_the_rates_equal():
    report = cj.check(changed(PAPER, "sensor", buffer=0))
    assert report.ok
    np.testing.assert_allclose(report.solutions[0].sensed, report.solutions[0].sent, rtol=1e-10)


def test_cap_that_only_rounding_misses_is_feasible():
    tasks = cj.Tasks(np.arange(1, 31) / 10, [0.3] * 30)
    assert cj.check(cj.Scenario(tasks, channel=cj.Channel(max_rate=3))).ok


@pytest.mark.parametrize("engine", ["height", "ladder", "conic"])
def test_task_larger_than_the_buffer_is_explained(engine):
    with pytest.raises(cj.InfeasibleError, match=r"task 4 \(700 bit, due at 90 s\)") as caught:
        cj.solve(changed(PAPER, "server", buffer=600), engine)
    error = caught.value
    assert (error.deadline, error.shortfall, error.limits) == (90, 100, ("server.buffer",))
    assert "server.buffer to at least 700 bit" in str(error)


@pytest.mark.parametrize("engine", ["height", "ladder", "conic"])
def test_deadline_in_a_window_that_starts_at_zero_is_explained(engine):
    with pytest.raises(cj.InfeasibleError) as caught:
        cj.solve(changed(PAPER, "sensor", busy=[(0, 10)]), engine)
    error = caught.value
    assert (error.deadline, error.shortfall, error.limits) == (10, 500, ("sensor.busy",))


def test_task_above_the_buffer_is_named_even_if_an_outage_stops_it_first():
    scenario = changed(changed(PAPER, "server", buffer=300), "channel", outages=[(0, 10)])
    with pytest.raises(cj.InfeasibleError, match=r"outages and raise server\.buffer") as caught:
        cj.solve(scenario)
    assert caught.value.limits == ("channel.outages", "server.buffer")


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible_reference_is_explained(name):
    scenario = reference(name)
    with pytest.raises(cj.InfeasibleError) as caught:
        cj.solve(scenario)
    error, tasks = caught.value, scenario.tasks
    assert error.limits
    assert all(limit in str(error) for limit in error.limits)
    # Up to that deadline, exactly the shortfall is too much.
    for share, expected in (1.0001, True), (0.999, False):
        data = tasks.data - share * error.shortfall * (tasks.deadline == error.deadline)
        data = np.where(tasks.deadline > error.deadline, 0, np.maximum(data, 0))
        assert not data.any() or lp_is_feasible(changed(scenario, "tasks", data=data)) == expected


def test_raising_the_limit_as_told_mends_that_deadline():
    tried = 0
    for seed in range(400):
        scenario = random_general_scenario(seed)
        try:
            cj.solve(scenario)
        except cj.InfeasibleError as error:
            if better := mended(scenario, error):
                tried += 1
                tasks = scenario.tasks
                data = tasks.data * (tasks.deadline <= error.deadline)
                assert lp_is_feasible(changed(better, "tasks", data=data)), seed
    assert tried > 20
