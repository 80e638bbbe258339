"""Each device's share of the data and of the energy."""

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.results.solution import Solution
from cvxjstrc.views.colours import SENSOR, SERVER
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.panels.groups import label_of
from cvxjstrc.views.text.summary import Share, device_shares

_MOST_DEVICE_BARS = 12  # pairs whose names can be read


def draw(solution: Solution, ax: Axes | None) -> Axes:
    rows = device_shares(solution, _MOST_DEVICE_BARS)
    if (others := len(solution.devices) - len(rows) + 1) > 1:  # their sum would dwarf the rest
        name, data, energy = rows[-1]
        rows[-1] = Share(f"mean of {name}", data / others, energy / others)
    ax = canvas.axes_for(ax, ("share of the total", "%"), ("", ""))
    place = -np.arange(len(rows), dtype=float)
    ax.barh(place + 0.2, [row.data for row in rows], 0.4, color=SENSOR, label="data sent")
    ax.barh(place - 0.2, [row.energy for row in rows], 0.4, color=SERVER, label="energy")
    ax.set_yticks(place, [label_of(row.name) for row in rows], fontsize="small")
    canvas.legend(ax)
    return ax
