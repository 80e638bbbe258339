"""The intervals, the summary that holds them, and its picture."""

import math

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import cvxjstrc as cj
from cvxjstrc.studies.intervals import mean_of, median_of

PAPER = cj.load("paper")


def coverage(estimate, truth):
    return ((estimate.low <= truth) & (truth <= estimate.high)).mean()


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(), stats.expon()])
@pytest.mark.parametrize("draws", [20, 100])
def test_95_percent_of_the_intervals_hold_the_true_mean_and_median(law, draws):
    samples = law.rvs((draws, 4000), random_state=0)  # a standard error of 0.0034
    assert 0.935 < coverage(mean_of(samples), law.mean()) < 0.975
    assert 0.94 < coverage(median_of(samples), law.median()) < 0.975


def test_the_intervals_of_a_study_cover_its_known_mean():
    def make(rng, repeat):
        """The energy is expm1(1) over the gain, so it is exponential with that mean."""
        channel = cj.Channel(bandwidth=1, noise=1, gain=1 / rng.exponential(size=40)[repeat])
        return cj.Scenario(cj.Tasks([1], [1]), cj.Sensor(capacitance=0), channel)

    summary = cj.study(make, {"repeat": range(40)}, draws=15).summary()
    for statistic, truth in ("mean", math.expm1(1)), ("median", math.expm1(1) * math.log(2)):
        low, high = (summary[f"{statistic}_total_energy_{end}"] for end in ("low", "high"))
        assert ((low < truth) & (truth < high)).sum() >= 35  # fewer has a chance of 1.4%
        assert np.median(high - low) < 1.5 * math.expm1(1)


def test_a_symmetric_sample_has_students_interval_at_any_scale():
    sample = np.array([1.0, 2, 4, 6, 7])
    expected = stats.t.interval(0.95, 4, sample.mean(), stats.sem(sample))
    for scale in 1e-200, 1, 1e200:
        _, *ends = mean_of(np.r_[sample * scale, np.nan][:, None])
        np.testing.assert_allclose(np.ravel(ends) / scale, expected)


def test_too_few_draws_have_no_interval():
    samples = np.where(np.arange(6)[:, None] < [0, 1, 5, 6], np.arange(6.0)[:, None], np.nan)
    np.testing.assert_equal(np.isnan(mean_of(samples).high), [True, True, False, False])
    np.testing.assert_equal(median_of(samples).value, [np.nan, 0, 2, 2.5])
    np.testing.assert_equal(median_of(samples).high, [np.nan, np.nan, np.nan, 5])


@pytest.fixture(scope="module")
def table():
    """Under the cap, gains below 1.2 are infeasible. The scheme is late for those below 1.4."""

    def make(rng, bits, cap):
        channel = cj.Channel(bandwidth=1, noise=1, gain=rng.uniform(1, 2), max_power=cap)
        return cj.Scenario(cj.Tasks([2], [bits]), cj.Sensor(capacitance=0), channel)

    def mine(scenario):
        end = 1.9 if scenario.channel.gain > 1.4 else 3
        return cj.Schedule([0, end], transmit_rate=scenario.tasks.data / end)

    values = {"bits": [1, 2], "cap": [math.expm1(1) / 1.2, None]}
    return cj.study(make, values, schemes={"$mine$": mine}, draws=20)


def test_a_summary_says_which_draws_it_covers(table):
    energy = table["total_energy"].reshape(4, 20, 2)
    gain = 2 * math.expm1(1) / energy[3, :, 0]
    *_, best, mine, _, _ = table.summary()
    assert (mine["over"], mine["draws"], mine["solved"]) == ("solved", 20, (gain > 1.4).sum())
    assert mine["infeasible_share"] == best["infeasible_share"] == (gain < 1.2).mean() > 0
    assert mine["failed_share"] == ((gain > 1.2) & (gain < 1.4)).mean() > best["failed_share"] == 0
    spent = 1.9 * math.expm1(2 / 1.9) / gain
    assert mine["mean_total_energy"] == pytest.approx(spent[gain > 1.4].mean())
    assert mine["mean_ratio"] == pytest.approx(1.9 * math.expm1(2 / 1.9) / (2 * math.expm1(1)))
    assert mine["mean_missed_share"] == pytest.approx((gain[gain > 1.2] < 1.4).mean() / 3)
    *_, mine, _, _ = table.summary("all")
    assert mine["mean_total_energy"] is mine["median_ratio"] is None
    assert mine["median_total_energy"] == pytest.approx(np.median(spent))
    assert "covers only the draws on which its scheme is ok" in str(table)
    with pytest.raises(cj.ScenarioError, match="Did you mean 'solved'"):
        table.summary("solve")


def test_a_sweeps_summary_keeps_its_first_columns_and_gains_a_paired_ratio():
    table = cj.sweep(PAPER, "channel.bandwidth", [30], draws=9, baselines=True)
    energies = [f"{part}_energy" for part in ("total", "sensing", "transmit", "excess")]
    measures = ["height", *energies, "gap"]
    released = [*list(table.columns)[:6], "scheme", "draws", "solved"]
    released += [f"{each}_{name}" for name in measures for each in ("mean", "median")]
    summary, energy = table.summary(), table["total_energy"].reshape(9, 4)
    assert list(summary.columns)[:23] == [*released, "status", "message"]
    np.testing.assert_allclose(summary["mean_ratio"], (energy / energy[:, :1]).mean(axis=0))


def drawn(*arguments, of, **options):
    figure = of.plot(*arguments, **options)
    pyplot.close(figure)
    figure.draw_without_rendering()
    return figure


@pytest.mark.filterwarnings("error")
def test_a_panel_has_the_summarys_numbers_and_hollows_the_points_that_lack_draws(table):
    figure, summary = drawn("total_energy", of=table, width="8.89 cm"), table.summary()
    (panel, strip), rows = figure.axes, [1, 5]  # the scheme, under the cap
    assert figure.get_figwidth() == pytest.approx(3.5)
    assert (panel.get_ylabel(), strip.get_xlabel()) == ("mean total energy (J)", "bits")
    *_, line, hollow, bars = panel.lines[:6]
    assert (
        line.get_ydata().tolist()
        == hollow.get_ydata().tolist()
        == summary["mean_total_energy"][rows].tolist()
    )
    assert hollow.get_markerfacecolor() == "white"
    assert bars.get_ydata()[1::3].tolist() == summary["mean_total_energy_high"][rows].tolist()
    assert panel.get_ylim()[1] > summary["mean_total_energy_high"].max()
    assert strip.lines[1].get_ydata().tolist() == summary["failed_share"][rows].tolist()
    assert "a point covers those with a result" in figure.legends[0].get_title().get_text()


def test_an_infeasible_draw_is_plotted_as_a_share_and_blanks_nothing():
    table = cj.sweep(PAPER, "channel.max_power", [2e-13, 1e-11], draws=11)
    share = (table["status"] == "infeasible").reshape(2, 11).mean(axis=1)
    *panels, strip, _ = drawn(of=table).axes
    assert share[0] > 0 and strip.lines[0].get_ydata().tolist() == share.tolist()
    assert (strip.get_ylabel(), strip.get_xlabel()) == ("infeasible\ndraws (%)", "power cap (pW)")
    assert all(np.isfinite(ax.lines[0].get_ydata()).all() for ax in panels)
    assert f"{share[0]:.1%} infeasible" in str(table) and "unsolved" not in str(table)


def test_a_panel_that_lacks_a_point_keeps_the_axis_of_the_strip_below():
    table = cj.sweep(PAPER, "server.buffer", [500, 600, 700, 800], draws=2)
    panel, strip = drawn("total_energy", of=table).axes
    assert panel.get_xlim() == strip.get_xlim() == (485, 815)


def test_an_unknown_panel_is_refused_before_a_figure_opens(table):
    before = pyplot.get_fignums()
    with pytest.raises(cj.ScenarioError, match="Did you mean 'median_ratio'"):
        table.plot("median ratio")
    assert pyplot.get_fignums() == before
