"""Quantities with units: a small table for each kind."""

import math
import re
import reprlib
from decimal import Context, Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario.numerals import split_quantity

Kind = Literal["time", "data", "rate", "frequency", "power", "gain", "number"]

SI_UNIT: dict[Kind, str] = {
    "time": "s", "data": "bit", "rate": "bit/s", "frequency": "Hz", "power": "W",
    "gain": "", "number": "",
}  # fmt: skip

# Scaling in decimal makes "1.1 kbit" exactly 1100, and "300 ms" the same float as 0.3.
EXACT = Context(prec=80, traps=[])


class Unit(NamedTuple):
    """A multiple of the SI unit, or the decibels above ``10 ** (decibels / 10)`` of it."""

    scale: Decimal = Decimal(1)
    decibels: float | None = None

    def to_si(self, digits: str) -> float:
        """Return the SI value of a number in Python's spelling."""
        if self.decibels is None:
            return float(EXACT.multiply(EXACT.create_decimal(digits), self.scale))
        try:
            return 10 ** ((float(digits) + self.decibels) / 10)
        except OverflowError:
            return math.inf


SI, DECIBEL = Unit(), Unit(decibels=0)


def _table(scales: dict[str, str | int]) -> dict[str, Unit]:
    return {name: Unit(Decimal(by)) for names, by in scales.items() for name in names.split()}


# Names are in lower case. Nobody counts millibits or megaseconds, so "m" needs no case.
_PREFIXES = {"": SI} | _table({
    "k kilo": 10**3, "m mega": 10**6, "g giga": 10**9, "t tera": 10**12,
    "ki kibi": 2**10, "mi mebi": 2**20, "gi gibi": 2**30, "ti tebi": 2**40,
})  # fmt: skip
_UNITS: dict[Kind, dict[str, Unit]] = {
    "time": _table({
        "s sec secs second seconds": 1, "ms msec msecs millis millisecond milliseconds": "1e-3",
        "us μs usec μsec micros microsecond microseconds": "1e-6",
        "ns nsec nanos nanosecond nanoseconds": "1e-9", "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600, "d day days": 86400,
    }),
    "frequency": _table({
        "hz hertz": 1, "khz kilohertz": 10**3, "mhz megahertz": 10**6, "ghz gigahertz": 10**9,
    }),
    "power": {"dbm": Unit(decibels=-30), "dbmw": Unit(decibels=-30), "dbw": DECIBEL} | _table({
        "w watt watts": 1, "kw": 10**3, "mw milliwatt milliwatts": "1e-3", "uw μw": "1e-6",
        "nw": "1e-9", "pw": "1e-12", "fw": "1e-15",
    }),
    "gain": {"db": DECIBEL, "linear": SI, "lin": SI},
    "number": {},
}  # fmt: skip
_ADVICE: dict[Kind, str] = {
    "time": "Use s, ms, us, ns, min, h or d.",
    "data": "Use bit, kbit, Mbit or Gbit, or for bytes B, kB, MB, GB, KiB or MiB.",
    "rate": "Use bit/s, kbit/s, Mbit/s or Gbit/s, or for bytes B/s, kB/s or MB/s.",
    "frequency": "Use Hz, kHz, MHz or GHz.",
    "power": "Use W, mW, uW, nW, pW, dBm or dBW, for the whole band.",
    "gain": "Use dB, or no unit for a linear gain.",
    "number": "Write a plain number, such as 500 or 1e-28.",
}
# Few readers know the prefixes below atto, so smaller values are written with an exponent.
_SI_PREFIXES = dict(enumerate([*"afpnµm", "", *"kMGT"], start=-6))
_TWO_READINGS = re.compile(r"MW|mHz|[KMGT]?BPS")
_DATA = re.compile(r"([a-z]*?)[ -]?(bits?|bytes?|b)", re.IGNORECASE)
_RATE = re.compile(r"(.+?)(?:(?: ?/ ?|[ _]per[ _])(\w+)|ps|[ _·]s(?:\^?-1|⁻¹)?)", re.IGNORECASE)


@lru_cache(maxsize=256)
def find_unit(name: str, kind: Kind) -> Unit | None:
    """Return the unit of this kind with this name, if there is exactly one."""
    if _TWO_READINGS.fullmatch(name) or len(name) > 40:
        return None
    if kind == "data":
        match = _DATA.fullmatch(name)
        if not match or match[1].lower() not in _PREFIXES:
            return None
        is_byte = match[2] == "B" or match[2].lower().startswith("byte")
        return Unit(EXACT.multiply(_PREFIXES[match[1].lower()].scale, 8 if is_byte else 1))
    if kind == "rate":
        match = _RATE.fullmatch(name)
        data = match and find_unit(match[1], "data")
        time = match and find_unit(match[2] or "s", "time")
        return Unit(EXACT.divide(data.scale, time.scale)) if data and time else None
    return _UNITS[kind].get(name.casefold())


def is_unit(name: str) -> bool:
    """Return whether a name is meant as a unit, of whatever kind."""
    return bool(_TWO_READINGS.fullmatch(name)) or any(find_unit(name, kind) for kind in SI_UNIT)


def require_unit(name: str, kind: Kind, place: str) -> Unit:
    """Return ``find_unit``, or raise an error that lists the units of this kind."""
    if unit := find_unit(name, kind):
        return unit
    if _TWO_READINGS.fullmatch(name):
        cause = "can be read in two ways, since letter case matters in it"
    else:
        cause = "does not belong here" if kind == "number" else f"is not a unit of {kind}"
    raise ScenarioError(f"{place}: {reprlib.repr(name)} {cause}. {_ADVICE[kind]}")


def parse_quantity(text: str, kind: Kind, place: str) -> float:
    """Return the SI value of a text such as ``"10 MHz"``; ``place`` starts any error.

    >>> parse_quantity("2 kb", "data", "size"), parse_quantity("2 kB", "data", "size")
    (2000.0, 16000.0)
    """
    digits, name = split_quantity(text, place)
    return (require_unit(name, kind, place) if name else SI).to_si(digits)


def show(value: float, kind: Kind) -> str:
    """Return a quantity as a message writes it, in SI units and to ten digits."""
    return f"{value:.10g} {SI_UNIT[kind]}".rstrip()


def with_prefix(value: float, unit: str, digits: int = 4) -> str:
    """Return a quantity as a summary writes it, with an SI prefix and a few digits.

    Seconds and bits take no prefix that people do not use, such as ks or mbit.

    >>> with_prefix(5192534.925, "bit/s"), with_prefix(6.12295e-9, "J/bit"), with_prefix(7200, "s")
    ('5.193 Mbit/s', '6.123 nJ/bit', '7200 s')
    """
    rounded = float(f"{value:.{digits}g}")
    scale, prefix = prefix_for(rounded, unit)
    number = rounded / scale
    text = f"{value:.0f}" if 10**digits <= abs(number) < 1e9 else f"{number:.{digits}g}"
    return f"{text} {prefix}{unit}".rstrip()


def prefix_for(value: float, unit: str) -> tuple[float, str]:
    """Return the scale and the symbol of the SI prefix that suits a value, or 1 and none."""
    if not unit or not value or not math.isfinite(value):
        return 1.0, ""
    power = math.floor(math.log10(abs(value)) / 3)
    if (unit == "s" and power > 0) or (unit.startswith("bit") and power < 0):
        return 1.0, ""
    return (1000.0**power, _SI_PREFIXES[power]) if power in _SI_PREFIXES else (1.0, "")
