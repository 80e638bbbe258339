"""A scenario's quantities as cvxpy expressions in SI units."""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.model.edges import edges_at
from cvxjstrc.model.extended_statement import ModelColumns
from cvxjstrc.network.costs import exp_remainders, on_air_rate
from cvxjstrc.scenario.fields import Quantities, Quantity
from cvxjstrc.solvers.cvxpy_internals import known_nonneg, nodes, store, substituted, with_arguments
from cvxjstrc.support.arrays import Floats

PREFIX = "cvxjstrc_"  # begins the name of each variable that belongs to a Model


class _CurvedCost(cp.Constant):
    """The 0 in ``maximum(columns, 0)``, where the columns are those of a curved cost.

    The program holds such columns above their true values. The maximum changes no value, but it
    shows them to cvxpy's rules as convex, so that a user can bound them only from above.
    """


def curved_costs(term: Any) -> dict[int, cp.Expression]:
    """Return the affine columns that stand for each curved cost in a term, by its ``id``."""
    return {
        id(node): known_nonneg(node.args[0])
        for node in nodes(term)
        if isinstance(node, cp.maximum) and isinstance(node.args[1], _CurvedCost)
    }


class ModelVariables:
    """The variables behind a Model's expressions, each entry in the unit of its column.

    With fixed task sizes, ``data`` is a parameter. A model and its copies are one ``family``, in
    which the same leaves have the same names.
    """

    def __init__(
        self, columns: ModelColumns, variable_data: bool, family: str | None = None
    ) -> None:
        self.columns, self.variable_data = columns, variable_data
        self._family = family or f"{PREFIX}{cp.Variable().id}_"
        self.state = cp.Variable(columns.state.size, name=f"{self._family}state")
        self.airtime = cp.Variable(columns.airtime.size, name=f"{self._family}airtime")
        self.data: cp.Variable | cp.Parameter = (
            cp.Variable(columns.data.size, name=f"{self._family}data")
            if variable_data
            else cp.Parameter(columns.data.size, name=f"{self._family}data", value=self.fixed_data)
        )
        self.sizes = known_nonneg(cp.multiply(columns.unit[columns.data], self.data))

    @property
    def fixed_data(self) -> Floats:
        return self.columns.sizes / self.columns.unit[self.columns.data]

    def with_columns(self) -> list[tuple[cp.Expression, np.ndarray]]:
        at = self.columns
        return [(self.airtime, at.airtime.ravel()), (self.state, at.state), (self.data, at.data)]

    def variables(self) -> list[cp.Variable]:
        return [leaf for leaf, _ in self.with_columns() if isinstance(leaf, cp.Variable)]

    def includes(self, leaf: cp.Expression) -> bool:
        return any(leaf is each for each, _ in self.with_columns())

    def twin(self) -> "ModelVariables":
        return ModelVariables(self.columns, self.variable_data, self._family)

    def adopted(self, term: Any) -> Any:
        """Return a constraint or an expression with the family's leaves replaced by these."""
        ours = {leaf.name(): leaf for leaf, _ in self.with_columns()}
        theirs = [leaf for leaf in term.variables() + term.parameters() if not self.includes(leaf)]
        done = {id(leaf): ours[leaf.name()] for leaf in theirs if leaf.name() in ours}
        if done and isinstance(term, cp.Constraint):
            return with_arguments(term, [substituted(arg, done) for arg in term.args])
        return substituted(term, done) if done else term

    def affine(self, factor: Floats | float, columns: np.ndarray) -> cp.Expression:
        """Return a factor times one device's columns."""
        return cp.multiply(factor * self.columns.unit[columns], self._entries(columns))

    def curved(self, factor: Floats, columns: np.ndarray) -> cp.Expression:
        """Return a factor times one device's columns of a curved cost."""
        shown = cp.maximum(self._entries(columns), _CurvedCost(0.0))
        return cp.multiply(factor * self.columns.unit[columns], shown)

    def assign(self, sensing: Floats, sending: Floats, airtime: Floats, sizes: Floats) -> Floats:
        """Give the expressions their values under a schedule, and return every column's value."""
        at, length = self.columns, self.columns.fleet.length
        values = np.zeros(at.count)
        values[at.sense], values[at.send] = sensing * length, sending * length
        values[at.hold] = np.cumsum(values[at.sense] - values[at.send], axis=1)
        values[at.sent], values[at.square] = np.cumsum(values[at.send], axis=1), sensing**2
        exponent = on_air_rate(sending, airtime) / at.fleet.transmit.rate_scale
        values[at.remainder] = length * airtime * exp_remainders(exponent)
        values[at.airtime], values[at.data] = length * airtime, sizes
        values /= at.unit
        store(self.state, values[at.state])
        store(self.airtime, values[at.airtime.ravel()])
        if isinstance(self.data, cp.Variable):
            store(self.data, values[at.data])
        return values

    def _entries(self, columns: np.ndarray) -> cp.Expression:
        first = columns[0] - self.columns.state[0]
        return self.state[first : first + len(columns)]


class Expressions:
    """The quantities of one device, or the totals of all, as cvxpy expressions.

    Attributes
    ----------
    time : ndarray, shape (epochs + 1,)
        The edges of the epochs, in s, as plain numbers.
    sensing_rate, transmit_rate : Expression, shape (epochs,)
        The mean rates, in bit/s. They are affine.
    sensed, sent : Expression, shape (epochs + 1,)
        The bits moved by each edge. They are affine.
    airtime : Expression of shape (epochs,), or None
        The share of each epoch in which the radio is on. It is affine. Devices on their own bands
        have no total, which is then None.
    sensing_power, transmit_power : Expression, shape (epochs,)
        The mean powers, in W, the circuit power included. They are convex.
    sensing_energy, transmit_energy, energy : Expression, scalar
        The energies, in J. They are convex.
    data : Expression, shape (tasks,)
        The size of each task, in bit. A device has the tasks that are assigned to it, in the
        scenario's order. Pooled tasks belong to no device, so there it is None.
    """

    time: Floats
    sensing_rate: cp.Expression
    transmit_rate: cp.Expression
    sensed: cp.Expression
    sent: cp.Expression
    airtime: cp.Expression | None
    sensing_power: cp.Expression
    transmit_power: cp.Expression
    sensing_energy: cp.Expression
    transmit_energy: cp.Expression
    energy: cp.Expression
    data: cp.Expression | None

    def sensed_by(self, time: Quantity | Quantities) -> cp.Expression:
        """Return the bits sensed by an epoch edge, or by each of several.

        Parameters
        ----------
        time : float or array_like
            One or more edges, in s.

        Returns
        -------
        Expression
            The bits, as a scalar or with an entry a time.

        Raises
        ------
        ScenarioError
            If a time is not an edge. The model's ``times`` adds edges.
        """
        return self.sensed[edges_at(self.time, time, "sensed_by")]

    def sent_by(self, time: Quantity | Quantities) -> cp.Expression:
        """Return the bits sent by an epoch edge, or by each of several.

        Parameters
        ----------
        time : float or array_like
            One or more edges, in s.

        Returns
        -------
        Expression
            The bits, as a scalar or with an entry a time.

        Raises
        ------
        ScenarioError
            If a time is not an edge. The model's ``times`` adds edges.
        """
        return self.sent[edges_at(self.time, time, "sent_by")]


class Devices(dict[str, Expressions]):
    """Each device's expressions by its name."""

    def __missing__(self, name: str) -> Expressions:
        choices = f"Choose from: {', '.join(map(repr, self))}." if self else "It lists no devices."
        raise UnknownDeviceError(f"The scenario has no device {name!r}. {choices}")


class UnknownDeviceError(ScenarioError, KeyError):
    """A device's name that the scenario does not have."""

    __str__ = ScenarioError.__str__


def fill(whole: Expressions, leaves: ModelVariables) -> Devices:
    """Give ``whole`` the totals over the devices, and return the devices that have a name."""
    at, fleet = leaves.columns, leaves.columns.fleet
    parts = [_of_device(leaves, index) for index in range(len(fleet.devices))]
    devices, above_base = zip(*parts, strict=True)
    for name in vars(devices[0]).keys() - {"time"}:
        setattr(whole, name, _total(getattr(device, name) for device in devices))
    whole.time = devices[0].time
    if fleet.pooled:
        whole.transmit_energy = known_nonneg(at.base_price @ leaves.sizes + _total(above_base))
        whole.energy = whole.sensing_energy + whole.transmit_energy
    whole.data = data = leaves.sizes if leaves.variable_data else cp.Constant(at.sizes)
    for index, device in enumerate(devices):
        tasks = np.flatnonzero(at.owner == index)
        device.data = None if fleet.pooled else data[tasks] if len(tasks) else cp.Constant([])
    if len(devices) > 1 and not fleet.shared:
        whole.airtime = None
    return Devices(zip(fleet.names, devices, strict=False))


def _of_device(leaves: ModelVariables, index: int) -> tuple[Expressions, cp.Expression]:
    """Return one device's expressions, and its transmit energy above the base price."""
    at, part = leaves.columns, Expressions()
    device = at.fleet.devices[index]
    length, law = device.length, device.transmit
    part.time = at.fleet.time
    part.sensing_rate = leaves.affine(1 / length, at.sense[index])
    part.transmit_rate = leaves.affine(1 / length, at.send[index])
    part.sent = cp.hstack([np.zeros(1), leaves.affine(1.0, at.sent[index])])
    part.sensed = part.sent + cp.hstack([np.zeros(1), leaves.affine(1.0, at.hold[index])])
    on_air = leaves.airtime[index * device.count : (index + 1) * device.count]
    part.airtime = cp.multiply(at.unit[at.airtime[index]] / length, on_air)
    part.sensing_power = leaves.curved(device.sensing.coefficient, at.square[index])
    curved = leaves.curved(law.noise_over_gain / length, at.remainder[index])
    if law.circuit_power.any():
        curved += cp.multiply(law.circuit_power, part.airtime)
    part.transmit_power = known_nonneg(cp.multiply(law.first_bit, part.transmit_rate) + curved)
    part.sensing_energy = length @ part.sensing_power
    # With the unavoidable part as a constant, a budget on the rest keeps its digits.
    above_base = cp.sum(leaves.affine(law.surcharge, at.send[index])) + length @ curved
    bits = part.sent[-1] if at.fleet.pooled else (1.0 * (at.owner == index)) @ leaves.sizes
    part.transmit_energy = known_nonneg(device.base_price * bits + above_base)
    part.energy = part.sensing_energy + part.transmit_energy
    return part, above_base


def _total(parts: Iterable[cp.Expression]) -> cp.Expression:
    first, *others = parts
    return sum(others, first)
