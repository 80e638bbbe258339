import numpy as np
import pytest
from cases import changed, feasible, random_general_scenario, random_paper_scenario
from harsh import fading_scenario

import cvxjstrc as cj

PAPER = cj.load("paper")
SCENARIOS = [
    PAPER,
    cj.load("paper-buffer"),
    changed(PAPER, "server", buffer=700),
    *map(random_paper_scenario, range(10)),
    *(scenario for _, scenario in feasible(random_general_scenario, range(60))),
]


def rise(scenario, step, vary):
    """Return the right derivative of the excess energy; infinite if no step is possible."""
    try:
        energy = [cj.solve(vary(k * step)).energy.excess for k in range(3)]
    except cj.InfeasibleError:
        return np.inf
    return (4 * energy[1] - 3 * energy[0] - energy[2]) / (2 * step)


def near(expected, scenario):
    per_bit = cj.solve(scenario).energy.excess / scenario.tasks.data.sum()
    return pytest.approx(expected, rel=1e-4, abs=1e-4 * per_bit)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_task_prices_match_finite_differences(scenario):
    data, prices = scenario.tasks.data, cj.solve(scenario).prices
    for task, unit in enumerate(np.eye(len(data))):
        expected = rise(
            scenario,
            1e-5 * data.max(),
            lambda more, unit=unit: changed(scenario, "tasks", data=data + more * unit),
        )
        assert prices.task[task] - prices.base == near(expected, scenario)


@pytest.mark.parametrize("part", ["sensor", "server"])
def test_buffer_prices_match_finite_differences(part):
    binding = 0
    for seed, scenario in feasible(random_general_scenario, range(400)):
        buffer, saving = getattr(scenario, part).buffer, 0
        if buffer is not None:
            saving = -rise(
                scenario,
                1e-5 * scenario.tasks.data.max(),
                lambda more, s=scenario, size=buffer: changed(s, part, buffer=size + more),
            )
        price = getattr(cj.solve(scenario).prices, f"{part}_buffer")
        assert price == near(saving, scenario), seed
        binding += price > 0
    assert binding > 30


@pytest.mark.parametrize("engine", ["ladder", "conic"])
def test_prices_do_not_depend_on_the_engine(engine):
    scenario = changed(PAPER, "tasks", deadline=[90, 10, 300, 20, 80], data=[700, 500, 0, 500, 500])
    scenario = changed(scenario, "server", buffer=700)
    ours, theirs = cj.solve(scenario, engine).prices, cj.solve(scenario).prices
    assert np.isinf(theirs.task).tolist() == [True, False, False, False, False]
    np.testing.assert_allclose(ours.task, theirs.task, rtol=1e-12)
    np.testing.assert_allclose(ours.sensor, theirs.sensor, atol=1e-8 * theirs.sensor.max())
    assert ours.server_buffer == pytest.approx(theirs.server_buffer, rel=1e-7, abs=0)


def test_few_bits_of_room_beside_a_huge_task_are_not_taken_for_none():
    scenario = cj.Scenario(cj.Tasks([3600, 3610], [8e9, 64]), cj.Sensor(busy=[(3600, 3610)]))
    first_bit = scenario.channel.noise / 1e-3 / 1e7
    sensing, rate = 5e-23 * 8e9 / 3600, 8e9 / 3600 / 1e7
    held = cj.solve(changed(scenario, "sensor", buffer=100)).prices
    assert held.task[1] == pytest.approx(sensing + first_bit, rel=1e-5, abs=0)
    early = changed(
        changed(scenario, "server", buffer=8e9 + 128), "channel", outages=[(3600, 3610)]
    )
    expected = sensing + first_bit * np.exp(rate)
    np.testing.assert_allclose(cj.solve(early).prices.task, expected, rtol=1e-6)


def test_buffer_price_over_many_epochs_matches_a_finite_difference():
    scenario = fading_scenario(100_000)
    size = scenario.server.buffer
    saving = -rise(
        scenario, 1e-5 * size, lambda more: changed(scenario, "server", buffer=size + more)
    )
    assert cj.solve(scenario).prices.server_buffer == pytest.approx(saving, rel=1e-4, abs=0)


def test_prices_are_the_marginal_costs_where_nothing_binds():
    solution = cj.solve(PAPER)
    sensing = 2 * 1e-28 * 500**2 * 50
    sending = PAPER.channel.noise / 1e-3 / 1e7 * np.exp(50 / 1e7)
    assert solution.prices.sensor[0] == pytest.approx(sensing, rel=1e-12, abs=0)
    assert solution.prices.server[0] == pytest.approx(sensing + sending, rel=1e-14, abs=0)
