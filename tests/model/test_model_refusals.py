import cvxpy as cp
import numpy as np
import pytest
from cases import INFEASIBLE, reference

import cvxjstrc as cj

SCENARIO = cj.Scenario(
    cj.Tasks([10, 20, 80, 90, 200], [500, 500, 500, 700, 300]), cj.Sensor(busy=[(55, 85)])
)


@pytest.fixture
def model():
    return cj.Model(SCENARIO, times=["1 min"])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda model: model.sensing_energy >= 1e-18, "not convex"),
        (lambda model: model.transmit_power == 1e-14, "not convex"),
        (lambda model: model.sent_by(60) <= 100 * cp.Variable(integer=True), "integer"),
        (lambda model: model.sent_by(60) <= np.nan * np.ones(1), "not finite"),
        (lambda model: cj.Model(SCENARIO).sent_by(20) <= 1200, "another Model"),
        (lambda model: model.energy, "add_cost"),
        (lambda model: True, "Compare"),
    ],
)
def test_unusable_constraint_is_refused_by_name_and_not_kept(model, build, message):
    with pytest.raises(cj.ScenarioError, match=f"'mine'.*{message}"):
        model.add(build(model), name="mine")
    assert model.solve().duals == {}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda model: -model.sensing_energy, "not convex"),
        (lambda model: model.sensing_power, "cvxpy.sum"),
        (lambda model: model.sent_by(60) <= 1, "goes to add"),
    ],
)
def test_unusable_cost_is_refused_by_name(model, build, message):
    with pytest.raises(cj.ScenarioError, match=f"'mine'.*{message}"):
        model.add_cost(build(model), name="mine")


def test_name_cannot_be_used_twice(model):
    model.add(model.sent_by(60) <= 1600, name="plan")
    with pytest.raises(cj.ScenarioError, match="already has a term named 'plan'"):
        model.add_cost(model.sensing_energy, name="plan")


def test_parameter_without_a_value_is_refused_when_solving(model):
    model.add(model.sent_by(60) <= cp.Parameter(), name="plan")
    with pytest.raises(cj.ScenarioError, match=r"'plan'.*without a value"):
        model.solve()


@pytest.mark.parametrize("build", [lambda model: model.sent_by(60), lambda model: model.energy])
@pytest.mark.parametrize("weight", [1.0, 1e-20, 1e-40])
def test_cost_without_a_floor_is_refused_by_name(model, build, weight):
    model.add_cost(1e-20 * build(model), name="innocent")
    model.add_cost(weight * cp.Variable(), name="gift")
    with pytest.raises(cj.ScenarioError, match="The cost 'gift' has no least value"):
        model.solve()


def test_cost_that_never_reaches_its_floor_is_named(model):
    model.add_cost(cp.exp(cp.Variable()), name="mine")
    with pytest.raises(cj.SolverError, match=r"'mine'.*no least value"):
        model.solve("CLARABEL")


@pytest.mark.parametrize(
    "build",
    [
        lambda model: cp.log(model.sensing_rate[3]) >= -50,  # the sensor is busy then
        lambda model: -1e-20 * cp.sum(cp.log(model.sensing_rate)),
        lambda model: 1e-20 * cp.sum(cp.inv_pos(model.sensing_rate)),
        lambda model: cp.power(model.transmit_rate[-1] - 8, 3) <= 1000,  # 300 bit in 110 s
    ],
)
def test_term_whose_domain_no_schedule_enters_is_named(model, build):
    model.add(model.sensing_rate <= 500, name="innocent")
    term = build(model)
    (model.add if isinstance(term, cp.Constraint) else model.add_cost)(term, name="mine")
    with pytest.raises(cj.InfeasibleError, match=r"meets the domain of 'mine'\. Loosen it"):
        model.solve()


def test_constraint_that_holds_a_log_at_zero_is_named_with_it(model):
    model.add(model.transmit_rate[2] <= 0, name="silence")
    model.add_cost(-1e-20 * cp.log(model.transmit_rate[2]), name="fairness")
    with pytest.raises(cj.InfeasibleError, match="the domain of 'fairness' and 'silence'"):
        model.solve()


def test_time_between_edges_is_refused_with_the_fix(model):
    with pytest.raises(cj.ScenarioError, match=r"sensed_by: 70 s.*times=\[70.0\]"):
        model.sensed_by([60, 70])


@pytest.mark.parametrize("times", [[-1], [201], [np.nan], ["3 kg"], None])
def test_time_outside_the_schedule_is_refused(times):
    with pytest.raises(cj.ScenarioError, match="times"):
        cj.Model(SCENARIO, times=times)


def test_times_that_differ_by_rounding_are_one_edge():
    model = cj.Model(cj.Scenario(cj.Tasks([0.3, 1], [5, 5])), times=[0.1 + 0.2, 0.5, 0.5, 0])
    assert model.time.tolist() == [0, 0.3, 0.5, 1]
    model.solve()
    assert model.sent_by(0.1 + 0.2).value == pytest.approx(5)


def test_conflict_names_only_the_constraints_that_cause_it(model):
    model.add(model.sent_by(60) <= 1300, name="plan")
    model.add(model.sensing_rate <= 500, name="innocent")
    model.add(model.sent_by(55) >= 1400, name="rush")
    with pytest.raises(cj.InfeasibleError, match=r"meets 'plan' and 'rush'\.") as caught:
        model.solve()
    assert caught.value.deadline is None


@pytest.mark.parametrize(
    "build",
    [
        lambda model: model.sent_by(20) <= 999.999,
        lambda model: model.transmit_power <= 5e-14,  # 50 bit/s take 5.6e-14 W
        lambda model: model.sensing_energy <= 1e-18,  # the first 20 s take 1.25e-18 J
    ],
)
def test_constraint_that_no_schedule_meets_is_named(model, build):
    model.add(build(model), name="mine")
    with pytest.raises(cj.InfeasibleError, match=r"no schedule also meets 'mine'\. Loosen it"):
        model.solve()


def test_constraint_that_is_met_exactly_is_feasible(model):
    model.add(model.sent_by(60) <= 1000)
    assert model.solve().transmit_rate[2:4] == pytest.approx([0, 0], abs=1e-9)


def test_scenario_without_a_choice_of_schedule_is_refused_when_the_model_is_built():
    with pytest.raises(cj.InfeasibleError):
        cj.Model(reference(next(iter(INFEASIBLE))))
    with pytest.raises(cj.ScenarioError, match="all zero"):
        cj.Model(cj.Scenario(cj.Tasks([10], [0])))
