import json
import math
import pickle
from dataclasses import replace

import pytest
from cases import AIRTIME, DEVICES, RELEASE, build

import cvxjstrc as cj
from cvxjstrc.files.provenance import tables_read
from cvxjstrc.files.scenario.mapping import to_mapping
from cvxjstrc.files.scenario.scenario_file import from_mapping
from cvxjstrc.scenario.scenario import hardware_of

TASKS = {"deadline": [4], "data": [1e6]}
LOG = {"file": "log.csv", "time": "t", "snr_db": "snr", "at_power": 1, "missing": "outage"}


@pytest.fixture
def load(write):
    def load(devices, tasks=TASKS, **channel):
        write("t,snr\n0,10\n1,-\n2,20\n4,20\n", "log.csv")
        scenario = {"tasks": tasks, "channel": channel, "devices": devices}
        return cj.load(write(json.dumps(scenario), "field.json"))

    return load


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_references_with_releases_devices_and_airtime_load_and_save_unchanged(suffix, tmp_path):
    for line in (RELEASE | DEVICES | AIRTIME).values():
        scenario = from_mapping(line["scenario"])
        assert scenario == build(line["scenario"])
        cj.save(scenario, tmp_path / f"field.{suffix}")
        assert cj.load(tmp_path / f"field.{suffix}") == scenario


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_device_still_lifts_the_common_settings(suffix, tmp_path):
    own = cj.Channel(rate_law="ln", outages=[], max_power=math.inf, circuit_power=0, bandwidth=1e6)
    common = cj.Channel(
        noise="-170 dBm/Hz", rate_law="log2", outages=[(1, 2)], max_power=1, circuit_power=0.1
    )
    devices = [cj.Device('a "b"', channel=own), cj.Device("c")]
    scenario = cj.Scenario(cj.Tasks(**TASKS), channel=common, devices=devices)
    cj.save(scenario, tmp_path / f"field.{suffix}")
    loaded = cj.load(tmp_path / f"field.{suffix}")
    assert loaded == scenario
    lifted, plain = (device.channel for device in hardware_of(loaded))
    assert (lifted.rate_law, lifted.max_power, lifted.circuit_power) == ("ln", None, 0)
    assert (len(lifted.outages), len(plain.outages)) == (0, 1)
    assert (lifted.noise / 1e-14, plain.noise / 1e-13) == pytest.approx((1, 1))


def test_common_settings_that_change_nothing_are_not_saved():
    channel = {"rate_law": "ln", "sharing": "none", "circuit_power": 0, "max_rate": "inf"}
    scenario = from_mapping({"tasks": TASKS, "channel": channel, "sensor": {"busy": []}})
    assert to_mapping(scenario) == {"version": 1, "tasks": TASKS}


@pytest.mark.parametrize(("within", "deadline"), [("500 ms", [0.5, 2.5]), ([3, "1 s"], [3, 3])])
def test_within_counts_from_each_release(within, deadline):
    tasks = from_mapping({"tasks": {"release": [0, 2], "within": within, "data": [1, 1]}}).tasks
    assert tasks == cj.Tasks(deadline, [1, 1], [0, 2])


def test_a_logs_outages_reach_exactly_the_devices_that_have_its_gain(load):
    devices = [
        {"name": "plain"},
        {"name": "own outages", "channel": {"outages": [[3, 3.5]]}},
        {"name": "own gain", "channel": {"gain": 1e-9}},
        {"name": "own log", "channel": {"gain": LOG | {"missing": "hold"}}},
    ]
    outages = [
        d.channel.outages.tolist() for d in hardware_of(load(devices, gain=LOG, outages=[[0, 0.5]]))
    ]
    assert outages == [[[0, 0.5], [1, 2]], [[1, 2], [3, 3.5]], [[0, 0.5]], [[0, 0.5]]]


def test_a_devices_log_uses_that_devices_noise_and_keeps_the_common_outages(load):
    own = {"gain": LOG, "bandwidth": 1e6, "max_rate": "inf"}
    scenario = load(
        [{"name": "a", "channel": own}], noise="1e-20 W/Hz", outages=[[3, 4]], max_rate=9
    )
    channel = hardware_of(scenario)[0].channel
    assert channel.gain.value / 1e-14 == pytest.approx([10, 10, 100, 100])
    assert (channel.outages.tolist(), channel.max_rate) == ([[1, 2], [3, 4]], None)


def test_a_devices_log_need_only_cover_its_own_tasks(load):
    tasks = {"deadline": [4, 9], "data": [1, 1], "device": ["a", "b"]}
    assert load([{"name": "a", "channel": {"gain": LOG}}, {"name": "b"}], tasks).devices
    with pytest.raises(cj.ScenarioError, match=r"device 'b': .*the log ends at 4 s"):
        load([{"name": "a"}, {"name": "b", "channel": {"gain": LOG}}], tasks)


@pytest.mark.parametrize(
    ("devices", "cause"),
    [
        ([{"name": "a", "channel": {"noise": 1e-9}}], "device 'a' has another noise"),
        ([{"name": "a", "channel": {"gain": -3}}], "device 'a': channel.gain is -3"),
        ([{"name": "a", "gain": 1}], r"device 'a': .* belongs under \[devices.channel\]"),
        ([{"name": "a", "channel": {"sharing": "time"}}], "device 'a' sets channel.sharing"),
        ([{"name": "a"}, {}], "entry 2: devices.name is missing"),
        ([{"name": "a"}, {"name": "a"}], "2 devices are named 'a'"),
        ({"name": "a"}, "double brackets"),
        (["a"], "entry 1: devices must be a section"),
    ],
)
def test_a_mistake_in_a_device_is_refused_by_name(devices, cause, load):
    with pytest.raises(cj.ScenarioError, match=cause):
        load(devices, gain=LOG)


def test_what_was_read_follows_the_data_and_plays_no_part_in_equality(load):
    scenario = load([{"name": "a", "channel": {"gain": LOG}}])
    variant = pickle.loads(pickle.dumps(replace(scenario, server=cj.Server(buffer=1e9))))
    (summary,) = tables_read(variant)
    assert str(summary).endswith(
        "log.csv: 4 of 4 rows used for devices.a.channel.gain, with times from 0 s to 4 s, "
        "typically 1 s apart, and SNR from 10 dB to 20 dB."
    )
    assert from_mapping(to_mapping(scenario)) == scenario
