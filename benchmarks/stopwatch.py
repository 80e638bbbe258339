"""Timing calls side by side, and measuring their memory."""

import math
import os
import time
import tracemalloc
from collections.abc import Callable

TURNS = 3
Call = Callable[[], object]


def processor_time() -> float:
    """Return the seconds that this process and its finished children have computed for."""
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


class Stopwatch:
    """Times calls by the wall clock or, for a busy machine, by the processor time that they use."""

    def __init__(self, processor: bool) -> None:
        self.clock = processor_time if processor else time.perf_counter

    def best(self, *calls: Call, seconds: float = 1.0) -> list[float]:
        """Return each call's least time, taking turns so that all meet the same machine."""
        best = [math.inf] * len(calls)
        for _ in range(TURNS):
            for index, call in enumerate(calls):
                stop = time.perf_counter() + seconds / TURNS
                while time.perf_counter() < stop:
                    # Either reading is too long if anything, and the wall clock is the finer one.
                    start, wall = self.clock(), time.perf_counter()
                    call()
                    took = time.perf_counter() - wall, self.clock() - start
                    best[index] = min(best[index], *took)
        return best


def peak_memory(call: Call) -> int:
    """Return the most bytes that a call has allocated at one time."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def span(seconds: float) -> str:
    """Return a time with three digits and a unit."""
    units = (1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")
    size, unit = next((size, unit) for size, unit in units if float(f"{seconds:.3g}") >= size)
    return f"{seconds / size:.3g} {unit}"
