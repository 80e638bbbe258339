import io
import sys
import threading
import time

import pytest

from cvxjstrc.errors import notice
from cvxjstrc.support import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def shown(self):
        """Return the line as a terminal shows it after every carriage return."""
        line = ""
        for text in self.getvalue().split("\r"):
            line = text + line[len(text) :]
        return line.rstrip()

    def wait_for(self, text):
        deadline = time.monotonic() + 20
        while text not in self.shown():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.002)


@pytest.fixture
def attach(monkeypatch):
    """Return a function that makes a stream standard error; pytest resets it after the set-up."""
    monkeypatch.setattr(progress, "DELAY", 0.0)
    monkeypatch.setattr(progress, "REFRESH", 0.002)

    def attached(stream):
        monkeypatch.setattr(sys, "stderr", stream)
        return stream

    return attached


def test_a_long_stage_shows_its_reports_and_leaves_an_empty_line(attach):
    terminal = attach(Terminal())
    with progress.stage("Solving"):
        with progress.stage("ladder engine"):
            progress.report("step {} of {:,}", 3, 1000)
            terminal.wait_for("Solving: ladder engine, step 3 of 1,000 (")
        terminal.wait_for("Solving (")
        assert "ladder" not in terminal.shown()
    assert terminal.shown() == ""


def test_an_interrupt_leaves_an_empty_line(attach):
    terminal = attach(Terminal())
    with pytest.raises(KeyboardInterrupt), progress.stage("Solving"):
        terminal.wait_for("Solving")
        raise KeyboardInterrupt
    assert terminal.shown() == ""


def test_a_notice_does_not_print_into_the_line(attach):
    terminal = attach(Terminal())
    with progress.stage("Solving"):
        terminal.wait_for("Solving")
        with progress._line._lock:
            notice("Something happened.")
            assert "Solving" not in terminal.shown()


def test_a_long_line_is_cut_so_that_it_does_not_wrap(attach):
    terminal = attach(Terminal())
    with progress.stage("long " * 40 + "end"):
        terminal.wait_for("end")
        assert len(terminal.shown()) == 79


def work():
    with progress.stage("Solving"):
        progress.report("step {}", 1)
        time.sleep(0.03)


def test_nothing_is_written_to_a_file(attach):
    stream = attach(io.StringIO())
    work()
    assert stream.getvalue() == ""


def test_nothing_is_written_by_a_quick_solve_a_thread_or_a_silenced_solve(attach, monkeypatch):
    terminal = attach(Terminal())
    with progress.silenced():
        work()
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    monkeypatch.setattr(progress, "DELAY", 60.0)
    work()
    assert terminal.getvalue() == ""
