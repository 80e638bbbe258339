"""Whether a scenario can be met, decided before any engine runs."""

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.compiled import kernel
from cvxjstrc.problem.eager import SLACKS, first_miss, least_peak, room_of  # noqa: F401 TRANSITION
from cvxjstrc.problem.energy import overflow_error
from cvxjstrc.problem.fleet import Fleet, as_fleet
from cvxjstrc.problem.infeasibility import explain
from cvxjstrc.problem.scenario import backlog_of, located
from cvxjstrc.problem.slack import slack_needed
from cvxjstrc.problem.windows import require_few_nested

STRETCHES, limits_of = SLACKS, room_of  # TRANSITION: use eager.SLACKS and eager.room_of


def require_feasible(fleet: Fleet) -> float:
    """Return the least share in ``SLACKS`` by which the limits must widen to be met.

    Raises InfeasibleError, with the reason, if none is enough. Raises ScenarioError if the rates
    would overflow, a device can never send, or windows nest over too many epochs.
    """
    fleet = as_fleet(fleet)
    require_few_nested(fleet)
    if backlog_of(fleet.scenario) is None:  # late in a plan, a device may well have no way left
        _require_links(fleet)
    if (slack := slack_needed(fleet, representable=True)) is not None:
        return slack
    if slack_needed(fleet) is not None:
        raise overflow_error(fleet.scenario)
    raise explain(fleet)


def _require_links(fleet: Fleet) -> None:
    for name, device in zip(fleet.names, fleet.devices, strict=False):
        if not np.any(device.transmit_cap):
            cause = (
                "channel.outages covers all the time up to the last deadline. Shorten the outages"
                if device.outage.all()
                else "its channel.max_rate or channel.max_power is 0. Raise that limit"
            )
            message = f"device {name!r} has no way to send: {cause}, or remove the device."
            raise ScenarioError(located(fleet.scenario, message))


# TRANSITION: use eager.first_miss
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
