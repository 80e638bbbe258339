"""Tables with timestamps share one time 0, or a notice says that they do not."""

from dataclasses import replace
from datetime import datetime

import pytest

import cvxjstrc as cj

LOG = """t,g
2024-03-01 11:59:58,1
2024-03-01 12:00:01,-
2024-03-01 12:00:02,2
2024-03-01 12:00:09,3
"""
GAIN = '[channel.gain]\nfile = "log.csv"\ntime = "t"\ngain = "g"\nmissing = "outage"\n'
TABLE = '[tasks]\nfile = "tasks.csv"\n'
TASKS = cj.Tasks([8, 4], [10, 20], [3, 0])
ISO = "2024-03-01 12:00:03,2024-03-01 12:00:08,10\n2024-03-01 12:00:00,2024-03-01 12:00:04,20"


def noon(second):
    return datetime(2024, 3, 1, 12, 0, second)


@pytest.fixture
def load(write):
    def load(rows=ISO, scenario=TABLE + GAIN, log=LOG, header="release,deadline,data"):
        write(f"{header}\n{rows}", "tasks.csv")
        write(log, "log.csv")
        return cj.load(write(scenario, "field.toml"))

    return load


@pytest.mark.parametrize(
    "rows",
    [
        ISO,
        "1709294403,1709294408,10\n1709294400,1709294404,20",
        "1709294403000,1709294408000,10\n1709294400000,1709294404000,20",
        "2024-03-01T13:00:03+01:00,2024-03-01T12:00:08Z,10\n"
        "2024-03-01T12:00Z,2024-03-01T07:00:04-05:00,20",
        "01/03/2024 12:00:03,01/03/2024 12:00:08,10\n01/03/2024 12:00:00,01/03/2024 12:00:04,20",
        "12:00:03,12:00:08,10\n12:00:00,12:00:04,20",
        "12:00:03 PM,12:00:08 PM,10\n12:00:00 PM,12:00:04 PM,20",
    ],
)
def test_a_log_and_its_outages_count_from_the_first_release(rows, load, caplog):
    scenario = load(rows)
    assert replace(scenario.tasks, origin=None) == TASKS
    assert scenario.channel.gain.time.tolist() == [-2, 1, 2, 9]
    assert scenario.channel.outages.tolist() == [[1, 2]]
    assert "the log starts 2 s before the first release" in caplog.text


def test_timestamps_in_the_scenario_file_are_on_the_same_clock(load):
    tasks = (
        "[tasks]\nrelease = [2024-03-01T12:00:03, 2024-03-01T12:00:00]\nwithin = [5, 4]\n"
        "data = [10, 20]\n"
    )
    busy = "[sensor]\nbusy = [[2024-03-01T12:00:05, 2024-03-01T12:00:06]]\n"
    listed = load(scenario=tasks + busy + GAIN)
    assert listed == load(scenario=TABLE + busy + GAIN)
    assert (listed.sensor.busy.tolist(), listed.channel.gain.time[0]) == ([[5, 6]], -2)


def test_a_log_of_another_day_starts_at_the_first_release_with_a_notice(load, caplog):
    assert load(log=LOG.replace("2024", "2020")).channel.gain.time.tolist() == [0, 3, 4, 11]
    assert "does not overlap the tasks' timestamps" in caplog.text


def test_a_log_that_starts_amid_the_tasks_is_refused(load):
    log = "t,g\n" + "".join(f"2024-03-01 12:00:0{second},1\n" for second in range(5, 10))
    with pytest.raises(cj.ScenarioError, match=r"starts at 5 s.* Time 0 is the first release"):
        load(log=log)


def test_logs_that_start_apart_get_a_notice_if_no_release_joins_them(load, caplog):
    log = "t,g,ue\n12:00:00,1,a\n12:00:03,2,b\n12:00:09,1,a\n12:00:12,2,b"
    device = (
        '[[devices]]\nname = "{0}"\n'
        'channel.gain = {{ file = "log.csv", time = 1, gain = 2, where = {{ ue = "{0}" }} }}\n'
    )
    load(
        scenario="tasks = { deadline = [8], data = [1] }\n" + "".join(map(device.format, "ab")),
        log=log,
    )
    assert "The log of device 'b' starts 3 s after that of device 'a'" in caplog.text


@pytest.mark.parametrize(
    ("header", "rows", "release", "deadline"),
    [
        ("release,deadline,data", "23:59:58,00:00:01,1\n00:00:02,00:00:03,1", [0, 4], [3, 5]),
        ("release,within,data", "20:00:00,0:00:05,1\n09:00:00,5,1", [39600, 0], [39605, 5]),
        ("release,within,data", "20:00:00,0:00:05,1\n07:00:00,5,1", [0, 39600], [5, 39605]),
        ("release,within,data", "0:10:00,5,1\n22:00:00,5,1\n0:05:00,5,1",
         [0, 78600, 86100], [5, 78605, 86105]),
        ("release,deadline,data", "22:00:00,02:00:00,1", [0], [14400]),
        ("release,deadline,data", "0:00:05,0:00:09,1\n2:00:00,2:00:01,1", [5, 7200], [9, 7201]),
        ("date,release,within,data", "2024-03-01,0:10:00,5,1", [0], [5]),
        ("date,release,within,data", "1.3.2024,9:00:00,5,1\n13.3.2024,9:00:01,5,1",
         [0, 1036801], [5, 1036806]),
    ],
)  # fmt: skip
def test_times_of_day_are_told_from_durations(header, rows, release, deadline, load):
    tasks = load(rows, TABLE, header=header).tasks
    assert (tasks.release.tolist(), tasks.deadline.tolist()) == (release, deadline)


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("release,deadline,data", "2024-03-01 12:00:00,30,1", "none of the same kind"),
        ("release,deadline,data", "12:00:00,30,1", 'within = "deadline"'),
        ("release,deadline,data", "2024-03-01T12:00Z,2024-03-01 13:00,1", "and time zone"),
        ("day,release,deadline,data", "1,9:00:00,9:00:05,1\n2,9:00:00,9:00:05,1", "several dates"),
    ],
)
def test_times_that_cannot_share_a_clock_are_refused(header, rows, cause, load):
    with pytest.raises(cj.ScenarioError, match=cause):
        load(rows, TABLE, header=header)


def test_timestamps_from_python_join_the_clock_of_a_loaded_scenario(load, caplog):
    scenario = load()
    busy = replace(scenario, sensor=cj.Sensor(busy=[(noon(5), noon(6))])).sensor.busy
    assert busy.tolist() == [[5, 6]]
    later = replace(scenario, tasks=cj.Tasks([noon(8)], [10], [noon(3)]))
    assert later.channel.gain.time.tolist() == [-5, -2, -1, 6]
    assert "the outages are in seconds and stay" in caplog.text


def test_a_schedule_file_with_timestamps_is_judged_on_the_scenarios_clock(load, write, caplog):
    scenario = load("2024-03-01 12:00:00,2024-03-01 12:00:04,20", TABLE)

    def schedule(start, end):
        return cj.load_schedule(
            write(f"start,end,sensing_rate,transmit_rate\n{noon(start)},{noon(end)},5,5")
        )

    assert cj.verify(scenario, schedule(0, 4)).optimal
    assert not cj.verify(scenario, schedule(1, 5)).feasible
    assert "time 0" not in caplog.text
    assert cj.verify(cj.Scenario(cj.Tasks([4], [20])), schedule(1, 5)).optimal
    assert "taken to start at time 0" in caplog.text
