"""The figures of docs/model.md: ``python benchmarks/models.py [MODELS]``."""

import logging
import sys
from collections import Counter
from pathlib import Path

import cvxpy as cp
import numpy as np
from stopwatch import Stopwatch, span

import cvxjstrc as cj

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import hard_models
from model_corpus import Case

PLAIN_ACCURACY = 1e-4
BATTERY_ACCURACY = 1e-4  # the peer must reach the optimum too, or its time would mean nothing


def corpus(count: int) -> None:
    outcomes = []
    for seed in range(count):
        outcomes.append(outcome := (case := Case(seed)).outcome())
        if outcome.status != "right" or not outcome.plain_error <= PLAIN_ACCURACY:
            print(seed, case.name, f"r/B {case.peak:.1e}", outcome, file=sys.stderr)
    seconds = [outcome.seconds for outcome in outcomes]
    plain = sum(outcome.plain_error <= PLAIN_ACCURACY for outcome in outcomes)
    print(f"{count} models:", dict(Counter(outcome.status for outcome in outcomes)))
    print(f"Largest difference: {np.nanmax([abs(each.difference) for each in outcomes]):.0e}")
    print(f"Time: median {span(np.median(seconds))}, longest {span(max(seconds))}")
    print(f"model.problem is within {PLAIN_ACCURACY:g} on {plain} ({plain / count:.1%})")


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


def battery(watch: Stopwatch) -> None:
    model, value = hard_models.battery_on_300_slots()
    given = model.scenario, model.time, cj.solve(model.scenario).energy.total
    assert abs(plain_battery(*given) / value - 1) < BATTERY_ACCURACY
    ours, theirs = watch.best(
        lambda: hard_models.battery_on_300_slots()[0].solve(), lambda: plain_battery(*given)
    )
    print(f"Battery: {span(ours)}, plain cvxpy {span(theirs)}, {ours / theirs:.1f} times as long")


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
    corpus(int(sys.argv[1]) if len(sys.argv) > 1 else 420)
    battery(Stopwatch(processor=False))
    parameter(Stopwatch(processor=False))
