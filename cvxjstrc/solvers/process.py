"""Keeping standard output clean while a solver's compiled code runs."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

from cvxjstrc.support.progress import in_main_thread


@contextmanager
def clean_stdout(discard: bool) -> Iterator[None]:
    """Send what Python or C code prints meanwhile to standard error, or discard it.

    Standard output belongs to the whole process, so only its main thread diverts it.
    """
    with ExitStack() as stack:
        if in_main_thread():
            with suppress(OSError, ValueError, AttributeError):  # there may be no such stream
                sys.stdout.flush()
                sink = stack.enter_context(open(os.devnull, "w")) if discard else sys.stderr
                stack.enter_context(redirect_stdout(sink))
                original = os.dup(1)
                stack.callback(os.close, original)
                stack.callback(os.dup2, original, 1)
                _flush_c_streams()
                os.dup2(sink.fileno() if discard else 2, 1)
                stack.callback(_flush_c_streams)
        yield


def _flush_c_streams() -> None:
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
