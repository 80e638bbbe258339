"""The tables that ``sweep`` and ``study`` return, with their common summary and plot."""

import html
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.studies.columns import Key, Overview, SweepTable, swept_key
from cvxjstrc.studies.statistics import STATISTIC_NAMES, statistics
from cvxjstrc.studies.text import overview_text
from cvxjstrc.studies.trial import OUTCOME
from cvxjstrc.support.phrases import counted
from cvxjstrc.views.text.scenario_summary import read_caption, read_rows
from cvxjstrc.views.wording import apart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
Over = Literal["all", "solved"]


class _Outcomes(SweepTable):
    """A row for each point, draw and scheme, in that order. The optimum is the first scheme."""

    _results: np.ndarray
    _schemes: np.ndarray
    _draws: int  # 0 for a sweep without fading
    _over: Over  # the default of the summary

    def summary(self, over: Over | None = None) -> SweepTable:
        """Return a row for each point and scheme: means and medians with 95% intervals.

        Parameters
        ----------
        over : {"all", "solved"}, optional
            The draws that the statistics cover. "solved" takes those on which the scheme is "ok",
            and is a study's default. That favours a scheme or a limit that fails on the costly
            draws. With "all", a sweep's default, one draw without a result leaves no mean, and one
            that is infeasible or breaks a limit enters the median of an energy as infinite.

        Returns
        -------
        SweepTable
            Columns such as ``mean_total_energy``, ``median_ratio`` and ``median_ratio_high``. The
            columns ``draws``, ``solved``, ``infeasible_share``, ``failed_share`` and ``over`` say
            what they cover.

        Raises
        ------
        ScenarioError
            If ``over`` is anything else.
        """
        points = {name: values[:, None] for name, values in self._points().items()}
        keys = {"format": FORMAT, **points, "scheme": self._schemes, "draws": self._draws}
        return SweepTable(_spread(keys | statistics(self._results, over or self._over)))

    def plot(
        self,
        panel: str | None = None,
        *,
        over: Over = "solved",
        width: float | str | None = None,
        xlabel: str | None = None,
    ) -> "Figure":
        """Draw the summary against the first key, on a new pyplot figure.

        Bars show the 95% intervals. A hollow marker stands for only some of the draws, and a strip
        below then shows the share of draws that are infeasible or on which a scheme failed.

        Parameters
        ----------
        panel : str, optional
            One statistic of the summary to draw alone, such as "mean_total_energy" or
            "median_ratio". A bare "ratio" is its mean. By default there are several panels.
        over : {"solved", "all"}, optional
            The draws that the statistics cover, as in ``summary``.
        width : float or str, optional
            The printed width, in inches or as a text such as "8.9 cm".
        xlabel : str, optional
            The name of the horizontal axis, in place of the key's.

        Returns
        -------
        matplotlib.figure.Figure
            Its ``savefig`` embeds TrueType fonts in a PDF.

        Raises
        ------
        ScenarioError
            If there is no such panel, or the other keys have over 6 combinations.
        """
        from cvxjstrc.studies.pictures import overview_figure

        overview = self._overview(over)
        return overview_figure({"": overview}, panel, width, xlabel=xlabel, pyplot=True)

    def __str__(self) -> str:
        return overview_text(self._overview())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _points(self) -> dict[str, np.ndarray]:
        """Return the first columns, with one entry or with an entry for each point."""
        raise NotImplementedError

    def _overview(self, over: Over = "solved") -> Overview:
        raise NotImplementedError

    def _lay_out(self, before: Mapping[str, Any], after: Mapping[str, Any]) -> None:
        """Build the columns, with some that vary by draw before the scheme and at the end."""
        points = {name: values[:, None, None] for name, values in self._points().items()}
        draw = (np.arange(self._results.shape[1]) + bool(self._draws))[:, None]
        keys = {"format": FORMAT, **points, "draw": draw, **before, "scheme": self._schemes}
        measured = {name: self._results[name] for name in self._results.dtype.names or ()}
        SweepTable.__init__(self, _spread({**keys, **measured, **after}))


class Sweep(_Outcomes):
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

    _over = "all"
    # A table that an earlier release pickled lacks these.
    _read: tuple[tuple[str, str], ...] = ()
    _caption = ""
    _coherence: float | None = None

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
        coherence: float | None = None,
    ) -> None:
        self._results, self._constants, self._values = results, constants, values
        self._schemes, self._meaning = np.array(schemes, object), meaning
        self._read, self._caption = tuple(read_rows(scenario)), read_caption(scenario)
        self._draws, self._coherence = results.shape[1] if fades or coherence else 0, coherence
        last: dict[str, Any] = {"coherence": coherence} if coherence else {}
        if len(fades) > 1:
            last = {f"fade.{name}": each[:, None] for name, each in fades.items()}
        fade = np.nan if last else next(iter(fades.values()), np.ones(1))[:, None]
        self._lay_out({"fade": fade}, last)

    def _points(self) -> dict[str, np.ndarray]:
        constants = {name: _as_column(value)[None] for name, value in self._constants.items()}
        return constants | {"value": self._values}

    def _overview(self, over: Over = "solved") -> Overview:
        summary, sample = self.summary(over), ""
        if self._draws:
            blocks = f" in blocks of {apart([self._coherence], 's')[0]}" if self._coherence else ""
            sample = f"{counted(self._draws, 'Rayleigh draw')}{blocks}, seed {summary['seed'][0]}"
        measures = ["total_energy", "excess_energy"]
        if summary["solved"][summary["scheme"] != self._schemes[0]].any():
            measures.append("gap")
        if np.isfinite(self["height"]).any():
            measures.append("height")
        return Overview(
            summary,
            (swept_key(summary, self._meaning),),
            tuple(measures),
            sample,
            self._constants["scenario"],
            list(self._read),
            self._caption,
        )


class Study(_Outcomes):
    """The table that ``study`` returns: a row for each point, draw and scheme, in that order.

    It can be indexed, iterated and saved like any SweepTable, and it prints as a summary. There is
    a column for each key. The other main columns are ``draw``, ``scheme``, ``status``,
    ``total_energy`` and ``excess_energy`` (J), ``ratio``, ``missed`` (bit), and ``message``, which
    says why a row is not "ok".

    Attributes
    ----------
    columns : dict of str to ndarray
        Every column by its name.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> def make(rng, bits):
    ...     return cj.Scenario(cj.Tasks([1], [bits]), channel=cj.Channel(gain=rng.uniform(1, 2)))
    >>> summary = cj.study(make, {"bits": [1e6, 2e6]}, draws=10).summary()
    >>> summary["bits"].tolist(), summary["solved"].tolist()
    ([1000000.0, 2000000.0], [10, 10])
    """

    _over = "solved"

    def __init__(
        self,
        results: np.ndarray,
        seed: int,
        keys: Mapping[str, np.ndarray],
        schemes: tuple[str, ...],
        fingerprints: np.ndarray,
    ) -> None:
        self._results, self._seed, self._keys = results, seed, dict(keys)
        self._schemes, self._draws = np.array(schemes, object), results.shape[1]
        self._lay_out({}, {"fingerprint": fingerprints[..., None]})

    def _points(self) -> dict[str, np.ndarray]:
        return {"seed": np.array([self._seed]), **self._keys}

    def _overview(self, over: Over = "solved") -> Overview:
        summary, measures = self.summary(over), ["total_energy"]
        if len(ratios := self._results["ratio"][..., 1:].ravel()):
            measures.append("ratio" if (ratios > _VISIBLE_RATIO).any() else "excess_ratio")
        if (np.isfinite(self["delivered_ratio"]) & (self["missed"] > 0)).any():
            measures += ["delivered_ratio", "missed_share"]
        keys = tuple(Key(name, name.replace("_", " "), "") for name in self._keys)
        sample = f"{counted(self._draws, 'draw')}, seed {self._seed}"
        return Overview(summary, keys, tuple(measures), sample)


# Below this ratio of total energies the schemes look alike, and their excess energies tell more.
_VISIBLE_RATIO = 1.01


def study_header(keys: Iterable[str]) -> list[str]:
    """Return the columns of a study with these keys."""
    return ["format", "seed", *keys, "draw", "scheme", *(OUTCOME.names or ()), "fingerprint"]


def is_study_column(name: str) -> bool:
    """Return whether the table or the summary of every study has a column of this name."""
    return name == "draws" or name in study_header(()) or bool(STATISTIC_NAMES.fullmatch(name))


def _as_column(value: Any) -> np.ndarray:
    return np.asarray(value, object if isinstance(value, str) else None)


def _spread(columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Broadcast the columns against each other, and flatten them; a constant takes no memory."""
    spread = np.broadcast_arrays(*map(_as_column, columns.values()))
    return {name: each.reshape(-1) for name, each in zip(columns, spread, strict=True)}
