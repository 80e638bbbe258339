"""Scenarios that many tests share: the reference optima, and seeded random ones."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import cvxjstrc as cj
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.fleet import Fleet


def build(plain):
    """Return the Scenario of a reference line, without going through the file readers."""
    return cj.Scenario(
        cj.Tasks(**plain["tasks"]),
        *_hardware(plain),
        cj.Server(**plain.get("server", {})),
        devices=[cj.Device(own["name"], *_hardware(own)) for own in plain.get("devices", [])],
    )


def _hardware(plain):
    channel = dict(plain.get("channel", {}))
    if isinstance(channel.get("gain"), dict):
        channel["gain"] = cj.Steps(**channel["gain"])
    return cj.Sensor(**plain.get("sensor", {})), cj.Channel(**channel)


def _lines(name):
    text = (Path(__file__).parent / "reference" / f"{name}.jsonl").read_text()
    return {line["name"]: line for line in map(json.loads, text.splitlines())}


PAPER_MODEL = _lines("paper-model")
GENERAL_MODEL = {name: line for name, line in _lines("general-model").items() if line["optimum"]}
INFEASIBLE = {name: line for name, line in _lines("general-model").items() if not line["optimum"]}
REFERENCE = PAPER_MODEL | GENERAL_MODEL
# In these three, the optimum of an infeasible scenario is None.
RELEASE, DEVICES, AIRTIME = map(_lines, ("release", "devices", "airtime"))


def reference(name):
    return build((REFERENCE | INFEASIBLE | RELEASE | DEVICES | AIRTIME)[name]["scenario"])


def rate_error(schedule, expected):
    """Return the worse stream's largest difference over its peak, against a dict or a schedule."""
    expected = expected if isinstance(expected, dict) else vars(expected)
    np.testing.assert_array_equal(schedule.time, expected["time"])
    return max(
        np.max(np.abs(getattr(schedule, key) - expected[key])) / np.max(expected[key])
        for key in ("sensing_rate", "transmit_rate")
    )


def _tasks(rng, most):
    count = rng.integers(1, most + 1)
    deadline = np.cumsum(rng.integers(1, 40, count)).astype(float)
    data = rng.uniform(0.05, 1, count)
    if rng.random() < 0.25:  # ties: many tasks on one line
        data = np.diff(deadline, prepend=0) * rng.integers(1, 3, count)
    data[:-1] *= rng.random(count - 1) > 0.1
    peak = 10 ** rng.uniform(-7, np.log10(20))
    return deadline, data * peak * 1e7 / np.max(np.cumsum(data) / deadline)


def _window(rng, deadline):
    ends = np.round(rng.uniform(0.02, 1.05, 2) * deadline[-1], 2)
    return np.sort(np.where(rng.random(2) < 0.3, rng.choice(deadline, 2), ends))


def random_paper_scenario(seed):
    """Return P2 or P3, feasible, with a gain of 1e-12 to 1 and a peak r/B of 1e-7 to 20."""
    rng = np.random.default_rng(seed)
    deadline, data = _tasks(rng, 25)
    start, end = _window(rng, deadline)
    buffer = data.max() * rng.choice([1, rng.uniform(1, 3)]) if rng.random() < 0.5 else None
    if buffer is not None:  # no task can need more than its size over its epoch
        shrink = min(1, 20e7 / np.max(data / np.diff(deadline, prepend=0)))
        data, buffer = data * shrink, buffer * shrink
    # All that is due by the window's end must cross, at worst, in the time before it.
    shrink = min(1, 20e7 * start / max(data[deadline <= end].sum(), 1.0))
    return cj.Scenario(
        cj.Tasks(deadline, data * shrink),
        cj.Sensor(busy=[(start, end)]),
        cj.Channel(gain=10 ** rng.uniform(-12, 0), rate_law=rng.choice(["ln", "log2"])),
        cj.Server(buffer=buffer and buffer * shrink),
    )


def random_general_scenario(seed):
    """Return a scenario with a random mix of every feature. About a fifth are infeasible."""
    rng = np.random.default_rng(seed)
    deadline, data = _tasks(rng, 12)
    data = data * min(1, 2e7 / np.max(data / np.diff(deadline, prepend=0)))
    horizon, rate = deadline[-1], np.max(np.cumsum(data) / deadline)

    def maybe(value, chance=0.35):
        return value if rng.random() < chance else None

    def windows(most):
        starts = np.round(rng.uniform(0, horizon, rng.integers(0, most + 1)))
        return [(start, start + np.ceil(rng.uniform(0, 0.15) * horizon)) for start in starts]

    gain = mean_gain = 10 ** rng.uniform(-12, 0)
    if rng.random() < 0.7:
        time = np.arange(0, horizon, np.ceil(horizon / rng.integers(2, 15)))
        gain = cj.Steps(time, mean_gain * rng.exponential(size=len(time)))
    power = cj.Channel().noise / mean_gain * np.expm1(rate / 1e7 * rng.uniform(1.5, 6))
    return cj.Scenario(
        cj.Tasks(deadline, data),
        cj.Sensor(
            busy=windows(4),
            buffer=maybe(data.max() * rng.choice([0, rng.uniform(0, 2), rng.uniform(0, 2)])),
            max_rate=maybe(rate * rng.choice([1, rng.uniform(1, 3), rng.uniform(1, 3)])),
        ),
        cj.Channel(
            gain=gain,
            rate_law=rng.choice(["ln", "log2"]),
            outages=windows(2),
            max_rate=maybe(rate * rng.choice([1, rng.uniform(1, 3), rng.uniform(1, 3)])),
            max_power=maybe(power, 0.25),
        ),
        cj.Server(buffer=maybe(data.max() * rng.choice([1, rng.uniform(0.95, 3)]))),
    )


def feasible(make, seeds):
    """Yield the seed and scenario of each feasible one."""
    for seed in seeds:
        scenario = make(seed)
        try:
            require_feasible(Fleet(scenario))
        except cj.CvxjstrcError:
            continue
        yield seed, scenario


def changed(scenario, part, **values):
    """Return the scenario with some fields of one part replaced."""
    return replace(scenario, **{part: replace(getattr(scenario, part), **values)})
