"""Keeping Ctrl-C and standard output working while a solver's compiled code runs."""

import ctypes
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import TypeVar

Result = TypeVar("Result")

_POLL_SECONDS = 0.1  # short enough that a person sees no delay after Ctrl-C


def interruptible(call: Callable[[], Result]) -> Result:
    """Return ``call()``, or raise KeyboardInterrupt as soon as Ctrl-C is pressed.

    Clarabel ignores the signal until it has finished. SCS and ECOS take the signal over, and forget
    it if it comes during their set-up or their last steps. So the solver gets a thread of its own
    while this one listens. A solver that cannot be stopped runs on until its own time limit.
    """
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return call()
    work, outcome = _task(call)
    if sys.platform == "linux":
        _run_and_listen(work, outcome)
    else:
        threading.Thread(target=work, daemon=True).start()
        while not wait([outcome], _POLL_SECONDS).done:
            pass
    signal.signal(signal.SIGINT, signal.default_int_handler)  # COPT does not put it back
    return outcome.result()


def by_deadline(call: Callable[[], Result], deadline: float) -> Result:
    """Return ``call()``, or raise TimeoutError at a deadline on the monotonic clock.

    A call that is late runs on in a thread of its own, so it must change nothing that others see.
    """
    if deadline == math.inf:
        return call()
    work, outcome = _task(call)
    threading.Thread(target=work, daemon=True).start()
    return outcome.result(min(max(deadline - time.monotonic(), 0.0), threading.TIMEOUT_MAX))


def _task(call: Callable[[], Result]) -> tuple[Callable[[], None], Future[Result]]:
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    return work, outcome


def _run_and_listen(work: Callable[[], None], outcome: Future) -> None:
    """Take SIGINT from the system's queue, ahead of any handler. SIGURG says that work is over."""
    signals, listener = {signal.SIGINT, signal.SIGURG}, threading.get_ident()
    released = threading.Event()

    def work_and_wake() -> None:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        work()
        signal.pthread_kill(listener, signal.SIGURG)
        released.wait()  # a signal must not be sent to a thread that has ended

    thread = threading.Thread(target=work_and_wake, daemon=True)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    try:
        thread.start()
        while not outcome.done():
            caught = signal.sigtimedwait(signals, _POLL_SECONDS)
            if caught and caught.si_signo == signal.SIGINT:
                while thread.ident and not outcome.done():
                    # Either the solver's handler stops it, or Python's raises the interrupt here.
                    signal.pthread_kill(thread.ident, signal.SIGINT)
                    wait([outcome], _POLL_SECONDS)
                raise KeyboardInterrupt
    finally:
        released.set()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def clean_stdout(discard: bool) -> Iterator[None]:
    """Send what Python or C code prints meanwhile to standard error, or discard it.

    Standard output belongs to the whole process, so only its main thread diverts it.
    """
    with ExitStack() as stack:
        if _in_main_thread():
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


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
