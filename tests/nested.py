"""Seeded scenarios with nested windows, of every kind that the decomposition engine takes."""

import numpy as np

import cvxjstrc as cj


def random_nested_scenario(seed, most=12):
    """Return whole-numbered times and sizes, so that ties and exactly met caps are common."""
    rng = np.random.default_rng(seed)

    def maybe(value, chance=0.4):
        return value if rng.random() < chance else None

    def windows():
        return [(start, start + rng.integers(1, 3)) for start in rng.integers(0, 2 * most, 2)]

    def hardware():
        gain, free = 10 ** rng.uniform(-11, -3), rng.random() < 0.65
        power = cj.Channel().noise / gain * np.expm1(unit / 1e7 * rng.uniform(2, 8))
        limits = {
            "max_rate": maybe(unit * rng.integers(2, 6)),
            "max_power": maybe(power, 0.2),
            "circuit_power": maybe(power * 10 ** rng.uniform(-3, 0) * min(unit / 1e7, 1), 0.3) or 0,
        }
        if not free:
            sensor = cj.Sensor(max_rate=maybe(unit * rng.integers(2, 6), 0.25))
            return sensor, cj.Channel(gain=gain, **limits)
        fades = (
            rng.choice([1.0, 2.0, 0.1], most) if rng.random() < 0.3 else rng.exponential(1, most)
        )
        steps = cj.Steps(np.arange(0, 2 * most, 2), gain * fades)
        channel = cj.Channel(
            gain=maybe(steps, 0.8) or gain, outages=maybe(windows()) or (), **limits
        )
        return cj.Sensor(capacitance=0, busy=maybe(windows(), 0.25) or ()), channel

    count, unit = rng.integers(3, most + 1), 2.0 ** rng.integers(0, 24)
    release = rng.integers(0, 2 * most, count)
    deadline = release + np.ceil((2 * most) ** rng.random(count))
    data = unit * rng.integers(0, 7, count) * (rng.random(count) if rng.random() < 0.5 else 1)
    if rng.random() < 0.8:
        return cj.Scenario(cj.Tasks(deadline, data, release), *hardware())
    devices = [cj.Device(name, *hardware()) for name in "ab"]
    tasks = cj.Tasks(deadline, data, release, rng.choice(["a", "b"], count).tolist())
    return cj.Scenario(tasks, devices=devices)


def sensed_ahead(scenario, seed):
    """Return the start of one device's run, which senses all that it can and sends a little."""
    rng = np.random.default_rng(seed)
    best = cj.solve(scenario)
    stop = rng.integers(1, len(best.time))
    time = best.time[: stop + 1]
    sensing = best.sensing_rate[:stop].copy()
    sensor, tasks = scenario.sensor, scenario.tasks
    if not any(start <= time[-2] < end for start, end in sensor.busy):
        spare = tasks.data[tasks.release <= time[-2]].sum() - best.sensed[stop]
        more = rng.random() * max(spare, 0) / (time[-1] - time[-2])
        sensing[-1] = min(sensing[-1] + more, sensor.max_rate or np.inf)
    airtime = best.airtime[:stop]
    return cj.Schedule(time, sensing, best.transmit_rate[:stop], airtime=airtime)
