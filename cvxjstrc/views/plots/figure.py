"""All the pictures of one result on one figure, for ``--plot``."""

import os
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
from cvxjstrc.views.plots.canvas import SIZE
from cvxjstrc.views.plots.energy_curve import obstacle
from cvxjstrc.views.plots.saving import any_script, save_figure
from cvxjstrc.views.text import judgement
from cvxjstrc.views.text.scenario_summary import read_caption
from cvxjstrc.views.text.summary import has_prices
from cvxjstrc.views.wording import shortened

_LONGEST_NAME, _LONGEST_LINE = 60, 125  # characters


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


def result_figure(result: Solution | Verdict | Report, *also_read: Schedule) -> Figure:
    """Return a figure of which pyplot knows nothing. Its caption says which tables were read."""
    shown = result.solutions[0] if isinstance(result, Report) else result
    panels = list(pictures(shown))
    rows = -(-len(panels) // 2)
    figure = Figure(figsize=(2 * SIZE[0], rows * SIZE[1] + 0.5), layout="constrained")
    grid, odd = figure.add_gridspec(rows, 2), len(panels) % 2
    for place, panel in enumerate(panels, start=odd):  # an odd first picture takes a whole row
        ax = figure.add_subplot(grid[0, :] if odd and place == 1 else grid[divmod(place, 2)])
        panel.draw(ax).set_title(panel.title)
    figure.suptitle(_heading(result), parse_math=False, usetex=False)
    if caption := read_caption(_solution_in(shown).scenario, *also_read):
        figure.supxlabel(caption, fontsize="small", parse_math=False, usetex=False)
    return figure


def save_pictures(
    path: str | os.PathLike[str], result: Solution | Verdict | Report, *also_read: Schedule
) -> None:
    """Write the pictures that apply as PNG, SVG or PDF, by the suffix."""
    with any_script():
        save_figure(path, result_figure(result, *also_read))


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
    name, text = shortened(short_name(scenario), _LONGEST_NAME), textwrap.fill(text, _LONGEST_LINE)
    return f"{name}\n{text}" if name else text
