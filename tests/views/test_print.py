"""What makes a picture fit for a paper: its size, fonts and axes, and what it shows of devices."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import cvxjstrc as cj
from cvxjstrc.cli import main
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.ticks import in_units


def command(line):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    return stop.value.code


@pytest.mark.parametrize(
    "line",
    [
        "solve paper --panel rates --width 3.5in",
        "sweep paper horizon 200 300 --draws 2 --coherence 50s --panel median_gap --width 88.9mm",
    ],
)
def test_a_panel_has_its_printed_width_and_no_type_3_font(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command(f"{line} --plot a.pdf") == 0
    content = (tmp_path / "a.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) == pytest.approx(3.5 * 72)
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_a_figure_that_the_user_saves_has_no_type_3_font(paper):
    figure, stream = cj.plot.tasks(paper).figure, io.BytesIO()
    pyplot.savefig(stream, format="pdf")
    pyplot.close(figure)
    assert b"/FontFile2" in stream.getvalue() and b"/Type3" not in stream.getvalue()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve paper --panel rates", "Name its file with --plot"),
        ("solve paper --plot a.pdf --panel rate", "Did you mean 'rates'"),
        ("solve paper --plot a.pdf --panel shares --out a.csv", "compares devices"),
        ("solve paper --plot a.pdf --width 3.5px", "such as 3.5in"),
        ("solve paper --plot a.pdf --width 1cm", "from 2in"),
        ("sweep paper horizon 200 --plot a.pdf --panel gaps", "Did you mean 'gap'"),
    ],
)
def test_a_panel_or_a_width_that_cannot_be_drawn_is_refused(
    line, words, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert command(line) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "a.pdf").exists()


def ticks(ax):
    low, high = ax.get_ylim()
    labels = ax.get_yticklabels()
    return [label.get_text() for label in labels if low <= label.get_position()[1] <= high]


def power(exponent):
    return rf"$\mathdefault{{10^{{{exponent}}}}}$"


@pytest.mark.parametrize(
    ("scale", "limits", "unit", "first", "last"),
    [
        ("linear", (0, 2.5e-3), "mJ", "0.0", "2.5"),
        ("linear", (0, 5.2e-21), f"{power(-21)} J", "0", "5"),
        ("linear", (1, 1 + 1e-6), "J", "1.0000000", "1.0000010"),
        ("log", (5e-4, 1e-2), "mJ", "0.5", "10"),
        ("log", (1e-21, 1e-15), "J", power(-21), power(-15)),
    ],
)
def test_an_axis_has_its_unit_in_the_label_and_one_style_of_number(
    ax, scale, limits, unit, first, last
):
    canvas.axes_for(ax, canvas.TIME, ("energy", "J")).set(yscale=scale, ylim=limits)
    in_units(ax.yaxis, "J")
    shown = ticks(ax)
    assert (ax.get_ylabel(), shown[0], shown[-1]) == (f"energy ({unit})", first, last)


def test_the_unit_follows_the_view_and_moves_to_the_ticks_if_the_label_is_replaced():
    left, right = Figure().subplots(1, 2, sharey=True)
    for ax, rate in (left, 5e3), (right, 5e6):
        cj.plot.rates(cj.Schedule([0, 1], [rate], [rate]), ax)
    left.set_ylim(0, 5e6)
    assert (ticks(left)[-1], left.get_ylabel(), right.get_ylabel()) == ("5", *["rate (Mbit/s)"] * 2)
    for ax in left, right:
        ax.set_ylabel("Débit")
    assert (ticks(left)[-1], left.get_ylabel()) == ("5 Mbit/s", "Débit")


def two_users(**channel):
    """The far user's bits cost the most, although nearly all of that is its base price."""
    common = cj.Channel(bandwidth=1, noise=1, **channel)
    devices = [
        cj.Device(name, channel=cj.Channel(gain=g)) for name, g in [("near", 1), ("far", 0.1)]
    ]
    tasks = cj.Tasks([1, 2], [1, 0.02], device=["near", "far"])
    return cj.Scenario(tasks, cj.Sensor(capacitance=0), common, devices=devices)


def marks(ax, marker):
    return np.concatenate([line.get_xydata() for line in ax.lines if line.get_marker() == marker])


def test_the_price_picture_keeps_the_order_of_tasks_on_different_devices(ax):
    cj.plot.prices(cj.solve(two_users()), ax)
    np.testing.assert_allclose(marks(ax, "o"), [[1, np.exp(1) - 1], [2, 10 * np.exp(0.01) - 1]])
    assert "base price of 1 J/bit" in ax.get_xlabel()


def test_each_device_is_drawn_over_its_deadlines_and_a_miss_on_its_curve(ax):
    late = {
        name: cj.Schedule([0, 2], transmit_rate=[r]) for name, r in [("near", 0.5), ("far", 0.01)]
    }
    cj.plot.string(cj.verify(two_users(), cj.Schedule.from_devices(late)), ax)
    assert marks(ax, "^").tolist() == [[1, 1], [2, 0.02]]
    assert marks(ax, "X").tolist() == [[1, 0.5]]


def caps(picture, scenario):
    """Return the highest value of each dotted line, by its label."""
    ax = picture(cj.solve(scenario), Figure().subplots())
    dotted = [
        line for line in ax.lines if line.get_linestyle() == ":" and line.get_label()[0] != "_"
    ]
    return {line.get_label(): np.nanmax(line.get_ydata()) for line in dotted}


def test_only_the_caps_that_bind_are_drawn(paper):
    capped = replace(paper, sensor=cj.Sensor(max_rate=99), channel=cj.Channel(max_rate=50))
    assert caps(cj.plot.rates, capped) == {"transmit cap": 50}
    assert caps(cj.plot.rates, two_users(max_rate=1)) == {"at its cap": pytest.approx(1)}
    assert caps(cj.plot.channel, two_users(max_power=np.expm1(1))) == {"power cap": np.expm1(1)}
    assert caps(cj.plot.channel, two_users(max_power=2)) == {}
    for size, expected in (50, ["sensor buffer limit"]), (900, []):
        held = replace(
            paper, sensor=cj.Sensor(busy=[(55, 85)], buffer=size), tasks=cj.Tasks([200], [2500])
        )
        assert list(caps(cj.plot.string, held)) == expected
