import json

import numpy as np
import pytest
from cases import REFERENCE, reference
from cbf_reader import solve_cbf

import cvxjstrc as cj
from cvxjstrc.accuracy.exchange.export import export
from cvxjstrc.accuracy.instances.families import Instance, instance, suite
from cvxjstrc.cli import main

# In these units even the printed program is well scaled.
TAME = cj.Scenario(
    cj.Tasks([1, 2, 4], [1, 0.5, 1.5]),
    cj.Sensor(cycles_per_bit=1, capacitance=1, busy=[(2.5, 3.5)], buffer=0.2),
    cj.Channel(bandwidth=1, noise=1, gain=cj.Steps([0, 1.5], [1, 2])),
)


@pytest.mark.parametrize(
    ("each", "formulation"),
    [
        (Instance("tame", "own", TAME), "printed"),
        (Instance("one", "own", cj.Scenario(cj.Tasks([2], [1e7]))), "rescaled"),
        (instance("load-1"), "rescaled"),
        (instance("fading-10"), "rescaled"),
        (instance("server-buffer-0-low"), "series"),
        (instance("release-10"), "rescaled"),
        (instance("nested-10-low"), "series"),
        (instance("devices-2"), "rescaled"),
        (instance("airtime-2"), "rescaled"),
    ],
)
def test_solving_the_file_gives_the_optimum_beside_it(each, formulation, tmp_path):
    path, beside = export(each, formulation, tmp_path / "program.cbf")
    x, objective = solve_cbf(path)
    record = json.loads(beside.read_text())
    assert objective == pytest.approx(record["objective"], rel=1e-6)
    for stream, place in record["variables"].items():
        best = np.array(record["optimum"][stream], dtype=float)
        np.testing.assert_allclose(x[place["index"]] * place["scale"], best, atol=1e-3 * best.max())


def test_the_files_are_named_after_the_instance_and_hold_its_true_energy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = export(Instance("paper", "paper", reference("paper")), "Series")
    assert list(map(str, paths)) == ["paper-series.cbf", "paper-series.optimum.json"]
    record = json.loads(paths[1].read_text())
    total = record["energy_offset"] + record["energy_scale"] * record["objective"]
    assert total == pytest.approx(REFERENCE["paper"]["optimum"]["energy"]["total"], 1e-14, abs=0)
    assert len(record["optimum"]["sensing_rate"][2]) > 40


@pytest.mark.parametrize(
    ("formulation", "name", "message"),
    [
        ("corrected", "a.cbf", "no file can hold"),
        ("rescale", "a.cbf", "'rescaled'"),
        ("series", "a.toml", r"\.cbf"),
        ("series", "absent/a.cbf", "cannot write"),
    ],
)
def test_a_bad_request_writes_nothing(formulation, name, message, tmp_path):
    with pytest.raises(cj.ScenarioError, match=message):
        export(instance("paper"), formulation, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_family_is_written_in_every_formulation_asked_for(tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(
            ["export", "--family", "paper", "--formulation", "all", "--out", str(tmp_path / "a/b")]
        )
    assert {path.name for path in (tmp_path / "a/b").iterdir()} == {
        f"{each.name}-{formulation}{suffix}"
        for each in suite(["paper"])
        for formulation in ("printed", "rescaled", "series")
        for suffix in (".cbf", ".optimum.json")
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Name an instance"),
        ("load", "--family load"),
        ("--family lod", "'load'"),
        ("--family paper --out a.cbf", "Give --out a folder"),
        ("--family paper --formulation corrected", "no file can hold"),
    ],
)
def test_a_bad_command_writes_nothing(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(["export", *arguments.split()])
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
