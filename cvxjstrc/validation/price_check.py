"""Whether the prices that a solution reports are the derivatives that they claim to be.

The least energy is convex in a task's size, so its slope for an increase is at least the price in
any certificate, and at most that in a certificate for a slightly larger task. Mostly the reported
price is the former. Where limits meet it is higher, and the larger task is solved to test that.
The saving from a larger buffer is bounded in the same way, from the other side.
"""

import math
from collections.abc import Iterator

import numpy as np

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import InfeasibleError, SolverError
from cvxjstrc.judge.findings import Finding, both, in_epoch
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.reported import DualPrices, airtime_price_range, dual_prices
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.editing import with_data, with_device_values, with_value
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import counted

# The increase, as a share of the largest task. A gap of 1e-12 leaves a price this much further on
# right to 1e-7, and the price has hardly moved.
_STEP = 1e-5
# Each test where limits meet takes one more solve, so only the worst few are made, and none on a
# scenario with more epochs than this, counted over all devices.
_MOST_TASKS_SOLVED, _MOST_EPOCHS_SOLVED = 5, 100_000
_LABELS = "reported", "certified"


def price_findings(
    solution: Solution, label: str, tolerance: float
) -> tuple[list[Finding], list[str]]:
    """Test the prices of a certified solution, and say in a sentence each what was left out.

    A gap pins the prices as it does the rates, so they pass up to the root of the tolerance.
    """
    test = _PriceTest(solution, math.sqrt(tolerance))
    try:
        results = {"task": test.tasks(), "buffer": max(test.buffers(), default=None)}
        results["airtime"] = test.airtime()
    except SolverError as error:
        return [], [f"The prices, because they could not be worked out ({error.status})."]
    findings = [
        Finding(f"{kind} prices ({label})", result[0], result[0] <= test.allowed, None, result[1])
        for kind, result in results.items()
        if result is not None
    ]
    untested = f"One of the two bounds on {counted(test.untested, 'price')} where limits meet."
    return findings, [untested] * bool(test.untested)


class _PriceTest:
    """Each test returns its largest relative error, and where that is."""

    def __init__(self, solution: Solution, allowed: float) -> None:
        self._solution, self._scenario, self.allowed = solution, solution.scenario, allowed
        self._plan = Plan(self._scenario, solution)
        self._certified = dual_prices(self._plan, solution)
        self._step = _STEP * (float(self._scenario.tasks.data.max()) or 1.0)
        self._typical = solution.energy.excess / (float(self._scenario.tasks.data.sum()) or 1.0)
        self.untested = 0

    def tasks(self) -> tuple[float, str]:
        base, least, data = self._certified.base, self._certified.task, self._scenario.tasks.data
        said = self._solution.prices.task - base
        # The base price can be so much larger that its last digit shows in the rest.
        scale = self._typical + np.spacing(base) / self.allowed**2
        above = _relative(said, least, scale)
        error, bound = (-above).clip(0), least.copy()
        higher = [task for task in np.argsort(-above) if above[task] > self.allowed]
        self.untested += max(len(higher) - _MOST_TASKS_SOLVED, 0)
        for task in higher[:_MOST_TASKS_SOLVED]:
            larger = with_data(self._scenario, data + self._step * (np.arange(len(data)) == task))
            if further := self._certified_prices(larger):
                bound[task] = further.task[task]
                error[task] = _relative(said, bound, scale)[task].clip(0)
        error = np.where(above <= self.allowed, np.abs(above), error)
        task = int(error.argmax())
        pair = both(said[task] + base[task], bound[task] + base[task], "J/bit", _LABELS)
        return float(error[task]), f"task {task + 1}: {pair}"

    def buffers(self) -> Iterator[tuple[float, str]]:
        for place, larger in self._with_larger_buffers():
            name, scale = f"{place}_buffer", self._typical
            said, bound = getattr(self._solution.prices, name), getattr(self._certified, name)
            error = float(_relative(said, bound, scale))
            if error < -self.allowed:
                error = 0.0
                if further := self._certified_prices(larger):
                    bound = getattr(further, name)
                    error = min(float(_relative(said, bound, scale)), 0.0)
            yield abs(error), f"{place}.buffer: {both(said, bound, 'J/bit', _LABELS)}"

    def airtime(self) -> tuple[float, str] | None:
        if not self._plan.timeline.shared:
            return None
        said, time = self._solution.prices.airtime, self._solution.time
        least, most = airtime_price_range(self._plan, self._solution)
        said = np.full(len(most), np.nan) if said is None else said
        bound = np.clip(np.nan_to_num(said), np.minimum(least, most), most)
        error = np.abs(_relative(said, bound, self._solution.energy.excess / time[-1]))
        epoch = int(error.argmax())
        pair = both(said[epoch], bound[epoch], "J/s", _LABELS)
        return float(error[epoch]), f"{in_epoch(time, epoch)}: {pair}"

    def _with_larger_buffers(self) -> Iterator[tuple[str, Scenario]]:
        scenario, step = self._scenario, self._step
        buffers = enumerate(device.sensor.buffer for device in hardware_of(scenario))
        if larger := {row: size + step for row, size in buffers if size is not None}:
            yield "sensor", with_device_values(scenario, "sensor.buffer", larger)
        if scenario.server.buffer is not None:
            yield "server", with_value(scenario, "server.buffer", scenario.server.buffer + step)

    def _certified_prices(self, variant: Scenario) -> DualPrices | None:
        """Return the prices in a variant's certificate; None if it is infeasible or not solved."""
        if self._plan.sensing.size <= _MOST_EPOCHS_SOLVED:
            try:
                solution = solve(variant, prove=True)
                return dual_prices(Plan(variant, solution), solution)
            except InfeasibleError:
                return None
            except SolverError:
                pass
        self.untested += 1
        return None


def _relative(said: Floats | float, found: Floats | float, scale: Floats | float) -> Floats:
    """Return by what share a price is too high: at most 1, and infinite if it is no number."""
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.maximum(np.maximum(np.abs(said), np.abs(found)), scale)
        share = np.where(np.isinf(size), np.sign(said - found), (said - found) / size)
    return np.where(said == found, 0.0, np.nan_to_num(share, nan=-np.inf, neginf=-np.inf))
