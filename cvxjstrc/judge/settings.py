"""The judge's reading of each device's settings, and of the device that each task belongs to."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario.defaults import DefaultChoice, DefaultNumber
from cvxjstrc.scenario.fields import NoiseFromDensity
from cvxjstrc.scenario.scenario import Scenario, located

# The fields that the judge reads. Any other that has a value is refused, and never ignored.
FIELDS_READ = {
    "tasks": {"deadline", "data", "release", "device", "origin"},
    "sensor": {"cycles_per_bit", "capacitance", "busy", "buffer", "max_rate", "lifted"},
    "channel": {
        "bandwidth", "noise", "gain", "rate_law", "outages", "max_rate", "max_power",
        "circuit_power", "sharing", "lifted",
    },
    "server": {"buffer"},
}  # fmt: skip


def settings_of_devices(scenario: Scenario, key: str) -> list[Any]:
    """Return the "sensor" or "channel" settings of each device, or of the only one."""
    common = getattr(scenario, key)
    parts = [getattr(device, key) for device in scenario.devices] or [None]
    return [common if part is None else _merged(common, part) for part in parts]


def servers_of_tasks(scenario: Scenario) -> np.ndarray:
    """Return the position of each task's device, or 0 if the tasks name none."""
    if (named := scenario.tasks.device) is None:
        return np.zeros(len(scenario.tasks.data), dtype=np.int64)
    positions = {device.name: position for position, device in enumerate(scenario.devices)}
    return np.fromiter(map(positions.__getitem__, named), np.int64, len(named))


def require_known_fields(scenario: Scenario) -> None:
    """Refuse a scenario that uses a field which the judge does not read."""
    for key, known in FIELDS_READ.items():
        for part in filter(None, (getattr(o, key, None) for o in (scenario, *scenario.devices))):
            for name in part.__dataclass_fields__.keys() - known:
                if getattr(part, name) is not None:
                    message = f"schedules cannot be judged under {key}.{name}. Leave it out."
                    raise ScenarioError(located(scenario, message))


def _merged(common: Any, part: Any) -> SimpleNamespace:
    """Return a device's settings: those that it gives or lifts, and else the common ones."""
    given = {k: value for k, value in vars(part).items() if k in part.lifted or _is_given(value)}
    settings = SimpleNamespace(**vars(common) | given)
    if isinstance(getattr(settings, "noise", None), NoiseFromDensity):
        settings.noise = settings.noise.density * settings.bandwidth
    return settings


def _is_given(value: object) -> bool:
    if isinstance(value, np.ndarray):  # only the default list of windows has a marked dtype
        return value.size > 0 or value.dtype.metadata is None
    return not (value is None or isinstance(value, (DefaultNumber, DefaultChoice)))
