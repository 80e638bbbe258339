"""Seeded scenarios at the edges: scales far apart, very short epochs, limits met exactly."""

from dataclasses import replace

import numpy as np

import cvxjstrc as cj


def _parts(rng):
    count = rng.integers(1, 40)
    deadline = np.cumsum(10 ** rng.uniform(-rng.choice([0, 1, 6]), 1, count))
    data = 10 ** rng.uniform(-rng.choice([0, 1, 8]), 0, count) * (rng.random(count) > 0.15)
    if rng.random() < 0.3:
        deadline, data = np.arange(1, count + 1) * 0.1, rng.integers(0, 3, count) * 1.0
    data[rng.integers(count)] = 1
    data *= 10 ** rng.uniform(-9, 1.5) * 1e7 / np.max(data / np.diff(deadline, prepend=0))
    buffer = data.max() * rng.choice([1, 1.5, 2, 1e9]) if rng.random() < 0.5 else None
    return cj.Tasks(deadline, data), cj.Server(buffer=buffer)


def _windows(rng, deadline, count):
    anywhere = rng.uniform(-0.02, 1.05, 2 * count) * deadline[-1]
    beside = rng.choice(deadline, 2 * count) * (1 + rng.choice([0, 1e-6, -1e-6], 2 * count))
    return np.sort(np.where(rng.random(2 * count) < 0.4, beside, anywhere)).reshape(-1, 2)


def harsh_paper_scenario(seed):
    rng = np.random.default_rng(seed)
    tasks, server = _parts(rng)
    sensor = cj.Sensor(
        capacitance=10 ** rng.uniform(-36, -18), busy=_windows(rng, tasks.deadline, 1)
    )
    return cj.Scenario(tasks, sensor, cj.Channel(gain=10 ** rng.uniform(-14, 0)), server)


def harsh_general_scenario(seed):
    rng = np.random.default_rng(seed)
    tasks, server = _parts(rng)
    rate = np.max(np.cumsum(tasks.data) / tasks.deadline)

    def maybe(size, factors):
        return size * rng.choice(factors) if rng.random() < 0.3 else None

    steps = rng.integers(1, 30)
    spread = rng.normal(size=steps) * rng.choice([1e-7, 0.3, 2])
    time = np.arange(steps) * tasks.deadline[-1] / (steps + 0.137)
    sensor = cj.Sensor(
        capacitance=10 ** rng.uniform(-36, -18),
        busy=_windows(rng, tasks.deadline, rng.integers(0, 3)),
        buffer=maybe(tasks.data.max(), [0, 1e-9, 0.5, 1, 1e12]),
        max_rate=maybe(rate, [1, 1 + 1e-10, 2, 1e20]),
    )
    channel = cj.Channel(
        gain=cj.Steps(time, 10 ** (rng.uniform(-14, 0) + spread)),
        outages=_windows(rng, tasks.deadline, rng.integers(0, 2)),
        max_rate=maybe(rate, [1, 1 + 1e-10, 2, 1e20]),
    )
    return cj.Scenario(tasks, sensor, channel, server)


def fading_scenario(epochs, seed=0, rate=2e6):
    """Return Rayleigh fading with a task every 20 s, a busy window in 100 s, and both buffers."""
    rng = np.random.default_rng(seed)
    tasks = epochs // 20
    starts = rng.choice(np.arange(11, epochs - 5, 10), epochs // 100, replace=False)
    return cj.Scenario(
        cj.Tasks(np.arange(1, tasks + 1) * 20, rng.uniform(0.2, 1.8, tasks) * 20 * rate),
        cj.Sensor(busy=np.c_[starts, starts + 4], buffer=30 * rate),
        cj.Channel(gain=cj.Steps(np.arange(epochs), 1e-10 * rng.exponential(size=epochs))),
        cj.Server(buffer=60 * rate),
    )


def harsh_mixed_scenario(seed):
    """Return ``harsh_general_scenario`` with releases, devices, circuit power or a shared band."""
    base, rng = harsh_general_scenario(seed), np.random.default_rng([seed, 1])
    deadline, count = base.tasks.deadline, rng.choice([0, 2, 3])
    names = [f"d{index + 1}" for index in range(count)]
    owners = list(rng.choice(names, len(deadline))) if names and rng.random() < 0.5 else None
    release = None
    if (owners or not names) and rng.random() < 0.7:
        earlier = rng.integers(0, np.arange(len(deadline)) + 1)
        release = np.append(0.0, deadline)[earlier] * rng.choice([1, 0.9], len(deadline))
    gain = base.channel.gain
    exponent = base.tasks.data.sum() / deadline[-1] / base.channel.bandwidth
    knee = base.channel.noise / np.median(gain.value) * exponent**2
    channel = replace(
        base.channel,
        circuit_power=knee * 10 ** rng.uniform(-3, 3) * (rng.random() < 0.5),
        sharing=rng.choice(["none", "time"]),
    )
    identical = rng.random() < 0.3
    gains = [gain.value if identical else rng.permutation(gain.value) for _ in names]
    return cj.Scenario(
        cj.Tasks(deadline, base.tasks.data, release, owners),
        replace(base.sensor, capacitance=base.sensor.capacitance * (rng.random() > 0.15)),
        channel,
        base.server,
        devices=[
            cj.Device(name, channel=cj.Channel(gain=cj.Steps(gain.time, own)))
            for name, own in zip(names, gains, strict=True)
        ],
    )
