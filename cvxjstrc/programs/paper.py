"""Problems P2 and P3 as published, to be read beside the paper.

The paper is Zhou, Li, You, Huang and Gong, "Joint Sensing and Communication-Rate Control for
Energy Efficient Mobile Crowd Sensing". This file uses its symbols and equation labels, and takes
nothing from the engines, so ``check`` can hold their answers against it.

Solving these programs gives the energy to about five digits, but often not the right rates: at the
paper's constants all sensible schedules cost the same to six digits. Use ``cvxjstrc.solve`` for the
optimum, and ``cvxjstrc.verify`` to grade a solver's answer.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from cvxjstrc.errors import notice
from cvxjstrc.programs import reading
from cvxjstrc.programs.paper_scope import require_paper_model
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats

# A solver that stops at 1e-8 of the objective finds rates to about sqrt(1e-8 / share), if that
# share of the objective depends on them. Below this share they are off by more than 0.1%.
FAINT_SHARE = 1e-2
LARGEST_EXPONENT = 300.0  # the square of exp(300) still fits a float


def build(scenario: Scenario, name: str, warn: bool = True) -> "PaperProgram":
    """Return "P2" or "P3", with a notice if a solver could not resolve its rates."""
    require_paper_model(scenario, name)

    # Lemma 1: the rates are constant between the deadlines and the edges of the busy window.
    t = reading.edges(scenario)
    T, N = np.diff(t), len(t) - 1
    d = np.bincount(reading.last_epochs(scenario, t), scenario.tasks.data, N)  # the paper's D_n
    busy = reading.inside(scenario.sensor.busy, t)
    B = reading.rate_scale(scenario.channel)

    # Solvers need numbers near 1, so rates count in a typical rate and data in all that is due.
    total = d.sum() or 1.0
    unit = np.max(np.cumsum(d) / t[1:]) or 1.0
    x0 = min(unit / B, LARGEST_EXPONENT)  # a typical r/B
    unit = x0 * B
    s, r = (cp.Variable(N, name=symbol, nonneg=True) for symbol in "sr")
    sensed, sent = (cp.cumsum(cp.multiply(T * unit / total, rate)) for rate in (s, r))
    due = np.cumsum(d) / total

    # (P2a) and (P3a). The sensing power is a s^2 and the transmit power c (exp(x) - 1). In the
    # second, x itself dwarfs the rest, which therefore gets a variable: exp(x) - 1 = x + k p.
    a = reading.sensing_coefficient(scenario.sensor) * unit**2  # alpha C^2
    c = reading.noise_over_gain(scenario.channel, t)[0]  # sigma^2 / g
    x, k = x0 * r, np.expm1(x0) * x0 / (2 + x0)
    q, p = (cp.Variable(N, name=symbol) for symbol in "qp")
    energy = T @ (a * q + c * (x + k * p))
    cones: dict[str, cp.Constraint] = {
        # s^2 <= q, which is |(2 s, q - 1)| <= q + 1.
        "sensing": cp.SOC(q + 1, cp.vstack([2 * s, q - 1])),
        # exp(x) <= 1 + x + k p, with both sides divided by exp(x0).
        "transmit": cp.ExpCone(x - x0, np.ones(N), (1 + x + k * p) * np.exp(-x0)),
        # x^2 / 2 <= k p. That follows from the last cone, but there a solver cannot see it.
        "series": cp.SOC(p + 1, cp.vstack([np.sqrt(2 / k) * x, p - 1])),
    }
    # Every schedule pays c x for its bits, so only the rest of the power steers the rates.
    steering = min(a or np.inf, c * k) / (a + c * np.expm1(x0))
    if warn and steering < FAINT_SHARE:
        notice(
            f"Only {steering:.0e} of the objective of {name} tells good rates from bad ones here, "
            "so a solver's rates may be far off. Grade them with cvxjstrc.verify."
        )

    idle = cp.sum(s[np.flatnonzero(busy)]) if busy.any() else 0 * s[0]
    if (buffer := scenario.server.buffer) is None:
        constraints = {
            "P2b": sensed >= due,  # each task is sensed in time
            "P2c": sent >= due,  # and sent in time
            "P2d": sensed >= sent,  # nothing is sent before it is sensed
            "P2e": idle == 0,  # nothing is sensed in the busy window
        }
    else:
        constraints = {
            "P3b": sensed >= due,
            "P3c": sent >= due,
            "P3d": sent - (due - d / total) <= buffer / total,  # the server's buffer holds
            "P3e": sensed >= sent,
            "P3f": idle == 0,
        }
    objective = cp.Minimize(energy / ((a + c * k) * total / unit))
    problem = cp.Problem(objective, [*constraints.values(), *cones.values()])
    scales = unit, x0, k
    return PaperProgram(problem, t, unit * s, unit * r, energy, constraints, cones, scales)


def p2(scenario: Scenario) -> "PaperProgram":
    """Return problem P2: the least energy for tasks with deadlines and one busy window.

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model, without a server buffer.

    Returns
    -------
    PaperProgram
        The program, with the constraints "P2b" to "P2e". A solver's rates for it can be far off
        even when it reports "optimal", so grade them with ``cvxjstrc.verify``.

    Raises
    ------
    ScenarioError
        If the scenario uses anything that P2 does not have. The message names it.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> program, best = cj.paper.p2(cj.load("paper")), cj.solve(cj.load("paper"))
    >>> program.assign(best.sensing_rate, best.transmit_rate)
    >>> f"{program.energy.value:.6g} J", bool(program.constraints["P2d"].value())
    ('2.80505e-12 J', True)
    """
    return build(scenario, "P2")


def p3(scenario: Scenario) -> "PaperProgram":
    """Return problem P3: P2 with a buffer on the server.

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model, with ``server.buffer``.

    Returns
    -------
    PaperProgram
        The program, with the constraints "P3b" to "P3f". The caution about ``p2`` holds here too.

    Raises
    ------
    ScenarioError
        If the scenario has no server buffer, or uses anything that P3 does not have.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> list(cj.paper.p3(cj.load("paper-buffer")).constraints)
    ['P3b', 'P3c', 'P3d', 'P3e', 'P3f']
    """
    return build(scenario, "P3")


@dataclass(frozen=True, eq=False)
class PaperProgram:
    """P2 or P3 as a cvxpy problem.

    Attributes
    ----------
    problem : cvxpy.Problem
        The program, unsolved. Its objective is ``energy`` in a unit that suits a solver.
    time : ndarray, shape (epochs + 1,)
        The edges of the epochs, in s.
    sensing_rate, transmit_rate : cvxpy.Expression, shape (epochs,)
        The paper's ``s`` and ``r``, in bit/s.
    energy : cvxpy.Expression
        The paper's objective, in J.
    constraints : dict of str to cvxpy.Constraint
        The constraints by the paper's labels, such as ``"P2b"``. Data is counted as a share of
        all that is due.
    cones : dict of str to cvxpy.Constraint
        The ``cvxpy.SOC`` of the "sensing" power and the ``cvxpy.ExpCone`` of the "transmit" power.
        A third one, "series", follows from the second and only helps the solver.
    """

    problem: cp.Problem
    time: Floats
    sensing_rate: cp.Expression
    transmit_rate: cp.Expression
    energy: cp.Expression
    constraints: dict[str, cp.Constraint]
    cones: dict[str, cp.Constraint]
    _scales: tuple[float, float, float]

    def assign(self, sensing_rate: Floats, transmit_rate: Floats) -> None:
        """Put rates into the variables, so that ``energy`` and the constraints have values.

        Parameters
        ----------
        sensing_rate, transmit_rate : ndarray, shape (epochs,)
            The rates in each epoch, in bit/s. Negative ones count as 0.
        """
        unit, x0, k = self._scales
        s, r = (np.maximum(rate, 0.0) / unit for rate in (sensing_rate, transmit_rate))
        values = {"s": s, "r": r, "q": s**2, "p": (np.expm1(x0 * r) - x0 * r) / k}
        for variable in self.problem.variables():
            variable.value = values[variable.name()]
