"""The speed of ``study``: ``python benchmarks/studies.py [sending] [sensing] [schemes] [growth]``.

Prints the tables of docs/speed.md, and exits with 1 if a target is missed. The study is that of
docs/how-to/compare-schemes.md: 2 to 10 users on one band, with a Rayleigh fade in each of 20 slots.
It is also run with costly sensing and a deadline every five slots, which gives cvxpy more to do.
"""

import logging
import math
import sys
import tempfile
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
from peer import SOLVERS
from stopwatch import peak_memory, processor_time, span

import cvxjstrc as cj
from cvxjstrc.accuracy.runs.environment import machine
from cvxjstrc.errors import silenced

USERS, DRAWS, SLOTS, SLOT = range(2, 11), 100, 20, 0.01
BITS, BANDWIDTH, NOISE, MEAN_GAIN = 1e5, 1e6, 1e-14, 1e-10
CAPACITANCE, CYCLES, DEADLINES = 4e-22, 500, 4  # sensing then takes a part like that of sending
LEAST_SPEED_UP = 5
MOST_GROWTH = 11.5  # for ten times the draws; the rest is left for the noise of the timing
AGREEMENT = 1e-4  # a solver's default tolerances leave errors of about 1e-6 in the energy


def gains(rng: np.random.Generator, users: int) -> np.ndarray:
    return MEAN_GAIN * rng.exponential(size=(users, SLOTS))


def make(rng: np.random.Generator, users: int, sensing: bool = False) -> cj.Scenario:
    names, starts = [f"user {n}" for n in range(users)], SLOT * np.arange(SLOTS)
    devices = [
        cj.Device(name, channel=cj.Channel(gain=cj.Steps(starts, gain)))
        for name, gain in zip(names, gains(rng, users), strict=True)
    ]
    count = DEADLINES if sensing else 1
    deadline = np.repeat(SLOT * (SLOTS // count * np.arange(1, count + 1)), users)
    tasks = cj.Tasks(deadline, np.full(len(deadline), BITS / count), device=names * count)
    sensor = cj.Sensor(cycles_per_bit=CYCLES, capacitance=CAPACITANCE * sensing)
    band = cj.Channel(bandwidth=BANDWIDTH, noise=NOISE, rate_law="log2", sharing="time")
    return cj.Scenario(tasks, sensor, band, devices=devices)


def plain_cvxpy(gain: np.ndarray, solver: str, sensing: bool) -> float:
    """Return the least energy from the textbook program, in well-scaled units, or else NaN."""
    nats, airtime, bound = (cp.Variable(gain.shape, nonneg=True) for _ in range(3))
    nats_per_bit, joules = math.log(2) / (BANDWIDTH * SLOT), NOISE / MEAN_GAIN * SLOT
    constraints = [cp.ExpCone(nats, airtime, bound), cp.sum(airtime, axis=0) <= 1]
    energy = cp.sum(cp.multiply(MEAN_GAIN / gain, bound - airtime))
    if sensing:
        sensed, sent = cp.Variable(gain.shape, nonneg=True), cp.cumsum(nats, axis=1)
        due = BITS * nats_per_bit * (np.arange(1, SLOTS + 1) * DEADLINES // SLOTS) / DEADLINES
        constraints += [cp.cumsum(sensed, axis=1) >= sent, sent >= np.tile(due, (len(gain), 1))]
        weight = CAPACITANCE * (CYCLES / nats_per_bit) ** 2 / SLOT / joules
        energy += weight * cp.sum_squares(sensed)
    else:
        constraints.append(cp.sum(nats, axis=1) >= BITS * nats_per_bit)
    problem = cp.Problem(cp.Minimize(energy), constraints)
    try:
        with silenced():
            return problem.solve(solver=solver) * joules
    except cp.SolverError:
        return math.nan


def loop(users: int, draws: int, solver: str, sensing: bool) -> np.ndarray:
    streams = (np.random.SeedSequence(0, spawn_key=(draw + 1,)) for draw in range(draws))
    channels = (gains(np.random.default_rng(stream), users) for stream in streams)
    return np.array([plain_cvxpy(gain, solver, sensing) for gain in channels])


def study(users, draws: int, sensing: bool = False, **options) -> cj.Study:
    values = {"users": users, "sensing": [sensing]}
    return cj.study(make, values, draws=draws, progress=lambda *_: None, **options)


def timed(call):
    start = processor_time()
    result = call()
    return processor_time() - start, result


def against_the_peer(sensing: bool) -> bool:
    """Take turns for each number of users, so that both meet the same machine."""
    solvers = [name for name in SOLVERS if name != "SCS"]  # whose default accuracy is 1e-4
    ours, theirs, wrong = {}, {name: {} for name in solvers}, dict.fromkeys(solvers, 0)
    for users in USERS:
        ours[users], table = timed(partial(study, [users], DRAWS, sensing))
        assert (table["status"] == "ok").all()
        for name in solvers:
            theirs[name][users], energy = timed(partial(loop, users, DRAWS, name, sensing))
            wrong[name] += int((~(np.abs(energy / table["total_energy"] - 1) < AGREEMENT)).sum())
    best = min(solvers, key=lambda name: sum(theirs[name].values()))
    print("Costly sensing, four deadlines\n" if sensing else "Free sensing, one deadline\n")
    print(f"| Users | Study | Plain cvxpy, {best} | Times faster |\n|---|---|---|---|")
    for label, chosen in ("2", [2]), ("10", [10]), ("2 to 10", USERS):
        fast, slow = (sum(times[users] for users in chosen) for times in (ours, theirs[best]))
        print(f"| {label} | {span(fast)} | {span(slow)} | {slow / fast:.1f} |")
    print(f"\nOf {len(USERS) * DRAWS} energies, those off by over {AGREEMENT:g}: {wrong}\n")
    return slow / fast >= LEAST_SPEED_UP


def with_schemes() -> bool:
    seconds, table = timed(partial(study, USERS, DRAWS, schemes={"equal": "equal-time"}))
    print(f"With the scheme equal-time, solved and judged: {span(seconds)}\n")
    return bool((table["status"] == "ok").all())


def growth() -> bool:
    def saved(draws: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            study([2, 6, 10], draws, out=Path(folder, "study.csv")).summary()

    print("| Draws of 2, 6 and 10 users | Time | Memory |\n|---|---|---|")
    figures = []
    for draws in 100, 1000:
        figures.append((timed(partial(saved, draws))[0], peak_memory(partial(saved, draws))))
        print(f"| {draws:,} | {span(figures[-1][0])} | {figures[-1][1] / 1e6:.1f} MB |")
    return bool((np.divide(*figures[::-1]) <= MOST_GROWTH).all())


def main(names: list[str]) -> int:
    logging.disable(logging.WARNING)
    parts = {
        "sending": partial(against_the_peer, False),
        "sensing": partial(against_the_peer, True),
        "schemes": with_schemes,
        "growth": growth,
    }
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {', '.join(parts)}.")
    print(f"{machine()}\n")
    study([2], 7, schemes={"equal": "equal-time"}).summary()  # to compile and import
    loop(2, 1, SOLVERS[0], False)
    met = [parts[name]() for name in names or parts]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
