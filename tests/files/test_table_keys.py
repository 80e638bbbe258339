"""The keys with which a user says what a table means, over anything that it suggests."""

import datetime
import json

import numpy as np
import openpyxl
import pytest

import cvxjstrc as cj

FORMS = [
    (",", ".", "utf-8"), (";", ",", "cp1252"), (";", ".", "utf-8-sig"), ("\t", ",", "utf-16"),
    (" ", ".", "utf-8"), ("|", ",", "utf-32"), "xlsx",
]  # fmt: skip
TIMED = {"time": "t", "gain": "g"}
PERIODIC = {"period": 1, "gain": "g"}
SKIP = {"invalid_rows": "skip"}


def written(rows, form):
    if form == "xlsx":
        return rows
    delimiter, mark, encoding = form
    lines = (delimiter.join(map(str, row)).replace(".", mark) for row in rows)
    return "\r\n".join(lines).encode(encoding)


def steps(channel):
    return channel.gain.time.tolist(), channel.gain.value.tolist()


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_the_task_keys_work_together_in_every_form(form, write, caplog):
    header = ["release", "deadline", "Größe_kB"]
    write(written([header, [100.5, 103, 1.5], [101, 101, 2], [102, "später", 2]], form), "a.csv")
    write(written([header, [99.25, 104, 0.5, "geändert"], [90, 95, -1]], form), "b.csv")
    keys = {"columns": {"data": "Größe"}, "units": {"data": "kbit"}, "origin": "first", **SKIP}
    scenario = {"tasks": {"file": ["a.csv", "b.csv"], **keys}}
    tasks = cj.load(write(json.dumps(scenario), "field.json")).tasks
    assert tasks == cj.Tasks([3.75, 4.75], [1500, 500], [1.25, 0])
    assert "a.csv: 2 rows of 3 cannot be used and are left out: rows 3, 4." in caplog.text
    assert "b.csv: 1 row of 2 cannot be used" in caplog.text
    assert "says 'kB', but the key units says otherwise" in caplog.text


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_the_log_keys_work_together_in_every_form(form, read, caplog):
    rows = [["t", "g"], [52.5, 0.25], [50.5, 0.5], ["n/a", 1], [53, "défaut"], [51, 0.75], [54, 1]]
    channel = read(written(rows, form), TIMED | SKIP | {"sort": True, "origin": 50.5}, 3)
    assert steps(channel) == ([0, 0.5, 2, 3.5], [0.5, 0.75, 0.25, 1])
    assert [record.message.count("rows 4, 5.") for record in caplog.records] == [1]


@pytest.mark.parametrize(
    ("title", "bits", "other"),
    [
        ("memory_mib", 2**20, "MiB"), ("SIZE_KB", 8000, "kbit"), ("sizeKb", 1000, "kB"),
        ("Size_Mb", 1e6, "MB"), ("size (mb)", 1e6, "MB"), ("Total_size_gb", 1e9, "GB"),
        ("size_kB", 8000, None), ("Size (Mb)", 1e6, None), ("sizeMiB", 2**23, None),
        ("SIZE (MB)", 8e6, None), ("size_kbit", 1000, None), ("SIZE_BYTES", 8, None),
    ],
)  # fmt: skip
def test_bits_or_bytes_are_taken_in_silence_only_if_the_title_is_plain(
    title, bits, other, described, caplog
):
    content, keys = f"deadline,{title}\n5,1", {"columns": {"data": title}}
    assert described(content, **keys).data == [bits]
    assert f'units = {{ data = "{other}" }}' in caplog.text if other else not caplog.text
    caplog.clear()
    if other:
        assert described(content, units={"data": other}, **keys).data in ([bits * 8], [bits / 8])
        assert not caplog.text


@pytest.mark.parametrize(
    ("title", "noticed"),
    [("downlinkThroughputBps", True), ("read_bps", True), ("RxKbps", True), ("rate_Mbps", False),
     ("rate (kbps)", False), ("Rate_kbps", False)],
)  # fmt: skip
def test_a_rate_that_could_be_in_bits_or_bytes_gets_a_notice(title, noticed, read, caplog):
    read(f"t,{title}\n0,5\n1,6", {"time": "t", "throughput": title, "at_power": 1})
    assert ("could mean bits or bytes" in caplog.text) == noticed


@pytest.mark.parametrize(
    "top", ["deadline,data (frames)", "deadline,data (MB)", "Sizes in MB\ndeadline,data"]
)
def test_a_stated_unit_gets_past_what_the_header_says(top, described):
    assert described(f"{top}\n5,2", units={"data": "kB"}).data == [16_000]


@pytest.mark.parametrize(
    ("rows", "origin", "release", "deadline"),
    [
        ("-2,5,1\n1,7,1", -3, [1, 4], [8, 10]),
        ("2,5,1", "500 ms", [1.5], [4.5]),
        ("1579176603.25,1579176605,1", 1579176600.125, [3.125], [4.875]),
        ("1579176603250,1579176605000,1", "2020-01-16T12:10:00Z", [3.25], [5]),
        ("2020-01-16 12:10:03,2020-01-17 00:00:00,1", "2020-01-16", [43803], [86400]),
        ("2020-01-16 12:10:03,2020-01-16 12:10:04,1", "12:00:00", [603], [604]),
        ("20:00:00,21:00:00,1", "06:00:00", [50400], [54000]),
        ("00:30:00,00:40:00,1", "23:00:00", [5400], [6000]),
        ("20:00:00,21:00:00,1\n1:00:00,30:00:00,1", 0, [72000, 3600], [75600, 108000]),
    ],
)
def test_task_times_count_from_the_origin(rows, origin, release, deadline, described):
    tasks = described(f"release,deadline,data\n{rows}", origin=origin)
    assert (tasks.release.tolist(), tasks.deadline.tolist()) == (release, deadline)


def test_an_origin_lets_deadlines_be_timestamps_and_may_be_a_toml_date(write):
    write("deadline,data\n2020-01-16 12:10:03,1")
    scenario = '[tasks]\nfile = "table.csv"\norigin = 2020-01-16T12:00:00'
    tasks = cj.load(write(scenario, "field.toml")).tasks
    assert tasks == cj.Tasks([603], [1], origin=datetime.datetime(2020, 1, 16, 12))


def test_deadlines_that_may_pass_midnight_get_a_notice_and_an_origin_settles_it(described, caplog):
    content = "deadline,data\n23:50:00,1\n00:55:00,1"
    assert described(content).deadline.tolist() == [85800, 3300]
    assert "passes midnight" in caplog.text
    assert described(content, origin="23:00:00").deadline.tolist() == [3000, 6900]


@pytest.mark.parametrize(
    ("first", "second", "release"),
    [
        ("23:00:00", "00:10:00", [0, 4200]),
        ("06:00:00", "20:00:00", [0, 50400]),
        ("13/03/2024 9:00:00", "03/04/2024 9:00:00", [0, 21 * 86400]),
        ("03/04/2024 9:00:00", "03/04/2024 9:00:05", [0, 5]),
        ("2020-01-17 00:00:00", "2020-01-16 23:00:00", [3600, 0]),
    ],
)
def test_the_files_of_a_list_share_one_clock(first, second, release, write, described):
    write(f"data,release\n2,{second}", "b.csv")
    tasks = described(f"release,data\n{first},1", file=["table.csv", "b.csv"], within=5)
    assert (tasks.release.tolist(), tasks.data.tolist()) == (release, [1, 2])


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("01/03/2024 9:00:00,x", "01/04/2024 9:00:00,x", "day or the month first"),
        ("07:00:00,x\n1,21:00:00,x", "07:30:00,x", "on which day each file lies"),
        ("09:00:00,2024-03-01", "10:00:00,2024-03-02", "on which day each file lies"),
    ],
)
def test_files_whose_days_are_in_doubt_are_refused(first, second, cause, write, described):
    write(f"data,release,note\n1,{second}", "b.csv")
    with pytest.raises(cj.ScenarioError, match=cause):
        described(f"data,release,note\n1,{first}", file=["table.csv", "b.csv"], within=5)


def test_a_deadline_whose_date_is_in_doubt_gets_a_notice(described, caplog):
    described("release,deadline,data\n01/03/2024 9:00:00,01/03/2024 9:00:05,1")
    assert not caplog.text
    described("release,deadline,data\n01/03/2024 9:00:00,01/04/2024 9:00:00,1")
    assert "nearest to its release" in caplog.text


def test_one_file_of_a_list_may_have_no_tasks(write, described, caplog):
    write("deadline,data,ue", "empty.csv")
    write("deadline,data,ue\n5,1,b", "other.csv")
    keys = {"file": ["empty.csv", "table.csv", "other.csv"], "where": {"ue": "a"}}
    assert described("deadline,data,ue\n7,2,a", **keys) == cj.Tasks([7], [2])
    assert "no task is read from" in caplog.text
    with pytest.raises(cj.ScenarioError, match="where keeps no row"):
        described("deadline,data,ue\n7,2,c", **keys)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("deadline,data\n5,1", "Give all the files the same columns"),
        ("release,deadline,data (kB)\n0,5,1", "has a unit in only one"),
        ("release,deadline,data\n2020-01-16 12:00:00,2020-01-16 13:00:00,1", "kind of times"),
        ("release,deadline,data\n0,5,1\n0,5,x", r"b\.csv: row 3"),
    ],
)
def test_a_list_of_files_that_differ_is_refused(second, cause, write, described):
    write(second, "b.csv")
    with pytest.raises(cj.ScenarioError, match=cause):
        described("release,deadline,data\n0,5,1", file=["table.csv", "b.csv"])


@pytest.mark.parametrize(
    ("rows", "keys", "time"),
    [
        ("5000,1\n5002,2", {"origin": "first"}, [0, 2]),
        ("12:00:00,1\n12:00:05,2", {"origin": "12:00:02"}, [-2, 3]),
        ("23:59:59,1\n00:00:05,2", {"origin": "00:00:01"}, [-2, 4]),
        ("1579176603,1\n1579176606,2", {"origin": 1579176604}, [-1, 2]),
        ("1:00:00,1\n1:00:02,2", {"origin": "1 h"}, [0, 2]),
        ("21:00:00,2\n08:00:00,1", {"sort": True}, [0, 46800]),
    ],
)
def test_log_times_count_from_the_origin(rows, keys, time, read):
    assert steps(read(f"t,g\n{rows}", TIMED | keys)) == (time, [1, 2])


def test_a_logs_origin_wins_over_the_tasks_clock(write):
    write("t,g\n2020-01-16 12:00:00,1\n2020-01-16 12:00:09,2", "log.csv")
    write("release,data\n2020-01-16 12:00:03,1")
    tasks = {"file": "table.csv", "within": 2}
    for keys, time in ({}, [-3, 6]), ({"origin": "first"}, [0, 9]):
        scenario = {"tasks": tasks, "channel": {"gain": {"file": "log.csv", **TIMED, **keys}}}
        assert steps(cj.load(write(json.dumps(scenario), "field.json")).channel)[0] == time


@pytest.mark.parametrize(
    ("content", "keys", "values", "outages"),
    [
        ("g\n1\nno service\n3", {"missing_values": ["No service"]}, [1, 1, 3], [[1, 2]]),
        ("g\nno service\n2\n3", {"missing_values": ["no service"]}, [2, 2, 3], [[0, 1]]),
        ("down\n2\n3", {"gain": 1, "missing_values": ["down"]}, [2, 2, 3], [[0, 1]]),
        ("g\n1\n2\ndown", {"missing_values": ["down"]}, [1, 2, 2], [[2, 3]]),
        ("g\n1\n\n3\n4\n\n", {}, [1, 1, 3, 4], [[1, 2]]),
        ("mode,g\nLTE,1\nsearching,\n,\nLTE,4", {}, [1, 1, 1, 4], [[1, 3]]),
        ("g\n1\nno service\n-7\n4", SKIP, [1, 1, 1, 4], []),
        ("n,g\n1,1\n2,2,5\n3,3", SKIP, [1, 1, 3], []),
        ("g\n1\n# moved\ng\n2\nEnd of log", {}, [1, 2], []),
        ("g\n\n1\n\n2\n\n3", {}, [1, 2, 3], []),
    ],
)
def test_each_row_of_a_periodic_log_takes_its_step(content, keys, values, outages, read):
    channel = read(content, PERIODIC | {"missing": "outage"} | keys)
    assert steps(channel) == (list(range(len(values))), values)
    assert channel.outages.tolist() == outages


def test_an_empty_row_takes_its_step_with_a_notice(read, caplog):
    read("g\n1\n\n3", PERIODIC | {"missing": "hold"})
    assert "row 3 is empty, and is read as a period" in caplog.text


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for size, name in enumerate(["Old", "Monday", "Tuesday"], start=1):
        sheet = book.create_sheet(name)
        sheet.append(["deadline", "data"])
        sheet.append([5, size])
    book.remove(book.active)
    book["Old"].sheet_state, book.active = "hidden", 1
    return book


@pytest.mark.parametrize(("sheet", "size"), [(1, 2), (2, 3), ("tuesday", 3), ("Old", 1)])
def test_a_sheet_is_chosen_by_its_name_or_its_visible_position(
    sheet, size, book, described, caplog
):
    assert described(book, sheet=sheet).data == [size]
    assert ("hidden sheets are not counted" in caplog.text) == isinstance(sheet, int)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, 'sheet = "Monday"'),
        ({"sheet": 3}, "from 1 to 2.* 'Monday', 'Tuesday'"),
        ({"sheet": 0}, "from 1"),
    ],
)
def test_a_sheet_in_doubt_is_refused(keys, cause, book, described):
    with pytest.raises(cj.ScenarioError, match=cause):
        described(book, **keys)


@pytest.mark.parametrize(
    ("rows", "keys", "cause"),
    [
        ("0,5,1\n4,4,1", {}, 'tasks.invalid_rows = "skip"'),
        ("0,5,1\n0,5,", {}, 'tasks.invalid_rows = "skip"'),
        ("0,5,1\n0,5,1,5", {}, 'row 3 has 4 cells.* tasks.invalid_rows = "skip"'),
        ("0,5,1\n0,5,1,kB", {}, "row 3 has 4 cells"),
        ("-2,5,1", {}, 'origin = "first"'),
        ("4,4,1", SKIP, "no row can be used"),
        ('0,5,"1,125"\n0,5,"1,250"', SKIP, "could mean 1125 or 1.125"),
        ("0,5,1", {"invalid_rows": "skp"}, "Did you mean 'skip'"),
        ("0,1:00:00 PM,1", {}, "can be read in two ways"),
        ("01/04/2024 9:00:00,01/04/2024 9:00:05,1", {"origin": "2024-01-01"}, "month first"),
        ("0,5,1", {"sheet": 1}, "has no sheets"),
        ("0,5,1", {"origin": "soon"}, "tasks.origin is 'soon'"),
        ("0,5,1", {"origin": "2020-01-16 12:00:00"}, "holds numbers"),
        ("1579176603,1579176605,1", {"origin": "2020-01-16 12:00:00"}, "End it in Z"),
        ("2020-01-16 12:00:00,2020-01-16 13:00:00,1", {"origin": 5}, "holds timestamps"),
        ("0,5,1", {"file": ["table.csv", "table.csv"]}, "twice"),
        ("0,5,1", {"file": []}, "Give a name"),
    ],
)
def test_a_refused_task_table_names_the_way_out(rows, keys, cause, described):
    with pytest.raises(cj.ScenarioError, match=cause):
        described(f"release,deadline,data\n{rows}", **keys)


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("t,g\n0,1\n5,1\n6,1\n7,1\n1,1\n2,1\n3,1", TIMED, "sort = true"),
        ("t,g\n5000,1\n5001,1", TIMED, 'origin = "first"'),
        ("t,g\n0,1\n1,oops", TIMED, 'missing_values = ."oops".* channel.gain.invalid_rows'),
        ("t,g (volt)\n0,1\n1,1", {"time": "t", "gain": "g"}, "set units = { gain"),
        ("g\n1\n\n3", PERIODIC, "row 3.* the value is missing"),
        ("n,g\n1,1\nTotal,1\n2,1", PERIODIC, "row 3.* 'Total 1' is not a number"),
        ("g\n1", PERIODIC | {"sort": True}, "cannot be sorted"),
        ("t,g\n0,1", TIMED | {"sort": "yes"}, "true or false"),
    ],
)
def test_a_refused_log_names_the_way_out(content, keys, cause, read):
    with pytest.raises(cj.ScenarioError, match=cause):
        read(content, keys)


@pytest.mark.parametrize(
    ("content", "is_read"),
    [
        ("t,g,snr\n0,1,7\n1,2,8,door open", True),
        ("t,g,note\n0,1,ok\n1,2,open, then shut", True),
        ("t g\n0 1\n1 2 door open", True),
        ("t,g,note\n0,1,ok\n1,2,5,ok", False),
        ("t,g,snr\n0,1,7\n1,2,5,8", False),
        ("t,g,snr\n0,1,7\n1,2,5,NA", False),
        ("t g\n0 1\n1 2 dB", False),
    ],
)
def test_a_remark_is_ignored_but_cells_that_may_have_slipped_are_not(content, is_read, read):
    if is_read:
        assert steps(read(content)) == ([0, 1], [1, 2])
    else:
        with pytest.raises(cj.ScenarioError, match="wrong columns"):
            read(content)


@pytest.mark.parametrize(
    "content",
    [
        "start,end,device,transmit_rate\n0,10,a,3\n0,10,b,4\n0,10,Summe,7",
        "device,start,end,transmit_rate\na,0.0,10.0,3.0\nb,0.0,10.0,4.0\nTotal,0.0,20.0,7.0",
        "device,start,end,transmit_rate\na,0,10,3\nb,0,10,4\nTOTAL:,0,10,70",
    ],
)
def test_a_total_is_no_device_of_a_schedule(content, write):
    assert list(cj.load_schedule(write(content)).devices) == ["a", "b"]


def test_a_total_is_a_device_of_the_tasks_only_if_the_scenario_lists_it(described):
    content = "device,deadline,data\na,5,1\nb,7,2\nTotal,9,4"
    assert np.array_equal(described(content, devices=["a", "b"]).data, [1, 2])
    assert np.array_equal(described(content, devices=["a", "b", "Total"]).data, [1, 2, 4])
