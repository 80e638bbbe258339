"""Task tables whose columns, units and rows the scenario describes."""

import gzip
import io

import numpy as np
import pytest
import scipy.io

import cvxjstrc as cj

JOBS = [
    ["Job", "Created", "Slack", "Größe", "Type", "Source"],
    ["a", 0.5, 1500.5, 2.5, "Bulk", "n1"],
    ["b", 1, 20, 9, "Voice", "n1"],
    ["c", 2, 250, 0.25, "Bulk", "n2"],
]
BY_TITLE = {
    "columns": {"release": "Created", "within": "Slack", "data": "Größe", "device": "Source"},
    "where": {"Type": "Bulk"},
}
BY_POSITION = {
    "columns": {"release": 2, "within": 3, "data": 4, "device": 6},
    "where": {"5": "Bulk"},
}
BULK = cj.Tasks([0.5 + 1.5005, 2.25], [20_000, 2_000], [0.5, 2], ["n1", "n2"])
FORMS = [
    (",", ".", "utf-8"), (";", ",", "cp1252"), (";", ".", "utf-8-sig"), ("\t", ",", "utf-16"),
    ("\t", ".", "mac_roman"), (" ", ".", "utf-8"), (" ", ",", "utf-8"), ("|", ",", "utf-32"),
]  # fmt: skip


@pytest.mark.parametrize("form", [*FORMS, "xlsx"], ids=str)
@pytest.mark.parametrize(
    ("rows", "keys"),
    [(JOBS, BY_TITLE), (JOBS, BY_POSITION), (JOBS[1:], BY_POSITION)],
    ids=["titles", "positions", "no header"],
)
def test_every_key_works_in_every_form_of_a_table(rows, keys, form, described, caplog):
    if form != "xlsx":
        delimiter, mark, encoding = form
        lines = (delimiter.join(map(str, row)).replace(".", mark) for row in rows)
        rows = "\r\n".join(lines).encode(encoding)
    assert (
        described(rows, devices=["n1", "n2"], units={"data": "kB", "within": "ms"}, **keys) == BULK
    )
    assert not caplog.text


@pytest.mark.parametrize(
    ("titles", "units", "release", "data"),
    [
        ("arrival_ms,bytes", {}, 0.002, 24),
        ("MsSinceStart,BytesSent", {}, 0.002, 24),
        ("MilliSeconds,Kilo Bytes", {}, 0.002, 24_000),
        ("t,payloadKBytes", {}, 2, 24_000),
        ("t (ms),size (kB)", {"release": "ms", "data": "kbyte"}, 0.002, 24_000),
        ("t,size_mb", {"data": "MB"}, 2, 24e6),
        ("t,size_mb", {"data": "Mbit"}, 2, 3e6),
    ],
)
def test_a_unit_anywhere_in_a_named_title_counts(titles, units, release, data, described, caplog):
    tasks = described(f"{titles}\n2,3", columns={"release": 1, "data": 2}, within=1, units=units)
    assert (tasks.release.tolist(), tasks.data.tolist()) == ([release], [data])
    assert not caplog.text


def test_the_usual_titles_need_no_description(described):
    tasks = described("Device,Release,Within,Data\n7,1,2,3\n8,4,5,6", devices=[7, 8])
    assert tasks == cj.Tasks([3, 9], [3, 6], [1, 4], ["7", "8"])


def test_a_filter_keeps_rows_that_have_any_listed_value_in_every_named_column(described):
    content = "deadline,data,ue,ok\n1,1,2.0,TRUE\n2,2,3,true\n3,3,4,true\n4,4,2,false"
    assert described(content, where={"ue": [2, 3], "ok": True}).data.tolist() == [1, 2]


FIRST_TWO = {"columns": {"release": 1, "data": 2}, "within": 1}


@pytest.mark.parametrize(
    ("content", "keys", "said"),
    [
        ("Time,Length\n0,74", FIRST_TWO, 'often counts bytes. Give its unit, as in units = { data'),
        ("t,size_kb\n0,74", FIRST_TWO, 'If it means bytes, set units = { data = "kB" }'),
        ("InterArrival,n\n0.5,1\n0.1,1", FIRST_TWO, "gaps between arrivals"),
        ("created,n\n45352.5,1\n45352.6,1", FIRST_TWO, "a spreadsheet's day numbers"),
        ("release_ms,within,data\n0,50,1", {}, "'within' has no unit and is read in s"),
        ("release,deadline_ms,data\n0,50,1", {}, "'release' has no unit and is read in s"),
        ("release,MaxDelay,data\n0,5,1", {"columns": {"deadline": 2}}, 'within = "MaxDelay"'),
        ("SubmitTime,deadline,data\n1,5,1", {}, 'release = "SubmitTime"'),
        ("deadline,data,device\n5,1,a\n5,1,b", {}, "one device does all the tasks"),
        ("deadline,data,SrcName\n5,1,a", {"devices": ["a", "b"]}, 'device = "SrcName"'),
        ("deadline,data\n1579176603,1", {}, "looks like Unix time"),
    ],
)  # fmt: skip
def test_a_likely_misreading_gets_one_notice_with_its_cure(content, keys, said, described, caplog):
    described(content, **keys)
    assert len(caplog.records) == 1
    assert said in caplog.text


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("deadline,data\n1,2 kB", {"units": {"data": "MB"}}, "row 2.* disagrees"),
        ("deadline,data\n1,2", {"units": {"data": "ms"}}, "'ms' is not a unit of data"),
        ("deadline,size\n1,2", {"columns": {"data": 2}, "units": {"size": "B"}}, "by its role"),
        ("deadline,data\n1,2", {"columns": {"data": 3}}, "no column 3"),
        ("deadline,data\n1,2", {"columns": {"size": 2}}, "columns.size is not a known key"),
        ("deadline,data\n1,2", {"columns": {"deadline": 1}, "within": 1}, "Keep one of the two"),
        ("within,data\n1,2", {}, "counts from each task's release"),
        ("deadline,data,k\n1,2,a", {"where": {"k": "b"}}, "never holds 'b'. It holds 'a'"),
        ("deadline,data\n1,2", {"where": {"k": "b"}}, "no column 'k'"),
        ("release,DDL,data\n1,9,1\n39,35,1", {"columns": {"deadline": "DDL"}}, 'within = "DDL"'),
        ("release,within,data\n1579176603,1579176608,1", {}, 'deadline = "within"'),
        ("release,deadline,data\n-1,2,1", {}, "row 2, column 'release' is -1 s"),
        ("deadline,data,device\n1,2,", {"devices": ["a"]}, "row 2.* the name is missing"),
        ('[{"deadline": 5, "data": 100}]\n', {}, "this is JSON"),
        (gzip.compress(b"deadline,data\n1,2"), {}, "Unpack it first"),
        (b"PAR1\x15\x04", {}, "Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_description_that_does_not_fit_is_refused(content, keys, cause, described):
    with pytest.raises(cj.ScenarioError, match=cause):
        described(content, **keys)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", np.save),
        ("a.npz", lambda file, table: np.savez(file, NAME=table)),
        ("a.mat", lambda file, table: scipy.io.savemat(file, {"NAME": table})),
        ("a.mat", lambda file, table: scipy.io.savemat(file, {"NAME": table}, format="4")),
    ],
)
def test_an_array_file_is_refused_with_two_lines_that_load_it(name, save, described):
    save(file := io.BytesIO(), np.array([[10.0, 500], [20, 700]]))
    with pytest.raises(cj.ScenarioError) as refusal:
        described(file.getvalue(), name)
    _, *lines = str(refusal.value).splitlines()
    exec("\n".join(map(str.strip, lines)), names := {})
    assert (len(lines), names["tasks"]) == (2, cj.Tasks([10, 20], [500, 700]))


@pytest.mark.parametrize("cell", ["BULK", "Bulk.", "**Bulk**"])
def test_a_row_that_nearly_passes_the_filter_gets_a_notice(cell, described, caplog):
    rows = [["deadline", "data", "Type"], [1, 5, "Bulk"], [2, 7, cell], [3, 9, "Voice"]]
    assert described(rows, where={"Type": "Bulk"}).data.tolist() == [5]
    assert f"column 'Type' is {cell!r}" in caplog.text
