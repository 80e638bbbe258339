"""The errors that the package raises, and the channel for its notices."""

import difflib
import logging
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cvxjstrc.results.schedule import Schedule

# With no logging set up, Python prints these to standard error.
notice = logging.getLogger("cvxjstrc").warning


class CvxjstrcError(Exception):
    """The base of every error that this package raises on purpose."""


class ScenarioError(CvxjstrcError, ValueError):
    """Bad input: a scenario, a schedule, a file or an argument that cannot be used."""


class InfeasibleError(CvxjstrcError):
    """No schedule meets the scenario.

    Where the cause is a constraint that was added to a ``Model``, the attributes are None or empty.
    So they are where the scenario is too large for the search for the cause.

    Attributes
    ----------
    deadline : float or None
        The first deadline that cannot be met, in s.
    shortfall : float or None
        The data that is missing then, in bit.
    limits : tuple of str
        The keys of the fields that stop it, such as ``"server.buffer"``.
    interval : tuple of float, or None
        The start and the end, in s, of the interval whose tasks do not fit into it.
    devices : tuple of str
        The names of the devices that are involved.
    """

    def __init__(
        self,
        message: str,
        deadline: float | None = None,
        shortfall: float | None = None,
        limits: tuple[str, ...] = (),
        *,
        interval: tuple[float, float] | None = None,
        devices: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.deadline = deadline
        self.shortfall = shortfall
        self.limits = limits
        self.interval = interval
        self.devices = devices


class SolverError(CvxjstrcError):
    """An engine gave no answer that deserves trust.

    Attributes
    ----------
    status : str
        How the last attempt ended.
    last_point : Schedule or None
        The best rates that it reached, which may break limits.
    """

    def __init__(
        self, message: str, status: str = "failed", last_point: "Schedule | None" = None
    ) -> None:
        super().__init__(message)
        self.status = status
        self.last_point = last_point


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to a misspelt word, or else all."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    return f"Choose from: {', '.join(by_lower.values())}."


@contextmanager
def silenced(message: str = "") -> Iterator[None]:
    """Ignore, in this thread and this block, the warnings whose start matches a pattern.

    ``warnings.catch_warnings`` saves and restores the whole list of filters, so two threads that
    overlap can leave a filter in it for good. This adds one entry and takes that entry out.
    """
    pattern = _ThreadPattern(message)
    entry: Any = ("ignore", pattern, Warning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # another thread may have copied the list, and the entry with it
        current: Any = warnings.filters
        for holder in (filters, current):
            with suppress(ValueError):
                holder.remove(entry)


class _ThreadPattern:
    """Stands in for the regular expression of a warning filter, and matches in one thread only."""

    def __init__(self, message: str) -> None:
        self.pattern = message
        self.thread: int | None = threading.get_ident()

    def match(self, text: str) -> bool:
        return threading.get_ident() == self.thread and bool(re.match(self.pattern, text))
