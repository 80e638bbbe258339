"""Seeded scenarios that mix releases, devices, circuit power and a shared band with every limit.

About a third of them are infeasible.
"""

import numpy as np

import cvxjstrc as cj


def random_mixed_scenario(seed, **fixed):
    """Return a small scenario. Each of these is drawn unless it is given.

    devices: how many; 0 for a scenario without a list of devices.
    assigned: whether the tasks name their devices.
    windows: "none", "ordered" or "nested".
    circuit, shared, free, limits: whether there is circuit power, one band, free sensing, and
        buffers and caps.
    cost_ratio: the curvature of the sensing cost over that of the transmit cost.
    exponent: the mean r/B.
    """
    rng = np.random.default_rng([seed, 12])
    drawn = {
        "devices": int(rng.choice([0, 0, 2, 3, 4])),
        "assigned": rng.random() < 0.5,
        "windows": rng.choice(["none", "ordered", "nested"]),
        "circuit": rng.random() < 0.3,
        "shared": rng.random() < 0.3,
        "free": rng.random() < 0.15,
        "limits": rng.random() < 0.6,
        "cost_ratio": 10 ** rng.uniform(-2, 2),
        "exponent": 10 ** rng.uniform(-3, 0.5),
    }
    assert fixed.keys() <= drawn.keys()
    how = drawn | fixed
    names = [f"d{index + 1}" for index in range(how["devices"])]
    assigned = bool(names) and how["assigned"]
    tasks = _tasks(rng, how["windows"] if assigned or not names else "none", names * assigned)
    rate = tasks.data.sum() / tasks.deadline.max()
    bandwidth, noise, gain = rate / how["exponent"], 1e-13, 1e-10
    curvature = noise / gain / bandwidth**2 * np.exp(how["exponent"])
    sensor = {"capacitance": 0.0 if how["free"] else how["cost_ratio"] * curvature / 2 / 500**2}
    channel = {"bandwidth": bandwidth, "noise": noise}
    channel |= {"sharing": "time"} if how["shared"] else {}

    def own():
        sensor, channel = _device(rng, tasks, rate, gain, how["limits"])
        if how["circuit"]:
            knee = noise / gain * how["exponent"] ** 2 * np.exp(how["exponent"]) / 2
            channel["circuit_power"] = knee * 10 ** rng.uniform(-1.5, 1)
        if how["limits"] and rng.random() < 0.2:
            channel["max_power"] = noise / gain * np.expm1(how["exponent"] * rng.uniform(3, 8))
        return sensor, channel

    devices = []
    for name in names:
        sensing, sending = own()
        devices.append(cj.Device(name, cj.Sensor(**sensing), cj.Channel(**sending)))
    if not names:
        sensing, sending = own()
        sensor, channel = sensor | sensing, channel | sending
    buffer = (
        tasks.data.max() * rng.uniform(1, 2.5) if how["limits"] and rng.random() < 0.4 else None
    )
    parts = cj.Sensor(**sensor), cj.Channel(**channel), cj.Server(buffer=buffer)
    return cj.Scenario(tasks, *parts, devices=devices, name=f"mixed {seed}")


def _tasks(rng, windows, names):
    count = int(rng.integers(2, 7)) + len(names)
    deadline = np.cumsum(rng.integers(4, 30, count)).astype(float)
    data = np.round(10 ** rng.uniform(2, 7) * rng.uniform(0.1, 1, count))
    release = np.maximum(deadline - rng.integers(8, 70, count), 0.0)
    release = {"none": None, "ordered": np.sort(release), "nested": release}[windows]
    return cj.Tasks(deadline, data, release, list(rng.choice(names, count)) if names else None)


def _device(rng, tasks, rate, gain, limits):
    horizon = int(tasks.deadline.max())

    def window():
        start = int(rng.integers(1, horizon))
        return [start, start + int(rng.integers(2, 14))]

    sensor = {"busy": [window() for _ in range(rng.integers(0, 3))]}
    channel = {"gain": gain * 10 ** rng.uniform(-0.5, 0.5)}
    if rng.random() < 0.6:
        time = np.union1d(0, rng.integers(1, horizon, 4))
        channel["gain"] = cj.Steps(time, channel["gain"] * rng.uniform(0.2, 2, len(time)))
    if rng.random() < 0.25:
        channel["outages"] = [window()]
    if rng.random() < 0.25:
        channel["rate_law"] = "log2"
    if limits and rng.random() < 0.35:
        sensor["buffer"] = tasks.data.max() * rng.uniform(0.02, 0.6)
    if limits and rng.random() < 0.3:
        sensor["max_rate"] = rate * rng.uniform(1, 4)
    if limits and rng.random() < 0.35:
        channel["max_rate"] = rate * rng.uniform(1, 4)
    return sensor, channel
