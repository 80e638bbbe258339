"""Tick labels that carry an SI prefix and the unit, while the coordinates stay in SI units."""

from collections.abc import Sequence
from typing import Any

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
from cvxjstrc.views.wording import DECIBELS, digits_apart, level

# A locator's tick at 0 can miss it by this share of the largest tick.
_ZERO = 1e-12
_MOST_ACROSS = 6  # intervals
_LETTERS_IN_A_SPACE = 5  # matplotlib counts an axis's room in spaces of three times the font's size


class UnitFormatter(Formatter):
    """Writes "0", "0.5 Mbit/s", "1 Mbit/s": one prefix on a linear axis, and any on a log axis."""

    def __init__(self, unit: str, linear: bool) -> None:
        self.unit, self.linear = unit, linear

    def __call__(self, x: float, pos: int | None = None) -> str:
        return with_prefix(x, self.unit)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if not self.linear or not len(values):
            return [self(value) if value else "0" for value in values]
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        largest = max((abs(value) for value in values if low <= value <= high), default=high)
        scale, prefix = prefix_for(float(f"{largest:.4g}"), self.unit)
        digits = max(digits_apart(values), 6)
        return [
            self.fix_minus(f"{value / scale:.{digits}g}") + f" {prefix}{self.unit}"
            if abs(value) > _ZERO * largest
            else "0"
            for value in values
        ]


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
            places = MaxNLocator(intervals, steps=[1, 2, 2.5, 5, 10]).tick_values(*ends)
            ticks = [DECIBELS[unit] * 10 ** (each / 10) if unit else each for each in places]
            longest = max(map(len, axis.get_major_formatter().format_ticks(ticks)))
            if (longest + 1) * (ends[1] - ends[0]) <= letters * (places[1] - places[0]):
                break
        return ticks


def in_decibels(axis: Axis, unit: str) -> None:
    """Label a log axis of SI values in one of the ``DECIBELS``."""
    axis.set_major_locator(RoomyLocator(unit))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda x, _: Formatter.fix_minus(f"{level(x, unit):.10g} {unit}"))


def in_units(axis: Axis, unit: str) -> None:
    """Label an axis's ticks in a unit. Call it again after changing the axis's scale."""
    linear = axis.get_scale() == "linear"
    if unit:
        axis.set_major_formatter(UnitFormatter(unit, linear))
    if unit and linear and axis.axis_name == "x":  # type: ignore[attr-defined]
        axis.set_major_locator(RoomyLocator())
    if unit and axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_minor_formatter(NullFormatter())
        if high < 30 * low:  # too few powers of ten to read the scale from
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
