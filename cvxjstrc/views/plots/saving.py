"""Making a figure for print, and writing it to a file whole or not at all."""

import numbers
import os
import re
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from cvxjstrc.errors import ScenarioError, silenced
from cvxjstrc.files.atomic import atomic_writer

Width = float | str | None

SIZE = (6.4, 4.0)  # inches, of one picture on a screen
_SCREEN_DPI, _PRINT_DPI = 150, 600  # the second is what publishers ask of line drawings
_INCHES = {"": 1.0, "in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # TeX's point
# In inches. A narrower picture has no room for its labels, and a wider one fits no page.
_NARROWEST, _WIDEST = 2.0, 20.0
_TRUE_TYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse the default, Type 3
_PRINTED_POINTS, _TICK_POINTS = 9.0, 8.0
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


class PrintableFigure(Figure):
    """A figure whose PDF and EPS files have TrueType fonts, whoever saves it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_TRUE_TYPE):
            super().savefig(*arguments, **options)


def new_figure(size: tuple[float, float], pyplot: bool = False) -> Figure:
    """Return a figure of a size in inches, which pyplot manages or else knows nothing of."""
    if not pyplot:
        return PrintableFigure(figsize=size, layout="constrained")
    from matplotlib.pyplot import figure

    return figure(figsize=size, layout="constrained", FigureClass=PrintableFigure)


def inches_of(width: Width) -> float | None:
    """Return a width such as 3.5, "3.5in" or "8.9 cm" in inches."""
    if width is None:
        return None
    inches = float(width) if isinstance(width, numbers.Real) else 0.0
    if match := re.fullmatch(r"\s*(\d+\.?\d*)\s*(|in|cm|mm|pt)\s*", str(width).lower()):
        inches = float(match[1]) * _INCHES[match[2]]
    if not _NARROWEST <= inches <= _WIDEST:
        raise ScenarioError(
            f"The width is {reprlib.repr(width)}. Give one from {_NARROWEST:g}in to {_WIDEST:g}in, "
            "such as 3.5in, 8.9cm, 89mm or 252pt."
        )
    return inches


def dpi_for(width: Width) -> int:
    """Return the resolution of a PNG file: that of print, if a printed width is given."""
    return _SCREEN_DPI if width is None else _PRINT_DPI


def panel_size(inches: float | None) -> tuple[float, float]:
    """Return the size of one picture of this width. A narrow one is taller for its width."""
    return SIZE if inches is None else (inches, max(min(0.78 * inches, 3.2), 0.45 * inches, 2.3))


@contextmanager
def printed_at(width: Width) -> Iterator[float | None]:
    """Yield a width in inches, and give what is drawn meanwhile the lettering of a printed page."""
    inches, style = inches_of(width), {}
    if inches is not None:
        style = {"font.size": _PRINTED_POINTS, "axes.titlesize": _PRINTED_POINTS}
        style |= {"xtick.labelsize": _TICK_POINTS, "ytick.labelsize": _TICK_POINTS}
    with any_script(), matplotlib.rc_context(style):  # type: ignore[arg-type]
        yield inches


def save_figure(path: str | os.PathLike[str], figure: Figure, dpi: float = _SCREEN_DPI) -> None:
    """Write a figure atomically: as PNG, SVG or PDF, by the suffix."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNSTAMPED:
        raise ScenarioError(f"{path}: end the picture's name with .png, .svg or .pdf.")
    with any_script(), matplotlib.rc_context(_TRUE_TYPE), atomic_writer(path) as stream:
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNSTAMPED[kind])
