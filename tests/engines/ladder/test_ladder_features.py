from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from cases import AIRTIME, DEVICES, RELEASE, changed, rate_error, reference
from harsh import harsh_general_scenario, harsh_mixed_scenario
from mixed import random_mixed_scenario
from scipy.optimize import brentq

import cvxjstrc as cj
from cvxjstrc.engines.ladder.engine import refusals
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Backlog, owners_of
from cvxjstrc.validation.crosscheck import examine

LINES = RELEASE | DEVICES | AIRTIME
OURS = [name for name in LINES if not refusals(Fleet(reference(name)))]


def own_bands(seed, **fixed):
    """Return a mixed scenario with neither nested windows nor a shared band."""
    windows = "ordered" if seed % 3 else "none"
    return random_mixed_scenario(seed, shared=False, windows=windows, **fixed)


def under_way(seed):
    """Return a scenario whose devices hold from none to all of the data that is released."""
    scenario, rng = own_bands(seed), np.random.default_rng(seed)
    fleet, tasks = Fleet(scenario), scenario.tasks
    room = np.array([device.sensor_buffer for device in fleet.devices])
    sensed = np.zeros(len(tasks.data))
    if fleet.pooled:
        held = np.minimum(tasks.data.mean() * rng.choice([0, 0.1, 1, 5], len(room)), room)
    else:
        owners = owners_of(scenario) if scenario.devices else np.zeros(len(sensed), dtype=int)
        released = True if tasks.release is None else tasks.release == 0
        for device, most in enumerate(room):
            own = tasks.data * (owners == device) * released
            bits = min(own.sum() * rng.choice([0.25, 0.75, 1]), most)
            sensed += np.clip(bits - (np.cumsum(own) - own), 0, own)
        held = np.bincount(owners, sensed, len(room))
    stocked = tasks.data * rng.choice([0, 0, 0.1], len(sensed))
    return replace(scenario, backlog=Backlog(held, sensed, stocked))


def harsh_pool(seed):
    one, rng = harsh_general_scenario(seed), np.random.default_rng(seed)

    def device(number):
        sensor, gain = one.sensor, one.channel.gain
        capacitance = sensor.capacitance * rng.choice([1, 1, 0, 1e-3, 10])
        busy = sensor.busy + number * rng.choice([0, 1.0])
        gain = cj.Steps(gain.time, rng.permutation(gain.value) * rng.choice([1, 1, 0.1, 1e-4]))
        sensor = replace(sensor, capacitance=capacitance, busy=busy)
        return cj.Device(f"d{number}", sensor, replace(one.channel, gain=gain))

    devices = [device(number) for number in range(rng.integers(2, 6))]
    return cj.Scenario(one.tasks, server=one.server, devices=devices)


def harsh_releases(seed):
    one, rng = harsh_general_scenario(seed), np.random.default_rng(seed)
    deadline = one.tasks.deadline
    earlier = np.maximum(np.arange(len(deadline)) - rng.integers(0, 4, len(deadline)), 0)
    release = np.r_[0, deadline][earlier]
    release += (seed % 2) * (deadline - release) * rng.uniform(0, 0.9, len(deadline))
    tasks = cj.Tasks(deadline, one.tasks.data, np.maximum.accumulate(release))
    capacitance = one.sensor.capacitance * (seed % 3 > 0)
    sensor = replace(one.sensor, capacitance=capacitance, busy=[], max_rate=None)
    return replace(one, tasks=tasks, sensor=sensor)


def harsh_circuit(seed):
    one, rng = harsh_general_scenario(seed), np.random.default_rng(seed)
    exponent = one.tasks.data.sum() / one.tasks.deadline[-1] / one.channel.bandwidth
    knee = one.channel.noise / np.median(one.channel.gain.value) * exponent**2
    return replace(one, channel=replace(one.channel, circuit_power=knee * 10 ** rng.uniform(-3, 4)))


def solved(make, seeds):
    """Yield the seed, scenario and solution of each one that is feasible and can be represented."""
    for seed in seeds:
        with suppress(cj.InfeasibleError, cj.ScenarioError):
            scenario = make(seed)
            yield seed, scenario, cj.solve(scenario, "ladder")


def test_every_reference_on_own_bands_without_nesting_is_taken():
    assert set(DEVICES) <= set(OURS)
    assert {"paper-with-releases", "transmit-only", "one-burst"} <= set(OURS)


@pytest.mark.parametrize("name", [name for name in OURS if LINES[name]["optimum"]])
def test_reference_optimum_is_reached(name):
    solution, optimum = cj.solve(reference(name), "ladder"), LINES[name]["optimum"]
    pairs = [(solution.devices[key], own) for key, own in optimum.get("devices", {}).items()]
    for found, expected in [(solution, optimum), *pairs]:
        for key in expected.keys() & {"sensing_rate", "transmit_rate"}:
            error = np.abs(getattr(found, key) - expected[key]).max()
            assert error <= 1e-9 * max(expected[key])
    assert solution.energy.total == pytest.approx(optimum["energy"]["total"], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("name", "words"),
    [("urgent-task-overtakes", "inside another's"), ("taking-turns-on-one-band", "shared band")],
)
def test_nested_windows_and_a_shared_band_are_refused_by_name(name, words):
    with pytest.raises(cj.ScenarioError, match=f"ladder engine cannot handle .*{words}"):
        cj.solve(reference(name), "ladder")


@pytest.mark.parametrize("make", [own_bands, under_way, harsh_pool, harsh_releases, harsh_circuit])
def test_seeded_scenarios_are_certified(make):
    answers = list(solved(make, range(70)))
    assert len(answers) > 25
    for seed, scenario, solution in answers:
        assert not examine(scenario, [solution], 1e-8).failures, seed


@pytest.mark.parametrize("seed", [72, 146, 186])
def test_ties_between_bursts_do_not_keep_the_flows_moving(seed):
    scenario = harsh_circuit(seed)
    assert not examine(scenario, [cj.solve(scenario, "ladder")], 1e-8).failures


@pytest.mark.parametrize("cost_ratio", [1e-9, 1e-4, 1e3])
@pytest.mark.parametrize("circuit", [False, True])
def test_twins_with_twice_the_data_each_do_what_one_device_does(cost_ratio, circuit):
    def alone(seed):
        return own_bands(3 * seed, devices=0, free=False, cost_ratio=cost_ratio, circuit=circuit)

    for seed, one, expected in solved(alone, range(12)):
        twins = replace(
            changed(one, "tasks", data=2 * one.tasks.data),
            server=cj.Server(buffer=one.server.buffer and 2 * one.server.buffer),
            devices=[cj.Device("a"), cj.Device("b")],
        )
        for found in cj.solve(twins, "ladder").devices.values():
            error = np.abs(found.sensing_rate - expected.sensing_rate).max()
            assert error <= 1e-9 * expected.sensing_rate.max(), seed
            assert circuit or rate_error(found, expected) <= 1e-9, seed


def test_cheap_sensing_is_spread_evenly_where_bursts_leave_it_the_choice():
    # Sending costs the same whenever it is done, so sensing at 1e-9 of its price decides alone.
    channel = cj.Channel(gain=1e-10, circuit_power=1.0)
    tasks = cj.Tasks([1, 4, 10], [1e5, 1e5, 8e5])
    solution = cj.solve(cj.Scenario(tasks, cj.Sensor(capacitance=1e-28), channel), "ladder")
    np.testing.assert_allclose(solution.sensing_rate, 1e5, rtol=1e-9)

    cost = channel.noise / channel.gain
    best = brentq(lambda x: cost * (x * np.exp(x) - np.expm1(x)) - 1.0, 0, 50, xtol=1e-14)
    assert solution.energy.transmit == pytest.approx(1e6 * cost * np.exp(best) / 1e7, rel=1e-12)


def test_nothing_moves_while_no_task_is_open():
    tasks = cj.Tasks([3, 12, 14], [20, 30, 10], release=[1, 10, 13])
    solution = cj.solve(cj.Scenario(tasks), "ladder")
    for rate in solution.sensing_rate, solution.transmit_rate:
        np.testing.assert_allclose(rate, [0, 10, 0, 15, 0, 10], rtol=1e-10)


@pytest.mark.parametrize("capacitance", [0, 1e-28])
def test_a_pool_that_holds_more_than_is_due_senses_nothing(capacitance):
    devices = [cj.Device("a"), cj.Device("b")]
    scenario = cj.Scenario(
        cj.Tasks([5, 10], [20, 80]), cj.Sensor(capacitance=capacitance), devices=devices
    )
    backlog = Backlog(np.array([70.0, 90.0]), np.zeros(2), np.zeros(2))
    for own in cj.solve(replace(scenario, backlog=backlog), "ladder").devices.values():
        np.testing.assert_allclose(own.transmit_rate, 5, rtol=1e-9)
        assert not own.sensing_rate.any()


def test_devices_of_very_unequal_bandwidth_share_the_data_in_proportion():
    widths = {"wide": 1e7, "narrow": 1e3}
    devices = [
        cj.Device(name, channel=cj.Channel(bandwidth=width, noise=1e-20 * width))
        for name, width in widths.items()
    ]
    scenario = cj.Scenario(cj.Tasks([1], [2e7]), cj.Sensor(capacitance=0), devices=devices)
    for name, own in cj.solve(scenario, "ladder").devices.items():
        assert own.transmit_rate == pytest.approx(2e7 * widths[name] / (1e7 + 1e3), rel=1e-9)


def test_pool_that_the_eager_schedule_cannot_serve_is_solved():
    # The server's buffer must go to "early" at first, since "late" needs all its bits afterwards.
    early = cj.Device("early", channel=cj.Channel(outages=[(1, 2)]))
    late = cj.Device("late", cj.Sensor(busy=[(1, 2)], max_rate=10))
    tasks, server = cj.Tasks([1, 2], [10, 10]), cj.Server(buffer=10)
    solution = cj.solve(cj.Scenario(tasks, server=server, devices=[early, late]), "ladder")
    np.testing.assert_allclose(solution.devices["early"].transmit_rate, [10, 0], atol=1e-9)
    np.testing.assert_allclose(solution.devices["late"].transmit_rate, [0, 10], atol=1e-9)


@pytest.mark.parametrize("seed", [1159, 1724, 2374])
def test_rounding_is_not_pushed_onto_arcs_that_must_stay_empty(seed):
    assert not cj.check(random_mixed_scenario(seed, shared=False)).failures


def test_limits_that_are_met_exactly_do_not_block_the_steps():
    assert cj.solve(harsh_mixed_scenario(1545), "ladder").gap < 1e-11


def test_groups_of_tasks_that_balance_by_themselves_do_not_block_the_steps():
    rng = np.random.default_rng(0)
    release = np.cumsum(rng.uniform(0.01, 1.99, 1000))
    tasks = cj.Tasks(release + 3, rng.uniform(4e5, 36e5, 1000), release)
    gain = cj.Steps(np.arange(1000), 1e-10 * rng.exponential(size=1000))
    assert cj.solve(cj.Scenario(tasks, channel=cj.Channel(gain=gain))).diagnostics.rounds < 70
