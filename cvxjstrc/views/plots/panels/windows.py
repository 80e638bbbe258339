"""Each task's window, from its release to its deadline."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from cvxjstrc.scenario.scenario import Scenario, owners_of
from cvxjstrc.views.colours import PALETTE
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.panels.groups import Group, groups

_MOST_TASK_BARS = 1000  # more than a picture has rows of pixels
_ALL_BARS = 150.0  # points: the thickness of all bars together
_THINNEST, _THICKEST = 0.8, 8.0  # points


def draw(scenario: Scenario, ax: Axes | None) -> Axes:
    tasks, owner = scenario.tasks, owners_of(scenario)
    release = np.zeros(len(tasks.data)) if tasks.release is None else tasks.release
    every = -(-len(release) // _MOST_TASK_BARS)
    shown = np.lexsort((tasks.deadline, release))[::every]
    place = 1 + every * np.arange(len(shown))
    label = "tasks in order of release" + (f" (1 in {every:,})" if every > 1 else "")
    ax = canvas.axes_for(ax, canvas.TIME, (label, ""))
    width = np.clip(_ALL_BARS / len(shown), _THINNEST, _THICKEST)
    for members, name, colour in _by_device(scenario, owner):
        mine = np.isin(owner[shown], members)
        ends = release[shown[mine]], tasks.deadline[shown[mine]]
        # A window shorter than a pixel still shows as its deadline's dot.
        ax.plot(ends[1], place[mine], "s", color=colour, markersize=1.2, markeredgewidth=0)
        ax.hlines(place[mine], *ends, color=colour, linewidth=width, label=name)
    ax.update_datalim([(0, 0.5), (0, place[-1] + 0.5)])
    ax.autoscale_view()
    ticks = np.asarray(MaxNLocator(6, integer=True).tick_values(0, len(release)))
    ax.set_yticks(np.unique(ticks[ticks <= len(release)].clip(1)))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    canvas.shade_windows(ax, scenario)
    canvas.legend(ax)
    return ax


def _by_device(scenario: Scenario, owner: np.ndarray) -> list[Group]:
    if scenario.tasks.device is None:
        return [Group([0], "from release to deadline", PALETTE[0])]
    totals = np.bincount(owner, scenario.tasks.data, len(scenario.devices))
    amounts: Mapping[str, float] = {
        device.name: total for device, total in zip(scenario.devices, totals, strict=True)
    }
    return groups(amounts)
