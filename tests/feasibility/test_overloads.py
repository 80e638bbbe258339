"""Feasibility with releases, devices and a shared band, against a program with flows per task."""

import re
from dataclasses import replace

import numpy as np
import pytest
from cases import AIRTIME, DEVICES, RELEASE, changed, reference
from harsh import harsh_mixed_scenario
from mixed import random_mixed_scenario
from scipy import sparse
from scipy.optimize import linprog

import cvxjstrc as cj
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.fleet import Fleet

REFERENCES = RELEASE | DEVICES | AIRTIME


def error_of(scenario):
    try:
        require_feasible(Fleet(scenario))
    except cj.InfeasibleError as error:
        return error
    return None


def undelivered(scenario, until=np.inf, since=0):
    """Return the least bits that the tasks due at ``until`` must drop; inf if that is no help."""
    fleet, tasks = Fleet(scenario), scenario.tasks
    time, count = fleet.time, fleet.count
    release = np.zeros(len(tasks.data)) if tasks.release is None else tasks.release
    data = tasks.data * (tasks.deadline <= until) * (release >= since) / tasks.data.max()
    routes = [  # a task, a device, and the epochs in which its bits are sensed and sent
        (task, device, sensed, sent)
        for task in np.flatnonzero(data)
        for device in range(len(fleet.devices))
        if tasks.device is None or tasks.device[task] == fleet.names[device]
        for sent in range(time.searchsorted(tasks.deadline[task]))
        for sensed in range(time.searchsorted(release[task]), sent + 1)
    ]
    task, device, sensed, sent = np.array(routes).T
    epoch, rows, most = np.arange(count)[:, None], [], []
    waiting = (sent <= epoch) & (time[epoch] < tasks.deadline[task])
    band = np.zeros(waiting.shape)
    for index, own in enumerate(fleet.devices):
        mine = device == index
        rows += [mine & (sensed == epoch), mine & (sent == epoch)]
        rows += [mine & (sensed <= epoch) & (epoch < sent), waiting & (mine | fleet.pooled)]
        most += [own.sensing_cap * own.length, own.transmit_cap * own.length]
        most += [np.full(count, own.sensor_buffer), np.full(count, own.server_buffer)]
        band += (mine & (sent == epoch)) * tasks.data.max() / np.maximum(most[-3], 1e-3)[:, None]
    rows.append(band * fleet.shared)
    most = np.r_[np.minimum(np.concatenate(most) / tasks.data.max(), 1e6), np.ones(count)]
    rows = sparse.csr_array(np.pad(np.vstack(rows), [(0, 0), (0, len(data))]))
    served = np.hstack([task == np.arange(len(data))[:, None], np.eye(len(data))])
    upper = np.r_[np.full(len(routes), np.inf), data * (tasks.deadline == until)]
    cost = np.r_[np.zeros(len(routes)), np.ones(len(data))]
    result = linprog(cost, rows, most, served, data, bounds=np.c_[0 * cost, upper])
    return result.fun * tasks.data.max() if result.success else np.inf


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_is_infeasible_exactly_when_it_has_no_optimum(name):
    error = error_of(reference(name))
    assert (error is None) == (REFERENCES[name]["optimum"] is not None)
    if error:
        start, end = error.interval
        assert f"interval from {start:g} s to {end:g} s is overloaded" in str(error)
        assert error.limits
        assert all(word in str(error) for word in error.limits + error.devices)


def test_verdict_shortfall_and_interval_match_a_program_with_flows_per_task():
    infeasible = 0
    for seed in range(70):
        scenario = random_mixed_scenario(seed, limits=True)
        error = error_of(scenario)
        assert (error is None) == (undelivered(scenario) == 0), seed
        if error:
            infeasible += 1
            assert undelivered(scenario, error.deadline) == pytest.approx(error.shortfall, 1e-6)
            assert undelivered(scenario, error.deadline, error.interval[0]) > 0
    assert 15 < infeasible < 55


def test_urgent_task_is_refused_although_the_totals_fit():
    tasks = cj.Tasks(release=[0, 10], deadline=[100, 12], data=[100, 50])
    scenario = cj.Scenario(tasks, channel=cj.Channel(max_rate=10))
    error = error_of(scenario)
    assert (error.interval, error.shortfall, error.limits) == ((10, 12), 30, ("channel.max_rate",))
    assert re.search(r"task 2 .*Raise channel.max_rate to at least 25 bit/s", str(error), re.S)
    assert error_of(changed(scenario, "channel", max_rate=25)) is None


def test_only_the_devices_that_compete_for_the_band_are_named():
    tasks = cj.Tasks([10, 10, 50], [60, 60, 10], device=["a", "c", "b"])
    scenario = cj.Scenario(
        tasks,
        channel=cj.Channel(max_rate=10, sharing="time"),
        devices=[cj.Device(name) for name in "abc"],
    )
    error = error_of(scenario)
    assert (error.devices, error.shortfall) == (("a", "c"), 20)
    assert error.limits == ("channel.max_rate", "channel.sharing")
    assert "at least 12 bit/s on every device" in str(error)
    assert error_of(changed(scenario, "channel", sharing="none")) is None


def test_pool_is_feasible_if_the_right_device_keeps_its_bits():
    # Only "late" can send after 10 s, and it cannot sense then, so "early" must fill the server.
    devices = [
        cj.Device("early", channel=cj.Channel(outages=[(10, 20)])),
        cj.Device("late", cj.Sensor(busy=[(10, 20)], max_rate=10)),
    ]
    scenario = cj.Scenario(cj.Tasks([10, 20], [100, 100]), server=cj.Server(buffer=100))
    assert error_of(replace(scenario, devices=devices)) is None


@pytest.mark.parametrize("channel", [cj.Channel(max_power=0), cj.Channel(outages=[(0, 99)])])
def test_device_with_no_way_to_send_is_refused_by_name(channel):
    devices = [cj.Device("fine"), cj.Device("mute", channel=channel)]
    with pytest.raises(cj.ScenarioError, match="device 'mute' has no way to send"):
        require_feasible(Fleet(cj.Scenario(cj.Tasks([10], [5]), devices=devices)))


def test_many_frames_under_an_exact_cap_are_feasible():
    release = np.arange(20_000) / 30
    tasks = cj.Tasks(release + 0.1, np.full(len(release), 0.1), release)
    assert error_of(cj.Scenario(tasks, channel=cj.Channel(max_rate=3))) is None


def test_shared_band_that_needs_rates_beyond_a_float_is_refused_as_such():
    with pytest.raises(cj.ScenarioError, match="would exceed 300 nats"):
        require_feasible(Fleet(harsh_mixed_scenario(286)))


def test_remedy_is_found_where_the_devices_caps_are_far_apart():
    scenario = random_mixed_scenario(181, shared=True, devices=3, windows="ordered")
    assert "take" in str(error_of(scenario))
