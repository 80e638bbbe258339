"""Pictures of sweeps and studies: a panel for each statistic, and a colour for each scheme."""

import reprlib
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.source import printable
from cvxjstrc.studies.columns import Overview
from cvxjstrc.studies.scheme_curves import Curves
from cvxjstrc.studies.statistics import MEASURES
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.saving import Width, new_figure, panel_size, printed_at
from cvxjstrc.views.wording import shortened

_PANEL, _SMALL_PANEL = (4.8, 2.9), (3.9, 2.2)  # inches
_STRIP = 0.36  # of a panel's height, for the shares of draws without a result
_LEGEND_WIDTH = 0.93  # of the figure's, since a PDF sets text a little wider than it is measured
_STATISTICS = ("mean", "median")


def overview_figure(
    overviews: Mapping[str, Overview],
    panel: str | None = None,
    width: Width = None,
    *,
    xlabel: str | None = None,
    intervals: bool = True,
    pyplot: bool = False,
) -> Figure:
    """Return one panel, or sweeps side by side under their titles, each as mean and median."""
    first = next(iter(overviews.values()))
    drawn = bool(first.sample)
    statistics, measures = _STATISTICS if drawn else _STATISTICS[:1], first.measures
    if panel is not None:
        statistic, measure = chosen_panel(panel, _measures_in(first))
        statistics, measures = (statistic,), (measure,)
    sets = {title: Curves(overview) for title, overview in overviews.items()}
    columns = [(title, statistic) for title in sets for statistic in statistics]
    strip = drawn and any(curves.has_gaps for curves in sets.values())
    with printed_at(width) as inches:
        figure, grid = _grid(len(measures), len(columns), strip, inches, pyplot)
        for panels, (title, statistic) in zip(grid, columns, strict=True):
            curves = sets[title]
            for ax, measure in zip(panels, measures, strict=False):
                name, _, unit, _ = MEASURES[measure]
                name = f"{statistic} {name}" if panel and drawn else name
                canvas.axes_for(ax, ("", ""), (name, unit))
                curves.draw(ax, statistic, measure, intervals)
            if strip:
                curves.draw_shares(panels[-1])
            if panel is None:
                panels[0].set_title(", ".join(filter(None, [title, statistic if drawn else ""])))
            for ax in panels:
                curves.label_axis(ax, xlabel, ax.get_subplotspec().is_last_row() or not drawn)  # type: ignore[union-attr]
        _legend(figure, first, next(iter(sets.values())).legend(strip), intervals, panel is None)
        if panel is None:
            title = ", ".join(filter(None, [shortened(printable(first.name), 60), first.sample]))
            figure.suptitle(canvas.wrapped(title, figure), parse_math=False, usetex=False)
    return figure


def chosen_panel(panel: Any, measures: list[str]) -> tuple[str, str]:
    """Return the statistic and the measure that a name such as "median_gap" stands for."""
    known = {measure: ("mean", measure) for measure in measures}
    known |= {f"{each}_{name}": (each, name) for each in _STATISTICS for name in measures}
    if not isinstance(panel, str) or panel not in known:
        raise ScenarioError(f"There is no panel {reprlib.repr(panel)}. {suggest(panel, known)}")
    return known[panel]


def _measures_in(overview: Overview) -> list[str]:
    return [name for name in MEASURES if f"mean_{name}" in overview.summary.columns]


def _grid(
    rows: int, columns: int, strip: bool, inches: float | None, pyplot: bool
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure and its columns of panels. A lone column of several is folded in two."""
    folded = columns == 1 and rows > 1 and (inches is None or inches > _PANEL[0])
    down, across = (-(-rows // 2), 2) if folded else (rows, columns)
    width, height = _SMALL_PANEL if rows * columns > 4 else _PANEL
    if inches is not None or rows * columns == 1:
        width, height = panel_size(inches and inches / across)
        height *= 0.8  # the legend is outside
    heights = [height] * down + [_STRIP * height] * strip
    figure = new_figure((across * width, sum(heights) + 0.8), pyplot)
    places = figure.add_gridspec(len(heights), across, height_ratios=heights)
    panels = [figure.add_subplot(places[place]) for place in range((rows + strip) * columns)]
    return figure, [panels[column::columns] for column in range(columns)]


def _legend(
    figure: Figure, overview: Overview, keys: dict[str, Line2D], intervals: bool, captioned: bool
) -> None:
    """Name the curves under the panels, and say which draws they cover."""
    summary, notes = overview.summary, []
    if (draws := summary["draws"][0]) > 1:
        partly = summary["over"][0] == "solved" and (summary["solved"] % draws).any()
        covered = f"Each point covers all {draws:,} draws."
        if partly:
            covered = f"Of {draws:,} draws, a point covers those with a result."
        notes.append(covered + "\nBars show 95% intervals." * intervals)
        if figure.get_figwidth() > _PANEL[0]:
            notes[0] = notes[0].replace("\n", " ")
    if captioned and overview.caption:
        notes.append(canvas.wrapped(overview.caption, figure, "small"))
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "title_fontsize": "small"}
    style |= {"loc": "outside lower center", "title": "\n".join(notes), "columnspacing": 1.2}
    for rows in range(1, len(keys) + 1):
        legend = figure.legend(keys.values(), keys, ncols=-(-len(keys) // rows), **style)
        legend.get_title().set(parse_math=False, usetex=False, multialignment="center")
        if (
            rows == len(keys)
            or legend.get_window_extent().width <= _LEGEND_WIDTH * figure.bbox.width
        ):
            break
        legend.remove()
    if rows > 2:
        extra = (rows - 2) * 1.5 * legend.prop.get_size_in_points() / 72
        figure.set_figheight(figure.get_figheight() + extra)
