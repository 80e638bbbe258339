"""Seeded scenarios whose feasibility is known, because they are built around a schedule."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

import cvxjstrc as cj

KINDS = ("no limits", "caps", "nested", "devices", "shared band")


def far_apart(seed, kind, spread=1e9):
    """Return a feasible scenario whose tasks differ in size by the factor ``spread``.

    Each task is sensed and sent in a slot that lies in its window, and the slots do not overlap.
    But for "no limits", the caps and buffers leave the largest task no room at all.
    """
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    count = rng.integers(3, 12)
    edges = np.append(0, np.cumsum(rng.integers(1, 20, count))) * rng.choice([1, 0.125, 64])
    start, end = edges[:-1], edges[1:]
    size = spread ** -rng.choice([0, 1, 1, rng.random()], count) * rng.uniform(1, 2, count)
    size[rng.choice(count, 2, replace=False)] = 2, 2 / spread
    data = np.round(size * spread * 10 ** rng.uniform(0, 1), 1)
    peak = np.max(data / (end - start))
    slot = np.arange(count)
    first = np.maximum(slot - rng.integers(0, 3, count), 0)
    last = np.minimum(slot + rng.integers(0, 3, count), count - 1)
    if kind not in ("nested", "shared band"):
        first, last = np.minimum.accumulate(first[::-1])[::-1], np.maximum.accumulate(last)
    names = ["a", "b", "c"] if kind in ("devices", "shared band") else []
    owners = list(rng.choice(names, count)) if names else None
    release, deadline = start[first], end[last] + (end[-1] / 8) * (last == count - 1)
    capped = kind != "no limits"
    if capped:
        fastest = np.argmax(data / (end - start))
        if kind != "caps":
            release[fastest], deadline[fastest] = start[fastest], end[fastest]
    return cj.Scenario(
        cj.Tasks(deadline, data, release, owners),
        cj.Sensor(
            capacitance=rng.choice([0, 1e-31, 1e-28]),
            busy=[(end[-1], 2 * end[-1])],
            max_rate=peak if capped and rng.random() < 0.5 else None,
        ),
        cj.Channel(
            bandwidth=peak * 10 ** rng.uniform(-0.7, 2),
            max_rate=peak if capped else None,
            sharing="time" if kind == "shared band" else "none",
        ),
        devices=[cj.Device(name) for name in names],
    )


def with_a_task_that_cannot_be_met(scenario):
    """Add a task as small as the smallest, which is released after sensing has stopped for good."""
    tasks, stop = scenario.tasks, scenario.sensor.busy[0, 0]
    more = cj.Tasks(
        np.append(tasks.deadline, stop * 1.5),
        np.append(tasks.data, tasks.data.min()),
        np.append(tasks.release, stop),
        tasks.device and [*tasks.device, tasks.device[tasks.data.argmax()]],
    )
    return replace(scenario, tasks=more)


def largest_loss(solution):
    """Return the largest share of a task that is not sensed, or not sent, within its window.

    This serves the earliest deadline first in rational numbers, and shares nothing with the judge.
    Each rate may be off by its last two digits.
    """
    tasks, time, worst = solution.scenario.tasks, solution.time, 0.0
    release = 0 * tasks.data if tasks.release is None else tasks.release
    for name, device in (solution.devices or {None: solution}).items():
        order = [n for n in np.argsort(tasks.deadline) if name is None or tasks.device[n] == name]
        for rates in device.sensing_rate, device.transmit_rate:
            left = {task: Fraction(tasks.data[task]) for task in order}
            for start, end, rate in zip(time, time[1:], rates, strict=False):
                bits = Fraction(rate * (1 + 1e-14)) * (Fraction(end) - Fraction(start))
                for task in order:
                    if release[task] <= start and end <= tasks.deadline[task]:
                        taken = min(bits, left[task])
                        left[task], bits = left[task] - taken, bits - taken
            worst = max([worst, *(float(left[task]) / tasks.data[task] for task in order)])
    return worst


def wide_band(seed):
    """Return a shared band with path losses 50 dB apart, at 0.01 to 10 bit/s/Hz."""
    rng = np.random.default_rng(seed)
    devices, steps = rng.integers(2, 11), rng.choice([4, 20, 100])
    names, load = [f"u{k}" for k in range(devices)], 10 ** (-2 + 3 * (seed % 7) / 6)
    time = np.arange(steps) * 100 / steps
    return cj.Scenario(
        cj.Tasks(
            np.tile([25, 50, 75, 100], devices),
            rng.uniform(0.5, 1.5, 4 * devices) * load * 25e6 / devices,
            device=list(np.repeat(names, 4)),
        ),
        channel=cj.Channel(bandwidth=1e6, noise="-174 dBm/Hz", rate_law="log2", sharing="time"),
        devices=[
            cj.Device(
                name, channel=cj.Channel(gain=cj.Steps(time, mean * rng.exponential(1, steps)))
            )
            for name, mean in zip(names, np.logspace(-13, -8, devices), strict=True)
        ],
    )
