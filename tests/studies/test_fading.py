"""Block fading in a sweep, and the factor on all devices' gains."""

from dataclasses import replace

import numpy as np
import pytest

import cvxjstrc as cj

FREE = cj.Sensor(capacitance=0)


def pair(first=1.0, second=None, horizon=3):
    gains = {"a": first, "b": cj.Steps([-1, 1.5], [2, 4]) if second is None else second}
    devices = [cj.Device(name, channel=cj.Channel(gain=gain)) for name, gain in gains.items()]
    tasks = cj.Tasks([horizon, horizon], [2, 3], device=["a", "b"])
    return cj.Scenario(tasks, FREE, cj.Channel(bandwidth=1, noise=1), devices=devices)


def fades(seed, draw, device, blocks):
    """By the manual's rule."""
    stream = np.random.SeedSequence(seed, spawn_key=(draw, device))
    return -np.log(1 - np.random.Generator(np.random.PCG64(stream)).random(blocks))


def test_each_device_gets_a_new_fade_in_each_block_and_all_values_get_the_same():
    table = cj.sweep(pair(), "tasks.deadline", [2, 3], draws=9, seed=4, coherence="1000 ms")
    assert list(table.columns)[-2:] == ["message", "coherence"]
    for row in table:
        a, b = (fades(4, row["draw"], device, 3) for device in (0, 1))
        second = cj.Steps([0, 1, 1.5, 2], b[[0, 1, 1, 2]] * [2, 2, 4, 4])
        faded = pair(cj.Steps([0, 1, 2], a), second, row["value"])
        assert row["total_energy"] == pytest.approx(cj.solve(faded).energy.total)
        assert (row["fade"], row["coherence"]) == (None, 1)
    assert "9 Rayleigh draws in blocks of 1 s, seed 4" in str(table)


def test_block_fading_takes_the_papers_model_out_of_the_baselines_reach():
    paper = cj.load("paper")
    best, *others = cj.sweep(paper, "horizon", [200], draws=1, coherence=100, baselines=True)
    gain = cj.Steps([0, 100], 1e-3 * fades(0, 1, 0, 2))
    expected = cj.solve(replace(paper, channel=cj.Channel(gain=gain))).energy.total
    assert best["total_energy"] == pytest.approx(expected, abs=0)
    assert {row["status"] for row in others} == {"not_applicable"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"coherence": 1}, "there are no draws"),
        ({"coherence": 0, "draws": 1}, "coherence is 0 s"),
        ({"coherence": "1 ns", "draws": 1}, "Use at least 6e-06 s"),
    ],
)
def test_a_coherence_time_that_cannot_be_used_is_refused(arguments, words):
    with pytest.raises(cj.ScenarioError, match=words):
        cj.sweep(pair(), "tasks.data", [1], **arguments)


def test_a_factor_multiplies_the_gains_of_all_devices(caplog):
    table = cj.sweep(pair(), "channel.gain.factor", ["-10 dB", 1])
    weaker = pair(0.1, cj.Steps([0, 1.5], [0.2, 0.4]))
    expected = [cj.solve(scenario).energy.total for scenario in (weaker, pair())]
    assert table["total_energy"] == pytest.approx(expected)
    assert "-10 dB" in str(table) and not caplog.text
    with pytest.raises(cj.ScenarioError, match=r"all gains together with channel\.gain\.factor"):
        cj.sweep(pair(), "channel.gain", [1])
