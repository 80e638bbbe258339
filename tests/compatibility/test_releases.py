"""What users wrote and stored with a release still works. make.py stored each release's folder."""

import csv
import json
import math
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import cvxjstrc as cj
from cvxjstrc.cli import main

HERE = Path(__file__).parent
MAKE = runpy.run_path(str(HERE / "make.py"))
# Values that depend on the path that an iterative method took, on what check tests, or on wording.
NOT_PROMISED = {"diagnostics", "findings", "skipped", "notes"}
ACCURACY = 1e-7  # the default tolerance of check


@pytest.fixture(params=[path.parent.name for path in HERE.glob("*/program.py")], autouse=True)
def release(request, tmp_path, monkeypatch):
    """Work in a copy of one release's folder."""
    monkeypatch.chdir(shutil.copytree(HERE / request.param, tmp_path / "release"))


def stored(name):
    return json.loads(Path(name).read_text())


def rows(name):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run(command, capsys):
    capsys.readouterr()
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    return stop.value.code, capsys.readouterr().out


def _scale_of_difference(key, result):
    """Return the size of the numbers that a verdict's key is the difference of, or else 0."""
    if key == "gap" and "energy" in result:
        return result["energy"]["excess"]
    return 1.0 if key in ("total_gap", "excess_gap", "rate_error") else 0.0


def assert_keeps(new, old, place="", scale=0.0):
    """Require every old key, with its value. A number in a list is judged beside the largest."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key in old.keys() - NOT_PROMISED:
            assert_keeps(new[key], old[key], f"{place}/{key}", _scale_of_difference(key, old))
    elif isinstance(old, list):
        sizes = [abs(x) for x in old if isinstance(x, float) and math.isfinite(x)]
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_keeps(*pair, f"{place}/{index}", max(sizes, default=0.0))
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=ACCURACY, abs=ACCURACY * scale, nan_ok=True), place
    elif not place.endswith("optimum/engine"):  # a faster engine may take over a kind of scenario
        assert new == old, place


def test_a_users_program_gives_the_same_results():
    plt.switch_backend("agg")
    assert_keeps(json.loads(runpy.run_path("program.py")["results"]()), stored("results.json"))


def test_commands_give_the_same_exit_codes_and_json(capsys):
    for command, old in stored("commands.json").items():
        code, printed = run(command, capsys)
        assert code == old["code"], command
        if old["json"] is not None:
            assert_keeps(json.loads(printed), old["json"], command)


def test_every_parameter_keeps_its_name_and_place_and_new_ones_are_optional():
    now = MAKE["signatures"]()
    for name, old in stored("surface.json")["signatures"].items():
        positional = [[p[0] for p in ps if p[1].startswith("POS")] for ps in (old, now[name])]
        assert positional[1][: len(positional[0])] == positional[0], name
        assert {p[0] for p in old} <= {p[0] for p in now[name]}, name
        assert {p[0] for p in now[name] if p[2]} <= {p[0] for p in old if p[2]}, name


def test_every_public_name_and_attribute_is_still_there():
    now = MAKE["names"]()
    for name, members in stored("surface.json").get("names", {}).items():
        assert set(members) <= set(now[name]), name


def test_every_flag_is_still_there():
    now = MAKE["flags"]()
    for command, flags in stored("surface.json")["flags"].items():
        assert set(flags) <= set(now[command]), command


def present(*names):
    """Return those of the files that this release could write."""
    return [name for name in names if Path(name).exists()]


def test_a_saved_scenario_opens_whole_and_saves_the_same():
    for name in present("saved.toml", "saved.json", "saved-band.toml"):
        assert cj.load(name) == cj.load("band.toml" if "band" in name else "field.toml")
        cj.save(cj.load(name), f"again-{name}")
        assert Path(f"again-{name}").read_text() == Path(name).read_text()


def test_a_saved_schedule_opens_whole_and_saves_the_same():
    for name in present("schedule.csv", "band.csv"):
        cj.save_schedule(cj.load_schedule(name), "again.csv")
        assert rows("again.csv") == rows(name)


def test_a_table_of_results_keeps_its_columns_and_numbers(capsys):
    def cell(title, text):
        try:
            return float(text)
        except ValueError:
            return bool(text) if title == "message" else text

    def parsed(name):
        return [{title: cell(title, text) for title, text in row.items()} for row in rows(name)]

    commands = {"sweep.csv": MAKE["SWEEP"], "runs.csv": f"{MAKE['SIMULATE']} --out"}
    for name in present(*commands):
        assert run(f"{commands[name]} again.csv", capsys)[0] == 0
        titles = list(rows(name)[0])
        assert list(rows("again.csv")[0])[: len(titles)] == titles  # new columns come last
        assert_keeps(parsed("again.csv"), parsed(name))


def test_an_export_keeps_its_keys_and_its_optimum(capsys):
    assert run(f"{MAKE['EXPORT']} again.cbf", capsys)[0] == 0
    new, old = stored("again.optimum.json"), stored("export.optimum.json")
    assert (
        float(new["optimum"].pop("error_bound")) < 1e-45 > float(old["optimum"].pop("error_bound"))
    )
    assert_keeps(new, old)


def test_benchmark_results_open_whole(capsys):
    before = rows("bench/results.csv")
    assert run("bench --out bench --report-only", capsys)[0] == 0
    assert rows("bench/results.csv") == before
    report = Path("bench/report.md").read_text(encoding="utf-8")
    assert all(row["solver"] in report for row in before)
