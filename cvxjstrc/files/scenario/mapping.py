"""A scenario as the dicts, lists and SI numbers of its file."""

from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario.fields import NoiseFromDensity
from cvxjstrc.scenario.parts import CIRCUIT_POWER, RATE_LAW, SHARING, Device, Part, Steps
from cvxjstrc.scenario.scenario import Scenario, require_scenario
from cvxjstrc.scenario.timestamps import Moment

# The version changes only if a key changes its meaning. An added key needs no new version,
# because a reader refuses by name any key that it does not know.
VERSION = 1

# The common settings have nothing to override, so these values say nothing there.
_IMPLIED = {"rate_law": RATE_LAW, "circuit_power": CIRCUIT_POWER, "sharing": SHARING}


def to_mapping(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as the dicts, lists and SI numbers of its file."""
    require_scenario(scenario)
    if scenario.backlog is not None:
        raise ScenarioError("A scenario with a backlog cannot be saved. Save the whole scenario.")
    keys = "release", "deadline", "data", "device", "origin"
    tasks = {key: getattr(scenario.tasks, key) for key in keys}
    sections = {
        "tasks": {key: _plain(value) for key, value in tasks.items() if value is not None},
        **{key: _common(getattr(scenario, key)) for key in ("sensor", "channel", "server")},
        "devices": [_device(device) for device in scenario.devices],
    }
    return {"version": VERSION} | {key: section for key, section in sections.items() if section}


def _common(part: Part) -> dict[str, Any]:
    """Return the fields of a part, less those that leaving out would give."""
    given = {key: _plain(value) for key, value in part._settings().items() if value is not None}
    return {key: value for key, value in given.items() if value not in ([], _IMPLIED.get(key))}


def _device(device: Device) -> dict[str, Any]:
    """Return every field that a device gave, since each one overrides a common setting."""
    section: dict[str, Any] = {"name": device.name}
    for name, part in {"sensor": device.sensor, "channel": device.channel}.items():
        if part is not None and part._settings():
            section[name] = {key: _plain(value) for key, value in part._settings().items()}
    return section


def _plain(value: Any) -> Any:
    if value is None:  # a limit that is lifted; JSON has no number for it
        return "inf"
    if isinstance(value, NoiseFromDensity):
        return f"{value.density!r} W/Hz"
    if isinstance(value, Steps):
        return {key: _plain(field) for key, field in vars(value).items() if field is not None}
    if isinstance(value, Moment):
        return value.isoformat()
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value
