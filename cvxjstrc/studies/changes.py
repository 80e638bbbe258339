"""The variants of a scenario that a sweep solves: each function changes one thing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.limits import LIMITS
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.editing import value_of, with_device_values, with_hardware_times, with_value
from cvxjstrc.scenario.parts import Device, Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.support.arrays import Floats

WINDOWS = tuple(key for key, limit in LIMITS.items() if limit.is_windows)
ASPECTS = ("start", "end", "length", "shift")


def releases(scenario: Scenario) -> Floats:
    tasks = scenario.tasks
    return np.zeros(len(tasks.data)) if tasks.release is None else tasks.release


def with_entry(scenario: Scenario, name: str, index: int, value: float) -> Scenario:
    entries = (releases(scenario) if name == "tasks.release" else value_of(scenario, name)).copy()
    entries[index] = value
    return with_value(scenario, name, entries)


def with_total(scenario: Scenario, total: float) -> Scenario:
    total = fields.number(total, "data", "the total of tasks.data", "zero or more")
    data = scenario.tasks.data
    return with_value(scenario, "tasks.data", data * total / data.sum())


def with_within(scenario: Scenario, which: int | slice, within: float) -> Scenario:
    deadline = scenario.tasks.deadline.copy()
    deadline[which] = releases(scenario)[which] + fields.number(within, "time", "tasks.within")
    return with_value(scenario, "tasks.deadline", deadline)


def with_last_release(scenario: Scenario, last: float) -> Scenario:
    last, release = (
        fields.number(last, "time", "the last release", "zero or more"),
        releases(scenario),
    )
    return with_value(scenario, "tasks.release", _stretched(release, release.max(), last))


def with_last_deadline(scenario: Scenario, horizon: float) -> Scenario:
    """Stretch the deadlines and the releases."""
    horizon, tasks = fields.number(horizon, "time", "the last deadline"), scenario.tasks
    last = tasks.deadline.max()
    deadline = _stretched(tasks.deadline, last, horizon)
    release = None if tasks.release is None else _stretched(tasks.release, last, horizon)
    return replace(scenario, tasks=replace(tasks, deadline=deadline, release=release))


def with_horizon(scenario: Scenario, horizon: float) -> Scenario:
    """Stretch every time in the scenario, those of its devices too."""
    last, result = scenario.tasks.deadline.max(), with_last_deadline(scenario, horizon)
    return with_hardware_times(result, lambda times: _stretched(times, last, horizon))


def with_windows(
    scenario: Scenario, name: str, rows: int | slice, aspect: str, value: float
) -> Scenario:
    windows = value_of(scenario, name).copy()
    if aspect == "shift":
        windows[rows] += value
    elif aspect == "length":
        windows[rows, 1] = windows[rows, 0] + value
    else:
        windows[rows, ASPECTS.index(aspect)] = value
    return with_value(scenario, name, windows)


def with_mean_gain(scenario: Scenario, gain: float) -> Scenario:
    common = replace(scenario, tasks=replace(scenario.tasks, device=None), devices=())
    gain, epochs = fields.number(gain, "gain", "channel.gain"), Epochs(common)
    # The gain in an outage is never read, and in a log it is only a filler.
    length = np.where(epochs.outage & ~epochs.outage.all(), 0.0, epochs.length)
    factor = gain / np.average(epochs.gain, weights=length)
    return with_value(scenario, "channel.gain", _scaled(scenario.channel.gain, factor))


def with_gain_factors(scenario: Scenario, factors: Sequence[float] | Floats) -> Scenario:
    """Multiply each device's gain, or every step of it, by that device's factor."""
    pairs = zip(hardware_of(scenario), factors, strict=True)
    gains = [_scaled(device.channel.gain, factor) for device, factor in pairs]
    return with_device_values(scenario, "channel.gain", dict(enumerate(gains)))


def with_common_factor(scenario: Scenario, factor: float) -> Scenario:
    factor = fields.number(factor, "gain", "channel.gain.factor")
    return with_gain_factors(scenario, [factor] * len(hardware_of(scenario)))


def overrides(device: Device, key: str) -> bool:
    """Return whether a device overrides a common field such as "channel.gain"."""
    part, name = key.split(".")
    settings = getattr(device, part, None)
    return settings is not None and name in settings._settings()


def _scaled(gain: float | Steps, factor: float) -> float | Steps:
    return replace(gain, value=gain.value * factor) if isinstance(gain, Steps) else gain * factor


def _stretched(times: Floats, old: float, new: float) -> Floats:
    # Multiplying first keeps whole numbers whole, so a deadline on a window's edge stays on it.
    return np.where(times == old, new, times * new / old)
