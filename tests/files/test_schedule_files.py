import csv
import io
from pathlib import Path

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.files.csv_out import write_csv
from cvxjstrc.files.provenance import tables_read

HEADER = "start,end,sensing_rate,transmit_rate\n"


@pytest.mark.parametrize("name", ["plan.csv", "plan.tsv"])
def test_every_float_of_a_schedule_survives_a_round_trip(name, tmp_path, caplog):
    rng = np.random.default_rng(0)
    time = np.r_[0, 1.125, np.nextafter(1.125, 2), 2 + np.cumsum(rng.random(300))]
    rates = rng.normal(size=(2, 302)) * 10.0 ** rng.integers(-300, 50, (2, 302))
    schedule = cj.Schedule(time, *rates)
    cj.save_schedule(schedule, tmp_path / name)
    assert cj.load_schedule(tmp_path / name) == schedule
    assert not caplog.text


def test_a_saved_schedule_has_the_documented_columns(tmp_path):
    cj.save_schedule(cj.Schedule([0, 0.1, 3], [5, 0], [2.5, 1e-7]), tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text() == HEADER + "0.0,0.1,5.0,2.5\n0.1,3.0,0.0,1e-07\n"


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "0.3,2,0,1500\n0,0.3,2000,0",
        HEADER + "0,0.30000000000000004,2000,0\n0.3,0.3,9,9\n0.3,2,0,1500",
        "Start time (ms);End_ms;Sensing Rate [kbps];transmitRate_kbit_s\n0;300;2;0\n300;2000;0;1,5",
        [HEADER.strip().split(","), [0, 0.3, "2 kbit/s", 0], [0.3, 2, 0, 1500]],
    ],
)
def test_order_rounding_units_and_format_leave_a_schedule_the_same(content, write, caplog):
    assert cj.load_schedule(write(content)) == cj.Schedule([0, 0.3, 2], [2000, 0], [0, 1500])
    assert not caplog.text


def test_a_gap_is_idle_with_a_notice(write, caplog):
    schedule = cj.load_schedule(write(HEADER + "0,1,5,6\n2,3,7,8\n5,6,1,2"))
    assert schedule == cj.Schedule([0, 1, 2, 3, 5, 6], [5, 0, 7, 0, 1], [6, 0, 8, 0, 2])
    assert "no row covers 1 s to 2 s" in caplog.text


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2,4,1,1\n0,3,1,1", "row 2, column 'start'.* row 3 lasts until 3.0 s"),
        ("0,3,1,1\n0,3,1,1", "row 3, column 'start'.* row 2 lasts"),
        ("0,10,1,1\n10,5,1,1", "row 3, column 'end'.* before its start"),
        ("0,0,1,1", "every row ends when it starts"),
        ("0,1,nan,1", "row 2, column 'sensing_rate'"),
        ("0,1,1", "row 2, column 'transmit_rate'"),
    ],
)
def test_rows_that_make_no_schedule_are_refused(rows, cause, write):
    with pytest.raises(cj.ScenarioError, match=rf"table\.csv: {cause}"):
        cj.load_schedule(write(HEADER + rows))


def test_devices_and_airtime_survive_a_round_trip(tmp_path, caplog):
    names = ["phone", "=1+1", "'-x", "total", "#2", "007", 'a, "b"', "mean"]
    own = [cj.Schedule([0, 1, 2 + n], [n, 1], [2, n], airtime=[0.1, 1]) for n in range(len(names))]
    schedule = cj.Schedule.from_devices(dict(zip(names, own, strict=True)))
    cj.save_schedule(schedule, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().startswith(f"device,{HEADER.strip()},airtime\n")
    assert cj.load_schedule(tmp_path / "plan.csv") == schedule
    assert not caplog.text


def test_the_rows_of_devices_may_be_mixed_and_each_has_its_own_gaps(write, caplog):
    content = "start;end;Device;transmit_rate\n0;1;a;5\n0;3;b;1,5\n2;3;a;7"
    assert cj.load_schedule(write(content)).devices == {
        "a": cj.Schedule([0, 1, 2, 3], transmit_rate=[5, 0, 7]),
        "b": cj.Schedule([0, 3], transmit_rate=[1.5]),
    }
    assert "no row of device 'a' covers 1 s to 2 s" in caplog.text


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("sensed,sent\n0,2,8,4\n2,6,0,4", {"sensing_rate": [4, 0], "transmit_rate": [2, 1]}),
        ("Sent (kB)\n0,2,1\n2,6,1", {"transmit_rate": [4000, 2000]}),
        ("transmit_bits\n0,2,4\n2,6,4", {"transmit_rate": [2, 1]}),
        ("transmit_power_mW\n0,2,500\n2,6,0", {"transmit_power": [0.5, 0]}),
        ("Tx power (dBm)\n0,2,30\n2,6,-inf", {"transmit_power": [1, 0]}),
        ("transmit_power,transmit_rate\n0,2,9,2\n2,6,9,1", {"transmit_rate": [2, 1]}),
        ("sent,airtime\n0,2,4,0.5\n2,6,4,1", {"transmit_rate": [2, 1], "airtime": [0.5, 1]}),
    ],
)
def test_bits_or_a_power_may_replace_a_rate_and_sensing_may_be_left_out(content, columns, write):
    assert cj.load_schedule(write(f"start,end,{content}")) == cj.Schedule([0, 2, 6], **columns)


def test_bits_that_look_like_running_totals_get_a_notice(write, caplog):
    cj.load_schedule(write("start,end,sent\n0,1,5\n1,2,9\n2,3,9\n3,4,12"))
    assert "running total" in caplog.text


def test_six_digits_explain_half_of_the_sixth():
    schedule = cj.load_schedule(Path(__file__).parent / "inputs" / "six-digits.csv")
    assert list(schedule.rounding) == ["sensing_rate", "transmit_rate"]
    assert schedule.rounding["transmit_rate"] == pytest.approx([5e-5] * 6 + [5e-6])
    assert "7 of 7 rows used for schedule" in str(*tables_read(schedule))


@pytest.mark.parametrize("short_floats", [False, True])
@pytest.mark.parametrize(
    ("spelling", "share"),
    [
        ("%.4g", 5e-4),
        ("%.6g", 5e-6),
        ("%.5e", 5e-6),
        ("%.3f", 5e-4),
        ("%.9g", 1e-7),
        ("%.18e", 1e-7),
    ],
)
def test_the_rounding_covers_what_a_format_lost_and_little_more(
    spelling, share, short_floats, write
):
    rng = np.random.default_rng(1)
    time, rates = np.cumsum(rng.uniform(1, 2, 41)), 10 ** rng.uniform(0, 6, (2, 40))
    rows, text = np.c_[time[:-1], time[1:], rates.T], io.StringIO()
    np.savetxt(text, rows.astype("f4" if short_floats else "f8"), spelling, ",")
    schedule = cj.load_schedule(write(HEADER + text.getvalue()))
    for name, meant in {"time": time, "sensing_rate": rates[0], "transmit_rate": rates[1]}.items():
        bound = schedule.rounding.get(name, 0.0)
        slack = 6e-8 * meant if short_floats and share > 1e-7 else 0.0
        assert (np.abs(getattr(schedule, name) - meant) <= bound + slack).all()
        assert (bound <= 1.2 * share * meant).all()


@pytest.mark.parametrize(
    "rows",
    [
        "0,10,50,49\n10,20,12.5,13.5",
        "0,1234,1024,1000.0\n1234,5000,0,7",
        "0,0.1,0.3333333333333333,31.25\n0.1,10.25,50,16.83",
    ],
)
def test_numbers_that_were_chosen_or_saved_whole_are_exact(rows, write):
    assert not cj.load_schedule(write(HEADER + rows)).rounding


def test_rounding_follows_units_decibels_and_the_length_of_an_interval(write):
    bits = cj.load_schedule(write("start;end;sent (kbit)\n0;2;12,25\n2;6;3,50"))
    assert bits.rounding["transmit_rate"] == pytest.approx([5 / 2, 5 / 4])
    power = cj.load_schedule(write("start,end,transmit_power_dBm\n0,2,30.00"))
    assert power.rounding["transmit_power"] == pytest.approx([10**0.0005 - 1], rel=1e-3)


def test_a_schedule_is_not_saved_under_another_formats_name(tmp_path):
    with pytest.raises(cj.ScenarioError, match="saved as CSV"):
        cj.save_schedule(cj.Schedule([0, 1], [1], [1]), tmp_path / "plan.xlsx")
    assert not list(tmp_path.iterdir())


def test_text_stays_text_and_numbers_stay_numbers_in_a_spreadsheet(tmp_path):
    texts = ["=1+1", "+x", "-x", "@x", "\t=1", "a\r=1", 'é,"b"']
    write_csv(tmp_path / "out.csv", ["=name"], [texts, [-1, np.float64(-0.1), None, True]])
    with open(tmp_path / "out.csv", encoding="utf-8", newline="") as stream:
        assert list(csv.reader(stream)) == [
            ["'=name"],
            ["'=1+1", "'+x", "'-x", "'@x", "'\t=1", "a\n=1", 'é,"b"'],
            ["-1", "-0.1", "", "True"],
        ]


def test_a_failure_while_writing_leaves_the_old_file(write):
    path = write("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["x"], ([1 / x] for x in (1, 0)))
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
