"""Rows that sum up a table: the words that label them, and the values that give them away."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from cvxjstrc.errors import notice
from cvxjstrc.scenario.numerals import split_quantity, tidy
from cvxjstrc.support.arrays import Floats

if TYPE_CHECKING:
    from cvxjstrc.files.tables.body import Body

# No task is called by a word for a total, but one may be called "mean" or "all".
_TOTALS = """total totals subtotal subtotals grandtotal grandtotals summe gesamt gesamtsumme
    gesamtergebnis zwischensumme insgesamt totalgénéral soustotal totalgeneral totalgeral totale
    totaal totalt totalecomplessivo eindtotaal razem celkem összesen yhteensä toplam итого итог
    общийитог 合计 合計 总计 總計 総計 小计 小計 总和 합계 총계"""
_STATISTICS = """sum sums \u03c3 \u2211 all overall average avg mean median max maximum min minimum
    count std stdev stddev somme suma soma somma summa сумма alle ergebnis mittelwert durchschnitt
    anzahl moyenne média promedio gemiddelde среднее 平均 平均值 最大 最大值 最小 最小值 평균"""
TOTALS, STATISTICS = frozenset(_TOTALS.split()), frozenset(_STATISTICS.split())
# The first three letters rule out nearly every other row, and quickly.
WORD_STARTS = frozenset((word + end)[:3] for word in TOTALS | STATISTICS for end in ("", ":"))
_MOST_SUMMARIES = 8  # one for each statistic below
# A cell is a statistic if it agrees to rounding, or to its last digit while it has two or more.
_EXACT, _COARSEST = 1e-9, 0.05
_DEADLINE, _DATA = 0, 1


def word_of(label: str) -> str:
    """Return a label as ``TOTALS`` and ``STATISTICS`` spell it."""
    return re.sub(r"[ :.*=-]", "", tidy(label[:40])).lower()


def _names_summary(label: str) -> bool:
    """Return whether a label is such a word, or starts with one, as "Total data" does."""
    words = {word_of(label), *map(word_of, label[:40].split()[:1])}
    return not (words.isdisjoint(TOTALS) and words.isdisjoint(STATISTICS))


def is_saved_device(body: "Body", name: str) -> bool:
    """Return whether a schedule's rows under a word for a total are a device that was saved.

    Such rows spell every number as ``save_schedule`` does, and do not add up the other rows.
    """
    assert body.label is not None
    rows = np.array([cell == name for cell in body.label.cells()])
    is_sum = True
    for column in body.columns:
        values = column.parsed(invalid=math.nan)
        if list(compress(column.cells(), rows)) != list(map(repr, values[rows].tolist())):
            return False
        if column.kind not in ("time", "number"):
            is_sum &= math.isclose(values[rows].sum(), values[~rows].sum(), rel_tol=_EXACT)
    return not is_sum


def _sample_deviation(values: Floats) -> float:
    return float(np.std(values, ddof=min(1, len(values) - 1)))


_USUAL: list[Callable[[Floats], float]] = [np.sum, np.mean]
# A true task often has the greatest or the median size, so these count only under a label.
_LABELLED: list[Callable[[Floats], float]] = [
    np.max, np.min, len, np.median, np.std, _sample_deviation,
]  # fmt: skip


class LastRows:
    """A task list's last rows. ``size`` counts such rows, and ``back`` is 1 for the very last.

    ``times`` and ``data`` are the values of the body's first two columns. The times are the
    deadlines, or the releases if the deadlines count from those.
    """

    def __init__(self, body: "Body", times: Floats, data: Floats) -> None:
        self.body, self.values = body, (times, data)
        self.rows, self.last = body.rows, list(body.last)

    def count_summaries(self) -> int:
        """Return how many rows at the end sum up the others, with a notice if any do or may."""
        sizes = range(min(len(self.last) - 1, _MOST_SUMMARIES), 0, -1)
        file = self.body.columns[0].file
        for size in sizes:
            if self._is_marked(size) and self._sums_up(size):
                notice(
                    f"{file}: row {self.rows[-size]} is left out as a summary of the rows above "
                    f"(such rows in all: {size})."
                )
                return size
        for size in sizes if not np.isnan(self.values[_DEADLINE]).any() else ():
            if len(self.rows) - size > 1 and self._sums_up(size):
                notice(
                    f"{file}: row {self.rows[-size]} is read as a task, though it equals the sum "
                    "or the mean of the rows above. If it is a summary, delete it."
                )
                break
        return 0

    def _is_marked(self, size: int) -> bool:
        """Return whether labels or a blank row tell the last rows from those above."""
        backs = range(1, size + 1)
        if len(self.rows) - size < 2:
            return all(self._is_named(back, size) for back in backs)
        return self._follows_blank(size) or all(
            self._is_named(back, size) or self._breaks_pattern(back, size) for back in backs
        )

    def _follows_blank(self, size: int) -> bool:
        """Return whether a blank row comes first, and is not how the list groups its tasks."""
        before, first = self.rows[-size - 1], self.rows[-size]
        if not any(before < number < first for number in self.body.blanks):
            return False
        return bool(first - before > np.diff(self.rows[:-size]).max())

    def _is_named(self, back: int, size: int) -> bool:
        """Return whether a row has a word like "mean" where the rows above have none."""
        return any(
            _names_summary(cell) and not any(_names_summary(row[at]) for row in self.last[:-size])
            for at, cell in enumerate(self.last[-back][: self.body.width])
        )

    def _breaks_pattern(self, back: int, size: int) -> bool:
        """Return whether a row lacks the name or the serial number that those above have."""
        row, labels = self.last[-back], range(min(self.body.places))
        unlabelled = not any(row[at].strip(" -") for at in labels)
        if unlabelled and math.isnan(self.values[_DEADLINE][-back]):
            return True
        for at in labels:
            above = [other[at].strip() for other in self.last[:-size]]
            if unlabelled and all(above):
                return True
            if row[at].strip(" :").isalpha() and all(map(str.isdigit, above)):
                return True
        return False

    def _sums_up(self, size: int) -> bool:
        with np.errstate(all="ignore"):
            return all(self._is_statistic(back, size) for back in range(size, 0, -1))

    def _is_statistic(self, back: int, size: int) -> bool:
        deadline, data = (values[:-size] for values in self.values)
        named = self._is_named(back, size)
        blank = math.isnan(self.values[_DEADLINE][-back])
        latest = self._shows(_DEADLINE, back, deadline.max())
        if (
            not named
            and (blank or latest)
            and data.min() == data.max() == self.values[_DATA][-back]
        ):
            return False  # one more task of the same size
        return any(
            self._shows(_DATA, back, statistic(data))
            and (
                blank
                or (latest and statistic in _USUAL)
                or self._shows(_DEADLINE, back, statistic(deadline))
            )
            for statistic in (_USUAL + _LABELLED if named else _USUAL)
        )

    def _shows(self, position: int, back: int, exact: float) -> bool:
        """Return whether a cell is this value, as far as its digits go."""
        value, column = float(self.values[position][-back]), self.body.columns[position]
        if math.isclose(value, exact, rel_tol=_EXACT):
            return True
        if not math.isclose(value, exact, rel_tol=_COARSEST):
            return False
        cell = self.last[-back][self.body.places[position]].strip().strip("'=\"")
        if ":" in cell:
            return abs(value - exact) <= 0.5
        digits = Decimal(split_quantity(cell, column.place(), column.marks)[0]).as_tuple().digits
        last_digit = value / int("".join(map(str, digits[:20])))
        return abs(value - exact) <= 0.5000001 * abs(last_digit)
