"""What a log's column of values may hold, and the gain that each kind gives."""

import re
from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.tables.column import Column
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.parts import Channel
from cvxjstrc.scenario.units import DECIBEL, SI, Kind, Unit, require_unit
from cvxjstrc.support.arrays import Floats


class Measure(NamedTuple):
    """A kind of logged value.

    ``unit`` is that of a bare number, and ``settings`` are the channel's fields on which the gain
    depends. ``title`` matches the words of a title that usually means this quantity.
    """

    quantity: str
    kind: Kind
    unit: Unit
    needs_power: bool
    settings: tuple[str, ...]
    title: re.Pattern[str]


_GAIN = re.compile(r"gain")
_SNR = re.compile(r"s[ni]n?r\b|\bcinr\b|\be[sbc] ?[ni][o0]\b")
_LOSS = re.compile(r"loss(?!less)|attenuation|dämpfung|\b(fs)?pl\b")
_RECEIVED = re.compile(
    r"rssi|rsrp|rscp|\brss\b|\bprx\b|\b(rx|received?|signal) ?(p|lev)|strength|dbm"
    r"|^(signal|power|level)( db)?$"
)
_RATE = re.compile(r"throughput|goodput|bit ?rate|data ?rate|\bth?put\b|bps\b")
MEASURES = {
    "gain": Measure("gain", "gain", SI, False, (), _GAIN),
    "gain_db": Measure("gain", "gain", DECIBEL, False, (), _GAIN),
    "snr": Measure("SNR", "gain", SI, True, ("noise",), _SNR),
    "snr_db": Measure("SNR", "gain", DECIBEL, True, ("noise",), _SNR),
    "path_loss_db": Measure("path loss", "gain", DECIBEL, False, (), _LOSS),
    "received_dbm": Measure(
        "received power", "power", require_unit("dBm", "power", ""), True, (), _RECEIVED
    ),
    "throughput": Measure(
        "throughput", "rate", SI, True, ("bandwidth", "noise", "rate_law"), _RATE
    ),
}


def linear_values(column: Column, key: str, zero_is_outage: bool) -> Floats:
    """Return a column in linear SI units, with NaN where missing, and 0 only for an outage."""
    in_decibels = MEASURES[key].unit == DECIBEL
    if in_decibels and column.unit == SI:
        linear_key = key.removesuffix("_db")
        fix = f", or name the column with the key {linear_key}" if linear_key in MEASURES else ""
        raise ScenarioError(
            f"{column.place()} is linear by its title or its unit, but {key} names a column in dB. "
            f"Correct the unit{fix}."
        )
    values = column.parsed(may_miss=True)
    if (column.unit or column.default_unit).decibels is not None:
        values[values > fields.LARGEST] = fields.LARGEST  # no overflow, and refused as a level
    unusable = (values < fields.SMALLEST) & ~((values == 0) & zero_is_outage)
    if unusable.any():
        first = int(unusable.argmax())
        fix = (
            "If it is the logger's code for no reading or for a link that was down, list it in "
            'missing_values and set missing = "outage" or "hold".'
        )
        if values[first] < 0 and f"{key}_db" in MEASURES:
            fix = f"Name a column in dB with the key {key}_db. {fix}"
        raise ScenarioError(
            f"{column.place(first)} is {column.cell(first).strip()[:40]}, a "
            f"{MEASURES[key].quantity} which no link has. {fix}"
        )
    return values


def gains_of(values: Floats, key: str, channel: Channel, power: float) -> Floats:
    """Return the gains that linear values mean, if they were measured at this transmit power."""
    if key == "path_loss_db":
        return 1 / values
    if key == "throughput":
        from cvxjstrc.network.costs import TransmitCost, rate_scale  # numba is slow to import

        # At a gain of 1, the power that a rate takes is the received power.
        at_unit_gain = TransmitCost(*np.array([channel.noise, rate_scale(channel), 0.0, 0.0]))
        with np.errstate(over="ignore"):
            return at_unit_gain.power(values) / power
    if key == "received_dbm":
        return values / power
    return values * (channel.noise / power) if MEASURES[key].needs_power else values
