import pickle
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from cases import RELEASE, changed, feasible, rate_error, reference
from nested import random_nested_scenario, sensed_ahead

import cvxjstrc as cj
from cvxjstrc.engines.decomposition import engine, levels, splitting
from cvxjstrc.feasibility import shortfall
from cvxjstrc.network.fleet import Fleet

FREE = cj.Sensor(capacitance=0)
URGENT = cj.Tasks(deadline=[10, 6], data=[120, 80], release=[0, 4])


def densest_intervals(time, tasks):
    """Return the rates of Yao, Demers and Shenker, in exact arithmetic."""
    time = [Fraction(edge) for edge in time]
    left = [
        tuple(map(Fraction, t)) for t in zip(tasks.release, tasks.deadline, tasks.data, strict=True)
    ]
    rate, unset = [0.0] * (len(time) - 1), set(range(len(time) - 1))

    def within(start, end):
        return {k for k in unset if start <= time[k] < end}

    while left:
        windows, options = [within(*task[:2]) for task in left], []
        for start, end in combinations(time, 2):
            if epochs := within(start, end):
                inside = [t for t, w in zip(left, windows, strict=True) if w <= epochs]
                seconds = sum(time[k + 1] - time[k] for k in epochs)
                options.append((sum(task[2] for task in inside) / seconds, inside, epochs))
        density, inside, epochs = max(options, key=lambda option: (option[0], len(option[1])))
        for k in epochs:
            rate[k] = float(density)
        left, unset = [task for task in left if task not in inside], unset - epochs
    return np.array(rate)


@pytest.mark.parametrize("name", ["urgent-task-overtakes", "transmit-only"])
def test_reference_rates_are_met_to_the_last_digits(name):
    solution, optimum = cj.solve(reference(name), "decomposition"), RELEASE[name]["optimum"]
    np.testing.assert_allclose(solution.transmit_rate, optimum["transmit_rate"], rtol=1e-14)
    assert solution.energy.total == pytest.approx(optimum["energy"]["total"], rel=1e-13, abs=0)


def test_auto_takes_it_for_nested_windows_and_check_compares_it_with_the_conic_engine():
    assert cj.solve(cj.Scenario(URGENT)).engine == "decomposition"
    report = cj.check(cj.Scenario(URGENT))
    assert (report.ok, report.labels) == (True, ("decomposition", "conic"))


@pytest.mark.parametrize("seed", range(8))
def test_a_constant_gain_gives_the_exact_densest_intervals(seed):
    rng = np.random.default_rng(seed)
    release = rng.uniform(0, 100, 7)
    tasks = cj.Tasks(release + 10 ** rng.uniform(-1, 3, 7), 10 ** rng.uniform(-3, 6, 7), release)
    solution = cj.solve(cj.Scenario(tasks), "decomposition")
    expected = densest_intervals(solution.time, tasks)
    np.testing.assert_allclose(solution.transmit_rate, expected, rtol=1e-13)
    np.testing.assert_array_equal(solution.sensing_rate, solution.transmit_rate)


def test_a_slow_task_in_a_deep_fade_keeps_its_digits():
    # The inner task sends at an r/B of 1e-9 where the gain is 120 dB down, just below its cap.
    gain = cj.Steps([0, 4, 6], [1e-3, 1e-15, 1e-3])
    tasks = cj.Tasks([10, 6], [0.08, 0.02], [0, 4])
    solution = cj.solve(cj.Scenario(tasks, FREE, cj.Channel(gain=gain, max_rate=0.0100001)))
    np.testing.assert_allclose(solution.transmit_rate, [0.01, 0.01, 0.01], rtol=1e-15)


def test_every_feature_is_certified_to_rounding_also_after_a_start():
    for seed, scenario in feasible(random_nested_scenario, range(60)):
        assert cj.solve(scenario, "decomposition").gap < 1e-12, seed
        if not scenario.devices and seed % 2:
            after = sensed_ahead(scenario, seed)
            assert cj.solve(scenario, "decomposition", after=after).gap < 1e-12, seed


def test_the_conic_engine_finds_the_same_rates():
    compared = 0
    for seed, scenario in feasible(random_nested_scenario, range(14)):
        if not Fleet(scenario).uses_airtime:  # with circuit power the rates need not be unique
            ours, theirs = (cj.solve(scenario, name) for name in ("decomposition", "conic"))
            assert rate_error(ours, theirs) < 1e-8, seed
            compared += 1
    assert compared > 4


def test_feasibility_agrees_with_the_linear_program():
    verdicts = []
    for seed in range(40):
        fleet = Fleet(random_nested_scenario(seed))
        verdicts.append(shortfall.least_drop(fleet) is None)
        assert verdicts[-1] == (shortfall._by_linear_program(fleet, False, False) is None), seed
    assert 2 < sum(verdicts) < 38


def test_an_urgent_task_that_does_not_fit_is_explained():
    with pytest.raises(cj.InfeasibleError, match="at least 40 bit/s") as raised:
        cj.solve(cj.Scenario(URGENT, FREE, cj.Channel(max_rate=30)))
    assert (raised.value.shortfall, raised.value.interval) == (20, (4, 6))


def test_task_prices_are_derivatives_for_an_increase():
    infinite = 0
    for seed, scenario in feasible(random_nested_scenario, [*range(14), 43, 74, 82]):
        solution, data = cj.solve(scenario, "decomposition"), scenario.tasks.data
        for task, price in enumerate(solution.prices.task):
            more = 1e-7 * data.max() * (np.arange(len(data)) == task)
            larger = changed(scenario, "tasks", data=data + more)
            if price == np.inf:
                assert shortfall.least_drop(Fleet(larger)) is None, seed
                infinite += 1
                continue
            rise = engine.solve(Fleet(larger)).energy.total - solution.energy.total
            noise = 1e-14 * solution.energy.total
            assert rise == pytest.approx(price * more.sum(), rel=1e-5, abs=noise), seed
    assert infinite


def test_a_task_that_fills_the_good_epoch_exactly_pays_for_the_bad_one():
    channel = cj.Channel(gain=cj.Steps([0, 5], [1e-3, 1e-5]), max_rate=40, noise=1e-10)
    tasks = cj.Tasks([10, 4], [120, 80], [0, 1])
    prices = cj.solve(cj.Scenario(tasks, FREE, channel)).prices
    np.testing.assert_allclose(prices.task, 1e-10 / 1e-5 / channel.bandwidth, rtol=1e-14)


def test_prices_without_releases_are_those_of_the_other_engines():
    scenario = cj.Scenario(cj.Tasks([4, 10], [100, 50]))
    ours = pickle.loads(pickle.dumps(cj.solve(scenario, "decomposition"))).prices
    for name in ("base", "task", "sensor", "server", "sensor_buffer", "server_buffer"):
        expected = getattr(cj.solve(scenario, "height").prices, name)
        np.testing.assert_allclose(getattr(ours, name), expected, rtol=1e-13)
    with pytest.raises(cj.ScenarioError, match="not defined with release times"):
        _ = cj.solve(cj.Scenario(URGENT)).prices.server


def test_kernels_that_return_to_python_often_give_the_same_answer(monkeypatch):
    scenario = random_nested_scenario(2, most=60)
    whole = cj.solve(scenario, "decomposition")
    expected = whole.prices.task
    monkeypatch.setattr(splitting, "VISITS_PER_CALL", 1)
    monkeypatch.setattr(levels, "SEARCHES_PER_CALL", 1)
    in_steps = cj.solve(scenario, "decomposition")
    np.testing.assert_array_equal(in_steps.transmit_rate, whole.transmit_rate)
    np.testing.assert_array_equal(in_steps.prices.task, expected)


def test_it_is_not_bound_by_the_conic_engines_limit_on_nested_windows():
    count = 15_000
    release = np.arange(count) * 2.0
    tasks = cj.Tasks(release + np.resize([7, 1], count), np.full(count, 5.0), release)
    scenario = cj.Scenario(tasks, FREE, cj.Channel(max_rate=5))
    solution = cj.solve(scenario)
    assert solution.gap < 1e-12
    assert np.isinf(solution.prices.task).tolist() == [False, True] * (count // 2)
    with pytest.raises(cj.ScenarioError, match=r"with nested windows \(its limit is"):
        cj.solve(scenario, "conic")


FADING = cj.Channel(gain=cj.Steps([0, 5], [1e-3, 1e-4]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channel": FADING}, "costly sensing together with a varying gain"),
        ({"channel": cj.Channel(outages=[(1, 2)])}, "costly sensing together with outages"),
        ({"sensor": cj.Sensor(busy=[(1, 2)])}, "costly sensing together with busy windows"),
        ({"sensor": replace(FREE, max_rate=90), "channel": FADING}, "sensor.max_rate"),
        ({"sensor": replace(FREE, busy=[(1, 2)], buffer=5)}, "sensor.buffer"),
        ({"server": cj.Server(buffer=500)}, "server.buffer"),
        ({"channel": cj.Channel(sharing="time")}, "a shared band"),
        (
            {"tasks": cj.Tasks([1], [1]), "devices": [cj.Device("a"), cj.Device("b")]},
            "tasks.device",
        ),
    ],
)
def test_what_is_no_polymatroid_is_refused_by_name(changes, words):
    with pytest.raises(cj.ScenarioError, match=f"decomposition engine cannot handle .*{words}"):
        cj.solve(replace(cj.Scenario(URGENT), **changes), "decomposition")
