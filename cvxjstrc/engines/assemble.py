"""Turning an engine's rates into a Solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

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


@dataclass
class _NetworkDuals:
    """An engine's potentials, or a function that works them out from its solution."""

    given: Potentials | Callable[[Solution], Potentials]

    def potentials(self, solution: Solution) -> Potentials:
        return Potentials(*(self.given(solution) if callable(self.given) else self.given))

    def multipliers(self, solution: Solution) -> Multipliers:
        return multipliers(_network_of(solution), self.potentials(solution))

    def prices(self, solution: Solution) -> Prices:
        moves = Moves(_network_of(solution), solution, self.potentials(solution))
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
    if fleet.scenario.devices:
        shape = len(fleet.devices), fleet.count
        rates = sensing_rate.reshape(shape), transmit_rate.reshape(shape)
        columns = _of_devices(fleet, *rates, airtime, as_given)
    else:
        epochs = fleet.devices[0]
        if transmit_rate.ndim == 2:
            sensing_rate, transmit_rate = sensing_rate[0], transmit_rate[0]
        given = airtime[0] if as_given and airtime is not None else None
        columns = _of_device(
            epochs, sensing_rate, transmit_rate, given, fleet.uses_airtime, as_given
        )
    is_network = callable(potentials) or isinstance(potentials, tuple)
    duals = _NetworkDuals(potentials) if is_network else potentials  # type: ignore[arg-type]
    if height is None and len(fleet.devices) == 1:
        height = _height(fleet.devices[0], columns["sensing_rate"])
    return Solution(
        time=fleet.time,
        height=height,
        engine=engine,
        diagnostics=diagnostics,
        scenario=fleet.scenario,
        _engine_duals=duals,
        **columns,
    )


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


def _network_of(solution: Solution) -> Network:
    return Network(Fleet(solution.scenario, solution.time))


def _of_device(
    epochs: Epochs,
    sensing: Floats,
    transmit: Floats,
    airtime: Floats | None,
    uses_airtime: bool,
    as_given: bool,
) -> dict:
    if airtime is None and uses_airtime:
        airtime = epochs.transmit.best_airtime(transmit, epochs.transmit_cap)
    if epochs.sensing_cost == 0 and not as_given:
        if not epochs.held:
            wanted = np.array(transmit)
        elif epochs.nested:  # held bits may belong to a later task, which the totals cannot tell
            wanted = np.array(sensing)
        else:
            needed = np.maximum(np.cumsum(transmit * epochs.length) - epochs.held, 0)
            wanted = np.diff(needed, prepend=0) / epochs.length
        sensing = np.empty(epochs.count)
        _sense_late(wanted, epochs.sensing_cap, epochs.length, sensing)
    energy = energy_of(epochs, sensing, transmit, airtime)
    return {
        "sensing_rate": sensing,
        "transmit_rate": transmit,
        "airtime": airtime,
        "energy": energy,
    }


def _of_devices(
    fleet: Fleet, sensing: Floats, transmit: Floats, airtime: Floats | None, as_given: bool
) -> dict:
    uses_airtime = fleet.uses_airtime
    given = (
        airtime
        if (fleet.shared or as_given) and airtime is not None
        else [None] * len(fleet.devices)
    )
    parts = [
        _of_device(*own, uses_airtime, as_given)
        for own in zip(fleet.devices, sensing, transmit, given, strict=True)
    ]
    energies = (vars(part["energy"]).values() for part in parts)
    energy = Energy(*map(math.fsum, zip(*energies, strict=True)))
    sent = transmit @ fleet.length
    shares = (sent / (sent.sum() or 1.0)).tolist()
    devices = {
        name: DeviceSolution(
            time=fleet.time,
            data_share=share,
            energy_share=part["energy"].total / (energy.total or 1.0),
            **part,
        )
        for name, part, share in zip(fleet.names, parts, shares, strict=True)
    }
    one_band = fleet.shared or len(devices) == 1
    summed = ["sensing_rate", "transmit_rate", *(["airtime"] if one_band else [])]
    totals = {name: np.sum([getattr(own, name) for own in devices.values()], 0) for name in summed}
    return totals | {"energy": energy, "devices": devices}


def _height(epochs: Epochs, sensing_rate: Floats) -> float | None:
    if len(windows := epochs.busy_edges()) != 1:
        return None
    start = windows[0][0]
    return float(np.sum(sensing_rate[:start] * epochs.length[:start]))


@kernel
def _sense_late(wanted: Floats, cap: Floats, length: Floats, rate: Floats) -> None:
    """Write the rates that sense each bit as it is ``wanted``, or as little earlier as they can."""
    owed = 0.0
    for epoch in range(len(rate) - 1, -1, -1):
        needed = wanted[epoch] + owed / length[epoch]
        rate[epoch] = min(needed, cap[epoch])
        owed = (needed - rate[epoch]) * length[epoch]
