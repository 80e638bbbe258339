"""Writing a figure to a file, whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from cvxjstrc.errors import ScenarioError, silenced
from cvxjstrc.files.atomic import atomic_writer

# Each format's stamps of time and software, which would make equal pictures differ.
_UNSTAMPED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


@contextmanager
def any_script() -> Iterator[None]:
    """Draw without warnings about a name that the font lacks: its boxes harm no number."""
    with silenced("Glyph .* missing|Matplotlib currently does not support"):
        yield


def save_figure(path: str | os.PathLike[str], figure: Figure, dpi: float = 150) -> None:
    """Write a figure atomically: as PNG, SVG or PDF, by the suffix."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNSTAMPED:
        raise ScenarioError(f"{path}: end the picture's name with .png, .svg or .pdf.")
    with any_script(), atomic_writer(path) as stream:
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNSTAMPED[kind])
