"""``verify``: judge a schedule made elsewhere."""

import math
import reprlib
from dataclasses import dataclass, field, replace

import numpy as np

from cvxjstrc.engines import solve
from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.comparison import rate_error, resolvable
from cvxjstrc.problem.costs import MAX_EXPONENT
from cvxjstrc.problem.display import Displayable
from cvxjstrc.problem.energy import energy_of
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.scenario import Scenario, located
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Energy, Solution
from cvxjstrc.validation.crosscheck import examine
from cvxjstrc.validation.tolerance import TOLERANCE, checked_tolerance
from cvxjstrc.validation.violations import Violation, breaches, find_violations, on_common_grid


@dataclass(frozen=True)
class Verdict(Displayable):
    """The outcome of ``verify``.

    ``gap`` is the schedule's ``energy`` less that of the ``optimum``, in joules; ``total_gap``
    and ``excess_gap`` give it as a share of the optimum's total and excess energy. They can be
    negative for a schedule that breaks a limit. ``surplus`` is the bits sent less the bits due,
    and ``breach`` the most bits by which any amount passes its limit, even within the tolerance.
    """

    feasible: bool
    optimal: bool
    violations: tuple[Violation, ...]
    gap: float
    total_gap: float
    excess_gap: float
    rate_error: float
    surplus: float
    breach: float
    energy: Energy
    tolerance: float
    schedule: Schedule = field(repr=False)
    optimum: Solution = field(repr=False)

    def __bool__(self) -> bool:
        raise TypeError("A verdict has two answers: test its .feasible or its .optimal.")

    def __str__(self) -> str:
        from cvxjstrc.views.terminal import verdict_text

        return verdict_text(self)


def verify(scenario: Scenario, schedule: Schedule, *, tolerance: float = TOLERANCE) -> Verdict:
    """Return a schedule's violations and its distance from a certified optimum.

    The schedule may be on any grid, and is idle outside it. It is optimal if it is feasible, its
    ``excess_gap`` is within ``tolerance``, and its rate error within the square root of that:
    a stream with a tiny share of the energy could otherwise be anything.

    >>> import cvxjstrc as cj
    >>> paper = cj.load("paper")
    >>> verdict = cj.verify(paper, cj.height.schedule_at(paper, 2050))
    >>> verdict.feasible, verdict.optimal, f"{verdict.excess_gap:.2%}"
    (True, False, '0.55%')
    """
    tolerance = checked_tolerance(tolerance)
    if not isinstance(schedule, Schedule):
        raise ScenarioError(
            f"Expected a Schedule, but got {reprlib.repr(schedule)}. Build one with "
            "cvxjstrc.Schedule(...), or read a file with cvxjstrc.load_schedule(...)."
        )
    epochs = Epochs(scenario)
    optimum = _certified_optimum(epochs)
    grid, sensing, transmit = on_common_grid(scenario, schedule)
    surplus = float(transmit @ grid.length) - epochs.total
    # At the base price, the rounding of a file's digits could outweigh all the excess.
    counted = surplus if abs(surplus) > tolerance * epochs.total else 0.0
    energy = _energy(epochs, grid, sensing, transmit, counted)
    violations = find_violations(scenario, schedule, tolerance)
    gap = energy.excess - optimum.energy.excess
    total_gap, excess_gap = (
        gap / whole if whole else math.inf if gap else 0.0
        for whole in (optimum.energy.total, optimum.energy.excess)
    )
    distance = _rate_error(grid, (sensing, transmit), optimum, tolerance)
    return Verdict(
        feasible=not violations,
        optimal=not violations and excess_gap <= tolerance and distance <= math.sqrt(tolerance),
        violations=violations,
        gap=gap,
        total_gap=total_gap,
        excess_gap=excess_gap,
        rate_error=distance,
        surplus=surplus,
        breach=max(0.0, *(float(b.max()) for b in breaches(grid, sensing, transmit).values())),
        energy=energy,
        tolerance=tolerance,
        schedule=schedule,
        optimum=optimum,
    )


def _certified_optimum(epochs: Epochs) -> Solution:
    optimum = solve(epochs.scenario)
    if failures := examine(epochs, [optimum], TOLERANCE).failures:
        message = f"the optimum to compare with could not be certified. {failures[0]}."
        raise SolverError(located(epochs.scenario, message), "not certified", optimum)
    return optimum


def _energy(
    epochs: Epochs, grid: Epochs, sensing: Floats, transmit: Floats, surplus: float
) -> Energy:
    """Return the energy of rates that need not send exactly the data that is due."""
    fastest = int(np.abs(transmit).argmax())
    if abs(transmit[fastest]) > MAX_EXPONENT * epochs.rate_scale:
        raise ScenarioError(
            f"The schedule sends {transmit[fastest]:.6g} bit/s from {grid.time[fastest]:.10g} s, "
            f"which over {epochs.scenario.channel.bandwidth:.6g} Hz is beyond what a float can "
            "price. Check the units of its transmit_rate and of channel.bandwidth."
        )
    energy = energy_of(grid, sensing, transmit)
    # A schedule that runs past the last deadline may meet a better channel there.
    rebased = (grid.base_price - epochs.base_price) * (epochs.total + surplus)
    return replace(energy, excess=energy.excess + rebased + epochs.base_price * surplus)


def _rate_error(
    grid: Epochs, rates: tuple[Floats, Floats], optimum: Solution, tolerance: float
) -> float:
    """Return the rate error, but for the slivers that a rounded time leaves beside an edge."""
    epoch = optimum.time.searchsorted(grid.time[:-1], side="right") - 1
    is_edge = np.isin(grid.time, optimum.time)
    length = np.pad(np.diff(optimum.time), (0, 1), "edge")[epoch]
    sliver = (is_edge[:-1] != is_edge[1:]) & (grid.length < tolerance * length)
    real = resolvable(grid.time) & ~sliver
    sensing, transmit = (
        np.append(rate, 0.0)[epoch[real]] for rate in (optimum.sensing_rate, optimum.transmit_rate)
    )
    return rate_error((rates[0][real], rates[1][real]), (sensing, transmit))
