import csv
import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from cases import GENERAL_MODEL, PAPER_MODEL, reference
from scipy import stats

import cvxjstrc as cj
from cvxjstrc.studies import schemes

PAPER = cj.load("paper")
HEADER = (
    "format,scenario,seed,field,unit,value,draw,fade,scheme,status,engine,height,"
    "total_energy,sensing_energy,transmit_energy,excess_energy,gap,message"
)


def with_channel(scenario, **changes):
    return replace(scenario, channel=replace(scenario.channel, **changes))


def paper_energy(height, gain):
    """The total energy of the paper's example at a height between its bounds, worked by hand."""
    h, mpf = mpmath.mpf(height), mpmath.mpf
    shared = [(20, mpf(50)), (5, (2200 - h) / 5), (110, mpf(300) / 110)]
    sensing = sum(t * s**2 for t, s in [*shared, (35, (h - 1000) / 35)])
    sending = sum(t * mpmath.expm1(r / 10**7) for t, r in [*shared, (65, (h - 1000) / 65)])
    return mpf("2.5e-23") * sensing + 10 ** mpf("-10.95") / gain * sending


def test_the_schemes_have_the_heights_and_the_gaps_worked_by_hand():
    table = cj.sweep(PAPER, "channel.gain", [1e-3], baselines=True)
    assert table["scheme"].tolist() == ["JSTRC", "UB", "LB", "RH"]
    assert table["height"][:3] == pytest.approx([2093.645444759, 14800 / 7, 2050], rel=1e-12)
    with mpmath.workdps(50):
        totals = [paper_energy(height, 1e-3) for height in table["height"]]
        gaps = [float(total - totals[0]) for total in totals]
    np.testing.assert_allclose(table["total_energy"], np.array(totals, float), rtol=1e-13)
    # A difference of two totals would be right to 1e-7 at best.
    np.testing.assert_allclose(table["gap"], gaps, rtol=1e-11)


@pytest.mark.parametrize("name", [*PAPER_MODEL, *GENERAL_MODEL])
def test_a_point_has_the_reference_optimum(name):
    scenario = reference(name)
    [row] = cj.sweep(scenario, "channel.noise", [scenario.channel.noise])
    optimum = (PAPER_MODEL | GENERAL_MODEL)[name]["optimum"]
    for part, energy in optimum["energy"].items():
        np.testing.assert_allclose(row[f"{part}_energy"], energy, rtol=1e-9)


def test_fades_are_exponential_and_random_heights_uniform_and_independent_of_them():
    table = cj.sweep(PAPER, "tasks.data", [2500], draws=20_000, baselines=True)
    fade, height = (table[name][table["scheme"] == "RH"] for name in ("fade", "height"))
    assert stats.kstest(fade, stats.expon.cdf).pvalue > 0.01
    assert stats.kstest(height, stats.uniform(2050, 14800 / 7 - 2050).cdf).pvalue > 0.01
    assert stats.spearmanr(fade, height).pvalue > 0.01


def test_a_draw_depends_on_its_seed_and_number_alone():
    def fades(draws, seed):
        table = cj.sweep(PAPER, "horizon", [200, 300], draws=draws, seed=seed, baselines=True)
        return table["fade"].reshape(2, draws, 4)

    few = fades(3, 0)
    assert (few == few[:1, :, :1]).all()
    assert (few == fades(9, 0)[:, :3]).all()
    assert (few != fades(3, 1)).all()
    # Published tables rest on this stream: -log(1 - u) of PCG64's first number for seed 0.
    assert few[0, 0, 0] == pytest.approx(-np.log(1 - 0.6369616873214543), rel=1e-14)


@pytest.mark.parametrize(
    ("steps", "engine"), [([1e-3], "height"), ([2e-3, 2e-3], "height"), ([1e-3, 4e-3], "ladder")]
)
def test_a_draw_is_the_scenario_solved_at_its_faded_gain(steps, engine):
    def faded(fade):
        value = fade * np.array(steps)
        return with_channel(PAPER, gain=cj.Steps([0, 30], value) if steps[1:] else value[0])

    for row in cj.sweep(faded(1), "tasks.data", [2500], draws=10):
        expected = cj.solve(faded(row["fade"]), "ladder")
        assert row["engine"] == engine
        np.testing.assert_allclose(row["height"], expected.height, rtol=1e-8)
        for part, energy in vars(expected.energy).items():
            np.testing.assert_allclose(row[f"{part}_energy"], energy, rtol=1e-8)


def test_a_point_without_an_answer_is_a_row_that_says_why():
    infeasible, invalid, fine = cj.sweep(PAPER, "server.buffer", [600, -1, 700])
    assert (infeasible["status"], invalid["status"], fine["status"]) == (
        "infeasible",
        "invalid",
        "ok",
    )
    assert "at least 700 bit" in infeasible["message"]
    assert "zero or more" in invalid["message"]
    assert infeasible["total_energy"] is infeasible["height"] is None


def test_a_rate_that_solve_refuses_is_refused_in_a_batch_too():
    # 50 bit/s in 0.125 Hz is r/B = 400, whose exponential still fits a float.
    table = cj.sweep(PAPER, "channel.bandwidth", [0.125], draws=2)
    assert table["status"].tolist() == ["invalid", "invalid"]


def test_a_fade_out_of_range_spoils_no_other_draw():
    table = cj.sweep(PAPER, "channel.gain", [2e-60], draws=20)
    assert set(table["status"]) == {"ok", "invalid"}
    assert ((table["status"] == "ok") == (table["fade"] >= 0.5)).all()


@pytest.mark.parametrize("error", [cj.SolverError("stalled"), MemoryError("stalled")])
def test_a_failure_stays_in_its_row(monkeypatch, error):
    def solve(scenario):
        if scenario.sensor.buffer == 900:
            raise error
        return cj.solve(scenario)

    monkeypatch.setattr(schemes, "solve", solve)
    failed, fine = cj.sweep(PAPER, "sensor.buffer", [900, 1000])
    assert (failed["status"], fine["status"]) == ("failed", "ok")
    assert "stalled" in failed["message"]


@pytest.mark.parametrize(("field", "value"), [("sensor.buffer", 900), ("sensor.busy.length", 0)])
def test_baselines_do_not_apply_outside_the_papers_model(field, value):
    table = cj.sweep(PAPER, field, [value], baselines=True)
    assert table["status"].tolist() == ["ok", *["not_applicable"] * 3]
    assert np.isnan(table["gap"][1:]).all()


def test_a_summary_is_the_mean_and_the_median_of_the_rows():
    table = cj.sweep(PAPER, "horizon", [200, 300], draws=7, baselines=True)
    for row in table.summary():
        chosen = (table["value"] == row["value"]) & (table["scheme"] == row["scheme"])
        assert row["solved"] == row["draws"] == chosen.sum() == 7
        assert row["median_gap"] == sorted(table["gap"][chosen])[3]
        np.testing.assert_allclose(row["mean_total_energy"], sum(table["total_energy"][chosen]) / 7)


def test_infeasible_draws_never_make_a_tight_limit_look_cheaper():
    # The first two tasks need 50 bit/s, which takes 5.6e-14 W over the fade.
    table = cj.sweep(PAPER, "channel.max_power", [5e-14, 2e-13, None], draws=11)
    most_fail, some_fail, free = table.summary()
    assert 0 < most_fail["solved"] < 6 <= some_fail["solved"] < free["solved"] == 11
    assert most_fail["median_total_energy"] is some_fail["mean_total_energy"] is None
    np.testing.assert_allclose(some_fail["median_total_energy"], free["median_total_energy"])
    assert some_fail["status"] == "infeasible"


def test_the_csv_file_has_the_documented_columns_and_every_digit(tmp_path):
    table = cj.sweep(replace(PAPER, name="=A1"), "server.buffer", [600, None], draws=2, seed=5)
    table.save(tmp_path / "table.csv")
    lines = (tmp_path / "table.csv").read_text().splitlines()
    assert lines[0] == HEADER
    rows = list(csv.DictReader(lines))
    assert [(row["value"], row["draw"]) for row in rows] == [
        ("600.0", "1"),
        ("600.0", "2"),
        ("inf", "1"),
        ("inf", "2"),
    ]
    assert [*rows[0].values()][:5] == ["1", "'=A1", "5", "server.buffer", "bit"]
    assert rows[0]["height"] == ""
    assert float(rows[3]["excess_energy"]) == table["excess_energy"][3]


def test_a_table_is_read_only_and_survives_pickling():
    table = cj.sweep(PAPER, "channel.rate_law", ["ln", "log2"])
    assert list(pickle.loads(pickle.dumps(table))) == list(table)
    assert ",".join(table.columns) == HEADER
    with pytest.raises(ValueError, match="read-only"):
        table["gap"][0] = 1
    with pytest.raises(cj.ScenarioError, match="no column 'total'"):
        table["total"]


def test_progress_counts_every_row():
    calls = []
    cj.sweep(PAPER, "sensor.buffer", [-1, 900], draws=10, progress=lambda *now: calls.append(now))
    assert calls == [(10, 20), (18, 20), (20, 20)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "paper"}, "cvxjstrc.load"),
        ({"values": []}, "at least one"),
        ({"values": 700}, "Give a list"),
        ({"values": "700"}, "Give a list"),
        ({"values": [700, "1 MHz"]}, "value 2: 'MHz' is not a unit of data"),
        ({"values": [np.nan]}, "finite"),
        ({"draws": -1}, "whole number"),
        ({"draws": 1.5}, "whole number"),
        ({"seed": None}, "whole number"),
        ({"draws": 10**9}, "fewer values or draws"),
        ({"executor": 4}, "get_executor"),
    ],
)
def test_a_bad_argument_is_refused(arguments, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.sweep(**{"scenario": PAPER, "field": "server.buffer", "values": [700]} | arguments)
