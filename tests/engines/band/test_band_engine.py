from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from bands import realistic_band
from cases import AIRTIME, reference
from harsh import harsh_mixed_scenario
from mixed import random_mixed_scenario
from planted import wide_band
from scipy.optimize import brentq

import cvxjstrc as cj
from cvxjstrc.engines.band.engine import refusals
from cvxjstrc.engines.ladder import interior
from cvxjstrc.network.fleet import Fleet

SHARED = [name for name in AIRTIME if Fleet(reference(name)).shared]
OURS = [name for name in SHARED if not refusals(Fleet(reference(name)))]


def mixed_band(seed, **fixed):
    windows = "ordered" if seed % 3 else "none"
    return random_mixed_scenario(seed, shared=True, devices=2 + seed % 3, windows=windows, **fixed)


def harsh_band(seed):
    scenario = harsh_mixed_scenario(seed)
    return replace(scenario, channel=replace(scenario.channel, sharing="time"))


def solved(make, seeds):
    """Yield the certified solution of each scenario that is feasible and that the engine takes."""
    for seed in seeds:
        if not refusals(Fleet(scenario := make(seed))):
            with suppress(cj.InfeasibleError):
                yield cj.solve(scenario, "band")


def test_every_reference_on_a_shared_band_without_nesting_is_taken():
    nested = [n for n in SHARED if any(d.nested for d in Fleet(reference(n)).devices)]
    assert sorted(OURS + nested) == sorted(SHARED)
    assert "taking-turns-on-one-band" in OURS


@pytest.mark.parametrize("name", [name for name in OURS if AIRTIME[name]["optimum"]])
def test_reference_optimum_is_reached(name):
    solution, optimum = cj.solve(reference(name)), AIRTIME[name]["optimum"]
    assert solution.engine == "band"
    for key, expected in optimum["devices"].items():
        if "sensing_rate" in expected:
            error = np.abs(solution.devices[key].sensing_rate - expected["sensing_rate"]).max()
            assert error <= 1e-10 * max(optimum["sensing_rate"])
    assert solution.energy.total == pytest.approx(optimum["energy"]["total"], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("make", "count", "gap"),
    [
        (realistic_band, 30, 1e-10),
        (mixed_band, 30, 1e-10),
        (wide_band, 7, 1e-10),
        (harsh_band, 60, 1e-7),
    ],
)
def test_seeded_scenarios_are_certified(make, count, gap):
    gaps = [solution.gap for solution in solved(make, range(count))]
    assert len(gaps) > count / 4
    assert max(gaps) < gap


def test_equal_channels_send_at_one_rate_and_share_the_time_by_their_data():
    channel = cj.Channel(bandwidth=1e6, noise=1e-13, gain=1e-10, sharing="time")
    tasks = cj.Tasks([2, 2], [1e6, 3e6], device=["a", "b"])
    devices = [cj.Device("a"), cj.Device("b")]
    solution = cj.solve(cj.Scenario(tasks, channel=channel, devices=devices))
    airtime = [device.airtime[0] for device in solution.devices.values()]
    assert airtime == pytest.approx([0.25, 0.75], rel=1e-10)
    assert solution.energy.transmit == pytest.approx(2 * 1e-3 * np.expm1(2), rel=1e-12)


@pytest.mark.parametrize("load", [1e-4, 1, 20])
def test_a_second_on_the_air_saves_each_device_the_same(load):
    cost, data = np.array([1e-6, 1.0]), np.array([0.7, 0.3]) * load
    devices = [cj.Device(f"d{n}", channel=cj.Channel(gain=1e-13 / c)) for n, c in enumerate(cost)]
    tasks = cj.Tasks([1, 1], data * 1e6, device=["d0", "d1"])
    channel = cj.Channel(bandwidth=1e6, noise=1e-13, sharing="time")
    solution = cj.solve(cj.Scenario(tasks, channel=channel, devices=devices))

    def difference(share):
        exponent = data / [share, 1 - share]
        return np.diff(np.log(cost * (exponent * np.exp(exponent) - np.expm1(exponent))))[0]

    expected = brentq(difference, data[0] / 100, 1 - data[1] / 100, xtol=1e-18)
    assert solution.devices["d0"].airtime[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("circuit_power", [0, 1.0])
@pytest.mark.parametrize("capacitance", [1e-22, 1e-28, 1e-34])
def test_cheap_sensing_is_spread_evenly_where_the_epochs_tie(capacitance, circuit_power):
    # Any order of turns costs the same, so sensing decides alone, at down to 1e-14 of the price.
    tasks = cj.Tasks([1, 4, 10, 3, 10], [1e5, 1e5, 8e5, 2e5, 28e5], device=list("aaabb"))
    channel = cj.Channel(sharing="time", circuit_power=circuit_power)
    gains = {"a": 1e-9, "b": 1e-12}
    devices = [cj.Device(name, channel=cj.Channel(gain=gain)) for name, gain in gains.items()]
    scenario = cj.Scenario(tasks, cj.Sensor(capacitance=capacitance), channel, devices=devices)
    found = cj.solve(scenario, "band").devices
    np.testing.assert_allclose(found["a"].sensing_rate, 1e5, rtol=1e-9)
    np.testing.assert_allclose(found["b"].sensing_rate, 3e5, rtol=1e-9)


def test_caps_that_fill_the_band_exactly_are_met():
    tasks = cj.Tasks([3, 3], [1e6, 4e6], device=["a", "b"])
    devices = [cj.Device(n, channel=cj.Channel(max_rate=r)) for n, r in (("a", 1e6), ("b", 2e6))]
    solution = cj.solve(cj.Scenario(tasks, channel=cj.Channel(sharing="time"), devices=devices))
    assert solution.engine == "band"
    assert solution.devices["a"].airtime[0] == pytest.approx(1 / 3, rel=1e-10)


@pytest.mark.parametrize("data", [[0, 0], [5, 0]])
def test_devices_without_data_stay_silent(data):
    tasks, devices = cj.Tasks([1, 2], data, device=["a", "b"]), map(cj.Device, "abc")
    scenario = cj.Scenario(tasks, channel=cj.Channel(sharing="time"), devices=list(devices))
    found = cj.solve(scenario, "band").devices
    assert found["a"].transmit_rate == pytest.approx([data[0], 0])
    assert not found["b"].airtime.any()
    assert not found["c"].sensing_rate.any()


def test_resuming_from_a_part_of_the_optimum_costs_nothing():
    for best in solved(mixed_band, range(12)):
        edge = len(best.time) // 2
        columns = "sensing_rate", "transmit_rate", "airtime"
        devices = {
            name: cj.Schedule(best.time[: edge + 1], **{c: getattr(d, c)[:edge] for c in columns})
            for name, d in best.devices.items()
        }
        resumed = cj.solve(best.scenario, "band", after=cj.Schedule.from_devices(devices))
        assert resumed.energy.excess == pytest.approx(best.energy.excess, rel=1e-9, abs=0)


def test_prices_are_the_slopes_of_the_energy():
    scenario = realistic_band(4, most_devices=4)
    prices, tasks = cj.solve(scenario, "band").prices, scenario.tasks
    for task in 0, len(tasks.data) - 1:
        more = 1e-5 * tasks.data * (np.arange(len(tasks.data)) == task)
        low, high = (
            cj.solve(replace(scenario, tasks=replace(tasks, data=data)), "band").energy.total
            for data in (tasks.data, tasks.data + more)
        )
        assert prices.task[task] == pytest.approx((high - low) / more[task], rel=1e-4)


def test_check_compares_the_band_engine_with_the_conic_engine():
    report = cj.check(reference("taking-turns-on-one-band"))
    assert report.ok
    assert report.labels == ("band", "conic")


def test_separate_bands_and_nested_windows_are_refused_by_name():
    with pytest.raises(
        cj.ScenarioError, match="band engine cannot handle a band that is not shared"
    ):
        cj.solve(cj.load("paper"), "band")
    tasks = cj.Tasks([9, 5], [1, 1], [0, 2], device=["a", "a"])
    devices = [cj.Device("a"), cj.Device("b")]
    nested = cj.Scenario(tasks, channel=cj.Channel(sharing="time"), devices=devices)
    with pytest.raises(cj.ScenarioError, match=r"band engine cannot handle .*inside another's"):
        cj.solve(nested, "band")


def test_iteration_that_does_not_converge_raises(monkeypatch):
    monkeypatch.setattr(interior, "MAX_ITERATIONS", 3)
    with pytest.raises(cj.SolverError, match="band engine found no optimum in 3 steps"):
        cj.solve(reference("taking-turns-on-one-band"), "band")


@pytest.mark.parametrize(
    ("engine", "devices", "epochs", "limit"),
    [("band", 1000, 600, "547"), ("band", 5, 170_000, "160,000"), ("ladder", 1000, 2001, "2,000")],
)
def test_a_scenario_beyond_the_size_limit_is_refused(engine, devices, epochs, limit):
    scenario = cj.Scenario(
        cj.Tasks(np.arange(1, epochs + 1), np.ones(epochs)),
        channel=cj.Channel(sharing="time" if engine == "band" else "none"),
        devices=[cj.Device(f"d{number}") for number in range(devices)],
    )
    with pytest.raises(cj.ScenarioError, match=rf"{epochs:,} epochs .*its limit is {limit}\)"):
        cj.solve(scenario, engine)
