"""The decomposition engine: devices without buffers, whose task windows may nest.

It takes a device in two cases. If sensing is free, only the sending has to be planned, under any
fading, outages, caps and circuit power. If the gain is constant and nothing interrupts the device,
one set of rates is the best for sensing and for sending at once.
"""

import numpy as np

from cvxjstrc.engines.assemble import assemble
from cvxjstrc.engines.decomposition import streams
from cvxjstrc.engines.decomposition.levels import LevelDuals
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.earliest_deadline import buffers_matter
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.size import too_large
from cvxjstrc.results.solution import Solution

SUPPORTS = (PAPER_MODEL | EVERY_LIMIT | {
    "several busy windows", "varying gain", "free sensing", "tasks.release", "nested windows",
    "backlog", "devices", "tasks.device", "channel.circuit_power",
}) - {"server.buffer"}  # fmt: skip
# Devices times epochs. With its certificate, a solve of this size takes about 2 GB.
MOST_DECOMPOSED_EPOCHS = 3_000_000


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario that this engine cannot handle."""
    if never := unsupported(fleet, SUPPORTS):
        return never
    if fleet.pooled:
        return ["tasks that several devices share (devices without tasks.device)"]
    if fleet.scenario.channel.sharing == "time":  # even one device then has a price of airtime
        return ["a shared band (channel.sharing)"]
    found = dict.fromkeys(refusal for device in fleet.devices for refusal in _refusals(device))
    return list(found) or too_large(fleet, MOST_DECOMPOSED_EPOCHS // len(fleet.devices))


def solve(fleet: Fleet) -> Solution:
    """Return the optimum of a scenario without ``refusals``."""
    require_feasible(fleet)
    sensing, transmit, level = np.empty((3, len(fleet.devices), fleet.count))
    for row, device in enumerate(fleet.devices):
        transmit[row], level[row] = streams.sending(device)
        sensing[row] = streams.sensing(device, transmit[row])
    return assemble(fleet, sensing, transmit, LevelDuals(level, sensing), "decomposition")


def _refusals(device: Epochs) -> list[str]:
    if buffers_matter(device):
        return ["a sensor buffer (sensor.buffer) in which data may have to wait"]
    if streams.senses_at_once(device):
        return []
    sensor = "costly sensing" if device.sensing_cost else "a sensing rate cap (sensor.max_rate)"
    uneven = {
        "a varying gain (channel.gain)": np.ptp(device.gain) > 0,
        "outages (channel.outages)": device.outage.any(),
        "busy windows (sensor.busy)": device.busy.any(),
    }
    return [f"{sensor} together with {feature}" for feature, found in uneven.items() if found]
