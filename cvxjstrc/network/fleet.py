"""All of a scenario's devices on one epoch grid: what an engine is given."""

from functools import cached_property

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.costs import SensingCost, TransmitCost
from cvxjstrc.network.epochs import Epochs, grid
from cvxjstrc.scenario.editing import alone
from cvxjstrc.scenario.scenario import (
    Scenario,
    hardware_of,
    is_pooled,
    located,
    owners_of,
    require_scenario,
)
from cvxjstrc.support.arrays import Floats, exact_sums_by, positions

# Each pair of a device and an epoch takes about a kilobyte while it is solved and certified.
MAX_DEVICE_EPOCHS = 5_000_000


class Fleet:
    """The ``devices`` of a scenario, each as ``Epochs`` on the same grid; often just one.

    Each device's ``scenario`` is one of a single device, with the common settings filled in and
    with its own tasks, or with all tasks if they are ``pooled``. Arrays have a row a device.
    """

    features: frozenset[str] | None = None  # once ``features_of`` has found them

    def __init__(self, scenario: Scenario, extra_times: Floats | None = None) -> None:
        require_scenario(scenario)
        self.scenario = scenario
        self.devices = (
            _split(scenario, extra_times) if scenario.devices else (Epochs(scenario, extra_times),)
        )
        self.time, self.count = self.devices[0].time, self.devices[0].count

    @property
    def names(self) -> tuple[str, ...]:
        """The devices' names; none for a scenario without a list of devices."""
        return tuple(device.name for device in self.scenario.devices)

    @property
    def pooled(self) -> bool:
        """Whether several devices serve the same tasks, through one server buffer."""
        return is_pooled(self.scenario)

    @property
    def shared(self) -> bool:
        """Whether several devices take turns on one band."""
        return len(self.devices) > 1 and self.scenario.channel.sharing == "time"

    @classmethod
    def of(cls, device: Epochs) -> "Fleet":
        """Return the fleet of one device, on the epochs that it already has."""
        fleet = cls.__new__(cls)
        fleet.scenario, fleet.devices = device.scenario, (device,)
        fleet.time, fleet.count = device.time, device.count
        return fleet

    @property
    def uses_airtime(self) -> bool:
        """Whether it matters for how much of an epoch a radio is on."""
        if not self.scenario.devices:
            return self.scenario.channel.circuit_power > 0
        return self.shared or any(d.scenario.channel.circuit_power for d in self.devices)

    @property
    def servers(self) -> tuple[Epochs, ...]:
        """The devices that have a row of server nodes: the first one only, for pooled tasks."""
        return self.devices[:1] if self.pooled else self.devices

    @property
    def total(self) -> float:
        """All the data that is due."""
        return sum(server.total for server in self.servers)

    @property
    def base_energy(self) -> float:
        """What the data costs under any schedule; excess energy leaves it out."""
        return sum(server.base_price * server.total for server in self.servers)

    @property
    def length(self) -> Floats:
        return self.devices[0].length

    @cached_property
    def sensing(self) -> SensingCost:
        return SensingCost.stacked([device.sensing for device in self.devices])

    @cached_property
    def transmit(self) -> TransmitCost:
        return TransmitCost.stacked([device.transmit for device in self.devices])

    @cached_property
    def sensing_cap(self) -> Floats:
        return np.array([device.sensing_cap for device in self.devices])

    @cached_property
    def transmit_cap(self) -> Floats:
        return np.array([device.transmit_cap for device in self.devices])


def _split(scenario: Scenario, extra_times: Floats | None) -> tuple[Epochs, ...]:
    hardware, time = hardware_of(scenario), grid(scenario, extra_times)[0]
    if len(hardware) * (len(time) - 1) > MAX_DEVICE_EPOCHS:
        raise ScenarioError(
            located(scenario, f"{len(hardware):,} devices times {len(time) - 1:,} epochs are ")
            + f"above the limit of {MAX_DEVICE_EPOCHS:,}. Use fewer devices, or let their "
            "windows and gain steps fall on the same times."
        )
    tasks, owners, count = scenario.tasks, owners_of(scenario), len(time) - 1
    assigned = tasks.device is not None
    servers = len(hardware) if assigned else 1
    place = owners * count + positions(time, tasks.deadline) - 1
    due = exact_sums_by(place, tasks.data, servers * count).reshape(servers, count)
    devices = tuple(
        Epochs(alone(scenario, row, owners == row), on_grid=(time, due[row]))
        if assigned
        else Epochs(alone(scenario, row), on_grid=(time, due[0]))
        for row in range(len(hardware))
    )
    if is_pooled(scenario):
        cheapest = min(
            [device.base_price for device in devices if not device.outage.all()]
            or [device.base_price for device in devices]
        )
        for device in devices:
            device.above_pool = device.base_price - cheapest
    return devices
