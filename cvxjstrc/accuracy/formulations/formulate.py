"""Three ways to hand a whole scenario to a conic solver in one call."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from cvxjstrc.accuracy.formulations.rescaled import cone_program, within
from cvxjstrc.accuracy.formulations.scales import typical_units
from cvxjstrc.errors import ScenarioError, SolverError, suggest
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import SEND, SENSE
from cvxjstrc.network.task_flows import TaskFlows, adding_up
from cvxjstrc.support.arrays import Floats

FORMULATIONS = ("printed", "rescaled", "series")


@dataclass(frozen=True)
class Formulation:
    """A scenario as one cvxpy problem.

    Attributes
    ----------
    name : str
        One of ``FORMULATIONS``.
    problem : cvxpy.Problem
        Its objective is ``(total energy - offset) / scale``.
    scale, offset : float
        The two constants of the objective, in J.
    sensing_rate, transmit_rate : cvxpy.Expression
        The mean rates in bit/s. The shape is (epochs,), or (devices, epochs) for a scenario with
        a list of devices.
    airtime : cvxpy.Expression or None
        The share of each epoch in which a radio is on, in the same shape. It is None without
        circuit power or a shared band.
    """

    name: str
    problem: cp.Problem
    scale: float
    offset: float
    sensing_rate: cp.Expression
    transmit_rate: cp.Expression
    airtime: cp.Expression | None = None

    def rates(self) -> tuple[Floats, Floats]:
        """Return the sensing and transmit rates that the variables hold, in bit/s.

        Raises
        ------
        SolverError
            If the problem is unsolved, or its solver left no point.
        """
        sensing, transmit = self.sensing_rate.value, self.transmit_rate.value
        if sensing is None or transmit is None:
            status = self.problem.status or "unsolved"
            raise SolverError(f"The {self.name} program has no point: it is {status}.", status)
        return np.array(sensing, dtype=float), np.array(transmit, dtype=float)


def formulate(fleet: Fleet, name: str) -> Formulation:
    """Return one formulation of a feasible scenario, unsolved.

    Parameters
    ----------
    fleet : Fleet
        The scenario on its epochs.
    name : {"printed", "rescaled", "series"}
        "printed" is P2 or P3 as the paper states it, in SI units, with every further feature in
        the same manner. "rescaled" has the network's flows as variables, the excess energy as its
        objective, and exponential cones shifted by the peak r/B. "series" is the same with
        ``expm1(x)`` cut to ``x + x**2/2``, so it is another problem unless r/B is small.

    Returns
    -------
    Formulation

    Raises
    ------
    ScenarioError
        If there is no such formulation.
    InfeasibleError
        If no schedule meets the scenario.
    """
    if name not in FORMULATIONS:
        raise ScenarioError(f"There is no formulation {name!r}. {suggest(name, FORMULATIONS)}")
    tolerance = require_feasible(fleet)
    return _printed(fleet) if name == "printed" else _scaled(fleet, tolerance, name)


def _scaled(fleet: Fleet, tolerance: float, name: str) -> Formulation:
    network, units = Network(fleet), typical_units(fleet)
    program = cone_program(network, network.capacity(tolerance), units, name)
    sensed, sent = (_by_device(fleet, program.flow[network.arcs[kind]]) for kind in (SENSE, SEND))
    constraints = list(program.constraints)
    for device, *moved in zip(fleet.devices, sensed, sent, strict=True):
        if device.nested:
            constraints += _task_flows(device, moved[0], moved[1], units.data)
    sensing, transmit = (
        _stacked(fleet, [cp.multiply(units.data / fleet.length, row) for row in of])
        for of in (sensed, sent)
    )
    return Formulation(
        name,
        cp.Problem(cp.Minimize(program.objective), constraints),
        units.energy,
        program.offset,
        sensing,
        transmit,
        None if program.airtime is None else _stacked(fleet, _by_device(fleet, program.airtime)),
    )


def _printed(fleet: Fleet) -> Formulation:
    length, zero = fleet.length, np.zeros(fleet.count)

    def variables(name: str) -> list[cp.Expression]:
        return [cp.Variable(fleet.count, name=name) for _ in fleet.devices]

    sensing, transmit = variables("sensing_rate"), variables("transmit_rate")
    airtime = variables("airtime") if fleet.uses_airtime else []
    sensed, sent = ([cp.cumsum(cp.multiply(length, r)) for r in of] for of in (sensing, transmit))
    sensed = [s + d.held if d.held else s for s, d in zip(sensed, fleet.devices, strict=True)]
    totals = [[sum(of[1:], of[0])] if fleet.pooled else of for of in (sensed, sent)]
    servers = list(zip(fleet.servers, *totals, strict=True))

    constraints = [total >= server.demand[1:] for server, *both in servers for total in both]
    power: list[cp.Expression] = []
    for index, device in enumerate(fleet.devices):
        constraints += [
            sensed[index] >= sent[index],
            *within(sensing[index], zero, device.sensing_cap),
            *within(transmit[index], zero, device.transmit_cap),
        ]
        if airtime:
            sending, cones = _printed_airtime(device, transmit[index], airtime[index])
            constraints += cones
        else:
            growth = cp.exp(transmit[index] / device.rate_scale) - 1
            sending = cp.multiply(device.transmit_cost, growth)
        power.append(device.sensing_cost * cp.square(sensing[index]) + sending)
    for server, _, received in servers:
        if np.isfinite(server.server_buffer):
            stocked = received - (server.demand[:-1] - server.occupied)
            constraints.append(stocked <= server.server_buffer)
    for index, device in enumerate(fleet.devices):
        if np.isfinite(device.sensor_buffer):
            constraints.append(sensed[index] - sent[index] <= device.sensor_buffer)
        if device.nested:
            moved = cp.multiply(length, sensing[index]), cp.multiply(length, transmit[index])
            constraints += _task_flows(device, *moved, 1.0)
        elif device.has_releases:
            constraints.append(sensed[index] <= device.held + np.cumsum(device.arriving))
    if airtime:
        constraints += [on <= 1 for on in ([sum(airtime)] if fleet.shared else airtime)]
    problem = cp.Problem(cp.Minimize(length @ sum(power[1:], power[0])), constraints)
    rates = _stacked(fleet, sensing), _stacked(fleet, transmit)
    on_air = _stacked(fleet, airtime) if airtime else None
    return Formulation("printed", problem, 1.0, 0.0, *rates, on_air)


def _printed_airtime(
    device: Epochs, rate: cp.Expression, airtime: cp.Expression
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Return the mean power of a radio that is on for a share of each epoch, and its cones."""
    law, above = device.transmit, cp.Variable(device.count)
    constraints: list[cp.Constraint] = [cp.ExpCone(rate / device.rate_scale, airtime, above)]
    if len(capped := np.flatnonzero(np.isfinite(device.transmit_cap))):
        constraints.append(
            rate[capped] <= cp.multiply(device.transmit_cap[capped], airtime[capped])
        )
    radiated = cp.multiply(law.noise_over_gain, above - airtime)
    return radiated + cp.multiply(law.circuit_power, airtime), constraints


def _task_flows(
    device: Epochs, sensed: cp.Expression, sent: cp.Expression, unit: float
) -> list[cp.Constraint]:
    """Return constraints under which a device moves every task within that task's window.

    ``sensed`` and ``sent`` are its data in each epoch, in multiples of ``unit`` bits.
    """
    release, deadline, data = device.windows
    pairs = TaskFlows(np.maximum(release, 0), deadline)
    backlog = pairs.first * np.where(release < 0, data / unit, 0.0)[pairs.task]
    sensing, sending, holding = (
        cp.Variable(len(pairs.task), name=f"task_{name}") for name in ("sensed", "sent", "held")
    )
    by_epoch = adding_up(pairs.epoch, device.count)
    return [
        pairs.gained(sensing, sending, holding) == backlog,
        holding[np.flatnonzero(pairs.last)] == 0,
        adding_up(pairs.task, len(data)) @ sending == data / unit,
        by_epoch @ sensing == sensed,
        by_epoch @ sending == sent,
        cp.hstack([sensing, sending, holding]) >= 0,
    ]


def _by_device(fleet: Fleet, values: cp.Expression) -> list[cp.Expression]:
    return [values[start : start + fleet.count] for start in range(0, values.size, fleet.count)]


def _stacked(fleet: Fleet, rows: list[cp.Expression]) -> cp.Expression:
    return cp.vstack(rows) if fleet.names else rows[0]
