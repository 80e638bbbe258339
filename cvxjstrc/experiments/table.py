"""A sweep's results as a tidy table, and their means and medians over the draws."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cvxjstrc.experiments.columns import Overview, SweepTable
from cvxjstrc.experiments.schemes import MEASURES, OK, RESULT
from cvxjstrc.experiments.text import sweep_text
from cvxjstrc.views.scenario_summary import Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


class Sweep(SweepTable):
    """A row for each value, draw and scheme, in that order. ``docs/sweeps.md`` has the columns."""

    def __init__(
        self,
        results: np.ndarray,
        *,
        constants: Mapping[str, Any],
        values: np.ndarray,
        fades: np.ndarray | None,
        schemes: tuple[str, ...],
        meaning: str,
        read: Rows,
    ) -> None:
        self._results, self._constants, self._values = results, constants, values
        self._schemes, self._meaning = np.array(schemes, object), meaning
        self._read = read
        self._draws = 0 if fades is None else len(fades)
        keys = {
            "draw": (np.arange(results.shape[1]) + bool(self._draws))[:, None],
            "fade": 1.0 if fades is None else fades[:, None],
            "scheme": self._schemes,
        }
        measured = {name: results[name] for name in RESULT.names or ()}
        super().__init__(_spread(self._keys(values[:, None, None]) | keys | measured))

    def summary(self) -> SweepTable:
        """Return a row for each value and scheme: the mean and the median over all the draws.

        Leaving out the draws that have no answer would favour the tighter limits. So one such
        draw leaves no mean, and an infeasible one enters a median of energy as infinite.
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
        """Draw the energy, the gaps and the height against the value, on a new pyplot figure."""
        from matplotlib import pyplot

        from cvxjstrc.experiments.pictures import sweep_figure

        return sweep_figure({"": self._overview()}, pyplot.figure)

    def __str__(self) -> str:
        return sweep_text(self._overview())

    def _overview(self) -> Overview:
        return Overview(self.summary(), self._meaning, self._read)

    def _keys(self, values: np.ndarray) -> dict[str, Any]:
        return {"format": FORMAT, **self._constants, "value": values}


def _spread(columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Broadcast the columns against each other, and flatten them; a constant takes no memory."""
    arrays = [
        np.asarray(each, object if isinstance(each, str) else None) for each in columns.values()
    ]
    spread = np.broadcast_arrays(*arrays)
    return {name: each.reshape(-1) for name, each in zip(columns, spread, strict=True)}
