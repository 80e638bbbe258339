"""The curves of one summary: each scheme against the first key, for each choice of the others."""

from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from cvxjstrc.errors import ScenarioError
from cvxjstrc.studies.columns import Key, Overview
from cvxjstrc.studies.outcomes import INFEASIBLE, NOT_APPLICABLE
from cvxjstrc.studies.statistics import MEASURES, OF_VIOLATIONS
from cvxjstrc.studies.text import value_texts
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import DARK_GREY, FAULT, GREEN, LIMIT, MARKERS, PALETTE
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.ticks import in_decibels, in_units, name_axis
from cvxjstrc.views.wording import DECIBELS, shortened

_COLOURS = (GREEN, *(colour for colour in PALETTE if colour != GREEN))  # the optimum's comes first
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 4)))
_PAPER_SCHEMES = {
    "JSTRC": "optimum (JSTRC)",
    "UB": "upper bound (UB)",
    "LB": "lower bound (LB)",
    "RH": "random height (RH)",
}
_MOST_MARKERS, _MOST_TICKS, _MOST_WHOLE_TICKS = 30, 5, 10
_WIDE = 30  # the ratio that calls for a log axis
_DEPTH = 1e-8  # of the largest value: how far down a log axis that must show 0 reaches
_FLAT = 1e-11  # a smaller relative change is rounding, which no axis should magnify
_FAR = 1e12  # times a value: beyond the top of any panel that shows it
_DODGE = 0.4  # of the distance between two categories: the room that their curves are spread over
_INFEASIBLE: dict[str, Any] = {"color": LIMIT, "marker": "x", "markersize": 4}
_THIN: dict[str, Any] = {"linewidth": 1.2, "markeredgewidth": 0.8}
_HOLLOW: dict[str, Any] = {"linestyle": "", "mfc": "white"}
_MISSING: dict[str, Any] = {"color": FAULT, "mew": 1.8}


class Curve(NamedTuple):
    """The summary's rows of one curve, in the order of the axis, and how it is drawn."""

    rows: np.ndarray
    place: Floats
    style: dict[str, Any]
    is_optimum: bool


class Curves:
    """Draws a summary's statistics. The colour tells the scheme, and the dashes the other keys."""

    def __init__(self, overview: Overview) -> None:
        self._summary = summary = overview.summary
        self._key, *others = overview.keys or (Key("format", "", ""),)
        self._schemes = list(dict.fromkeys(summary["scheme"]))
        count, self._is_sweep = len(self._schemes), "field" in summary.columns
        self._values = summary[self._key.column][::count]
        texts = [value_texts(summary[key.column][::count].tolist(), key.unit) for key in others]
        cases = np.array(
            [
                ", ".join(
                    f"{key.label} = {text[point]}" for key, text in zip(others, texts, strict=True)
                )
                for point in range(len(self._values))
            ]
        )
        self._cases = list(dict.fromkeys(cases.tolist()))
        if len(self._cases) > len(_DASHES):
            raise ScenarioError(
                f"The keys after the first have {len(self._cases):,} combinations, and a plot can "
                f"tell {len(_DASHES)} apart. Put the key with the most values first, or draw "
                "summary().to_frame() yourself."
            )
        self._categories, place = _places(self._values, sort=self._is_sweep)
        self._curves: list[Curve] = []
        shifts = iter(np.linspace(-0.5, 0.5, count * len(self._cases) + 2)[1:])
        for case, dashes in zip(self._cases, _DASHES, strict=False):
            points = np.flatnonzero(cases == case)
            points = points[place[points].argsort(kind="stable")]
            for position, style in enumerate(_styles(count)):
                shift = _DODGE * next(shifts) if self._categories else 0
                lone = self._categories and len(self._cases) == 1
                style["linestyle"] = "" if lone else dashes
                rows = points * count + position
                self._curves.append(Curve(rows, place[points] + shift, style, position == 0))

    @property
    def has_gaps(self) -> bool:
        """Whether some draw is infeasible, or some scheme fails on one."""
        return bool(self._summary["infeasible_share"].any() or self._summary["failed_share"].any())

    def draw(self, ax: Axes, statistic: str, measure: str, intervals: bool) -> None:
        """Draw one statistic. A point that leaves out some of the draws is hollow."""
        summary, name = self._summary, f"{statistic}_{measure}"
        self._lay_out(ax)
        partly = (summary["solved"] < summary["draws"]) & (summary["over"] == "solved")
        if measure in OF_VIOLATIONS:
            partly &= summary["infeasible_share"] > 0
        elif measure == "gap" or measure.endswith("ratio"):  # these need the optimum too
            partly |= np.repeat(partly[:: len(self._schemes)], len(self._schemes))
        shown = [summary[name], *(summary[f"{name}_{end}"] for end in ("low", "high") if intervals)]
        _scale(ax, np.concatenate([shown[0], *shown[2:]]), measure)
        for rows, place, style, _ in self._curves:
            values, *ends = (column[rows] for column in shown)
            if np.isnan(values).all():
                continue
            every = 1 if self._categories else -(-len(place) // _MOST_MARKERS)
            ax.plot(place, values, markevery=every, **style)
            if (hollow := partly[rows])[::every].any():
                marks = np.where(hollow, values, np.nan)[::every]
                ax.plot(place[::every], marks, **style | _HOLLOW)
            if ends and (ends[1] > ends[0]).any():
                _bars(ax, place[::every], ends[0][::every], ends[1][::every], style["color"])
        _finish_scale(ax, np.concatenate(shown), measure)
        if not summary["draws"][0]:
            self._mark_missing(ax)

    def draw_shares(self, ax: Axes) -> None:
        """Draw the share of draws that are infeasible, and that on which each scheme fails."""
        kinds = [kind for kind in ("failed", "infeasible") if self._summary[f"{kind}_share"].any()]
        canvas.axes_for(ax, ("", ""), (" or\n".join(kinds) + "\ndraws" * (len(kinds) < 2), "%"))
        ax.yaxis.label.set_fontsize("small")
        self._lay_out(ax)
        for rows, place, style, is_optimum in self._curves:
            every = -(-len(place) // _MOST_MARKERS)
            if is_optimum and (share := self._summary["infeasible_share"][rows]).any():
                ax.plot(place, share, markevery=every, **style | _INFEASIBLE)
            if (share := self._summary["failed_share"][rows]).any():
                ax.plot(place, share, markevery=every, **style)
        top = ax.dataLim.y1 if ax.lines else 1.0
        ax.set_ylim(-0.15 * top, 1.15 * top)
        ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))

    def label_axis(self, ax: Axes, label: str | None, shown: bool) -> None:
        """Name the horizontal axis, or hide its numbers because a panel below has them."""
        unit = "" if self._categories else self._key.unit
        if not shown:
            ax.tick_params(labelbottom=False)
        else:
            name_axis(ax.xaxis, canvas.literal(self._key.label) if label is None else label, unit)

    def legend(self, strip: bool) -> dict[str, Line2D]:
        """Return a sample of each thing that is drawn, by its name."""
        summary = self._summary
        keys: dict[str, Line2D] = {}
        for name, (rows, _, style, _) in zip(self._schemes, self._curves, strict=False):
            if (summary["status"][rows] != NOT_APPLICABLE).any() and (
                strip or summary["solved"][rows].any() or not keys
            ):
                label = _PAPER_SCHEMES[name] if self._is_sweep else canvas.literal(shortened(name))
                keys[label] = Line2D([], [], **style)
        for case, dashes in zip(self._cases, _DASHES, strict=False) if self._cases[1:] else ():
            keys[canvas.literal(case)] = Line2D([], [], color=DARK_GREY, linestyle=dashes, lw=1.2)
        if (
            strip
            and summary["over"][0] == "solved"
            and (summary["solved"] % summary["draws"]).any()
        ):
            keys["not all draws"] = Line2D([], [], color=LIMIT, marker="o", **_HOLLOW)
        if strip and summary["infeasible_share"].any():
            keys["infeasible draws"] = Line2D([], [], linewidth=1.2, **_INFEASIBLE)
        for label, marker, _ in self._missing() if not summary["draws"][0] else ():
            keys[label] = Line2D([], [], linestyle="", marker=marker, **_MISSING)
        return keys

    def _missing(self) -> list[tuple[str, str, Floats]]:
        """Return the places at which a sweep without draws has no answer, by their reason."""
        rows, place, _, _ = self._curves[0]
        infeasible = self._summary["status"][rows] == INFEASIBLE
        failed = self._summary["failed_share"][rows] > 0
        kinds = ("infeasible", "x", place[infeasible]), ("no answer", "+", place[failed])
        return [kind for kind in kinds if len(kind[2])]

    def _mark_missing(self, ax: Axes) -> None:
        """Mark them on the axis itself, where no one takes them for a result."""
        for _, marker, places in self._missing():
            style: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
            ax.plot(places, np.zeros(len(places)), marker, zorder=3, **style | _MISSING)

    def _lay_out(self, ax: Axes) -> None:
        """Set up the horizontal axis."""
        unit = self._key.unit
        if categories := self._categories:
            ticks = np.arange(len(categories))[:: -(-len(categories) // _MOST_TICKS)]
            labels = value_texts([categories[tick] for tick in ticks], unit)
            ax.set_xticks(ticks, [canvas.literal(shortened(label, 15)) for label in labels])
            ax.set_xlim(-0.5, len(categories) - 0.5)
            return
        values = np.unique(self._values)
        low, high = values[0], values[-1]
        wide = low > 0 and high >= 10 * low and _widest_step(np.log(values)) < _widest_step(values)
        if wide or unit in DECIBELS:
            ax.set_xscale("log")
        ax.dataLim.update_from_data_x(np.array([low, high], float), ignore=True)
        ax.autoscale_view(scaley=False)
        ax.set_xlim(ax.get_xlim())  # the same in every panel, whichever points it lacks
        (in_decibels if unit in DECIBELS else in_units)(ax.xaxis, unit)
        if values.dtype.kind == "i" and len(values) <= _MOST_WHOLE_TICKS and high - low < 1000:
            ax.set_xticks(values)
            ax.xaxis.set_minor_locator(NullLocator())
        elif values.dtype.kind == "i" and not wide:
            ax.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True))


def _places(values: np.ndarray, sort: bool) -> tuple[list[Any], Floats]:
    """Return the categories, if the values are no finite numbers, and each value's place."""
    if values.dtype != object and np.isfinite(values).all() and len(set(values.tolist())) > 1:
        return [], values.astype(float)
    categories = list(dict.fromkeys(values.tolist()))
    rank = {value: at for at, value in enumerate(sorted(categories) if sort else categories)}
    return list(rank), np.array([rank[value] for value in values.tolist()], float)


def _styles(count: int) -> list[dict[str, Any]]:
    """Return each scheme's style. The optimum's marker is larger, so that it shows under others."""
    return [
        {"color": colour, "marker": marker, "markersize": 4.5 if position else 6.5} | _THIN
        for position, colour, marker in zip(range(count), cycle(_COLOURS), cycle(MARKERS))
    ]


def _bars(ax: Axes, place: Floats, low: Floats, high: Floats, colour: str) -> None:
    """Draw intervals. One without an upper end runs off the panel, and does not stretch it."""
    style: dict[str, Any] = {"color": colour, "linewidth": 0.8, "marker": "_", "zorder": 1.9}
    endless = np.isinf(high)
    ends = np.c_[low, np.where(endless, np.nan, high), np.full(len(low), np.nan)]
    ax.plot(np.repeat(place, 3), ends.ravel(), markersize=5, markeredgewidth=0.8, **style)
    for at, bottom in zip(place[endless], low[endless], strict=True):
        ax.add_artist(Line2D([at, at], [bottom, _FAR * bottom], in_layout=False, **style))


def _widest_step(values: Floats) -> float:
    """Return the widest step between sorted values, as a share of their range."""
    return float(np.diff(values).max() / np.ptp(values))


def _scale(ax: Axes, drawn: Floats, measure: str) -> None:
    """Choose a linear or a logarithmic vertical axis."""
    drawn = drawn[np.isfinite(drawn)]
    positive = drawn[drawn > 0]
    if measure in ("height", "missed_share") or not len(positive):
        return
    if len(positive) == len(drawn) and positive.max() > _WIDE * positive.min():
        ax.set_yscale("log")
    elif positive.max() > _WIDE * np.median(positive):
        # The optimum's gap is 0, which a plain log axis would drop.
        least = max(positive.min(), positive.max() * _DEPTH)
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))


def _finish_scale(ax: Axes, drawn: Floats, measure: str) -> None:
    drawn = drawn[np.isfinite(drawn)]
    if not len(drawn):
        ax.set_yticks([])
        return
    if np.ptp(drawn) < _FLAT * drawn.max():
        ax.set_ylim(0.95 * drawn.max(), 1.05 * drawn.max())
    elif ax.get_yscale() == "symlog":
        ax.set_ylim(bottom=min(drawn.min(), -ax.yaxis.get_transform().linthresh / 5))  # type: ignore[attr-defined]
    in_units(ax.yaxis, MEASURES[measure].unit)
