"""verify on schedules as people save them, and on releases, devices and airtime."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import AIRTIME, DEVICES, RELEASE, changed, reference
from scipy.special import lambertw

import cvxjstrc as cj
from cvxjstrc.results.schedule import columns_of

PAPER = cj.load("paper")
BEST = cj.solve(PAPER)
LINK = cj.Channel(bandwidth=100, noise=1e-3, gain=1)
ONE = cj.Scenario(cj.Tasks([10], [200]), cj.Sensor(capacitance=1e-12), LINK)
TWO = replace(ONE, devices=[cj.Device("a"), cj.Device("b")])
BAND = changed(TWO, "channel", sharing="time")


def found(scenario, schedule):
    return [
        (v.kind, v.device, v.time, pytest.approx(v.size, rel=1e-9))
        for v in cj.verify(scenario, schedule).violations
    ]


def pair(**columns):
    own = [{name: [values[i]] for name, values in columns.items()} for i in (0, 1)]
    return cj.Schedule.from_devices(
        {n: cj.Schedule([0, 10], **c) for n, c in zip("ab", own, strict=True)}
    )


def saved(schedule, path, form):
    columns = columns_of(schedule)
    cells = [[c if key == "device" else form % c for c in cs] for key, cs in columns.items()]
    path.write_text("\n".join(",".join(row) for row in [columns, *zip(*cells, strict=True)]))
    return cj.load_schedule(path)


def test_papers_optimum_with_six_digits_is_optimal_and_the_verdict_says_why():
    verdict = cj.verify(
        PAPER, cj.load_schedule(Path(__file__).parent / "inputs" / "six-digits.csv")
    )
    assert verdict.optimal
    assert "rounding of the schedule's numbers" in verdict.notes[0]


def test_miss_of_two_in_the_last_digit_is_real(tmp_path):
    text = (Path(__file__).parent / "inputs" / "six-digits.csv").read_text()
    (tmp_path / "short.csv").write_text(text.replace("16.8253", "16.8250"))
    kinds = {v.kind for v in cj.verify(PAPER, cj.load_schedule(tmp_path / "short.csv")).violations}
    assert kinds == {"deadline"}


def test_float32_is_forgiven_and_the_same_numbers_as_float64_are_not():
    short = [
        column.astype(np.float32) for column in (BEST.time, BEST.sensing_rate, BEST.transmit_rate)
    ]
    assert cj.verify(PAPER, cj.Schedule(*short), tolerance=1e-10).optimal
    long = cj.Schedule(*(column.astype(float) for column in short))
    assert not cj.verify(PAPER, long, tolerance=1e-10).feasible


def test_rounding_does_not_excuse_a_worse_height(tmp_path):
    worse = saved(cj.height.schedule_at(PAPER, 2090), tmp_path / "plan.csv", "%.6g")
    verdict = cj.verify(PAPER, worse)
    assert (verdict.feasible, verdict.optimal) == (True, False)


def test_gap_is_the_true_one_at_a_loose_tolerance():
    more = cj.Schedule(BEST.time, BEST.sensing_rate * 1.004, BEST.transmit_rate * 1.004)
    verdict = cj.verify(PAPER, more, tolerance=1e-2)
    assert verdict.total_gap == pytest.approx(0.004, rel=1e-4)
    assert (verdict.feasible, verdict.optimal) == (True, False)


def test_bits_left_unsent_within_the_tolerance_do_not_pay_for_waste():
    rates = np.array([21.5, 18.4])  # 0.25% short, and uneven enough to add 0.5% to the excess
    scenario = cj.Scenario(cj.Tasks([10], [200]))
    waste = cj.verify(scenario, cj.Schedule([0, 5, 10], rates * 1.05, rates), tolerance=2e-2)
    assert (waste.feasible, waste.optimal) == (True, False)
    assert waste.gap < 0


def test_power_stands_for_the_rate_that_it_buys():
    verdict = cj.verify(ONE, cj.Schedule([0, 10], [20], transmit_power=[1e-3 * np.expm1(0.2)]))
    assert verdict.optimal
    assert verdict.schedule.transmit_rate == pytest.approx([20])
    half = cj.Schedule([0, 10], [20], transmit_power=[1e-3 * np.expm1(0.4)], airtime=[0.5])
    assert cj.verify(ONE, half).energy.transmit == pytest.approx(5e-3 * np.expm1(0.4))


def test_sensing_may_be_left_out_only_where_it_is_free():
    sending = cj.Schedule([0, 10], transmit_rate=[20])
    with pytest.raises(cj.ScenarioError, match=r"no sensing_rate.*sensor\.capacitance = 0"):
        cj.verify(ONE, sending)
    free = changed(ONE, "sensor", capacitance=0, busy=[(4, 6)])
    verdict = cj.verify(free, sending)
    assert verdict.optimal
    assert verdict.schedule.sensing_rate == pytest.approx([30, 0, 20])
    assert cj.verify(free, cj.Schedule([0, 1, 10], [200, 0], [20, 20])).optimal
    assert found(changed(free, "sensor", buffer=30), sending) == [("sensor.buffer", None, 4, 10)]


def test_data_that_is_sensed_before_its_release_does_not_count():
    scenario = changed(ONE, "tasks", release=[4])
    assert found(scenario, cj.Schedule([0, 10], [20], [20])) == [("release", None, 10, 80)]


def test_urgent_task_is_late_although_the_totals_keep_both_curves():
    scenario = replace(ONE, tasks=cj.Tasks([10, 6], [150, 50], release=[0, 5]))
    assert found(scenario, cj.Schedule([0, 10], [20], [20])) == [("release", None, 6, 30)]


@pytest.mark.parametrize("name", ["paper-with-releases", "transmit-only", "twins", "devices-5"])
def test_reference_optimum_with_releases_or_devices_is_optimal(name):
    best = (RELEASE | DEVICES)[name]["optimum"]
    own = {
        device: cj.Schedule(best["time"], rates.get("sensing_rate"), rates["transmit_rate"])
        for device, rates in best.get("devices", {"": best}).items()
    }
    assert cj.verify(reference(name), cj.Schedule.from_devices(own)).optimal


def test_right_totals_with_a_wrong_split_are_not_optimal():
    assert cj.verify(TWO, pair(sensing_rate=[10, 10], transmit_rate=[10, 10])).optimal
    verdict = cj.verify(TWO, pair(sensing_rate=[15, 5], transmit_rate=[15, 5]))
    assert (verdict.feasible, verdict.optimal) == (True, False)
    assert verdict.rate_error == pytest.approx(0.5)


def test_violation_names_its_device():
    swapped = pair(sensing_rate=[15, 5], transmit_rate=[5, 15])
    assert found(TWO, swapped) == [("causality", "b", 10, 100)]
    assigned = changed(TWO, "tasks", device=["a"])
    assert found(assigned, pair(sensing_rate=[10, 10], transmit_rate=[10, 10])) == [
        ("deadline", "a", 10, 100)
    ]


def test_totals_alone_and_unknown_devices_are_refused():
    totals = cj.Schedule([0, 10], [20], [20])
    with pytest.raises(cj.ScenarioError, match=r"2 devices.*only their totals.*column device"):
        cj.verify(TWO, totals)
    with pytest.raises(cj.ScenarioError, match="device 'c'"):
        cj.verify(TWO, cj.Schedule.from_devices({"c": totals}))
    assert cj.verify(TWO, cj.Schedule.from_devices({"a": totals})).feasible


def test_missing_airtime_is_the_best_one():
    scenario = changed(ONE, "channel", circuit_power=2e-3)
    burst = 100 * (1 + lambertw((2 - 1) / np.e).real)
    verdict = cj.verify(scenario, cj.Schedule([0, 10], [20], [20]))
    assert verdict.optimal
    assert verdict.schedule.airtime == pytest.approx([20 / burst])
    always_on = cj.verify(scenario, cj.Schedule([0, 10], [20], [20], airtime=[1]))
    assert always_on.energy.transmit == pytest.approx(1e-2 * (np.expm1(0.2) + 2))
    assert not always_on.optimal


def test_other_transmit_rates_of_the_same_energy_are_optimal_too():
    scenario = changed(ONE, "channel", circuit_power=2e-3)
    verdict = cj.verify(scenario, cj.Schedule([0, 5, 10], [20, 20], [0, 40]))
    assert verdict.optimal
    assert any("the energy and the sensing rates were compared" in note for note in verdict.notes)


def test_shared_band_is_split_best_where_the_airtime_is_left_out():
    name = "taking-turns-on-one-band"
    best = cj.solve(reference(name))
    bare = {
        n: cj.Schedule(d.time, d.sensing_rate, d.transmit_rate) for n, d in best.devices.items()
    }
    verdict = cj.verify(reference(name), cj.Schedule.from_devices(bare))
    assert verdict.optimal
    assert verdict.energy.total == pytest.approx(
        AIRTIME[name]["optimum"]["energy"]["total"], rel=1e-9
    )


@pytest.mark.parametrize(
    ("scenario", "airtime", "violation"),
    [
        (BAND, [0.7, 0.5], ("channel.sharing", None, 0, 0.2)),
        (TWO, [1.25, 1], ("airtime", "a", 0, 0.25)),
        (TWO, [1, 0], ("no airtime", "b", 0, 10)),
        (changed(TWO, "channel", max_rate=30), [1, 0.25], ("channel.max_rate", "b", 0, 10)),
        (
            changed(TWO, "channel", max_power=3e-4),
            [0.25, 1],
            ("channel.max_power", "a", 0, 1e-3 * np.expm1(0.4) - 3e-4),
        ),
    ],
)
def test_limits_on_airtime_and_caps_while_on_the_air(scenario, airtime, violation):
    schedule = pair(sensing_rate=[10, 10], transmit_rate=[10, 10], airtime=airtime)
    assert found(scenario, schedule) == [violation]


def test_rates_that_fit_the_caps_alone_but_not_in_turns_overfill_the_band():
    capped, rates = changed(BAND, "channel", max_rate=25), [15, 15]
    schedule = pair(sensing_rate=rates, transmit_rate=rates)
    assert found(capped, schedule) == [("channel.sharing", None, 0, 0.2)]
