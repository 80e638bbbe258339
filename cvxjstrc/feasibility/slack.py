"""Deciding feasibility: by the eager schedule where that settles it, else by a linear program."""

import numpy as np

from cvxjstrc.feasibility.eager import SLACKS, Room, first_miss, room_of
from cvxjstrc.feasibility.shortfall import least_drop
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet

# The linear program cannot see a rounding error, so whatever it passes gets room for one.
_BLIND_SLACK = SLACKS[2]


def slack_needed(fleet: Fleet, representable: bool = False) -> float | None:
    """Return the least share in ``SLACKS`` by which the limits must widen; None if none will do.

    With ``representable``, the rates must also stay within what the exponential can hold.
    """
    slack = _eager_slack(fleet, representable, _equal_airtime(fleet))
    if slack is None and not _eager_is_best(fleet):
        if _hopeless(fleet, representable) or least_drop(fleet) is None:
            return None
        return _BLIND_SLACK
    if slack is None or not any(map(_may_crowd_out, fleet.devices)):
        return slack
    parts = (
        [fleet] if fleet.shared else [Fleet(d.scenario) for d in fleet.devices if _may_crowd_out(d)]
    )
    return None if any(least_drop(part) is None for part in parts) else max(slack, _BLIND_SLACK)


def has_room(fleet: Fleet, share: float) -> bool:
    """Return whether the eager schedule meets limits that are narrowed by this share."""
    return _eager_slack(fleet, False, _equal_airtime(fleet), (-share,)) is not None


def needs_program(fleet: Fleet) -> bool:
    """Return whether deciding a fleet like this one may take a linear program."""
    return not _eager_is_best(fleet) or any(map(_may_crowd_out, fleet.devices))


def _equal_airtime(fleet: Fleet) -> float:
    return 1 / len(fleet.devices) if fleet.shared else 1.0


def _eager_is_best(fleet: Fleet) -> bool:
    """Return whether no schedule delivers more than the eager one."""
    return not (fleet.shared or (fleet.pooled and fleet.devices[0].server_buffer < np.inf))


def _may_crowd_out(device: Epochs) -> bool:
    """Return whether an urgent task could fail although the totals fit."""
    return device.nested and bool(
        device.held or min(device.sensing_cap.min(), device.transmit_cap.min()) < np.inf
    )


def _hopeless(fleet: Fleet, representable: bool) -> bool:
    """Return whether the eager schedule fails even where each device has the band to itself."""
    return not (fleet.pooled and fleet.devices[0].server_buffer < np.inf) and (
        _eager_slack(fleet, representable, 1.0) is None
    )


def _eager_slack(
    fleet: Fleet, representable: bool, airtime: float, slacks: tuple[float, ...] = SLACKS
) -> float | None:
    """Return the slack that the eager schedule needs if each device has this share of the time."""
    rooms = []
    for device in fleet.devices:
        sense, send = room_of(device)
        if representable:
            send = np.minimum(send, MAX_EXPONENT * device.rate_scale * device.length)
        rooms.append(Room(sense, send * airtime))
    pools = [((device,), room) for device, room in zip(fleet.devices, rooms, strict=True)]
    together = (
        [(fleet.devices, Room(*map(np.stack, zip(*rooms, strict=True))))] if fleet.pooled else pools
    )
    for slack in slacks:
        if all(first_miss(devices, room, slack) is None for devices, room in together):
            return slack
    return None
