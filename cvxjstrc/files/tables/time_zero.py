"""The key ``origin``: which of a table's times counts as time 0."""

import datetime
import reprlib
from array import array
from decimal import Decimal
from typing import Any, Literal

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.time_column import is_date_in_doubt, is_timestamp, seconds_of
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.timestamps import DAY, Moment
from cvxjstrc.scenario.units import SI, show

TimeZero = Literal["first"] | float | Moment


def time_zero(given: Any, place: str) -> TimeZero | None:
    """Return the value of the key ``origin``. A number is in seconds."""
    if isinstance(given, datetime.date | datetime.time):
        given = given.isoformat()
    if given is None:
        return None
    if isinstance(given, str) and given.strip().lower() == "first":
        return "first"
    try:
        if isinstance(given, str) and is_timestamp(given):
            return seconds_of(Column("", "", "", "time", array("i", [1]), 0, blocks=[given]))[1]
        return float(fields.number(given, "time", place, "any"))
    except ScenarioError:
        raise ScenarioError(
            f'{place} is {reprlib.repr(given)}. Give "first", a time such as 30 or "500 ms", or a '
            'timestamp such as "2020-01-16 12:10:03".'
        ) from None


def seconds_until(
    zero: float | Moment, moment: Moment | None, column: Column, span: tuple[float, float]
) -> float:
    """Return the stated time 0 in a column's own seconds.

    Those count from ``moment`` if the column has timestamps, and cover the ``span``.
    """
    if not isinstance(zero, Moment):
        if zero and column.unit not in (None, SI):
            notice(
                f"{column.file}: origin is read as {show(zero, 'time')}, whatever the unit of "
                f'{column.place()}. A text such as "500 ms" gives it another unit.'
            )
        if moment is None:
            return zero
        if not column.is_bare():
            raise ScenarioError(
                f"origin is a number, but {column.place()} holds timestamps. Give a timestamp, "
                'or "first".'
            )
        zero = Moment((int(Decimal(repr(zero)).scaleb(9)),), True, "UTC")
    if moment is None:
        raise ScenarioError(
            f'origin is a timestamp, but {column.place()} holds numbers. Give a number, or "first".'
        )
    if zero.zone != moment.zone:
        fix = "End it in Z or in an offset such as +01:00" if moment.zone == "UTC" else ""
        raise ScenarioError(
            f"origin does not give its time zone as {column.place()} does. "
            f"{fix or 'Write it like the times in that column'}."
        )
    if zero.dated and moment.dated:
        if is_date_in_doubt(zero, moment):
            raise ScenarioError(
                f"origin or {column.place()} could have the day or the month first, so the time "
                'between them is unknown. Write dates like 2020-01-16, or set origin = "first".'
            )
        return zero.since(moment)
    # A time of day comes round daily. The one that is meant lies within the rows, or before them.
    later = span[0] + (zero.since(moment) - span[0]) % DAY
    return later if later <= span[1] else later - DAY
