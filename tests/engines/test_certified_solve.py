"""No answer of an iterative engine is returned unless the judge has accepted it."""

import json
import pickle
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import cvxjstrc as cj
from cvxjstrc.cli import app
from cvxjstrc.engines import choice
from cvxjstrc.engines.assemble import assemble, potentials_of
from cvxjstrc.views.text.terminal import solution_text

FADING = cj.Scenario(
    cj.Tasks([20], [2e7]),
    channel=cj.Channel(bandwidth=1e6, gain=cj.Steps([0, 10], [1e-9, 2e-9]), noise=1e-9),
)
BURSTY = cj.Channel(
    bandwidth=1e6,
    noise="-174 dBm/Hz",
    rate_law="log2",
    circuit_power="20 mW",
    gain=cj.Steps(np.arange(6) * 10, [f"-{loss} dB" for loss in (104, 114, 105, 119, 110, 111)]),
)


def spoil(monkeypatch, name, change):
    """Let an engine return other rates, with their true energy and with its prices."""
    module = choice._module(name)
    right = module.solve

    def wrong(fleet):
        best = right(fleet)
        rates = (change(rate.copy(), fleet) for rate in (best.sensing_rate, best.transmit_rate))
        return assemble(fleet, *rates, potentials_of(best), name, best.diagnostics)

    monkeypatch.setattr(module, "solve", wrong)


def too_early(rate, fleet):
    rate[0] += 1e-2 * rate[-1] * fleet.length[-1] / fleet.length[0]
    rate[-1] *= 0.99
    return rate


def too_little(rate, fleet):
    return rate * 0.9999


@pytest.mark.parametrize(("change", "test"), [(too_early, "duality gap"), (too_little, "feasib")])
def test_named_engine_with_a_wrong_answer_is_an_error(monkeypatch, change, test):
    spoil(monkeypatch, "ladder", change)
    with pytest.raises(cj.SolverError, match=f"could not be certified. {test}") as caught:
        cj.solve(FADING, "ladder")
    assert caught.value.status == "not certified"


def test_auto_goes_on_to_the_next_engine_and_says_so(monkeypatch, caplog):
    right = cj.solve(FADING)
    spoil(monkeypatch, right.engine, too_early)
    found = cj.solve(FADING)
    said = f"The {right.engine} engine failed (not certified), so the {found.engine} engine took"
    assert said in caplog.text and said in found.diagnostics.notes[0]
    assert found.energy.excess == pytest.approx(right.energy.excess, rel=1e-9)


def test_auto_goes_on_after_an_engine_raises(monkeypatch):
    def stalls(fleet):
        raise cj.SolverError("no progress", "not converged")

    monkeypatch.setattr(choice._module("ladder"), "solve", stalls)
    assert "(not converged)" in cj.solve(FADING).diagnostics.notes[0]


def test_every_route_gets_past_a_wrong_engine(monkeypatch):
    right = cj.solve(FADING)
    past = cj.Schedule([0, 5], right.sensing_rate[:1], right.transmit_rate[:1])
    spoil(monkeypatch, "ladder", too_early)
    energies = [
        cj.solve(FADING, after=past).energy.total,
        cj.verify(FADING, right).optimum.energy.total,
        cj.simulate(FADING, "replan").optimum.energy.total,
        cj.sweep(FADING, "channel.bandwidth", [1e6])["total_energy"][0],
    ]
    assert energies == pytest.approx([right.energy.total] * 4, rel=1e-9)


def test_height_engine_is_judged_when_its_gap_is_read(monkeypatch):
    paper = cj.load("paper")
    assert pickle.loads(pickle.dumps(cj.solve(paper))).gap < 1e-12
    spoil(monkeypatch, "height", too_little)
    wrong = cj.solve(paper)
    assert (
        wrong.engine == "height" and wrong.gap == np.inf and "NOT CERTIFIED" in solution_text(wrong)
    )


def test_command_certifies_the_height_engine(monkeypatch):
    spoil(monkeypatch, "height", too_little)
    printed = json.loads(CliRunner().invoke(app, ["solve", "paper", "--json"]).stdout)
    assert printed["engine"] != "height" and printed["gap"] < 1e-7
    assert printed["height"] == pytest.approx(2093.645445)


def test_gap_bounds_the_true_distance_from_the_optimum(monkeypatch):
    least = cj.solve(FADING).energy.excess
    spoil(monkeypatch, "ladder", too_early)
    found = choice.unjudged(FADING, "ladder")
    assert 1e-6 < 1 - least / found.energy.excess <= found.gap * (1 + 1e-6) < 1e-2


def test_summary_gives_the_proof_and_the_engines_own_account():
    solution = cj.solve(FADING, "ladder")
    text = solution_text(solution)
    assert f"ladder: {solution.diagnostics.method}" in text
    assert f"iteration {solution.diagnostics.rounds}" in text
    assert solution.gap <= float(re.search(r"Proof .* at most (\S+)", text)[1]) <= 1e-7


def test_schedule_at_a_fixed_height_claims_no_gap():
    assert cj.height.schedule_at(cj.load("paper"), 2050).gap is None


@pytest.mark.parametrize("data", [0, 1e-6, 1])
def test_little_or_no_data_passes_check_with_circuit_power(data):
    assert cj.check(cj.Scenario(cj.Tasks([60], [data]), channel=BURSTY)).failures == ()


@pytest.mark.parametrize("data", np.linspace(1e6, 8e6, 8))
def test_resuming_after_all_is_sent_costs_nothing_more(data):
    scenario = cj.Scenario(cj.Tasks([60], [data]), channel=BURSTY)
    best = cj.solve(scenario)
    done = cj.Schedule([0, 10], best.sensing_rate[:1], best.transmit_rate[:1])
    assert cj.solve(scenario, after=done).energy.total == pytest.approx(best.energy.total)
