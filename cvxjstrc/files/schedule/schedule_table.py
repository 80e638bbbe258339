"""The columns of a schedule file as SI numbers, with the rounding that their digits explain."""

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.table_reader import find_header, read_columns
from cvxjstrc.files.tables import binary
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.digits import Digits, digits_of
from cvxjstrc.files.tables.selection import Wanted
from cvxjstrc.files.tables.time_column import has_dates, seconds_of, to_nanoseconds
from cvxjstrc.scenario.timestamps import Moment
from cvxjstrc.scenario.units import Kind
from cvxjstrc.support.arrays import Flags, Floats

# The titles that can give each column. Of those that a file has, the first counts.
_SENDING: dict[str, Kind] = {
    "transmit_rate": "rate",
    **dict.fromkeys(("sent", "transmitted", "transmit_bits", "bits_sent", "bits"), "data"),
    **dict.fromkeys(("transmit_power", "tx_power"), "power"),
}
_SENSING: dict[str, Kind] = {
    "sensing_rate": "rate",
    **dict.fromkeys(("sensed", "sensing_bits", "bits_sensed"), "data"),
}
_HINT = "In place of transmit_rate, it may name transmit_power, or sent for the bits in each row."
_FEWEST_RISING = 4  # rows; fewer often rise by chance


class ScheduleTable:
    """A schedule file's rows, in the file's order.

    ``values`` has the arguments of a Schedule by name, and ``rounding`` a bound for those that are
    not exact. ``edge_rounding`` has the bounds for ``start`` and ``end``, if they are not exact.
    ``origin`` is the moment of time 0, if the file has timestamps.
    """

    def __init__(self, path: str) -> None:
        top = find_header(path, [["start"], ["end"], list(_SENDING)], binary.SCHEDULE, hint=_HINT)
        wanted = {"start": Wanted("start", "time"), "end": Wanted("end", "time")}
        for role, titles in {"sensing_rate": _SENSING, "transmit_rate": _SENDING}.items():
            if title := next(filter(top.has, titles), None):
                kind = titles[title]
                wanted["transmit_power" if kind == "power" else role] = Wanted(title, kind)
        if top.has("airtime"):
            wanted["airtime"] = Wanted("airtime", "number")
        label = Wanted("device", "number") if top.has("device") else None
        body = read_columns(path, top, list(wanted.values()), label=label)
        body.question_names()
        self.columns = dict(zip(wanted, body.columns, strict=True))
        self.start, self.end, self.origin = _edges(self.columns["start"], self.columns["end"])
        self.values = {r: c.numbers() for r, c in self.columns.items() if c.kind != "time"}
        self.devices = body.label.names() if body.label else None
        self.rounding: dict[str, Floats] = {}
        self.edge_rounding: tuple[Floats, Floats] | None = None
        self._read_rounding()
        for role in self.values:
            if self.columns[role].kind == "data":
                self._divide_by_length(role)

    def _read_rounding(self) -> None:
        longest = Digits()
        formats: dict[object, list[str]] = {}
        for role in self.values:
            formats.setdefault((self.columns[role].kind, self.columns[role].unit), []).append(role)
        for roles in formats.values():
            digits = digits_of([self.columns[role] for role in roles])
            longest = longest.at_least(digits)
            error = digits.error(np.concatenate([self.values[role] for role in roles]))
            if error is not None:
                self.rounding |= dict(zip(roles, np.split(error, len(roles)), strict=True))
        digits = digits_of([self.columns["start"], self.columns["end"]], self._changes())
        # Whole times were chosen. Other times have the format of the rates.
        if digits.are_rounded and digits.decimals != 0 and not self.origin:
            error = digits.at_least(longest).error(np.concatenate([self.start, self.end]))
            if error is not None:
                self.edge_rounding = error[: len(self.start)], error[len(self.start) :]

    def _changes(self) -> tuple[Flags, Flags]:
        """Mark the starts and ends at which a value changes. Other times may be anything."""
        device = np.unique(self.devices, return_inverse=True)[1] if self.devices else 0 * self.end
        order = np.lexsort((self.start, device))
        values = np.array([device, *self.values.values()])[:, order]
        same = (self.start[order][1:] == self.end[order][:-1]) & ~np.diff(values).any(axis=0)
        same &= all(column.kind != "data" for column in self.columns.values())
        starts, ends = np.empty((2, len(order)), dtype=bool)
        active = values[1:].any(axis=0)
        starts[order], ends[order] = (
            active & np.append(True, ~same),
            active & np.append(~same, True),
        )
        return starts, ends

    def _divide_by_length(self, role: str) -> None:
        """Turn the bits in each interval into rates."""
        bits, column, length = self.values[role], self.columns[role], self.end - self.start
        if (instant := (length == 0) & (bits != 0)).any():
            raise ScenarioError(
                f"{column.place(int(instant.argmax()))}: bits are moved in an interval that ends "
                "when it starts. Give it a later end, or save the times with more digits."
            )
        self._question_totals(bits, column)
        length = np.where(length > 0, length, 1.0)
        self.values[role] = bits / length
        if role in self.rounding:
            self.rounding[role] = self.rounding[role] / length
        if self.edge_rounding is not None:
            stretch = np.abs(self.values[role]) * sum(self.edge_rounding) / length
            self.rounding[role] = self.rounding.get(role, 0.0) + stretch

    def _question_totals(self, bits: Floats, column: Column) -> None:
        if self.devices:
            bits = bits[[name == self.devices[0] for name in self.devices]]
        rises = np.diff(bits)
        if len(bits) >= _FEWEST_RISING and (rises >= 0).all() and (rises > 0).mean() > 0.5:
            notice(
                f"{column.file}: {column.place()} never falls, but is read as the bits in each "
                "interval. If it is a running total, save its differences instead."
            )


def _edges(start: Column, end: Column) -> tuple[Floats, Floats, Moment | None]:
    """Return the starts and ends in s. Dates count from the earliest, which is returned too."""
    if not has_dates(start):
        return start.numbers(), end.numbers(), None
    if start.is_bare():  # a scenario without releases may count from 1970 as well
        notice(
            f"{start.file}: {start.place()} looks like Unix time, but is read as the time since 0. "
            "If time 0 is the first release, subtract that, or write 2020-01-16T12:10:03Z."
        )
        return start.numbers(), end.numbers(), None
    (starts, first), (ends, last) = seconds_of(start), seconds_of(end)
    assert first is not None
    if last is None or not last.dated or last.zone != first.zone:
        raise ScenarioError(
            f"{start.place()} has timestamps, but {end.place()} has none of the same kind and time "
            "zone. Write both alike."
        )
    origin = first.moved(starts.min())
    if origin.certain() is None:
        raise ScenarioError(
            f"{start.place(0)}: {start.cell(0)[:40]!r} could be more than one date. Write every "
            "timestamp like 2020-01-16 12:10:03."
        )
    return to_nanoseconds(starts - starts.min()), to_nanoseconds(ends + last.since(origin)), origin
