"""Counts and lists as a sentence words them."""

from collections.abc import Iterable
from itertools import islice

MOST_LISTED = 5  # items of a longer list, which is enough to recognise it and fits in one line


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 task" or "1,200 tasks"."""
    return f"{count:,} {plural(count, noun)}"


def plural(count: int, noun: str) -> str:
    """Return a noun in the form that goes with this count."""
    return noun if count == 1 else f"{noun}s"


def listing(items: Iterable[object], conjunction: str = "and") -> str:
    """Return "a", "a and b" or "a, b and c"."""
    texts = list(map(str, items))
    return f" {conjunction} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def first_few(items: Iterable[object], most: int = MOST_LISTED) -> str:
    """Return the start of a list that may be long.

    >>> first_few(range(1, 100), 3), first_few("ab")
    ('1, 2, 3, ...', 'a, b')
    """
    texts = list(map(str, islice(items, most + 1)))
    return ", ".join(texts[:most] + ["..."] * (len(texts) > most))
