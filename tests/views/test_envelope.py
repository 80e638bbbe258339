import numpy as np
import pytest

from cvxjstrc.views.plots.envelope import COLUMNS, coverage, envelope, means, staircase


def test_an_envelope_keeps_each_columns_least_and_greatest_value():
    y = np.random.default_rng(0).normal(size=100 * COLUMNS)
    x = np.arange(len(y)) + 0.5
    across, up = envelope(x, y, (0, len(y)))
    assert (np.diff(across) >= 0).all()
    np.testing.assert_array_equal(up.reshape(-1, 4).max(axis=1), y.reshape(-1, 100).max(axis=1))
    np.testing.assert_array_equal(up.reshape(-1, 4).min(axis=1), y.reshape(-1, 100).min(axis=1))


def test_an_envelope_keeps_a_gap_and_the_peak_beside_it():
    x, y = np.arange(1e5), np.ones(100_000)
    y[20_050:60_050], y[60_050] = np.nan, 7
    across, up = envelope(x, y, (0, 1e5))
    assert np.isnan(up[(across > 20_200) & (across < 59_900)]).all()
    assert np.nanmax(up) == 7


def test_a_mean_weighs_each_step_by_its_length():
    edges = np.cumsum(np.r_[0, np.tile([1.0, 3.0], 5000)])
    curve = staircase(edges, np.tile([8.0, 0.0], 5000))
    np.testing.assert_allclose(means(*curve, (0, 20_000))[1], 2)


def test_crowded_windows_become_the_share_that_they_cover():
    starts = np.arange(0.0, 50_000, 10)
    stretches, share = coverage(np.c_[starts, starts + 3], (-5000, 55_000))
    assert len(share) < 200
    assert (stretches.min(), stretches.max()) == (0, 49_993)
    assert share @ np.diff(stretches)[:, 0] == pytest.approx(15_000)
