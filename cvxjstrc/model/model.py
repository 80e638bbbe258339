"""The scenario's convex program, open to more constraints and costs."""

import reprlib
from functools import cached_property

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap

from cvxjstrc.conic.engine import Session, feasible_network
from cvxjstrc.conic.formulations import scaled, units_of
from cvxjstrc.errors import ScenarioError
from cvxjstrc.model.result import ModelSolution
from cvxjstrc.model.solving import Extended
from cvxjstrc.model.terms import Terms, require_constraint, require_cost, require_usable
from cvxjstrc.problem import fields
from cvxjstrc.problem.arrays import Floats, frozen
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.fields import Quantities, Quantity
from cvxjstrc.problem.limits import HOLD, STOCK
from cvxjstrc.problem.scenario import Scenario, located
from cvxjstrc.problem.units import show

# Times this close, as a share of the horizon, are one edge: 0.1 + 0.2 is 0.3.
SAME_TIME = 1e-13


class Model:
    """A scenario as cvxpy expressions in SI units, to which constraints and costs can be added.

    Rates are constant between the edges in ``time``. A constraint that binds at another time
    needs an edge there, from ``times``.

    ``sensing_rate``, ``transmit_rate``, ``sensing_power`` and ``transmit_power`` have an entry
    an epoch, and ``sensed`` and ``sent`` one an edge. ``sensing_energy``, ``transmit_energy``
    and their sum ``energy`` are scalars. After ``solve`` each has a ``value``.

    >>> import cvxjstrc as cj
    >>> model = cj.Model(cj.load("paper"), times=[60])
    >>> model.add(model.sent_by(60) <= 1200, name="data plan")
    >>> round(float(model.solve().sent[4]), 6)
    1200.0
    """

    def __init__(self, scenario: Scenario, times: Quantities = ()) -> None:
        epochs = _epochs(scenario, times)
        flows = feasible_network(epochs)
        if epochs.total == 0:
            raise ScenarioError(
                located(scenario, "tasks.data is all zero, so the only schedule is to do nothing ")
                + "and there is nothing to model. Give a task some data."
            )
        units = units_of(epochs)
        base = scaled(flows, units, units.formulation)
        self.scenario = scenario
        self.time: Floats = frozen(epochs.time.copy())
        self.sensing_rate = base.program.sensing_rate
        self.transmit_rate = base.program.transmit_rate

        def carried(arc: int) -> cp.Expression:
            flow = base.flow[arc * epochs.count : (arc + 1) * epochs.count]
            return cp.hstack([np.zeros(1), units.data * flow])

        demand = cp.Parameter(epochs.count + 1, name="demand", value=epochs.demand)
        self.sent = demand + carried(STOCK)
        self.sensed = self.sent + carried(HOLD)

        exponent = self.transmit_rate / epochs.rate_scale
        bend = nonneg_wrap(cp.exp(exponent) - 1 - exponent)
        self.sensing_power = epochs.sensing_cost * cp.square(self.sensing_rate)
        self.transmit_power = nonneg_wrap(cp.multiply(epochs.transmit_cost, exponent + bend))
        self.sensing_energy = epochs.length @ self.sensing_power
        # With the unavoidable part as a constant, a budget on the rest keeps its digits.
        self.transmit_energy = nonneg_wrap(
            epochs.base_price * demand[-1]
            + (epochs.surcharge * epochs.length) @ self.transmit_rate
            + (epochs.transmit_cost * epochs.length) @ bend
        )
        self.energy = self.sensing_energy + self.transmit_energy
        self._terms = Terms({}, {}, base.flow, demand, bend, exponent)
        self._extended = Extended(flows, units, base, self._terms)

    def sensed_by(self, time: Quantity | Quantities) -> cp.Expression:
        """Return the bits sensed by an epoch edge (s), or by each of several."""
        return self.sensed[self._edges(time, "sensed_by")]

    def sent_by(self, time: Quantity | Quantities) -> cp.Expression:
        """Return the bits sent by an epoch edge (s), or by each of several."""
        return self.sent[self._edges(time, "sent_by")]

    def add(self, constraint: cp.Constraint, name: str | None = None) -> None:
        """Add a convex constraint, whose dual the solution gives under this name."""
        name = self._new_name(name, f"constraint {len(self._terms.constraints) + 1}")
        require_usable(checked := require_constraint(constraint, name), name, self._terms)
        self._terms.constraints[name] = checked
        self.__dict__.pop("problem", None)

    def add_cost(self, cost: cp.Expression, name: str | None = None) -> None:
        """Add a convex cost, in joules, to the energy that is minimised."""
        name = self._new_name(name, f"cost {len(self._terms.costs) + 1}")
        require_usable(require_cost(cost, name), name, self._terms)
        self._terms.costs[name] = cost
        self.__dict__.pop("problem", None)

    @cached_property
    def problem(self) -> cp.Problem:
        """The whole model as one scaled program. Solved directly, it gets no corrections."""
        return self._extended.problem()

    def solve(self, solver: str | None = None) -> ModelSolution:
        """Return the schedule of least energy and added cost, with its ``duals`` by name.

        Raises InfeasibleError, naming the constraints that conflict, or SolverError.
        """
        for name, term in {**self._terms.constraints, **self._terms.costs}.items():
            require_usable(term, name, self._terms, solving=True)
        return self._extended.solve(Session(solver))

    def _new_name(self, name: object, default: str) -> str:
        name = default if name is None else name
        if not isinstance(name, str):
            raise ScenarioError(f"The name {reprlib.repr(name)} is not a text. Put it in quotes.")
        if name in self._terms.constraints or name in self._terms.costs:
            raise ScenarioError(
                f"The model already has a term named {name!r}. Choose another name."
            )
        return name

    def _edges(self, time: Quantity | Quantities, place: str) -> np.ndarray | int:
        wanted = _times(time, place, self.time[-1])
        edges, found = _nearest(self.time, wanted)
        if not found.all():
            missing = float(wanted[~found][0])
            raise ScenarioError(
                f"{place}: {show(missing, 'time')} is not an epoch edge, so the rates could not "
                f"change there. Build the model with cvxjstrc.Model(scenario, times=[{missing!r}])."
            )
        return edges if np.ndim(time) else int(edges[0])


def _epochs(scenario: Scenario, times: Quantities) -> Epochs:
    own = Epochs(scenario).time
    extra = _times(times, "times", own[-1])
    extra = np.sort(extra[~_nearest(own, extra)[1]])
    return Epochs(scenario, extra[np.diff(extra, prepend=0.0) > SAME_TIME * own[-1]])


def _times(times: object, place: str, horizon: float) -> Floats:
    single = isinstance(times, str | int | float | np.number)
    values = fields.number_list([times] if single else times, "time", place, "zero or more")
    if (values > horizon * (1 + SAME_TIME)).any():
        raise ScenarioError(
            f"{place}: {show(values.max(), 'time')} is after the last deadline, at "
            f"{show(horizon, 'time')}, where the schedule ends. Give a time up to then."
        )
    return values


def _nearest(edges: Floats, times: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return the edge nearest to each time, and whether the two are the same."""
    nearest = np.searchsorted((edges[:-1] + edges[1:]) / 2, times)
    return nearest, np.abs(edges[nearest] - times) <= SAME_TIME * edges[-1]
