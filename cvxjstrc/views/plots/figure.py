"""All the pictures of one result on one figure, for ``--plot``."""

import os
import reprlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.source import printable
from cvxjstrc.height import feasible_range
from cvxjstrc.network.features import features_of
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views.plots import plot
from cvxjstrc.views.plots.canvas import wrapped
from cvxjstrc.views.plots.energy_curve import obstacle
from cvxjstrc.views.plots.saving import (
    Width,
    dpi_for,
    new_figure,
    panel_size,
    printed_at,
    save_figure,
)
from cvxjstrc.views.text import judgement
from cvxjstrc.views.text.scenario_summary import read_caption
from cvxjstrc.views.text.summary import has_prices
from cvxjstrc.views.wording import shortened

_LONGEST_HEADING = 60  # characters
_TWO_COLUMNS = 6.0  # inches: the least width of a figure with two pictures side by side


class Picture(NamedTuple):
    title: str
    draw: Callable[[Axes], Axes]
    caption: str


def pictures(result: Solution | Verdict) -> Iterator[Picture]:
    """Yield the pictures that apply to a result and have something to show."""
    solution = _solution_in(result)
    scenario, fleet = solution.scenario, Fleet(solution.scenario)
    features = features_of(fleet)
    yield Picture(
        "Data sensed and sent",
        partial(plot.string, result),
        "The sent curve must stay above the data that is due, and below the sensed curve and any "
        "buffer limit. No data can be sensed before it is released.",
    )
    yield Picture(
        "Rates",
        partial(plot.rates, result),
        "Nothing may be sensed while the sensor is busy, or sent in an outage.",
    )
    if features & {"varying gain", "channel.max_power", "channel.circuit_power", "devices"}:
        yield Picture(
            "Channel gain and transmit power",
            partial(plot.channel, result),
            "A bit costs less where the gain is high. The power is what a radio radiates while it "
            "is on, without the circuit power.",
        )
    if fleet.uses_airtime:
        yield Picture(
            "Airtime",
            partial(plot.airtime, result),
            "The share of the time in which each radio is on. On a shared band, the price of "
            "airtime is the energy that one more second on the band would save.",
        )
    if len(fleet.devices) > 1:
        yield Picture(
            "Devices at the optimum",
            partial(plot.shares, solution),
            "Each device's share of all the data that is sent, and of the total energy.",
        )
    if "tasks.release" in features:
        yield Picture(
            "Task windows",
            partial(plot.tasks, scenario),
            "Each task's data must be sensed and sent between its release and its deadline.",
        )
    if has_prices(solution):
        yield Picture(
            "Prices at the optimum",
            partial(plot.prices, solution),
            "What one more bit would cost at each time. The base price, which every delivered bit "
            "pays under any schedule, is left out.",
        )
    if not obstacle(scenario) and np.ptp(feasible_range(scenario)) > 0:
        yield Picture(
            "Energy against height",
            partial(plot.energy, result),
            "The height is the data sensed before the busy window. Excess energy is the total "
            "less the base price of all the data.",
        )


def result_figure(
    result: Solution | Verdict | Report, *also_read: Schedule, width: Width = None
) -> Figure:
    """Return a figure of which pyplot knows nothing. Its caption says which tables were read."""
    shown = result.solutions[0] if isinstance(result, Report) else result
    panels = list(pictures(shown))
    with printed_at(width) as inches:
        columns = 1 if inches is not None and inches < _TWO_COLUMNS else 2
        rows, (across, down) = -(-len(panels) // columns), panel_size(inches and inches / columns)
        figure = new_figure((columns * across, rows * down + 0.5))
        grid, odd = figure.add_gridspec(rows, columns), len(panels) % columns
        for place, panel in enumerate(panels, start=odd):  # an odd first picture takes a whole row
            ax = figure.add_subplot(grid[0, :] if odd and place == 1 else grid[place])
            panel.draw(ax).set_title(panel.title)
        words: dict[str, Any] = {"parse_math": False, "usetex": False}
        figure.suptitle(wrapped(_heading(result), figure), **words)
        if caption := read_caption(_solution_in(shown).scenario, *also_read):
            figure.supxlabel(wrapped(caption, figure, "small"), fontsize="small", **words)
    return figure


def panel_figure(solution: Solution, panel: str, width: Width = None) -> Figure:
    """Return one picture alone and without a title, which a paper gives in its caption."""
    require_panel(panel)
    with printed_at(width) as inches:
        figure = new_figure(panel_size(inches))
        getattr(plot, panel)(solution.scenario if panel == "tasks" else solution, figure.subplots())
    return figure


def require_panel(panel: str) -> None:
    """Refuse a name that is not that of a function in ``cvxjstrc.plot``."""
    if panel not in plot.__all__:
        raise ScenarioError(
            f"There is no panel {reprlib.repr(panel)}. {suggest(panel, plot.__all__)}"
        )


def save_pictures(
    path: str | os.PathLike[str],
    result: Solution | Verdict | Report,
    *also_read: Schedule,
    panel: str | None = None,
    width: Width = None,
) -> None:
    """Write the pictures that apply, or one panel of a solution, as PNG, SVG or PDF."""
    if panel is not None and isinstance(result, Solution):
        figure = panel_figure(result, panel, width)
    else:
        figure = result_figure(result, *also_read, width=width)
    save_figure(path, figure, dpi_for(width))


def short_name(scenario: Scenario) -> str:
    """Return a scenario's name for others to see, who need not know its author's folders."""
    name = scenario.name
    return printable(os.path.basename(name) if os.path.isabs(name) else name)


def _solution_in(result: Solution | Verdict) -> Solution:
    return result.optimum if isinstance(result, Verdict) else result


def _heading(result: Solution | Verdict | Report) -> str:
    if isinstance(result, Report):
        scenario, text = result.scenario, judgement.report_headline(result)
    elif isinstance(result, Verdict):
        scenario, text = result.optimum.scenario, judgement.verdict_headline(result)
    else:
        total, excess = (with_prefix(e, "J") for e in (result.energy.total, result.energy.excess))
        scenario, text = result.scenario, f"Energy {total}, excess {excess}"
    name = shortened(short_name(scenario), _LONGEST_HEADING)
    return f"{name}\n{text}" if name else text
