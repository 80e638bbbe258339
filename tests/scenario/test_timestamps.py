"""Timedeltas and timestamps as times."""

import pickle
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import cvxjstrc as cj

pd = pytest.importorskip("pandas")
NOON = pd.Timestamp("2024-03-01 12:00")
DURATIONS = {
    "index": lambda s: pd.to_timedelta(s, unit="s"),
    "series": lambda s: pd.Series(pd.to_timedelta(s, unit="s")),
    "pandas list": lambda s: [pd.Timedelta(seconds=x) for x in s],
    "standard": lambda s: [timedelta(seconds=x) for x in s],
    "milliseconds": lambda s: (1000 * np.array(s)).astype("timedelta64[ms]"),
}


def at(seconds):
    return NOON + pd.to_timedelta(seconds, unit="s")


STAMPS = {
    "index": at,
    "series": lambda s: pd.Series(at(s)),
    "zoned": lambda s: pd.Series(at(s).tz_localize("Europe/Berlin")),
    "standard": lambda s: list(at(s).to_pydatetime()),
    "milliseconds": lambda s: at(s).to_numpy().astype("datetime64[ms]"),
}


def scenario(times, first_gain=0):
    return cj.Scenario(
        cj.Tasks(times([10.5, 20]), [500, 700], release=times([0, 4])),
        cj.Sensor(busy=[times([12, 15])]),
        cj.Channel(gain=cj.Steps(times([first_gain, 8]), [1e-3, 2e-3]), outages=[times([1, 2])]),
    )


@pytest.mark.parametrize("form", DURATIONS)
def test_timedeltas_are_seconds(form):
    assert scenario(DURATIONS[form]) == scenario(list)


@pytest.mark.parametrize("form", STAMPS)
def test_timestamps_of_all_parts_count_from_the_first_release(form):
    stamped = scenario(STAMPS[form], first_gain=-30)
    plain, origin = scenario(list, first_gain=-30), stamped.origin
    assert stamped != plain  # a dated schedule gets another verdict from each
    channel = replace(plain.channel, gain=replace(plain.channel.gain, origin=origin))
    assert stamped == replace(plain, tasks=replace(plain.tasks, origin=origin), channel=channel)
    assert replace(stamped, name="again") == stamped == pickle.loads(pickle.dumps(stamped))


def test_a_devices_timestamps_are_on_the_same_clock():
    def with_device(times):
        whole = scenario(times, first_gain=-30)
        return cj.Scenario(whole.tasks, devices=[cj.Device("a", whole.sensor, whole.channel)])

    own = cj.Sensor(busy=[at([12, 15])]), cj.Channel(gain=cj.Steps(at([-30, 8]), [1, 2]))
    device = replace(with_device(at), devices=[cj.Device("a", *own)]).devices[0]
    assert device.sensor.busy.tolist() == [[12, 15]]
    assert device.channel.gain.time.tolist() == [-30, 8]


def test_without_timestamps_in_the_tasks_the_gain_sets_time_zero():
    channel = cj.Channel(gain=cj.Steps(at([100, 108]), [1, 2]), outages=[at([101, 102])])
    channel = cj.Scenario(cj.Tasks([10], [5]), channel=channel).channel
    assert (channel.gain.time.tolist(), channel.outages.tolist()) == ([0, 8], [[1, 2]])


def test_gains_that_start_apart_get_a_notice(caplog):
    gains = {name: cj.Steps(at([start]), [1]) for name, start in {"a": 0, "b": 5}.items()}
    devices = [cj.Device(name, channel=cj.Channel(gain=gain)) for name, gain in gains.items()]
    cj.Scenario(cj.Tasks([10], [5]), devices=devices)
    assert "each is counted from its own first entry" in caplog.text


def test_time_zones_are_honoured():
    release = datetime(2024, 3, 1, 12, tzinfo=UTC)
    deadline = datetime(2024, 3, 1, 14, tzinfo=timezone(timedelta(hours=1)))
    assert cj.Tasks([deadline], [1], [release]).deadline == [3600]


def test_nanoseconds_are_kept():
    assert cj.Tasks([NOON + pd.Timedelta(1500, "ns")], [1], [NOON]).deadline == [1.5e-6]


def test_a_schedule_with_timestamps_is_judged_on_the_scenarios_clock():
    stamped = cj.Scenario(cj.Tasks(at([10, 20]), [0, 100], release=at([0, 10])))
    assert cj.verify(stamped, cj.Schedule(at([10, 20]), [10], [10])).optimal
    assert not cj.verify(stamped, cj.Schedule(at([11, 21]), [10], [10])).feasible


def test_schedules_of_devices_share_one_clock():
    early, late = cj.Schedule(at([0, 2]), [5], [5]), cj.Schedule(at([1, 2]), [3], [3])
    assert cj.Schedule.from_devices({"a": late, "b": early}).transmit_rate.tolist() == [5, 8]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cj.Tasks(at([10]), [5]), "tasks.deadline holds timestamps, but tasks.release"),
        (lambda: cj.Tasks([10], [5], at([0])), "tasks.release holds timestamps"),
        (lambda: cj.Tasks(at([9, None]), [5, 5], at([0, 1])), "deadline, entry 2 is missing"),
        (lambda: cj.Tasks(pd.to_timedelta([9, None], unit="s"), [5, 5]), "entry 2 is nan"),
        (lambda: cj.Tasks([NOON, 5], [5, 5]), "entry 2 is 5, but the first entry is a timestamp"),
        (lambda: cj.Tasks([5, NOON], [5, 5]), "entry 2 is the timestamp"),
        (lambda: cj.Tasks(at([9]).tz_localize("UTC"), [5], at([0])), "time zone"),
        (lambda: cj.Tasks(np.array([1], "timedelta64[M]"), [5]), "no fixed length"),
        (lambda: cj.Tasks([9], [timedelta(seconds=5)]), "tasks.data, entry 1 must be a number"),
        (lambda: cj.Steps(at([5, 0]), [1, 1]), "not later than"),
        (lambda: scenario(at, first_gain=3), "starts 3 s after the first release"),
        (
            lambda: replace(scenario(at), channel=cj.Channel(gain=cj.Steps(at([-9, -7]), [1, 1]))),
            "ends 7 s before the first release",
        ),
        (
            lambda: cj.Scenario(cj.Tasks([10], [5]), cj.Sensor(busy=[at([1, 2])])),
            "sensor.busy holds timestamps, but nothing says",
        ),
    ],
)
def test_times_that_cannot_be_placed_are_refused(build, message):
    with pytest.raises(cj.ScenarioError, match=message):
        build()


def test_a_schedule_becomes_a_frame():
    frame = cj.Schedule([0, 10, 30], [50, 0], [10, 20]).to_frame()
    assert frame.to_dict("list") == {
        "start": [0, 10],
        "end": [10, 30],
        "sensing_rate": [50, 0],
        "transmit_rate": [10, 20],
    }


def test_pandas_is_not_imported_unless_a_frame_is_asked_for():
    code = "import sys, cvxjstrc as cj; cj.Schedule([0, 1], [1], [1]); cj.load('paper')"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'pandas' not in sys.modules"], check=True
    )
