import pytest

import cvxjstrc as cj
from cvxjstrc.feasibility import shortfall


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    monkeypatch.setattr(shortfall, "MOST_PROGRAM_EPOCHS", 2)


def on_one_band(data):
    tasks = cj.Tasks([5, 10], data, device=["a", "b"])
    channel = cj.Channel(sharing="time", max_rate=10)
    return cj.Scenario(tasks, channel=channel, devices=[cj.Device("a"), cj.Device("b")])


def test_a_program_beyond_the_limit_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.delattr(shortfall, "_DropProgram")
    with pytest.raises(cj.ScenarioError, match=r"2 epochs for 2 devices \(its limit is 1\)"):
        cj.solve(on_one_band([40, 40]))


def test_the_limit_does_not_apply_where_equal_shares_of_the_band_are_enough():
    assert cj.solve(on_one_band([20, 40])).gap < 1e-7


def test_what_is_plainly_infeasible_is_still_called_so():
    with pytest.raises(cj.InfeasibleError, match="too large for the search") as raised:
        cj.solve(on_one_band([20, 400]))
    assert raised.value.deadline is None
