"""Reading the solution vector that a solver outside Python has left in a file."""

import reprlib
from pathlib import Path

import numpy as np

from cvxjstrc.support.arrays import Floats

SUFFIXES = (".txt", ".npy")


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
