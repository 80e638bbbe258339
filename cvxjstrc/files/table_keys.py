"""The keys with which a scenario describes a table: its sheet, columns, units, rows and codes."""

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.keys import section
from cvxjstrc.files.source import printable
from cvxjstrc.files.tables.column import RowError
from cvxjstrc.files.tables.selection import RowRules, Where
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.scenario.units import DECIBEL, SI, Kind, Unit, require_unit


class Measure(NamedTuple):
    """A kind of logged value.

    ``unit`` is that of a bare number, and ``settings`` are the channel's fields on which the gain
    depends.
    """

    quantity: str
    kind: Kind
    unit: Unit
    needs_power: bool
    settings: tuple[str, ...]


MEASURES = {
    "gain": Measure("gain", "gain", SI, False, ()),
    "gain_db": Measure("gain", "gain", DECIBEL, False, ()),
    "snr": Measure("SNR", "gain", SI, True, ("noise",)),
    "snr_db": Measure("SNR", "gain", DECIBEL, True, ("noise",)),
    "path_loss_db": Measure("path loss", "gain", DECIBEL, False, ()),
    "received_dbm": Measure("received power", "power", require_unit("dBm", "power", ""), True, ()),
    "throughput": Measure("throughput", "rate", SI, True, ("bandwidth", "noise", "rate_law")),
}


def column_name(given: Any, place: str) -> str | int:
    """Return a column's title, or its position from 1."""
    is_title = isinstance(given, str) and given.strip() and "\0" not in given
    if not (is_title or (type(given) is int and given >= 1)):
        raise ScenarioError(
            f"{place} is {reprlib.repr(given)}. Give a column's title in quotes, or its position, "
            "counted from 1."
        )
    return given


def units_of(table: Mapping[str, Any], place: str, kinds: Mapping[str, Kind]) -> dict[str, Unit]:
    """Return the units that the key ``units`` gives to the columns that are read."""
    given, place = table.get("units", {}), f"{place}.units"
    if isinstance(given, Mapping) and (unknown := [key for key in given if key not in kinds]):
        raise ScenarioError(
            f"{place} names {printable(str(unknown[0])[:60])!r}, but the columns that are read are "
            f"{', '.join(kinds)}. Name a column by its role, not by its title."
        )
    units = {}
    for key, name in section(given, place, list(kinds)).items():
        if not isinstance(name, str):
            raise ScenarioError(f"{place}.{key} is {reprlib.repr(name)}. Give a unit, in quotes.")
        units[key] = require_unit(tidy(name), kinds[key], f"{place}.{key}")
    return units


def rules_of(table: Mapping[str, Any], place: str) -> RowRules:
    """Return what the keys ``where`` and ``invalid_rows`` say of the rows."""
    skip = choice_of(table, place, "invalid_rows", ("error", "skip")) == "skip"
    return RowRules(_where_of(table, place), skip)


@contextmanager
def offering_to_skip(place: str) -> Iterator[None]:
    """Add to the error for one row, raised in the block, the key that gets past it."""
    try:
        yield
    except RowError as error:
        raise ScenarioError(
            f'{error} To leave out such rows, set {place}.invalid_rows = "skip".'
        ) from None


def choice_of(table: Mapping[str, Any], place: str, key: str, choices: Sequence[str]) -> str | None:
    """Return which of some words a key has, in any letter case."""
    given = table.get(key)
    word = given.strip().lower() if isinstance(given, str) else given
    if word is not None and word not in choices:
        raise ScenarioError(f"{place}.{key} is {reprlib.repr(given)}. {suggest(given, choices)}")
    return word


def sheet_of(table: Mapping[str, Any], place: str) -> str | int | None:
    """Return a sheet's name, or its position from 1."""
    given = table.get("sheet")
    if not (given is None or isinstance(given, str) or (type(given) is int and given >= 1)):
        raise ScenarioError(
            f"{place}.sheet is {reprlib.repr(given)}. Give a sheet's name in quotes, or its "
            "position, counted from 1."
        )
    return given


def _where_of(table: Mapping[str, Any], place: str) -> Where:
    """Return the values that keep a row, by the name of their column."""
    given = table.get("where", {})
    if not isinstance(given, Mapping):
        raise ScenarioError(
            f"{place}.where is {reprlib.repr(given)}. Give columns and the values to keep, as in "
            "where = { ue = 2 }."
        )
    return {
        str(column_name(name, f"a name in {place}.where")): _values(
            values, f"{place}.where.{printable(str(name)[:60])}"
        )
        for name, values in given.items()
    }


def codes_of(table: Mapping[str, Any], place: str) -> frozenset[float | str]:
    """Return the codes for no reading, as numbers where they are numbers, else in lower case."""
    given = table.get("missing_values", [])
    codes: set[float | str] = set()
    for code in _values(given, f"{place}.missing_values") if given != [] else ():
        try:
            codes.add(float(tidy(str(code))))
        except ValueError:
            codes.add(tidy(str(code)).lower())
    return frozenset(codes)


def _values(given: Any, place: str) -> list[str | float]:
    values = list(given) if isinstance(given, list | tuple) else [given]
    usable = (
        isinstance(value, str | int) or (isinstance(value, float) and not math.isnan(value))
        for value in values
    )
    if not values or not all(usable):
        raise ScenarioError(
            f"{place} is {reprlib.repr(given)}. Give a number, a quoted text or a list of them."
        )
    return values
