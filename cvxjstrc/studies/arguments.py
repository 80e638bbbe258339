"""Checking the arguments that ``sweep`` and ``study`` have in common."""

import numbers
import reprlib
from collections.abc import Iterable, Mapping, Set
from concurrent.futures import Executor
from itertools import islice
from typing import Any

from cvxjstrc.errors import ScenarioError


def whole_number(value: Any, name: str, least: int = 0) -> int:
    """Return a count or a seed, or refuse it."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if is_whole and least <= int(value) < 2**63:
        return int(value)
    raise ScenarioError(
        f"{name} is {reprlib.repr(value)}. Give a whole number from {least} to 2^63 - 1."
    )


def listed(values: Any, name: str, most: int) -> list[Any]:
    """Return the values that ``name`` takes. It reads one more than ``most``, and no further."""
    single = not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0
    if single or isinstance(values, str | bytes | Mapping | Set):
        raise ScenarioError(
            f"The values of {name} are {reprlib.repr(values)}. Give a list of them."
        )
    if not (found := list(islice(values, most + 1))):
        raise ScenarioError(f"There are no values for {name}. Give at least one.")
    return found


def require_executor(executor: object) -> None:
    """Refuse anything but an executor or None."""
    if executor is not None and not isinstance(executor, Executor):
        raise ScenarioError(
            f"executor is {reprlib.repr(executor)}. Give a concurrent.futures.Executor, such as "
            "ProcessPoolExecutor(4) or a Dask client's get_executor()."
        )
