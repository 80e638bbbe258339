"""The sensing and the transmit rate over time, and each device's part of the latter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.results.schedule import on_grid
from cvxjstrc.views.colours import DARK_GREY, LIMIT, PALETTE
from cvxjstrc.views.plots import canvas, violation_marks
from cvxjstrc.views.plots.panels.caps import CAP_LINE, draw_cap, reached
from cvxjstrc.views.plots.panels.groups import by_data_sent, stack
from cvxjstrc.views.plots.plot_data import PlotData

# Over the devices' colours, the totals need one that none of them has.
_TOTALS = {
    "sensing": {"color": "black", "linewidth": 1.3},
    "transmit": {"color": LIMIT, "linewidth": 1.3},
}
_ALONE = {"sensing": canvas.SENSOR_LINE, "transmit": canvas.SERVER_LINE}
_DEADLINE: dict[str, Any] = {"clip_on": False, "mec": "white", "mew": 0.4, "zorder": 3}
_MOST_AXIS_MARKS = 60  # marks along the time axis


def draw(data: PlotData, ax: Axes | None) -> Axes:
    data.require_rates()
    shown = data.schedule
    several = len(shown.devices) > 1
    label = "stacked transmit rate" if several else "rate"
    ax = canvas.axes_for(ax, canvas.TIME, (label, "bit/s"))
    ax.update_datalim([(shown.time[0], 0.0)])
    if several:
        stack(ax, shown.devices, shown.time, "transmit_rate")
    for name, style in (_TOTALS if several else _ALONE).items():
        label = f"total {name}" if several else name
        if name == "sensing" and data.hides_sensing:
            continue
        rate = getattr(shown, f"{name}_rate")
        if name == "sensing" or not several:
            canvas.steps(ax, shown.time, rate, label=label, **style)
        if best := data.optimum:
            rate = getattr(best, f"{name}_rate")
            canvas.steps(ax, best.time, rate, label=f"{label}, optimum", **canvas.of_optimum(style))
    if data.scenario is not None:
        (_of_devices if several else _caps)(ax, data)
    data.mark_times(ax)
    violation_marks.mark_rates(ax, shown, data.violations)
    canvas.legend(ax)
    return ax


def _caps(ax: Axes, data: PlotData) -> None:
    """Draw the caps that one device's rates reach."""
    epochs, *others = data.devices.values()
    for name, colour in {"sensing": PALETTE[0], "transmit": DARK_GREY}.items():
        if not others and not (name == "sensing" and data.schedule.sensing_rate is None):
            rate = on_grid(data.schedule.time, getattr(data.schedule, f"{name}_rate"), epochs.time)
            draw_cap(ax, epochs.time, rate, getattr(epochs, f"{name}_cap"), f"{name} cap", colour)


def _of_devices(ax: Axes, data: PlotData) -> None:
    """Mark each device's deadlines, and the top of its band where it sends at its cap."""
    time, parts, tasks = data.fleet.time, data.parts, data.fleet.scenario.tasks
    names, top = list(parts), np.zeros(len(time) - 1)
    marked = tasks.device is not None and len(tasks.data) <= _MOST_AXIS_MARKS
    for members, _, colour in by_data_sent(parts):
        for name in (names[member] for member in members):
            rate = on_grid(parts[name].time, parts[name].transmit_rate, time)
            top = top + rate
            if (capped := reached(rate, data.devices[name].transmit_cap)).any():
                level = np.where(capped, top, np.inf)
                canvas.steps(ax, time, level, label="at its cap", color=DARK_GREY, **CAP_LINE)
            if marked and len(due := time[1:][data.devices[name].due > 0]):
                on_axis = ax.get_xaxis_transform()
                ax.plot(due, np.zeros(len(due)), "^", color=colour, transform=on_axis, **_DEADLINE)
    if marked:
        ax.plot([], [], "^", color=LIMIT, mew=0, label="deadline")
