"""The judge's parts, against brute force, linear programs and the reference optima."""

import itertools
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from cases import DEVICES, INFEASIBLE, RELEASE, reference
from mixed import random_mixed_scenario
from scipy.optimize import linprog, minimize_scalar

import cvxjstrc as cj
from cvxjstrc.judge.assessment import find_energy, find_violations
from cvxjstrc.judge.certificate import duality_gap
from cvxjstrc.judge.paths import cheapest_paths
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.radios import Radios, exp_remainder
from cvxjstrc.judge.service import overdue_bits
from cvxjstrc.judge.timeline import Jobs, Timeline
from cvxjstrc.judge.witness import find_schedule
from cvxjstrc.results.schedule import Multipliers
from cvxjstrc.results.solution import multipliers_of
from cvxjstrc.scenario.scenario import Backlog
from cvxjstrc.validation.crosscheck import examine

PAPER = cj.load("paper")


def random_jobs(rng, intervals, count):
    first, last = np.sort(rng.integers(0, intervals, (2, count)), axis=0)
    order = np.argsort(last)
    return Jobs(first[order], last[order], rng.integers(1, 5, count) * 1.0, np.zeros(count))


def test_cheapest_path_is_the_least_over_every_pair_of_intervals():
    rng = np.random.default_rng(0)
    for _ in range(30):
        prices = np.where(rng.random((4, 17)) < 0.15, np.inf, rng.random((4, 17)))
        (sense, hold, send, stock), jobs = prices, random_jobs(rng, 17, 12)
        found = cheapest_paths(jobs, *prices)
        for first, last, fresh, held in zip(jobs.first, jobs.last, *found, strict=True):
            onward = {
                (i, j): hold[i:j].sum() + send[j] + stock[j:last].sum()
                for i, j in itertools.combinations_with_replacement(range(last + 1), 2)
            }
            assert held == pytest.approx(min(p for (i, _), p in onward.items() if i == 0))
            assert fresh == pytest.approx(
                min(sense[i] + p for (i, _), p in onward.items() if i >= first)
            )


def test_earliest_deadline_first_is_late_exactly_when_no_assignment_is_in_time():
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(80):
        jobs, (sensed, sent) = random_jobs(rng, 6, 4), rng.integers(1, 7, (2, 6)) * 1.0
        ways = np.array([
            (task, i, j)
            for task in range(4)
            for i in range(jobs.first[task], jobs.last[task] + 1)
            for j in range(i, jobs.last[task] + 1)
        ])  # fmt: skip
        task, sensing, sending = (column == np.arange(6)[:, None] for column in ways.T)
        limits = np.vstack([sensing, sending]), np.r_[sensed, sent]
        possible = linprog(np.zeros(len(ways)), *limits, task[:4], jobs.data).success
        assert possible == (not overdue_bits(jobs, sensed, sent).any())
        outcomes.add(possible)
    assert outcomes == {True, False}


def test_remainder_of_the_exponential_keeps_its_digits():
    x = np.r_[np.logspace(-12, 2, 60), -np.logspace(-12, 2, 60)]
    with mpmath.workdps(60):
        exact = [float(mpmath.expm1(value) - value) for value in x.tolist()]
    np.testing.assert_allclose(exp_remainder(x), exact, rtol=3e-14)


def test_efficient_rate_solves_its_equation_at_every_scale():
    x = np.logspace(-9, 2.4, 40)
    with mpmath.workdps(60):
        circuit = [[float(v * mpmath.exp(v) - mpmath.expm1(v))] for v in x.tolist()]
    ones = np.ones((40, 1))
    np.testing.assert_allclose(
        Radios(ones, ones, np.array(circuit)).best_rate()[:, 0], x, rtol=1e-13
    )


def test_best_airtime_on_a_shared_band_is_that_of_a_line_search():
    cost, circuit, rate = np.array([[[1.0], [5.0]], [[0.3], [0.0]], [[0.9], [0.4]]])

    def energy(first):
        airtime = np.array([[first], [1 - first]])
        return float(np.sum(airtime * (cost * np.expm1(rate / airtime) + circuit)))

    best = minimize_scalar(energy, bounds=(0.1, 0.9), options={"xatol": 1e-10}).x
    radios, no_cap = Radios(cost, np.ones((2, 1)), circuit), np.full((2, 1), np.inf)
    found = radios.best_shared_airtime(rate, no_cap, np.ones(1))
    np.testing.assert_allclose(found[:, 0], [best, 1 - best], atol=1e-7)


def test_reference_optima_with_releases_and_devices_are_feasible_at_their_energy():
    for name, line in (RELEASE | DEVICES).items():
        if not (best := line["optimum"]):
            continue
        own = {
            device: cj.Schedule(best["time"], rates.get("sensing_rate"), rates["transmit_rate"])
            for device, rates in best.get("devices", {"": best}).items()
        }
        scenario, schedule = reference(name), cj.Schedule.from_devices(own)
        assert not find_violations(scenario, schedule, 1e-10), name
        energy = find_energy(scenario, schedule).total
        assert energy == pytest.approx(best["energy"]["total"], rel=1e-13, abs=0), name


def test_search_finds_a_schedule_exactly_for_the_feasible_references():
    for name, line in (RELEASE | DEVICES | INFEASIBLE).items():
        schedule, decided = find_schedule(Timeline(reference(name)))
        assert decided
        assert (schedule is None) == (line["optimum"] is None), name
        assert schedule is None or not find_violations(reference(name), schedule, 1e-10)


def test_optimal_prices_give_the_true_distance_from_the_optimum():
    best, lower = cj.solve(PAPER), cj.height.schedule_at(PAPER, 2050)
    gap = duality_gap(Plan(PAPER, lower), multipliers_of(best), best.time).total
    assert gap == pytest.approx(lower.energy.excess - best.energy.excess, rel=1e-9, abs=0)


def test_no_prices_make_a_worse_schedule_look_better_than_it_is():
    rng, tried = np.random.default_rng(2), 0
    for seed in range(16):
        scenario = random_mixed_scenario(seed)
        if (worse := find_schedule(Timeline(scenario)).schedule) is None:
            continue
        best, plan = cj.solve(scenario), Plan(scenario, worse)
        distance = find_energy(scenario, worse).excess - best.energy.excess
        for spread in 0, 1e-6, 1e-3, 0.1, 10:
            wrong = (p * (1 + spread * rng.normal(size=p.shape)) for p in multipliers_of(best))
            gap = duality_gap(plan, Multipliers(*wrong), best.time).total
            assert distance * (1 - 1e-9) <= gap < np.inf, seed
        tried += distance > 0
    assert tried >= 8


@pytest.mark.parametrize("kind", Multipliers._fields)
def test_prices_that_are_not_numbers_certify_nothing(kind):
    best = cj.solve(PAPER)
    prices = multipliers_of(best)
    getattr(prices, kind)[0, 3] = np.nan
    assert duality_gap(Plan(PAPER, best), prices, best.time).total == np.inf


@pytest.mark.parametrize(
    ("devices", "backlog"),
    [
        ((), ([30], [30, 0], [5, 0])),
        ((cj.Device("a"), cj.Device("b")), ([30, 500], [0, 0], [0, 0])),
        ((cj.Device("a"), cj.Device("b")), ([30, 20], [0, 0], [0, 0])),
    ],
)
def test_optimum_from_a_backlog_is_certified_and_not_without_it(devices, backlog):
    sensor = cj.Sensor(capacitance=1e-26, busy=[(0, 4)])
    fresh = cj.Scenario(cj.Tasks([10, 20], [100, 150]), sensor, server=cj.Server(buffer=160))
    fresh = replace(fresh, devices=devices)
    started = replace(fresh, backlog=Backlog(*(np.array(bits, float) for bits in backlog)))
    best = cj.solve(started)
    assert examine(started, [best], 1e-9).ok
    assert "causality" in {violation.kind for violation in find_violations(fresh, best)}
