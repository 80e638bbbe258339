"""Keeping many devices readable: a colour for those that send the most, and grey for the rest."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection

from cvxjstrc.results.schedule import Schedule, on_grid
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import OTHERS, PALETTE
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.envelope import column_means, envelope, staircase
from cvxjstrc.views.wording import shortened

_LONGEST_LABEL = 20  # characters, so that a legend has at least two columns


class Group(NamedTuple):
    """The positions of some devices, and how they are drawn."""

    members: list[int]
    label: str
    colour: str


def groups(amounts: Mapping[str, float]) -> list[Group]:
    """Return a group for each device or, of too many, for the largest and one for the others."""
    names, colours = list(amounts), PALETTE
    order = list(range(len(names)))
    if len(names) > len(colours):
        # Amounts that differ only by rounding keep the scenario's order.
        order.sort(key=lambda position: -float(f"{amounts[names[position]]:.6g}"))
        colours = colours[:-1]
    found = [
        Group([position], label_of(names[position]), colour)
        for position, colour in zip(order, colours, strict=False)
    ]
    others = order[len(colours) :]
    return [*found, Group(others, f"{len(others):,} others", OTHERS)] if others else found


def by_data_sent(parts: Mapping[str, Schedule]) -> list[Group]:
    """Return the groups of a schedule's devices, which are the same in all its pictures."""
    return groups(
        {name: 0.0 if part.transmit_rate is None else part.sent[-1] for name, part in parts.items()}
    )


def label_of(name: str) -> str:
    return canvas.literal(shortened(name, _LONGEST_LABEL))


def lines(ax: Axes, time: Floats, values: Floats, group: Group) -> None:
    """Draw one device's staircase, or the range of several devices' staircases."""
    rows, colour = values[group.members], group.colour
    rows[np.isinf(rows)] = np.nan
    if len(rows) == 1:
        canvas.steps(ax, time, rows[0], label=group.label, color=colour, linewidth=1.1)
        return
    low, high = (
        envelope(*staircase(time, extreme.reduce(rows)), (time[0], time[-1]))
        for extreme in (np.fmin, np.fmax)
    )
    style: dict[str, Any] = {"color": colour, "alpha": 0.5, "linewidth": 0, "zorder": 1}
    ax.fill_between(low[0], low[1], high[1], label=f"{group.label} (range)", **style)


def stack(ax: Axes, parts: Mapping[str, Schedule], time: Floats, column: str) -> None:
    """Draw one column of each device's schedule, piled up to their total."""
    schedules, bottom = list(parts.values()), np.zeros(len(time) - 1)
    for members, label, colour in by_data_sent(parts):
        rows = (
            on_grid(schedules[each].time, getattr(schedules[each], column), time)
            for each in members
        )
        top = sum(rows, bottom)
        ax.add_collection(Band(time, np.array([bottom, top]), color=colour, label=label))
        bottom = top
    ax.autoscale_view()


class Band(PolyCollection):
    """The area between two staircases, averaged where the view has too many steps to show."""

    def __init__(self, edges: Floats, rows: Floats, **style: Any) -> None:
        super().__init__([], linewidths=0, **style)
        self.edges, self.rows = edges, rows
        self._fit((edges[0], edges[-1]))

    def draw(self, renderer: RendererBase) -> None:
        self._fit(self.axes.get_xbound())  # type: ignore[union-attr]
        super().draw(renderer)

    def _fit(self, span: tuple[float, float]) -> None:
        edges, rows = column_means(self.edges, self.rows, span)
        low, high = (np.column_stack(staircase(edges, row)) for row in rows)
        self.set_verts([np.concatenate([low, high[::-1]])])
