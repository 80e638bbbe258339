"""Whether a scenario can be met, decided before any engine runs."""

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.feasibility.explanation import explain
from cvxjstrc.feasibility.slack import slack_needed
from cvxjstrc.network.cuts import require_few_nested
from cvxjstrc.network.energy import overflow_error
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import backlog_of, located


def require_feasible(fleet: Fleet) -> float:
    """Return the least share in ``eager.SLACKS`` by which the limits must widen to be met.

    Raises InfeasibleError, with the reason, if none is enough. Raises ScenarioError if the rates
    would overflow, a device can never send, or windows nest over too many epochs.
    """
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
