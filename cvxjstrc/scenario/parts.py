"""The hardware of a scenario: sensors, channels, devices and the server.

Each part checks its input when it is built and is immutable after that. A bare number is in SI
units, and a text may carry a unit, as in ``Channel(bandwidth="10 MHz")``.
"""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from dataclasses import fields as fields_of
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
from cvxjstrc.scenario.units import show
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

    Examples
    --------
    >>> Steps(time=[0, 30], value=["-30 dB", 1e-4]).value
    array([0.001 , 0.0001])
    """

    time: Floats
    value: Floats

    def __init__(self, time: Times, value: Quantities) -> None:
        times, origin = fields.time_list(time, "channel.gain.time")
        gains = fields.number_list(value, "gain", "channel.gain.value")
        fields.require_same_length(**{"channel.gain.time": times, "channel.gain.value": gains})
        fields.require_increasing(times, "channel.gain.time")
        if times[0] > 0:
            raise ScenarioError(
                f"channel.gain.time starts at {show(times[0], 'time')}, which leaves the gain "
                "before then unknown. Start it at 0."
            )
        self._store(time=times, value=gains, _origin=origin)


class Part(Record):
    """A record that remembers which of its fields were given, so that a device can override."""

    def _remember(self, **arguments: Any) -> None:
        self._store(_given=frozenset(k for k, value in arguments.items() if not left_out(value)))

    def _settings(self: Any) -> dict[str, Any]:
        """Return the fields that were given. A limit that was given as infinite is None."""
        names = [field.name for field in fields_of(self)]
        return {name: getattr(self, name) for name in names if name in self._given}

    def _under(self, own: Self | None) -> Self:
        """Return these common settings with a device's ``own`` laid over them."""
        return self if own is None else type(self)(**self._settings() | own._settings())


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

    def __init__(
        self,
        *,
        cycles_per_bit: Quantity = CYCLES_PER_BIT,
        capacitance: Quantity = CAPACITANCE,
        busy: Windows = NO_WINDOWS,
        buffer: Quantity | None = None,
        max_rate: Quantity | None = None,
    ) -> None:
        self._remember(**_arguments(locals()))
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
            buffer=fields.bound(buffer, "data", "sensor.buffer"),
            max_rate=fields.bound(max_rate, "rate", "sensor.max_rate"),
        )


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
    ) -> None:
        self._remember(**_arguments(locals()))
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
            max_rate=fields.bound(max_rate, "rate", "channel.max_rate"),
            max_power=fields.bound(max_power, "power", "channel.max_power"),
            circuit_power=fields.number(
                circuit_power, "power", "channel.circuit_power", "zero or more"
            ),
            sharing=_choice(sharing, SHARINGS, "channel.sharing"),
        )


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
        self._remember(buffer=buffer)
        self._store(buffer=fields.bound(buffer, "data", "server.buffer"))


@dataclass(frozen=True, eq=False)
class Device(Record):
    """One of several devices, with the settings in which it differs from the others.

    A field that is left out of the device's ``sensor`` or ``channel`` is taken from the
    scenario's. To lift a limit that the scenario sets, give the device ``math.inf``, or an empty
    list of windows. A lifted limit reads back as None, which means "left out", so pass ``math.inf``
    again when you derive another part from it with ``dataclasses.replace``.

    Parameters
    ----------
    name : str
        The name by which tasks, results and files refer to the device.
    sensor : Sensor, optional
        The device's own sensing settings.
    channel : Channel, optional
        The device's own link settings. ``sharing`` belongs to the scenario's channel.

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
        if self.channel is not None and "sharing" in self.channel._settings():
            raise ScenarioError(
                f"device {self.name!r} sets channel.sharing, which concerns all devices. "
                "Set it in the scenario's own channel."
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


def _arguments(names: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in names.items() if name != "self"}


def _choice(given: object, choices: Sequence[str], place: str) -> str:
    if isinstance(given, DefaultChoice):
        return given
    choice = given.strip().lower() if isinstance(given, str) else None
    if choice is None or choice not in choices:
        raise ScenarioError(f"{place} is {reprlib.repr(given)}. {suggest(given, choices)}")
    return choice
