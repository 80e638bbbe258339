"""Reading the solution vector, and the account of the run, that a solver has left in files."""

import json
import reprlib
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.accuracy.runs.scores import OPTIMAL, SHORTEST_TIME
from cvxjstrc.errors import suggest
from cvxjstrc.support.arrays import Floats

SUFFIXES = (".txt", ".npy")
_LARGEST_COUNT = 2**63  # a larger time or count is a mistake, and might not fit a float


class UnusableAnswerError(Exception):
    """An answer that counts as a failure. ``status`` says in a word why."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


def read_answer(folder: Path, name: str, size: int) -> Floats:
    """Return the answer to the program of this name: at least ``size`` finite numbers."""
    paths = [path for suffix in SUFFIXES if (path := folder / f"{name}{suffix}").exists()]
    if not paths:
        raise UnusableAnswerError("missing", f"There is neither {name}.txt nor {name}.npy.")
    if len(paths) > 1:
        raise UnusableAnswerError("unreadable", f"Both {name}.txt and .npy exist. Delete one.")
    (path,) = paths
    try:
        x = _from_array(path) if path.suffix == ".npy" else _from_text(path)
    except (OSError, ValueError, EOFError) as error:
        raise UnusableAnswerError("unreadable", f"{path.name}: {error}") from None
    if len(x) < size:
        message = f"{path.name} has {len(x)} numbers, and the program has {size} variables."
        raise UnusableAnswerError("short", message)
    if len(bad := np.flatnonzero(~np.isfinite(x))):
        raise UnusableAnswerError("not_finite", f"{path.name}: entry {bad[0] + 1} is {x[bad[0]]}.")
    return x


def read_claim(folder: Path, name: str) -> dict[str, Any]:
    """Return the cells of a row that NAME.json gives. Without it, an answer claims optimality."""
    path = folder / f"{name}.json"
    try:
        return _claim(json.loads(path.read_bytes()) if path.exists() else {})
    except (OSError, ValueError, RecursionError) as error:
        raise UnusableAnswerError("unreadable", f"{path.name}: {error}") from None


def _claim(record: Any) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise ValueError('write an object such as {"status": "optimal", "seconds": 0.2}.')
    keys = "status", "seconds", "iterations"
    if unknown := [key for key in record if key not in keys]:
        raise ValueError(f"there is no key {reprlib.repr(unknown[0])}. {suggest(unknown[0], keys)}")
    status, seconds, iterations = record.get("status", OPTIMAL), *map(record.get, keys[1:])
    if not isinstance(status, str) or not status.strip():
        raise ValueError(f'status is {reprlib.repr(status)}. Give a word, such as "optimal".')
    if isinstance(iterations, float) and iterations.is_integer():  # as MATLAB and R write it
        iterations = int(iterations)
    for key, value, kinds in ("seconds", seconds, (int, float)), ("iterations", iterations, (int,)):
        if value is not None and not (type(value) in kinds and 0 <= value < _LARGEST_COUNT):
            kind = "a number" if float in kinds else "a whole number"
            raise ValueError(f"{key} is {reprlib.repr(value)}. Give {kind} of at least 0.")
    status = "_".join(status.lower().split())
    return {
        "status": OPTIMAL if status == "solved" else status,  # the word of Clarabel and of SCS
        "solve_seconds": None if seconds is None else max(float(seconds), SHORTEST_TIME),
        "iterations": iterations,
    }


def _from_array(path: Path) -> Floats:
    # Mapping the file checks its length first, whatever size its header claims.
    array = np.lib.format.open_memmap(path, mode="r")
    if array.dtype.kind not in "fiu" or array.size != max(array.shape, default=1):
        raise ValueError(
            f"it holds {array.dtype} in the shape {array.shape}. Save a vector of real numbers."
        )
    return np.array(array, dtype=float).ravel()


def _from_text(path: Path) -> Floats:
    content = path.read_bytes()
    # PowerShell's redirection writes UTF-16.
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    numbers = []
    for number, line in enumerate(content.decode(encoding, "replace").splitlines(), start=1):
        if not (text := line.partition("#")[0].strip()):
            continue
        try:
            numbers.append(float(text))
        except ValueError:
            raise ValueError(
                f"line {number} is {reprlib.repr(text)}. Write one number a line."
            ) from None
    return np.array(numbers, dtype=float)
