"""What ``simulate`` returns: the schedule that a policy carried out, and its grade."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import CvxjstrcError, InfeasibleError, notice
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.online import report
from cvxjstrc.results.solution import Solution, _Planned
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats


@dataclass(frozen=True, eq=False, init=False, kw_only=True)
class Run(_Planned):
    """The schedule that an online policy carried out, with its grade.

    Attributes
    ----------
    time : ndarray, shape (intervals + 1,)
        The times at which the policy was asked, and those in between at which a rate had to
        change, in s.
    sensing_rate, transmit_rate : ndarray, shape (intervals,)
        The rates that were carried out, in bit/s. They may be lower than those asked for.
    sensed, sent, airtime : ndarray
        As in a Solution. With circuit power, the radio uses the best airtime for its rate.
    energy : Energy
        What the run spent, including what it spent on data that was then dropped.
    optimum : Solution or None
        The certified offline optimum, which is found when it is first needed. It is None if no
        schedule can meet the scenario, or if none could be found; a notice then says why.
    ratio, excess_ratio : float
        The run's total and excess energy over the optimum's. Both are infinite if the run missed
        data, because the energy of a part of the work says nothing about the whole.
        Otherwise they are NaN if there is no optimum.
    delivered_ratio : float
        The run's total energy over the least energy for the bits of each task that it did deliver.
        It is finite and at least 1 even if data was missed, and equals ``ratio`` if none was. It
        is NaN if nothing was delivered. Read it beside ``missed_share``, since it does not count
        what was dropped.
    missed, missed_share : float
        The bits that were not sent by their deadlines, and their share of all the data.
    missed_by_task : ndarray, shape (tasks,)
        The same for each task, in the scenario's order.
    requests, cuts : int
        How often the policy was asked, and how many of its requests had to be cut.
    cut_reasons : dict of str to int
        The number of requests that were cut for each reason, such as "busy window". One request
        may be cut for several.
    policy : str
        The policy's name.
    lookahead : float
        How far ahead the policy could see, in s.
    scenario : Scenario
        The problem that was run.
    """

    policy: str
    lookahead: float
    missed_by_task: Floats = field(repr=False)
    requests: int
    cuts: int
    cut_reasons: Mapping[str, int] = field(compare=False)
    scenario: Scenario = field(repr=False)

    @property
    def missed(self) -> float:
        return float(self.missed_by_task.sum())

    @property
    def missed_share(self) -> float:
        return self.missed / float(self.scenario.tasks.data.sum()) if self.missed else 0.0

    @property
    def optimum(self) -> Solution | None:
        return self._offline if isinstance(self._offline, Solution) else None

    @cached_property
    def _offline(self) -> Solution | CvxjstrcError:
        """The optimum, or the reason why there is none. The run itself stands in either case."""
        try:
            return solve(self.scenario, prove=True)
        except CvxjstrcError as error:
            if not isinstance(error, InfeasibleError):
                notice(f"The run has no ratio: {error}")
            return error

    @property
    def ratio(self) -> float:
        return self._over_optimum("total")

    @property
    def excess_ratio(self) -> float:
        return self._over_optimum("excess")

    @cached_property
    def delivered_ratio(self) -> float:
        if not self._delivered.any():
            return math.nan
        if not self.missed:
            return self.ratio
        done = replace(self.scenario, tasks=replace(self.scenario.tasks, data=self._delivered))
        try:
            least = solve(done, prove=True)
        except CvxjstrcError as error:
            notice(f"The run has no delivered ratio: {error}")
            return math.nan
        return energy_ratio(self.energy.total, least.energy.total)

    @cached_property
    def _delivered(self) -> Floats:
        """The bits of each task. The simulator stores them, with digits that this would lose."""
        return (self.scenario.tasks.data - self.missed_by_task).clip(0)

    def __str__(self) -> str:
        return report.as_text([self])

    def _repr_html_(self) -> str:
        return report.as_html([self])

    def _over_optimum(self, part: str) -> float:
        if self.missed:
            return math.inf
        if self.optimum is None:
            return math.nan
        return energy_ratio(getattr(self.energy, part), getattr(self.optimum.energy, part))


def energy_ratio(spent: float, least: float) -> float:
    """Return an energy over the least. One that is lower only within the tolerance gives 1."""
    ratio = spent / least if least else math.inf if spent else 1.0
    return 1.0 if 1 - TOLERANCE <= ratio < 1 else ratio


def share_optimum(runs: Sequence[Run]) -> None:
    """Solve the scenario that these runs have in common only once."""
    for run in runs[1:]:
        run._store(_offline=runs[0]._offline)
