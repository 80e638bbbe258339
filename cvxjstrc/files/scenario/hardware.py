"""The sensors, channels and devices of a scenario file, with the gains that their logs give."""

import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.keys import SECTIONS, require_keys, section
from cvxjstrc.files.logs.gain_log import LOG_KEYS, GainLog, LoggedGain
from cvxjstrc.files.source import naming
from cvxjstrc.scenario.parts import Channel, Device, Sensor, Server, Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of, owners_of
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.timestamps import Moment, set_origin
from cvxjstrc.scenario.units import show

_COMMON = ""  # in place of a device's name


@dataclass
class _Stated:
    """What the file states for one device, or for all in common, apart from a gain's log."""

    sensor: dict[str, Any]
    channel: dict[str, Any]
    log: GainLog | None


def with_hardware(
    tasks: Tasks, top: Mapping[str, Any], folder: Path, zero: Moment | None
) -> Scenario:
    """Return the scenario of these tasks and of a file's other sections.

    ``zero`` is the moment of time 0, if the tasks have dates.
    """
    common = _stated(top, _COMMON, folder)
    parts = Sensor(**common.sensor), Channel(**common.channel)
    server = Server(**section(top.get("server", {}), "server", SECTIONS["server"], SECTIONS))
    stated, devices = {_COMMON: common}, []
    for entry in _device_sections(top.get("devices")):
        name = Device(entry["name"]).name
        with _naming_device(name):
            settings = stated[name] = _stated(entry, name, folder)
            device_parts = Sensor(**settings.sensor), Channel(**settings.channel)
        sensor, channel = (
            part if key in entry else None
            for key, part in zip(("sensor", "channel"), device_parts, strict=True)
        )
        devices.append(Device(name, sensor, channel))  # type: ignore[arg-type]
    scenario = Scenario(tasks, *parts, server, devices=devices)
    has_logs = any(settings.log for settings in stated.values())
    return _with_logs(scenario, stated, zero) if has_logs else scenario


def device_names(top: Mapping[str, Any]) -> set[str]:
    """Return the names of the devices that a file lists."""
    return {str(entry["name"]).strip() for entry in _device_sections(top.get("devices"))}


@contextmanager
def _naming_device(name: str) -> Iterator[None]:
    with naming(f"device {name!r}") if name else nullcontext():
        yield


def _device_sections(given: Any) -> Iterator[dict[str, Any]]:
    if given is None:
        return
    if not isinstance(given, list | tuple):
        raise ScenarioError(
            f"devices must be a list, but is {reprlib.repr(given)}. Start each device with "
            '[[devices]], in double brackets, and a line such as name = "phone".'
        )
    for position, entry in enumerate(given, start=1):
        name = entry.get("name") if isinstance(entry, Mapping) else None
        with naming(f"device {name!r}" if name else f"devices, entry {position}"):
            homes = {f"devices.{key}": SECTIONS[key] for key in ("sensor", "channel")}
            checked = section(entry, "devices", ["name", "sensor", "channel"], homes)
            require_keys(checked, "devices", ["name"], 'Add a line such as name = "phone".')
        # A table's column of devices often holds numbers.
        yield checked | {"name": str(name)} if type(name) is int else checked


def _stated(given: Mapping[str, Any], name: str, folder: Path) -> _Stated:
    sensor, channel = (
        section(given.get(key, {}), key, SECTIONS[key], SECTIONS) for key in ("sensor", "channel")
    )
    if not isinstance(channel.get("gain"), Mapping):
        return _Stated(sensor, channel, None)
    gain = section(channel.pop("gain"), "channel.gain", ["value", *LOG_KEYS], SECTIONS)
    if gain.keys() <= {"time", "value", "origin"}:
        fix = "Give the lists time and value, or a log's file."
        require_keys(gain, "channel.gain", ["time", "value"], fix)
        return _Stated(sensor, channel | {"gain": Steps(**gain)}, None)
    return _Stated(sensor, channel, GainLog(gain, folder, name))


def _with_logs(scenario: Scenario, stated: dict[str, _Stated], zero: Moment | None) -> Scenario:
    """Return the scenario with each log's gain, and its outages for the devices that use it."""
    channels = {_COMMON: scenario.channel} | {d.name: d.channel for d in hardware_of(scenario)}
    source = {
        name: name if settings.log or "gain" in settings.channel else _COMMON
        for name, settings in stated.items()
    }
    horizons = _horizons(scenario)
    logs: dict[str, LoggedGain] = {}
    for name, settings in stated.items():
        if settings.log:
            users = [user for user in horizons if source[user] == name]
            for user in users:
                settings.log.require_same_link(channels[name], channels[user], user)
            horizon = max((horizons[user] for user in users), default=0.0)
            with _naming_device(name):
                logs[name] = settings.log.read(channels[name], horizon, zero)
    _share_origin(logs)
    lost = {name: log.outages for name, log in logs.items()}

    def channel_of(name: str) -> Channel:
        settings = dict(stated[name].channel)
        if name in logs:
            settings["gain"] = logs[name].steps
        # A log's outages go with its gain: to each device that has that gain, and to no other.
        has_outages = len(lost.get(source[name], ())) > 0
        if source[name] == _COMMON:
            differs = has_outages and (name == _COMMON or "outages" in settings)
        else:
            differs = has_outages or len(lost.get(_COMMON, ())) > 0
        if differs:
            logged = lost.get(source[name], np.empty((0, 2)))
            settings["outages"] = np.vstack([channels[name].outages, logged])
        return Channel(**settings)

    devices = [replace(device, channel=channel_of(device.name)) for device in scenario.devices]
    return replace(scenario, channel=channel_of(_COMMON), devices=devices)


def _share_origin(logs: dict[str, LoggedGain]) -> None:
    """Mark the gains with the timestamp of their time 0, or say that they have no common one."""
    origins = {name: log.origin for name, log in logs.items() if log.origin}
    first = next(iter(origins), _COMMON)
    for name, origin in origins.items():
        if apart := origin.since(origins[first]):
            other = f"that of device {first!r}" if first else "the common log"
            notice(
                f"The log of device {name!r} starts {show(abs(apart), 'time')} "
                f"{'after' if apart > 0 else 'before'} {other}, but each log is counted from its "
                "own start. To put all on one clock, give each the same timestamp as its origin, "
                "or give the releases as timestamps."
            )
            return
    for name in origins:
        set_origin(logs[name].steps, origins[first])


def _horizons(scenario: Scenario) -> dict[str, float]:
    """Return the last deadline that each device may have to meet."""
    names, deadline = [device.name for device in hardware_of(scenario)], scenario.tasks.deadline
    if scenario.tasks.device is None:
        return dict.fromkeys(names, float(deadline.max()))
    last = np.zeros(len(names))
    np.maximum.at(last, owners_of(scenario), deadline)
    return dict(zip(names, last.tolist(), strict=True))
