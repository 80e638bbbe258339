import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from cbf_reader import read_cbf, solve_cbf

from cvxjstrc.accuracy.exchange import outside
from cvxjstrc.accuracy.exchange.export import export
from cvxjstrc.accuracy.instances.families import instance
from cvxjstrc.accuracy.runs.results_table import read_rows
from cvxjstrc.cli import main
from cvxjstrc.errors import ScenarioError

NAME = "load-1-rescaled"
STORED = Path(__file__).parent / "stored-0.1.0"


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    export(instance("load-1"), "rescaled", folder / f"{NAME}.cbf")
    return folder


@pytest.fixture(scope="module")
def x(exports):
    return solve_cbf(exports / f"{NAME}.cbf")[0]


def scored(exports, answers):
    (row,) = outside.score(exports, answers, "mine").values()
    return row


def command(*arguments, code=0):
    with pytest.raises(SystemExit) as stop:
        main(["score", *map(str, arguments)])
    assert stop.value.code == code


def lines(x):
    return "".join(f"{value!r}\n" for value in x.tolist())


@pytest.mark.parametrize(
    "save",
    [
        lambda stem, x: np.savetxt(f"{stem}.txt", x, header="from my solver"),
        lambda stem, x: Path(f"{stem}.txt").write_text(lines(x), "utf-16", newline="\r\n"),
        lambda stem, x: np.save(f"{stem}.npy", x),
        lambda stem, x: np.save(f"{stem}.npy", x[:, None].astype(np.float32)),
        lambda stem, x: np.save(f"{stem}.npy", np.append(x, [7, 8])),
    ],
)
def test_a_solvers_answer_is_scored_however_it_is_saved(save, exports, x, tmp_path):
    save(tmp_path / NAME, x)
    row = scored(exports, tmp_path)
    assert (row.status, row.instance, row.family, row.load) == ("optimal", "load-1", "load", 1)
    assert max(row.rate_error, row.excess_energy_error, row.violation) < 1e-4


def test_the_error_is_the_worse_streams_largest_miss_over_its_peak(exports, x, tmp_path):
    record = json.loads((exports / f"{NAME}.optimum.json").read_text())
    place, best = record["variables"]["transmit_rate"], record["optimum"]["transmit_rate"]
    rates, wrong = np.array(best, dtype=float), x.copy()
    rates[-1] += 0.03 * rates.max()
    wrong[place["index"]] = rates / place["scale"]
    np.save(tmp_path / NAME, wrong)
    assert scored(exports, tmp_path).rate_error == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("suffix", "content", "status"),
    [
        (".sol", lines, "missing"),
        (".txt", lambda x: "", "short"),
        (".txt", lambda x: lines(x[:-1]), "short"),
        (".txt", lambda x: lines(x[:-1]) + "nan\n", "not_finite"),
        (".txt", lambda x: "1e999\n" + lines(x[1:]), "not_finite"),
        (".txt", lambda x: "x0 " + lines(x), "unreadable"),
        (".npy", lines, "unreadable"),
        (".npy", lambda x: "", "unreadable"),
    ],
)
def test_an_unusable_answer_is_a_failure(suffix, content, status, exports, x, tmp_path):
    (tmp_path / f"{NAME}{suffix}").write_text(content(x))
    row = scored(exports, tmp_path)
    assert (row.status, row.rate_error, row.error) == (status, None, np.inf)
    assert NAME in row.message


@pytest.mark.parametrize("kind", [complex, object, str, "matrix"])
def test_an_array_that_is_no_real_vector_is_a_failure(kind, exports, x, tmp_path):
    np.save(tmp_path / NAME, np.stack([x, x]) if kind == "matrix" else x.astype(kind))
    assert scored(exports, tmp_path).status == "unreadable"


def test_of_two_answers_neither_is_chosen(exports, x, tmp_path):
    np.save(tmp_path / NAME, x)
    np.savetxt(tmp_path / f"{NAME}.txt", x)
    assert "Delete one" in scored(exports, tmp_path).message


@pytest.mark.parametrize("factor", [1e300, -1, 0])
def test_a_wild_answer_is_a_false_claim(factor, exports, x, tmp_path):
    np.save(tmp_path / NAME, x * factor)
    row = scored(exports, tmp_path)
    assert row.status == "optimal"
    assert row.error >= 1


def test_with_airtime_the_right_sensing_rates_alone_are_not_a_solution(tmp_path):
    path, beside = export(instance("airtime-2"), "rescaled", tmp_path / "band.cbf")
    assert "\nEXP 3\n" in path.read_text()
    x = solve_cbf(path)[0]
    np.save(tmp_path / "band", x)
    assert scored(tmp_path, tmp_path).error < 1e-4
    x[json.loads(beside.read_text())["other_variables"]["transmit_rate"]["index"]] = 0
    np.save(tmp_path / "band", x)
    row = scored(tmp_path, tmp_path)
    assert row.rate_error < 1e-4
    assert row.error == pytest.approx(1)


def test_the_command_prints_json_and_writes_the_report(exports, x, tmp_path, capsys):
    shutil.copytree(exports, tmp_path / "exports")
    for name in ("absent", "huge"):
        for suffix in (".cbf", ".optimum.json"):
            shutil.copy(exports / f"{NAME}{suffix}", tmp_path / "exports" / f"{name}{suffix}")
    (answers := tmp_path / "mine").mkdir()
    np.save(answers / NAME, x)
    np.save(answers / "huge", np.full_like(x, 1e308))
    command(tmp_path / "exports", answers, "--json", "--out", tmp_path / "out")
    found = {each["name"]: each for each in json.loads(capsys.readouterr().out)["answers"]}
    assert found[NAME]["rate_error"] < 1e-4
    assert found["absent"]["rate_error"] is found["huge"]["rate_error"] is None
    assert [name for name in found if found[name]["solved"]] == [NAME]
    report = (tmp_path / "out" / "report.md").read_text()
    assert "| rescaled | mine | unknown | 50% (1/2) | 1/3 | unknown | 1 missing |" in report
    assert len(read_rows(tmp_path / "out" / "results.csv")) == 3


@pytest.mark.parametrize("known", [True, False])
def test_a_program_of_the_first_release_is_scored(known, tmp_path):
    shutil.copy(STORED / "paper-rescaled.cbf", tmp_path)
    record = json.loads((STORED / "paper-rescaled.optimum.json").read_text())
    record["instance"] = "paper" if known else "own-field"
    (tmp_path / "paper-rescaled.optimum.json").write_text(json.dumps(record))
    x = np.zeros(1000)
    for stream, place in record["variables"].items():
        x[place["index"]] = np.array(record["optimum"][stream], dtype=float) / place["scale"]
    np.save(tmp_path / "paper-rescaled", x)
    row = scored(tmp_path, tmp_path)
    assert row.rate_error < 1e-14
    assert row.violation < 1e-14 if known else row.violation is None


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: "{",
        lambda record: "[]",
        lambda record: json.dumps(record | {"format": 2}),
        lambda record: json.dumps(record | {"variables": {}}),
        lambda record: json.dumps(record).replace('"index": [', '"index": [0, '),
    ],
)
def test_a_damaged_export_is_named_and_blamed_on_no_solver(damage, exports, tmp_path):
    shutil.copytree(exports, tmp_path, dirs_exist_ok=True)
    beside = tmp_path / f"{NAME}.optimum.json"
    beside.write_text(damage(json.loads(beside.read_text())))
    with pytest.raises(ScenarioError, match=r"optimum\.json: .* Export the program again"):
        scored(tmp_path, tmp_path)


def test_wrong_folders_are_refused(exports, tmp_path, capsys):
    command(tmp_path, exports, "--out", tmp_path / "out", code=2)
    assert "no .cbf file" in capsys.readouterr().err
    command(exports, tmp_path / "absent", "--out", tmp_path / "out", code=2)
    assert "cannot read this folder" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_scores_do_not_replace_the_runs_of_a_benchmark(exports, tmp_path):
    shutil.copy(STORED / "results.csv", tmp_path)
    command(exports, tmp_path, "--out", tmp_path, code=2)
    assert (tmp_path / "results.csv").read_bytes() == (STORED / "results.csv").read_bytes()


@pytest.mark.parametrize("formulation", ["printed", "rescaled", "series"])
def test_the_optimal_rates_with_nonsense_in_the_other_variables_are_not_a_solution(
    formulation, tmp_path
):
    path, beside = export(instance("load-1"), formulation, tmp_path / "program.cbf")
    record, x = json.loads(beside.read_text()), np.full(len(read_cbf(path)[0]), -7.0)
    for stream, place in record["variables"].items():
        x[place["index"]] = np.array(record["optimum"][stream], dtype=float) / place["scale"]
    np.save(tmp_path / "program", x)
    row = scored(tmp_path, tmp_path)
    assert row.rate_error < 1e-14 and row.error == row.cone_violation > 0.5


def test_each_solver_keeps_its_rows_its_status_and_its_time_in_one_report(exports, x, tmp_path):
    def score(solver, claim, vector=x):
        (answers := tmp_path / solver).mkdir(exist_ok=True)
        (answers / f"{NAME}.json").write_text(json.dumps(claim))
        if vector is not None:
            np.save(answers / NAME, vector)
        command(exports, answers, "--out", tmp_path / "out")

    score("quick", {"status": "infeasible"}, None)
    score("quick", {"status": "Solved", "seconds": 0.5, "iterations": 12.0})
    score("stuck", {"status": "Iteration Limit", "seconds": 9}, None)
    score("untimed", {})
    rows = read_rows(tmp_path / "out" / "results.csv")
    assert [(row.solver, row.status, row.solve_seconds, row.iterations) for row in rows] == [
        ("quick", "optimal", 0.5, 12),
        ("stuck", "iteration_limit", 9, None),
        ("untimed", "optimal", None, None),
    ]
    report = (tmp_path / "out" / "report.md").read_text()
    assert all(word in report for word in ("| quick |", "1 iteration_limit", "profiles.png"))


@pytest.mark.parametrize(
    "claim", ["{", "[]", '{"time": 1}', '{"status": 1}', '{"seconds": NaN}', '{"iterations": 1.5}']
)
def test_an_unreadable_account_of_the_run_is_a_failure(claim, exports, x, tmp_path):
    np.save(tmp_path / NAME, x)
    (tmp_path / f"{NAME}.json").write_text(claim)
    row = scored(exports, tmp_path)
    assert row.status == "unreadable" and f"{NAME}.json" in row.message


def test_a_tolerance_is_met_by_an_accurate_answer_alone(exports, x, tmp_path):
    def met(vector, tolerance):
        np.save(tmp_path / NAME, vector)
        return outside.score(exports, tmp_path, "mine", tolerance)[NAME].met_tolerance

    wasteful = x + 1e-3 * (read_cbf(exports / f"{NAME}.cbf")[0] > 0)
    assert [met(x, 1e-8), met(x, 1e-15), met(x, None)] == [True, False, None]
    assert met(wasteful, 1e-8) is False


def test_a_program_that_was_cut_off_is_named(exports, tmp_path):
    shutil.copytree(exports, tmp_path, dirs_exist_ok=True)
    program = tmp_path / f"{NAME}.cbf"
    program.write_text("\n".join(program.read_text().splitlines()[:-3]))
    with pytest.raises(ScenarioError, match=r"\.cbf: .* Export the program again"):
        scored(tmp_path, tmp_path)
