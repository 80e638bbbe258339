"""``study``: its draws, how it judges schemes, and its arguments."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.studies import trial
from cvxjstrc.studies.equal_time import equal_time

FREE = cj.Sensor(capacitance=0)


def link(rng, bits=2, cap=None):
    """One task in 2 s. Sending at the rate r takes expm1(r) over the gain, which is 1 to 2."""
    channel = cj.Channel(bandwidth=1, noise=1, gain=rng.uniform(1, 2), max_power=cap)
    return cj.Scenario(cj.Tasks([2], [bits]), FREE, channel)


def gains(draws, seed=0):
    """The gains of ``link``, by the manual's rule for the generators."""
    streams = (np.random.SeedSequence(seed, spawn_key=(draw + 1,)) for draw in range(draws))
    return np.array([np.random.default_rng(stream).uniform(1, 2) for stream in streams])


def hasty(scenario):
    return cj.Schedule([0, 1], transmit_rate=scenario.tasks.data)


def short(scenario):
    return cj.Schedule([0, 2], transmit_rate=scenario.tasks.data / 8)


def rows_of(table, scheme):
    return [row for row in table if row["scheme"] == scheme]


def test_draws_are_paired_and_every_energy_is_that_worked_by_hand():
    table = cj.study(link, {"bits": [2, 4]}, schemes={"hasty": hasty}, draws=3, seed=7)
    order = [(b, d, s) for b in (2, 4) for d in (1, 2, 3) for s in ("optimum", "hasty")]
    assert [(row["bits"], row["draw"], row["scheme"]) for row in table] == order
    spent = np.array([[2 * math.expm1(bits / 2), math.expm1(bits)] for bits in (2, 4)])[:, None]
    energy = spent / gains(3, seed=7)[:, None]
    excess = energy - np.array([2, 4])[:, None, None] / gains(3, seed=7)[:, None]
    for name, expected in {
        "total_energy": energy,
        "excess_energy": excess,
        "gap": energy - energy[..., :1],
        "ratio": energy / energy[..., :1],
        "delivered_ratio": energy / energy[..., :1],
        "excess_ratio": excess / excess[..., :1],
        "missed": 0 * energy,
    }.items():
        np.testing.assert_allclose(table[name].reshape(2, 3, 2), expected, rtol=1e-12)


def test_several_keys_give_a_grid_whose_last_key_changes_fastest():
    table = cj.study(link, {"bits": np.array([1, 2]), "cap": ["9 W", None]}, draws=1)
    assert [(row["bits"], row["cap"]) for row in table] == [
        (bits, cap) for bits in (1, 2) for cap in ("9 W", None)
    ]
    assert list(pickle.loads(pickle.dumps(table))) == list(table)
    assert len(cj.study(link, draws=3)) == 3


def test_the_optimum_is_solved_once_with_its_proof(monkeypatch):
    calls, solve = [], trial.solve
    monkeypatch.setattr(trial, "solve", lambda s, **how: calls.append(how) or solve(s, **how))
    cj.study(link, schemes={"a": hasty, "b": short}, draws=2)
    assert calls == [{"prove": True}] * 2


def test_a_schedule_that_breaks_a_limit_has_no_ratio(caplog):
    table = cj.study(link, {"cap": [2]}, schemes={"short": short, "hasty": hasty}, draws=2)
    for scheme, missed, words in ("short", 1.5, "deadline by 1.5 bit"), ("hasty", 0, "max_power"):
        for row in rows_of(table, scheme):
            assert (row["status"], row["missed"], row["missed_share"]) == (
                "violates",
                missed,
                missed / 2,
            )
            assert (
                row["ratio"] is row["excess_ratio"] is row["gap"] is row["delivered_ratio"] is None
            )
            assert words in row["message"]
    assert "'short' has no result on 2 of 2 scenarios" in caplog.text


def test_the_optimum_of_an_easier_scenario_is_judged_by_the_true_one():
    def easier(scenario):
        return cj.solve(replace(scenario, tasks=cj.Tasks([2], [1])))

    def optimistic(scenario):
        return cj.solve(replace(scenario, channel=replace(scenario.channel, gain=100)))

    _, less, same = cj.study(link, schemes={"easier": easier, "optimistic": optimistic}, draws=1)
    assert (less["status"], less["missed"]) == ("violates", pytest.approx(1))
    assert same["total_energy"] == pytest.approx(2 * math.expm1(1) / gains(1)[0])


@pytest.mark.parametrize(
    ("scheme", "words"),
    [
        (lambda scenario: 1 / 0, "ZeroDivisionError: division by zero (<lambda>, line"),
        (lambda scenario: exit(), "SystemExit"),
        (lambda scenario: [1, 2], "returned [1, 2]. It must return a Schedule or a Model"),
        (lambda scenario: cj.Schedule([0, 1], transmit_rate=[1e9]), "does not fit a float"),
        ("eager", "needs a cap"),
    ],
)
def test_a_scheme_that_fails_spoils_only_its_rows(scheme, words):
    best, failed, other = cj.study(link, schemes={"bad": scheme, "hasty": hasty}, draws=1)
    assert (best["status"], failed["status"], other["status"]) == ("ok", "failed", "ok")
    assert failed["ratio"] is failed["total_energy"] is None
    assert words in failed["message"]


def test_a_draw_without_a_scenario_or_a_schedule_is_a_row_that_says_so():
    def make(rng):
        scenario = link(rng, cap=math.expm1(1) / 1.5)  # enough for a gain of 1.5
        assert scenario.channel.gain < 1.8, "too good"
        return scenario

    table, gain = cj.study(make, schemes={"online": "replan"}, draws=12), gains(12)
    expected = np.where(gain > 1.8, "invalid", np.where(gain < 1.5, "infeasible", "ok"))
    assert len(set(expected)) == 3
    assert (table["status"].reshape(12, 2) == expected[:, None]).all()
    assert "too good" in table["message"][2 * gain.argmax()]
    best, _ = table.summary()
    assert (best["infeasible_share"], best["failed_share"]) == (
        (gain < 1.5).mean(),
        (gain > 1.8).mean(),
    )


def test_schemes_keep_their_energy_where_the_optimum_is_out_of_reach(monkeypatch):
    def stall(scenario, prove):
        raise cj.SolverError("stalled")

    monkeypatch.setattr(trial, "solve", stall)
    best, mine = cj.study(link, schemes={"hasty": hasty}, draws=1)
    assert (best["status"], best["message"], mine["ratio"]) == ("failed", "stalled", None)
    assert mine["total_energy"] == pytest.approx(math.expm1(2) / gains(1)[0])


def test_a_policy_that_misses_data_has_a_delivered_ratio():
    def half(scenario):
        return cj.simulate(scenario, lambda state: float(state.time < 1), step=1)

    _, row = cj.study(link, schemes={"half": half}, draws=1)
    assert (row["status"], row["ratio"], row["missed_share"]) == ("violates", None, 0.5)
    assert row["delivered_ratio"] == pytest.approx(math.expm1(1) / (2 * math.expm1(0.5)))


def test_a_model_is_solved_and_compared_with_the_plain_optimum():
    def early(scenario):
        model = cj.Model(scenario, times=[1])
        model.add(model.sent_by(1) >= 1.5)
        return model

    _, row = cj.study(link, schemes={"early": early}, draws=1)
    assert row["ratio"] == pytest.approx((math.expm1(1.5) + math.expm1(0.5)) / (2 * math.expm1(1)))


def band(sharing="time", **channel):
    common = cj.Channel(bandwidth=1, noise=1, gain=1, sharing=sharing, **channel)
    devices = [cj.Device("a"), cj.Device("b", channel=cj.Channel(gain=4))]
    return cj.Scenario(cj.Tasks([2, 2], [1, 0.2], device=["a", "b"]), FREE, common, devices=devices)


@pytest.mark.parametrize(
    ("channel", "energy"),
    [
        # Each has 1 s on the air, so it sends at 1 and at 0.2 bit/s.
        ({}, math.expm1(1) + math.expm1(0.2) / 4),
        # Both would rather burst faster than the cap, so b needs only 0.2 s of its share.
        ({"circuit_power": 3, "max_rate": 1}, math.expm1(1) + 3 + 0.2 * (math.expm1(1) / 4 + 3)),
    ],
)
def test_equal_time_gives_each_device_its_share_of_the_band(channel, energy):
    _, row = cj.study(lambda rng: band(**channel), schemes={"equal": "equal-time"}, draws=1)
    assert (row["status"], row["total_energy"]) == ("ok", pytest.approx(energy))


def test_equal_time_fails_where_a_share_is_too_small_or_the_band_is_not_shared():
    best, row = cj.study(lambda rng: band(max_rate=0.8), schemes={"equal": "equal-time"}, draws=1)
    assert (best["status"], row["status"]) == ("ok", "failed")
    assert "1/2 of the time" in row["message"]
    with pytest.raises(cj.ScenarioError, match="divides a shared band"):
        equal_time(band("none"))


def test_progress_counts_the_scenarios():
    calls = []
    cj.study(link, {"bits": [1, 2]}, draws=2, progress=lambda *now: calls.append(now))
    assert calls == [(done, 4) for done in range(5)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"make": "paper"}, "Give a function"),
        ({"make": lambda rng, bits: None}, "No draw has a scenario: make returned None"),
        ({"make": lambda rng, bits: bit}, "make raised NameError"),  # noqa: F821
        ({"values": {"bit": [1]}}, r"make\(rng, bit=...\)"),
        ({"values": [1, 2]}, "Give a dict"),
        ({"values": {"bits": 2}}, "Give a list"),
        ({"values": {"bits": []}}, "at least one"),
        ({"values": {"bits": [1, 1.0]}}, "value 2 is 1.0, which is listed already"),
        ({"values": {"bits": [math.nan]}}, "Give a number"),
        ({"values": {"bits": [(1, 2)]}}, "give a name by which make looks it up"),
        ({"values": {"ratio": [1]}}, "name of a column"),
        ({"values": {"mean_gap": [1]}}, "name of a column"),
        ({"schemes": ["replan"]}, "Give a dict"),
        ({"schemes": {"a": "equal time"}}, "Did you mean 'equal-time'"),
        ({"schemes": {"optimum": hasty}}, "another name"),
        ({"draws": 0}, "from 1"),
        ({"draws": 10**12}, "limit of 2,000,000"),
        ({"seed": -1}, "whole number"),
        ({"executor": 4}, "get_executor"),
        ({"out": "table.xlsx"}, r"\.csv"),
        ({"out": "no/folder/table.csv"}, "cannot write"),
    ],
)
def test_a_bad_argument_is_refused(arguments, words):
    with pytest.raises(cj.ScenarioError, match=words):
        cj.study(**{"make": link, "values": {"bits": [1]}, "draws": 1} | arguments)


@pytest.mark.parametrize(("share", "status"), [(0.9995, "ok"), (0.998, "violates")])
def test_a_row_says_what_rounding_excused_and_that_has_a_ceiling(share, status):
    scenario = cj.Scenario(cj.Tasks([2], [1e6]), FREE, cj.Channel(bandwidth=1e6, gain=1e-9))
    short = cj.Schedule([0, 2], transmit_rate=[5e5 * share], rounding={"transmit_rate": 1e4})
    table = cj.study(
        lambda rng, n: scenario, {"n": [1]}, schemes={"short": lambda _: short}, draws=1
    )
    assert table["status"][1] == status
    assert "misses the deadline" in table["message"][1]
