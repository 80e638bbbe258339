"""A record's fields decide all that it means, so copies and equal records behave alike."""

import copy
import math
import pickle
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.scenario import editing
from cvxjstrc.scenario.scenario import Backlog, hardware_of

START = np.datetime64("2024-05-01T12:00:00")
SIX_DIGITS = Path(__file__).parents[1] / "validation" / "inputs" / "six-digits.csv"
COPIES = {
    "replace": replace,
    "vars": lambda record: type(record)(**vars(record)),
    "pickle": lambda record: pickle.loads(pickle.dumps(record)),
    "deepcopy": copy.deepcopy,
}


@pytest.fixture(params=COPIES)
def again(request):
    return COPIES[request.param]


def dated():
    lifted = cj.Sensor(buffer=math.inf), cj.Channel(max_rate=math.inf, bandwidth=200)
    return cj.Scenario(
        cj.Tasks([START + 60], [600], release=[START]),
        cj.Sensor(buffer=1),
        cj.Channel(noise="-140 dBm/Hz", gain=cj.Steps([START - 5], [1e-3]), max_rate=1),
        devices=[cj.Device("a", *lifted)],
    )


def test_a_record_holds_nothing_but_its_fields_even_after_use(again):
    scenario, schedule = dated(), cj.load_schedule(SIX_DIGITS)
    whole = cj.Schedule.from_devices({"a": schedule})
    cj.verify(scenario, whole), schedule.sent
    parts = [scenario.tasks, scenario.sensor, scenario.channel, scenario.channel.gain]
    for record in scenario, *parts, scenario.server, *scenario.devices, schedule, whole:
        assert vars(record).keys() == {field.name for field in fields(record)}
        assert again(record) == record
        assert hash(again(record)) == hash(record)


def test_copied_tasks_keep_their_clock(again):
    scenario = cj.Scenario(cj.Tasks([START + 60], [600], release=[START]))
    late = cj.Schedule([START + 30, START + 90], [10], [10])
    assert not cj.verify(replace(scenario, tasks=again(scenario.tasks)), late).feasible
    assert not cj.verify(again(scenario), again(late)).feasible


@pytest.mark.parametrize("name", ["copy.toml", "copy.json"])
def test_a_saved_scenario_keeps_its_clock(name, tmp_path):
    precise = replace(dated().tasks, origin="2024-05-01T14:00:00.000000123+02:00")
    assert precise.origin.isoformat() == "2024-05-01T12:00:00.000000123Z"
    for scenario in dated(), cj.Scenario(precise):
        cj.save(scenario, tmp_path / name)
        assert cj.load(tmp_path / name) == scenario


def test_new_timestamps_set_a_new_time_zero_unless_one_is_named():
    times = {"deadline": [START + 90], "release": [START + 30]}
    assert replace(dated().tasks, **times).deadline == [60]
    assert replace(dated().tasks, **times, origin=START).deadline == [90]


def test_a_lifted_limit_stays_lifted(again):
    [device] = dated().devices
    device = replace(device, sensor=again(device.sensor), channel=again(device.channel))
    assert device.sensor.buffer is None
    assert cj.solve(replace(dated(), devices=[device])).transmit_rate == pytest.approx(10)
    assert replace(device.sensor, buffer=5).lifted == set()


def test_a_noise_density_and_its_power_differ_where_a_device_has_another_bandwidth():
    fixed = editing.with_value(dated(), "channel.noise", float(dated().channel.noise))
    assert fixed.channel == dated().channel
    assert fixed != dated()


@pytest.mark.parametrize(
    ("common", "given", "merged"),
    [
        ({"max_rate": math.inf}, {"max_rate": 5}, {"max_rate": 5}),
        ({"max_rate": 5}, {"max_rate": math.inf}, {"max_rate": math.inf}),
        ({"max_rate": math.inf}, {"gain": 2}, {"max_rate": math.inf, "gain": 2}),
        ({"noise": "2 W/Hz"}, {"bandwidth": 3}, {"noise": 6, "bandwidth": 3}),
        ({"bandwidth": 3}, {"noise": "2 W/Hz"}, {"noise": 6, "bandwidth": 3}),
    ],
)
def test_a_device_alone_is_the_scenario_that_a_user_would_write(common, given, merged):
    tasks = cj.Tasks([10, 20], [100, 200], device=["a", "b"])
    devices = cj.Device("a"), cj.Device("b", channel=cj.Channel(**given))
    scenario = cj.Scenario(tasks, channel=cj.Channel(**common), devices=devices)
    alone = editing.alone(scenario, 1, np.array([False, True]))
    expected = cj.Scenario(cj.Tasks([20], [200]), channel=cj.Channel(**merged))
    assert alone == expected
    assert alone.channel.lifted == expected.channel.lifted
    assert not alone.tasks.data.flags.writeable


def test_a_copied_schedule_keeps_its_rounding(again):
    paper, rounded = cj.load("paper"), cj.load_schedule(SIX_DIGITS)
    exact = replace(rounded, rounding=None)
    assert exact != rounded
    assert cj.verify(paper, again(rounded)).feasible
    assert not cj.verify(paper, exact).feasible


def test_a_backlog_is_kept_and_compared(again):
    fresh = cj.Scenario(cj.Tasks([10], [100]))
    started = replace(fresh, backlog=Backlog(*np.array([[40.0], [40.0], [0.0]])))
    assert again(started) == started != fresh
    assert cj.solve(again(started)).sensing_rate == pytest.approx(6)
    assert editing.with_data(started, np.array([30.0])).backlog.held == [30]


def test_the_devices_of_a_schedule_cannot_be_changed_in_place():
    whole = cj.Schedule.from_devices({"a": cj.Schedule([0, 1], [1], [1])})
    whole.devices.clear()
    assert list(whole.devices) == ["a"]


def test_editing_one_device_leaves_the_rest_as_it_was():
    two = replace(dated(), devices=[*dated().devices, cj.Device("b")])
    edited = editing.with_device_values(two, "channel.max_power", {0: 2.0})
    edited = editing.with_device_values(edited, "sensor.buffer", {1: None})
    limits = [(s.buffer, c.max_rate, c.max_power) for _, s, c in hardware_of(edited)]
    assert limits == [(None, None, 2.0), (None, 1.0, None)]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cj.Tasks([1], [1], origin="noon"), "tasks.origin is 'noon'"),
        (lambda: cj.Steps([0], [1], origin="2024-13-01"), "channel.gain.origin is"),
        (lambda: cj.Sensor(lifted=["bufer"]), "Did you mean 'buffer'"),
        (lambda: cj.Scenario(cj.Tasks([1], [1]), backlog=[1]), "backlog does not fit"),
        (lambda: cj.Schedule([0, 1], [1], [1], rounding={"rate": 1}), "has the key 'rate'"),
        (lambda: cj.Schedule([0, 1], [1], [1], rounding={"time": [1]}), "does not fit the 2"),
        (
            lambda: cj.Schedule([0, 1], [1], [2], devices={"a": cj.Schedule([0, 1], [1], [1])}),
            "transmit_rate is not what its devices give",
        ),
    ],
)
def test_a_field_that_makes_no_sense_is_refused(build, message):
    with pytest.raises(cj.ScenarioError, match=message):
        build()
