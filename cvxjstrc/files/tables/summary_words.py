"""The words with which spreadsheets and their users label a row that sums up a table."""

import re

from cvxjstrc.scenario.numerals import tidy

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


def word_of(label: str) -> str:
    """Return a label as ``TOTALS`` and ``STATISTICS`` spell it."""
    return re.sub(r"[ :.*=-]", "", tidy(label[:40])).lower()


def names_summary(label: str) -> bool:
    """Return whether a label is such a word, or starts with one, as "Total data" does."""
    words = {word_of(label), *map(word_of, label[:40].split()[:1])}
    return not (words.isdisjoint(TOTALS) and words.isdisjoint(STATISTICS))
