"""A column that tells the rows of several links apart, in a log that is read as one link."""

import re
from itertools import pairwise

from cvxjstrc.files.source import quoted
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import is_missing
from cvxjstrc.files.tables.header import words_of
from cvxjstrc.support.phrases import first_few

_NAMES_A_LINK = re.compile(
    r"((\w+ )?(ue|user|imsi|imei|rnti|dev|device|node|mote|mac|link|sta|station|client|sensor|tag"
    r"|beacon|src|source|sender|tx|transmitter|gateway|gw|ap|bssid|vehicle|phone)"
    r" ?(id|no|nr|index|idx|name|addr|address|eui)?|id|addr|address)( \d)?"
)
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
# Links that are logged together take turns in at least this share of the rows. A state of one
# link, such as its cell or its mode, changes far less often.
_TURNS = 0.3
# Where the rows of one time are those of several links, most of the links are among them.
_PRESENT = 0.7
_MOST_LINKS_LISTED = 4


def link_advice(body: Body, timed: bool = True) -> str:
    """Return a sentence on the column that tells several links apart, or "" if there is none."""
    times = body.sample(body.places[0]) if timed else []
    for at in body.unread:
        cells = [cell.strip() for cell in body.sample(at)]
        names = [name for name in dict.fromkeys(cells) if not is_missing(name)]
        if not 1 < len(names) < len(cells) - sum(map(is_missing, cells)):
            continue
        titled = _NAMES_A_LINK.fullmatch(words_of(body.titles[at]))
        if titled or _take_turns(cells, names) or _share_times(cells, names, times):
            listed = first_few((repr(name[:20]) for name in names), _MOST_LINKS_LISTED)
            value = names[0] if re.fullmatch(r"0|[1-9]\d{0,15}", names[0]) else quoted(names[0])
            key = (
                body.titles[at]
                if re.fullmatch(r"[A-Za-z_]+", body.titles[at])
                else body.key_value(at)
            )
            return (
                f"Column {body.titles[at] or at + 1!r} seems to tell several links apart "
                f"({listed}). Keep one with where = {{ {key} = {value} }}."
            )
    return ""


def _take_turns(cells: list[str], names: list[str]) -> bool:
    """Return whether numbers come round in a fixed order, or other names alternate often."""
    if len(cells) < 3 * len(names):
        return False
    if any(map(_NUMBER.fullmatch, names)):
        return cells[len(names) :] == cells[: -len(names)]
    named = [cell for cell in cells if not is_missing(cell)]
    return sum(one != other for one, other in pairwise(named)) >= max(
        _TURNS * len(named), 2 * len(names)
    )


def _share_times(cells: list[str], names: list[str], times: list[str]) -> bool:
    """Return whether most times have a row for most names, and no time has two for one name."""
    distinct = len(set(times))
    if not times or len(set(zip(times, cells, strict=True))) < len(cells):
        return False
    return distinct > 1 and len(cells) >= _PRESENT * distinct * len(names)
