"""One line on the terminal that says what a long computation is doing.

A computation wraps itself in ``with stage(label):`` and calls ``report`` in its loops. Both only
store their arguments. A separate thread draws the line once the outermost stage has lasted
``DELAY`` seconds, so the clock also ticks while compiled code or an outside solver runs::

    Solving: ladder engine, step 17 (12 s)

Nothing is drawn unless standard error is a terminal. Calls from any thread but the main one, and
from worker processes, are ignored, so parallel solves never write over each other.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

DELAY = 2.0  # seconds; a shorter wait needs no explanation
REFRESH = 0.2  # seconds between two drawings

_stages: list["stage"] = []  # those of the main thread, the outermost first


class stage:
    """A context in which the line shows ``label``. Stages nest, and the line shows them all."""

    __slots__ = ("detail", "label", "started")

    def __init__(self, label: str) -> None:
        self.label = label
        self.detail: tuple[str, tuple] = "", ()

    def __enter__(self) -> None:
        if in_main_thread():
            self.started = time.monotonic()
            _stages.append(self)
            if _line.painter is None and len(_stages) == 1:
                _line.start()

    def __exit__(self, *error: object) -> None:
        if self in _stages:
            del _stages[_stages.index(self) :]
            if not _stages:
                _line.erase()

    def __str__(self) -> str:
        template, values = self.detail
        return f"{self.label}, {template.format(*values)}" if template else self.label


def report(template: str, *values: object) -> None:
    """Say how far the innermost stage is, as in ``report("step {}, gap {:.0e}", step, gap)``.

    The text is formatted only if it is drawn. Outside a stage this does nothing.
    """
    if _stages and in_main_thread():
        _stages[-1].detail = template, values


def slices(count: int, size: int, things: str) -> Iterator[slice]:
    """Yield ``range(count)`` in slices for a kernel, and report each. Ctrl-C acts between them."""
    for start in range(0, count, size):
        report("{:,} of {:,} {}", start, count, things)
        yield slice(start, start + size)


@contextmanager
def silenced() -> Iterator[None]:
    """Draw nothing in this context, because the caller shows a progress bar itself."""
    marker = object()
    _line.silencers.add(marker)
    try:
        _line.erase()
        yield
    finally:
        _line.silencers.discard(marker)


def in_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


class _Line:
    """The line on the terminal, and the thread that draws it."""

    def __init__(self) -> None:
        self.painter: threading.Thread | None = None
        self.silencers: set[object] = set()
        self._width = 0  # of the text that is on the screen
        self._lock = threading.RLock()

    def start(self) -> None:
        if _on_a_terminal():
            painter = threading.Thread(target=self._paint, name="cvxjstrc progress", daemon=True)
            with self._lock, suppress(RuntimeError):  # the system may refuse another thread
                painter.start()
                self.painter = painter

    def erase(self) -> None:
        with self._lock:
            if self._width:
                self._write("")

    def _paint(self) -> None:
        """Redraw while there are stages. One thread serves a whole series of quick solves."""
        while True:
            time.sleep(REFRESH)
            with self._lock:
                # This is cleared first, so a stage that begins just now starts another thread.
                self.painter = None
                if not (stages := _stages.copy()):
                    self.erase()
                    return
                self.painter = threading.current_thread()
                elapsed = time.monotonic() - stages[0].started
                if elapsed >= DELAY and not self.silencers and _on_a_terminal():
                    self._write(f"{': '.join(map(str, stages))} ({elapsed:.0f} s)")

    def _write(self, text: str) -> None:
        """Replace the line. It uses no escape codes, which older Windows consoles would print."""
        columns = 80
        with suppress(OSError, ValueError, AttributeError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        if len(text) >= columns:  # a line that wraps cannot be written over
            text = "..." + text[len(text) - columns + 4 :]
        with suppress(OSError, ValueError, AttributeError):  # the terminal may have been closed
            sys.stderr.write(f"\r{text.ljust(self._width)}\r")
            sys.stderr.flush()
        self._width = len(text)


def _on_a_terminal() -> bool:
    processes = sys.modules.get("multiprocessing")
    try:
        return sys.stderr.isatty() and not (processes and processes.parent_process())
    except (OSError, ValueError, AttributeError):  # pythonw has no standard error
        return False


def _make_room(record: logging.LogRecord) -> bool:
    """Erase the line before a notice is printed in its place."""
    _line.erase()
    return True


_line = _Line()
logging.getLogger("cvxjstrc").addFilter(_make_room)
