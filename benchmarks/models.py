"""The figures of docs/model.md: ``python benchmarks/models.py [corpus [MODELS] | speed]``."""

import logging
import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import peer
from stopwatch import Stopwatch, span

import cvxjstrc as cj
from cvxjstrc.judge.assessment import find_violations
from cvxjstrc.network.fleet import Fleet

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import applied_models as applied
import hard_models
from model_corpus import AGREEMENT, Case, Outcome

PLAIN_ACCURACY = 1e-4
PEER_ACCURACY = 1e-4  # the peer must reach the optimum too, or its time would mean nothing
ONE_CALL = [("CLARABEL", {})]


def recipes(count: int) -> None:
    outcomes = []
    for seed in range(count):
        outcomes.append(outcome := (case := Case(seed)).outcome())
        if outcome.status != "right":
            print(seed, case.name, f"r/B {case.peak:.1e}", outcome, file=sys.stderr)
    summarise("recipes", outcomes)
    plain = sum(outcome.plain_error <= PLAIN_ACCURACY for outcome in outcomes)
    print(f"model.problem is within {PLAIN_ACCURACY:g} on {plain} ({plain / count:.1%})")


def applications(count: int) -> None:
    outcomes = []
    for seed in range(count):
        outcomes.append(outcome := application(seed))
        if outcome.status != "right":
            print(seed, outcome, file=sys.stderr)
    summarise("applications", outcomes)


def application(seed: int) -> Outcome:
    started = time.process_time()
    try:
        name, model, best = applied.drawn(seed)
        solution = model.solve()
    except cj.CvxjstrcError as error:
        status = "called infeasible" if isinstance(error, cj.InfeasibleError) else "failed"
        return Outcome(status, seconds=time.process_time() - started, message=str(error))
    seconds, difference = time.process_time() - started, solution.objective / best() - 1
    if find_violations(solution.scenario, solution, 1e-8):
        status = "wrong"
    elif len(solution.diagnostics.notes) > 1:
        status = "second stage failed"
    elif np.isnan(difference):
        status = "no second opinion"
    elif abs(difference) <= AGREEMENT:
        status = "right"
    else:
        status = "better" if (difference > 0) == (solution.sense == "maximize") else "wrong"
    return Outcome(status, difference, seconds, message=name)


def summarise(title: str, outcomes: list[Outcome]) -> None:
    seconds = [outcome.seconds for outcome in outcomes]
    print(f"{len(outcomes)} {title}:", dict(Counter(outcome.status for outcome in outcomes)))
    print(f"Largest difference: {np.nanmax([abs(each.difference) for each in outcomes]):.0e}")
    print(f"Time: median {span(np.median(seconds))}, longest {span(max(seconds))}")


def plain_duty_cycle(scenario: cj.Scenario) -> float:
    snr = 0.025 * scenario.channel.gain.value / applied.NOISE
    airtime, energy = (cp.Variable(len(snr), nonneg=True) for _ in range(2))
    nats = -cp.rel_entr(airtime, airtime + cp.multiply(snr, energy))
    limits = [airtime <= 1, cp.sum(airtime) <= 10, energy <= airtime]
    return 1e6 * applied.best_of(cp.Problem(cp.Maximize(cp.sum(nats)), limits), ONE_CALL)


def beside_plain_cvxpy(watch: Stopwatch) -> None:
    """Time building and solving each model, beside building and solving a well-scaled program."""
    battery, value = hard_models.battery_on_300_slots()
    least = cj.solve(battery.scenario).energy.total
    (duty, most), (nested, _) = applied.duty_cycle(), applied.nested_windows()
    solar, flows = applied.solar_day()[1], (peer.over_flows, Fleet(nested.scenario), "CLARABEL", 60)
    rows = {
        "Solar day": (applied.solar_day, partial(solar, ONE_CALL), 6.820108e10),
        "Duty cycle": (applied.duty_cycle, partial(plain_duty_cycle, duty.scenario), most()),
        "Nested windows": (applied.nested_windows, partial(peer.build_and_solve, *flows), True),
        "Battery": (
            hard_models.battery_on_300_slots,
            partial(plain_battery, battery.scenario, battery.time, least),
            value,
        ),
    }
    for name, (build, plain, expected) in rows.items():
        assert abs(plain() / expected - 1) < PEER_ACCURACY
        ours, theirs = watch.best(lambda build=build: build()[0].solve(), plain)
        print(
            f"{name}: {span(ours)}, plain cvxpy {span(theirs)}, {ours / theirs:.1f} times as long"
        )


def plain_battery(scenario: cj.Scenario, time: np.ndarray, least: float) -> float:
    """Build and solve the 300-slot battery in plain cvxpy, with bits in MHz and seconds."""
    length, channel, tasks = np.diff(time), scenario.channel, scenario.tasks
    gain = channel.gain.value[channel.gain.time.searchsorted(time[:-1], "right") - 1]
    due = (tasks.deadline <= time[1:, np.newaxis]) @ tasks.data / channel.bandwidth
    ((opens, closes),) = scenario.sensor.busy
    sensing, sending, grid = (cp.Variable(len(length), nonneg=True) for _ in range(3))
    charge = cp.Variable(len(time), nonneg=True)
    cost = scenario.sensor.capacitance * (scenario.sensor.cycles_per_bit * channel.bandwidth) ** 2
    radio = cp.multiply(channel.noise / gain, cp.exp(np.log(2) * sending) - 1)
    used = cp.multiply(length, cost * cp.square(sensing) + radio)
    sensed, sent = (cp.cumsum(cp.multiply(length, rate)) for rate in (sensing, sending))
    harvest = 0.7 * least / time[-1] * length * (1 + np.sin(7 * time[1:] / time[-1]))
    constraints = [
        sensed >= sent,
        sent >= due,
        sensing[(time[:-1] >= opens) & (time[1:] <= closes)] == 0,
        charge[0] == 0,
        charge <= 0.1 * least,
        charge[1:] <= charge[:-1] + harvest + grid - used,
    ]
    return cp.Problem(cp.Minimize(cp.sum(used) + 3 * cp.sum(grid)), constraints).solve("CLARABEL")


def parameter(watch: Stopwatch) -> None:
    scenario, limit = cj.load("drone"), cp.Parameter(nonneg=True)

    def built(power: float | cp.Parameter) -> cj.Model:
        model = cj.Model(scenario)
        model.add(model.sensing_power + model.transmit_power <= power)
        return model

    powers, kept = np.linspace(0.1, 0.11, 10), built(limit)

    def again() -> None:
        for limit.value in powers:
            kept.solve()

    reused, rebuilt = watch.best(again, lambda: [built(power).solve() for power in powers])
    print(f"Ten limits: {span(reused)} by a Parameter, {span(rebuilt)} by building again")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    part, count = [*sys.argv[1:], "all"][0], int([*sys.argv[2:], 420][0])
    if part in ("all", "corpus"):
        recipes(count)
        applications(count * 3 // 7)
    if part in ("all", "speed"):
        beside_plain_cvxpy(Stopwatch(processor=True))
        parameter(Stopwatch(processor=True))
