"""Turning an engine's rates into a Solution."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.engines.small_tasks import deliver_small_tasks
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.duals import Potentials, multipliers
from cvxjstrc.network.energy import energy_of
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.pricing.derivatives import OptimumPrices
from cvxjstrc.pricing.moves import Moves
from cvxjstrc.results.prices import Prices
from cvxjstrc.results.schedule import Multipliers
from cvxjstrc.results.solution import DeviceSolution, Diagnostics, Duals, Energy, Solution, duals_of
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel


class Part(NamedTuple):
    """One device's rates and their energy. It has an ``airtime`` only where that matters."""

    sensing_rate: Floats
    transmit_rate: Floats
    airtime: Floats | None
    energy: Energy


@dataclass
class _NetworkDuals:
    """An engine's potentials, or a function that works them out from its solution.

    While the engine's ``fleet`` is still in use, the proof takes it and need not build another.
    """

    given: Potentials | Callable[[Solution], Potentials]
    fleet: Callable[[], Fleet | None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"given": self.given}

    def potentials(self, solution: Solution) -> Potentials:
        return Potentials(*(self.given(solution) if callable(self.given) else self.given))

    def multipliers(self, solution: Solution) -> Multipliers:
        fleet = self.fleet() if self.fleet else None
        if (
            fleet is None
            or fleet.time is not solution.time
            or fleet.scenario is not solution.scenario
        ):
            fleet = Fleet(solution.scenario, solution.time)
        return multipliers(Network(fleet), self.potentials(solution))

    def prices(self, solution: Solution) -> Prices:
        network = Network(Fleet(solution.scenario, solution.time), empty_tasks=True)
        moves = Moves(network, solution, self.potentials(solution))
        return Prices(solution.scenario, OptimumPrices(moves))


def assemble(
    fleet: Fleet,
    sensing_rate: Floats,
    transmit_rate: Floats,
    potentials: Potentials | Callable[[Solution], Potentials] | Duals,
    engine: str,
    diagnostics: Diagnostics | None = None,
    height: float | None = None,
    airtime: Floats | None = None,
    as_given: bool = False,
) -> Solution:
    """Return the Solution of these rates, with their energy. The arrays are taken over.

    The rates have a row a device, which may be flat for one device. Only a shared band needs the
    ``airtime``; on a device's own band the best one is taken. Free sensing is moved as late as
    the limits allow. The height is computed unless the engine knows it. With ``as_given`` the
    airtime and the sensing are left as they are, since a Model's terms may depend on them.
    An engine that does not work on the network gives its ``Duals`` in place of the ``potentials``.
    """
    devices, uses_airtime = fleet.devices, fleet.uses_airtime
    if airtime is not None and not (fleet.shared or as_given):
        airtime = None
    if diagnostics is not None and not as_given:
        sensing_rate, transmit_rate = np.atleast_2d(sensing_rate, transmit_rate)
        deliver_small_tasks(fleet, sensing_rate, transmit_rate, airtime)
    if airtime is None and transmit_rate.ndim == len(devices) == 1:  # spares the height engine 3 µs
        parts = [_part(devices[0], sensing_rate, transmit_rate, None, uses_airtime, as_given)]
    else:
        sensing, transmit = (r.reshape(len(devices), -1) for r in (sensing_rate, transmit_rate))
        given = [None] * len(devices) if airtime is None else airtime
        rows = zip(devices, sensing, transmit, given, strict=True)
        parts = [_part(*row, uses_airtime, as_given) for row in rows]
    if callable(potentials) or isinstance(potentials, tuple):
        potentials = _NetworkDuals(potentials, weakref.ref(fleet))
    return solution_of(
        fleet,
        fleet.time,
        parts,
        height,
        engine=engine,
        diagnostics=diagnostics,
        _engine_duals=potentials,
    )


def solution_of(
    fleet: Fleet, time: Floats, parts: list[Part], height: float | None = None, **fields: Any
) -> Solution:
    """Return the Solution with a part for each device, on the fleet's edges or on finer ones."""
    columns = _totals(fleet, time, parts) if fleet.scenario.devices else parts[0]._asdict()
    if height is None and len(parts) == 1 and len(busy := fleet.devices[0].busy_edges()) == 1:
        start = time.searchsorted(fleet.time[busy[0][0]])
        height = float(np.sum(parts[0].sensing_rate[:start] * np.diff(time[: start + 1])))
    return Solution(time=time, height=height, scenario=fleet.scenario, **columns, **fields)


def idle(fleet: Fleet, engine: str) -> Solution:
    """Return the answer when no data is due: do nothing."""
    sensing, transmit, sensor, airtime = np.zeros((4, len(fleet.devices), fleet.count))
    potentials = Potentials(sensor, sensor[: len(fleet.servers)])
    return assemble(fleet, sensing, transmit, potentials, engine, airtime=airtime)


def potentials_of(solution: Solution) -> Potentials:
    """Return the node prices that an engine handed to ``assemble``."""
    duals = duals_of(solution)
    assert isinstance(duals, _NetworkDuals)
    return duals.potentials(solution)


def _part(
    epochs: Epochs,
    sensing: Floats,
    transmit: Floats,
    airtime: Floats | None,
    uses_airtime: bool,
    as_given: bool,
) -> Part:
    if airtime is None and uses_airtime:
        airtime = epochs.transmit.best_airtime(transmit, epochs.transmit_cap)
    if epochs.sensing_cost == 0 and not as_given:
        if not epochs.held:
            wanted = transmit
        elif epochs.nested:  # held bits may belong to a later task, which the totals cannot tell
            wanted = sensing
        else:
            needed = np.maximum(np.cumsum(transmit * epochs.length) - epochs.held, 0)
            wanted = np.diff(needed, prepend=0) / epochs.length
        sensing = late_sensing(epochs, wanted)
    return Part(sensing, transmit, airtime, energy_of(epochs, sensing, transmit, airtime))


def _totals(fleet: Fleet, time: Floats, parts: list[Part]) -> dict[str, Any]:
    """Return the fields of a Solution that has a list of devices."""
    energies = (vars(part.energy).values() for part in parts)
    energy = Energy(*map(math.fsum, zip(*energies, strict=True)))
    sent = np.array([part.transmit_rate for part in parts]) @ np.diff(time)
    devices = {
        name: DeviceSolution(
            time=time,
            data_share=share,
            energy_share=part.energy.total / (energy.total or 1.0),
            **part._asdict(),
        )
        for name, part, share in zip(
            fleet.names, parts, (sent / (sent.sum() or 1.0)).tolist(), strict=True
        )
    }
    summed = ["sensing_rate", "transmit_rate", *["airtime"] * (fleet.shared or len(parts) == 1)]
    totals = {name: np.sum([getattr(d, name) for d in devices.values()], 0) for name in summed}
    return totals | {"energy": energy, "devices": devices}


def late_sensing(epochs: Epochs, wanted: Floats) -> Floats:
    """Return the sensing rates that are ``wanted``, moved as little earlier as the caps need."""
    sensing = np.empty(epochs.count)
    _sense_late(np.array(wanted), epochs.sensing_cap, epochs.length, sensing)
    return sensing


@kernel
def _sense_late(wanted: Floats, cap: Floats, length: Floats, rate: Floats) -> None:
    """Write the rates that sense each bit as it is ``wanted``, or as little earlier as they can."""
    owed = 0.0
    for epoch in range(len(rate) - 1, -1, -1):
        needed = wanted[epoch] + owed / length[epoch]
        rate[epoch] = min(needed, cap[epoch])
        owed = (needed - rate[epoch]) * length[epoch]
