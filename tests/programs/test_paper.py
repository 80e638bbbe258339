import logging
import warnings
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pytest
from cases import PAPER_MODEL, changed, reference

import cvxjstrc as cj
from cvxjstrc import paper
from cvxjstrc.judge.assessment import find_violations

PAPER, BUFFERED = cj.load("paper"), cj.load("paper-buffer")


def program_of(scenario):
    return paper.p2(scenario) if scenario.server.buffer is None else paper.p3(scenario)


def solved(scenario):
    program = program_of(scenario)
    with warnings.catch_warnings(action="ignore"):
        program.problem.solve(solver="CLARABEL")
    return program


def test_every_reference_optimum_keeps_the_constraints_and_has_its_energy():
    for name, line in PAPER_MODEL.items():
        program, best = program_of(reference(name)), line["optimum"]
        np.testing.assert_array_equal(program.time, best["time"])
        program.assign(np.array(best["sensing_rate"]), np.array(best["transmit_rate"]))
        assert program.energy.value == pytest.approx(best["energy"]["total"], rel=1e-12, abs=0)
        assert max(np.max(rule.violation()) for rule in program.constraints.values()) < 1e-14


@pytest.mark.parametrize("name", ["paper", "paper-buffer", "megabits", "random-18"])
def test_plain_solve_finds_the_energy_to_five_digits(name):
    best = PAPER_MODEL[name]["optimum"]["energy"]["total"]
    assert solved(reference(name)).energy.value == pytest.approx(best, rel=1e-5, abs=0)


def test_plain_solve_finds_the_rates_unless_a_notice_says_otherwise(caplog):
    with caplog.at_level(logging.WARNING, "cvxjstrc"):
        program, best = solved(reference("random-18")), PAPER_MODEL["random-18"]["optimum"]
        assert not caplog.text
        paper.p2(PAPER)
    assert "a solver's rates may be far off" in caplog.text
    for key in "sensing_rate", "transmit_rate":
        np.testing.assert_allclose(
            getattr(program, key).value, best[key], atol=1e-3 * max(best[key])
        )


@pytest.mark.parametrize(
    ("sensing", "transmit", "labels"),
    [
        ([9, 0, 11], [9, 0, 11], ["b", "c"]),
        ([10, 0, 10], [9, 1, 10], ["c"]),
        ([10, 0, 10], [10, 1, 9], ["causality"]),
        ([10, 1, 9], [10, 1, 9], ["busy"]),
        ([20, 0, 0], [20, 0, 0], ["buffer"]),
    ],
)
def test_each_label_names_the_papers_constraint(sensing, transmit, labels):
    scenario = cj.Scenario(cj.Tasks([1, 3], [10, 10]), cj.Sensor(busy=[(1, 2)]))
    for name, program, letters in (
        ("P2", paper.p2(scenario), {"causality": "d", "busy": "e", "buffer": None}),
        (
            "P3",
            paper.p3(changed(scenario, "server", buffer=15)),
            {"buffer": "d", "causality": "e", "busy": "f"},
        ),
    ):
        program.assign(np.array(sensing), np.array(transmit))
        broken = [key for key, rule in program.constraints.items() if not rule.value()]
        assert broken == [name + x for label in labels if (x := letters.get(label, label))]


def test_cones_are_written_out():
    kinds = {type(constraint) for constraint in paper.p2(PAPER).problem.constraints}
    assert {cp.ExpCone, cp.SOC} <= kinds


@pytest.mark.parametrize(
    ("part", "field", "value"),
    [
        ("tasks", "release", [0, 1, 2, 3, 4]),
        ("sensor", "buffer", 0),
        ("sensor", "max_rate", 100),
        ("sensor", "busy", [(1, 2), (3, 4)]),
        ("channel", "gain", cj.Steps([0, 5], [1, 2])),
        ("channel", "outages", [(1, 2)]),
        ("channel", "max_rate", 100),
        ("channel", "max_power", 1),
        ("channel", "circuit_power", 1e-3),
        ("server", "buffer", 1000),
    ],
)
def test_feature_outside_p2_is_refused_by_name(part, field, value):
    with pytest.raises(cj.ScenarioError, match=rf"P2 cannot state .*{part}\.{field}"):
        paper.p2(changed(PAPER, part, **{field: value}))


def test_p3_refuses_devices_and_needs_a_buffer():
    with pytest.raises(cj.ScenarioError, match="P3 cannot state devices"):
        paper.p3(replace(BUFFERED, devices=[cj.Device("a"), cj.Device("b")]))
    with pytest.raises(cj.ScenarioError, match=r"P3 needs server\.buffer"):
        paper.p3(PAPER)


def test_field_that_is_added_later_is_refused_by_the_paper_and_by_the_judge():
    @dataclass(frozen=True, eq=False, init=False)
    class SlowServer(cj.Server):
        latency: float | None = 0.5

    scenario = replace(PAPER, server=SlowServer())
    with pytest.raises(cj.ScenarioError, match=r"server\.latency"):
        paper.p2(scenario)
    with pytest.raises(cj.ScenarioError, match=r"server\.latency"):
        find_violations(scenario, cj.solve(PAPER))
