"""Rows with more or fewer cells than the header: a remark, a stray delimiter, or slipped cells."""

from typing import TYPE_CHECKING

from cvxjstrc.errors import notice
from cvxjstrc.files.tables.by_position import is_value
from cvxjstrc.files.tables.column import RowError, is_missing
from cvxjstrc.scenario.units import is_unit

if TYPE_CHECKING:
    from cvxjstrc.files.tables.body import Body


class Alignment:
    """Tells whether the values in a body's uneven rows are under their titles."""

    def __init__(self, body: "Body") -> None:
        self.body, self.top, self.file = body, body.top, body.columns[0].file
        self.width, self.places, self.mended = body.width, body.places, False
        regular = [row for row in self.top.ahead if len(row) == self.width]
        # The columns in which a number is no sign of a slip.
        self.regular_values = {
            at for at in range(self.width) if any(is_value(row[at]) for row in regular)
        }

    def require(self, cells: list[str], length: int, number: int) -> None:
        """Refuse a row of another ``length`` than the header, unless its cells are in place."""
        delimiter = self.top.sheet.delimiter
        if self._ends_in_remark(cells):
            return
        if delimiter == " ":
            raise self._misaligned(length, number)
        if any(cells[self.width :]):
            self._drop_stray_cells(cells, number)
            return
        if length > self.width and cells[0] in ("0", "1") and not self.body.count:
            notice(
                f"{self.file}: row {number} has more cells than the header, and is "
                "read from the left. If its first cell is a row number, give that column a title."
            )
        # A comma inside a number pushes an empty last cell out, which looks like a spare comma.
        may_be_pushed = delimiter == "," and self.width - 1 not in self.places
        if length > self.width and may_be_pushed:
            self.body.doubt(f"{length} cells", str(self._misaligned(length, number)))

    def _ends_in_remark(self, cells: list[str]) -> bool:
        """Return whether a row is too long only by words that follow its columns.

        Had a delimiter split a cell instead, it would have pushed a number into a column of
        words or out of the row.
        """
        first = next(filter(None, cells[self.width :]), "")
        if not first or is_value(first) or is_missing(first) or is_unit(first.strip("()[].")):
            return False
        others = (at for at in range(min(self.places), self.width) if at not in self.places)
        return not any(is_value(cells[at]) for at in others if at not in self.regular_values)

    def _drop_stray_cells(self, cells: list[str], number: int) -> None:
        """Mend a row that is too long only by empty cells right after the columns that are read."""
        after = max(set(range(self.width)).difference(self.body.unread)) + 1
        spare = max(at for at, cell in enumerate(cells) if cell) + 1 - self.width
        if any(cells[after : after + spare]):
            raise self._misaligned(len(cells), number)
        del cells[after : after + spare]
        if self.top.sheet.delimiter == "," and not self.mended:
            notice(
                f"{self.file}: row {number} has more cells than the header, and is read "
                "from the left. If a number in it has a comma, put quotes round that number."
            )
        self.mended = True

    def _misaligned(self, length: int, number: int) -> RowError:
        delimiter = self.top.sheet.delimiter
        fix = f"put quotes round any number or text that has {delimiter!r} in it"
        model = f"the header in row {self.top.number}" if any(self.body.titles) else "the first row"
        return RowError(
            f"row {number} has {length} cells, but {model} has "
            f"{self.width}, so its values may be in the wrong columns. Give each column a title, "
            f"and {'separate the cells with commas or tabs' if delimiter == ' ' else fix}."
        )
