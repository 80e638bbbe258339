"""Numbers as people read them: an SI prefix and four digits, or more where those would mislead."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from cvxjstrc.scenario.units import with_prefix

SHOWN_DIGITS = 4
_ALL_DIGITS = 17  # these tell any two floats apart
# Rounding may move a value by this share of the distance to its neighbour, so that the
# difference between two printed values is right to about a tenth.
_PRINTED_ROUNDING = 0.05
# The units in decibels, each with the SI value of its level 0.
DECIBELS = {"dB": 1.0, "dBm": 1e-3, "dBm/Hz": 1e-3}
_LONGEST_NAME = 30  # characters of a device's name in a table or a legend


def apart(values: Iterable[float], unit: str, same: float = 0.0) -> list[str]:
    """Return quantities with as many digits as it takes to show how they differ.

    Values whose relative difference is at most ``same`` may get one text.

    >>> apart([3600, 3600.25, 7200], "s")
    ['3600 s', '3600.25 s', '7200 s']
    >>> apart([1e-3, 2e-3], "dB")
    ['-30 dB', '-26.99 dB']
    """
    listed = [float(value) for value in values]
    if unit in DECIBELS:
        levels = [level(value, unit) for value in listed]
        digits = digits_apart(levels, same)
        return [f"{each:.{digits}g} {unit}" for each in levels]
    digits = digits_apart(listed, same)
    return [with_prefix(value, unit, digits) for value in listed]


def level(value: float, unit: str) -> float:
    """Return a positive SI value in one of the ``DECIBELS``, without the logarithm's rounding."""
    return round(10 * math.log10(value / DECIBELS[unit]), 12) + 0.0


def digits_apart(values: Sequence[float], same: float = 0.0) -> int:
    """Return the number of significant digits that ``apart`` uses."""
    distinct = np.unique([value for value in values if math.isfinite(value)])
    gaps = np.diff(distinct)
    gaps[gaps <= same * np.abs(distinct[1:])] = np.inf
    allowed = _PRINTED_ROUNDING * np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
    for digits in range(SHOWN_DIGITS, _ALL_DIGITS):
        rounded = [float(f"{value:.{digits}g}") for value in distinct]
        if (np.abs(rounded - distinct) <= allowed).all():
            return digits
    return _ALL_DIGITS


def span(values: Iterable[float], unit: str) -> str:
    """Return the least and the greatest of some quantities, or one if they read the same."""
    listed = np.asarray(values if isinstance(values, np.ndarray) else list(values))
    return " to ".join(
        dict.fromkeys(with_prefix(end, unit) for end in (listed.min(), listed.max()))
    )


def decibel_span(values: Iterable[float], unit: str = "dB") -> str:
    """Return the ``span`` of SI values in one of the ``DECIBELS``."""
    levels = [level(value, unit) for value in values]
    ends = dict.fromkeys(f"{end:.{SHOWN_DIGITS}g}" for end in (min(levels), max(levels)))
    return f"{' to '.join(ends)} {unit}"


def percent(share: float) -> str:
    """Return a share in per cent, or as a bare ratio if it is below 0.01%."""
    if abs(share) < 1e-4:
        return f"{share:.2g}" if share else "0%"
    return f"{100 * share:.{2 if abs(share) < 0.01 else 4 if abs(share) >= 10 else 3}g}%"


def shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    """Return a name without its middle, if it is too long. Names tend to differ at either end."""
    half = (longest - 3) // 2
    return name if len(name) <= longest else f"{name[:half]}...{name[-half:]}"
