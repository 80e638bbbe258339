"""The scheme "equal-time": the best schedule when each device has an equal share of the band."""

from dataclasses import replace
from typing import Any

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import InfeasibleError, ScenarioError
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.parts import Channel, Device, Sensor
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.scenario.units import show

# With the share 1/M of the time, a radio's mean rate and mean power are those of a radio that is
# always on and has these settings divided by M.
_DIVIDED = ("bandwidth", "noise", "circuit_power", "max_rate", "max_power")


def equal_time(scenario: Scenario) -> Schedule:
    """Return the least-energy schedule in which each of M devices may use 1/M of every moment.

    A device keeps its share even while it has nothing to send.
    """
    hardware = hardware_of(scenario)
    if len(hardware) == 1:
        return solve(scenario)
    if scenario.channel.sharing != "time":
        raise ScenarioError(
            'The scheme equal-time divides a shared band, but channel.sharing is "none". '
            'Set it to "time".'
        )
    count = len(hardware)
    devices = [Device(name, sensor, _share(channel, count)) for name, sensor, channel in hardware]
    try:
        separate = solve(replace(scenario, sensor=Sensor(), channel=Channel(), devices=devices))
    except InfeasibleError as error:  # whose advice is about the divided settings
        who = f"the device {error.devices[0]!r}" if len(error.devices) == 1 else "the devices"
        raise InfeasibleError(
            f"With 1/{count} of the time, {who} cannot meet the deadline at "
            f"{show(error.deadline or 0.0, 'time')}."
        ) from None
    return Schedule.from_devices(
        {
            name: Schedule(
                part.time, part.sensing_rate, part.transmit_rate, airtime=part.airtime / count
            )
            for name, part in separate.devices.items()
            if part.airtime is not None
        }
    )


def _share(channel: Channel, count: int) -> Channel:
    settings = {name: getattr(channel, name) for name in _DIVIDED}
    divided: dict[str, Any] = {
        name: value and float(value) / count for name, value in settings.items()
    }
    return Channel(gain=channel.gain, rate_law=channel.rate_law, outages=channel.outages, **divided)
