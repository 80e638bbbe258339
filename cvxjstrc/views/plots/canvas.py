"""Drawing on matplotlib axes. Curves and shades are reduced anew for each zoom."""

import reprlib
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import printable
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import BUSY, OUTAGE, SENSOR, SERVER
from cvxjstrc.views.plots.envelope import (
    MEANS,
    MOST_WINDOWS,
    Curve,
    Span,
    coverage,
    envelope,
    means,
    overlap,
    staircase,
)
from cvxjstrc.views.plots.saving import SIZE, new_figure
from cvxjstrc.views.plots.ticks import in_units, name_axis

TIME = ("time", "s")
# The sensor's line is the wider and lies beneath, so both show where they coincide.
SENSOR_LINE: dict[str, Any] = {"color": SENSOR, "linewidth": 3.2}
SERVER_LINE: dict[str, Any] = {"color": SERVER, "linewidth": 1.3}

_SHADE = 0.25
_SECOND_SCALE = 0.45  # inches that the layout will take from the axes, for a scale on the right
_LETTER = 0.6  # of the font's size: the width of a letter in an ordinary text, with some to spare
_NARROWEST_WINDOW = 1 / 500  # of the view: a window narrower than a pixel would vanish
_MOST_LEGEND_ROOM = 0.6  # of the axes' height


class Trace(Line2D):
    """A line that keeps all its points, and draws only those that the view can show."""

    def __init__(
        self, curve: Curve, reduce: Callable[[Floats, Floats, Span], Curve], **style: Any
    ) -> None:
        self._curve, self._reduce = curve, reduce
        self._span: Span = (curve[0][0], curve[0][-1])
        super().__init__(*reduce(*curve, self._span), **style)

    def draw(self, renderer: RendererBase) -> None:
        if (span := _view(self.axes)) != self._span:
            self._span = span
            self.set_data(*self._reduce(*self._curve, span))
        super().draw(renderer)


class Shade(PolyCollection):
    """Windows of time. Where they are too many to see, the depth shows the share they cover."""

    def __init__(self, windows: Floats, colour: str, **style: Any) -> None:
        super().__init__([], linewidths=0, zorder=0.5, **style)
        self.windows, self.colour = windows, colour
        self._fit((windows[0, 0], windows[-1, 1]))

    def draw(self, renderer: RendererBase) -> None:
        self._fit(_view(self.axes))
        super().draw(renderer)

    def _fit(self, span: Span) -> None:
        stretches, share = coverage(self.windows, span)
        least = stretches[:, 0] + (span[1] - span[0]) * _NARROWEST_WINDOW
        stretches[:, 1] = np.maximum(stretches[:, 1], least)
        across = stretches[:, [0, 0, 1, 1]]
        self.set_verts(list(np.dstack([across, np.broadcast_to([0, 1, 1, 0], across.shape)])))
        colours = np.repeat(to_rgba_array(self.colour), len(share), axis=0)
        colours[:, 3] = _SHADE * (0.2 + 0.8 * share)
        self.set_facecolor(colours)  # type: ignore[arg-type]


def axes_for(ax: Axes | None, across: tuple[str, str], up: tuple[str, str]) -> Axes:
    """Return the caller's axes, or those of a new pyplot figure, each with a label and a unit."""
    if ax is None:
        ax = new_figure(SIZE, pyplot=True).subplots()
    elif not isinstance(ax, Axes):
        raise ScenarioError(
            f"ax is {reprlib.repr(ax)}. Give one matplotlib Axes, or none for a new figure; "
            "a scenario goes in as scenario=."
        )
    for axis, (label, unit) in ((ax.xaxis, across), (ax.yaxis, up)):
        name_axis(axis, label, unit)
        in_units(axis, unit)
    return ax


def literal(text: str) -> str:
    """Return a user's text as a label that matplotlib neither typesets nor drops from a legend."""
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def wrapped(text: str, figure: Figure, size: str = "large") -> str:
    """Break a text into lines that fit across a figure, in a font of this size."""
    points = FontProperties(size=size).get_size_in_points()
    letters = int(72 * figure.get_figwidth() / (_LETTER * points))
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))


def line(ax: Axes, curve: Curve, *, fit: bool = True, **style: Any) -> None:
    """Draw a curve of any length; unless ``fit``, it may leave the picture."""
    trace = Trace(curve, envelope, **style)
    if fit:
        ax.add_line(trace)
        ax.autoscale_view()
    else:
        ax.add_artist(trace)


def steps(ax: Axes, edges: Floats, values: Floats, *, label: str, **style: Any) -> None:
    """Draw a staircase; a crowded one as its mean, over a pale band that keeps every peak.

    An infinite value is a gap.
    """
    changes = np.r_[True, values[1:] != values[:-1]]
    levels = values[changes]
    curve = staircase(edges[np.r_[changes, True]], np.where(np.isinf(levels), np.nan, levels))
    if len(curve[0]) <= 4 * MEANS:
        line(ax, curve, label=label, **style)
        return
    line(ax, curve, color=style["color"], alpha=0.3, linewidth=0.8, zorder=1.5)
    ax.add_line(Trace(curve, means, label=f"{label} (mean, range)", **style))


def of_optimum(style: dict[str, Any]) -> dict[str, Any]:
    """Return the style of the optimum's curve, beside a user's."""
    return style | {"linewidth": 0.55 + style["linewidth"] / 3, "linestyle": "--", "zorder": 1.9}


def shade_windows(ax: Axes, scenario: Scenario, device: str | None = None) -> None:
    """Shade the busy windows and the outages of one device, or those that all devices have."""
    horizon = scenario.tasks.deadline.max()
    shown = [each for each in hardware_of(scenario) if device in (None, each.name)]
    for lists, colour, labels in (
        ([each.sensor.busy for each in shown], BUSY, ("sensor busy", "all sensors busy")),
        ([each.channel.outages for each in shown], OUTAGE, ("outage", "outage for all")),
    ):
        windows, label = overlap(lists).clip(0, horizon), labels[len(shown) > 1]
        windows = windows[windows[:, 1] > windows[:, 0]]
        if len(windows):
            label += f" ({len(windows):,} windows)" if len(windows) > MOST_WINDOWS else ""
            shade = Shade(windows, colour, label=label, transform=ax.get_xaxis_transform())
            ax.add_collection(shade, autolim=False)


def legend(ax: Axes, *others: Axes, clear: float = 0.0, rows: int | None = None) -> float:
    """Add a legend that names each thing once, in a strip above the data.

    It also names what is drawn on ``others``, and leaves the top share ``clear`` free. With
    ``rows``, it has two columns and room for that many rows, whatever it holds. Returns the share
    of the axes' height that is left for the data.
    """
    keys = {
        label: Patch(color=key.colour, alpha=_SHADE, lw=0) if isinstance(key, Shade) else key
        for each in (ax, *others)
        for key, label in zip(*each.get_legend_handles_labels(), strict=True)
    }
    if not np.any(ax.dataLim.intervaly):  # all is zero, which matplotlib would centre
        ax.set_ylim(-0.05, 1, auto=None)
    style: dict[str, Any] = {"fontsize": "small", "edgecolor": "0.85", "columnspacing": 1.2}
    style |= {"loc": "upper center", "bbox_to_anchor": (0.5, 1 - clear), "borderaxespad": 0.2}
    room = ax.bbox.width - len(others) * _SECOND_SCALE * ax.figure.dpi
    for lines in range(1, len(keys) + 1):
        columns = 2 if rows else -(-len(keys) // lines)
        box = ax.legend(keys.values(), keys, ncols=columns, **style)
        if rows or box.get_window_extent().width <= room:
            break
    else:
        if not keys:
            return 1.0
    box.set_in_layout(False)
    # A row takes 1.5 times the font's size, and the frame one more.
    points = box.prop.get_size_in_points() * (1.5 * (rows or lines) + 1)
    left = 1 - min(clear + points / 72 * ax.figure.dpi / ax.bbox.height, _MOST_LEGEND_ROOM)
    confine(ax, 0.0, left)
    return left


def confine(ax: Axes, low: float, high: float) -> None:
    """Widen the vertical limits, so that all now in view lies between two shares of the height."""
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(np.array(ax.get_ylim()))
    whole = (top - bottom) / (high - low)
    limits = scale.inverted().transform(np.array([bottom - low * whole, top + (1 - high) * whole]))
    ax.set_ylim(*limits, auto=None)


def _view(ax: Any) -> Span:
    low, high = ax.get_xbound()
    return low, high
