"""The policies that come with the package, and the reading of any policy's answer."""

import math
import numbers
import reprlib
import traceback
from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from heapq import heappop, heappush
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import LIMITS_ON, SEND, SENSE
from cvxjstrc.online.replan import Replan
from cvxjstrc.online.state import State
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.support.phrases import listing

Policy = Callable[[State], Any]
_CAPS = [limit for limit in LIMITS_ON[SENSE] + LIMITS_ON[SEND] if not limit.is_windows]


class AverageRate:
    """Gives each task its size over its window, and works at the sum of these rates.

    A task's rate counts until its deadline, even if the task finishes earlier: the time that it
    gained was taken from the others.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._open: list[tuple[float, float]] = []
        self._sum = Fraction(0)  # exact, so that a large task leaves no rounding error behind
        self._rate = 0.0

    def __call__(self, state: State) -> tuple[float, float]:
        before = self._sum
        for task in state.arrived:
            rate = task.data / (task.deadline - task.release)
            heappush(self._open, (task.deadline, rate))
            self._sum += Fraction(rate)
        while self._open and self._open[0][0] <= state.time:
            self._sum -= Fraction(heappop(self._open)[1])
        if self._sum is not before:
            self._rate = float(self._sum)
        return self._rate, self._rate


class Eager:
    """Works at the caps. A stage without a cap works at the other stage's."""

    def __init__(self, scenario: Scenario) -> None:
        if not _has_cap(scenario):
            raise ScenarioError(
                located(scenario, "the policy eager works as fast as the limits allow, so it ")
                + f"needs a cap. Set {listing((limit.key for limit in _CAPS), 'or')}."
            )
        epochs = Fleet(scenario).devices[0]
        lowest = np.full(epochs.count, np.inf)
        for limit in _CAPS:
            if (value := limit.value(epochs.scenario)) is not None:
                lowest = np.minimum(lowest, limit.bound(value, epochs))
        self._time, self._lowest = epochs.time.tolist(), lowest.tolist()

    def __call__(self, state: State) -> list[float]:
        # The state will not do for the other stage's cap, since that is 0 in a window.
        lowest = self._lowest[bisect_right(self._time, state.time) - 1]
        caps = state.max_sensing_rate, state.max_transmit_rate
        return [cap if cap < math.inf else lowest for cap in caps]


BUILT_IN: dict[str, Callable[[Scenario], Policy]] = {
    "replan": Replan, "average-rate": AverageRate, "eager": Eager,
}  # fmt: skip


def built_in_for(scenario: Scenario) -> list[str]:
    """Return the names of the built-in policies that can run on a scenario."""
    return [name for name in BUILT_IN if name != "eager" or _has_cap(scenario)]


def policy_for(given: str | Policy, scenario: Scenario) -> tuple[str, Policy]:
    """Return a policy's name, and the function to ask. A built-in one starts afresh."""
    if callable(given):
        return str(getattr(given, "__name__", type(given).__name__)), given
    name = given.strip().lower() if isinstance(given, str) else None
    if name not in BUILT_IN:
        raise ScenarioError(
            f"There is no policy {reprlib.repr(given)}. {suggest(given, BUILT_IN)} A policy of "
            "your own is a function from the state to (sensing_rate, transmit_rate)."
        )
    return name, BUILT_IN[name](scenario)


def rates_in(answer: Any, free_sensing: bool) -> tuple[float, float] | None:
    """Return the two rates in a policy's answer, or None if it holds no such two numbers."""
    if isinstance(answer, np.ndarray):
        answer = answer.tolist()
    if not isinstance(answer, tuple | list):
        answer = (answer, answer) if free_sensing else ()
    rates = [_number(rate) for rate in answer]
    if len(rates) != 2 or math.isnan(rates[0]) or math.isnan(rates[1]):
        return None
    return rates[0], rates[1]


def described(error: BaseException, *, by_function: bool = False) -> str:
    """Return an error from a user's code in one line, with the place where it arose.

    The place is a file, or else a function, whose name stays the same on a worker.
    """
    frames = traceback.extract_tb(error.__traceback__)
    # The first frame is ours, which called the code. The user's file comes next.
    files = [frame.filename for frame in frames[1:] if not frame.filename.startswith("<frozen")]
    place = ""
    for frame in [frame for frame in frames if frame.filename in files[:1]][-1:]:
        place = (
            f" ({frame.name if by_function else Path(frame.filename).name}, line {frame.lineno})"
        )
    return f"{type(error).__name__}: {error}{place}"


def _has_cap(scenario: Scenario) -> bool:
    device = Fleet(scenario).devices[0].scenario
    return any(limit.value(device) is not None for limit in _CAPS)


def _number(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, float | int | numbers.Real) or isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf
