import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from cvxjstrc.accuracy.methods import Method, choose_methods
from cvxjstrc.accuracy.report.markdown import summary, write_report
from cvxjstrc.accuracy.runs.results_table import COLUMNS, Row
from cvxjstrc.accuracy.runs.scores import profiles
from cvxjstrc.cli import main


def row(instance, solver, status, error, seconds):
    return Row(
        instance=instance,
        family="own",
        fingerprint="",
        epochs=3,
        load=0.1,
        solver=solver,
        formulation="printed",
        tolerance=None,
        time_limit=1.0,
        status=status,
        rate_error=error,
        compile_seconds=100.0,
        solve_seconds=seconds / 2,
    )


ROWS = [
    row("a", "QUICK", "optimal", 1e-9, 1),
    row("a", "SLOW", "optimal", 1e-9, 4),
    row("<b>|*", "QUICK", "optimal", 0.5, 1),
    row("<b>|*", "SLOW", "optimal", 1e-7, 8),
    row("c", "QUICK", "infeasible", None, 1),
    row("c", "SLOW", "time_limit", 1e-9, 9),
]


def test_a_false_claim_is_unsolved_in_a_profile_and_sets_no_pace():
    curves = profiles(ROWS, 1e-6)
    assert [list(part) for part in curves[Method("printed", "QUICK")]] == [[1], [1 / 3]]
    assert [list(part) for part in curves[Method("printed", "SLOW")]] == [[1, 4], [1 / 3, 2 / 3]]


def test_the_report_counts_the_rows_and_keeps_names_as_text(tmp_path):
    text = write_report(tmp_path, ROWS, 1e-6, "cvxjstrc bench").read_text()
    assert "| printed | QUICK | default | 50% (1/2) | 1/3 | unknown | 1 infeasible |" in text
    assert "| printed | SLOW | default | 0% (0/2) | 2/3 |  | 1 time_limit |" in text
    assert "| printed | SLOW | default | 2 | 0 | 0 | 0 | 1 | 1.0e-7 |" in text
    assert r"| QUICK | default | \<b\>\|\* | 5.0e-1 |" in text
    pictures = re.findall(r"!\[.*\]\((.*)\)", text)
    assert [(tmp_path / name).read_bytes()[1:4] for name in pictures] == [b"PNG"] * 3


@pytest.mark.parametrize("status", ["crashed", "no_optimum"])
def test_a_run_with_no_answers_still_has_a_report(status, tmp_path):
    report = write_report(tmp_path, [row("a", "SCS", status, None, 0)], 1e-6, "")
    assert re.search("1 crashed|Not judged", report.read_text())


def test_a_false_claim_is_shown_with_whether_the_solver_met_its_tolerance(tmp_path):
    false = replace(ROWS[2], tolerance_in_force=1e-8, primal_residual=1e-9, objective_error=0.0)
    rows = [false, replace(false, instance="d", rate_error=0.1, objective_error=1e-7)]
    text = write_report(tmp_path, rows, 1e-6, "").read_text()
    assert "| 100% (2/2) | 0/2 | 1/2 |" in text and "| 1.0e-9 | 0 | yes |" in text


def test_one_false_claim_in_a_thousand_is_not_rounded_away():
    assert " 1% (1/1000)" in summary(ROWS[:1] * 999 + ROWS[2:3], 1e-6)


def test_the_manual_defines_every_column():
    manual = (Path(__file__).parents[2] / "docs" / "benchmark.md").read_text()
    assert [name for name in COLUMNS if f"`{name}`" not in manual] == []


def test_choices_combine_in_any_case_and_only_once():
    chosen = choose_methods(
        ["scs", "SCS", "Ladder"], ["SERIES"], ["default", "1e-9", "0.000000001"]
    )
    assert chosen == [("series", "SCS", None), ("series", "SCS", 1e-9), ("native", "ladder", None)]


@pytest.mark.parametrize(
    "option",
    [
        "--solver=clarabell",
        "--formulation=best",
        "--family=none",
        "--tolerance=0",
        "--tolerance=tight",
        "--time-limit=nan",
        "--accuracy=-1",
        "absent.toml",
        "--scheduler=",
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(option, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", option, "--out", str(tmp_path / "out")])
    assert option.split("=")[-1] in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"), [([], "no results here"), (["--restart"], "Leave out --restart")]
)
def test_a_report_alone_needs_results_and_no_choice_of_runs(options, message, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", "--out", str(tmp_path / "out"), "--report-only", *options])
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_results_of_the_first_release_get_a_report_and_stay_as_they_are(tmp_path, capsys):
    stored = Path(__file__).parent / "stored-0.1.0" / "results.csv"
    shutil.copy(stored, tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(["bench", "--out", str(tmp_path), "--report-only", "--accuracy", "1e-20"])
    assert re.search(r"series +SCS +default +100% \(2/2\) +0/2", capsys.readouterr().out)
    assert "cvxjstrc 0.1.0" in (tmp_path / "report.md").read_text()
    assert (tmp_path / "results.csv").read_bytes() == stored.read_bytes()


def test_a_users_own_report_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "report.md").write_text("# My thesis")
    with pytest.raises(SystemExit) as stop:
        main(["bench", "--family", "paper", "--solver", "height", "--out", str(tmp_path)])
    assert (stop.value.code, (tmp_path / "report.md").read_text()) == (2, "# My thesis")
    assert "another folder" in capsys.readouterr().err
