"""Whether a scenario can be met, decided without a solver.

Sensing and sending as early as the limits allow delivers the most data by every time at once,
so a scenario is feasible exactly when that eager schedule meets every deadline.
"""

from typing import Literal, NamedTuple

import numpy as np

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.compiled import kernel
from cvxjstrc.problem.costs import MAX_EXPONENT
from cvxjstrc.problem.energy import overflow_error
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.fleet import Fleet, as_fleet

# A limit that is met exactly on paper can be missed by a rounding error in floats.
STRETCHES = (0.0, 1e-15, 1e-14, 1e-13, 1e-12)


class Limits(NamedTuple):
    """The most bits that each epoch can sense and send, and that each buffer can hold."""

    sense: Floats
    send: Floats
    sensor_buffer: float
    server_buffer: float


def limits_of(epochs: Epochs) -> Limits:
    return Limits(
        epochs.sensing_cap * epochs.length,
        epochs.transmit_cap * epochs.length,
        epochs.sensor_buffer,
        epochs.server_buffer,
    )


def require_feasible(fleet: Fleet) -> float:
    """Return the least share in ``STRETCHES`` by which the limits must widen to be met.

    Raises InfeasibleError, with the reason, if none is enough, and ScenarioError if the rates
    would overflow.
    """
    epochs = as_fleet(fleet).devices[0]
    limits = limits_of(epochs)
    representable = np.minimum(limits.send, MAX_EXPONENT * epochs.rate_scale * epochs.length)
    for stretch in STRETCHES:
        if first_miss(epochs, limits._replace(send=representable), stretch) is None:
            return stretch
    if first_miss(epochs, limits, STRETCHES[-1]) is None:
        raise overflow_error(epochs.scenario)
    from cvxjstrc.problem.infeasibility import explain

    raise explain(epochs)


def first_miss(epochs: Epochs, limits: Limits, stretch: float) -> int | None:
    """Return the first epoch whose deadline the eager schedule misses, if any."""
    epoch = eager(epochs.due, *limits, 1 + stretch, 2 * epochs.total, np.empty((0, 2)))
    return None if epoch == epochs.count else epoch


def least_peak(epochs: Epochs, limits: Limits, stream: Literal["sense", "send"]) -> float:
    """Return, within 1%, the lowest cap on one stream's rate that feasible limits can take."""
    own = getattr(limits, stream)
    low, high = epochs.total / epochs.time[-1], epochs.total / epochs.length.min()
    while high > 1.01 * low:
        middle = np.sqrt(low * high)
        capped = limits._replace(**{stream: np.minimum(own, middle * epochs.length)})
        if first_miss(epochs, capped, STRETCHES[-1]) is None:
            high = middle
        else:
            low = middle
    return float(high)


@kernel
def eager(
    due: Floats,
    sense: Floats,
    send: Floats,
    sensor_buffer: float,
    server_buffer: float,
    widen: float,
    plenty: float,
    trace: Floats,
) -> int:
    """Run the eager schedule until it misses a deadline; return that epoch, or their number.

    ``plenty`` stands in for an unlimited transfer. ``trace``, unless empty, receives the bits
    on the device and on the server at each epoch's end, before the server consumes any.
    """
    held = stocked = 0.0
    for epoch in range(len(due)):
        ready = held + sense[epoch] * widen
        sent = min(ready, send[epoch] * widen, plenty)
        if stocked + sent >= server_buffer * widen:
            sent, stocked = server_buffer * widen - stocked, server_buffer * widen
        else:
            stocked += sent
        held = min(max(ready - sent, 0.0), sensor_buffer * widen)
        if len(trace):
            trace[epoch, 0], trace[epoch, 1] = held, stocked
        if stocked < due[epoch]:
            return epoch
        stocked -= due[epoch]
    return len(due)
