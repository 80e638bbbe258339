"""Which columns and rows of a table are wanted."""

import re
from collections.abc import Mapping, Sequence, Set
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.source import printable
from cvxjstrc.files.tables.header import Header, clean_title, position_of
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.scenario.units import SI, Kind, Unit
from cvxjstrc.support.phrases import first_few

Where = Mapping[str, Sequence[str | float]]

_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]{1,3})?")
_MOST_VALUES_LISTED = 12  # of the values that a message lists
_MOST_REMEMBERED = 10_000  # of the cells whose verdict is kept, so that memory stays small


class Wanted(NamedTuple):
    """A column, by its title or its position from 1.

    ``chosen`` says that the user gave the name, and ``unit`` is what the user said of its bare
    numbers, under the name ``role``. ``default_unit`` holds if nobody says anything.
    """

    name: str | int
    kind: Kind
    chosen: bool = False
    unit: Unit | None = None
    default_unit: Unit = SI
    role: str = ""


class RowRules(NamedTuple):
    """What the scenario says of a table's rows.

    ``where`` chooses rows, and those that cannot be used are left out if ``skip`` is true.
    ``codes`` stand for no reading in a log, and are None for other tables. In a ``periodic`` log,
    each row stands for one step of time.
    """

    where: Where = MappingProxyType({})
    skip: bool = False
    codes: Set[float | str] | None = None
    periodic: bool = False


class Condition:
    """One entry of a ``where`` key: a column, and the values that keep a row."""

    def __init__(self, top: Header, name: str, values: Sequence[str | float]) -> None:
        by_position = name.isdecimal() and name not in map(clean_title, top.cells)
        self.name, self.values = name, values
        self.at = position_of(top, int(name) if by_position else name, chosen=True)
        self.texts = {tidy(value) for value in values if isinstance(value, str)}
        self.truths = {str(value).lower() for value in values if isinstance(value, bool)}
        self.numbers = {Decimal(str(value)) for value in values if type(value) in (int, float)}
        self.verdicts: dict[str, bool] = {}

    def holds(self, row: list[str]) -> bool:
        cell = row[self.at]
        if (verdict := self.verdicts.get(cell)) is None:
            text = tidy(cell).strip("'")
            verdict = text in self.texts or text.lower() in self.truths
            if _NUMBER.fullmatch(text):
                verdict |= Decimal(text.replace(",", ".")) in self.numbers
            if len(self.verdicts) < _MOST_REMEMBERED:
                self.verdicts[cell] = verdict
        return verdict

    def question_near_misses(self, file: str) -> None:
        """Give a notice if rows were left out only for their letter case or a stray sign."""
        wanted = set(map(_letters, self.texts)) - {""}
        for cell, kept in self.verdicts.items():
            if not kept and _letters(cell) in wanted:
                notice(
                    f"{file}: where leaves out the rows in which column {self.name!r} is "
                    f"{printable(cell[:40])!r}. If you want them too, list that value as well."
                )
                return


def _letters(text: str) -> str:
    return re.sub(r"^\W+|\W+$", "", tidy(text)).casefold()


def nothing_kept(conditions: list[Condition]) -> ScenarioError:
    """Return the error for a filter that no row passes."""
    for condition in conditions:
        if condition.verdicts and not any(condition.verdicts.values()):
            seen = [repr(printable(cell[:40])) for cell in condition.verdicts]
            return ScenarioError(
                f"where keeps no row, since column {condition.name!r} never holds "
                f"{' or '.join(map(repr, condition.values))}. It holds "
                f"{first_few(seen, _MOST_VALUES_LISTED)}."
            )
    return ScenarioError("where keeps no row, since none meets all its conditions. Remove one.")
