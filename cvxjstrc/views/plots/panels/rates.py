"""The sensing and the transmit rate over time, and each device's part of the latter."""

from matplotlib.axes import Axes

from cvxjstrc.views.colours import LIMIT
from cvxjstrc.views.plots import canvas, violation_marks
from cvxjstrc.views.plots.panels.groups import stack
from cvxjstrc.views.plots.plot_data import PlotData

# Over the devices' colours, the totals need one that none of them has.
_TOTALS = {
    "sensing": {"color": "black", "linewidth": 1.3},
    "transmit": {"color": LIMIT, "linewidth": 1.3},
}
_ALONE = {"sensing": canvas.SENSOR_LINE, "transmit": canvas.SERVER_LINE}


def draw(data: PlotData, ax: Axes | None) -> Axes:
    data.require_rates()
    shown = data.schedule
    several = len(shown.devices) > 1
    label = "transmit rate, stacked by device" if several else "rate"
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
    data.mark_times(ax)
    violation_marks.mark_rates(ax, shown, data.violations)
    canvas.legend(ax)
    return ax
