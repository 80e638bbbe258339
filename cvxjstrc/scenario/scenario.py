"""A scenario: the tasks, the hardware, and the checks that they fit together."""

import math
import reprlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.clock import on_one_clock, time_zero
from cvxjstrc.scenario.defaults import PaperValue
from cvxjstrc.scenario.parts import Channel, Device, Sensor, Server, require_part
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.timestamps import Moment
from cvxjstrc.support.arrays import Floats, Record, remembered
from cvxjstrc.support.display import Displayable


class Hardware(NamedTuple):
    """One device with every setting filled in. A scenario's only device has the name ""."""

    name: str
    sensor: Sensor
    channel: Channel


class Backlog(NamedTuple):
    """The data that is already under way at time 0, when a plan resumes an earlier one.

    ``held`` has an entry a device: the bits that it has sensed and not sent. ``sensed`` has an
    entry a task: the part of its ``data`` that is among the held bits. Pooled tasks can use any
    held bit, so there it is 0, and held bits may stay unsent. ``stocked`` has an entry a task:
    the bits beyond its ``data`` that are on the server and take up room there until its deadline.
    """

    held: Floats
    sensed: Floats
    stocked: Floats


@dataclass(frozen=True, eq=False)
class Scenario(Record, Displayable):
    """One scheduling problem. It is immutable: derive a variant with ``dataclasses.replace``.

    Parameters
    ----------
    tasks : Tasks
        The data that is due, and when.
    sensor : Sensor, optional
        The sensing side of the device. With ``devices``, the settings that they have in common.
    channel : Channel, optional
        The link to the server. With ``devices``, the settings that they have in common.
    server : Server, optional
        The receiving side.
    devices : sequence of Device, optional
        The devices, if there are several. By default there is one, without a name.
    name : str, optional
        A label for messages and reports. It plays no part in equality.
    backlog : optional
        The data that is already under way at time 0. ``solve(scenario, after=done)`` fills it in
        for the part that is left to plan, so leave it out.

    Attributes
    ----------
    origin : timestamp or None
        The date and time of time 0, if the tasks or the gains were given with timestamps.

    Raises
    ------
    ScenarioError
        If two devices have one name, a task names an unknown device, or pooled tasks have release
        times.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> scenario = cj.Scenario(cj.Tasks([10, 20], [500, 500]), cj.Sensor(busy=[(12, 15)]))
    >>> cj.solve(scenario).sensing_rate.round(2)
    array([61.62, 61.62,  0.  , 52.12])
    """

    tasks: Tasks
    sensor: Sensor = field(default_factory=Sensor)
    channel: Channel = field(default_factory=Channel)
    server: Server = field(default_factory=Server)
    devices: Sequence[Device] = field(default=(), kw_only=True)
    name: str = field(default="", compare=False, kw_only=True)
    backlog: Backlog | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        for kind in (Tasks, Sensor, Channel, Server):
            require_part(getattr(self, kind.__name__.lower()), kind, kind.__name__.lower())
        self._store(name=str(self.name or ""), devices=_checked_devices(self.devices))
        self._store(**on_one_clock(self.tasks, self.sensor, self.channel, tuple(self.devices)))
        _require_assignable(self)
        _require_fitting_backlog(self)

    @property
    def origin(self) -> Moment | None:
        return time_zero(self.tasks, self.channel, self.devices)

    def _values(self) -> list[Any]:
        """A noise density equals its power, but gives a device with another bandwidth another."""
        return [*super()._values(), *(device.channel.noise for device in hardware_of(self))]


@remembered
def hardware_of(scenario: Scenario) -> tuple[Hardware, ...]:
    """Return each device with the common settings filled in; one entry for a single device."""
    sensor, channel = scenario.sensor, scenario.channel
    return tuple(
        Hardware(device.name, sensor._under(device.sensor), channel._under(device.channel))
        for device in scenario.devices
    ) or (Hardware("", sensor, channel),)


def is_pooled(scenario: Scenario) -> bool:
    """Return whether several devices serve the same tasks."""
    return len(scenario.devices) > 1 and scenario.tasks.device is None


def owners_of(scenario: Scenario) -> np.ndarray:
    """Return the position of each task's device; 0 where the tasks are not assigned."""
    if scenario.tasks.device is None:
        return np.zeros(len(scenario.tasks.data), dtype=np.int64)
    position = {device.name: index for index, device in enumerate(scenario.devices)}
    return np.array([position[name] for name in scenario.tasks.device], dtype=np.int64)


def require_scenario(scenario: object) -> None:
    """Refuse anything but a Scenario, such as the name of one."""
    if not isinstance(scenario, Scenario):
        fix = "Read a file or a bundled example with cvxjstrc.load(...)."
        if hasattr(scenario, "add_cost"):
            fix = "Solve a Model with model.solve(), or pass model.scenario without its terms."
        raise ScenarioError(f"Expected a Scenario, but got {reprlib.repr(scenario)}. {fix}")


def located(scenario: Scenario, message: str) -> str:
    """Return a message with the scenario's name in front, where it has one."""
    return f"{scenario.name}: {message}" if scenario.name else message


def assumed_constants(scenario: Scenario) -> list[str]:
    """Return the fields that hold the paper's value on some device, because they were left out."""
    assumed = (
        f"{part}.{name}"
        for part in ("sensor", "channel")
        for device in hardware_of(scenario)
        for name, value in vars(getattr(device, part)).items()
        if isinstance(value, PaperValue)
    )
    return list(dict.fromkeys(assumed))


def or_infinity(limit: float | None) -> float:
    """Return a limit as a number, infinite where it is absent."""
    return math.inf if limit is None else limit


def _checked_devices(given: Sequence[Device] | None) -> tuple[Device, ...]:
    if given is None:
        return ()
    devices = tuple(fields.as_list(given, "devices", "a list of cvxjstrc.Device(...)"))
    for position, device in enumerate(devices, start=1):
        require_part(device, Device, f"devices, entry {position}")
    for name, count in Counter(device.name for device in devices).items():
        if count > 1:
            raise ScenarioError(
                f"devices: {count} devices are named {name!r}. Give each a name of its own."
            )
    return devices


def _require_fitting_backlog(scenario: Scenario) -> None:
    if (backlog := scenario.backlog) is None:
        return
    tasks = len(scenario.tasks.data)
    shapes = [(len(scenario.devices) or 1,), (tasks,), (tasks,)]
    if not isinstance(backlog, Backlog) or list(map(np.shape, backlog)) != shapes:
        raise ScenarioError(
            "backlog does not fit the scenario's devices and tasks. Leave it out: to go on from "
            "data that is under way, call cvxjstrc.solve(scenario, after=done)."
        )


def _require_assignable(scenario: Scenario) -> None:
    tasks, names = scenario.tasks, [device.name for device in scenario.devices]
    if tasks.device is None:
        if len(names) > 1 and tasks.release is not None and tasks.release.any():
            raise ScenarioError(
                "tasks.release: tasks that are pooled over several devices cannot have release "
                "times. Assign each task to a device with tasks.device, or leave out the releases."
            )
        return
    if unknown := set(tasks.device).difference(names):
        position, name = next((i, n) for i, n in enumerate(tasks.device, start=1) if n in unknown)
        fix = suggest(name, names) if names else "List the devices under the key devices."
        raise ScenarioError(
            f"tasks.device, entry {position} is {reprlib.repr(name)}, but no device has that "
            f"name. {fix}"
        )
