"""Objectives, lists, copies, parameters, the time limit, and every kind of scenario."""

import copy

import cvxpy as cp
import numpy as np
import pytest
from cases import AIRTIME, DEVICES, RELEASE, reference

import cvxjstrc as cj

PAPER = cj.load("paper")


@pytest.fixture
def model():
    return cj.Model(PAPER, times=[60])


def test_the_least_energy_breaks_the_ties_of_an_objective(model):
    model.minimize(cp.max(model.transmit_rate))
    solution = model.solve()
    assert solution.objective == pytest.approx(50)
    assert solution.sensing_rate[2] == pytest.approx(cj.solve(PAPER).sensing_rate[2], rel=1e-8)


def test_a_list_of_constraints_has_a_list_of_duals_in_a_plain_dict(model):
    model.add([model.sent_by(60) <= 1200, model.transmit_rate <= 1e4], name="plan")
    duals = model.solve().duals
    assert type(duals) is dict
    assert duals["plan"][0] == pytest.approx(3.18e-21, rel=1e-2, abs=0)
    assert duals["plan"][1].tolist() == [0.0] * 8


@pytest.mark.parametrize("duplicate", [cj.Model.copy, copy.copy, copy.deepcopy])
def test_a_copy_has_its_own_terms_and_values(model, duplicate):
    model.add(model.sent_by(60) <= 1300, name="plan")
    twin = duplicate(model)
    twin.add(twin.sent_by(60) <= 1200, name="tighter")
    assert list(model.solve().duals) == ["plan"]
    assert list(twin.solve().duals) == ["plan", "tighter"]
    assert [own.sent_by(60).value for own in (model, twin)] == pytest.approx([1300, 1200])


def test_solving_again_follows_a_parameter(model):
    limit = cp.Parameter(value=1300.0)
    model.add(model.sent_by(60) <= limit)
    for limit.value in 1300.0, 1100.0, 1250.0:
        assert model.solve().sent[4] == pytest.approx(limit.value, rel=1e-10)
        model.problem.solve("CLARABEL")
        assert model.sent_by(60).value == pytest.approx(limit.value, rel=1e-6)


def test_a_solve_that_runs_out_of_time_leaves_no_earlier_values(model):
    model.add(model.sent_by(60) <= 1200)
    model.solve()
    with pytest.raises(cj.SolverError, match="time_limit") as caught:
        model.solve(time_limit=1e-9)
    assert caught.value.status == "time_limit" and model.sent.value is None


def test_an_objective_that_cannot_change_gets_a_notice(model, caplog):
    model.maximize(model.sent[-1])
    assert model.solve().objective == pytest.approx(2500)
    assert "Nothing that can change affects the objective" in caplog.text
    assert "variable_data=True" in caplog.text


def test_the_most_data_without_any_limit_is_refused():
    model = cj.Model(PAPER, variable_data=True)
    model.maximize(cp.sum(model.data))
    with pytest.raises(cj.ScenarioError, match="no greatest value"):
        model.solve()


def test_repr_names_the_terms(model):
    model.add(model.sent_by(60) <= 1200, name="plan")
    assert repr(model) == (
        "<Model 'paper', epochs=8, tasks=5, constraints=['plan']; minimizes the energy>"
    )


@pytest.mark.parametrize(
    "name",
    [
        name
        for lines in (RELEASE, DEVICES, AIRTIME)
        for name in [name for name in lines if lines[name]["optimum"]][::4]
    ],
)
def test_a_slack_budget_leaves_the_reference_optimum(name):
    expected = (RELEASE | DEVICES | AIRTIME)[name]["optimum"]
    model = cj.Model(reference(name))
    model.add(model.energy <= 2 * expected["energy"]["total"])
    solution = model.solve()
    assert solution.energy.total == pytest.approx(expected["energy"]["total"], rel=1e-11, abs=0)
    for key in {"sensing_rate", "transmit_rate"} & expected.keys():
        assert getattr(solution, key) == pytest.approx(expected[key], abs=1e-7 * max(expected[key]))


def test_a_constraint_on_one_device_moves_its_work_to_the_other():
    crowd = cj.Scenario(cj.Tasks([10], [1000]), devices=[cj.Device("a"), cj.Device("b")])
    model = cj.Model(crowd)
    model.add(model.devices["a"].transmit_rate <= 20)
    rates = [own.transmit_rate for own in model.solve().devices.values()]
    assert np.ravel(rates) == pytest.approx([20, 80], rel=1e-9)
    with pytest.raises(cj.ScenarioError, match="no device 'c'"):
        model.devices["c"]
