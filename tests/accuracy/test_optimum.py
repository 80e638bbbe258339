from dataclasses import replace
from fractions import Fraction
from itertools import repeat

import mpmath
import numpy as np
import pytest
from cases import AIRTIME, DEVICES, INFEASIBLE, REFERENCE, RELEASE, reference

import cvxjstrc as cj
from cvxjstrc.accuracy.reference import optimum
from cvxjstrc.accuracy.reference.algebra import fractions
from cvxjstrc.accuracy.reference.optimum import find_optimum
from cvxjstrc.accuracy.reference.precise_program import ExactProgram
from cvxjstrc.accuracy.reference.proof import as_reals, error_bound, missed_cuts
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.fleet import Fleet

mp = mpmath.MPContext()
mp.dps = 80


def assert_forty_digits(found, expected):
    errors = [abs(mp.mpf(ours) - theirs) for ours, theirs in zip(found, expected, strict=True)]
    assert max(errors) <= max(expected) * mp.mpf("1e-40")


SOLVED = {
    name: line["optimum"]
    for name, line in (REFERENCE | RELEASE | DEVICES | AIRTIME).items()
    if line["optimum"]
}


def assert_matches_reference(name):
    found, expected = find_optimum(reference(name)), SOLVED[name]
    assert found.time == expected["time"]
    devices = list(expected.get("devices", {}).values()) or [expected]
    assert set(found.rates()) == {"sensing_rate", "transmit_rate"} & set(devices[0])
    for key, rates in found.rates().items():
        wanted = np.concatenate([device[key] for device in devices])
        np.testing.assert_allclose(rates, wanted, rtol=0, atol=1e-14 * rates.max())
    for part, joules in expected["energy"].items():
        assert float(found.energy[part]) == pytest.approx(joules, rel=1e-14, abs=0)


@pytest.mark.parametrize("name", SOLVED)
def test_the_optimum_is_the_reference_one(name):
    assert_matches_reference(name)


@pytest.mark.parametrize("name", ["paper", "megabits", "general-1", "general-2", "general-31"])
def test_the_optimum_needs_no_engine(name, monkeypatch):
    monkeypatch.setattr("cvxjstrc.engines.choice.solve", None)
    assert_matches_reference(name)


def test_a_wrong_engine_does_not_move_the_optimum(monkeypatch):
    paper = reference("paper")
    wrong = cj.solve(replace(paper, tasks=cj.Tasks(paper.tasks.deadline, paper.tasks.data[::-1])))
    monkeypatch.setattr("cvxjstrc.engines.choice.solve", lambda scenario: wrong)
    assert_matches_reference("paper")


def test_the_papers_example_agrees_to_forty_digits_with_a_root_of_its_slope():
    scenario = reference("paper")
    a, c = mp.mpf(1e-28) * 500**2, mp.mpf(scenario.channel.noise) / mp.mpf(1e-3)

    def rates(height):
        before, across, after = (height - 1000) / 35, (height - 1000) / 65, (2200 - height) / 5
        last = mp.mpf(300) / 110
        return [50, 50, before, 0, 0, after, last], [50, 50, *[across] * 3, after, last]

    def slope(height):
        s, r = rates(height)
        return 2 * a * (s[2] - s[5]) / c * 1e7 + mp.exp(r[2] / 1e7) - mp.exp(r[5] / 1e7)

    sensing, transmit = rates(mp.findroot(slope, 2100))
    lengths = [10, 10, 35, 25, 5, 5, 110]
    powers = [
        a * s**2 + c * mp.expm1(r / mp.mpf(1e7)) for s, r in zip(sensing, transmit, strict=True)
    ]
    found = find_optimum(scenario)
    assert_forty_digits(found.sensing_rate, sensing)
    assert_forty_digits(found.transmit_rate, transmit)
    assert_forty_digits([found.energy["total"]], [mp.fdot(lengths, powers)])
    assert_forty_digits([found.energy["excess"]], [mp.fdot(lengths, powers) - c / 10**7 * 2500])


def test_a_power_cap_in_base_two_holds_to_forty_digits():
    gain = cj.Steps([0, 1], [1e-4, 1e-2])
    channel = cj.Channel(noise=1e-11, gain=gain, rate_law="log2", max_power=1e-8)
    capped = 10**7 * mp.log(1 + mp.mpf(1e-8) * mp.mpf(1e-2) / mp.mpf(1e-11), 2)
    found = find_optimum(cj.Scenario(cj.Tasks([2], [3.5e7]), channel=channel))
    assert_forty_digits(found.transmit_rate, [3.5e7 - capped, capped])


@pytest.mark.parametrize("capacitance", [1e-50, 1e-28, 1e-10])
def test_a_tie_is_broken_by_the_last_bit_of_a_float(capacitance):
    above, below = np.nextafter(500.0, [501, 499])
    tasks = cj.Tasks([1, 2, 3, 4, 5], [above, below, 500, 500, above])
    found = find_optimum(cj.Scenario(tasks, cj.Sensor(capacitance=capacitance)))
    expected = [mp.mpf(above), *[mp.mpf(500)] * 4]
    assert_forty_digits(found.sensing_rate, expected)
    assert_forty_digits(found.transmit_rate, expected)


def test_a_limit_that_only_rounding_meets_is_widened_and_the_optimum_says_so():
    exactly = cj.Scenario(cj.Tasks([4], [1]), cj.Sensor(max_rate=0.25))
    nearly = cj.Scenario(cj.Tasks([3], [1]), cj.Sensor(max_rate=1 / 3))
    assert find_optimum(exactly).stretch == 0
    assert find_optimum(nearly).stretch == 1e-15
    assert_forty_digits(find_optimum(nearly).sensing_rate, [mp.mpf(1) / 3])


@pytest.mark.parametrize("name", INFEASIBLE)
def test_an_infeasible_scenario_has_no_optimum(name):
    with pytest.raises(cj.InfeasibleError):
        find_optimum(reference(name))


def test_a_search_that_stops_at_an_engines_answer_is_not_believed(monkeypatch):
    monkeypatch.setattr(optimum, "rounds", lambda program, start: repeat((start, 8)))
    monkeypatch.setattr(optimum, "MOST_ROUNDS", 3)
    with pytest.raises(cj.SolverError, match="provably"):
        find_optimum(reference("paper"))


@pytest.mark.parametrize(
    "change",
    [
        [[1, -1], [0, 0], [1, 0], [0, 0]],  # senses early
        [[0, 0], [-1, 1], [1, 0], [-1, 0]],  # sends late
        [[0, 1], [0, 1], [0, 0], [0, 0]],  # sends too much
        [[-1, 1], [0, 0], [-1, 0], [0, 0]],  # sends what is not yet sensed
    ],
)
def test_the_proof_never_understates_an_error_even_with_prices_made_to_fit(change):
    exact = ExactProgram(Network(Fleet(cj.Scenario(cj.Tasks([1, 2], [0, 2])))), 250)

    def bound(point):
        reals = as_reals(exact, point)
        sense = 2 * exact.sensing_coefficient * reals[exact.sense]
        send = exact.first_price * exact.each("expm1", reals[exact.send] / exact.rate_scale)
        return error_bound(exact, point, np.concatenate([sense, sense + send]))

    best = fractions(np.array([1.0, 1, 1, 1, 0, 0, 1, 0]))
    assert bound(best) < 1e-80
    assert bound(best + np.ravel(change).astype(object) * Fraction(1, 10**30)) >= 0.99e-30


def test_the_proof_sees_that_an_urgent_task_is_served_too_slowly():
    tasks = cj.Tasks(deadline=[3, 2], data=[2, 1], release=[0, 1])
    network = Network(Fleet(cj.Scenario(tasks)))

    def missed(rates):
        flow = network.flow(np.array([rates]), np.array([rates]))
        return missed_cuts(ExactProgram(network, 50), fractions(flow))

    assert missed([1.0, 1.0, 1.0]) == []
    assert [(cut.release, cut.deadline) for cut in missed([1.5, 0.5, 1.0])] == [(1, 2)]


def test_a_scenario_with_no_unique_rate_is_refused():
    free = cj.Scenario(cj.Tasks([1], [1]), cj.Sensor(capacitance=0), cj.Channel(circuit_power=1))
    with pytest.raises(cj.ScenarioError, match="no rate can be scored"):
        find_optimum(free)
