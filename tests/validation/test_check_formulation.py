import re

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from formulations import LIKE, RIGHT, SLIPS, textbook

import cvxjstrc as cj
from cvxjstrc.validation.formulation import diagnosis
from cvxjstrc.validation.formulation.probes import LIMITS, features_of, probes_for

# One slip of each sort. benchmarks/teaching.py runs them all.
SAMPLE = [
    "no server buffer",
    "no sign of r",
    "no limit on airtime",
    "deadline one epoch early",
    "busy one epoch early too",
    "server buffer never emptied",
    "log2 for ln",
]


@pytest.mark.parametrize("name", SAMPLE)
def test_a_slip_is_named_as_too_loose_too_tight_or_the_objective(name):
    like, build, faults = SLIPS[name]
    report = cj.check_formulation(build, like=LIKE[like])
    assert not report
    assert {(fault.suspect, fault.kind) for fault in report.faults} == set(faults)
    assert set(report.suspects) == {suspect for suspect, _ in faults}


@pytest.mark.parametrize("build", RIGHT[1:], ids=lambda build: build.__name__)
def test_a_right_formulation_passes_in_any_style(build, monkeypatch):
    monkeypatch.setattr(diagnosis, "probes_for", lambda features: probes_for(features)[::4])
    report = cj.check_formulation(build)
    assert (report.ok, report.suspects, report.failed) == (True, (), 0)
    assert str(report) == (
        f"PASS: it found the optimum of all {report.probes} probes. That is evidence, but no proof."
    )
    with pytest.raises(cj.ScenarioError, match="no fault to draw"):
        report.plot()


def test_probes_have_the_features_of_the_scenario_and_bind_each_limit():
    features = features_of(cj.load("drone"))
    probes = probes_for(features)
    assert {features_of(probe.scenario) for probe in probes} == {features}
    assert {key for probe in probes for key in probe.tightened} == set(LIMITS) - {
        "channel.max_rate"
    }
    assert max(probe.optimum.transmit_rate.max() for probe in probes) < 20


def test_a_limit_that_cannot_bind_is_reported_as_untested():
    steady = cj.Scenario(cj.Tasks([1], [1]), cj.Sensor(buffer=1))  # no bit ever needs to wait
    report = cj.check_formulation(textbook(sensor_buffer=None), like=steady)
    assert (report.ok, report.untested) == (True, ("sensor.buffer",))
    assert "no probe binds sensor.buffer" in str(report)


def test_a_limit_that_cannot_bind_can_still_be_too_tight():
    capped = cj.Scenario(cj.Tasks([1], [1]), cj.Sensor(max_rate=1))
    build = textbook(sensor_max_rate=lambda n: n.s <= 0.7 * n.scenario.sensor.max_rate)
    report = cj.check_formulation(build, like=capped)
    assert [(fault.suspect, fault.kind) for fault in report.faults] == [
        ("sensor.max_rate", "too tight")
    ]


def test_the_report_shows_the_smallest_probe_that_reveals_the_fault():
    build = SLIPS["no busy window"][1]
    report = cj.check_formulation(build, like="paper")
    (fault,) = report.faults
    assert len(fault.optimum.time) == 4
    problem, sensing, _ = build(fault.probe, fault.optimum.time)
    problem.solve(solver="CLARABEL")
    np.testing.assert_allclose(sensing.value, fault.verdict.schedule.sensing_rate, atol=1e-3)
    assert "'sensor.busy' is missing or too loose" in str(report)
    assert "data:image/png" in report._repr_html_()
    figure = report.plot()
    assert len(figure.axes) == 2
    plt.close(figure)


def raises(scenario, time):
    return scenario.tasks.size


def returning(change):
    return lambda scenario, time: change(*textbook()(scenario, time))


@pytest.mark.parametrize(
    ("build", "kind", "words"),
    [
        (raises, "error", "AttributeError in line .* of raises.* return scenario.tasks.size"),
        (lambda scenario: None, "error", r"called as build\(scenario, time\)"),
        (returning(lambda p, s, r: p), "error", "must return three things"),
        (returning(lambda p, s, r: (p, s.value, r)), "error", "not its value"),
        (returning(lambda p, s, r: (p, s, r[1:])), "error", "one for each of the 3 epochs"),
        (returning(lambda p, s, r: (p, s, cp.square(r))), "error", "not affine"),
        (returning(lambda p, s, r: (p, cp.Variable(3), r)), "error", "appears nowhere"),
        (textbook(extra=lambda n: cp.Variable(boolean=True) <= n.r), "error", "integer|boolean"),
        (textbook(extra=lambda n: cp.exp(n.r) >= 1), "not convex", "Constraint 6 .*exp"),
        (textbook(objective=lambda n: cp.sum(cp.sqrt(n.r))), "not convex", "objective .*concave"),
    ],
)
def test_a_function_that_gives_no_convex_problem_gets_a_report(build, kind, words):
    report = cj.check_formulation(build, like="paper")
    assert (report.ok, report.probes, report.faults[0].kind) == (False, 1, kind)
    assert re.search(words, report.faults[0].detail)
    assert str(report).splitlines()[-1].startswith("FAIL")
    assert "FAIL" in report._repr_html_()


def test_free_sensing_needs_no_sensing_rates():
    def radio_only(scenario, time):
        problem, _, transmit = textbook(causality=None, s_sign=None)(scenario, time)
        return problem, None, transmit

    free = cj.Scenario(cj.Tasks([1], [1]), cj.Sensor(capacitance=0))
    assert cj.check_formulation(radio_only, like=free)


def test_bad_arguments_are_refused():
    with pytest.raises(cj.ScenarioError, match="cannot probe 4 devices"):
        cj.check_formulation(textbook(), like="crowd")
    with pytest.raises(cj.ScenarioError, match="without calling it"):
        cj.check_formulation((1, 2, 3))
    with pytest.raises(cj.ScenarioError, match="Expected a Scenario"):
        cj.check_formulation(textbook(), like=3)


def test_a_function_that_finds_the_epochs_itself_is_diagnosed_too():
    def build(scenario, _):
        program = cj.program(scenario)
        rates = program.sensing_rate, program.transmit_rate
        constraints = [*program.constraints.values(), rates[1] <= rates[0]]
        return cp.Problem(program.problem.objective, constraints), *rates

    assert cj.check_formulation(build, like="paper").suspects == ("causality",)
