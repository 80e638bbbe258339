"""What a scenario uses, so that an engine can refuse by name whatever it does not list.

Every field that has been given a value is a feature under its own key. A field that is added to
the scenario later is therefore refused by every engine until that engine lists it.
"""

from collections.abc import Set
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import LIMITS
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.support.arrays import remembered

# The model of P2 and P3.
PAPER_MODEL = frozenset({
    "tasks.deadline", "tasks.data", "sensor.cycles_per_bit", "sensor.capacitance", "sensor.busy",
    "channel.bandwidth", "channel.noise", "channel.gain", "channel.rate_law", "server.buffer",
})  # fmt: skip
# An engine that takes its bounds from the table of limits supports all of these.
EVERY_LIMIT = frozenset(LIMITS)

_WORDS = {
    "several busy windows": "more than one busy window (sensor.busy)",
    "varying gain": "a varying gain (channel.gain)",
    "free sensing": "free sensing (sensor.capacitance = 0)",
    "tasks.release": "release times (tasks.release)",
    "nested windows": "a task whose window lies inside another's (tasks.release)",
    "devices": "several devices (devices)",
    "tasks.device": "tasks that are assigned to devices (tasks.device)",
    "channel.circuit_power": "circuit power (channel.circuit_power)",
    "channel.sharing": "a shared band (channel.sharing)",
    "backlog": "data that is already under way (after)",
} | {
    key: f"{'' if limit.is_windows else 'a '}{limit.label} ({key})" for key, limit in LIMITS.items()
}


def features_of(fleet: Fleet) -> frozenset[str]:
    """Return the keys of the fields that matter to the optimum, and the cases in ``_WORDS``."""
    if fleet.features is None:  # every engine asks, and each device takes tens of microseconds
        fleet.features = frozenset(_of_fleet(fleet))
    return fleet.features


def _of_fleet(fleet: Fleet) -> set[str]:
    found = _of_device(fleet.devices[0])
    if fleet.scenario.devices:
        # These two may have no effect before the horizon, which each device finds out for itself.
        common = _keys_in_use(fleet.scenario) - {"tasks.release", "channel.outages"}
        found.update(common, *map(_of_device, fleet.devices[1:]))
    if "channel.sharing" in found and not fleet.shared:
        found.remove("channel.sharing")
    return found


def unsupported(fleet: Fleet, supported: Set[str]) -> list[str]:
    """Return in words the features of a scenario that are not among these."""
    found = features_of(fleet)
    return [] if found <= supported else [_WORDS.get(key, key) for key in sorted(found - supported)]


def require_supported(fleet: Fleet, supported: Set[str], subject: str, advice: str) -> None:
    """Refuse a scenario with other features, as in "the height engine cannot handle ..."."""
    if missing := unsupported(fleet, supported):
        message = f"{subject} cannot handle {' or '.join(missing)}. {advice}"
        raise ScenarioError(located(fleet.scenario, message))


def _of_device(epochs: Epochs) -> set[str]:
    scenario = epochs.scenario
    sensor, channel, keys = scenario.sensor, scenario.channel, _keys_in_use(scenario)
    found = set(keys)
    if len(sensor.busy) > 1 and len(epochs.busy_edges()) > 1:
        found.add("several busy windows")
    if isinstance(channel.gain, Steps) and (epochs.gain != epochs.gain[0]).any():
        found.add("varying gain")
    if sensor.capacitance == 0:
        found.add("free sensing")
    if "channel.outages" in keys and not epochs.outage.any():
        found.remove("channel.outages")
    if "tasks.release" in keys and not epochs.has_releases:
        found.remove("tasks.release")
    if ("tasks.release" in keys or "backlog" in keys) and epochs.nested:
        found.add("nested windows")
    return found


@remembered
def _keys_in_use(scenario: Scenario) -> frozenset[str]:
    """Return the keys of the fields whose value is not None, empty, or a default of "off"."""
    keys = []
    kind: Any = type(scenario)
    for outer, _ in _keys_of(kind, ""):
        part = getattr(scenario, outer)
        if hasattr(part, "__dataclass_fields__"):
            kind = type(part)
            keys += [k for name, k in _keys_of(kind, outer) if _is_set(k, getattr(part, name))]
        elif _is_set(outer, part):
            keys.append(outer)
    return frozenset(keys)


@cache
def _keys_of(kind: Any, outer: str) -> list[tuple[str, str]]:
    """Return the name and the key of each field that shapes the problem, which no date does."""
    return [(f.name, f"{outer}.{f.name}") for f in fields(kind) if f.compare and f.name != "origin"]


_OFF = {"channel.circuit_power": 0, "channel.sharing": "none"}


def _is_set(key: str, value: object) -> bool:
    if value is None:
        return False
    return len(value) > 0 if isinstance(value, (np.ndarray, tuple)) else value != _OFF.get(key)
