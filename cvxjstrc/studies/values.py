"""Reading the values of a sweep, from a list or from the two ends of a range."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.network.limits import LIMITS
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import NoiseFromDensity
from cvxjstrc.scenario.numerals import split_quantity
from cvxjstrc.scenario.parts import Channel
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import SI_UNIT, Kind, require_unit, show
from cvxjstrc.studies.arguments import listed

Value = float | str
MOST_RESULT_ROWS = 10_000_000

# A step of a range that should land on a deadline, or on 0, must not miss it by the last bit.
_STEP_DIGITS = 14


@dataclass(frozen=True)
class Variation:
    """One field of one scenario. ``at(value)`` is the scenario with that field set.

    ``field`` is the name that the user gave, and ``key`` the field that it changes, such as
    "channel.gain". A field without a ``kind`` holds a text. ``meaning`` names it in words.
    """

    field: str
    key: str
    kind: Kind | None
    meaning: str
    at: Callable[[Any], Scenario]

    def unit_of(self, values: Sequence[Value]) -> str:
        if isinstance(values[0], NoiseFromDensity):
            return "W/Hz"
        return SI_UNIT[self.kind] if self.kind else ""

    def parse(self, values: Any) -> list[Value]:
        """Return values in SI units, with infinity for an absent limit."""
        parsed = [
            self._one(value, f"{self.field}, value {position}")
            for position, value in enumerate(listed(values, self.field, MOST_RESULT_ROWS), start=1)
        ]
        self._require_one_unit(parsed)
        return parsed

    def between(self, first: str, last: str, count: int, log: bool) -> list[float]:
        """Return values in even steps, or even ratios: those if both ends are in decibels too."""
        if self.kind is None:
            raise ScenarioError(f"{self.field} is a text, so it has no range. List its values.")
        start, stop = self._number(first, "--from"), self._number(last, "--to")
        self._require_one_unit([start, stop])
        density = isinstance(start, NoiseFromDensity)
        units = [split_quantity(text, "the range")[1] for text in (first, last)]
        decibels = [
            bool(unit) and require_unit(unit, self.kind, "the range").decibels is not None
            for unit in ([unit.split("/")[0].strip() for unit in units] if density else units)
        ]
        if any(decibels) and not all(units):
            notice(f"A bare number is linear, so the range is from {start:.6g} to {stop:.6g}.")
        log = log or all(decibels)
        if log and min(start, stop) <= 0:
            raise ScenarioError(
                f"A logarithmic range cannot reach {show(min(start, stop), self.kind)}. "
                "Give two positive ends, or drop --log."
            )
        inner = (np.geomspace if log else np.linspace)(start, stop, count)[1:-1]
        if start * stop < 0:
            inner[np.abs(inner) < 10.0**-_STEP_DIGITS * abs(stop - start)] = 0.0
        texts = (f"{value:.{_STEP_DIGITS}g}" for value in inner)
        steps = (self._number(f"{text} W/Hz", "") if density else float(text) for text in texts)
        return [start, *steps, stop]

    def _one(self, value: Any, place: str) -> Value:
        if self.kind is None:
            name = self.key.removeprefix("channel.")
            return str(getattr(Channel(**{name: value}), name))
        absent = value is None or str(value).strip().lower() in ("none", "inf", "infinity")
        if absent and self.key in LIMITS and not LIMITS[self.key].is_windows:
            return math.inf
        return self._number(value, place)

    def _number(self, value: Any, place: str) -> float:
        assert self.kind is not None
        per_hertz = isinstance(value, NoiseFromDensity) or (isinstance(value, str) and "/" in value)
        if self.key == "channel.noise" and per_hertz:
            return fields.noise(value, 1.0, place)  # over one hertz, the power is the density
        return float(fields.number(value, self.kind, place, "any"))

    def _require_one_unit(self, values: Sequence[Value]) -> None:
        if len({isinstance(value, NoiseFromDensity) for value in values}) > 1:
            raise ScenarioError(
                f"The values of {self.field} mix powers and densities. Give them all per hertz, "
                "as in -174dBm/Hz, or all for the whole band."
            )
