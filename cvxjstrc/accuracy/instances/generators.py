"""The benchmark's families: seeded scenarios that each vary one thing about a plain one.

The plain scenario is the paper's P2 with ten tasks, and sensing and transmit costs of equal
curvature. A name fixes an instance for ever, so the draws come from ``random.random``,
whose stream Python keeps stable, and every number is rounded.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from cvxjstrc.scenario.parts import Channel, Device, Sensor, Server, Steps
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.tasks import Tasks

_BANDWIDTH = 1e7
_NOISE = 1e-11
_BALANCED_GAIN = 2e-3  # noise / gain = 2 a B^2 at the paper's a


@dataclass(frozen=True)
class Plain:
    """The maker of plain scenarios, with its source of uniform draws and its r/B."""

    draw: Callable[[], float]
    load: float

    def scenario(self, tasks: int = 10) -> Scenario:
        deadline = np.cumsum([5.0 + int(16 * self.draw()) for _ in range(tasks)])
        # Sizes fall on the whole, so that the number of distinct rates grows with the tasks.
        sizes = np.array([(0.2 + self.draw()) * (1.5 - task / tasks) for task in range(tasks)])
        sizes *= self.load * _BANDWIDTH / np.max(np.cumsum(sizes) / deadline)
        window = int(0.45 * deadline[-1]) + 0.5, int(0.6 * deadline[-1]) + 0.5
        return Scenario(
            Tasks(deadline, [_rounded(size) for size in sizes]),
            Sensor(cycles_per_bit=500, capacitance=1e-28, busy=[window]),
            Channel(bandwidth=_BANDWIDTH, noise=_NOISE, gain=_BALANCED_GAIN),
        )


class Family(NamedTuple):
    varies: str
    build: Callable[[Plain, float], Scenario]
    values: tuple[float, ...]
    large_values: tuple[float, ...]  # what the large suite adds


def _load(plain: Plain, load: float) -> Scenario:
    return replace(plain, load=load).scenario()


def _balance(plain: Plain, ratio: float) -> Scenario:
    base = plain.scenario()
    return replace(base, channel=replace(base.channel, gain=_rounded(_BALANCED_GAIN * ratio)))


def _size(plain: Plain, tasks: float) -> Scenario:
    return plain.scenario(int(tasks))


def _server_buffer(plain: Plain, room: float) -> Scenario:
    """Make the tasks equal, so that the tunnel is narrow at every deadline."""
    base = plain.scenario()
    deadline = base.tasks.deadline
    size = _rounded(plain.load * _BANDWIDTH * np.diff(deadline, prepend=0).min())
    tasks = Tasks(deadline, np.full(len(deadline), size))
    return replace(base, tasks=tasks, server=Server(buffer=size * (1 + room)))


def _sensor_buffer(plain: Plain, share: float) -> Scenario:
    base = plain.scenario()
    return replace(base, sensor=replace(base.sensor, buffer=base.tasks.data.max() * share))


def _ties(plain: Plain, offset: float) -> Scenario:
    """Put the deadlines on the optimal line, where they bind at no price, or just beside it."""
    base = plain.scenario(20)
    deadline = base.tasks.deadline
    data = np.diff(deadline, prepend=0) * _rounded(plain.load * _BANDWIDTH)
    # Two small tasks at the end, about the window, leave the line optimal before them.
    data[-2:] /= 16
    busy = deadline[-2] + np.array([[-0.5, 1.5]])
    nudges = np.array([round(2 * plain.draw() - 1, 3) for _ in deadline])
    tasks = Tasks(deadline, data * (1 + offset * nudges))
    return replace(base, tasks=tasks, sensor=replace(base.sensor, busy=busy))


def _fading(plain: Plain, steps: float) -> Scenario:
    base = plain.scenario()
    time = np.arange(int(steps)) * base.tasks.deadline[-1] / int(steps)
    gain = [_rounded(-_BALANCED_GAIN * math.log1p(-plain.draw())) for _ in time]
    return replace(base, channel=replace(base.channel, gain=Steps(time, gain)))


def _windows(plain: Plain, tasks: float, latency: Callable[[], float]) -> Scenario:
    """Let tasks arrive a few seconds apart, and scale them to the load of the densest interval."""
    release = np.cumsum([0.0] + [1.0 + int(8 * plain.draw()) for _ in range(int(tasks) - 1)])
    deadline = release + [latency() for _ in release]
    sizes = np.array([0.2 + plain.draw() for _ in release])
    order = np.argsort(deadline, kind="stable")
    densest = max(
        np.max(np.cumsum(sizes[inside]) / (deadline[inside] - start))
        for start in release
        for inside in [order[release[order] >= start]]
    )
    data = [_rounded(size * plain.load * _BANDWIDTH / densest) for size in sizes]
    base = plain.scenario()
    # No task's window fits into this one, so every instance is feasible.
    busy = release[len(release) // 2] + np.array([[0.5, 3.5]])
    return replace(
        base, tasks=Tasks(deadline, data, release), sensor=replace(base.sensor, busy=busy)
    )


def _release(plain: Plain, tasks: float) -> Scenario:
    return _windows(plain, tasks, lambda: 20.0)


def _nested(plain: Plain, tasks: float) -> Scenario:
    return _windows(plain, tasks, lambda: 6.0 + int(55 * plain.draw()))


def _overtaking(plain: Plain, tasks: float) -> Scenario:
    """Leave the busy window out of ``_nested``, so that the decomposition engine applies."""
    base = _nested(plain, tasks)
    return replace(base, sensor=replace(base.sensor, busy=np.empty((0, 2))))


def _devices(plain: Plain, count: float) -> Scenario:
    """Pool the tasks among devices that each have their own busy window and their own gain."""
    base = replace(plain, load=plain.load * count).scenario()
    horizon = base.tasks.deadline[-1]
    devices = []
    for number in range(1, int(count) + 1):
        start = int(0.8 * horizon * plain.draw()) + 5.5
        # Gains that differed by more than r/B would leave all the work to the best device.
        gain = _BALANCED_GAIN * (1 + round(plain.draw(), 3) * plain.load / 2)
        sensor = Sensor(busy=[(start, start + int(0.15 * horizon))])
        devices.append(Device(f"d{number}", sensor, Channel(gain=gain)))
    return replace(base, sensor=replace(base.sensor, busy=np.empty((0, 2))), devices=devices)


def _airtime(plain: Plain, count: float) -> Scenario:
    """Give one radio circuit power, or let several such radios take turns on one band."""
    base = _devices(replace(plain, load=plain.load / count), count) if count > 1 else None
    base = base or plain.scenario()
    # At this power a bit is cheapest near half the peak rate, so the radio idles only at times.
    power = _rounded(_NOISE / _BALANCED_GAIN * plain.load**2 / 8)
    sharing: Literal["time", "none"] = "time" if count > 1 else "none"
    return replace(base, channel=replace(base.channel, circuit_power=power, sharing=sharing))


FAMILIES = {
    "load": Family(
        "r/B, from the paper's regime to an SNR of 87 dB",
        _load,
        (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 5, 20),
        (3e-7, 3e-6, 3e-5, 3e-4, 3e-3, 3e-2, 0.3, 2, 10),
    ),
    "balance": Family(
        "the sensing cost's curvature over the transmit cost's",
        _balance,
        (1e-9, 1e-3, 1e3, 1e9),
        (1e-12, 1e-6, 1e6, 1e12),
    ),
    "size": Family("the number of tasks", _size, (10, 30, 100, 300, 1000), (3000, 10000)),
    "server-buffer": Family(
        "the server's room beyond one task, as a share of it",
        _server_buffer,
        (0.1, 1e-6, 0),
        (0.5, 1e-3, 1e-9),
    ),
    "sensor-buffer": Family(
        "the sensor's buffer, as a share of the largest task",
        _sensor_buffer,
        (0.1, 1e-6),
        (0.5, 1e-3, 1e-9, 0),
    ),
    "ties": Family(
        "how far the tasks lie from one straight line",
        _ties,
        (1e-6, 0),
        (1e-2, 1e-4, 1e-8, 1e-10, 1e-14),
    ),
    "fading": Family(
        "the number of Rayleigh gain steps", _fading, (10, 100), (30, 300, 1000, 3000)
    ),
    "release": Family("the number of tasks that arrive over time", _release, (10, 100), (30, 1000)),
    "nested": Family("the number of tasks whose windows nest", _nested, (10, 30), (100,)),
    "overtaking": Family(
        "the number of tasks whose windows nest, with no busy window", _overtaking, (30,), (100,)
    ),
    "devices": Family("the number of devices that pool their tasks", _devices, (2, 10), (5, 20)),
    "airtime": Family(
        "the number of radios with circuit power on one band", _airtime, (1, 2, 5), (3, 10)
    ),
}


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
