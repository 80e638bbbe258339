from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import cvxjstrc as cj


def drawn(ax, label):
    (line,) = [line for line in ax.lines if line.get_label().startswith(label)]
    return line.get_xydata()


def at(ax, label, time):
    (line,) = [line for line in ax.lines if line.get_label() == label]
    return np.interp(time, *line.get_xydata().T)


def shaded(ax, label):
    ax.figure.draw_without_rendering()
    (shade,) = [shade for shade in ax.collections if shade.get_label().startswith(label)]
    return [(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in shade.get_paths()]


def test_the_string_picture_shows_the_papers_tunnel_and_height(ax):
    assert cj.plot.string(cj.solve(cj.load("paper-buffer")), ax) is ax
    times = [5, 15, 50, 85, 150]
    assert list(at(ax, "data due", times)) == [0, 500, 1000, 1500, 2200]
    assert list(at(ax, "server buffer limit", times)) == [1000, 1500, 2000, 2500, 3200]
    assert at(ax, "sensed", [55, 85]) == pytest.approx(2089.851986029)
    assert at(ax, "sent", [20, 80, 200]) == pytest.approx([1000, 2000, 2500])
    assert drawn(ax, "height 2.09 kbit")[0] == pytest.approx([55, 2089.851986029])
    assert shaded(ax, "sensor busy") == [(55, 85)]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (s)", "data (kbit)")


def test_a_far_ceiling_and_a_long_window_do_not_squeeze_the_curves(ax, paper):
    roomy = replace(paper, server=cj.Server(buffer=1e9), sensor=cj.Sensor(busy=[(150, 1e6)]))
    cj.plot.string(cj.solve(roomy), ax)
    assert shaded(ax, "sensor busy") == [(150, 200)]
    assert ax.get_ylim()[1] < 3500 and ax.get_xlim()[1] < 250


def test_outages_are_shaded_and_several_windows_have_no_height(ax):
    cj.plot.string(cj.solve(cj.load("bus")), ax)
    assert shaded(ax, "outage") == [(70, 110), (195, 225)]
    assert not any("height" in line.get_label() for line in ax.lines)


def test_a_plain_schedule_is_idle_outside_its_grid(ax, paper):
    cj.plot.rates(cj.Schedule([10, 20, 30], [4, 5], [2, 3]), ax, scenario=paper)
    assert list(at(ax, "sensing", [5, 15, 25, 100])) == [0, 4, 5, 0]
    assert list(at(ax, "transmit", [5, 15, 25, 100])) == [0, 2, 3, 0]
    assert ax.get_ylabel() == "rate (bit/s)"


def test_a_verdict_shows_the_optimum_and_each_violation(ax, late):
    cj.plot.string(late, ax)
    assert drawn(ax, "violation: deadline").tolist() == [
        [10, 125],
        [20, 250],
        [80, 1000],
        [90, 1125],
    ]
    assert drawn(ax, "violation: busy windows")[0, 0] == 55
    assert at(ax, "sensed, optimum", 70) == pytest.approx(2093.645444759)


def test_prices_leave_out_the_base_price_and_say_so(ax, paper):
    cj.plot.prices(cj.solve(paper), ax)
    base = 10**-10.95 / 1e-3 / 1e7
    sensing = 2 * 1e-28 * 500**2 * 50
    assert at(ax, "sensed", 5) / sensing == pytest.approx(1)
    assert at(ax, "delivered", 5) / (sensing + base * np.expm1(50e-7)) == pytest.approx(1)
    assert "base price of 1.122 fJ/bit" in ax.get_xlabel()
    assert ax.get_ylim()[1] < 1e-4 * base


def test_infinite_prices_are_marked_and_a_dwarfed_price_stays_visible(ax):
    tasks, sensor = cj.Tasks([10], [500]), cj.Sensor(busy=[(0, 3)])
    scenario = cj.Scenario(tasks, sensor, cj.Channel(gain=1e-9), cj.Server(buffer=500))
    cj.plot.prices(cj.solve(scenario), ax)
    bar = drawn(ax, "cannot be sensed")
    assert list(bar[np.isfinite(bar[:, 1]), 0]) == [0, 3]
    assert drawn(ax, "task cannot grow")[0, 0] == 10
    assert ax.get_xlim()[0] <= 0
    assert ax.get_yscale() == "log"
    assert ax.get_ylim()[0] < at(ax, "sensed", 5) < at(ax, "delivered", 5) < ax.get_ylim()[1]


def test_the_energy_curve_is_least_at_the_papers_height_between_its_bounds(ax, paper):
    cj.plot.energy(cj.height.schedule_at(paper, 2050), ax)
    heights, excess = ax.lines[0].get_data()
    assert heights[excess.argmin()] == pytest.approx(2093.645444759)
    assert drawn(ax, "lower bound")[0, 0] == pytest.approx(2050)
    assert drawn(ax, "upper bound")[0, 0] == pytest.approx(14800 / 7)
    assert drawn(ax, "critical heights")[0, 0] == pytest.approx(2200 - 5 * 300 / 110)
    assert drawn(ax, "this schedule")[0, 1] / excess.min() == pytest.approx(1.0055, abs=1e-4)
    assert ax.get_ylabel().startswith("excess energy (")


def test_another_engines_optimum_is_not_marked_as_a_second_schedule(ax, paper):
    cj.plot.energy(cj.solve(paper, "ladder"), ax)
    assert not any("this schedule" in line.get_label() for line in ax.lines)


def test_a_nearly_flat_energy_is_drawn_above_the_optimum_and_labelled_so(ax):
    cj.plot.energy(cj.Scenario(cj.Tasks([1000], [1e4]), cj.Sensor(busy=[(500, 501)])), ax)
    assert ax.get_ylabel().startswith("energy above the optimum (")
    assert drawn(ax, "optimum")[0, 1] == 0


def test_heights_whose_energy_overflows_are_left_out(ax):
    scenario = cj.Scenario(cj.Tasks([10], [8e9]), cj.Sensor(busy=[(1, 9.99)]))
    with pytest.raises(cj.ScenarioError, match="overflow"):
        cj.height.energy_at(scenario, cj.height.bounds(scenario).lower)
    heights, excess = cj.plot.energy(scenario, ax).lines[0].get_data()
    assert np.isfinite(excess).all() and ax.get_yscale() == "log"
    assert heights[excess.argmin()] == pytest.approx(8e9 * 0.999)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda paper: cj.plot.energy(cj.load("bus")), "more than one busy window"),
        (lambda paper: cj.plot.energy(cj.Scenario(paper.tasks)), "no busy window"),
        (lambda paper: cj.plot.energy("paper"), "but got 'paper'"),
        (lambda paper: cj.plot.string(paper), "but got a Scenario"),
        (lambda paper: cj.plot.string(cj.Schedule([0, 1], [1], [1])), "scenario=scenario"),
        (lambda paper: cj.plot.rates(cj.solve(paper), paper), "goes in as scenario="),
        (lambda paper: cj.plot.prices(cj.height.schedule_at(paper, 2050)), "has no prices"),
    ],
)
def test_what_cannot_be_drawn_is_refused_before_a_figure_opens(paper, draw, message):
    before = pyplot.get_fignums()
    with pytest.raises(cj.ScenarioError, match=message):
        draw(paper)
    assert pyplot.get_fignums() == before


def test_without_axes_a_picture_gets_its_own_pyplot_figure(paper):
    figure = cj.plot.rates(cj.solve(paper)).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_a_million_rates_keep_a_lone_peak_and_a_zoom_shows_each_step(ax):
    rate = np.random.default_rng(0).uniform(1, 2, 1_000_000)
    rate[654_321] = 9
    starts = np.arange(5.0, 1e6, 100)
    scenario = cj.Scenario(cj.Tasks([1e6], [1]), cj.Sensor(busy=np.c_[starts, starts + 10]))
    cj.plot.rates(cj.Schedule(np.arange(1e6 + 1), rate, rate / 2), ax, scenario=scenario)
    assert len(shaded(ax, "sensor busy (10,000 windows)")) < 200
    assert sum(len(line.get_xdata()) for line in ax.lines) < 10_000
    assert max(line.get_ydata().max() for line in ax.lines) == 9 < ax.get_ylim()[1]
    ax.set_xlim(654_300, 654_350)
    assert shaded(ax, "sensor busy") == [(654_305, 654_315)]
    zoomed = at(ax, "sensing (mean, range)", np.arange(654_300.5, 654_350))
    np.testing.assert_array_equal(zoomed, rate[654_300:654_350])


def test_curves_that_hide_the_floor_get_a_close_up_at_the_window(ax):
    tasks = cj.Tasks(np.arange(1, 10_001), np.full(10_000, 100))
    cj.plot.string(cj.solve(cj.Scenario(tasks, cj.Sensor(busy=[(4000, 4003)]))), ax)
    start, end = ax.child_axes[0].get_xlim()
    assert 3980 < start < 4000 and 4003 < end < 4020
