"""The hardware of a scenario: sensors, channels, devices and the server.

Each part checks its input when it is built and is immutable after that. A bare number is in SI
units, and a text may carry a unit, as in ``Channel(bandwidth="10 MHz")``.
"""

import reprlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from dataclasses import fields as fields_of
from functools import cache
from typing import Any, Literal, Self

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.defaults import (
    NO_WINDOWS,
    DefaultChoice,
    DefaultNumber,
    PaperValue,
    left_out,
)
from cvxjstrc.scenario.fields import Quantities, Quantity, Times, Windows
from cvxjstrc.scenario.timestamps import Moment, Timestamp
from cvxjstrc.scenario.units import Kind, show
from cvxjstrc.support.arrays import Floats, Record

CYCLES_PER_BIT = PaperValue(500)
CAPACITANCE = PaperValue(1e-28)
BANDWIDTH = PaperValue(1e7)
NOISE = PaperValue(10 ** (-109.5 / 10))  # -79.5 dBm
GAIN = PaperValue(1e-3)  # our choice: the paper states none
CIRCUIT_POWER = DefaultNumber(0)
RATE_LAW, RATE_LAWS = DefaultChoice("ln"), ("ln", "log2")
SHARING, SHARINGS = DefaultChoice("none"), ("none", "time")


@dataclass(frozen=True, eq=False, init=False)
class Steps(Record):
    """A channel gain that changes in steps.

    Parameters
    ----------
    time : array_like, shape (steps,)
        The time at which each value starts to hold, in s. The times must increase, and the first
        must be 0 or earlier. The last value holds for ever. Timedeltas are accepted. Timestamps
        count from the first, or from the first release in a scenario whose tasks have timestamps.
    value : array_like, shape (steps,)
        The gains, as linear ratios or as texts such as ``"-90 dB"``.
    origin : timestamp or str, optional
        The date and time that time 0 stands for. It is filled in if the times are timestamps.

    Examples
    --------
    >>> Steps(time=[0, 30], value=["-30 dB", 1e-4]).value
    array([0.001 , 0.0001])
    """

    time: Floats
    value: Floats
    origin: Moment | None = field(default=None, kw_only=True)

    def __init__(
        self, time: Times, value: Quantities, *, origin: Timestamp | Moment | None = None
    ) -> None:
        times, origin = fields.time_list(time, origin, "channel.gain.time")
        gains = fields.number_list(value, "gain", "channel.gain.value")
        fields.require_same_length(**{"channel.gain.time": times, "channel.gain.value": gains})
        fields.require_increasing(times, "channel.gain.time")
        if times[0] > 0:
            raise ScenarioError(
                f"channel.gain.time starts at {show(times[0], 'time')}, which leaves the gain "
                "before then unknown. Start it at 0."
            )
        self._store(time=times, value=gains, origin=origin)


class Part(Record):
    """A record whose fields tell whether they were given, so that a device can override.

    A default has a type that marks it, and a limit that was lifted is named in ``lifted``.
    """

    lifted: frozenset[str] = frozenset()

    def _store_limits(self, lifted: Collection[str], **limits: tuple[Any, Kind]) -> None:
        """Store each limit, given with its kind, as a number or as None."""
        part = type(self).__name__.lower()
        for name in set(lifted) - limits.keys():
            fix = suggest(name, list(limits))
            raise ScenarioError(f"{part}.lifted holds {reprlib.repr(name)}. {fix}")
        bounds = {name: fields.bound(*given, f"{part}.{name}") for name, given in limits.items()}
        named = {*lifted, *(name for name, (given, _) in limits.items() if given is not None)}
        self._store(**bounds, lifted=frozenset(name for name in named if bounds[name] is None))

    def _settings(self) -> dict[str, Any]:
        """Return the fields that were given. A limit that was lifted is None."""
        kind: Any = type(self)
        return {name: getattr(self, name) for name in setting_names(kind) if self._is_given(name)}

    def _is_given(self, name: str) -> bool:
        return name in self.lifted or not left_out(getattr(self, name))

    def _under(self, overrides: Self | None) -> Self:
        """Return these common settings with those of a device laid over them."""
        if overrides is None:
            return self
        settings = overrides._settings()
        lifted = self.lifted.difference(settings) | overrides.lifted
        return self._with_checked(**settings, lifted=lifted)


@cache
def setting_names(kind: Any) -> tuple[str, ...]:
    """Return the names of the settings that a Sensor, a Channel or a Server has."""
    return tuple(field.name for field in fields_of(kind) if field.compare)


@dataclass(frozen=True, eq=False, init=False)
class Sensor(Part):
    """A device's sensing side, whose power is ``capacitance * (cycles_per_bit * rate)**2``.

    Parameters
    ----------
    cycles_per_bit : float, optional
        The processor cycles that one bit takes. The default is the paper's 500.
    capacitance : float, optional
        The processor's effective switched capacitance. The default is the paper's 1e-28. With 0,
        sensing is free, which gives the transmit-only problem.
    busy : array_like, shape (windows, 2), optional
        The start and end, in s, of each window in which nothing can be sensed.
    buffer : float or str, optional
        The most data that can be sensed but not yet sent, in bit. The default is no limit.
    max_rate : float or str, optional
        The highest sensing rate, in bit/s. The default is no limit.
    lifted : collection of str, optional
        The limits that are None because they were given as ``math.inf``, and that a device
        therefore does not take from the scenario. It is filled in for you.

    Examples
    --------
    >>> Sensor(busy=[(55, 85)], buffer="2 kB").buffer
    16000.0
    """

    cycles_per_bit: float
    capacitance: float
    busy: Floats
    buffer: float | None
    max_rate: float | None
    lifted: frozenset[str] = field(repr=False, compare=False)

    def __init__(
        self,
        *,
        cycles_per_bit: Quantity = CYCLES_PER_BIT,
        capacitance: Quantity = CAPACITANCE,
        busy: Windows = NO_WINDOWS,
        buffer: Quantity | None = None,
        max_rate: Quantity | None = None,
        lifted: Collection[str] = (),
    ) -> None:
        cycles = fields.number(cycles_per_bit, "number", "sensor.cycles_per_bit", "zero or more")
        if cycles == 0:
            raise ScenarioError(
                "sensor.cycles_per_bit is 0. To make sensing free, leave it out and set "
                "sensor.capacitance to 0."
            )
        self._store(
            cycles_per_bit=cycles,
            capacitance=fields.number(capacitance, "number", "sensor.capacitance", "zero or more"),
            busy=fields.windows(busy, "sensor.busy"),
        )
        self._store_limits(lifted, buffer=(buffer, "data"), max_rate=(max_rate, "rate"))


@dataclass(frozen=True, eq=False, init=False)
class Channel(Part):
    """A radio link, whose rate is ``bandwidth * log(1 + gain * power / noise)``.

    Parameters
    ----------
    bandwidth : float or str, optional
        The bandwidth in Hz. The default is the paper's 10 MHz.
    noise : float or str, optional
        The noise power over the whole band, in W. A density, such as ``"-174 dBm/Hz"``, is
        multiplied by the bandwidth, also when that is changed later. The default is the paper's
        -79.5 dBm.
    gain : float, str or Steps, optional
        The channel's power gain, constant or in steps. The default is 1e-3.
    rate_law : {"ln", "log2"}, optional
        The logarithm in the rate. The default is "ln", as in the paper.
    outages : array_like, shape (windows, 2), optional
        The start and end, in s, of each window in which nothing can be sent.
    max_rate : float or str, optional
        The highest rate while the radio is on, in bit/s. The default is no limit.
    max_power : float or str, optional
        The highest transmit power while the radio is on, in W. It leaves out the circuit power.
        The default is no limit.
    circuit_power : float or str, optional
        The power that the radio draws whenever it is on, in W. The default is 0.
    sharing : {"none", "time"}, optional
        With "time", the scenario's devices take turns on one band. With "none", the default, each
        has a band of its own.
    lifted : collection of str, optional
        The limits that are None because they were given as ``math.inf``, and that a device
        therefore does not take from the scenario. It is filled in for you.

    Examples
    --------
    >>> f"{Channel(bandwidth='1 MHz', noise='-170 dBm/Hz').noise:.3g}"
    '1e-14'
    """

    bandwidth: float
    noise: float
    gain: float | Steps
    rate_law: Literal["ln", "log2"]
    outages: Floats
    max_rate: float | None
    max_power: float | None
    circuit_power: float
    sharing: Literal["none", "time"]
    lifted: frozenset[str] = field(repr=False, compare=False)

    def __init__(
        self,
        *,
        bandwidth: Quantity = BANDWIDTH,
        noise: Quantity = NOISE,
        gain: Quantity | Steps = GAIN,
        rate_law: str = RATE_LAW,
        outages: Windows = NO_WINDOWS,
        max_rate: Quantity | None = None,
        max_power: Quantity | None = None,
        circuit_power: Quantity = CIRCUIT_POWER,
        sharing: str = SHARING,
        lifted: Collection[str] = (),
    ) -> None:
        self._store(rate_law=_choice(rate_law, RATE_LAWS, "channel.rate_law"))
        if isinstance(gain, list | tuple | dict) or getattr(gain, "shape", ()) != ():
            raise ScenarioError(
                "channel.gain holds several values. Give each its time: "
                "gain = { time = [...], value = [...] } in a file, or cvxjstrc.Steps(time, value)."
            )
        hertz = fields.number(bandwidth, "frequency", "channel.bandwidth")
        self._store(
            bandwidth=hertz,
            noise=fields.noise(noise, hertz, "channel.noise"),
            gain=gain if isinstance(gain, Steps) else fields.number(gain, "gain", "channel.gain"),
            outages=fields.windows(outages, "channel.outages"),
            circuit_power=fields.number(
                circuit_power, "power", "channel.circuit_power", "zero or more"
            ),
            sharing=_choice(sharing, SHARINGS, "channel.sharing"),
        )
        self._store_limits(lifted, max_rate=(max_rate, "rate"), max_power=(max_power, "power"))

    def _under(self, overrides: Self | None) -> Self:
        """A noise density also follows the device's bandwidth."""
        link = super()._under(overrides)
        if link is self or not isinstance(link.noise, fields.NoiseFromDensity):
            return link
        return link._with_checked(noise=fields.noise(link.noise, link.bandwidth, "channel.noise"))


@dataclass(frozen=True, eq=False, init=False)
class Server(Part):
    """The receiving side.

    Parameters
    ----------
    buffer : float or str, optional
        The most data that the server can hold, in bit, including the task that is due next. Where
        tasks are assigned to devices, it holds for each device's data apart. The default is no
        limit.

    Examples
    --------
    >>> Server(buffer="1 kbit").buffer
    1000.0
    """

    buffer: float | None

    def __init__(self, *, buffer: Quantity | None = None) -> None:
        self._store(buffer=fields.bound(buffer, "data", "server.buffer"))


@dataclass(frozen=True, eq=False)
class Device(Record):
    """One of several devices, with the settings in which it differs from the others.

    A field that is left out of the device's ``sensor`` or ``channel`` is taken from the
    scenario's. To lift a limit that the scenario sets, give the device ``math.inf``, or an empty
    list of windows.

    Parameters
    ----------
    name : str
        The name by which tasks, results and files refer to the device.
    sensor : Sensor, optional
        The device's sensing settings.
    channel : Channel, optional
        The device's link settings. ``sharing`` belongs to the scenario's channel.

    Examples
    --------
    >>> Device("phone", channel=Channel(gain="-95 dB")).name
    'phone'
    """

    name: str
    sensor: Sensor | None = None
    channel: Channel | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or self.name != self.name.strip():
            raise ScenarioError(
                f"A device is named {reprlib.repr(self.name)}. Give it a name in quotes, "
                "without spaces at either end."
            )
        self._store(name=str(self.name))
        for key, kind in {"sensor": Sensor, "channel": Channel}.items():
            if getattr(self, key) is not None:
                require_part(getattr(self, key), kind, f"device {self.name!r}: {key}")
        if self.channel is not None and self.channel._is_given("sharing"):
            raise ScenarioError(
                f"device {self.name!r} sets channel.sharing, which concerns all devices. "
                "Set it in the scenario's channel."
            )

    def _values(self) -> list[Any]:
        """Equal devices also leave the same fields to the scenario."""
        parts = self.sensor or Sensor(), self.channel or Channel()
        return [self.name, *parts, *(tuple(part._settings()) for part in parts)]


def require_part(part: object, kind: type, place: str) -> None:
    """Refuse anything but an instance of one of the scenario's classes."""
    if not isinstance(part, kind):
        raise ScenarioError(
            f"{place} is {reprlib.repr(part)}. Build it with cvxjstrc.{kind.__name__}(...)."
        )


def _choice(given: object, choices: Sequence[str], place: str) -> str:
    if isinstance(given, DefaultChoice):
        return given
    choice = given.strip().lower() if isinstance(given, str) else None
    if choice is None or choice not in choices:
        raise ScenarioError(f"{place} is {reprlib.repr(given)}. {suggest(given, choices)}")
    return choice
