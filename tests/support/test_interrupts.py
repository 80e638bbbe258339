"""A mock solver swallows Ctrl-C, as SCS does in its set-up, and never stops by itself."""

import ctypes
import os
import signal
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from cvxjstrc.support import interrupts


@pytest.fixture
def released(monkeypatch):
    """Yield an event that ends the mock solver after the test."""
    monkeypatch.setattr(interrupts, "POLL_SECONDS", 0.01)
    before, event = signal.signal(signal.SIGINT, signal.default_int_handler), threading.Event()
    yield event
    event.set()
    signal.signal(signal.SIGINT, before)


def on(platform, monkeypatch):
    monkeypatch.setattr(interrupts, "sys", SimpleNamespace(platform=platform))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("platform", sorted({sys.platform, "darwin"}))
def test_a_solver_that_takes_the_signal_over_is_left_behind(platform, released, monkeypatch):
    on(platform, monkeypatch)
    libc, ended = ctypes.CDLL(None), []

    def solver():
        libc.signal(signal.SIGINT, libc.abs)  # a handler that does nothing
        time.sleep(0.3)
        os.kill(os.getpid(), signal.SIGINT)
        ended.append(released.wait(30))

    with pytest.raises(KeyboardInterrupt):
        interrupts.interruptible(solver)
    assert not ended
    with pytest.raises(KeyboardInterrupt):  # Python has its handler back
        signal.raise_signal(signal.SIGINT)


@pytest.fixture
def console(monkeypatch):
    """Return the handlers of a mock Windows console, the oldest first."""
    on("win32", monkeypatch)
    handlers = []

    def set_handler(handler, add):
        (handlers.append if add else handlers.remove)(handler)

    kernel = SimpleNamespace(SetConsoleCtrlHandler=set_handler)
    monkeypatch.setattr(ctypes, "WinDLL", lambda name: kernel, raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    return handlers


def test_on_windows_both_the_solver_and_the_caller_hear_ctrl_c(console, released):
    heard, ended = [], []

    def swallow(event):
        heard.append(event)
        return True

    def solver():
        console.append(swallow)
        while (handlers := console.copy())[-1] is swallow:
            time.sleep(0.001)
        any(handler(0) for handler in reversed(handlers))
        ended.append(released.wait(30))

    with pytest.raises(KeyboardInterrupt):
        interrupts.interruptible(solver)
    assert (heard, ended, console) == ([0], [], [swallow])


def test_results_and_errors_come_back(console, released):
    assert interrupts.linear_program([1.0], bounds=[(2, 3)]).fun == 2
    with pytest.raises(ZeroDivisionError):
        interrupts.interruptible(lambda: 1 / 0)
    assert console == []
