"""Each limit once: its key, its unit, its name in words, and the arcs that it bounds.

The engines, the infeasibility message, the summaries and ``sweep`` all read this table. Only the
validation layer states the limits a second time, on purpose.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from cvxjstrc.network.costs import SensingCost, TransmitCost
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import Kind
from cvxjstrc.support.arrays import Flags, Floats

# The kinds of arc that every epoch has.
SENSE = 0  # source to sensor: bits sensed
SEND = 1  # sensor to server: bits sent
HOLD = 2  # sensor to next sensor: bits waiting on the device
STOCK = 3  # server to next server: bits delivered early


class OnGrid(Protocol):
    """What a limit may read of a device: the edges of its epochs, and its cost laws."""

    time: Floats

    @property
    def sensing(self) -> SensingCost: ...

    @property
    def transmit(self) -> TransmitCost: ...


@dataclass(frozen=True)
class Limit:
    """A scenario field that bounds one kind of arc.

    ``bound`` takes the field's value and the device's epochs. It returns the highest rate in each
    epoch for SENSE and SEND, and the buffer's size for HOLD and STOCK.
    """

    key: str
    label: str
    kind: Kind
    arc: int
    bound: Callable[[Any, OnGrid], Floats | float]

    @property
    def is_windows(self) -> bool:
        """Whether the value is a list of time windows, and not a number that could be raised."""
        return self.kind == "time"

    def value(self, scenario: Scenario) -> Any:
        """Return the limit of a scenario with one device, or None where it has none."""
        value = self._read(scenario)
        return None if value is None or (self.is_windows and not len(value)) else value

    @cached_property
    def _read(self) -> Callable[[Scenario], Any]:
        return attrgetter(self.key)


def inside(windows: Floats, time: Floats) -> Flags:
    """Mark the times that lie in a window, its start included and its end not."""
    if not len(windows):
        return np.zeros(len(time), dtype=np.bool_)
    return np.searchsorted(windows.ravel(), time, side="right") % 2 == 1


def _constant(value: float, epochs: OnGrid) -> float:
    return value


def _closed(windows: Floats, epochs: OnGrid) -> Floats:
    return np.where(inside(windows, epochs.time[:-1]), 0.0, np.inf)


def _at_power(power: float, epochs: OnGrid) -> Floats:
    return epochs.transmit.rate_at_power(power)


LIMITS = {
    limit.key: limit
    for limit in (
        Limit("sensor.busy", "busy windows", "time", SENSE, _closed),
        Limit("channel.outages", "outages", "time", SEND, _closed),
        Limit("server.buffer", "server buffer", "data", STOCK, _constant),
        Limit("sensor.buffer", "sensor buffer", "data", HOLD, _constant),
        Limit("sensor.max_rate", "sensing rate cap", "rate", SENSE, _constant),
        Limit("channel.max_rate", "transmit rate cap", "rate", SEND, _constant),
        Limit("channel.max_power", "power cap", "power", SEND, _at_power),
    )
}
LIMITS_ON = [[limit for limit in LIMITS.values() if limit.arc == arc] for arc in range(4)]
