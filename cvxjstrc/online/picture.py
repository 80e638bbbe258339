"""One picture of several runs: their rates, their data, and their ratios to the optimum."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from cvxjstrc.online.report import missed_text, ratio_text
from cvxjstrc.online.run import Run
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.scenario import hardware_of
from cvxjstrc.views.colours import FAULT, LIMIT, PALETTE
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.envelope import staircase
from cvxjstrc.views.plots.saving import new_figure
from cvxjstrc.views.wording import shortened

_OPTIMUM: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": "--"}
_LINEAR_UP_TO = 30  # beyond this ratio, the bars of the good policies would vanish
_PANEL = 2.2  # inches
_BAR = 0.38  # of the distance between two policies


def draw_runs(runs: Sequence[Run]) -> Figure:
    """Return the picture that compares runs of one scenario."""
    scenario, optimum = runs[0].scenario, runs[0].optimum
    streams = ["sensing", "transmit"][hardware_of(scenario)[0].sensor.capacitance == 0 :]
    heights = [_PANEL * (len(streams) + 1), 0.7 + 0.45 * len(runs)]
    figure = new_figure((8, sum(heights)))
    parts: Any = figure.subfigures(2, height_ratios=heights)
    *rates, data = parts[0].subplots(len(streams) + 1, sharex=True)
    for ax, stream in zip(rates, streams, strict=True):
        canvas.axes_for(ax, ("", "s"), (f"{stream} rate", "bit/s"))
    canvas.axes_for(data, canvas.TIME, ("data sent", "bit"))
    colours = [colour for colour, _ in zip(cycle(PALETTE), runs, strict=False)]
    # The lines get thinner, so that all show where they coincide.
    widths = np.linspace(2.8, 1.4, len(runs))
    curves: list[tuple[Schedule, str, dict[str, Any]]] = [
        (run, _label(run), {"color": colour, "linewidth": width})
        for run, colour, width in zip(runs, colours, widths, strict=True)
    ]
    if optimum is not None:
        curves.append((optimum, "offline optimum", _OPTIMUM))
    for schedule, label, style in curves:
        for ax, stream in zip(rates, streams, strict=True):
            rate = getattr(schedule, f"{stream}_rate")
            canvas.steps(ax, schedule.time, rate, label=label, **style)
        canvas.line(data, (schedule.time, schedule.sent), **style)
    deadline, due = scenario.tasks._in_order()
    floor = staircase(np.r_[0, deadline, deadline[-1]], np.r_[0, np.cumsum(due)])
    canvas.line(data, floor, label="data due", color=LIMIT, linewidth=1, zorder=1)
    canvas.shade_windows(data, scenario)
    _ratios(parts[1].subplots(), runs, colours)
    if scenario.name:
        figure.suptitle(canvas.literal(scenario.name))
    for ax in rates[0], data:
        canvas.legend(ax)
    return figure


def _name(run: Run) -> str:
    return canvas.literal(shortened(run.policy))


def _label(run: Run) -> str:
    return _name(run) + (" (missed data)" if run.missed else "")


def _ratios(ax: Axes, runs: Sequence[Run], colours: list[str]) -> None:
    """Draw two bars for each run, or one for the delivered data if it missed some."""
    highest = 1.0
    for row, (run, colour) in enumerate(zip(runs, colours, strict=True)):
        bars = {"total": run.ratio, "excess": run.excess_ratio}
        if run.missed:
            bars = {"delivered": run.delivered_ratio}
        remark = f", missed {missed_text(run)}" if run.missed else ""
        if not np.isfinite([*bars.values()]).all():
            place: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "va": "center"}
            ax.text(0.01, row, f"no ratio{remark}", color=FAULT, fontsize="small", **place)
            continue
        for position, (name, ratio) in enumerate(bars.items()):
            style: dict[str, Any] = {"color": colour, "alpha": 1 if name == "excess" else 0.5}
            height = row + (position - (len(bars) - 1) / 2) * _BAR
            bar = ax.barh(height, ratio - 1, _BAR, left=1, hatch="///" if remark else "", **style)
            label, ink = f"{name} {ratio_text(ratio)}{remark}", FAULT if remark else "black"
            ax.bar_label(bar, [label], padding=3, fontsize="small", color=ink)
            highest = max(highest, ratio)
    room = 1.9 if any(run.missed for run in runs) else 1.25  # for the labels, after the longest bar
    if highest > _LINEAR_UP_TO:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set_xlim(1, highest**room)
    else:
        ax.set_xlim(1, 1 + room * max(highest - 1, 0.1))
    ax.set_yticks(range(len(runs)), [_name(run) for run in runs])
    ax.set(
        ylim=(len(runs) - 0.5, -0.5),
        xlabel="energy over the least energy for the data that was delivered",
    )
