"""Sweeps of release times, noise densities and devices, against scenarios written out in full."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import AIRTIME, DEVICES, RELEASE, reference

import cvxjstrc as cj
from cvxjstrc.studies.variation import variation


def arrivals(release=(0, 4, 10), deadline=(8, 6, 20), **channel):
    return cj.Scenario(cj.Tasks(deadline, [1, 2, 3], release), channel=cj.Channel(**channel))


def crowd(common=None, phone=None, watch=None, busy=((2, 4),), deadline=(10,)):
    """The watch has its own gain, and lifts the common power cap."""
    watch = {"gain": cj.Steps([0, 5], [1e-4, 3e-4]), "max_power": math.inf} | (watch or {})
    return cj.Scenario(
        cj.Tasks(deadline, [1e6]),
        channel=cj.Channel(**{"max_power": 1} | (common or {})),
        devices=[
            cj.Device("my.phone", cj.Sensor(busy=busy), phone and cj.Channel(**phone)),
            cj.Device("watch", channel=cj.Channel(**watch)),
        ],
    )


def at(scenario, field, value):
    varied = variation(scenario, field)
    return varied.at(*varied.parse([value]))


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("horizon", 10, arrivals([0, 2, 5], [4, 3, 10])),
        ("tasks.deadline", 40, arrivals([0, 8, 20], [16, 12, 40])),
        ("tasks.release", 5, arrivals([0, 2, 5])),
        ("tasks.release.1", 1, arrivals([1, 4, 10])),
        ("tasks.within", "500 ms", arrivals(deadline=[0.5, 4.5, 10.5])),
        ("tasks.within.2", 5, arrivals(deadline=[8, 9, 20])),
        ("channel.circuit_power", "20 mW", arrivals(circuit_power=0.02)),
    ],
)
def test_a_value_moves_releases_as_the_manual_describes(field, value, expected):
    assert at(arrivals(), field, value) == expected


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("channel.gain", 0.5, crowd({"gain": 0.5})),
        ("channel.sharing", "time", crowd({"sharing": "time"})),
        ("devices.my.phone.channel.gain", 0.5, crowd(phone={"gain": 0.5})),
        ("devices.my.phone.channel.max_power", None, crowd(phone={"max_power": math.inf})),
        ("devices.my.phone.sensor.busy.length", 5, crowd(busy=[(2, 7)])),
        ("devices.watch.channel.bandwidth", "1 MHz", crowd(watch={"bandwidth": 1e6})),
        (
            "devices.watch.channel.gain.value.2",
            1,
            crowd(watch={"gain": cj.Steps([0, 5], [1e-4, 1])}),
        ),
        (
            "horizon",
            20,
            crowd(watch={"gain": cj.Steps([0, 10], [1e-4, 3e-4])}, busy=[(4, 8)], deadline=[20]),
        ),
    ],
)
def test_a_value_changes_only_the_device_that_it_names(field, value, expected):
    assert at(crowd(), field, value) == expected


def test_a_devices_stepped_gain_is_scaled_to_its_mean():
    gain = at(crowd(), "devices.watch.channel.gain", 0.2).devices[1].channel.gain
    np.testing.assert_allclose(gain.value, [0.1, 0.3])


def test_a_common_field_says_which_devices_keep_their_own(caplog):
    cj.sweep(crowd(), "channel.gain", [1e-3])
    assert "set their own channel.gain: 'watch'." in caplog.text


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("channel.gain", r"every device sets its own channel.gain.*devices.my.phone.channel.gain"),
        ("sensor.busy.length", "devices.my.phone.sensor.busy.length"),
        ("devices.wach.channel.gain", "Did you mean 'watch'"),
        ("devices.watch.channel.gian", "devices.watch: .*Did you mean 'channel.gain'"),
        ("devices.watch.channel.sharing", "its own sensor or channel settings"),
        ("devices.watch.server.buffer", "its own sensor or channel settings"),
    ],
)
def test_a_field_that_no_device_would_follow_is_refused(field, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.sweep(crowd(phone={"gain": 1}), field, [1])


def test_a_noise_density_follows_a_swept_bandwidth():
    table = cj.sweep(arrivals([0, 0, 0], noise="1e-20 W/Hz"), "channel.bandwidth", [1e6, 1e9])
    # At a vanishing rate a bit costs the density over the gain, whatever the bandwidth.
    np.testing.assert_allclose(table["transmit_energy"], 6 * 1e-20 / 1e-3, rtol=1e-6)


def test_a_noise_density_is_swept_in_watts_per_hertz():
    scenario = arrivals([0, 0, 0])
    values = variation(scenario, "channel.noise").between("-170 dBm/Hz", "-150dBm/Hz", 3, False)
    table = cj.sweep(scenario, "channel.noise", values)
    assert table["unit"][0] == "W/Hz"
    np.testing.assert_allclose(table["value"], [1e-20, 1e-19, 1e-18])
    np.testing.assert_allclose(table["transmit_energy"], 6 * table["value"] / 1e-3, rtol=1e-6)
    with pytest.raises(cj.ScenarioError, match="mix powers and densities"):
        cj.sweep(scenario, "channel.noise", ["-170 dBm/Hz", "-100 dBm"])


def test_each_device_fades_apart_and_the_table_has_its_fade():
    table = cj.sweep(crowd(), "tasks.data", [1e6], draws=3)
    alone = cj.sweep(cj.load("paper"), "horizon", [200], draws=3)
    assert table["fade.my.phone"].tolist() == alone["fade"].tolist()
    assert np.isnan(table["fade"]).all() and not np.isin(table["fade.watch"], alone["fade"]).any()
    for row in table:
        gain = cj.Steps([0, 5], row["fade.watch"] * np.array([1e-4, 3e-4]))
        faded = crowd(phone={"gain": 1e-3 * row["fade.my.phone"]}, watch={"gain": gain})
        np.testing.assert_allclose(row["total_energy"], cj.solve(faded).energy.total, rtol=1e-12)


def test_the_baselines_name_the_feature_that_rules_them_out():
    paper = cj.load("paper")
    scenario = replace(paper, channel=cj.Channel(circuit_power=1e-9))
    table = cj.sweep(scenario, "horizon", [200], baselines=True)
    assert table["status"].tolist() == ["ok", *3 * ["not_applicable"]]
    assert "circuit power (channel.circuit_power)" in table["message"][1]


@pytest.mark.parametrize(
    "lines", [RELEASE, DEVICES, AIRTIME], ids=["release", "devices", "airtime"]
)
def test_a_point_has_the_reference_energy_whichever_engine_it_needs(lines):
    for name in list(lines)[::4]:
        scenario, optimum = reference(name), lines[name]["optimum"]
        [row] = cj.sweep(scenario, "horizon", [scenario.tasks.deadline.max()])
        assert row["status"] == ("ok" if optimum else "infeasible"), row["message"]
        if optimum:
            np.testing.assert_allclose(row["total_energy"], optimum["energy"]["total"], rtol=1e-9)


def test_a_table_becomes_a_data_frame():
    pytest.importorskip("pandas")
    frame = cj.sweep(cj.load("paper"), "server.buffer", [600, 1000]).to_frame()
    assert frame.set_index("value")["status"].to_dict() == {600: "infeasible", 1000: "ok"}
    assert frame["height"].isna().tolist() == [True, False]
