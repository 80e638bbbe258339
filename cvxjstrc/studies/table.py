"""A sweep's results as a tidy table, and their means and medians over the draws."""

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.studies.columns import Overview, SweepTable
from cvxjstrc.studies.schemes import MEASURES, OK, RESULT
from cvxjstrc.studies.text import sweep_text
from cvxjstrc.views.text.scenario_summary import read_caption, read_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


class Sweep(SweepTable):
    """The table that ``sweep`` returns: a row for each value, draw and scheme, in that order.

    It can be indexed, iterated and saved like any SweepTable, and it prints as a summary. The main
    columns are ``value``, ``draw``, ``scheme``, ``status``, ``height`` (bit), ``total_energy``,
    ``excess_energy`` and ``gap`` (J), and ``message``, which says why a row has no answer.

    Attributes
    ----------
    columns : dict of str to ndarray
        Every column by its name.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> table = cj.sweep(cj.load("paper"), "horizon", [200, 300], draws=10, baselines=True)
    >>> table["gap"].reshape(2, 10, 4).shape  # values, draws, schemes
    (2, 10, 4)
    """

    # A table that an earlier release pickled has neither.
    _read: tuple[tuple[str, str], ...] = ()
    _caption = ""

    def __init__(
        self,
        results: np.ndarray,
        *,
        constants: Mapping[str, Any],
        values: np.ndarray,
        fades: Mapping[str, np.ndarray],
        schemes: tuple[str, ...],
        meaning: str,
        scenario: Scenario,
    ) -> None:
        self._results, self._constants, self._values = results, constants, values
        self._schemes, self._meaning = np.array(schemes, object), meaning
        self._read, self._caption = tuple(read_rows(scenario)), read_caption(scenario)
        self._draws = results.shape[1] if fades else 0
        # Several devices fade apart, so each gets a column of its own, after all the others.
        own = {f"fade.{name}": each[:, None] for name, each in fades.items() if len(fades) > 1}
        keys = {
            "draw": (np.arange(results.shape[1]) + bool(self._draws))[:, None],
            "fade": np.nan if own else next(iter(fades.values()), np.ones(1))[:, None],
            "scheme": self._schemes,
        }
        measured = {name: results[name] for name in RESULT.names or ()}
        super().__init__(_spread(self._keys(values[:, None, None]) | keys | measured | own))

    def summary(self) -> SweepTable:
        """Return a row for each value and scheme: the mean and the median over all the draws.

        Leaving out the draws that have no answer would favour the tighter limits. So one such
        draw leaves no mean, and an infeasible one enters a median of energy as infinite.

        Returns
        -------
        SweepTable
            Columns such as ``mean_total_energy`` and ``median_gap``, with the number of ``draws``
            and how many of them were ``solved``.
        """
        solved, infeasible = (self._results["status"] == each for each in (OK, "infeasible"))
        columns = self._keys(self._values[:, None]) | {
            "scheme": self._schemes,
            "draws": self._draws,
            "solved": solved.sum(axis=1),
        }
        for name in MEASURES:
            measured = self._results[name]
            ranked = np.where(infeasible, np.inf, measured) if "energy" in name else measured
            median = np.median(ranked, axis=1)
            columns[f"mean_{name}"] = measured.mean(axis=1)
            columns[f"median_{name}"] = np.where(np.isinf(median), np.nan, median)
        # The first draw that failed, or else the first of all.
        shown = np.take_along_axis(self._results, solved.argmin(axis=1)[:, None], axis=1)[:, 0]
        return SweepTable(
            _spread(columns | {"status": shown["status"], "message": shown["message"]})
        )

    def plot(self) -> "Figure":
        """Draw the energy, the gaps and the height against the value, on a new pyplot figure.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each measure. With draws, the means and the medians are side by side.
        """
        from matplotlib import pyplot

        from cvxjstrc.studies.pictures import sweep_figure

        return sweep_figure({"": self._overview()}, pyplot.figure)

    def __str__(self) -> str:
        return sweep_text(self._overview())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _overview(self) -> Overview:
        return Overview(self.summary(), self._meaning, list(self._read), self._caption)

    def _keys(self, values: np.ndarray) -> dict[str, Any]:
        return {"format": FORMAT, **self._constants, "value": values}


def _spread(columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Broadcast the columns against each other, and flatten them; a constant takes no memory."""
    arrays = [
        np.asarray(each, object if isinstance(each, str) else None) for each in columns.values()
    ]
    spread = np.broadcast_arrays(*arrays)
    return {name: each.reshape(-1) for name, each in zip(columns, spread, strict=True)}
