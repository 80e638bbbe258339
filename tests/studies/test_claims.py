"""The verdicts of docs/experiments.md, under its numbers, on the data of the figures."""

from functools import cache

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.studies.paper_figures import ENERGY_FIGURES, VALUES, example, paper_sweep

JSTRC, UB, LB, RH = range(4)
GAINS = [1e-6, 1e-3, 1.0]
EXAMPLES = ["paper", "paper-buffer"]
DURATIONS, BUFFERS = np.array(VALUES["horizon"]), np.array(VALUES["server.buffer"])

every_gain = pytest.mark.parametrize("gain", GAINS)
both_examples = pytest.mark.parametrize("name", EXAMPLES)


@cache
def summary(name, field, gain, draws):
    return paper_sweep(name, field, gain, draws, 0).summary()


def curves(name, field, column, gain=1e-3, draws=100):
    """Return a row for each scheme."""
    return summary(name, field, gain, draws)[column].reshape(-1, 4).T


def position(name, field, gain):
    """Return where the optimum stands without fading, from LB (0) to UB (1)."""
    height = curves(name, field, "mean_height", gain, 0)
    return (height[JSTRC] - height[LB]) / (height[UB] - height[LB])


@every_gain
@both_examples
def test_1_rates_change_only_where_a_constraint_is_tight(name, gain):
    scenario = example(name, gain)
    best = cj.solve(scenario, "ladder")  # which pulls no strings
    due = np.array([0, 500, 1000, 1000, 1500, 1500, 2200, 2500])
    ceiling = np.r_[0, due[:-1] + (scenario.server.buffer or np.inf)]
    on_floor, on_ceiling, drained = (
        np.isclose(best.sent, level, rtol=1e-9)[1:-1] for level in (due, ceiling, best.sensed)
    )
    transmit, sensing = np.diff(best.transmit_rate), np.diff(best.sensing_rate)
    assert on_floor[transmit < -1e-6].all()
    assert (on_ceiling | drained)[transmit > 1e-6].all()
    assert (on_floor | np.isin(best.time[1:-1], [55, 85]))[abs(sensing) > 1e-6].all()
    assert (transmit > 1e-6).any()


@every_gain
def test_2_no_baseline_beats_the_optimum_in_any_draw(gain):
    for name, fields in ENERGY_FIGURES.values():
        for field in fields:
            table = paper_sweep(name, field, gain, 100, 0)
            assert table["gap"].min() == 0 < table["gap"].max()


def test_2_the_schemes_coincide_in_total_energy():
    gap, total = (curves("paper", "tasks.data", f"mean_{c}") for c in ("gap", "total_energy"))
    assert (gap / total).max() == pytest.approx(2.4e-8, abs=5e-10)


@every_gain
@both_examples
def test_3_energy_rises_with_the_data(name, gain):
    assert (np.diff(curves(name, "tasks.data", "mean_total_energy", gain)) > 0).all()


@pytest.mark.parametrize(
    ("gain", "draws", "statistic", "worst"),
    [
        (1e-6, 0, "mean", LB),
        (2e-3, 0, "mean", LB),
        (3e-3, 0, "mean", UB),
        (2e-3, 100, "median", LB),
        (3e-3, 100, "median", UB),
        (1e-2, 100, "mean", LB),
        (3e-2, 100, "mean", UB),
    ],
)
def test_4_lb_is_the_worst_only_at_low_gains(gain, draws, statistic, worst):
    gap = curves("paper", "tasks.data", f"{statistic}_gap", gain, draws)
    assert (gap.argmax(axis=0) == worst).all()


@pytest.mark.parametrize(
    ("gain", "expected"), [(1e-6, 1), (1e-3, 0.68), (2e-3, 0.51), (3e-3, 0.41), (1, 0)]
)
def test_5_the_optimum_is_nearer_the_upper_bound_only_at_low_gains(gain, expected):
    assert position("paper", "tasks.data", gain) == pytest.approx(expected, abs=0.005)


def test_6_transmission_can_dominate_with_the_optimum_at_the_lower_bound():
    best = cj.solve(example("paper", 1))
    assert best.energy.transmit / best.energy.total > 0.999
    assert best.height == pytest.approx(2050, abs=0.2)


@every_gain
@both_examples
@pytest.mark.parametrize("field", ["horizon", "tasks.deadline"])
def test_7_energy_falls_with_the_duration(name, field, gain):
    assert (np.diff(curves(name, field, "mean_total_energy", gain)[JSTRC]) < 0).all()


@pytest.mark.parametrize("field", ["horizon", "tasks.deadline"])
def test_7_the_fall_is_large_in_excess_energy_alone(field):
    total, excess = (curves("paper", field, f"mean_{c}_energy")[JSTRC] for c in ("total", "excess"))
    assert 1 - total[-1] / total[0] == pytest.approx(9e-7, abs=5e-8)
    assert 1 - excess[-1] / excess[0] == pytest.approx(0.6, abs=0.005)


@pytest.mark.parametrize(("gain", "binds_above"), [(1e-6, 2431), (1e-3, 2476), (1, 2579)])
def test_8_the_buffer_costs_energy_only_where_it_binds(gain, binds_above):
    # Without a buffer, the server holds the most at 80 s, before it consumes the third task.
    held = cj.solve(example("paper", gain)).sent[4] - 1000
    assert round(2500 * 1000 / held) == binds_above
    free, limited = (curves(n, "tasks.data", "mean_excess_energy", gain, 0)[0] for n in EXAMPLES)
    binds = np.array(VALUES["tasks.data"]) > binds_above
    np.testing.assert_allclose(limited[~binds], free[~binds], rtol=1e-13)
    assert (limited[binds] > free[binds] * (1 + 1e-13)).all()


@every_gain
def test_9_with_a_stretching_window_the_optimum_never_moves(gain):
    assert np.ptp(position("paper-buffer", "horizon", gain)) < 1e-6


@pytest.mark.parametrize(
    ("gain", "draws", "statistic", "first"),
    [
        (1e-4, 0, "mean", None),
        (1e-4, 100, "median", None),
        (1e-4, 100, "mean", None),
        (1e-3, 0, "mean", 420),
        (1e-3, 100, "median", 460),
        (1e-3, 100, "mean", None),
        (1e-2, 0, "mean", 200),
        (1e-2, 100, "median", 200),
        (1e-2, 100, "mean", 300),
    ],
)
def test_10_with_a_fixed_window_the_gain_decides_when_lb_beats_ub(gain, draws, statistic, first):
    gap = curves("paper-buffer", "tasks.deadline", f"{statistic}_gap", gain, draws)
    assert ((gap[LB] < gap[UB]) == ((first or np.inf) <= DURATIONS)).all()


@pytest.mark.parametrize(
    ("gain", "expected"), [(1e-4, [0.92, 0.91]), (1e-3, [0.54, 0.29]), (1e-2, [0.10, 0.04])]
)
def test_10_the_gain_decides_how_near_the_lower_bound_the_optimum_comes(gain, expected):
    found = position("paper-buffer", "tasks.deadline", gain)[np.isin(DURATIONS, [380, 500])]
    assert found == pytest.approx(expected, abs=0.005)


@every_gain
def test_11_the_optimum_falls_with_the_buffer_and_then_saturates(gain):
    excess = curves("paper", "server.buffer", "mean_excess_energy", gain)[JSTRC]
    assert (np.diff(excess[BUFFERS <= 900]) < 0).all()
    assert (np.diff(excess) <= 1e-14 * excess[0]).all()
    unlimited = curves("paper", "horizon", "mean_excess_energy", gain)[JSTRC, 0]
    np.testing.assert_allclose(excess[BUFFERS > 7200 / 7], unlimited, rtol=1e-13)


@pytest.mark.parametrize(
    ("gain", "least_at", "rise"),
    [(1e-6, 1028.5, 1.3e-9), (1e-3, 1005.5, 6.8e-4), (1, 900.6, 1.1e-2)],
)
def test_12_ub_falls_and_then_rises_with_the_buffer(gain, least_at, rise):
    # UB's height is 1600 + buffer / 2, and at small r/B its energy is two parabolas in the buffer.
    weights = [2.5e-23 * 4 / 35, 10**-10.95 / gain / 2e14 * 7 / 30]
    vertex = np.average([900, 7200 / 7], weights=weights)
    assert vertex == pytest.approx(least_at, abs=0.05)
    buffers = np.sort(np.r_[BUFFERS, vertex - 0.01, vertex, vertex + 0.01])
    table = cj.sweep(example("paper", gain), "server.buffer", buffers, baselines=True)
    excess, sensing, transmit = (
        table[f"{part}_energy"][UB::4] for part in ("excess", "sensing", "transmit")
    )
    assert buffers[excess.argmin()] == vertex
    assert excess[-1] / excess.min() - 1 == pytest.approx(rise, rel=0.05)
    assert transmit[0] > transmit[-1]
    assert buffers[sensing.argmin()] == 900


def test_a_mean_of_100_draws_depends_on_the_seed_far_more_than_a_median():
    paper = cj.load("paper")
    energy = np.array(
        [
            cj.sweep(paper, "horizon", [200], draws=100, seed=seed)["total_energy"]
            for seed in range(100)
        ]
    )
    mean, median = energy.mean(axis=1), np.median(energy, axis=1)
    assert (round(mean.max() / mean.min()), round(median.max() / median.min())) == (73, 2)
