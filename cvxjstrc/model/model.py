"""The scenario's convex program, open to another objective and to more constraints and costs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.solver import Solver

from cvxjstrc.errors import ScenarioError
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.model.edges import fleet_with_edges
from cvxjstrc.model.expressions import Expressions, ModelVariables, fill
from cvxjstrc.model.extended_statement import ModelColumns
from cvxjstrc.model.grading import ModelAssessment, assess
from cvxjstrc.model.result import ModelSolution
from cvxjstrc.model.solving import Compiled
from cvxjstrc.model.terms import (
    OBJECTIVE,
    Term,
    Terms,
    require_constraint,
    require_cost,
    require_objective,
    require_usable,
)
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, require_supported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.editing import with_data
from cvxjstrc.scenario.fields import Quantities
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.solvers.time_limit import TimedSession

SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {
    "several busy windows", "varying gain", "free sensing", "tasks.release", "nested windows",
    "devices", "tasks.device", "channel.circuit_power", "channel.sharing",
}  # fmt: skip
MOST_NAMES = 6  # how many names of one kind a model's repr lists


class Model(Expressions):
    """A scenario as cvxpy expressions in SI units, for your own constraints, costs and objective.

    Parameters
    ----------
    scenario : Scenario
        The tasks and the hardware. All of its limits hold in the model.
    times : array_like, optional
        More epoch edges, in s. Rates are constant within an epoch, so a constraint that binds at
        some time needs an edge there.
    variable_data : bool, optional
        Whether the size of each task is a variable of at least 0. The scenario's sizes then only
        suggest the order of magnitude.

    Attributes
    ----------
    scenario : Scenario
        The scenario as it was given.
    time : ndarray, shape (epochs + 1,)
        The edges of the epochs, in s, as plain numbers.
    sensing_rate, transmit_rate : Expression, shape (epochs,)
        The mean rates, in bit/s, summed over the devices. They are affine.
    sensed, sent : Expression, shape (epochs + 1,)
        The bits moved by each edge. They are affine.
    airtime : Expression of shape (epochs,), or None
        The share of each epoch in which the radio is on, or a shared band is in use. It is affine.
        For several devices on their own bands it is None.
    sensing_power, transmit_power : Expression, shape (epochs,)
        The mean powers, in W, with the circuit power. They are convex.
    sensing_energy, transmit_energy, energy : Expression, scalar
        The energies, in J. They are convex.
    data : Expression, shape (tasks,)
        The size of each task, in bit. It is a constant unless ``variable_data`` is set.
    devices : dict of str to Expressions
        The same expressions for each device alone. Its ``data`` has the tasks assigned to it.

    Raises
    ------
    ScenarioError
        If a time lies outside the schedule, or no task has any data.
    InfeasibleError
        If no schedule meets the scenario itself.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> model = cj.Model(cj.load("paper"), times=[60])
    >>> model.add(model.sent_by(60) <= 1200, name="data plan")
    >>> model.solve().transmit_rate[:4].round(6)
    array([50., 50.,  5.,  5.])
    """

    data: cp.Expression

    def __init__(
        self, scenario: Scenario, times: Quantities = (), *, variable_data: bool = False
    ) -> None:
        if not isinstance(variable_data, bool | np.bool_):
            raise ScenarioError(
                "variable_data makes every task's size a variable. Give True or False."
            )
        fleet = fleet_with_edges(scenario, times)
        require_supported(fleet, SUPPORTS, "a Model", "Use cvxjstrc.solve for this scenario.")
        if variable_data:
            tolerance = require_feasible(Fleet(with_data(scenario, 0 * scenario.tasks.data)))
        elif fleet.total > 0:
            tolerance = require_feasible(fleet)
        else:
            raise ScenarioError(
                located(scenario, "tasks.data is all zero, so the only schedule is to do nothing ")
                + "and there is nothing to model. Give a task some data, or set variable_data=True."
            )
        columns = ModelColumns(fleet, tolerance, bool(variable_data))
        self._begin(ModelVariables(columns, bool(variable_data)), Terms())

    def add(
        self, constraint: cp.Constraint | Sequence[cp.Constraint], name: str | None = None
    ) -> None:
        """Add a convex constraint, or a list of them under one name.

        Parameters
        ----------
        constraint : cvxpy.Constraint or list of cvxpy.Constraint
            A comparison with ``<=``, ``>=`` or ``==``, or a cone such as ``cvxpy.SOC``. It may
            hold your own variables and parameters.
        name : str, optional
            The key of its dual in the solution, and its name in messages. The default is
            "constraint 1", "constraint 2" and so on.

        Raises
        ------
        ScenarioError
            If it is not convex by cvxpy's rules, or the name is taken.
        """
        terms = self._compiled.terms
        name = terms.new_name(name, "constraint", len(terms.constraints))
        is_list = isinstance(constraint, list | tuple)
        given: Any = constraint if is_list else [constraint]
        checked = tuple(self._adopted(require_constraint(each, name), name) for each in given)
        lists = terms.lists | {name} if is_list else terms.lists
        written = terms.written | {name: tuple(given)}
        self._change(constraints=terms.constraints | {name: checked}, lists=lists, written=written)

    def add_cost(self, cost: cp.Expression, name: str | None = None) -> None:
        """Add a convex cost to what is minimised, or subtract it from what is maximised.

        Parameters
        ----------
        cost : cvxpy.Expression
            A convex scalar. It is in J, or in the unit of your own objective if there is one.
        name : str, optional
            The key of its value in the solution's ``costs``. The default is "cost 1" and so on.

        Raises
        ------
        ScenarioError
            If it is not a convex scalar by cvxpy's rules, or the name is taken.
        """
        terms = self._compiled.terms
        name = terms.new_name(name, "cost", len(terms.costs))
        self._change(costs=terms.costs | {name: self._adopted(require_cost(cost, name), name)})

    def minimize(self, objective: cp.Expression) -> None:
        """Minimise an expression in place of the energy, or of an earlier objective.

        Among the schedules that are best for it, ``solve`` returns the one of least energy.

        Parameters
        ----------
        objective : cvxpy.Expression
            A convex scalar, in any unit.

        Raises
        ------
        ScenarioError
            If it is not a convex scalar by cvxpy's rules.
        """
        self._aim(objective, "minimize")

    def maximize(self, objective: cp.Expression) -> None:
        """Maximise an expression in place of minimising the energy, or of an earlier objective.

        Among the schedules that are best for it, ``solve`` returns the one of least energy.

        Parameters
        ----------
        objective : cvxpy.Expression
            A concave scalar, in any unit.

        Raises
        ------
        ScenarioError
            If it is not a concave scalar by cvxpy's rules.

        Examples
        --------
        >>> import cvxpy as cp, cvxjstrc as cj
        >>> model = cj.Model(cj.load("paper"), variable_data=True)
        >>> model.add(model.transmit_rate <= 20)
        >>> model.maximize(cp.sum(model.data))
        >>> round(model.solve().objective, 6)
        4000.0
        """
        self._aim(objective, "maximize")

    def solve(
        self, solver: str | Solver | None = None, *, time_limit: float | None = None
    ) -> ModelSolution:
        """Return the best schedule, and give every expression and variable its ``value``.

        Every added constraint gets its ``dual_value`` too.

        Parameters
        ----------
        solver : str or cvxpy solver object, optional
            The solver that gives the first point, which is then refined. A verified answer does
            not depend on it.
        time_limit : float, optional
            The seconds that the whole solve may take. If they run out once the objective is
            verified, that optimum is returned, with a notice that it may not have the least energy.

        Returns
        -------
        ModelSolution
            The schedule, with the ``objective``, the ``duals`` and the ``costs``.

        Raises
        ------
        InfeasibleError
            If no schedule meets the constraints. The message names those that conflict.
        ScenarioError
            If a parameter has no value, or the objective improves without end.
        SolverError
            If no answer passed its checks. After the time limit its ``status`` is "time_limit".
        """
        seconds = None if time_limit is None else fields.bound(time_limit, "time", "time_limit")
        return self._compiled.solve(TimedSession.starting(solver, seconds))

    @property
    def objective(self) -> cp.Expression:
        """What ``solve`` optimises: the energy or your own objective, with the added costs."""
        terms = self._compiled.terms
        whole = self.energy if terms.objective is None else terms.objective
        return sum((terms.sign * cp.sum(cost) for cost in terms.costs.values()), cp.sum(whole))

    @property
    def problem(self) -> cp.Problem:
        """The whole model as one scaled ``cvxpy.Problem``, to export or to solve yourself.

        Solving it gives the expressions and your variables their values, with the accuracy of one
        solver call. Its own ``value`` is scaled, so read ``objective.value`` instead.
        """
        return self._compiled.problem()

    def copy(self) -> Self:
        """Return a model with the same terms, which can be changed and solved by itself.

        ``copy.copy`` and ``copy.deepcopy`` do the same. The copy has its own expressions, with
        their own values. Your own variables and parameters are shared between the two.

        Returns
        -------
        Model
            The copy.
        """
        twin, leaves = type(self).__new__(type(self)), self._compiled.leaves.twin()
        vars(twin).update(vars(self))
        twin._begin(leaves, self._compiled.terms.adopted_by(leaves))
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: dict) -> Self:
        return self.copy()

    def __repr__(self) -> str:
        terms, scenario = self._compiled.terms, self.scenario
        parts = [repr(scenario.name)] if scenario.name else []
        parts += [f"epochs={len(self.time) - 1}", f"tasks={len(scenario.tasks.data)}"]
        if self._compiled.leaves.variable_data:
            parts.append("variable_data=True")
        named: dict[str, dict] = {
            "devices": self.devices,
            "constraints": terms.constraints,
            "costs": terms.costs,
        }
        for kind, names in named.items():
            shown = [*map(repr, names)][:MOST_NAMES]
            more = [f"and {len(names) - MOST_NAMES} more"] * (len(names) > MOST_NAMES)
            parts += [f"{kind}=[{', '.join(shown + more)}]"] * bool(names)
        aim = f"{terms.sense}s its own objective" if terms.sense else "minimizes the energy"
        return f"<Model {', '.join(parts)}; {aim}>"

    def _assess(self, schedule: Schedule, tolerance: float) -> ModelAssessment:
        """Do the part of ``cvxjstrc.verify`` that depends on the added terms."""
        return assess(self._compiled, schedule, tolerance)

    def _begin(self, leaves: ModelVariables, terms: Terms) -> None:
        self.scenario = leaves.columns.fleet.scenario
        self.devices = fill(self, leaves)
        self._compiled = Compiled(leaves, terms)

    def _aim(self, objective: cp.Expression, sense: Literal["minimize", "maximize"]) -> None:
        self._change(
            objective=self._adopted(require_objective(objective, sense), OBJECTIVE), sense=sense
        )

    def _adopted(self, term: Term, name: str) -> Any:
        """Return a usable term over this model's variables, though it was written for a copy."""
        leaves = self._compiled.leaves
        require_usable(term := leaves.adopted(term), name, leaves)
        return term

    def _change(self, **changes: Any) -> None:
        self._compiled = Compiled(self._compiled.leaves, replace(self._compiled.terms, **changes))
