from itertools import pairwise

import numpy as np
import pytest
from cases import PAPER_MODEL, changed, random_paper_scenario, reference

import cvxjstrc as cj

PAPER = cj.load("paper")
PARTS = ("total", "sensing", "transmit", "excess")
WINDOWED = [
    scenario
    for scenario in map(random_paper_scenario, range(30))
    if cj.solve(scenario).height is not None
]


def test_schedule_at_a_fixed_height_is_the_one_worked_by_hand():
    schedule = cj.height.schedule_at(PAPER, "2.05 kbit")
    np.testing.assert_allclose(schedule.sensing_rate, [50, 50, 30, 0, 0, 30, 30 / 11])
    np.testing.assert_allclose(schedule.transmit_rate, [50, 50, *[210 / 13] * 3, 30, 30 / 11])
    assert schedule.height == 2050
    with pytest.raises(cj.ScenarioError, match="no prices"):
        _ = schedule.prices


def test_critical_heights_extend_the_hull_edges_to_the_window():
    # Sending from (20 s, 1000) through (80 s, 1500), and sensing back from (200 s, 2500).
    expected = [1000 + 65 * 500 / 60, 2200 - 5 * 300 / 110]
    np.testing.assert_allclose(cj.height.critical_heights(PAPER), expected)


@pytest.mark.parametrize("scenario", WINDOWED)
def test_rates_are_linear_in_the_height_within_a_sub_area(scenario):
    least, most = cj.height.feasible_range(scenario)
    edges = {least, most, cj.height.bounds(scenario).upper, *cj.height.critical_heights(scenario)}
    for low, high in pairwise(sorted(edges)):
        three = [cj.height.schedule_at(scenario, h) for h in (low, (low + high) / 2, high)]
        first, middle, last = (np.r_[s.sensing_rate, s.transmit_rate] for s in three)
        np.testing.assert_allclose(middle, (first + last) / 2, atol=1e-10 * middle.max())


@pytest.mark.parametrize("scenario", WINDOWED)
def test_every_height_gives_a_feasible_schedule_that_the_best_one_beats(scenario):
    heights = np.linspace(*cj.height.feasible_range(scenario), 7)
    energies = cj.height.energy_at(scenario, heights)
    assert energies.excess.min() >= cj.solve(scenario).energy.excess * (1 - 1e-12)
    for index, height in enumerate(heights):
        schedule = cj.height.schedule_at(scenario, height)
        assert cj.verify(scenario, schedule).feasible
        for part in PARTS:
            expected = pytest.approx(getattr(schedule.energy, part), rel=1e-11, abs=0)
            assert getattr(energies, part)[index] == expected


@pytest.mark.parametrize("scenario", [*WINDOWED, *map(reference, PAPER_MODEL)])
def test_batch_equals_one_solve_for_each_gain(scenario):
    gains = np.logspace(-14, 2, 17)
    batch = cj.height.batch(scenario, gains)
    for index, gain in enumerate(gains):
        one = cj.solve(changed(scenario, "channel", gain=gain))
        height = None if batch.height is None else batch.height[index]
        assert height == (one.height and pytest.approx(one.height, rel=1e-13))
        for part in PARTS:
            expected = pytest.approx(getattr(one.energy, part), rel=1e-11, abs=0)
            assert getattr(batch.energy, part)[index] == expected


def test_heights_and_gains_broadcast():
    energy = cj.height.energy_at(PAPER, [[2050], [2100]], ["-30 dB", 1e-4, 1e-5])
    assert energy.total.shape == energy.sensing.shape == (2, 3)
    assert energy.total[1, 0] == pytest.approx(cj.height.energy_at(PAPER, 2100).total, abs=0)
    assert cj.height.batch(PAPER, []).height.shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cj.height.schedule_at(PAPER, 1499), "from 1500 bit to 2500 bit"),
        (lambda: cj.height.energy_at(PAPER, [2000, 2501]), "height of 2501 bit"),
        (lambda: cj.height.energy_at(PAPER, [2000] * 2, [1] * 3), "shape"),
        (lambda: cj.height.batch(PAPER, [1e-3, 0]), "gains, entry 2"),
        (lambda: cj.height.batch(changed(PAPER, "channel", bandwidth=0.01), [1]), "overflow"),
        (lambda: cj.height.bounds(changed(PAPER, "sensor", busy=[])), "no busy window"),
    ],
)
def test_bad_heights_and_gains_are_refused(call, message):
    with pytest.raises(cj.ScenarioError, match=message):
        call()
