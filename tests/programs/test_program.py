import ast
import subprocess
import sys
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import numpy as np
import pytest
from cases import DEVICES, GENERAL_MODEL, RELEASE, changed, reference
from mixed import random_mixed_scenario

import cvxjstrc as cj
from cvxjstrc.cli import main
from cvxjstrc.programs.answer_findings import program_findings
from cvxjstrc.programs.conditions import _in_place, conditions_at
from cvxjstrc.programs.evaluation import Point, point_at
from cvxjstrc.scenario.scenario import Backlog

EXAMPLES = ["paper", "paper-buffer", "drone", "bus", "wearable", "video", "crowd", "shared-band"]
AWKWARD = ['"""\nimport os', r"\end{tabular} $x_1$ 50% & #{~^}", "<b>café 中</b>", "coding: x"]


def named(names):
    tasks = cj.Tasks([1], [1])
    return cj.Scenario(tasks, devices=[cj.Device(name) for name in names], name=names[0])


def assert_same_optimum(scenario, problem, sensing, transmit):
    best, result = cj.solve(scenario), cj.refine(problem)
    assert result.verified
    assert result.value == pytest.approx(best.energy.total, rel=1e-9, abs=0)
    channels = [scenario.channel, *(device.channel for device in scenario.devices)]
    bursts = any(channel and channel.circuit_power for channel in channels)
    streams = [(sensing, best.sensing_rate)] if scenario.sensor.capacitance else []
    if not bursts and scenario.channel.sharing == "none":
        streams.append((transmit, best.transmit_rate))
    for ours, theirs in streams:
        np.testing.assert_allclose(ours.value, theirs, rtol=0, atol=1e-8 * theirs.max())


@pytest.mark.parametrize("source", [*EXAMPLES, 0, 2, 6, 17], ids=str)
def test_the_script_has_the_optimum_of_the_engines(source):
    scenario = cj.load(source) if source in EXAMPLES else random_mixed_scenario(source)
    exec(cj.program(scenario).script(), names := {"__name__": "script"})
    assert_same_optimum(scenario, names["problem"], names["sensing_rate"], names["transmit_rate"])


@pytest.mark.parametrize(
    ("release", "sensed", "stocked"), [(None, [0, 2], [0, 0]), ([0, 3], [2, 0], [0, 1.5])]
)
def test_data_that_is_under_way_is_in_the_program(release, sensed, stocked):
    scenario = cj.Scenario(
        cj.Tasks([2, 6], [3, 4], release),
        cj.Sensor(cycles_per_bit=1, capacitance=0.5, buffer=2.2),
        cj.Channel(bandwidth=1, noise=1, gain=1),
        cj.Server(buffer=5.6),
        backlog=Backlog(np.array([2.0]), np.array(sensed, float), np.array(stocked, float)),
    )
    program = cj.program(scenario)
    assert_same_optimum(scenario, program.problem, program.sensing_rate, program.transmit_rate)


def test_every_reference_optimum_keeps_the_program_and_has_its_energy():
    for name, line in (GENERAL_MODEL | RELEASE | DEVICES).items():
        if "sensing_rate" not in (best := line["optimum"] or {}):
            continue
        statement = cj.program(reference(name))._statement
        devices = best["devices"].values() if "devices" in best else [best]
        rates = [np.array([d[key] for d in devices]) for key in ("sensing_rate", "transmit_rate")]
        np.testing.assert_array_equal(statement.time, best["time"])
        point = point_at(statement, *rates, np.ones_like(rates[0]))
        assert point.energy == pytest.approx(best["energy"]["total"], rel=1e-11, abs=0), name
        for rule in statement.rules:
            assert point.slack(rule).min() > -1e-11 * point.scale(rule), (name, rule.name)


def test_a_program_has_only_the_terms_of_its_scenario():
    signs = ["negative sensing rate", "negative transmit rate"]
    plain = cj.program(cj.Scenario(cj.Tasks([1], [1]), cj.Sensor(capacitance=0, busy=[(2, 3)])))
    assert list(plain.constraints) == ["deadline", "causality", *signs]
    assert "sum(k) T[k] c (exp(r[k]/B) - 1) " in str(plain)
    band = cj.program(cj.load("shared-band")).descriptions
    assert {name: each.cone for name, each in band.items() if each.cone != "nonnegative"} == {
        "power law": "exponential"
    }
    assert band["channel.sharing"].formula == r"\sum_{m} \tau_{m,k} \le 1"
    crowd = cj.program(cj.load("crowd"))
    assert crowd.descriptions["deadline"].formula == r"\sum_{m} R_{m,k} \ge D_{k}"
    assert crowd.descriptions["sensor.busy"].formula.startswith(r"s_{m,k} = 0, \quad k \in ")
    assert r"$1.6 \times 10^{7}$" in crowd.latex()
    assert (crowd.variables["r"].shape, crowd.transmit_rate.shape) == ((4, 11), (11,))


def test_the_script_runs_by_itself_and_names_stay_text(tmp_path):
    script = cj.program(named(AWKWARD)).script()
    imports = [node for node in ast.walk(ast.parse(script)) if isinstance(node, ast.Import)]
    assert [node.names[0].name for node in imports] == ["cvxpy", "numpy"]
    (tmp_path / "program.py").write_text(f"{script}assert devices == {AWKWARD!a}", "ascii")
    done = subprocess.run([sys.executable, "-I", tmp_path / "program.py"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_names_stay_text_in_latex_in_a_page_and_in_a_terminal():
    program = cj.program(named([*AWKWARD, "\x1b[31m"]))
    latex = program.latex()
    assert latex.isascii()
    assert r"\textbackslash{}end\{tabular\} \$x\_1\$ 50\% \& \#\{" in latex
    assert r"caf\'{e} [U+4E2D]" in latex
    page = ElementTree.fromstring(program._repr_html_())
    assert "<b>café 中</b>" in "".join(page.itertext())
    assert page.findall(".//{*}msub")
    assert "\x1b" not in str(program)


def test_a_long_scenario_adds_data_but_no_lines_to_read():
    def lines(count):
        scenario = cj.Scenario(cj.Tasks(np.arange(count) + 1, np.ones(count)))
        return cj.program(scenario).script().partition("# The data")[0]

    assert lines(3) == lines(3000)
    assert len(lines(3).partition("def ")[2].strip().splitlines()) <= 15


def test_a_program_that_is_too_large_is_refused_and_check_says_so(monkeypatch):
    monkeypatch.setattr("cvxjstrc.programs.statement.MOST_ENTRIES", 40)
    with pytest.raises(cj.ScenarioError, match="11 epochs times 4 devices, and the limit is 40"):
        cj.program(cj.load("crowd"))
    assert cj.check(cj.load("crowd")).skipped[0].startswith("The readable program")


def test_a_field_that_is_added_later_is_refused():
    @dataclass(frozen=True, eq=False, init=False)
    class SlowServer(cj.Server):
        latency: float | None = 0.5

    with pytest.raises(cj.ScenarioError, match=r"cannot state server\.latency"):
        cj.program(replace(cj.load("paper"), server=SlowServer()))


NESTED = cj.Scenario(cj.Tasks([10, 6], [400, 300], [0, 4]))


@pytest.mark.parametrize(
    ("scenario", "other", "words"),
    [
        (cj.load("paper-buffer"), cj.load("paper"), "'server.buffer' is missed"),
        (cj.load("drone"), changed(cj.load("drone"), "sensor", max_rate=None), "sensor.max_rate"),
        (cj.load("paper"), changed(cj.load("paper"), "channel", gain=1.001e-3), "the objective"),
        (NESTED, cj.Scenario(cj.Tasks([10, 6, 4], [400, 300, 0])), "'deadline' is missed"),
        (
            band := cj.load("shared-band"),
            changed(band, "channel", sharing="none"),
            "channel.sharing",
        ),
    ],
)
def test_the_answer_to_another_scenario_fails_in_the_program(scenario, other, words):
    right, wrong = program_findings(scenario, [cj.solve(scenario), cj.solve(other)], "ab", 1e-7)
    assert (right.ok, wrong.ok) == (True, False)
    assert words in wrong.detail


def test_duals_are_the_derivatives_of_the_least_energy():
    drone = cj.load("drone")
    kkt = cj.program(drone).kkt()
    assert max(kkt.residuals.values()) < 1e-11
    assert "channel.max_power" not in kkt.binding
    for name in "server.buffer", "sensor.buffer", "sensor.max_rate":
        part, key = name.split(".")
        limit = getattr(getattr(drone, part), key)
        less, more = (
            cj.solve(changed(drone, part, **{key: limit * factor})).energy.total
            for factor in (1 - 1e-5, 1 + 1e-5)
        )
        assert kkt[name].dual.sum() == pytest.approx((less - more) / (2e-5 * limit), rel=1e-4)
    assert (kkt["sensor.max_rate"].unit, kkt["sensor.max_rate"].dual_unit) == ("bit/s", "J/(bit/s)")
    frame = kkt.to_frame()
    assert frame[frame.constraint == "sensor.busy"].epoch.tolist() == [3, 4, 8, 9, 13, 14]
    assert "25.89 nJ/bit" in str(kkt)
    assert "25.89 nJ/bit" in kkt._repr_html_()


@pytest.mark.parametrize("name", ["drone", "shared-band"])
def test_each_residual_rises_when_its_condition_is_broken(name):
    program = cj.program(cj.load(name))
    assert max(program.kkt().residuals.values()) < 1e-10
    free = [each.name for each in program._statement.with_role("variable")]
    values = {key: program.variables[key].value for key in free}
    duals = {key: each.dual_value for key, each in program.constraints.items()}
    if "power law" in duals:
        duals["power law"] = [_in_place(part) for part in duals["power law"]]

    def residuals(values=values, **other_duals):
        return conditions_at(Point(program._statement, values), duals | other_duals).residuals

    assert residuals(causality=1.01 * duals["causality"])["stationarity"] > 1e-4
    assert residuals(values | {"r": 0.99 * values["r"]})["primal feasibility"] > 1e-4
    assert residuals(deadline=-duals["deadline"])["dual feasibility"] > 1e-4
    assert residuals(deadline=duals["deadline"] + 1e-9)["complementary slackness"] > 1e-4


def test_an_infeasible_scenario_has_a_program_but_no_optimum():
    program = cj.program(changed(cj.load("paper"), "server", buffer=600))
    with pytest.raises(cj.InfeasibleError, match="infeasible"):
        program.kkt()


def test_the_command_prints_or_writes_each_form(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["program", "video", *map(str, arguments)])
        return stop.value.code, capsys.readouterr()

    program = cj.program(cj.load("video"))
    assert run()[1].out == f"{program}\n"
    assert run("--latex")[1].out == program.latex()
    assert run("--out", tmp_path / "video.py")[0] == 0
    assert (tmp_path / "video.py").read_text() == program.script()
    for arguments in ("--latex", "--script"), ("--latex", "--out", tmp_path / "video.py"):
        assert run(*arguments)[0] == 2
    assert (tmp_path / "video.py").read_text() == program.script()


def test_a_date_for_time_0_changes_nothing():
    start, end = np.array(["2024-05-01T12:00", "2024-05-01T12:01"], dtype="datetime64[s]")
    dated, plain = cj.Tasks([end], [5], [start]), cj.Tasks([60], [5])
    assert cj.program(cj.Scenario(dated)).script() == cj.program(cj.Scenario(plain)).script()
