import subprocess
import sys
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import cvxjstrc as cj
from cvxjstrc.views.plots.figure import pictures, save_pictures
from cvxjstrc.views.plots.saving import save_figure

STRING, RATES, CHANNEL = "Data sensed and sent", "Rates", "Channel gain and transmit power"
PRICES, ENERGY = "Prices at the optimum", "Energy against height"


def titles(result):
    return [picture.title for picture in pictures(result)]


def test_a_figure_has_only_the_pictures_that_apply(paper, late):
    nothing = replace(paper, tasks=cj.Tasks([100], [0]))
    assert (titles(late)) == [STRING, RATES, PRICES, ENERGY]
    assert (titles(cj.solve(cj.load("drone")))) == [STRING, RATES, CHANNEL, PRICES]
    assert (titles(cj.solve(nothing))) == [STRING, RATES, PRICES]
    assert (titles(cj.height.schedule_at(paper, 2050))) == [STRING, RATES, ENERGY]


@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_suffix_chooses_the_format(tmp_path, suffix, start):
    save_figure(tmp_path / f"a.{suffix}", Figure())
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(cj.ScenarioError, match=r"\.png, \.svg or \.pdf"):
        save_figure(tmp_path / "a.jpg", Figure())


def test_a_figure_that_fails_to_draw_leaves_the_old_file(tmp_path):
    path, figure = tmp_path / "a.svg", Figure()
    path.write_text("old")
    figure.suptitle(r"$\frac$")
    with pytest.raises(ValueError, match="frac"):
        save_figure(path, figure)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.filterwarnings("error")
def test_a_name_stays_text_and_no_data_draws_without_a_warning(tmp_path):
    scenario = cj.Scenario(cj.Tasks([10], [0]), name="$\\frac$ 数据\x1b")
    save_pictures(tmp_path / "a.svg", cj.solve(scenario))
    assert "$\\frac$ 数据\\x1b" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_verdicts_figure_is_drawn_without_pyplot_or_cvxpy(tmp_path):
    code = (
        "import sys, cvxjstrc as cj; from cvxjstrc.views.plots.figure import save_pictures;"
        "save_pictures('a.svg', cj.verify(cj.load('paper'), cj.Schedule([0, 9], [1], [2])));"
        "assert not {'matplotlib.pyplot', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert "violation: causality" in (tmp_path / "a.svg").read_text(encoding="utf-8")
