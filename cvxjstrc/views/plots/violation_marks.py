"""Marking a schedule's violations on a picture, a shape for each kind."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.judge.violations import Violation
from cvxjstrc.network.limits import LIMITS
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import FAULT
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.envelope import Curve, Span, visible

_OF_SENSING = ("sensor.", "negative sensing")
_MOST_MARKS = 60  # of one kind across a picture; more would hide the curves


def mark_data(
    ax: Axes, violations: Sequence[Violation], curves_of: Callable[[str | None], Schedule]
) -> None:
    """Mark each violation where it is worst, on the cumulative curve drawn for its device."""
    for kind, found, style in _by_kind(violations):
        times, heights = np.array([each.time for each in found]), np.empty(len(found))
        devices = np.array([each.device for each in found], object)
        for device in set(devices):
            shown, theirs = curves_of(device), devices == device
            curve = shown.sensed if kind.startswith(_OF_SENSING) else shown.sent
            heights[theirs] = np.interp(times[theirs], shown.time, curve)
        ax.add_artist(canvas.Trace((times, heights), _thinned, **style))


def mark_rates(ax: Axes, schedule: Schedule, violations: Sequence[Violation]) -> None:
    """Mark each violation on the rate that causes it."""
    for kind, found, style in _by_kind(violations):
        rate = schedule.sensing_rate if kind.startswith(_OF_SENSING) else schedule.transmit_rate
        times = np.array([each.time for each in found])
        # An amount is wrong at the end of an interval, and a rate from its start.
        interval = (
            schedule.time.searchsorted(times, "left" if found[0].unit == "bit" else "right") - 1
        )
        ax.add_artist(canvas.Trace((times, rate.take(interval, mode="clip")), _thinned, **style))


def _by_kind(
    violations: Sequence[Violation],
) -> Iterator[tuple[str, list[Violation], dict[str, Any]]]:
    """Yield each kind with its violations in order of time, and the style of its marks."""
    kinds = defaultdict(list)
    for violation in sorted(violations, key=lambda violation: violation.time):
        kinds[violation.kind].append(violation)
    for (kind, found), shape in zip(kinds.items(), cycle("Xv^sDP<>ph*d")):
        style = {"marker": shape, "color": FAULT, "linestyle": "", "zorder": 3}
        yield (
            kind,
            found,
            style | {"label": f"violation: {LIMITS[kind].label if kind in LIMITS else kind}"},
        )


def _thinned(x: Floats, y: Floats, span: Span) -> Curve:
    """Return the marks within a span; of crowded ones, the first in each stretch."""
    inside = visible(x, span)
    x, y = x[inside], y[inside]
    if len(x) <= _MOST_MARKS:
        return x, y
    first = np.unique(x.searchsorted(np.linspace(*span, _MOST_MARKS)).clip(max=len(x) - 1))
    return x[first], y[first]
