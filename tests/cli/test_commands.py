import json
import os
import subprocess
import sys

import pytest

import cvxjstrc as cj
from cvxjstrc.cli import main
from cvxjstrc.engines.ladder import interior
from cvxjstrc.files.scenario.scenario_file import example_names

TASKS = "[tasks]\ndeadline = [10, 20]\ndata = [500, 700]\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, scenario=None):
        if scenario:
            (tmp_path / "my.toml").write_text(scenario)
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code, *capsys.readouterr()

    return run


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "cvxjstrc", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


@pytest.mark.parametrize("command", ["check", "solve"])
@pytest.mark.parametrize("name", example_names())
def test_summary_fits_one_screen(run, command, name):
    code, out, _ = run(command, name)
    assert code == 0
    assert len(out.splitlines()) <= 30
    assert max(map(len, out.splitlines())) <= 100


def test_summary_lists_the_constants_that_were_left_out(run):
    _, out, _ = run("solve", "my.toml", scenario=TASKS + "[channel]\ngain = 0.001\n")
    assert "Defaults  cycles_per_bit, capacitance, bandwidth, noise\n" in out


def test_solve_prints_the_documented_json(run):
    result = json.loads(run("solve", "paper", "--json")[1])
    assert result["engine"] == "height"
    assert result["time"] == [0, 10, 20, 55, 80, 85, 90, 200]
    assert result["sensing_rate"][:2] == result["transmit_rate"][:2] == [50, 50]
    assert result["height"] == pytest.approx(2093.645444759)
    assert set(result["energy"]) == {"total", "sensing", "transmit", "excess"}


def test_json_has_null_for_an_infinite_price(run):
    _, out, _ = run("solve", "my.toml", "--json", scenario=TASKS + "[server]\nbuffer = 700\n")
    assert json.loads(out, parse_constant=pytest.fail)["prices"]["task"][1] is None


def test_check_exits_with_1_when_it_fails(run):
    code, out, _ = run("check", "paper", "--json")
    assert (code, json.loads(out)["ok"]) == (0, True)
    code, out, _ = run("check", "paper", "--json", "--tolerance", "1e-30")
    assert (code, json.loads(out)["ok"]) == (1, False)


@pytest.mark.parametrize("engine", ["auto", "conic"])
@pytest.mark.parametrize("name", example_names())
def test_what_solve_writes_verifies_as_optimal(run, name, engine):
    assert run("solve", name, "--engine", engine, "--out", "out.csv")[0] == 0
    code, out, _ = run("verify", name, "out.csv", "--json")
    result = json.loads(out)
    assert (code, result["feasible"], result["optimal"], result["violations"]) == (
        0,
        True,
        True,
        [],
    )


def test_verify_exits_with_1_only_for_a_broken_limit(run):
    cj.save_schedule(cj.height.schedule_at(cj.load("paper"), 2050), "lower.csv")
    code, out, _ = run("verify", "paper", "lower.csv")
    assert code == 0
    assert "FEASIBLE, NOT OPTIMAL" in out
    cj.save_schedule(cj.Schedule([0, 200], [12.5], [12.5]), "flat.csv")
    code, out, _ = run("verify", "paper", "flat.csv")
    assert code == 1
    assert "at 10 s it misses the deadline by 375 bit" in out
    assert "from 55 s to 85 s it senses at 12.5 bit/s while busy" in out


@pytest.mark.parametrize(
    ("arguments", "scenario", "code", "message"),
    [
        (["check", "my.toml"], TASKS + "[sensor]\nbussy = []\n", 2, "busy"),
        (["check", "nothing.toml"], None, 2, "nothing.toml"),
        (["check", "paper", "--solver", "nothing"], None, 2, "CLARABEL"),
        (["solve", "paper", "--plot", "x.bmp"], None, 2, ".png"),
        (["solve", "paper", "--out", "no/x.csv"], None, 2, "no folder"),
        (["solve", "my.toml"], TASKS + "[server]\nbuffer = 600\n", 3, "my.toml: task 2"),
    ],
)
def test_errors_go_to_standard_error_with_their_code(run, arguments, scenario, code, message):
    result = run(*arguments, scenario=scenario)
    assert result[:2] == (code, "")
    assert message in result[2]


@pytest.mark.parametrize("command", [["solve", "my.toml"], ["sweep", "my.toml", "horizon", "9"]])
def test_output_never_replaces_the_scenarios_own_table(run, tmp_path, command):
    (tmp_path / "t.csv").write_text("deadline,data\n10,500\n")
    code, _, error = run(*command, "--out", "./t.csv", scenario='[tasks]\nfile = "t.csv"')
    assert (code, (tmp_path / "t.csv").read_text()) == (2, "deadline,data\n10,500\n")
    assert "overwrite" in error


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_full_disk_gets_a_message():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "cvxjstrc", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def test_running_out_of_memory_is_no_failed_check(run, monkeypatch):
    monkeypatch.setattr("cvxjstrc.network.fleet.Fleet.__init__", lambda *_: bytearray(2**62))
    code, printed, error = run("check", "paper")
    assert (code, printed, len(error.splitlines())) == (4, "", 1)
    assert "memory ran out" in error


@pytest.mark.parametrize(("flag", "name"), [("--out", "plan.csv"), ("--plot", "plan.png")])
def test_a_write_protected_output_is_left_as_it_is(run, tmp_path, flag, name):
    (path := tmp_path / name).write_text("mine")
    path.chmod(0o444)
    code, _, error = run("solve", "paper", flag, name)
    assert (code, "write-protected" in error) == (2, True)
    with pytest.raises(cj.ScenarioError, match="write-protected"):
        cj.save_schedule(cj.Schedule([0, 1], [1], [1]), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]


def test_engine_that_gives_up_exits_with_4(run, monkeypatch):
    monkeypatch.setattr(interior, "MAX_ITERATIONS", 2)
    assert run("solve", "paper", "--engine", "ladder")[:2] == (4, "")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such file names")
def test_file_name_cannot_steer_the_terminal(run, tmp_path):
    (tmp_path / "[red]\x1b[2J.toml").write_text(TASKS)
    assert r"[red]\x1b[2J.toml" in run("solve", "[red]\x1b[2J.toml")[1]


def test_pictures_and_page_are_written(run, tmp_path):
    assert run("check", "paper", "--plot", "check.png", "--report", "page.html")[0] == 0
    assert run("solve", "bus", "--plot", "solve.pdf", "--out", "bus.csv")[0] == 0
    assert run("verify", "bus", "bus.csv", "--plot", "verify.svg")[0] == 0
    marks = {"check.png": b"PNG", "page.html": b"<html", "solve.pdf": b"PDF", "verify.svg": b"<svg"}
    for name, mark in marks.items():
        assert mark in (tmp_path / name).read_bytes()[:400]


@pytest.mark.parametrize("name", ["paper-buffer", "bus"])
def test_kernels_give_the_same_answer_as_plain_python(name):
    command = [sys.executable, "-m", "cvxjstrc", "solve", name, "--json"]
    plain = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    expected = cj.solve(cj.load(name)).transmit_rate
    assert json.loads(plain)["transmit_rate"] == pytest.approx(expected, rel=1e-10)


def test_help_imports_neither_cvxpy_nor_numba():
    modules = imported_by("--help")
    assert "typer" in modules
    assert not modules & {"cvxpy", "numba", "numpy", "matplotlib", "ctypes", "hashlib"}


def test_solve_does_not_import_cvxpy():
    modules = imported_by("solve", "paper")
    assert "numba" in modules
    assert not modules & {"cvxpy", "matplotlib"}
