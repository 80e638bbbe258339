"""Tick labels that carry an SI prefix and the unit, while the coordinates stay in SI units."""

from collections.abc import Sequence

from matplotlib.axis import Axis
from matplotlib.ticker import (
    Formatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from cvxjstrc.problem.units import prefix_for, with_prefix
from cvxjstrc.views.wording import DECIBELS, digits_apart, level

# A locator's tick at 0 can miss it by this share of the largest tick.
_ZERO = 1e-12
_MOST_ACROSS = 6  # intervals; a label with its unit is about twice as wide as a bare number
_MOST_LEVELS = 4  # intervals, for labels as wide as "-170 dBm/Hz"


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


class DecibelLocator(Locator):
    """Puts ticks at round levels, such as -110 dB, on a log axis of SI values."""

    def __init__(self, unit: str) -> None:
        self.unit = unit

    def __call__(self) -> Sequence[float]:
        ends = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        rounded = MaxNLocator(_MOST_LEVELS, steps=[1, 2, 5, 10])
        levels = rounded.tick_values(*(level(end, self.unit) for end in ends))
        return [DECIBELS[self.unit] * 10 ** (each / 10) for each in levels]


def in_decibels(axis: Axis, unit: str) -> None:
    """Label a log axis of SI values in one of the ``DECIBELS``."""
    axis.set_major_locator(DecibelLocator(unit))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda x, _: Formatter.fix_minus(f"{level(x, unit):.10g} {unit}"))


def in_units(axis: Axis, unit: str) -> None:
    """Label an axis's ticks in a unit. Call it again after changing the axis's scale."""
    linear = axis.get_scale() == "linear"
    if unit:
        axis.set_major_formatter(UnitFormatter(unit, linear))
    if unit and linear and axis.axis_name == "x":  # type: ignore[attr-defined]
        axis.set_major_locator(MaxNLocator(_MOST_ACROSS, steps=[1, 2, 2.5, 5, 10]))
    if unit and axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_minor_formatter(NullFormatter())
        if high < 30 * low:  # too few powers of ten to read the scale from
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
