"""Prices that must be found where nothing flows, so where an engine's own prices are arbitrary."""

import numpy as np
import pytest
from nested import random_nested_scenario

import cvxjstrc as cj


@pytest.mark.parametrize("seed", [0, 3, 11, 43, 78])
def test_general_prices_agree_with_those_of_the_water_levels(seed):
    scenario = random_nested_scenario(seed)
    general, direct = (cj.solve(scenario, name).prices.task for name in ("conic", "decomposition"))
    np.testing.assert_allclose(general, direct, rtol=1e-6)


@pytest.mark.parametrize("engine", ["ladder", "conic"])
def test_first_bit_of_an_empty_task_is_not_sensed_before_its_release(engine):
    # The sensor idles from 3 s to 5 s, but can sense for task 2 only beside task 3, at 10 bit/s.
    sensor = cj.Sensor(cycles_per_bit=1, capacitance=1e-6, busy=[(5, 6)])
    scenario = cj.Scenario(cj.Tasks([3, 16, 16], [30, 0, 100], release=[0, 5, 6]), sensor)
    price = cj.solve(scenario, engine).prices.task
    assert price[1:] == pytest.approx([2 * 1e-6 * 10] * 2, rel=1e-6)


def test_bit_in_a_deep_fade_has_its_whole_price():
    channel = cj.Channel(bandwidth=1e3, noise=1.0, gain=cj.Steps([0, 4, 6], [1.0, 1e-9, 1.0]))
    tasks = cj.Tasks([10, 6, 8], [100, 0, 10], release=[0, 4, 7])
    solution = cj.solve(cj.Scenario(tasks, cj.Sensor(capacitance=0), channel), "conic")
    assert solution.prices.task[1] == pytest.approx(1e9 / 1e3, rel=1e-6)
