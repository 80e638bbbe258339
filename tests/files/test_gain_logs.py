import datetime

import pytest

import cvxjstrc as cj

DRIVE = """\
Timestamp,Speed,Operatorname,SNR,RSSI
2021.03.04_09.59.58,0,B,10.0,-90
2021.03.04_09.59.59,1,B,3.0,-
2021.03.04_09.59.59,1,B,20.0,-
2021.03.04_10.00.01,1,B,-,-91
2021.03.04_10.00.02,2,B,-,-91
2021.03.04_10.00.05,2,B,-10.0,-92
2021.03.04_10.00.08,2,B,-,-92
"""
SNR = {"time": "Timestamp", "snr_db": "SNR", "at_power": "20 dBm"}
PLAIN = {"time": "t", "gain": "g"}


def log_of(times):
    return "t\tg\n" + "".join(f"{time}\t{row + 1}\n" for row, time in enumerate(times))


def test_an_snr_log_gives_snr_times_noise_over_power_and_the_last_repeat_counts(read, caplog):
    channel = read(DRIVE, SNR | {"missing": "hold"}, deadline=10)
    assert channel.gain.time.tolist() == [0, 1, 3, 4, 7, 10]
    assert channel.gain.value / 1e-12 == pytest.approx([10, 100, 100, 100, 0.1, 0.1], rel=1e-14)
    assert not len(channel.outages)
    assert "row 4, column 'Timestamp' repeats a time" in caplog.text


def test_missing_values_join_the_outages_until_the_next_value(read):
    channel = read(DRIVE, SNR | {"missing": "outage"}, outages=[[0.5, 1], [6, 8]])
    assert channel.outages.tolist() == [[0.5, 1], [3, 8]]


def test_a_log_may_start_in_an_outage_and_a_gain_of_zero_is_one(read):
    channel = read("t,g\n0,N/A\n1,2\n2,0\n3,4\n4,\n5,NaN", PLAIN | {"missing": "outage"})
    assert channel.outages.tolist() == [[0, 1], [2, 3], [4, 5]]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("t,g\n0,0.001\n2,1e-4", PLAIN),
        ("t,g\n0,-30\n2,\u221240", {"time": "t", "gain_db": "g"}),
        ("T (ms);G (dB)\n0;-30,0\n2000;-40", PLAIN),
        ("t,g\n0 s,-30 dB\n2 s,-40dB", PLAIN),
        ("time_ms,time,gain_B\n0,7,1e-3\n2000,7,1e-4", {"time": "time_ms", "gain": "gain_B"}),
        ("t_ms,t,g\n5,0,1e-3\n9,2,1e-4", PLAIN),
        ("ms since start,g\n0,1e-3\n2000,1e-4", {"time": "ms since start", "gain": "g"}),
        ("время,g\n0,1e-3\n2,1e-4".encode("cp1251"), {"time": "Время", "gain": "g"}),
        ("t,g\n2,1e-4\n0,1e-3", PLAIN),
        ("t,g\n12:00:02,1e-4\n12:00:00,1e-3", PLAIN),
    ],
)
def test_each_way_to_state_a_log_gives_the_same_steps(content, keys, read):
    assert read(content, keys).gain == cj.Steps([0, 2], [1e-3, 1e-4])


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%S.%f+05:30", "%Y/%m/%d %X UTC",
        "%Y.%m.%d_%H.%M.%S", "%Y-%m-%d_%H-%M-%S", "%Y-%m-%d %H:%M:%S,000", "%d.%m.%Y %H:%M:%S",
        "%d/%m/%y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%b %d, %Y, %I:%M:%S %p", "%d-%b-%Y %X",
        "%a, %d %b %Y %X GMT", "%a %b %d %X %Y", "%d/%b/%Y:%X -0500", "%B %d %X", "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ", "%Y%m%d_%H%M%S", "%H:%M:%S", "%I:%M:%S %p", "%Y年%m月%d日 %X",
    ],
)  # fmt: skip
def test_a_timestamp_spelling_counts_from_the_first_row_over_midnight(spelling, read):
    start, seconds = datetime.datetime(2020, 1, 31, 23, 59, 58), [0, 1, 3, 64]
    stamps = [(start + datetime.timedelta(seconds=s)).strftime(spelling) for s in seconds]
    assert read(log_of(stamps)).gain.time.tolist() == seconds


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (["1579176603.1", "1579176603.3"], 0.2),
        (["1579176603100", "1579176603300"], 0.2),
        (["1579176603100000001", "1579176603300000001"], 0.2),
        (["12:10:03.1", "12:10:03.3"], 0.2),
        (["2020-03-29T01:59:59+01:00", "2020-03-29T03:00:00+02:00"], 1),
        (["01/02/2020 10:00:00", "01/02/2020 10:00:05"], 5),
        (["01/02/2020 23:59:59", "02/02/2020 00:00:01"], 2),
        (["01/02/2020 23:59:59", "01/03/2020 00:00:01"], 2),
        (["1/2/2020 11:59 AM", "1/2/2020 12:01 PM"], 120),
        (["2020-02-28 23:59:59", "2020-02-29"], 1),
    ],
)
def test_two_timestamps_are_exactly_this_far_apart(times, seconds, read):
    assert read(log_of(times)).gain.time.tolist() == [0, seconds]


def test_a_workbooks_date_cells_are_timestamps(read):
    start = datetime.datetime(2020, 1, 16, 23, 59, 59)
    rows = [["t", "g"], *([start + datetime.timedelta(seconds=s), 1] for s in (0, 1, 1.25))]
    assert read(rows, name="log.xlsx").gain.time.tolist() == [0, 1, 1.25]


def test_an_hour_skipped_by_the_clock_gets_a_notice(read, caplog):
    read(log_of(["01:59:57", "01:59:58", "01:59:59", "03:00:00"]))
    assert "row 5, column 't' follows a gap of 3601 s" in caplog.text


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["01/02/2020 10:00:00", "02/02/2020 10:00:00"], "row 3.* day or the month first"),
        (["2020-02-28 10:00:00", "2020-02-30 10:00:00"], "row 3.* is no date"),
        (["10:00", "10:05"], "row 2.* hours:minutes or minutes:seconds"),
        (["1/16/2020 12:10", "1/16/2020 12:10", "1/16/2020 12:11"], "row 3.* no seconds"),
        (["2020-01-16 10:00:00", "10:00:01"], "row 3.* differs from the first row"),
        (["2020-03-29 01:59:59 CET", "2020-03-29 03:00:00 CEST"], "row 3.* time zone"),
        (["10:00:00", "10:00:01-123"], "row 3.* not a timestamp"),
        (["10:00:00", ""], "row 3.* not a timestamp"),
        (["0", "5", "9", "0", "5"], "row 5.* goes back by 9 s"),
        (["5", "9"], "row 2.* starts at 5 s"),
        (["0", "0.0005"], "row 3.* ends at 0.0005 s, before the last deadline at 0.001 s"),
    ],
)
def test_doubtful_times_are_refused_by_row(times, cause, read):
    with pytest.raises(cj.ScenarioError, match=rf"channel\.gain\.file: .*log\.csv: {cause}"):
        read(log_of(times))


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (DRIVE, SNR, 'row 5, column \'SNR\': the value is missing.*"outage".*"hold"'),
        ("t,g\n0,-\n1,-", PLAIN | {"missing": "outage"}, "has no values"),
        ("t,g\n0,1\n1,weak", PLAIN | {"missing": "hold"}, "row 3.* not a number"),
        ("t,g\n0,-90\n1,-91", PLAIN, "row 2.* gain_db"),
        ("t,g\n0,1\n1,0", PLAIN, "row 3.* no link has"),
        ("t,g\n0,1\n1,2147483647", {"time": "t", "gain_db": "g"}, "row 3.* code for no reading"),
        ("t,g (dBm)\n0,1", {"time": "t", "gain_db": "g (dBm)"}, "not a unit of gain"),
        ("t,g (linear)\n0,1\n1,1", {"time": "t", "gain_db": "g"}, "linear by its title"),
        (DRIVE, SNR | {"snr_db": "SINR"}, "no column 'SINR'. Did you mean 'SNR'"),
        (DRIVE, SNR | {"missing": "hodl"}, "missing is 'hodl'. Did you mean 'hold'"),
        (DRIVE, SNR | {"gain": "RSSI"}, "exactly one of"),
        (DRIVE, SNR | {"time": 0}, "time is 0"),
        (DRIVE, SNR | {"time": "snr"}, "name the same column"),
        (DRIVE, {"time": "Timestamp", "snr_db": "SNR"}, "at_power is missing"),
        (DRIVE, PLAIN | {"at_power": 1}, "at_power goes with snr_db"),
        (DRIVE, {"gain": "g"}, "time is missing"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_an_unusable_log_is_refused_with_its_cause(content, keys, cause, read):
    with pytest.raises(cj.ScenarioError, match=cause):
        read(content, keys)


LOGGED_SNR = {"time": "t", "snr_db": "g", "at_power": 1}


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("t,PathLoss\n0,100\n1,110", {"time": "t", "gain_db": "PathLoss"}, "row 2.* path_loss_db"),
        ("t,PL\n0,100\n1,110", {"time": "t", "gain": "PL"}, "row 2.* path_loss_db"),
        ("t,g\n0,10\n1,255", LOGGED_SNR, "row 3, column 'g': '255'.* no reading"),
        ("t,g\n0,10\n1,2147483647", LOGGED_SNR, "row 3, column 'g'.* no reading"),
    ],
)
def test_an_impossible_level_is_refused_with_its_likely_cause(content, keys, cause, read):
    with pytest.raises(cj.ScenarioError, match=cause):
        read(content, keys)


@pytest.mark.parametrize(
    ("values", "keys", "advice"),
    [
        ((100, 110, 105), {"time": "t", "gain_db": "g"}, "path_loss_db"),
        ((-90, 99, -91), {"time": "t", "gain_db": "g"}, "no reading"),
        ((0.5, 65535, 1), PLAIN, "no reading"),
        ((10, 99, 12), LOGGED_SNR, "no reading"),
        ((10, -128, 12), LOGGED_SNR, "no reading"),
        ((0.2, 1.3, 9), PLAIN, ""),
        ((-20, 45, 5), LOGGED_SNR, ""),
        ((70, 75, 72), LOGGED_SNR, "with the key snr."),
        ((70, 75, 72), LOGGED_SNR | {"units": {"snr_db": "dB"}}, ""),
    ],
)
def test_only_an_unlikely_level_gets_a_notice(values, keys, advice, read, caplog):
    read("t,g\n0,{}\n1,{}\n2,{}".format(*values), keys, deadline=2)
    assert advice in caplog.text if advice else not caplog.text


@pytest.mark.parametrize("times", [(0.012, 1, 2), (1, 2, 3), (1.02, 2, 3)])
def test_a_first_value_within_a_step_of_zero_holds_from_zero(times, read, caplog):
    assert read(log_of(times)).gain == cj.Steps([0, *times[1:]], [1, 2, 3])
    assert "hold from 0" in caplog.text


@pytest.mark.parametrize(
    ("content", "seconds"),
    [
        ("Date,t,g\n2020-01-16,12:00:00,1\n2020-01-18,12:00:01,1", 172801),
        ("t;g;x\n12:00:00;1;16.01.2020\n11:00:00;1;17.01.2020", 82800),
        ("d,t,g\n1/16/20,11:59:59 PM,1\n1/17/20,12:00:01 AM,1\n,12:00:02 AM,1", 3),
        ("date,t,g\n20200116,12:00:00,1\n20200117,12:00:01,1", 86401),
        ("started,t,g\n2020-01-16,23:59:59,1\n2020-01-16,00:00:01,1", 2),
        ("cell,t,g\n20200116,12:00:00,1\n20200117,12:00:01,1", 1),
        (
            [["d", "t", "g"]]
            + [[datetime.date(2020, 1, day), datetime.time(12, 0, day), 1] for day in (1, 3)],
            172802,
        ),
    ],
)
def test_a_separate_column_of_dates_counts(content, seconds, read):
    assert read(content).gain.time[-1] == seconds


def test_dates_that_cannot_be_used_are_not_passed_over_in_silence(read, caplog):
    with pytest.raises(cj.ScenarioError, match="row 3, column 'date': 'later' is no date"):
        read("date,t,g\n2020-01-16,12:00:00,1\nlater,12:00:01,1")
    read("day,t,g\n1,12:00:00,1\n3,12:00:01,1")
    assert "column 'day' is not read as a date" in caplog.text
