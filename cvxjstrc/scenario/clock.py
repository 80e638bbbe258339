"""Putting a scenario's timestamps on one clock.

Time 0 is the first release if the tasks have timestamps, and else the first entry of the gain.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.scenario.fields import StampedWindows
from cvxjstrc.scenario.parts import Channel, Device, Sensor, Steps
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.timestamps import Moment

OnePart = TypeVar("OnePart", Sensor, Channel)
_TIMED_FIELDS = {Sensor: ("busy",), Channel: ("outages", "gain")}


def on_one_clock(
    tasks: Tasks, sensor: Sensor, channel: Channel, devices: tuple[Device, ...]
) -> dict[str, Any]:
    """Return the scenario's sensor, channel and devices with all times in seconds from time 0."""
    origin, shift_gains = time_zero(tasks, channel, devices), tasks.origin is not None
    if origin is None and _origins_of_gains(channel, devices):
        notice(
            "The devices' gains start at different timestamps, and each is counted from its own "
            "first entry. To put them on one clock, subtract the same start from all their times."
        )

    def converted(part: OnePart, place: str) -> OnePart:
        changes: dict[str, Any] = {}
        for name in _TIMED_FIELDS[type(part)]:
            value, key = getattr(part, name), f"{place}{type(part).__name__.lower()}.{name}"
            if isinstance(value, StampedWindows):
                changes[name] = _windows_since(value, origin, key)
            elif origin and shift_gains and isinstance(value, Steps):
                changes |= _steps_since(value, origin, key)
                if "gain" in changes and "outages" not in changes and len(part.outages):  # type: ignore[attr-defined]
                    notice(
                        f"{key} is moved so that time 0 is the first release, but the outages are "
                        "in seconds and stay. If they came from the same log, load it together "
                        "with these tasks."
                    )
        return replace(part, **changes) if changes else part

    def of_device(device: Device) -> Device:
        parts = {"sensor": device.sensor, "channel": device.channel}
        place = f"device {device.name!r}: "
        new = {key: converted(part, place) for key, part in parts.items() if part}  # type: ignore[type-var]
        same = all(part is parts[key] for key, part in new.items())
        return device if same else replace(device, **new)  # type: ignore[arg-type]

    return {
        "sensor": converted(sensor, ""),
        "channel": converted(channel, ""),
        "devices": tuple(map(of_device, devices)),
    }


def time_zero(tasks: Tasks, channel: Channel, devices: Sequence[Device]) -> Moment | None:
    """Return the timestamp of time 0: that of the tasks, or the one that all dated gains share."""
    origins = {tasks.origin} if tasks.origin else _origins_of_gains(channel, devices)
    return origins.pop() if len(origins) == 1 else None


def _origins_of_gains(channel: Channel, devices: Sequence[Device]) -> set[Moment]:
    gains = [channel.gain, *(device.channel.gain for device in devices if device.channel)]
    return {gain.origin for gain in gains if isinstance(gain, Steps) and gain.origin}


def _windows_since(windows: StampedWindows, origin: Moment | None, place: str) -> Any:
    if origin is None:
        raise ScenarioError(
            f"{place} holds timestamps, but nothing says which timestamp is time 0. Give "
            "tasks.release as timestamps too, or subtract the start from each of them."
        )
    return windows.in_seconds(place, origin)


def _steps_since(steps: Steps, origin: Moment, place: str) -> dict[str, Steps]:
    if steps.origin is None or steps.origin == origin:
        return {}
    time = steps.time + steps.origin.since(origin, place)
    if time[0] > 0 or time[-1] < 0 < len(time) - 1:
        side, edge = ("starts", time[0]) if time[0] > 0 else ("ends", time[-1])
        raise ScenarioError(
            f"{place} {side} {abs(edge):g} s {'after' if edge > 0 else 'before'} the first "
            f"release ({origin}), so the gain at that time is unknown. Use a log that covers the "
            "tasks, or subtract its first timestamp from its times to start both together."
        )
    return {"gain": Steps(time, steps.value, origin=origin)}
