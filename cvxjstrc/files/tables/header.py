"""Finding the wanted columns among a table's titles, and the units that the titles carry."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.source import printable
from cvxjstrc.files.tables.delimited import HEADER_ROWS, Sheet
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.scenario.units import is_unit
from cvxjstrc.support.phrases import listing

_BRACKETED = re.compile(r"(.*?)[ _]*[(\[{] *(?:in )?([^()\[\]{}]*?) *[)\]}]")
_UNIT_START = re.compile(r" in |_in_|[ _,/:-]+|(?<=[a-z])(?=[A-Z])")
_WORD_START = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z][a-z])(?=[A-Z][a-z]{2})")  # not in KiB
_PREFIXED = re.compile(r"(kilo|mega|giga|milli|micro|nano)[ _-]?(bit|byte|sec|watt)", re.IGNORECASE)
_BITS_OR_BYTES = re.compile(r"([kmgt]i?)?(b)(ps|[ _/].+)?", re.IGNORECASE)
_LONGEST_TITLE = 200  # a longer cell is prose, and would only slow the search
_ROWS_AHEAD = 50  # enough to see what a column holds
# Longer titles that mean the same, which "data rate" and "relative deadline" do not.
_LONGER = {
    "deadline": re.compile(r"((task|job)s?)?(absolute)?deadlines?(time)?(of(the)?task)?"),
    "data": re.compile(
        r"((task|job)s?)?((size|amount|volume)of)?(input|required|sensed|sensing)?"
        r"data(size|volume|amount|length|quantity)?s?(of(the)?task|pertask)?"
    ),
    "release": re.compile(r"((task|job)s?)?release(time)?"),
    "start": re.compile(r"(interval|epoch|slot|time)start(time)?"),
    "end": re.compile(r"(interval|epoch|slot|time)end(time)?"),
}


class Header(NamedTuple):
    """The row of titles, and its sheet, whose rows go on from just below it."""

    sheet: Sheet
    number: int
    cells: list[str]
    above: dict[int, list[str]]  # the rows before it that are not empty, by number
    ahead: Sequence[list[str]] = ()  # the first rows below it, which the sheet still has

    def looking_ahead(self) -> "Header":
        """Return the header with ``ahead`` filled in. Use only the returned one from then on."""
        ahead = list(islice(self.sheet.rows, _ROWS_AHEAD))
        sheet = self.sheet._replace(rows=chain(ahead, self.sheet.rows))
        return self._replace(sheet=sheet, ahead=ahead)

    def has(self, name: str) -> bool:
        """Return whether some column could be meant by this name."""
        return bool(_matches(self.cells, name))


class TitleSearch:
    """Looks for the first row with a name of each need, and keeps the nearest miss to report."""

    def __init__(self, needs: list[list[str]], hint: str) -> None:
        self.needs, self.hint = needs, hint
        self.nearest: Header | None = None
        self.score = (-1, False)

    def within(self, sheet: Sheet) -> Header | None:
        spaced = sheet.delimiter == " "
        above: dict[int, list[str]] = {}
        for number, row in enumerate(islice(sheet.rows, HEADER_ROWS), start=1):
            if spaced and row[:1] in (["#"], ["%"]):  # as numpy and MATLAB write it
                del row[0]
            whole = _plain(_normal(" ".join(row)))
            hits = sum(
                any(_plain(clean_title(name)) in whole and _matches(row, name) for name in names)
                for names in self.needs
            )
            if hits == len(self.needs):
                if not (spaced and any(word in ("and", "&") or "," in word for word in row)):
                    return Header(sheet, number, row, above)
            elif whole and (score := (hits, not spaced and sum(map(bool, row)) > 1)) > self.score:
                self.score, self.nearest = score, Header(sheet, number, row, {})
            if whole:
                above[number] = row[:_LONGEST_TITLE]
        return None

    def best(self, found: Iterable[Header]) -> Header | None:
        """Return the first of a text's readings, unless it cuts a lone column at its commas."""
        for top in map(Header.looking_ahead, found):
            lone = len(top.cells) == 1 and top.sheet.delimiter == ","
            if not (lone and _has_decimal_commas(top.ahead)):
                return top
        return None

    def failure(self) -> ScenarioError:
        needed = listing(repr(names[0]) for names in self.needs)
        if self.nearest is None:
            return ScenarioError(f"the table is empty. It needs the columns {needed}.")
        top = self.nearest
        titles = [printable(title) for title in map(clean_title, top.cells[:60]) if title]
        if not any(title[0].isalpha() for title in titles):
            return ScenarioError(
                f"the table has no header. Add a first row that names {needed}. {self.hint}"
            )
        name = next(names[0] for names in self.needs if not any(map(top.has, names)))
        spare = [t for t in titles if not any(_matches([t], n) for n in chain(*self.needs))]
        hint = suggest(name, spare)
        hint = hint if hint.startswith("Did") else f"Its columns are: {', '.join(titles)}."
        return ScenarioError(
            f"row {top.number} has no column {name!r}. {hint} The header must name {needed}. "
            f"{self.hint}"
        )


def position_of(top: Header, name: str | int, chosen: bool) -> int:
    """Return where a column is, from 0, given its title or its position from 1.

    A name that the user has ``chosen`` picks the title spelled just so from among similar ones.
    """
    titles = [clean_title(cell) for cell in top.cells]
    if isinstance(name, int):
        if not 1 <= name <= len(titles):
            raise ScenarioError(
                f"there is no column {name}. Give a position from 1 to {len(titles)}, or a title."
            )
        return name - 1
    candidates = _matches(titles, name)
    if chosen:
        candidates = [at for at in candidates if titles[at] == clean_title(name)] or candidates
    if len(candidates) > 1:
        first, second = (f"{at + 1} ({titles[at]!r})" for at in candidates[:2])
        raise ScenarioError(
            f"row {top.number}: columns {first} and {second} could both be {name!r}. "
            "Name the right one by its position, or rename the other."
        )
    return candidates[0]


def _has_decimal_commas(rows: Sequence[list[str]]) -> bool:
    """Return whether some rows have two cells, of which the first is not the row's number."""
    firsts = [row[0] for row in rows if row]
    counts = ([str(first + step) for step in range(len(firsts))] for first in (0, 1))
    return max(map(len, rows), default=0) == 2 and firsts not in counts


def clean_title(cell: str) -> str:
    """Return a title on one line, without a comment sign or stray quotes."""
    return _normal(cell[:_LONGEST_TITLE]).lstrip("#% ").strip("\"'*: ")


def split_words(title: str) -> list[str]:
    """Return a title's words, in which a unit and its prefix stay together.

    >>> split_words("GenerationTime_ms"), split_words("KiloBytesSent")
    (['Generation', 'Time', 'ms'], ['Kilobytes', 'Sent'])
    """
    return re.findall(r"[^\W_]+", _WORD_START.sub(" ", _join_prefixes(title)))


def words_of(title: str) -> str:
    """Return a title's words in lower case, with one space between them."""
    return " ".join(split_words(title)).lower()


def _join_prefixes(title: str) -> str:
    return _PREFIXED.sub(lambda match: match[1] + match[2].lower(), title)


@lru_cache(maxsize=4096)
def split_title(title: str) -> tuple[str, tuple[str, ...]]:
    """Return a title's name, as it is compared, and its remarks: a unit, or what is in brackets.

    >>> split_title("Sensing rate [kbit/s]"), split_title("deadline_ms")
    (('sensingrate', ('kbit/s',)), ('deadline', ('ms',)))
    """
    title = _join_prefixes(title)
    if match := _BRACKETED.fullmatch(title):
        name, remarks = split_title(match[1])
        return name, (*remarks, match[2])
    for cut in _UNIT_START.finditer(title):
        if cut.start() and is_unit(title[cut.end() :]):
            return _plain(title[: cut.start()]), (title[cut.end() :],)
    return _plain(title), ()


def other_reading(name: str, title: str) -> str:
    """Return a unit in bytes for one in bits, or the reverse, if its title leaves that open.

    Only the case of one letter tells the two apart. That is trusted where the title keeps letter
    case, and does not put the unit in capitals merely as the start of a word.

    >>> other_reading("mib", "memory_mib"), other_reading("Bps", "downlinkBps")
    ('MiB', 'bit/s')
    >>> other_reading("kB", "size_kB"), other_reading("Mbps", "Rate (Mbps)")
    ('', '')
    """
    if not (match := _BITS_OR_BYTES.fullmatch(name)):
        return ""
    prefix, letter, per_time = match.groups("")
    bracketed = bool(re.search(rf"[(\[{{] *(in )?{re.escape(name)} *[)\]}}]", title))
    joined = bool(re.search(rf"[^\W_]{re.escape(name)}", title))
    if title.islower() or title.isupper():
        is_plain = bracketed and (letter == "B" or per_time != "")  # as in "(MB)" and "(kbps)"
    elif name.islower():
        is_plain = bracketed or per_time != ""
    else:
        starts_word = name == name.capitalize() and (joined or title.istitle())
        is_plain = bracketed or not starts_word
    if is_plain:
        return ""
    prefix = "k" if prefix.lower() == "k" else prefix.capitalize()
    per_time = per_time if "/" in per_time else "/s" * bool(per_time)
    return f"{prefix}{'B' if letter == 'b' else 'bit'}{per_time}"


def _matches(row: list[str], name: str) -> list[int]:
    """Return the positions of the cells that could be the title of this column."""
    wanted = _plain(clean_title(name))
    spellings = (wanted, f"{wanted}s", f"{wanted}time")
    titles = list(map(clean_title, row))
    found = [
        position
        for position, title in enumerate(titles)
        if _plain(title) == wanted or split_title(title)[0] in spellings
    ]
    if found or wanted not in _LONGER:
        return found
    return [
        at for at, title in enumerate(titles) if _LONGER[wanted].fullmatch(split_title(title)[0])
    ]


def _normal(text: str) -> str:
    return " ".join(tidy(unicodedata.normalize("NFC", text)).split())


def _plain(name: str) -> str:
    return re.sub(r"[ _.-]", "", name).casefold()


def is_everyday(name: str) -> bool:
    """Return whether a unit's name, met alone, is more likely a word or a grade."""
    return len(name) == 1 or name.lower() in ("day", "days", "us", "min", "second")
