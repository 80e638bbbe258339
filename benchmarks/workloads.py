"""The seeded scenarios that the speed benchmark solves."""

from dataclasses import replace

import numpy as np

import cvxjstrc as cj

PAPER_RATE, REAL_RATE = 20.0, 5e6  # bit/s: r/B near 1e-6 and near 1


def tasks(count: int, shape: str, buffer: bool, rate: float = PAPER_RATE) -> cj.Scenario:
    """Return a task a second, and a busy window over the horizon's third tenth.

    "random" sizes put few tasks on the hull, and "hull" puts every task on it. "zigzag", with the
    buffer, makes the string touch the floor and the ceiling in turn from start to end.
    """
    data = {
        "random": lambda: np.random.default_rng(0).uniform(0, 2, count),
        "hull": lambda: np.linspace(2, 0.5, count),
        "zigzag": lambda: np.resize([2.0, 1.9, 0.1, 0.2], count),
    }[shape]()
    return cj.Scenario(
        cj.Tasks(np.arange(1.0, count + 1), data * rate),
        cj.Sensor(busy=[(0.2 * count + 0.5, 0.3 * count + 0.5)]),
        server=cj.Server(buffer=(2.1 if shape == "zigzag" else 6) * rate if buffer else None),
    )


def fading(count: int, buffers: bool = False, rate: float = 2e6) -> cj.Scenario:
    """Return Rayleigh fading around -100 dB, a task every 20 epochs and a window in every 100."""
    rng = np.random.default_rng(0)
    starts = rng.choice(np.arange(11, count - 5, 10), count // 100, replace=False)
    return cj.Scenario(
        cj.Tasks(np.arange(20, count + 1, 20), rng.uniform(4, 36, count // 20) * rate),
        cj.Sensor(busy=np.c_[starts, starts + 4], buffer=30 * rate if buffers else None),
        cj.Channel(gain=cj.Steps(np.arange(count), 1e-10 * rng.exponential(size=count))),
        cj.Server(buffer=60 * rate if buffers else None),
    )


def crowd(devices: int, count: int, period: int = 20, rate: float = 2e6) -> cj.Scenario:
    """Return pooled tasks, one every ``period`` epochs, for devices that fade on their own bands.

    Each device has a busy window in every 100 epochs, and sends ``rate`` on average.
    """
    rng = np.random.default_rng(0)
    deadline = np.arange(period, count + 1, period)
    data = rng.uniform(0.2, 1.8, len(deadline)) * period * rate * devices

    def device(number: int) -> cj.Device:
        starts = rng.choice(np.arange(1, count - 5, 10), count // 100, replace=False)
        gain = cj.Steps(np.arange(count), 1e-10 * rng.exponential(size=count))
        return cj.Device(
            f"d{number}", cj.Sensor(busy=np.c_[starts, starts + 4]), cj.Channel(gain=gain)
        )

    return cj.Scenario(cj.Tasks(deadline, data), devices=[device(n) for n in range(devices)])


def one_band(devices: int, count: int) -> cj.Scenario:
    """Return ``crowd`` on one shared band, with a circuit power of 10 mW."""
    scenario = crowd(devices, count)
    return replace(scenario, channel=cj.Channel(sharing="time", circuit_power="10 mW"))


def nested(count: int, rate: float = 2e6) -> cj.Scenario:
    """Return a task a second under fading, each due between 20 s and 100 s after its release."""
    rng = np.random.default_rng(0)
    release = np.sort(rng.integers(0, count - 100, count))
    tasks = cj.Tasks(
        release + rng.integers(20, 101, count), rng.uniform(0.2, 1.8, count) * rate, release
    )
    gain = cj.Steps(np.arange(count), 1e-10 * rng.exponential(size=count))
    return cj.Scenario(tasks, channel=cj.Channel(gain=gain))


def jobs(count: int) -> cj.Scenario:
    """Return jobs that arrive every 1,000 s on average and live from a minute to three months.

    Sensing is free, and the channel has a new fade at every release and deadline.
    """
    rng = np.random.default_rng(0)
    release = np.round(rng.uniform(0, 1e3 * count, count))
    deadline = release + np.round(np.exp(rng.uniform(np.log(60), np.log(90 * 86_400), count)))
    edges = np.unique(np.r_[0, release, deadline])[:-1]
    return cj.Scenario(
        cj.Tasks(deadline, rng.choice([1.2e8, 1.6e8, 5e8], count), release),
        cj.Sensor(capacitance=0),
        cj.Channel(gain=cj.Steps(edges, 1e-10 * rng.exponential(size=len(edges)))),
    )


def arrivals(count: int, fades: bool = False, rate: float = 2e6) -> cj.Scenario:
    """Return a task a second on average, released at random and due three seconds later.

    If the channel ``fades``, it has a new gain every second.
    """
    rng = np.random.default_rng(0)
    release = np.cumsum(rng.uniform(0.01, 1.99, count))
    tasks = cj.Tasks(release + 3, rng.uniform(0.2, 1.8, count) * rate, release)
    gain = cj.Steps(np.arange(count), 1e-10 * rng.exponential(size=count)) if fades else 1e-10
    return cj.Scenario(tasks, channel=cj.Channel(gain=gain))


def nested_band(devices: int = 20, count: int = 400, epochs: int = 61) -> cj.Scenario:
    """Return tasks with nested windows, assigned to devices that fade and share one band."""
    rng, names = np.random.default_rng(0), [f"u{index}" for index in range(devices)]
    release = rng.integers(0, epochs - 1, count)
    deadline = np.minimum(release + rng.integers(2, epochs // 2, count), epochs)
    data = rng.uniform(0.2, 1.8, count) * 1e7 * epochs / count
    gains = np.logspace(-11, -9, devices)[:, np.newaxis] * rng.exponential(size=(devices, epochs))
    return cj.Scenario(
        cj.Tasks(deadline, data, release, list(np.resize(names, count))),
        channel=cj.Channel(sharing="time"),
        devices=[
            cj.Device(name, channel=cj.Channel(gain=cj.Steps(np.arange(epochs), gain)))
            for name, gain in zip(names, gains, strict=True)
        ],
    )
