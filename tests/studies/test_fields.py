"""What a sweep does to each kind of field, against scenarios written out in full."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.studies.variation import variation

BASE = cj.Scenario(
    cj.Tasks([20, 10, 40], [300, 100, 600]),
    cj.Sensor(busy=[(12, 14), (30, 32)]),
    cj.Channel(gain=cj.Steps([0, 10], [4e-3, 1e-3]), outages=[(20, 30)]),
)


def changed(**parts):
    return replace(BASE, **{key: replace(getattr(BASE, key), **new) for key, new in parts.items()})


def at(scenario, field, value):
    varied = variation(scenario, field)
    return varied.at(*varied.parse([value]))


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("tasks.data", "2 kbit", changed(tasks={"data": [600, 200, 1200]})),
        ("tasks.data.1", "1 B", changed(tasks={"data": [8, 100, 600]})),
        ("tasks.deadline", "1 min", changed(tasks={"deadline": [30, 15, 60]})),
        ("tasks.deadline.3", 50, changed(tasks={"deadline": [20, 10, 50]})),
        (
            "horizon",
            80,
            changed(
                tasks={"deadline": [40, 20, 80]},
                sensor={"busy": [(24, 28), (60, 64)]},
                channel={"gain": cj.Steps([0, 20], [4e-3, 1e-3]), "outages": [(40, 60)]},
            ),
        ),
        ("sensor.busy.2.start", 25, changed(sensor={"busy": [(12, 14), (25, 32)]})),
        ("sensor.busy.1.end", 31, changed(sensor={"busy": [(12, 32)]})),
        ("sensor.busy.length", 5, changed(sensor={"busy": [(12, 17), (30, 35)]})),
        ("sensor.busy.1.length", 0, changed(sensor={"busy": [(30, 32)]})),
        ("sensor.busy.shift", "-2 s", changed(sensor={"busy": [(10, 12), (28, 30)]})),
        ("channel.outages.end", 22, changed(channel={"outages": [(20, 22)]})),
        ("channel.gain.time.2", 5, changed(channel={"gain": cj.Steps([0, 5], [4e-3, 1e-3])})),
        ("channel.gain.value.1", 1, changed(channel={"gain": cj.Steps([0, 10], [1, 1e-3])})),
        ("channel.rate_law", "LOG2", changed(channel={"rate_law": "log2"})),
        ("channel.max_power", "30 dBm", changed(channel={"max_power": 1})),
        ("channel.bandwidth", "5 MHz", changed(channel={"bandwidth": 5e6})),
        ("sensor.max_rate", "1 kbit/s", changed(sensor={"max_rate": 1000})),
    ],
)
def test_a_value_gives_the_scenario_that_the_manual_describes(field, value, expected):
    assert at(BASE, field, value) == expected


def test_a_stepped_gain_is_scaled_to_its_mean_while_the_link_is_up():
    # 10 s at 4e-3 and 20 s at 1e-3 average 2e-3.
    np.testing.assert_allclose(at(BASE, "channel.gain", "-10 dB").channel.gain.value, [0.2, 0.05])


@pytest.mark.parametrize("absent", [None, "none", "inf", math.inf, np.inf])
def test_a_limit_can_be_absent(absent):
    assert at(cj.load("paper-buffer"), "server.buffer", absent) == cj.load("paper")


def test_every_field_of_a_scenario_can_be_varied():
    scenario, texts = changed(tasks={"release": [3, 0, 5]}), {"rate_law": "log2", "sharing": "time"}
    labels = {"device", "origin", "lifted"}
    for part in ("tasks", "sensor", "channel", "server"):
        for field in {field.name for field in fields(getattr(BASE, part))} - labels:
            name = f"{part}.{field}" + ".length" * (field in ("busy", "outages"))
            assert at(scenario, name, texts.get(field, 7)) != scenario


def test_a_stretched_deadline_stays_on_its_window_edge():
    scenario = cj.Scenario(cj.Tasks([0.1, 0.3], [1, 1]), cj.Sensor(busy=[(0.1, 0.3)]))
    for horizon in np.linspace(0.11, 7, 50):
        stretched = at(scenario, "horizon", horizon)
        assert stretched.tasks.deadline.tolist() == stretched.sensor.busy[0].tolist()
        assert stretched.tasks.deadline[1] == horizon


@pytest.mark.parametrize(
    ("field", "first", "last", "log", "expected"),
    [
        ("tasks.deadline", "100 ms", "0.5", False, [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("sensor.busy.shift", "-0.3", "0.1", False, [-0.3, -0.2, -0.1, 0, 0.1]),
        ("server.buffer", "1 Mbit", "100", True, [1e6, 1e5, 1e4, 1e3, 100]),
        ("channel.gain", "-40 dB", "0 dB", False, [1e-4, 1e-3, 1e-2, 0.1, 1]),
    ],
)
def test_a_range_has_round_steps(field, first, last, log, expected):
    assert variation(BASE, field).between(first, last, 5, log) == expected


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("server.bufer", "Did you mean 'server.buffer'"),
        ("buffer", "sensor.buffer or server.buffer"),
        ("tasks.data[0]", "counting from 1"),
        ("tasks.data.0", "Count from 1 to 3"),
        ("tasks.data.4", "Count from 1 to 3"),
        ("sensor.busy", "sensor.busy.length"),
        ("sensor.busy.start", "has 2 windows"),
        ("channel.gain.time", "Vary one step"),
        ("server.buffer.1", "no field"),
        (None, "no field"),
        ("tasks.device", "keeps each task on its device"),
        ("devices.a.channel.gain", "no devices are listed"),
        ("tasks.release", "tasks.release.1"),
    ],
)
def test_a_wrong_name_is_refused_with_the_right_one(field, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.sweep(BASE, field, [1])


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("channel.outages.length", "no window"),
        ("channel.gain.value.1", "gain is constant"),
        ("tasks.data", "all 0"),
    ],
)
def test_what_the_scenario_lacks_cannot_be_varied(field, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.sweep(cj.Scenario(cj.Tasks([1], [0])), field, [1])


def test_a_deadline_beyond_the_known_gain_gets_a_notice(caplog):
    cj.sweep(changed(channel={"gain": cj.Steps([0, 10], [1, 1])}), "tasks.deadline", [40])
    assert "holds" not in caplog.text
    cj.sweep(BASE, "tasks.deadline", [40, 90])
    assert "starts at 10 s, and this sweep holds its value until 90 s" in caplog.text
