"""Prices against finite differences, with releases, devices and airtime."""

from dataclasses import replace

import numpy as np
import pytest
from cases import changed
from harsh import harsh_mixed_scenario
from mixed import random_mixed_scenario

import cvxjstrc as cj

KINDS = {
    "ordered": {"devices": 0, "windows": "ordered"},
    "nested": {"devices": 0, "windows": "nested"},
    "pooled": {"devices": 3, "assigned": False, "shared": False},
    "assigned": {"devices": 2, "assigned": True, "shared": False, "windows": "ordered"},
    "shared": {"devices": 2, "shared": True},
}
SEEDS = range(3)
STEP = 1e-5  # of the largest task


def solved(kind, **fixed):
    for seed in SEEDS:
        try:
            yield cj.solve(random_mixed_scenario(seed, exponent=0.5, **KINDS[kind], **fixed))
        except cj.InfeasibleError:
            continue


def slope(solution, vary):
    """Return the right derivative of the energy; infinite if no step is possible."""
    step = STEP * solution.scenario.tasks.data.max()
    try:
        near, far = (cj.solve(vary(k * step)).energy.total for k in (1, 2))
    except cj.InfeasibleError:
        return np.inf
    return (4 * near - 3 * solution.energy.total - far) / (2 * step)


def close_to(expected, solution):
    per_bit = solution.energy.total / solution.scenario.tasks.data.sum()
    return pytest.approx(expected, rel=1e-4, abs=1e-4 * per_bit)


@pytest.mark.parametrize("kind", KINDS)
def test_task_prices_match_finite_differences(kind):
    solutions = list(solved(kind))
    assert solutions
    for solution in solutions:
        scenario = solution.scenario
        for task, unit in enumerate(np.eye(len(scenario.tasks.data))):
            expected = slope(
                solution,
                lambda more, s=scenario, u=unit: changed(s, "tasks", data=s.tasks.data + more * u),
            )
            assert solution.prices.task[task] == close_to(expected, solution), scenario.name


@pytest.mark.parametrize("part", ["sensor", "server"])
@pytest.mark.parametrize("kind", KINDS)
def test_buffer_prices_match_finite_differences(kind, part):
    savings = []
    for unlimited in solved(kind, limits=False):
        size = unlimited.scenario.tasks.data.max() * (0.1 if part == "sensor" else 1.05)

        def with_room(more, scenario=unlimited.scenario, size=size):
            return changed(scenario, part, buffer=size + more)

        try:
            solution = cj.solve(with_room(0))
        except cj.InfeasibleError:
            continue
        savings.append(getattr(solution.prices, f"{part}_buffer"))
        assert savings[-1] == close_to(-slope(solution, with_room), solution), (
            solution.scenario.name
        )
    assert max(savings) > 0


def two_users(**channel):
    tasks = cj.Tasks([1, 1], [2e6, 1e6], device=["near", "far"])
    far = cj.Device("far", channel=cj.Channel(gain=2e-4))
    link = cj.Channel(bandwidth=1e6, sharing="time", **channel)
    return cj.Scenario(tasks, cj.Sensor(capacitance=0), link, devices=[cj.Device("near"), far])


@pytest.mark.parametrize("channel", [{}, {"max_rate": 3.2e6}, {"max_rate": 3e6}])
def test_price_of_airtime_is_the_saving_from_a_longer_epoch(channel):
    scenario, step = two_users(**channel), 1e-5
    now, near, far = (
        cj.solve(changed(scenario, "tasks", deadline=[1 + k * step] * 2)) for k in range(3)
    )
    saving = (3 * now.energy.total - 4 * near.energy.total + far.energy.total) / (2 * step)
    assert now.prices.airtime == pytest.approx([saving], rel=1e-4)


def test_airtime_is_free_on_a_band_that_is_not_full():
    assert cj.solve(two_users(circuit_power="1 mW")).prices.airtime == [0]


def test_devices_on_their_own_bands_have_no_price_of_airtime():
    scenario = two_users()
    apart = replace(scenario, channel=replace(scenario.channel, sharing="none"))
    assert cj.solve(apart).prices.airtime is None


def test_node_prices_are_refused_by_name_with_release_times():
    prices = cj.solve(cj.Scenario(cj.Tasks([10, 20], [500, 500], [0, 12]))).prices
    with pytest.raises(cj.ScenarioError, match=r"prices\.sensor .*tasks\.release.*prices\.task"):
        prices.sensor  # noqa: B018


@pytest.mark.parametrize(
    ("seed", "name", "by_differences"),
    [
        (39, "sensor_buffer", 4.326e-14),
        (96, "sensor_buffer", 1.824e-12),
        (110, "server_buffer", 2.003e-6),
    ],
)
def test_buffer_with_no_room_at_all_has_its_saving(seed, name, by_differences):
    prices = cj.solve(harsh_mixed_scenario(seed)).prices
    assert getattr(prices, name) == pytest.approx(by_differences, rel=1e-3, abs=0)
