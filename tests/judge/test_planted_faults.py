"""A fault in the model that the engines share makes both wrong alike. check must still fail."""

import math
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from cases import changed

import cvxjstrc as cj
from cvxjstrc.judge.refutation import confirming_infeasibility
from cvxjstrc.network import costs
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.scenario import parts
from cvxjstrc.scenario import scenario as scenarios
from cvxjstrc.validation.crosscheck import examine
from cvxjstrc.validation.price_check import price_findings

TASKS = cj.Tasks([10, 20, 40], [8e5, 2e5, 3e6])
SENSOR = cj.Sensor(capacitance=1e-20, busy=[(22, 27)])
LINK = cj.Channel(bandwidth=1e5, noise=1e-13, gain=1e-10, rate_law="log2")
FADING = replace(LINK, gain=cj.Steps([0, 5, 15, 30], [2e-10, 5e-11, 3e-10, 1e-10]))
STEADY, PLAIN = cj.Scenario(TASKS, SENSOR, LINK), cj.Scenario(TASKS, SENSOR, FADING)
PAIR = [cj.Device("near"), cj.Device("far", channel=cj.Channel(gain=2e-10))]
POOLED = replace(PLAIN, devices=PAIR)
# Each limit is active at the optimum, and can be met when it is a tenth tighter.
SCENARIOS = {
    "paper": cj.load("paper"),
    "steady": STEADY,
    "plain": PLAIN,
    "sensor buffer": changed(PLAIN, "sensor", buffer=2e5),
    "sensing cap": changed(PLAIN, "sensor", max_rate=1.3e5),
    "transmit cap": changed(PLAIN, "channel", max_rate=1.3e5),
    "power cap": changed(PLAIN, "channel", max_power=7e-4),
    "server buffer": cj.Scenario(
        cj.Tasks([10, 20, 22], [1e5, 8e5, 8e5]), SENSOR, LINK, cj.Server(buffer=1e6)
    ),
    "outage": changed(PLAIN, "channel", outages=[(16, 19)]),
    "tight": changed(STEADY, "channel", max_rate=1.02e5),
    "releases": changed(PLAIN, "tasks", release=[0, 5, 20]),
    "nested": changed(PLAIN, "tasks", release=[0, 19, 5]),
    "pooled": POOLED,
    "assigned": changed(POOLED, "tasks", device=["near", "far", "near"]),
    "circuit": changed(PLAIN, "channel", circuit_power=2e-3),
    "shared": changed(POOLED, "channel", sharing="time"),
    "lifted": replace(
        changed(POOLED, "channel", max_rate=5e4, noise="-150 dBm/Hz"),
        devices=[PAIR[0], cj.Device("wide", channel=cj.Channel(max_rate=math.inf, bandwidth=2e5))],
    ),
    # The cap is reached exactly, so one more bit of the first task has no price at all.
    "at the cap": cj.Scenario(
        cj.Tasks([10, 20], [1e6, 2e5]), cj.Sensor(capacitance=0), replace(LINK, max_rate=1e5)
    ),
    # The second task is empty and cannot be sent ahead, so any low price certifies it.
    "empty task": cj.Scenario(cj.Tasks([10, 20, 30], [1e6, 0, 1e5], [0, 10, 20]), SENSOR, FADING),
}


def wrapped(owner, name, change):
    """Return a fault that passes what a function or property returns through ``change``."""

    def plant(monkeypatch):
        right = vars(owner)[name]
        function = getattr(right, "func", None) or getattr(right, "fget", right)

        def wrong(*arguments):
            return change(function(*arguments), *arguments)

        monkeypatch.setattr(owner, name, wrong if function is right else property(wrong))

    return plant


def redefined(module, name, change):
    """Return a fault in a function's definition, which every module that imports it then shares."""

    def plant(monkeypatch):
        right = getattr(module, name)
        for user in [m for key, m in sys.modules.items() if key.startswith("cvxjstrc")]:
            if vars(user).get(name) is right:
                monkeypatch.setattr(user, name, lambda *given: change(right(*given), *given))

    return plant


def inherited(change):
    return wrapped(parts.Part, "_under", change)


def limit(arc, factor):
    return wrapped(Epochs, "bound", lambda value, _, kind, *__: value * factor ** (kind == arc))


def times(owner, name, factor):
    return wrapped(owner, name, lambda value, *_: value * factor)


def circuit_power(factor):
    return wrapped(
        Epochs, "transmit", lambda law, _: replace(law, circuit_power=law.circuit_power * factor)
    )


def releases(change):
    return wrapped(Epochs, "windows", lambda own, _: own._replace(release=change(own.release)))


def windows_ignored(arc):
    return wrapped(Epochs, "bound", lambda value, _, kind, *__: np.inf if kind == arc else value)


def with_common_noise(merged, common, _):
    return replace(merged, noise=float(common.noise)) if hasattr(common, "noise") else merged


FAULTS = {
    "sensor buffer too small": ("sensor buffer", limit(HOLD, 0.9)),
    "sensor buffer too large": ("sensor buffer", limit(HOLD, 1.1)),
    "server buffer too small": ("server buffer", limit(STOCK, 0.9)),
    "server buffer too large": ("server buffer", limit(STOCK, 1.1)),
    "sensing cap too low": ("sensing cap", limit(SENSE, 0.95)),
    "sensing cap too high": ("sensing cap", limit(SENSE, 1.05)),
    "transmit cap too low": ("transmit cap", limit(SEND, 0.95)),
    "transmit cap too high": ("transmit cap", limit(SEND, 1.05)),
    "power cap too low": ("power cap", limit(SEND, 0.95)),
    "power cap too high": ("power cap", limit(SEND, 1.05)),
    "sensing cost doubled": ("plain", times(costs, "sensing_coefficient", 2)),
    "sensing cost halved": ("plain", times(costs, "sensing_coefficient", 0.5)),
    "sensing cost doubled at the paper's scale": ("paper", times(costs, "sensing_coefficient", 2)),
    "rate law ignored": ("steady", wrapped(costs, "rate_scale", lambda _, link: link.bandwidth)),
    "gain one step late": ("plain", wrapped(Epochs, "gain", lambda g, _: np.r_[g[0], g[:-1]])),
    "busy window ignored": ("plain", windows_ignored(SENSE)),
    "outage ignored": ("outage", windows_ignored(SEND)),
    "releases ignored": ("releases", releases(np.zeros_like)),
    "releases one epoch late": ("releases", releases(lambda edge: edge + (edge > 0))),
    "nesting ignored": ("nested", wrapped(Epochs, "nested", lambda *_: False)),
    "tasks on the wrong devices": (
        "assigned",
        redefined(scenarios, "owners_of", lambda i, _: 1 - i),
    ),
    "devices' hardware swapped": (
        "pooled",
        redefined(scenarios, "hardware_of", lambda h, _: h[::-1]),
    ),
    "a device's settings ignored": ("pooled", inherited(lambda _, common, __: common)),
    "common settings ignored": ("pooled", inherited(lambda _, common, part: part or common)),
    "a lifted limit kept": (
        "lifted",
        inherited(lambda new, common, _: replace(new, max_rate=common.max_rate)),
    ),
    "a noise density not followed": ("lifted", inherited(with_common_noise)),
    "circuit power too low": ("circuit", circuit_power(0.9)),
    "circuit power too high": ("circuit", circuit_power(1.1)),
    "sharing ignored": ("shared", wrapped(Fleet, "shared", lambda *_: False)),
    "sharing assumed": ("pooled", wrapped(Fleet, "shared", lambda *_: True)),
}


@cache
def sound_report(name):
    return cj.check(SCENARIOS[name])


@pytest.mark.parametrize("fault", FAULTS)
def test_check_fails_on_a_fault_that_both_engines_share(fault, monkeypatch):
    name, plant = FAULTS[fault]
    assert sound_report(name).ok
    plant(monkeypatch)
    report = cj.check(replace(SCENARIOS[name]))  # a copy has nothing cached
    judged = ("feasibility", "duality gap")
    assert [finding for finding in report.failures if finding.quantity.startswith(judged)]
    assert str(report).splitlines()[-1].startswith("FAIL")


@pytest.mark.parametrize("factor", [0.999, 1.001])
@pytest.mark.parametrize(
    ("name", "price", "finding"),
    [
        ("paper", "task", "task"),
        ("plain", "task", "task"),
        ("nested", "task", "task"),
        ("assigned", "task", "task"),
        ("sensor buffer", "sensor_buffer", "buffer"),
        ("server buffer", "server_buffer", "buffer"),
        ("shared", "airtime", "airtime"),
    ],
)
def test_check_fails_on_a_wrong_price(name, price, finding, factor, monkeypatch):
    report = sound_report(name)
    assert f"{finding} prices ({report.labels[0]})" in {f.quantity for f in report.findings if f.ok}
    times(cj.Prices, price, factor)(monkeypatch)
    assert failed_prices(name) == [f"{finding} prices (first)"]


def test_a_wrong_price_fails_the_whole_check(monkeypatch):
    times(cj.Prices, "server_buffer", 2)(monkeypatch)
    report = cj.check(cj.load("paper-buffer"))
    assert [finding.quantity for finding in report.failures] == ["buffer prices (height)"]


def failed_prices(name):
    findings, _ = price_findings(cj.solve(SCENARIOS[name]), "first", 1e-7)
    return [finding.quantity for finding in findings if not finding.ok]


@pytest.mark.parametrize(
    ("name", "task", "wrong"),
    [("at the cap", 1, math.inf), ("empty task", 1, 1.01), ("empty task", 1, math.nan)],
)
def test_prices_are_tested_where_limits_meet(name, task, wrong, monkeypatch):
    assert not failed_prices(name)
    factors = np.where(np.arange(len(SCENARIOS[name].tasks.data)) == task, wrong, 1)
    times(cj.Prices, "task", factors)(monkeypatch)
    assert failed_prices(name) == ["task prices (first)"]


@pytest.mark.parametrize(
    "field", ["sensing_rate", "transmit_rate", "airtime", "data_share", "energy_share"]
)
def test_check_fails_on_a_wrong_total_or_share(field):
    solution = cj.solve(SCENARIOS["shared"])
    holder = solution.devices["far"] if "share" in field else solution
    vars(holder)[field] = getattr(holder, field) * (1 + 1e-6)
    [failure] = examine(solution.scenario, [solution]).failures
    assert failure.quantity.startswith("reported totals")


def test_check_fails_on_a_wrong_height():
    solution = cj.solve(STEADY)
    vars(solution)["height"] *= 1 + 1e-6
    [failure] = examine(STEADY, [solution]).failures
    assert failure.detail.startswith("height of")


@pytest.mark.parametrize("data", [None, [96959154.6, 2184.1, 372.3], [1e12, 1, 1e-3]])
@pytest.mark.parametrize("shortfall", [0.0, 1e-7])
def test_a_false_claim_of_a_tiny_shortfall_is_refuted(data, shortfall):
    scenario = cj.load(Path(__file__).parents[1] / "validation/inputs/small-after-large.toml")
    scenario = changed(scenario, "tasks", data=data) if data else scenario
    with (
        pytest.raises(cj.SolverError, match="judge found a schedule"),
        confirming_infeasibility(scenario),
    ):
        raise cj.InfeasibleError("0 bit short", 35.0, shortfall)
    busy = changed(scenario, "sensor", busy=[(20, 40)])
    with pytest.raises(cj.InfeasibleError), confirming_infeasibility(busy):
        raise cj.InfeasibleError("the last task is short", 35.0, shortfall)


def test_a_tiny_shortfall_that_the_judge_cannot_decide_is_not_called_confirmed(caplog):
    with pytest.raises(cj.InfeasibleError), confirming_infeasibility(SCENARIOS["at the cap"]):
        raise cj.InfeasibleError("0 bit short", 10.0, 0.0)
    assert "could not be confirmed" in caplog.text


def test_check_fails_when_the_rates_are_right_and_only_the_energy_is_wrong(monkeypatch):
    scenario = changed(STEADY, "sensor", busy=[])  # both rates then follow the taut string
    times(costs, "sensing_coefficient", 1 + 1e-6)(monkeypatch)
    failed = {finding.quantity for finding in cj.check(scenario).failures}
    assert {"reported energy (height)", "reported energy (conic)"} <= failed
    assert not any("rate" in quantity for quantity in failed)


def test_papers_own_program_catches_a_fault_too(monkeypatch):
    limit(STOCK, 1.1)(monkeypatch)
    failed = {f.quantity: f for f in cj.check(SCENARIOS["server buffer"]).failures}
    assert failed["P3 as published (height)"].detail.startswith("(P3d) is missed")
    assert failed["P3 as published (conic)"].error == pytest.approx(1e5 / 1.7e6)


@pytest.mark.parametrize(
    ("scenario", "plant"),
    [
        (SCENARIOS["tight"], limit(SEND, 0.95)),
        (changed(SCENARIOS["nested"], "channel", max_rate=2.05e5), limit(SEND, 0.95)),
        (changed(SCENARIOS["shared"], "channel", max_rate=1.02e5), limit(SEND, 0.95)),
        (changed(STEADY, "server", buffer=3e6), limit(STOCK, 0.99)),
    ],
)
def test_false_claim_of_infeasibility_is_refuted_by_a_schedule(scenario, plant, monkeypatch):
    with monkeypatch.context() as faulty:
        plant(faulty)
        with pytest.raises(cj.InfeasibleError):
            cj.solve(scenario)
        with pytest.raises(cj.SolverError, match="judge found a schedule") as refusal:
            cj.check(scenario)
    assert refusal.value.status == "contradicted"
