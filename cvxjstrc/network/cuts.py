"""The cuts that keep every deadline where one task's window lies inside another's.

Let ``S`` and ``R`` be the data that a device has sensed and sent. For a release ``u``, a deadline
``d`` and any edge ``v`` between them, the tasks with their whole window in ``[u, d]`` need

    S(v) - S(u) + R(d) - R(v) >= their data,

since each of their bits is either sensed before ``v`` or sent after it. Together these
inequalities are also sufficient. There are too many to list, so a solver adds the violated ones
and solves again. Written in the bits that the two buffers carry, each has at most four terms.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.network.arcs import Network
from cvxjstrc.network.epochs import TaskWindows
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, STOCK
from cvxjstrc.network.size import TooLargeError, too_large
from cvxjstrc.scenario.scenario import located
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.compiled import kernel

# The most pairs of an epoch and a device with nested windows. The search for cuts is quadratic,
# and each round is a whole conic solve.
MAX_NESTED_EPOCHS = 20_000


class Cut(NamedTuple):
    """One inequality: the device's position, and the edges ``u``, ``v`` and ``d``."""

    device: int
    release: int
    split: int
    deadline: int


def too_many_nested(fleet: Fleet) -> list[str]:
    """Return a refusal if windows nest on more epochs than the cuts can handle."""
    nested = sum(device.nested for device in fleet.devices)
    return too_large(fleet, MAX_NESTED_EPOCHS // nested, "with nested windows") if nested else []


def require_few_nested(fleet: Fleet, subject: str) -> None:
    """Raise the refusal of ``too_many_nested`` for a ``subject`` that is not an engine."""
    if refusal := too_many_nested(fleet):
        raise TooLargeError(
            located(fleet.scenario, f"{subject} cannot handle {refusal[0]}. Windows nest where a ")
            + "task is released after another and due before it (tasks.release). Split the horizon "
            "at a time when no task is open, or use fewer gain steps."
        )


def violated_cuts(
    network: Network, flow: Floats, tolerance: float, windows: list[TaskWindows] | None = None
) -> list[Cut]:
    """Return for each deadline the cut that a flow misses most, if by over ``tolerance`` bits.

    ``windows`` replaces each device's tasks, where the flow is meant for other sizes.
    """
    cuts = []
    for index, device in enumerate(network.fleet.devices):
        if not (device.nested if windows is None else windows[index].nested):
            continue
        tasks = device.windows if windows is None else windows[index]
        held = np.append(device.held, network.rows(flow, HOLD)[index])
        stocked = np.append(0.0, network.rows(flow, STOCK)[index])
        order = np.argsort(tasks.deadline, kind="stable")
        release, deadline, data = (values[order] for values in tasks)
        found = np.empty((len(data), 3), dtype=np.int64)
        count = _most_violated(release, deadline, data, held, stocked, tolerance, found)
        cuts += [Cut(index, *edges) for edges in found[:count].tolist()]
    return cuts


def cut_rows(network: Network, cuts: list[Cut]) -> tuple[sparse.csr_array, Floats]:
    """Return the cuts as ``rows @ flow >= least``, over the network's arcs and in bits."""
    arcs = np.arange(len(network.tail))
    hold, stock = network.rows(arcs, HOLD), network.rows(arcs, STOCK)
    entries: list[tuple[float, int, int]] = []
    least = np.empty(len(cuts))
    for row, (index, start, split, end) in enumerate(cuts):
        device = network.fleet.devices[index]
        release, deadline, data = device.windows
        least[row] = -data[loosens(cuts[row], release, deadline)].sum()
        least[row] += device.held * ((start == 0) - (split == 0))
        terms = (1.0, hold, split), (-1.0, hold, start), (-1.0, stock, start), (1.0, stock, end)
        entries += [(sign, row, kind[index, edge - 1]) for sign, kind, edge in terms if edge]
    signs, rows, columns = np.array(entries).reshape(-1, 3).T
    places = rows.astype(np.int64), columns.astype(np.int64)
    matrix = sparse.csr_array((signs, places), shape=(len(cuts), len(arcs)))
    matrix.eliminate_zeros()
    return matrix, least


def loosens(cut: Cut, release: np.ndarray, deadline: np.ndarray) -> Flags:
    """Mark the tasks whose data is taken off a cut's right side.

    They are due within the cut but released before it, so the buffers may hold them at its start.
    """
    return (release < cut.release) & (cut.release < deadline) & (deadline <= cut.deadline)


@kernel
def _most_violated(
    release: np.ndarray,
    deadline: np.ndarray,
    data: Floats,
    held: Floats,
    stocked: Floats,
    tolerance: float,
    found: np.ndarray,
) -> int:
    """Write ``u``, ``v`` and ``d`` of each deadline's worst cut; return how many there are."""
    is_release = np.zeros(len(held), dtype=np.bool_)
    # The bits of the tasks seen so far whose window has this edge strictly inside.
    spanning = np.zeros(len(held))
    count = 0
    for task in range(len(data)):
        end = deadline[task]
        if release[task] >= 0:
            is_release[release[task]] = True
        for edge in range(release[task] + 1, end):
            spanning[edge] += data[task]
        if task + 1 < len(data) and deadline[task + 1] == end:
            continue
        worst, split = tolerance, end
        for start in range(end - 1, -1, -1):
            if held[start] <= held[split]:
                split = start
            miss = (held[start] - held[split]) + (stocked[start] - stocked[end]) - spanning[start]
            if is_release[start] and miss > worst:
                worst = miss
                found[count, 0], found[count, 1], found[count, 2] = start, split, end
        count += worst > tolerance
    return count
