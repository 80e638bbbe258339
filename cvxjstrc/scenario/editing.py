"""Variants of a scenario. Each function changes one thing, and keeps all the rest."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from cvxjstrc.scenario.parts import Channel, Device, Sensor, Steps
from cvxjstrc.scenario.scenario import Backlog, Scenario, hardware_of, owners_of
from cvxjstrc.support.arrays import Flags, Floats, sums_by

Owner = TypeVar("Owner", Scenario, Device)
_PARTS = {"sensor": Sensor, "channel": Channel}


def value_of(record: Any, key: str) -> Any:
    """Return the field with a dotted key; () if there is none, as for a constant gain's steps."""
    for name in key.split("."):
        record = getattr(record, name, ())
    return record


def with_value(record: Any, key: str, value: Any) -> Any:
    """Return a scenario, a device or a part with another value at a key such as "sensor.busy"."""
    name, _, rest = key.partition(".")
    if rest:
        value = with_value(getattr(record, name) or _PARTS[name](), rest, value)
    return replace(record, **{name: value})


def with_device_values(scenario: Scenario, key: str, values: Mapping[int, Any]) -> Scenario:
    """Give the devices at some positions a setting each, such as "channel.gain".

    None lifts a limit. Without a list of devices, position 0 is the scenario's only device.
    """
    devices: list[Any] = list(scenario.devices) or [scenario]
    for position, value in values.items():
        devices[position] = with_value(devices[position], key, math.inf if value is None else value)
    return replace(scenario, devices=devices) if scenario.devices else devices[0]


def with_data(scenario: Scenario, data: Floats) -> Scenario:
    """Give the tasks other sizes. Of a backlog, a task keeps no more than its new size."""
    if (backlog := scenario.backlog) is not None:
        sensed = np.minimum(backlog.sensed, data)
        dropped = sums_by(owners_of(scenario), backlog.sensed - sensed, len(backlog.held))
        backlog = Backlog(np.maximum(backlog.held - dropped, 0.0), sensed, backlog.stocked)
    return replace(scenario, tasks=replace(scenario.tasks, data=data), backlog=backlog)


def with_hardware_times(scenario: Scenario, move: Callable[[Floats], Floats]) -> Scenario:
    """Move all busy windows, outages and gain steps by a function that keeps times in order.

    Of the steps that land on one time, the last holds.
    """

    def moved(owner: Owner) -> Owner:
        for key in "sensor.busy", "channel.outages":
            if len(windows := value_of(owner, key)):
                owner = with_value(owner, key, move(windows))
        if isinstance(gain := value_of(owner, "channel.gain"), Steps):
            time = move(gain.time)
            last = np.append(time[1:] > time[:-1], True)
            steps = replace(gain, time=time[last], value=gain.value[last])
            owner = with_value(owner, "channel.gain", steps)
        return owner

    common = moved(scenario)
    return replace(common, devices=[*map(moved, scenario.devices)]) if scenario.devices else common


def alone(scenario: Scenario, position: int, chosen: Flags | None = None) -> Scenario:
    """Return the scenario of the device at one position, with the ``chosen`` tasks or with all.

    A device without any task gets an empty one at the last deadline.
    """
    tasks, backlog = scenario.tasks, scenario.backlog
    is_idle = chosen is not None and not chosen.any()

    def of_tasks(values: Floats) -> Floats:
        if chosen is None:
            return values
        return np.zeros(1) if is_idle else values[chosen]

    if chosen is not None or tasks.device is not None:
        tasks = tasks._with_checked(
            deadline=tasks.deadline.max(keepdims=True) if is_idle else of_tasks(tasks.deadline),
            data=of_tasks(tasks.data),
            release=None if tasks.release is None else of_tasks(tasks.release),
            device=None,
        )
    if backlog is not None:
        held = backlog.held[position : position + 1]
        backlog = Backlog(held, of_tasks(backlog.sensed), of_tasks(backlog.stocked))
    _, sensor, channel = hardware_of(scenario)[position]
    return scenario._with_checked(
        tasks=tasks, sensor=sensor, channel=channel, devices=(), backlog=backlog
    )
