"""All the pictures of one result on one figure, for ``--plot``."""

import os
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvxjstrc.files.source import printable
from cvxjstrc.height import feasible_range
from cvxjstrc.problem.scenario import Scenario
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views import plot, summary
from cvxjstrc.views.canvas import SIZE
from cvxjstrc.views.landscape import obstacle
from cvxjstrc.views.saving import save_figure
from cvxjstrc.views.subject import has_prices

_LONGEST_NAME = 60


def pictures(result: Solution | Verdict) -> dict[str, Callable[[Axes], Axes]]:
    """Return the pictures that apply to a result, by title."""
    solution = result.optimum if isinstance(result, Verdict) else result
    found: dict[str, Callable[[Axes], Axes]] = {
        "Data sensed and sent": partial(plot.string, result),
        "Rates": partial(plot.rates, result),
    }
    if has_prices(solution):
        found["Prices at the optimum"] = partial(plot.prices, solution)
    if not obstacle(solution.scenario) and np.ptp(feasible_range(solution.scenario)) > 0:
        found["Energy against height"] = partial(plot.energy, result)
    return found


def sheet(result: Solution | Verdict | Report) -> Figure:
    """Return a figure of which pyplot knows nothing."""
    panels = pictures(result.solutions[0] if isinstance(result, Report) else result)
    rows, columns = (2, 2) if len(panels) == 4 else (len(panels), 1)
    width, height = SIZE if columns == 2 else (1.5 * SIZE[0], 0.9 * SIZE[1])
    figure = Figure(figsize=(columns * width, rows * height + 0.4), layout="constrained")
    for ax, (title, draw) in zip(figure.subplots(rows, columns).flat, panels.items(), strict=True):
        draw(ax).set_title(title)
    figure.suptitle(_heading(result), parse_math=False, usetex=False)
    return figure


def save_sheet(path: str | os.PathLike[str], result: Solution | Verdict | Report) -> None:
    """Write the pictures that apply as PNG, SVG or PDF, by the suffix."""
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which harms no number.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        save_figure(path, sheet(result))


def short_name(scenario: Scenario) -> str:
    """Return a scenario's name for others to see, who need not know its author's folders."""
    name = scenario.name
    return printable(os.path.basename(name) if os.path.isabs(name) else name)


def _heading(result: Solution | Verdict | Report) -> str:
    if isinstance(result, Report):
        scenario, text = result.scenario, summary.report_headline(result)
    elif isinstance(result, Verdict):
        scenario, text = result.optimum.scenario, summary.verdict_headline(result)
    else:
        energy = result.energy
        scenario, text = (
            result.scenario,
            f"Energy {energy.total:.6g} J, excess {energy.excess:.6g} J",
        )
    name = short_name(scenario)
    if len(name) > _LONGEST_NAME:
        name = "..." + name[-_LONGEST_NAME:]
    return f"{name}\n{text}" if name else text
