import numpy as np
import pytest
from scipy.optimize import isotonic_regression

import cvxjstrc as cj


@pytest.mark.parametrize("seed", range(10))
def test_string_above_a_floor_is_the_antitonic_regression(seed):
    rng = np.random.default_rng(seed)
    length, data = rng.uniform(0.1, 2, (2, 200))
    rates = cj.height.taut_string(np.r_[0, length.cumsum()], np.r_[0, data.cumsum()])
    expected = isotonic_regression(data / length, weights=length, increasing=False).x
    np.testing.assert_allclose(rates, expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_string_in_a_tunnel_slows_only_on_the_floor_and_speeds_up_only_on_the_ceiling(seed):
    rng = np.random.default_rng(seed)
    time = np.r_[0, rng.integers(1, 4, 25).cumsum()]
    floor = np.r_[0, rng.integers(-3, 6, 25).cumsum()].astype(float)
    ceiling = floor + rng.choice([0, 1, 2, 7, np.inf], 26)
    rates = cj.height.taut_string(time, floor, ceiling)
    level, turn = np.r_[0, np.cumsum(rates * np.diff(time))], np.r_[0, np.diff(rates), 0]
    assert np.all((floor - 1e-12 <= level) & (level <= ceiling + 1e-12))
    assert level[-1] == pytest.approx(floor[-1])
    np.testing.assert_allclose(level[turn < -1e-12], floor[turn < -1e-12], atol=1e-12)
    np.testing.assert_allclose(level[turn > 1e-12], ceiling[turn > 1e-12], atol=1e-12)


@pytest.mark.parametrize("bend", [-1, 1])
@pytest.mark.parametrize("width", [0.001, 0.5, 20])
def test_long_string_follows_a_curved_tunnel(bend, width):
    time = np.arange(20_001.0)
    floor = 3 * time + bend * time**2 / 20_000
    rates = cj.height.taut_string(time, floor, floor + width)
    # It hugs the inner wall: the floor where that is concave, and else the ceiling.
    np.testing.assert_allclose(rates[1000:-1000], np.diff(floor)[1000:-1000], rtol=1e-10)
    assert rates.sum() == pytest.approx(floor[-1], rel=1e-13)


def test_read_only_and_strided_arrays_are_taken_and_left_alone():
    table = np.array([[0.0, 0, 0], [1, 4, 6], [3, 6, 6]])
    table.setflags(write=False)
    assert cj.height.taut_string(*table.T).tolist() == [4, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [0, np.nan]), "floor, entry 2 is nan"),
        (([0, 1], [0, 1], [0, np.nan]), "ceiling, entry 2 is nan"),
        (([0, 1], [0, 1], [[1], [2, 3]]), "ceiling, entry 1"),
        (([0, 1, 1], [0, 1, 2]), "time, entry 3"),
        (([0, 1], [0, 1, 2]), "time has 2 entries but floor has 3"),
        (([0, 1, 2], [0, 2, 3], [0, 1, 3]), r"ceiling, entry 2 \(1\) is below the floor"),
    ],
)
def test_bad_curves_are_refused(arguments, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.height.taut_string(*arguments)
