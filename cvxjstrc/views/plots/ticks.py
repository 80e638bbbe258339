"""Axes that are named with their unit, as in "rate (Mbit/s)", while the coordinates stay SI."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import (
    Formatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from cvxjstrc.scenario.units import prefix_for, with_prefix
from cvxjstrc.views.wording import DECIBELS, digits_apart, level, percent

_LABEL_ROUNDING = 1e-3  # of the distance between two ticks: how far a label may round its tick
_MOST_DECIMALS = 15
_PLAIN_RANGE = 1e4  # a log axis that spans more is labelled with powers of ten
_MOST_ACROSS = 8  # intervals
_LETTERS_IN_A_SPACE = 5  # matplotlib counts an axis's room in spaces of three times the font's size


class UnitFormatter(Formatter):
    """Writes all the ticks of an axis in one style, and keeps the unit in its label in step.

    The prefix follows the view. If the label has been replaced by one that does not end in the
    unit, each tick carries the unit instead, so that no number is ever left without its scale.
    """

    def __init__(self, unit: str) -> None:
        self.unit = unit
        self._in_label = re.compile(rf"\((?:\$[^$]*\$ |[afpnµmkMGT])?{re.escape(unit)}\)$", re.M)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return percent(x) if self.unit == "%" else with_prefix(x, self.unit)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "linear":
            shown = [abs(value) for value in values if low <= value <= high]
            scale, unit = self._scale_for(float(f"{max(shown, default=high):.4g}"))
            numbers = _with_equal_decimals([value / scale for value in values])
        elif axis.get_scale() == "log" and high <= _PLAIN_RANGE * low:
            scale, unit = self._scale_for(high if high < 100 * low else high / 10)
            numbers = [np.format_float_positional(v / scale, 6, True, False, "-") for v in values]
        else:
            scale, unit = (0.01 if self.unit == "%" else 1.0), self.unit
            numbers = [_power_of_ten(value / scale) for value in values]
        suffix = "" if not unit or self._show_in_labels(unit) else f" {unit}"
        return [
            self.fix_minus(text) + suffix if "$" not in text else text + suffix for text in numbers
        ]

    def _scale_for(self, largest: float) -> tuple[float, str]:
        """Return the size and the name of a unit that suits a value, with a prefix or a factor."""
        if self.unit == "%":
            return 0.01, "%"
        scale, prefix = prefix_for(largest, self.unit)
        if (
            self.unit
            and largest
            and not 1 / _PLAIN_RANGE < abs(largest / scale) < 100 * _PLAIN_RANGE
        ):
            scale = 1000.0 ** math.floor(math.log10(abs(largest)) / 3)
            prefix = f"{_power_of_ten(scale)} "
        return scale, prefix + self.unit

    def _show_in_labels(self, unit: str) -> bool:
        """Put a unit into the labels of all axes that share these ticks. Return if any has one."""
        axis: Any = self.axis
        name, found = axis.axis_name, False
        for ax in getattr(axis.axes, f"get_shared_{name}_axes")().get_siblings(axis.axes):
            label = getattr(ax, f"{name}axis").label
            text, count = self._in_label.subn(lambda _: f"({unit})", label.get_text())
            label.set_text(text)
            found |= count > 0
        return found


def _with_equal_decimals(values: Sequence[float]) -> list[str]:
    if len(values) < 2:
        return [f"{value:.6g}" for value in values]
    blur = _LABEL_ROUNDING * float(np.abs(np.diff(values)).min())
    if max(map(abs, values)) >= 100 * _PLAIN_RANGE or 0 < max(map(abs, values)) < 1 / _PLAIN_RANGE:
        return [f"{value:.{digits_apart(values) - 3}e}" for value in values]
    exact = (n for n in range(_MOST_DECIMALS) if all(abs(round(v, n) - v) <= blur for v in values))
    decimals = next(exact, _MOST_DECIMALS)
    return [f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values]


def _power_of_ten(value: float) -> str:
    if not value:
        return "0"
    digits, exponent = f"{value:.3e}".split("e")
    factor = {1.0: "", -1.0: "-"}.get(float(digits), rf"{float(digits):g}\times")
    return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"


class RoomyLocator(Locator):
    """Puts as many round ticks on a horizontal axis as there is room for their labels.

    With one of the ``DECIBELS``, the ticks are round levels on a log axis of SI values.
    """

    def __init__(self, decibels: str | None = None) -> None:
        self.decibels = decibels

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        ends = sorted(axis.get_view_interval())
        if unit := self.decibels:
            ends = [level(end, unit) for end in ends]
        letters = (axis.get_tick_space() + 0.5) * _LETTERS_IN_A_SPACE
        for intervals in range(_MOST_ACROSS, 0, -1):
            places = MaxNLocator(intervals, steps=[1, 2, 5, 10]).tick_values(*ends)
            ticks = [DECIBELS[unit] * 10 ** (each / 10) if unit else each for each in places]
            longest = max(map(len, axis.get_major_formatter().format_ticks(ticks)))
            if (longest + 2) * (ends[1] - ends[0]) <= letters * (places[1] - places[0]):
                break
        return ticks


def name_axis(axis: Axis, name: str, unit: str) -> None:
    """Label an axis with a name and its unit. The ticks add the prefix when they are drawn."""
    axis.set_label_text(f"{name} ({unit})" if name and unit else name)


def in_decibels(axis: Axis, unit: str) -> None:
    """Label the ticks of a log axis of SI values in one of the ``DECIBELS``."""
    axis.set_major_locator(RoomyLocator(unit))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda x, _: Formatter.fix_minus(f"{level(x, unit):.10g}"))


def in_units(axis: Axis, unit: str) -> None:
    """Label an axis's ticks in a unit. Call it again after changing the axis's scale."""
    axis.set_major_formatter(UnitFormatter(unit))
    if axis.get_scale() == "linear" and axis.axis_name == "x":  # type: ignore[attr-defined]
        axis.set_major_locator(RoomyLocator())
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_minor_formatter(NullFormatter())
        if high < 30 * low:  # too few powers of ten to read the scale from
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
