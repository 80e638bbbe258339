from dataclasses import replace

import numpy as np
import planted
import pytest
from cases import (
    INFEASIBLE,
    random_general_scenario,
    random_paper_scenario,
    rate_error,
    reference,
)
from harsh import harsh_general_scenario, harsh_paper_scenario

import cvxjstrc as cj
from cvxjstrc.engines.assemble import potentials_of
from cvxjstrc.engines.conic import engine
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.solvers import session
from cvxjstrc.solvers.catalogue import Call, available_solvers
from cvxjstrc.validation.crosscheck import examine

SOLVERS = [name for name in available_solvers() if name in ("CLARABEL", "ECOS", "SCS")]
PAPER = cj.Scenario(
    cj.Tasks([10, 20, 80, 90, 200], [500, 500, 500, 700, 300]), cj.Sensor(busy=[(55, 85)])
)


def solve(scenario, solver="CLARABEL", **settings):
    return engine.solve(Fleet(scenario), solver, **settings)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible_scenario_is_refused_before_any_solver_call(name):
    record = session.Session()
    with pytest.raises(cj.InfeasibleError):
        engine.solve_in(record, Fleet(reference(name)))
    assert record.calls == []


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("capacitance", [1e-44, 1e-13])
def test_stream_far_weaker_than_the_other_is_still_exact(seed, capacitance):
    scenario = random_paper_scenario(seed)
    scenario = replace(scenario, sensor=replace(scenario.sensor, capacitance=capacitance))
    assert rate_error(solve(scenario), cj.solve(scenario, "height")) < 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_tasks_and_epochs_of_very_unequal_size_are_exact(seed):
    scenario, rng = random_paper_scenario(seed), np.random.default_rng(seed)
    deadline, data = scenario.tasks.deadline, scenario.tasks.data
    just_before = deadline * (1 - 10 ** rng.uniform(-8, -2, len(data)))
    data = np.r_[data, data] / 2 * 10 ** rng.uniform(-9, 0, 2 * len(data))
    scenario = replace(scenario, tasks=cj.Tasks(np.r_[deadline, just_before], data))
    assert rate_error(solve(scenario), cj.solve(scenario, "height")) < 1e-9


@pytest.mark.parametrize("solver", SOLVERS)
def test_limits_that_are_met_exactly_leave_one_schedule(solver):
    scenario = cj.Scenario(
        cj.Tasks([3, 6, 9], [0.3, 0.3, 0.3]),
        cj.Sensor(buffer=0, max_rate=0.1),
        cj.Channel(max_rate=0.1),
        cj.Server(buffer=0.3),
    )
    solution = solve(scenario, solver)
    for rate in (solution.sensing_rate, solution.transmit_rate):
        assert rate == pytest.approx([0.1] * 3, rel=1e-11) and rate.max() <= 0.1


def test_tiny_task_behind_a_deep_fade_is_priced():
    channel = cj.Channel(gain=cj.Steps([0, 10, 20], [1e-3, 1e-6, 1e-5]))
    scenario = cj.Scenario(
        cj.Tasks([10, 30], [1000, 1e-4]), cj.Sensor(), channel, cj.Server(buffer=1000)
    )
    solution = solve(scenario)
    assert solution.transmit_rate == pytest.approx([100, 0, 1e-5], abs=1e-9)
    assert solution.sensing_rate == pytest.approx([100, 5e-6, 5e-6], abs=1e-9)


@pytest.mark.parametrize(("size", "mean_gain"), [(500, 1e-3), (4e7, 1e-10)])
def test_long_fading_scenario_agrees_with_the_ladder_engine(size, mean_gain):
    rng, starts = np.random.default_rng(0), np.arange(45, 600, 100)
    scenario = cj.Scenario(
        cj.Tasks(np.arange(20, 601, 20), size * rng.uniform(0.1, 1, 30)),
        cj.Sensor(busy=np.c_[starts, starts + 12], buffer=size),
        cj.Channel(gain=cj.Steps(np.arange(600), mean_gain * rng.exponential(size=600))),
    )
    assert rate_error(solve(scenario), cj.solve(scenario, "ladder")) < 1e-8


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4])
def test_potentials_are_the_marginal_costs_of_the_free_arcs(seed):
    scenario = random_general_scenario(seed)
    fleet = Fleet(replace(scenario, sensor=cj.Sensor(), server=cj.Server()))
    solution, (epochs,) = engine.solve(fleet), fleet.devices
    (sensor,), (server,) = potentials_of(solution)[:2]
    sensing = epochs.sensing.marginal(solution.sensing_rate)
    sending = epochs.transmit.marginal(solution.transmit_rate)
    rate = solution.transmit_rate
    free = (rate > 1e-6 * rate.max()) & (rate < 0.999 * epochs.transmit_cap)
    assert np.abs(sensor - sensing).max() < 1e-9 * sensing.max()
    assert np.abs(server - sensor - sending)[free].max() < 1e-9 * server.max()


def test_no_data_needs_no_solver():
    solution = solve(cj.Scenario(cj.Tasks([10], [0])))
    assert solution.energy.total == 0 and solution.diagnostics is None


@pytest.mark.parametrize("bandwidth", [1e7, 50])
def test_engine_starts_from_exponential_cones_at_every_scale(bandwidth):
    record = session.Session("scs")
    scenario = replace(PAPER, channel=cj.Channel(bandwidth=bandwidth))
    told = engine.solve_in(record, Fleet(scenario)).diagnostics
    assert (told.formulation, told.solver, told.notes) == ("rescaled", "SCS", ())
    assert len(record.calls) == 1 and told.method.startswith("1 call to SCS, refined in")
    assert told.primal_residual + told.dual_residual < 1e-12


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("settings", [{"tolerance": 1e-2}, {"time_limit": 1e-9}])
def test_loose_tolerance_or_no_time_for_the_solver_costs_no_accuracy(solver, settings):
    assert solve(PAPER, solver, **settings).height == pytest.approx(2093.645444759, abs=1e-8)


def test_solver_that_calls_nonsense_optimal_does_not_change_the_answer(monkeypatch):
    honest = session.run

    def run(problem, *settings):
        call = honest(problem, *settings)
        for variable in problem.variables():
            variable.value = np.full(variable.shape, 0.5)
        return call

    monkeypatch.setattr(session, "run", run)
    assert solve(PAPER).height == pytest.approx(2093.645444759, abs=1e-8)


def test_call_that_leaves_no_point_is_noted(monkeypatch):
    monkeypatch.setattr(session, "run", lambda *_: Call("CLARABEL", "solver_error", None, 0.0, 0.0))
    solution = solve(PAPER)
    assert "CLARABEL ended as solver_error" in solution.diagnostics.notes[0]
    assert solution.height == pytest.approx(2093.645444759, abs=1e-8)


def test_point_that_fails_the_optimality_conditions_is_no_answer(monkeypatch):
    monkeypatch.setattr("cvxjstrc.cones.solver.MOST_STEPS", 2)
    with pytest.raises(cj.SolverError, match="could not verify") as caught:
        solve(PAPER)
    assert caught.value.status == "inaccurate" and len(caught.value.last_point.sensing_rate) == 7


@pytest.mark.parametrize("seed", [0, 15, 165, 196])
def test_potentials_certify_the_answer_even_where_a_node_is_cut_off(seed):
    scenario = random_general_scenario(seed)
    assert examine(scenario, [solve(scenario)], 1e-10).failures == ()


@pytest.mark.parametrize("seed", [21, 22, 94])
def test_harsh_scenario_agrees_with_the_ladder_engine(seed):
    scenario = harsh_general_scenario(seed)
    assert rate_error(solve(scenario, None), cj.solve(scenario, "ladder")) < 1e-8


def test_shared_band_with_a_wide_spread_of_gains_gets_its_least_energy():
    rng, names = np.random.default_rng(0), [f"u{k}" for k in range(10)]
    for load in 0.05, 6:  # the second draw is the hard one
        gains = [mean * rng.exponential(1, 100) for mean in np.logspace(-13, -8, 10)]
        data = rng.uniform(0.5, 1.5, 40) * load * 25e6 / 10
    scenario = cj.Scenario(
        cj.Tasks(np.tile([25, 50, 75, 100], 10), data, device=list(np.repeat(names, 4))),
        channel=cj.Channel(bandwidth=1e6, noise="-174 dBm/Hz", rate_law="log2", sharing="time"),
        devices=[
            cj.Device(name, channel=cj.Channel(gain=cj.Steps(np.arange(100), gain)))
            for name, gain in zip(names, gains, strict=True)
        ],
    )
    assert cj.solve(scenario, engine="conic").energy.total == pytest.approx(3.313507358, rel=1e-9)


@pytest.mark.parametrize(
    ("make", "seed"), [(harsh_paper_scenario, 47), (harsh_general_scenario, 90)]
)
def test_very_large_prices_cost_the_factors_no_digits(make, seed):
    assert cj.check(make(seed), tolerance=1e-10).ok


@pytest.mark.parametrize("seed", [118, 177])
def test_nested_tasks_of_sizes_far_apart_get_a_certified_answer(seed):
    assert cj.solve(planted.far_apart(seed, "nested"), "conic").gap < 1e-7
