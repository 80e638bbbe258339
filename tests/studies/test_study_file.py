"""A study's file: going on after an interruption, and refusing that of another study."""

import subprocess
import sys

import pytest

import cvxjstrc as cj


def make(rng, bits, label="=A1"):
    channel = cj.Channel(bandwidth=1, noise=1, gain=rng.uniform(1, 2))
    return cj.Scenario(cj.Tasks([2], [bits]), cj.Sensor(capacitance=0), channel)


def mine(scenario, end=1.0):
    if scenario.channel.gain > 1.7:
        raise cj.ScenarioError('-1, "too good"\nfor me')
    return cj.Schedule([0, end], transmit_rate=scenario.tasks.data / end)


def run(out, **changes):
    values = {"bits": [1, 2.5], "label": ["=A1"]}
    arguments = {"make": make, "values": values, "schemes": {"mine, é": mine}, "draws": 6}
    return cj.study(**arguments | changes, out=out)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


def test_a_killed_study_goes_on_to_the_same_table(path, tmp_path):
    code = (
        f"import os, runpy; run = runpy.run_path({__file__!r})['run'];"
        f"run({str(path)!r}, progress=lambda done, total: done == 7 and os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 9
    assert len(path.read_bytes().splitlines()) == 1 + 7 * 2
    calls, whole = [], run(None)
    assert {row["status"] for row in whole} == {"ok", "failed"}
    assert list(run(path, progress=lambda done, total: calls.append(done))) == list(whole)
    assert calls == [7, 8, 9, 10, 11, 12]
    whole.save(tmp_path / "whole.csv")
    assert path.read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_file_that_is_cut_off_anywhere_after_its_header_goes_on(path):
    expected, content = list(run(path, draws=2)), path.read_bytes()
    for length in [0, *range(content.index(b"\n") + 1, len(content), 53)]:
        path.write_bytes(content[:length])
        assert list(run(path, draws=2)) == expected
        assert path.read_bytes() == content


def test_more_draws_and_more_values_extend_a_file(path, caplog):
    run(path, draws=3, values={"bits": [1], "label": ["=A1"]})
    assert list(run(path)) == list(run(None))
    assert "has 3 of the study's 12 scenarios already" in caplog.text


def test_draws_without_a_scenario_are_tried_again_once_make_is_mended(path):
    def faulty(rng, bits, label):
        return make(rng, bits) if bits == 1 else None

    assert "invalid" in run(path, make=faulty)["status"]
    assert list(run(path)) == list(run(None))


def test_a_draw_whose_optimum_failed_is_tried_again(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("cvxjstrc.studies.trial.solve", lambda *_, **__: bytearray(2**62))
        assert "MemoryError" in run(path)["message"][0]
    assert list(run(path)) == list(run(None))


def test_a_scheme_that_changed_at_one_value_only_is_noticed(path):
    def changed(scenario):
        return (
            cj.Schedule([0, 2], transmit_rate=[1.5])
            if scenario.tasks.data == 2
            else cj.solve(scenario)
        )

    run(path, values={"bits": [1, 2, 3]}, schemes={"mine": cj.solve})
    with pytest.raises(cj.ScenarioError, match="another result for draw 6 of bits = 2"):
        run(path, values={"bits": [1, 2, 3]}, schemes={"mine": changed})


def rarely_different(rng, bits, label):
    scenario = make(rng, bits)
    return make(rng, bits) if 1.55 < scenario.channel.gain < 1.7 and bits == 1 else scenario


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seed": 1}, "the seed 0"),
        ({"draws": 5}, "it has draw 6, and this study has 5"),
        ({"values": {"bits": [1, 2.5]}}, "its columns are format, seed, bits, label"),
        ({"values": {"bits": [1, 3.5], "label": ["=A1"]}}, "rows for bits = 2.5"),
        ({"schemes": {}}, "it has the scheme 'mine, é'"),
        ({"schemes": {"mine, é": mine, "new": "replan"}}, "lacks the scheme 'new'"),
        ({"schemes": {"mine, é": lambda s: mine(s, 1.001)}}, "now gives another result"),
        (
            {"schemes": {"mine, é": lambda s: (s.channel.gain > 1.7 and cj.solve(s)) or mine(s)}},
            "another result",
        ),
        ({"make": rarely_different}, "make now returns another scenario for draw"),
        ({"make": lambda rng, bits, label: 1 / 0}, "now make raised ZeroDivisionError"),
    ],
)
def test_the_file_of_another_study_is_refused_and_kept(path, changes, words):
    run(path)
    before = path.read_bytes()
    with pytest.raises(cj.ScenarioError, match=f"not a file of this study: .*{words}"):
        run(path, **changes)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: b"my notes",
        lambda text: b"\x00\xff\n" * 9,
        lambda text: text.replace(b",ok,", b",ok,,", 1),
        lambda text: text.replace(b",ok,", b",fine,", 1),
        lambda text: text.replace(b",0.0,", b",none,", 1),
        lambda text: text.replace(b",", b";"),
    ],
)
def test_any_other_file_is_refused_and_kept(path, spoil):
    run(path, draws=1)
    path.write_bytes(before := spoil(path.read_bytes()))
    with pytest.raises(cj.ScenarioError, match="left as it is"):
        run(path, draws=1)
    assert path.read_bytes() == before


def test_a_file_with_a_spreadsheets_mark_and_line_ends_goes_on(path):
    run(path, draws=2)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert list(run(path)) == list(run(None))
