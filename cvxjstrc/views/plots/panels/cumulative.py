"""The data sensed and sent so far, between the data that is due and the data that may be there."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import DARK_GREY, LIMIT, MARK, PALETTE
from cvxjstrc.views.plots import canvas, violation_marks
from cvxjstrc.views.plots.canvas import SENSOR_LINE, SERVER_LINE
from cvxjstrc.views.plots.envelope import staircase
from cvxjstrc.views.plots.panels.caps import CAP_LINE, reached
from cvxjstrc.views.plots.panels.groups import by_data_sent
from cvxjstrc.views.plots.plot_data import PlotData, window_and_height
from cvxjstrc.views.wording import apart

_OVERLAPPING = 0.01  # the share of all the data within which two curves look like one
_MOST_DEADLINES = 40  # of one device that get a mark each
_SENSED: dict[str, Any] = {"linewidth": SENSOR_LINE["linewidth"], "alpha": 0.3}
_DUE: dict[str, Any] = {"linewidth": 0.8, "linestyle": ":"}
_DEADLINE: dict[str, Any] = {"marker": "^", "markersize": 5, "linestyle": "", "zorder": 2.5}


def draw(data: PlotData, ax: Axes | None) -> Axes:
    data.require_rates()
    time = data.fleet.time
    due = sum((server.demand for server in data.servers), np.zeros(len(time)))
    ax = canvas.axes_for(ax, canvas.TIME, ("data", "bit"))
    if len(data.servers) > 1 and data.schedule.devices:
        _by_device(ax, data)
    else:
        _curves(ax, data, due)
        _close_up(ax, data, due)
    canvas.legend(ax)
    return ax


def _curves(ax: Axes, data: PlotData, due: Floats) -> None:
    if data.servers:
        _limits(ax, data, due)
    shown = data.schedule
    for name, style in {"sensed": SENSOR_LINE, "sent": SERVER_LINE}.items():
        if name == "sensed" and data.hides_sensing:
            continue
        canvas.line(ax, (shown.time, getattr(shown, name)), label=name, **style)
        if best := data.optimum:
            curve = best.time, getattr(best, name)
            canvas.line(ax, curve, label=f"{name}, optimum", **canvas.of_optimum(style))
    epochs, *others = data.devices.values()
    held = np.zeros(1) if others or data.hides_sensing else shown.sensed - shown.sent
    if reached(held, epochs.sensor_buffer).any():
        limit = shown.time, shown.sent + epochs.sensor_buffer
        canvas.line(ax, limit, label="sensor buffer limit", color=DARK_GREY, **CAP_LINE)
    if found := window_and_height(data):
        window, height = found
        ax.plot([0, window[0]], [height, height], ":", color=MARK, linewidth=1)
        ax.plot(window[0], height, "o", color=MARK, label=f"height {with_prefix(height, 'bit')}")
    data.mark_times(ax)
    violation_marks.mark_data(ax, data.violations, lambda device: shown)


def _by_device(ax: Axes, data: PlotData) -> None:
    """Draw each device with assigned tasks in its colour, since the totals hide its deadlines."""
    time, parts = data.fleet.time, data.parts
    drawn: dict[str, Schedule] = {}
    for members, label, colour in by_data_sent(parts):
        names = [list(parts)[member] for member in members]
        shown = _together(data.schedule, names)
        drawn |= dict.fromkeys(names, shown)
        due = sum((data.devices[name].demand for name in names), np.zeros(len(time)))
        canvas.line(ax, staircase(np.r_[time, time[-1]], due), color=colour, **_DUE)
        if len(deadlines := np.flatnonzero(np.diff(due)) + 1) <= _MOST_DEADLINES:
            ax.plot(time[deadlines], due[deadlines], color=colour, **_DEADLINE)
        if not data.hides_sensing:
            canvas.line(ax, (shown.time, shown.sensed), color=colour, **_SENSED)
        sent: dict[str, Any] = SERVER_LINE | {"color": colour}
        canvas.line(ax, (shown.time, shown.sent), label=label, **sent)
        if data.optimum is not None:
            best = _together(data.optimum, names)
            canvas.line(ax, (best.time, best.sent), **canvas.of_optimum(sent))
    ax.plot([], [], color=LIMIT, label="sent", linewidth=SERVER_LINE["linewidth"])
    if not data.hides_sensing:
        ax.plot([], [], color=LIMIT, label="sensed", **_SENSED)
    if data.optimum is not None:
        ax.plot([], [], label="sent, optimum", **canvas.of_optimum(SERVER_LINE | {"color": LIMIT}))
    ax.plot([], [], color=LIMIT, label="data due", **_DEADLINE | _DUE)
    data.mark_times(ax)
    highest = max(drawn.values(), key=lambda shown: shown.sent[-1])  # for a limit on the whole band
    violation_marks.mark_data(ax, data.violations, lambda name: drawn.get(name or "", highest))


def _together(schedule: Schedule, names: list[str]) -> Schedule:
    parts = schedule.devices
    return Schedule.from_devices({name: parts[name] for name in names})


def _limits(ax: Axes, data: PlotData, due: Floats) -> None:
    edges, servers = data.fleet.time, data.servers
    time, steps = staircase(np.r_[edges, edges[-1]], due)
    canvas.line(ax, (time, steps), label="data due", color=LIMIT, linewidth=1)
    if any(server.has_releases for server in servers):
        released = np.cumsum(sum(server.arriving for server in servers))
        curve = staircase(np.r_[0.0, edges], np.r_[0.0, released])
        canvas.line(ax, curve, label="data released", color=PALETTE[0], linewidth=1)
    # Each device's data has a separate buffer, which says little about their total. A buffer
    # that holds all the data would only flatten the rest.
    if len(servers) == 1 and (buffer := servers[0].server_buffer) <= due[-1] < math.inf:
        limit = time[:-2], steps[:-2] + buffer
        canvas.line(
            ax, limit, label="server buffer limit", color=LIMIT, linewidth=1, linestyle="--"
        )


def _close_up(ax: Axes, data: PlotData, due: Floats) -> None:
    """Enlarge a stretch in an inset, if the sent curve hides the data due and leaves room."""
    time, total = data.fleet.time, due[-1]
    sent = np.interp(time, data.schedule.time, data.schedule.sent)
    gap = np.maximum(sent[1:] - due[:-1], due[1:] - sent[1:]).max()
    if not 0 < gap < _OVERLAPPING * total or (corner := _free_corner(time, sent)) is None:
        return
    found, deadlines = window_and_height(data), np.flatnonzero(np.diff(due)) + 1
    focus = found[0][0] if found else time[-1] / 2
    focus = data.violations[0].time if data.violations else focus
    middle = int(time[deadlines].searchsorted(focus))
    around = 3 + int(gap / total * len(deadlines))  # tasks on each side
    edges = np.r_[0, deadlines].take([middle - around, middle + around + 1], mode="clip")
    levels = np.r_[sent[edges], due[edges]]
    margin = 0.15 * np.ptp(levels)
    inset = ax.inset_axes((*corner, 0.34, 0.28))
    _curves(inset, data, due)
    inset.set(xlim=time[edges], ylim=(levels.min() - margin, levels.max() + margin), yticks=[])
    inset.set_xticks(time[edges].mean(keepdims=True), [" to ".join(apart(time[edges], "s"))])
    inset.tick_params(labelsize="x-small", length=0)


def _free_corner(time: Floats, sent: Floats) -> tuple[float, float] | None:
    """Return where an inset can go: under the late part of the curve, or over the early part."""
    early, late = np.interp([0.4 * time[-1], 0.63 * time[-1]], time, sent) / sent[-1]
    return (0.64, 0.08) if late > 0.5 else (0.04, 0.5) if early < 0.5 else None
