"""Models as papers in this field pose them: throughput, fairness, harvesting, relays and tariffs.

Each takes its sizes and a random generator, and returns the model and a function for its best
objective. That function is a closed form, or a plain cvxpy program that was scaled by hand.
"""

import warnings

import cvxpy as cp
import numpy as np
from plain_model import ATTEMPTS

import cvxjstrc as cj

LINK = {"bandwidth": 1e6, "noise": "-174 dBm/Hz", "rate_law": "log2"}
NOISE = 10**-14.4  # in W, on that link
FREE = cj.Sensor(capacitance=0)
MEGABIT = 1e6 / np.log(2)  # the bits of one nat on that link, in one second


def best_of(problem, attempts=ATTEMPTS):
    """Return a plain problem's optimal value, or nan."""
    for solver, options in attempts:
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver, warm_start=False, **options)
        except cp.SolverError:
            continue
        if problem.status == cp.OPTIMAL:
            return problem.value
    return np.nan


def band(gains, data, sensor=None, **link):
    """Return devices on one band, with a row of gains each, in slots of 1 s."""
    names, slots = [f"u{k}" for k in range(len(gains))], len(gains[0])
    devices = [
        cj.Device(name, channel=cj.Channel(gain=cj.Steps(np.arange(slots), gain)))
        for name, gain in zip(names, gains, strict=True)
    ]
    tasks = cj.Tasks([slots] * len(names), [data] * len(names), device=names)
    channel = cj.Channel(**LINK | link, sharing="time")
    return cj.Scenario(tasks, sensor or cj.Sensor(), channel, devices=devices)


def tariff(slots=100, slot=0.1, data=5e6, price=1e-9):
    """All bits fit the cheap half, and the energy then asks for a constant rate there."""
    scenario = cj.Scenario(cj.Tasks([slots * slot], [data]), FREE, cj.Channel(**LINK, gain=1e-11))
    model = cj.Model(scenario, times=np.linspace(0, slots * slot, slots + 1))
    prices = np.where(np.arange(slots) < slots // 2, 2 * price, price)
    model.minimize((prices * slot) @ model.transmit_rate)
    return model, lambda *_: price * data


def most_throughput(users=30, losses=(110, 130), budget=10):
    """The best user takes the whole band."""
    gains = 10 ** (-np.linspace(*losses, users) / 10)
    scenario = band(gains[:, None], 1e6, FREE, bandwidth=2e7, rate_law="ln")
    model = cj.Model(scenario, variable_data=True)
    model.add(model.energy <= budget)
    model.maximize(cp.sum(model.data))
    return model, lambda *_: 2e7 * np.log1p(budget * gains[0] / (20 * NOISE))


def _turns(snr):
    """Return the nats, the energies and the airtimes of users on one band, and their limits."""
    nats, energy, airtime = (cp.Variable(snr.shape, nonneg=True) for _ in range(3))
    return (
        nats,
        energy,
        airtime,
        [nats <= -cp.rel_entr(airtime, airtime + cp.multiply(snr, energy))],
    )


def fairness(users=12, slots=8, power=1e-3, seed=0):
    """Each user has an energy budget, and the least data of any user is to be the most."""
    gains = 1e-11 * np.random.default_rng(seed).exponential(1, (users, slots))
    model = cj.Model(band(gains, 2e6 * slots / users), variable_data=True)
    model.add([device.energy <= power * slots / users for device in model.devices.values()])
    model.maximize(cp.min(cp.hstack([device.data for device in model.devices.values()])))

    def plain(*attempts):
        # Sensing at a constant rate from time 0 on would be too late for early slots.
        nats, energy, airtime, limits = _turns(gains * power / NOISE)
        sensed = cp.Variable(gains.shape, nonneg=True)
        sensing = 2.5e-23 * (MEGABIT / users) ** 2 / power * users * cp.sum(cp.square(sensed), 1)
        limits += [cp.sum(airtime, 0) <= users, cp.sum(energy, 1) + sensing <= slots]
        limits.append(cp.cumsum(sensed - nats, axis=1) >= 0)
        problem = cp.Problem(cp.Maximize(cp.min(cp.sum(nats, 1))), limits)
        return MEGABIT / users * best_of(problem, *attempts)

    return model, plain


def harvest_then_transmit(users=4, slots=8, power=1e-4, seed=1):
    """In each slot the users are charged over the air, and then take turns to send."""
    fading = np.random.default_rng(seed).exponential(1, (users, slots))
    gains = np.logspace(-11, -10, users)[:, None] * fading
    model = cj.Model(band(gains, 2e6), variable_data=True)
    charging = cp.Variable(slots, nonneg=True)
    model.add(charging + model.airtime <= 1)
    pairs = zip(model.devices.values(), fading, strict=True)
    model.add([user.transmit_power <= cp.multiply(power * fade, charging) for user, fade in pairs])
    model.maximize(cp.min(model.data))

    def plain(*attempts):
        nats, energy, airtime, limits = _turns(gains * fading * power / NOISE)
        share = cp.Variable((1, slots), nonneg=True)
        limits += [share[0] + cp.sum(airtime, 0) <= 1, energy <= np.ones((users, 1)) @ share]
        problem = cp.Problem(cp.Maximize(cp.min(cp.sum(nats, 1))), limits)
        return MEGABIT * best_of(problem, *attempts)

    return model, plain


def two_hops(slots=4, data=5000, budget=1.0):
    """Data goes up, is computed on and comes down, under a budget that does not bind."""
    slot, cost = 2.5e-3, np.array([0.66, 0.58, 0.50, 0.43, 0.37, 0.31])
    cost = np.interp(np.linspace(0, 5, slots + 2), np.arange(6), cost)
    hops = [
        cj.Device(name, channel=cj.Channel(gain=cj.Steps(np.arange(slots) * slot, 1e-10 / each)))
        for name, each in (("up", cost[:slots]), ("down", cost[2:]))
    ]
    tasks = cj.Tasks([slots * slot] * 2, [data, 0.9 * data], device=["up", "down"])
    channel = cj.Channel(bandwidth=2e7, noise=1e-10, rate_law="log2")
    model = cj.Model(cj.Scenario(tasks, FREE, channel, devices=hops))
    up, down, computed = model.devices["up"], model.devices["down"], cp.Variable(slots, nonneg=True)
    model.add([cp.cumsum(computed) <= up.sent[1:], down.sent[1:] <= 0.9 * cp.cumsum(computed)])
    model.add(down.transmit_energy + 4e-17 * cp.sum(cp.power(computed, 3)) <= budget)
    model.minimize(up.transmit_energy)
    alone = cj.Scenario(cj.Tasks([slots * slot], [data]), FREE, channel, devices=hops[:1])
    return model, lambda *_: cj.solve(alone).energy.transmit


def duty_cycle(slots=100, on=10, power=0.025, seed=0):
    """The radio may be on for ``on`` slots in all, so it takes the best ones at full power."""
    gain = 1e-11 * np.random.default_rng(seed).exponential(1, slots)
    channel = cj.Channel(**LINK | {"rate_law": "ln"}, gain=cj.Steps(np.arange(slots), gain))
    model = cj.Model(cj.Scenario(cj.Tasks([slots], [5e7]), channel=channel), variable_data=True)
    model.add([cp.sum(model.airtime) <= on, model.transmit_power <= power * model.airtime])
    model.maximize(cp.sum(model.data))
    return model, lambda *_: 1e6 * np.log1p(power * np.sort(gain)[-on:] / NOISE).sum()


def solar_day(slots=1440, peak=0.05, battery=200):
    """A day from midnight, so the battery is empty until dawn."""
    slot = 86400 / slots
    harvest = slot * np.maximum(0, -peak * np.cos(2 * np.pi * (np.arange(slots) + 0.5) / slots))
    channel = cj.Channel(bandwidth=1e6, noise=1e-13, gain=1e-11)
    scenario = cj.Scenario(cj.Tasks([86400], [1e10]), FREE, channel)
    model = cj.Model(scenario, times=np.arange(1, slots) * slot, variable_data=True)
    charge = cp.Variable(slots + 1, nonneg=True)
    used = slot * model.transmit_power
    model.add([charge[0] == 0, charge <= battery, charge[1:] <= charge[:-1] + harvest - used])
    model.maximize(cp.sum(model.data))

    def plain(*attempts):
        unit = 1e-2 * slot  # the joules of a slot at an SNR of 1
        snr, level = cp.Variable(slots, nonneg=True), cp.Variable(slots + 1, nonneg=True)
        limits = [level[0] == 0, level <= battery / unit]
        limits.append(level[1:] <= level[:-1] + harvest / unit - snr)
        return (
            1e6 * slot * best_of(cp.Problem(cp.Maximize(cp.sum(cp.log1p(snr))), limits), *attempts)
        )

    return model, plain


def nested_windows(tasks=100, seed=0):
    """Windows that nest, under a limit on the rate that does not bind."""
    rng = np.random.default_rng(seed)
    release = rng.integers(0, 60, tasks)
    listed = cj.Tasks(release + rng.integers(20, 60, tasks), rng.uniform(1e5, 1e6, tasks), release)
    model = cj.Model(scenario := cj.Scenario(listed, channel=cj.Channel(**LINK, gain=1e-11)))
    model.add(model.transmit_rate <= 1e9)
    return model, lambda *_: cj.solve(scenario).energy.total


def held_optimum(build, *sizes):
    """The least energy with an earlier objective held at its best value, as users write it."""
    first, second = build(*sizes)[0], build(*sizes)[0]
    best = first.solve()
    aim = second.objective
    second.add(aim >= best.objective if best.sense == "maximize" else aim <= best.objective)
    second.minimize(second.energy)
    return second, lambda *_: best.energy.total


def drawn(seed):
    """Return the name of a kind, and a model of that kind with random sizes and its best value."""
    rng = np.random.default_rng([seed, 21])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def count(low, high):
        return min(int(between(low, high + 5)), high)

    slots, slot = count(4, 300), float(rng.choice([1e-3, 0.1, 0.3, 7]))
    users = count(2, 50), count(1, 10)
    kinds = [
        (tariff, slots, slot, slots * slot * between(1e2, 2e6), between(1e-12, 1e-3)),
        (most_throughput, users[0], (110, rng.uniform(111, 160)), between(1e-4, 100)),
        (fairness, *users, between(1e-4, 1e-1), seed),
        (harvest_then_transmit, *users, between(1e-5, 1e-2), seed),
        (two_hops, count(2, 30), between(500, 5e4), between(1, 1e6)),
        (duty_cycle, slots, int(rng.integers(1, slots)), between(1e-4, 1), seed),
        (solar_day, count(24, 720), between(5e-3, 0.5), between(5, 2000)),
        (nested_windows, count(3, 60), seed),
    ]
    kinds.append((held_optimum, *kinds[rng.choice([0, 1, 2, 3, 5, 6])]))
    build, *sizes = kinds[seed % len(kinds)]
    return build.__name__, *build(*sizes)
