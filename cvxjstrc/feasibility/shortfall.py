"""Deciding feasibility: by the eager schedule, by earliest deadline first, or by a linear program.

The program finds the least data that must be dropped from the tasks that are due last. A dropped
bit takes an extra arc, from the node at which it enters the network to the one at which it is due.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from cvxjstrc.errors import SolverError
from cvxjstrc.feasibility.eager import (
    FEASIBILITY_TOLERANCES,
    WIDEST_TOLERANCE,
    Room,
    first_miss,
)
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.cuts import Cut, cut_rows, loosens, require_few_nested, violated_cuts
from cvxjstrc.network.earliest_deadline import buffers_matter, undelivered
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, SEND, STOCK
from cvxjstrc.network.size import TooLargeError, too_large
from cvxjstrc.scenario.scenario import located
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.interrupts import linear_program

# Devices times epochs. HiGHS takes about 7 kB for each, so about 2 GB at this size.
MOST_PROGRAM_EPOCHS = 300_000
# The linear program cannot see a rounding error, so whatever it passes gets room for one.
_PROGRAM_TOLERANCE = FEASIBILITY_TOLERANCES[2]
# The program's unit of data, as a share of the most that is due at once. HiGHS meets its rows to
# 1e-7 units, so it sees a miss of 1e-11 of that data, which is still well above rounding.
_UNIT = 1e-4
_CUT_TOLERANCE = 1e-6  # in units; ten times what HiGHS leaves, so that no cut is added twice
_MISS_PRICE = 1e3  # of a missed row: above the cost of a drop, and of a bit that waits for long
_PROOF_ROUNDING = 4 * np.finfo(float).eps  # the error in a priced sum of rows, over its terms
_LARGEST_ENTRY = 1e12  # HiGHS refuses 1e15; so slow a device sends less than the program can see
_INFEASIBLE = 2  # scipy's status


def tolerance_needed(fleet: Fleet, representable: bool = False) -> float | None:
    """Return the least of the ``FEASIBILITY_TOLERANCES`` that will do, or None.

    With ``representable``, the rates must also stay within what the exponential can hold.
    """
    tolerance = _eager_tolerance(fleet, representable, _equal_airtime(fleet))
    if tolerance is None and not _eager_is_best(fleet):
        if _hopeless(fleet, representable) or least_drop(fleet, False, representable) is None:
            return None
        return _PROGRAM_TOLERANCE
    if tolerance is None or not any(map(_tasks_compete, fleet.devices)):
        return tolerance
    if fleet.shared:
        return None if least_drop(fleet) is None else max(tolerance, _PROGRAM_TOLERANCE)
    for device in filter(_tasks_compete, fleet.devices):
        if (tolerance := _nested_tolerance(device, tolerance)) is None:
            return None
    return tolerance


def needs_program(fleet: Fleet) -> bool:
    """Return whether deciding a fleet like this one may take a linear program."""
    return not _eager_is_best(fleet) or any(
        _tasks_compete(device) and buffers_matter(device) for device in fleet.devices
    )


def _nested_tolerance(device: Epochs, least: float) -> float | None:
    """Return the tolerance, ``least`` or more, with which a device meets its nested windows."""
    if buffers_matter(device):
        drops = least_drop(Fleet(device.scenario))
        return None if drops is None else max(least, _PROGRAM_TOLERANCE)
    wider = (share for share in FEASIBILITY_TOLERANCES if share >= least)
    return next((share for share in wider if not undelivered(device, share).any()), None)


def _equal_airtime(fleet: Fleet) -> float:
    return 1 / len(fleet.devices) if fleet.shared else 1.0


def _eager_is_best(fleet: Fleet) -> bool:
    """Return whether no schedule delivers more than the eager one."""
    return not (fleet.shared or (fleet.pooled and fleet.devices[0].server_buffer < np.inf))


def _tasks_compete(device: Epochs) -> bool:
    """Return whether an urgent task could fail although the totals fit."""
    return device.nested and bool(
        device.held or min(device.sensing_cap.min(), device.transmit_cap.min()) < np.inf
    )


def _hopeless(fleet: Fleet, representable: bool) -> bool:
    """Return whether the eager schedule fails even where each device has the band to itself."""
    return not (fleet.pooled and fleet.devices[0].server_buffer < np.inf) and (
        _eager_tolerance(fleet, representable, 1.0) is None
    )


def _eager_tolerance(fleet: Fleet, representable: bool, airtime: float) -> float | None:
    """Return the eager schedule's tolerance if each device has this share of the time."""
    sense, send = fleet.sensing_cap * fleet.length, fleet.transmit_cap * fleet.length
    if representable:
        highest = [MAX_EXPONENT * device.rate_scale for device in fleet.devices]
        np.minimum(send, np.outer(highest, fleet.length), out=send)
    send *= airtime
    rows = [slice(None)] if fleet.pooled else [slice(row, row + 1) for row in range(len(send))]
    together = [(fleet.devices[row], Room(sense[row], send[row])) for row in rows]
    for tolerance in FEASIBILITY_TOLERANCES:
        if all(first_miss(devices, room, tolerance) is None for devices, room in together):
            return tolerance
    return None


def least_drop(
    fleet: Fleet, may_drop: bool = False, representable: bool = False
) -> list[Floats] | None:
    """Return the bits to drop from each server's ``windows``, or None if no schedule exists.

    Only tasks that are due at the last edge can be dropped, and only if ``may_drop``.
    """
    if fleet.pooled:
        return _by_linear_program(fleet, may_drop, representable)
    drops = [undelivered(device, WIDEST_TOLERANCE) for device in fleet.devices]
    kept = (~_droppable(device, may_drop) for device in fleet.devices)
    if any(drop[due].any() for drop, due in zip(drops, kept, strict=True)):
        return None
    if not (fleet.shared or any(map(buffers_matter, fleet.devices))):
        return drops
    # The program knows of buffers and of the band, but cannot see a very small task.
    found = _by_linear_program(fleet, may_drop, representable)
    return found and [max(pair, key=np.sum) for pair in zip(found, drops, strict=True)]


def _droppable(server: Epochs, may_drop: bool) -> Flags:
    return (server.windows.deadline == server.count) & may_drop


def _by_linear_program(fleet: Fleet, may_drop: bool, representable: bool) -> list[Floats] | None:
    subject = "the linear program that decides feasibility"
    if refusal := too_large(fleet, MOST_PROGRAM_EPOCHS // len(fleet.devices)):
        raise TooLargeError(
            located(fleet.scenario, f"{subject} cannot handle {refusal[0]}. It is needed because ")
            + "the limits are tight. Loosen the caps and buffers, or use fewer devices, tasks or "
            "gain steps."
        )
    require_few_nested(fleet, subject)
    with progress.stage("deciding feasibility"):
        return _with_cuts(_DropProgram(fleet, may_drop, representable))


def _with_cuts(program: "_DropProgram") -> list[Floats] | None:
    """Solve the program, and again with the cuts that nested windows turn out to need."""
    if program.overfull:
        return None
    fleet = program.network.fleet
    cuts: list[Cut] = []
    while True:
        if (answer := program.solve(cuts)) is None:
            return None
        flow, drops = program.split(answer)
        windows = [
            server.windows._replace(data=server.windows.data - drop)
            for server, drop in zip(fleet.servers, drops, strict=True)
        ]
        tolerance = _CUT_TOLERANCE * program.unit
        found = [] if fleet.pooled else violated_cuts(program.network, flow, tolerance, windows)
        if not (new := set(found).difference(cuts)):
            return drops
        cuts += sorted(new)
        progress.report("{:,} cuts", len(cuts))


class _DropProgram:
    """The network's arcs, and then an arc for each task that may be dropped."""

    def __init__(self, fleet: Fleet, may_drop: bool, representable: bool) -> None:
        self.network = network = Network(fleet)
        self.unit = _UNIT * (max(server.due.max() for server in fleet.servers) or 1.0)
        self.last = [_droppable(server, may_drop) for server in fleet.servers]
        self.owner = np.repeat(np.arange(len(self.last)), [last.sum() for last in self.last])
        last = np.concatenate(self.last)
        self.release, self.deadline, data = (
            np.concatenate(column)[last]
            for column in zip(*(server.windows for server in fleet.servers), strict=True)
        )
        entry = np.where(
            self.release < 0,
            network.sensor[self.owner, 0],
            network.source[self.owner, self.release],
        )
        nodes = sparse.eye_array(network.ground, network.ground + 1, format="csc")
        drops = nodes[:, network.server[self.owner, -1]] - nodes[:, entry]
        self.balance = sparse.hstack([network.matrix, drops]), network.demand / self.unit
        capacity = network.capacity(WIDEST_TOLERANCE)
        self.send = network.rows(capacity, SEND)
        if representable:
            fastest = MAX_EXPONENT * fleet.transmit.rate_scale
            np.minimum(self.send, fastest * fleet.length, out=self.send)
        upper = np.concatenate([capacity, data]) / self.unit
        self.bounds = np.column_stack([np.zeros(len(upper)), upper])

        # What the server cannot hold must be dropped, however much could be sent.
        over = np.array(
            [s.due + s.occupied - s.server_buffer * (1 + WIDEST_TOLERANCE) for s in fleet.servers]
        )
        self.overfull = bool((over[:, : -1 if may_drop else None] > 0).any())
        self.least_drops = np.maximum(over[:, -1], 0.0) / self.unit

        # Emptying the buffers gives the latest schedule, which seldom needs a cut.
        self.cost = np.zeros(len(upper))
        self.cost[len(network.tail) :] = 1.0
        if not may_drop:
            self.cost[network.arcs[HOLD]], self.cost[network.arcs[STOCK]] = 1.0, 2.0

    def solve(self, cuts: list[Cut]) -> Floats | None:
        """Return the cheapest flows and drops, or None if it is proven that there are none.

        HiGHS calls some feasible programs infeasible if they have tasks near its tolerance. So its
        claim counts only if the prices of the least violation prove it.
        """
        rows, most = self._inequalities(cuts)
        result = self._run(self.cost, rows, most, self.balance[0], self.bounds)
        if result.status != _INFEASIBLE:
            return result.x
        # Each row gets columns by which it may be missed, so that some answer always exists.
        nodes, columns = self.balance[0].shape
        over, either = -sparse.eye_array(len(most)), sparse.eye_array(nodes)
        blocks = [[rows, over, None, None], [self.balance[0], None, either, -either]]
        elastic = sparse.block_array(blocks, format="csr")
        misses = np.ones(elastic.shape[1] - columns)
        bounds = np.r_[self.bounds, np.tile([0, np.inf], (len(misses), 1))]
        program = elastic[: len(most)], most, elastic[len(most) :], bounds
        least = self._run(np.r_[0 * self.cost, misses], *program)
        prices = np.r_[np.minimum(least.ineqlin.marginals, 0.0), least.eqlin.marginals]
        sides = np.r_[most, self.balance[1]]
        if self._proves_infeasible(elastic[:, :columns], sides, prices, least.x[:columns]):
            return None
        return self._run(np.r_[self.cost, _MISS_PRICE * misses], *program).x[:columns]

    def _proves_infeasible(
        self, rows: sparse.csr_array, sides: Floats, prices: Floats, flow: Floats
    ) -> bool:
        """Return whether the priced rows ask for more than any flow can earn (Farkas's lemma)."""
        fleet = self.network.fleet
        plenty = 2 * (fleet.total + sum(device.held for device in fleet.devices)) / self.unit
        earned = np.maximum(rows.T @ prices, 0.0) @ np.minimum(self.bounds[:, 1], plenty)
        terms = np.abs(prices) @ (np.abs(sides) + abs(rows) @ np.abs(flow)) + earned
        return math.fsum(prices * sides) - earned > _PROOF_ROUNDING * terms

    def _run(
        self,
        cost: Floats,
        rows: sparse.csr_array,
        most: Floats,
        balance: sparse.csr_array,
        bounds: Floats,
    ) -> Any:
        result = linear_program(cost, rows, most, balance, self.balance[1], bounds=bounds)
        if not result.success and (result.status != _INFEASIBLE or len(cost) > len(self.cost)):
            message = f"it could not be decided whether a schedule exists: {result.message}"
            raise SolverError(located(self.network.fleet.scenario, message))
        return result

    def _inequalities(self, cuts: list[Cut]) -> tuple[sparse.csr_array, Floats]:
        """Return ``rows @ x <= most``: the cuts, the server's buffer at the end, and the band."""
        network, fleet = self.network, self.network.fleet
        arcs, tasks = len(network.tail), len(self.owner)
        rows, least = cut_rows(network, cuts)
        tighter = [
            loosens(cut, self.release, self.deadline) & (self.owner == cut.device) for cut in cuts
        ]
        of_server = self.owner == np.arange(len(self.last))[:, None]
        blocks = [
            sparse.hstack([-rows, sparse.csr_array(np.reshape(tighter, (len(cuts), tasks)) * 1.0)]),
            sparse.hstack(
                [sparse.csr_array((len(of_server), arcs)), sparse.csr_array(-1.0 * of_server)]
            ),
        ]
        most = [-least / self.unit, -self.least_drops]
        if fleet.shared:
            device, epoch = np.nonzero((self.send > 0) & (self.send < np.inf))
            # The airtime is counted in bits, so that the row's tolerance is that of the others.
            bits = np.minimum(np.max(self.send, axis=0), fleet.total)
            column = network.rows(np.arange(arcs), SEND)[device, epoch]
            weight = np.minimum(bits[epoch] / self.send[device, epoch], _LARGEST_ENTRY)
            blocks.append(sparse.csr_array((weight, (epoch, column)), (fleet.count, arcs + tasks)))
            most.append(bits / self.unit)
        return sparse.csr_array(sparse.vstack(blocks)), np.concatenate(most)

    def split(self, answer: Floats) -> tuple[Floats, list[Floats]]:
        """Return the flows, and the bits dropped from each server's tasks."""
        flow, dropped = np.split(answer * self.unit, [len(self.network.tail)])
        drops = [np.zeros(len(last)) for last in self.last]
        for index, (drop, last) in enumerate(zip(drops, self.last, strict=True)):
            drop[last] = dropped[self.owner == index]
        return flow, drops
