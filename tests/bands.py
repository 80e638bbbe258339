"""Seeded shared bands as they occur in cellular and sensor networks."""

import numpy as np

import cvxjstrc as cj

BANDWIDTH, NOISE = 1e6, 10**-14.4  # Hz, and W at -174 dBm/Hz


def realistic_band(seed, most_devices=50):
    """Return 2 to 50 devices up to 60 dB apart, at 0.001 to 10 bit/s/Hz, with a mix of features.

    The tasks are pooled or assigned, and their windows do not nest. Some are infeasible.
    """
    rng = np.random.default_rng([seed, 22])
    count = round(2 * (most_devices / 2) ** rng.random())
    slots, slot = int(rng.choice([10, 20, 40, 100])), rng.choice([1e-3, 0.01, 1.0])
    load = 10 ** rng.uniform(-3, 1) * BANDWIDTH
    names = [f"u{number}" for number in range(count)]
    pooled = rng.random() < 0.3
    tasks, rates = _tasks(rng, [None] if pooled else names, slots, slot, load)
    rates = np.broadcast_to(rates / (count if pooled else 1), count)

    loss = rng.uniform(80, 110) + rng.uniform(0, 60) * rng.permutation(np.linspace(0, 1, count))
    coherence = rng.choice([1, 1, 5, slots])
    circuit_power = 10 ** rng.uniform(-4, -0.5) * (rng.random() < 0.5)
    capacitance = rng.choice([0, 1e-28, 1e-28, 1e-25, 1e-22])
    has = dict(zip(_LIMITS, rng.random(len(_LIMITS)) < 0.25, strict=True))

    def window():
        start = rng.integers(0, slots)
        return [(start * slot, (start + rng.integers(1, 2 + slots // 10)) * slot)]

    def device(name, loss, rate):
        starts = np.arange(0, slots, coherence)
        mean_gain = 10 ** (-loss / 10)
        gain = mean_gain * (rng.exponential(size=len(starts)) if len(starts) > 1 else np.ones(1))
        peak = load * 10 ** rng.uniform(0.1, 1)
        sensor = {
            "busy": window(),
            "buffer": rate * slot * rng.uniform(0, 10),
            "max_rate": rate * rng.uniform(3, 12),
        }
        channel = {
            "outages": window(),
            "max_rate": peak,
            "max_power": NOISE / mean_gain * (2 ** min(peak / BANDWIDTH, 14) - 1) * 2,
        }
        sensor, channel = (
            {key: value for key, value in keys.items() if has[part, key] and rng.random() < 0.7}
            for part, keys in (("sensor", sensor), ("channel", channel))
        )
        return cj.Device(
            name,
            cj.Sensor(capacitance=capacitance * rng.choice([1, 1, 0.3, 3]), **sensor),
            cj.Channel(gain=cj.Steps(starts * slot, gain), **channel),
        )

    link = cj.Channel(
        bandwidth=BANDWIDTH,
        noise=NOISE,
        rate_law="log2",
        sharing="time",
        circuit_power=circuit_power,
    )
    buffer = tasks.data.max() * rng.uniform(1, 2.5) if has["server", "buffer"] else None
    devices = [device(*row) for row in zip(names, loss, rates, strict=True)]
    return cj.Scenario(
        tasks, channel=link, server=cj.Server(buffer=buffer), devices=devices, name=f"band {seed}"
    )


_LIMITS = [
    *[("sensor", key) for key in ("busy", "buffer", "max_rate")],
    *[("channel", key) for key in ("outages", "max_rate", "max_power")],
    ("server", "buffer"),
]


def _tasks(rng, owners, slots, slot, load):
    """Return periodic tasks of random sizes, and each owner's mean rate."""
    rates = 10 ** rng.uniform(-rng.choice([0, 1, 3]), 0, len(owners))
    rates *= load / rates.sum()
    released = owners != [None] and rng.random() < 0.5
    rows = []
    for owner, rate in zip(owners, rates, strict=True):
        period = int(rng.choice([2, 5, 10, slots]))
        deadline = np.arange(slots - rng.integers(0, max(period // 2, 1)), period // 2, -period)
        lifetime = np.ceil(period * rng.choice([0.6, 1, 2.5]))
        data = rate * slot * period * rng.uniform(0.5, 1.5, len(deadline))
        release = np.maximum(deadline - lifetime, 0)
        rows += zip(deadline * slot, data, release * slot, [owner] * len(data), strict=True)
    deadline, data, release, device = map(list, zip(*rows, strict=True))
    return cj.Tasks(deadline, data, release if released else None, owners[0] and device), rates
