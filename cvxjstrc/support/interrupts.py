"""Keeping Ctrl-C working while another library's compiled code runs.

Python acts on Ctrl-C only between its own instructions. The package's kernels therefore return
often, and a foreign call that may be long gets a thread of its own while the main thread listens.
"""

import ctypes
import math
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, TypeVar

from cvxjstrc.support.progress import in_main_thread

Result = TypeVar("Result")

POLL_SECONDS = 0.1  # short enough that a person sees no delay after Ctrl-C
_POLLS_TO_STOP = 5  # a solver that has not stopped by itself after these is left behind
_CTRL_C_EVENT = 0  # of a Windows console


def interruptible(call: Callable[[], Result]) -> Result:
    """Return ``call()``, or raise KeyboardInterrupt as soon as Ctrl-C is pressed.

    Clarabel and HiGHS ignore the signal until they have finished. SCS and ECOS take it over, and
    forget it if it comes during their set-up or their last steps. A call that cannot be stopped
    runs on in the background, so it must change nothing that others see.
    """
    if not in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return call()
    work, outcome = _task(call)
    listen = {"linux": _listen_to_queue, "win32": _listen_to_console}.get(sys.platform, _listen)
    try:
        listen(work, outcome)
    finally:
        _take_handler_back()  # COPT does not give it back
    return outcome.result()


def linear_program(*arguments: Any, **options: Any) -> Any:
    """Return SciPy's ``linprog`` of these arguments, unless Ctrl-C is pressed."""
    from scipy.optimize import linprog

    return interruptible(partial(linprog, *arguments, **options))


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


def _take_handler_back() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _listen(work: Callable[[], None], outcome: Future) -> None:
    """Run the work, and keep replacing any handler that it installs by Python's, as on macOS."""
    threading.Thread(target=work, daemon=True).start()
    while not wait([outcome], POLL_SECONDS).done:
        _take_handler_back()


def _listen_to_console(work: Callable[[], None], outcome: Future) -> None:
    """Run the work on Windows, whose console asks its handlers in turn, the newest first."""
    windows: Any = ctypes
    set_handler, pressed = windows.WinDLL("kernel32").SetConsoleCtrlHandler, threading.Event()

    @windows.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if event == _CTRL_C_EVENT:
            pressed.set()
        return False  # the next handler, the solver's or Python's, sees it too

    threading.Thread(target=work, daemon=True).start()
    while not (outcome.done() or pressed.is_set()):
        try:
            set_handler(handler, True)  # anew each time, to come before the solver's
            wait([outcome], POLL_SECONDS)
        finally:
            set_handler(handler, False)
    if pressed.is_set():
        time.sleep(POLL_SECONDS)  # if Python's handler was next, it raises the interrupt here
        raise KeyboardInterrupt


def _listen_to_queue(work: Callable[[], None], outcome: Future) -> None:
    """Run the work on Linux, and take SIGINT ahead of any handler. SIGURG says that it is over."""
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
            caught = signal.sigtimedwait(signals, POLL_SECONDS)
            if caught and caught.si_signo == signal.SIGINT:
                for _ in range(_POLLS_TO_STOP):
                    # Either the solver's handler stops it, or Python's raises the interrupt here.
                    if thread.ident and not outcome.done():
                        signal.pthread_kill(thread.ident, signal.SIGINT)
                        wait([outcome], POLL_SECONDS)
                raise KeyboardInterrupt
    finally:
        released.set()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
