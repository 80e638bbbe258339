"""Which scenarios P2 and P3 can state, told from the Scenario alone, as ``paper`` requires."""

from collections.abc import Iterator

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.programs import reading
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, located, require_scenario

# The fields of the paper's model. Any other is refused unless it is absent or has the value here.
_IN_PAPER = {
    "tasks.deadline", "tasks.data", "sensor.cycles_per_bit", "sensor.capacitance", "sensor.busy",
    "channel.bandwidth", "channel.noise", "channel.gain", "channel.rate_law", "server.buffer",
    "backlog",
}  # fmt: skip
_NO_EFFECT = {"tasks.release": 0, "channel.circuit_power": 0, "channel.sharing": "none"}


def features_beyond(scenario: Scenario) -> Iterator[str]:
    """Yield whatever a scenario uses that neither P2 nor P3 has."""
    yield from {
        key: None
        for key, value in reading.settings(scenario)
        if key not in _IN_PAPER and np.any(value != _NO_EFFECT.get(key))
    }
    if isinstance(scenario.channel.gain, Steps):
        yield "a gain that changes (channel.gain)"
    start, end = scenario.sensor.busy.T
    if np.sum((end > 0) & (start < scenario.tasks.deadline.max())) > 1:
        yield "more than one busy window (sensor.busy)"
    if scenario.backlog is not None:
        yield "data that is already under way"


def require_paper_model(scenario: Scenario, name: str) -> None:
    """Refuse a scenario that the problem "P2" or "P3" cannot state."""
    require_scenario(scenario)
    if beyond := " or ".join(features_beyond(scenario)):
        problem = f"{name} cannot state {beyond}. Use cvxjstrc.program for this scenario."
    elif name == "P2" and scenario.server.buffer is not None:
        problem = "P2 cannot state server.buffer. Use cvxjstrc.paper.p3."
    elif name == "P3" and scenario.server.buffer is None:
        problem = "P3 needs server.buffer. Set it, or use cvxjstrc.paper.p2."
    else:
        return
    raise ScenarioError(located(scenario, problem))
