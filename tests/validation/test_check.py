import warnings

import numpy as np
import pytest
from cases import (
    INFEASIBLE,
    changed,
    feasible,
    random_general_scenario,
    random_paper_scenario,
    reference,
)
from harsh import fading_scenario, harsh_general_scenario

import cvxjstrc as cj
from cvxjstrc.engines.assemble import assemble, potentials_of
from cvxjstrc.files.scenario.scenario_file import example_names
from cvxjstrc.judge import witness
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.programs import paper
from cvxjstrc.solvers import catalogue as solvers
from cvxjstrc.solvers.catalogue import available_solvers
from cvxjstrc.validation import crosscheck

PAPER = cj.load("paper")
BEST = cj.solve(PAPER)


def quantities(report):
    return {finding.quantity for finding in report.findings}


def check_with(monkeypatch, sensing, transmit):
    """Run the real check on the paper's example, with these rates as the conic engine's."""
    fake = assemble(Fleet(PAPER), sensing.copy(), transmit.copy(), potentials_of(BEST)[:2], "conic")
    monkeypatch.setattr(
        crosscheck, "unjudged", lambda _, name, *__: fake if name == "conic" else BEST
    )
    report = cj.check(PAPER)
    return report, {finding.quantity: finding for finding in report.failures}


@pytest.mark.parametrize("name", example_names())
def test_bundled_example_passes(name):
    report = cj.check(cj.load(name))
    assert report.ok
    assert not report.skipped
    assert report.solutions[1].engine == "conic"


@pytest.mark.parametrize("make", [random_paper_scenario, random_general_scenario])
def test_engines_agree_on_random_scenarios(make):
    for seed, scenario in feasible(make, range(1000, 1040)):
        assert not cj.check(scenario).failures, seed


def test_lower_bound_height_is_rejected_although_its_total_energy_agrees(monkeypatch):
    lower = cj.height.schedule_at(PAPER, 2050)
    assert lower.energy.total / BEST.energy.total - 1 == pytest.approx(1.2e-8, rel=0.05)
    report, failed = check_with(monkeypatch, lower.sensing_rate, lower.transmit_rate)
    assert not report.ok
    assert not report
    assert set(failed) == {
        "duality gap (conic)", "sensing rate", "transmit rate", "height", "excess energy"
    }  # fmt: skip
    assert failed["sensing rate"].epoch == 5
    assert "sensing rate: in epoch 5 (85 s to 90 s)" in str(report)
    assert str(report).splitlines()[-1].startswith("FAIL")


def test_sending_before_sensing_is_rejected(monkeypatch):
    sensing = BEST.sensing_rate + np.array([-1, 1, 0, 0, 0, 0, 0])
    _, failed = check_with(monkeypatch, sensing, BEST.transmit_rate)
    assert failed["feasibility (conic)"].epoch == 0
    assert "has sent 10 bit more than it has sensed" in failed["feasibility (conic)"].detail


def test_p2_as_printed_is_rejected_although_the_solver_calls_it_optimal(monkeypatch):
    program = paper.p2(PAPER)
    with warnings.catch_warnings(action="ignore"):
        program.problem.solve(solver="CLARABEL")
    assert program.problem.status.startswith("optimal")
    _, failed = check_with(monkeypatch, program.sensing_rate.value, program.transmit_rate.value)
    assert failed["sensing rate"].error > 0.01
    assert "duality gap (conic)" in failed


def test_error_just_above_the_tolerance_is_caught_and_one_below_is_not(monkeypatch):
    for error, ok in (2e-7, False), (0.5e-7, True):
        sensing = BEST.sensing_rate + 50 * error * np.array([1, -1, 0, 0, 0, 0, 0])
        assert check_with(monkeypatch, sensing, BEST.transmit_rate)[0].ok == ok


def test_large_scenario_of_the_paper_is_checked_by_both_fast_engines():
    count = crosscheck.MAX_CONIC_EPOCHS + 1
    tasks = cj.Tasks(np.arange(1, count + 1), np.random.default_rng(0).uniform(0, 900, count))
    report = cj.check(
        cj.Scenario(tasks, cj.Sensor(busy=[(500, 900)]), server=cj.Server(buffer=2e3))
    )
    assert report.ok
    assert [solution.engine for solution in report.solutions] == ["height", "ladder"]
    assert report.skipped[0].startswith("The conic engine")


def test_large_fading_scenario_says_that_only_the_certificate_ran():
    report = cj.check(fading_scenario(crosscheck.MAX_CONIC_EPOCHS + 20))
    assert report.ok
    assert "no rates were compared" in report.skipped[0]
    assert "agree" not in str(report)


def test_named_solver_runs_at_any_size(monkeypatch):
    monkeypatch.setattr(crosscheck, "MAX_CONIC_EPOCHS", 3)
    assert cj.check(PAPER, solver="scs").solutions[1].diagnostics.solver == "SCS"


def test_few_bits_in_a_short_epoch_beside_a_nearly_full_buffer_pass():
    tasks, channel = cj.Tasks([3600, 3601], [8e9, 64]), cj.Channel(outages=[(3600, 3600.99999)])
    assert not cj.check(
        cj.Scenario(tasks, channel=channel, server=cj.Server(buffer=8e9 + 32))
    ).failures


@pytest.mark.parametrize("seed", [325, 781])
def test_cap_that_is_met_exactly_leaves_prices_that_still_certify(seed):
    assert not cj.check(harsh_general_scenario(seed)).failures


def test_edges_that_differ_by_rounding_are_one_edge():
    tasks = cj.Tasks(np.arange(1, 11) * 0.1, [500, 100, 700, 0, 300, 900, 200, 100, 0, 400])
    report = cj.check(cj.Scenario(tasks, cj.Sensor(busy=[(0.3, 0.6)])))
    assert report.ok
    assert len(report.solutions[0].sensing_rate) == 10


@pytest.mark.parametrize("tolerance", [0, -1e-7, 1, np.nan, np.inf])
def test_tolerance_that_means_nothing_is_refused(tolerance):
    with pytest.raises(cj.ScenarioError, match="tolerance"):
        cj.check(PAPER, tolerance=tolerance)


def test_without_a_fast_engine_two_solvers_are_certified_and_the_report_says_so():
    report = cj.check(reference("release-10"))
    assert report.ok
    assert report.labels == tuple(f"conic, {name}" for name in available_solvers()[:2])
    assert {f"duality gap ({label})" for label in report.labels} <= quantities(report)
    assert "the conic engine ran with two solvers" in report.notes[0]


def test_named_solver_is_paired_with_another():
    report = cj.check(reference("release-10"), solver="scs")
    assert report.labels == ("conic, SCS", "conic, CLARABEL")


def test_missing_second_solver_is_reported(monkeypatch):
    monkeypatch.setattr(solvers, "available_solvers", lambda: ["CLARABEL"])
    report = cj.check(reference("release-10"))
    assert (report.ok, len(report.solutions)) == (True, 1)
    assert "No rates were compared" in report.skipped[0]


@pytest.mark.parametrize(
    ("name", "compared", "note"),
    [
        ("one-burst", {"sensing rate"}, "the energy and the sensing rates were compared"),
        ("taking-turns-on-one-band", {"sensing rate"}, "On a shared band"),
        ("transmit-only", {"transmit rate"}, "the energy and the transmit rates were compared"),
    ],
)
def test_only_unique_rates_are_compared_and_the_report_says_so(name, compared, note):
    report = cj.check(reference(name))
    assert report.ok
    assert {quantity for quantity in quantities(report) if quantity.endswith("rate")} == compared
    assert any(note in text for text in report.notes)


def test_devices_that_swap_their_rates_are_caught_although_the_totals_agree():
    scenario = reference("taking-turns")
    best = cj.solve(scenario)
    rates = (
        np.array([getattr(own, key) for own in best.devices.values()])[::-1].copy()
        for key in ("sensing_rate", "transmit_rate")
    )
    swapped = assemble(Fleet(scenario), *rates, potentials_of(best), "conic")
    np.testing.assert_allclose(swapped.sensing_rate, best.sensing_rate)
    failed = {f.quantity: f for f in crosscheck.examine(scenario, [best, swapped]).failures}
    assert "of device" in failed["sensing rate"].detail


def test_certificate_that_cannot_pin_a_rate_says_so():
    assert not cj.check(PAPER).notes
    [note] = cj.check(changed(PAPER, "sensor", capacitance=1e-45)).notes
    assert "too weak to pin the sensing rates" in note


def test_true_claim_of_infeasibility_stands(caplog):
    for name in INFEASIBLE:
        with pytest.raises(cj.InfeasibleError):
            cj.check(reference(name))
    assert "could not be confirmed" not in caplog.text


def test_claim_of_infeasibility_that_is_too_large_to_confirm_says_so(monkeypatch, caplog):
    monkeypatch.setattr(witness, "MAX_VARIABLES", 1)
    with pytest.raises(cj.InfeasibleError):
        cj.check(changed(PAPER, "channel", max_rate=10))
    assert "could not be confirmed" in caplog.text
