"""A scenario's epochs, and what holds in each, read without the engines or the judge."""

from collections.abc import Iterator, Sized
from dataclasses import fields
from typing import Any

import numpy as np

from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.parts import Channel, Sensor, Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.support.arrays import Flags, Floats

# The parts that hold the settings, and the date of time 0, which changes no number.
_NO_SETTINGS = {"tasks", "sensor", "channel", "server", "tasks.origin"}


def edges(scenario: Scenario) -> Floats:
    """Return the times at which anything changes. The best rates are constant between them."""
    tasks = scenario.tasks
    times = [np.zeros(1), tasks.deadline, *([] if tasks.release is None else [tasks.release])]
    for _, sensor, channel in hardware_of(scenario):
        times += [sensor.busy.ravel(), channel.outages.ravel()]
        times += [channel.gain.time] if isinstance(channel.gain, Steps) else []
    time = np.unique(np.concatenate(times).clip(0, tasks.deadline.max()))
    return time[np.append(time[1:] * (1 - SAME_TIME) > time[:-1], True)]  # 0.1 + 0.2 is 0.3


def last_epochs(scenario: Scenario, time: Floats) -> np.ndarray:
    """Return the epoch at whose end each task is due."""
    return time.searchsorted(scenario.tasks.deadline) - 1


def first_epochs(scenario: Scenario, time: Floats) -> np.ndarray:
    """Return the epoch at whose start each task is released."""
    tasks = scenario.tasks
    return time.searchsorted(0 * tasks.deadline if tasks.release is None else tasks.release)


def inside(windows: Floats, time: Floats) -> Flags:
    """Mark the epochs that lie in one of the windows, which are sorted and do not overlap."""
    opened, closed = (side.searchsorted(time[:-1], side="right") for side in windows.T)
    return opened > closed


def sensing_coefficient(sensor: Sensor) -> float:
    """Return ``a`` of the sensing power ``a s^2``."""
    return sensor.capacitance * sensor.cycles_per_bit**2


def noise_over_gain(channel: Channel, time: Floats) -> Floats:
    """Return ``c`` of the transmit power ``c (exp(r / B) - 1)`` in each epoch."""
    gain = channel.gain
    if isinstance(gain, Steps):
        return channel.noise / gain.value[gain.time.searchsorted(time[:-1], side="right") - 1]
    return np.full(len(time) - 1, channel.noise / gain)


def rate_scale(channel: Channel) -> float:
    """Return ``B`` of the transmit power ``c (exp(r / B) - 1)``."""
    return channel.bandwidth / (np.log(2) if channel.rate_law == "log2" else 1)


def settings(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    """Yield the key and the value of each field that is set, on any device.

    A program compares these with the keys that it knows, so that it never ignores a new one.
    """
    parts: list[tuple[str, Any]] = [("", scenario)]
    parts += [("tasks.", scenario.tasks), ("server.", scenario.server)]
    for _, sensor, channel in hardware_of(scenario):
        parts += [("sensor.", sensor), ("channel.", channel)]
    for prefix, part in parts:
        for field in fields(part):
            key, value = prefix + field.name, getattr(part, field.name)
            empty = value is None or (isinstance(value, Sized) and not len(value))
            if field.compare and key not in _NO_SETTINGS and not empty:
                yield key, value
