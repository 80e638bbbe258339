"""``cvxjstrc simulate``, and its picture."""

import csv
import json
import sys

import pytest

import cvxjstrc as cj
from cvxjstrc.cli import main
from cvxjstrc.online.picture import draw_runs

# The optimum sends 20 bit/s throughout. Both classic policies send 10 and then 30.
SCENARIO = "[tasks]\nrelease = [0, 10]\ndeadline = [20, 20]\ndata = [200, 200]\n"
POLICIES = """
from online_neighbour import RATE
print("loading")
def lazy(state):
    print("deciding")
    return RATE, RATE
def broken(state):
    return state.tasks[5]
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "field.toml").write_text(SCENARIO)
    (tmp_path / "mine.py").write_text(POLICIES)
    (tmp_path / "online_neighbour.py").write_text("RATE = 5")
    (tmp_path / "typo.py").write_text("x = 1\nundefined")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["simulate", "field.toml", *arguments])
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_table_compares_the_policies_that_apply(command):
    code, printed, _ = command()
    rows = {line.split()[0]: line.split()[-5:] for line in printed.splitlines() if line}
    assert (code, "eager" in rows) == (0, False)
    assert rows["replan"] == rows["average-rate"] == ["1.000", "1.250", "1.000", "0", "0"]


def test_a_run_that_misses_data_has_only_a_delivered_ratio_in_any_output(command, tmp_path):
    policies = "--policy", "replan", "--policy", "mine.py:lazy", "--lookahead", "inf"
    code, printed, _ = command(*policies, "--json", "--out", "table.csv", "--plot", "runs.svg")
    replan, lazy = json.loads(printed)["runs"]
    assert (code, replan["excess_ratio"]) == (0, pytest.approx(1))
    assert (lazy["policy"], lazy["missed"]) == ("mine.py:lazy", 300)
    assert lazy["ratio"] is lazy["excess_ratio"] is None
    assert (lazy["delivered_ratio"], lazy["missed_share"]) == pytest.approx((1, 0.75))
    row = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))[1]
    assert (row["ratio"], row["excess_ratio"], row["missed"]) == ("", "", "300.0")
    assert (float(row["delivered_ratio"]), row["missed_share"]) == (pytest.approx(1), "0.75")
    assert (tmp_path / "runs.svg").stat().st_size
    line = next(line for line in command(*policies)[1].splitlines() if line.startswith("  mine"))
    assert line.split()[-7:] == ["-", "-", "1.000", "300", "bit", "(75%)", "0"]


def test_the_picture_shows_the_share_missed_beside_the_delivered_ratio():
    scenario = cj.Scenario(cj.Tasks([20, 20], [200, 200], [0, 10]))
    runs = [cj.simulate(scenario, policy) for policy in ("replan", lambda state: (5, 5))]
    rates, *_, bars = draw_runs(runs).axes
    ends = [bar.get_x() + bar.get_width() for bar in bars.patches]
    assert ends == pytest.approx([1, 1.25, 1], 1e-4)
    assert "delivered 1.000, missed 300 bit (75%)" in [text.get_text() for text in bars.texts]
    assert "<lambda> (missed data)" in [text.get_text() for text in rates.get_legend().texts]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--policy mine.py", "name the function too"),
        ("--policy absent.py:decide", "there is no Python file absent.py"),
        ("--policy mine.py:lasy", "Did you mean 'lazy'?"),
        ("--policy mine.py:broken", "at 0 s, the policy mine.py:broken raised IndexError"),
        ("--policy mine.py:broken", "(mine.py, line 8)"),
        ("--policy typo.py:x", "NameError: name 'undefined' is not defined (typo.py, line 2)"),
        ("--policy eager", "needs a cap"),
        ("--lookahead 10kg", "lookahead: 'kg' is not a unit of time"),
        ("--out table.txt", "end the file's name with .csv"),
    ],
)
def test_bad_input_is_explained(command, arguments, words):
    code, printed, complaint = command(*arguments.split())
    assert (code, printed) == (2, "")
    assert words in complaint
