import csv
import io
import shlex
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import image, pyplot

import cvxjstrc as cj
from cvxjstrc.cli import main
from cvxjstrc.studies import paper_figures, schemes
from cvxjstrc.studies.pictures import overview_figure

PAPER = cj.load("paper")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, *capsys.readouterr()

    return command


def column(path, name):
    with open(path, newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_a_sweep_prints_its_reasons_and_writes_its_table_and_plot(run):
    code, out, _ = run("sweep paper server.buffer 600 1kbit none --out t.csv --plot t.png")
    assert code == 0
    assert "2.0899 kbit" in out
    assert "At 600 bit, infeasible: task 4" in out
    assert column("t.csv", "value") == ["600.0", "1000.0", "inf"]
    assert image.imread("t.png").std() > 0


@pytest.mark.parametrize(
    "values",
    [
        "-30dB '-20 dB' 0.1",
        "--from -30dB --to -10dB --points 3",
        "--from 1e-3 --to 0.1 --points 3 --log",
    ],
)
def test_values_are_a_list_or_a_range(run, values):
    assert run(f"sweep paper channel.gain {values} --out t.csv")[0] == 0
    assert column("t.csv", "value") == ["0.001", "0.01", "0.1"]


def test_the_command_gives_the_functions_table(run, tmp_path):
    run("sweep paper horizon 200 300 --draws 3 --seed 4 --baselines --out command.csv")
    cj.sweep(PAPER, "horizon", [200, 300], draws=3, seed=4, baselines=True).save("function.csv")
    assert (tmp_path / "command.csv").read_text() == (tmp_path / "function.csv").read_text()


def test_a_bare_end_beside_one_in_decibels_gets_a_notice(run, caplog):
    assert run("sweep paper channel.max_power --from 10 --to 30dBm --points 2")[0] == 0
    assert "from 10 to 1." in caplog.text


def test_a_long_sweep_fits_a_screen_or_so(run):
    _, out, _ = run("sweep paper server.buffer --from 0 --to 1990 --points 200")
    assert len(out.splitlines()) < 65
    assert "152 more rows" in out
    assert "67 more reasons" in out


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("sweep paper server.buffer 500 600", 3, "No point"),
        ("sweep paper horizon 0", 2, "No point"),
        ("sweep paper server.buffer", 2, "--from and --to"),
        ("sweep paper server.buffer --from 700", 2, "--from and --to"),
        ("sweep paper server.buffer 700 --log", 2, "not both"),
        ("sweep paper server.buffer 700,800,900", 2, "has a comma"),
        ("sweep paper server.buffer 700 --drwas 5", 2, "Did you mean '--draws'"),
        ("sweep paper server.buffer --from 0 --to 9 --log", 2, "cannot reach 0 bit"),
        ("sweep paper channel.rate_law --from ln --to log2", 2, "List its values"),
        ("sweep paper server.buffer 700 --out nowhere/t.csv", 2, "no folder"),
        ("sweep paper server.buffer 700 --jobs 2 --scheduler unused", 2, "only one"),
        ("figures --gain -30", 2, '"-30 dB"'),
        ("figures --gain 1e-60 --draws 2", 2, "no answer"),
        ("figures --format jpg", 2, "--format"),
    ],
)
def test_a_refusal_has_its_exit_code_and_writes_nothing(run, tmp_path, line, code, message):
    found, _, error = run(line)
    assert found == code
    assert message in error
    assert not list(tmp_path.iterdir())


def test_a_solvers_failure_is_in_the_table_and_in_the_exit_code(run, monkeypatch):
    def stall(scenario):
        raise cj.SolverError("stalled")

    monkeypatch.setattr(schemes, "solve", stall)
    assert run("sweep paper horizon 200 --out t.csv")[0] == 4
    assert column("t.csv", "message") == ["stalled"]


def test_there_are_seven_figures_and_each_draws_the_data_beside_it(run, monkeypatch):
    drawn = {}
    monkeypatch.setattr(
        paper_figures, "save_figure", lambda path, fig, dpi: drawn.update({path: fig})
    )
    code, out, _ = run("figures --out new/folder --draws 5 --format svg")
    assert code == 0
    assert len(drawn) == 7
    assert out.split() == [str(p.with_suffix(end)) for p in drawn for end in (".svg", ".csv")]
    for path, figure in drawn.items():
        data = path.with_suffix(".csv")
        if path.stem.startswith("rates"):
            scenario = cj.load(path.stem.replace("rates", "paper"))
            assert cj.verify(scenario, cj.load_schedule(data)).optimal
            continue
        gaps = [ax for ax in figure.axes if ax.get_ylabel().startswith("gap")]
        for first, statistic in enumerate(["mean_gap", "median_gap"]):
            lines = [np.array([line.get_ydata() for line in ax.lines]) for ax in gaps[first::2]]
            shown = np.concatenate([each.T.ravel() for each in lines])
            assert shown.tolist() == [float(cell) for cell in column(data, statistic)]


def test_a_plot_sorts_its_values_and_marks_those_without_an_answer():
    figure = cj.sweep(PAPER, "server.buffer", [1e5, 100, 1e3, 1e4]).plot()
    pyplot.close(figure)
    curve, marks = figure.axes[-1].lines
    assert figure.axes[-1].get_xscale() == "log"
    assert curve.get_xdata().tolist() == [100, 1e3, 1e4, 1e5]
    assert curve.get_ydata()[1:] == pytest.approx([2089.851986029, 2093.645444759, 2093.645444759])
    assert marks.get_xdata().tolist() == [100]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("field", "values"), [("channel.rate_law", ["log2", "ln"]), ("server.buffer", [600])]
)
def test_texts_failures_and_odd_names_can_be_drawn(field, values):
    table = cj.sweep(replace(PAPER, name=r"$\bad$"), field, values)
    figure, stream = overview_figure({"": table._overview()}), io.BytesIO()
    figure.savefig(stream, format="svg")
    assert rb"$\bad$" in stream.getvalue()
