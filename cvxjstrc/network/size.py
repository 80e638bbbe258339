"""How an engine states the largest scenario that it takes.

The limit is part of the engine's ``refusals(fleet)``, which are asked before feasibility is decided
and before anything large is allocated. So ``auto`` and ``check`` pass over an engine for which a
scenario is too large, and naming that engine gives an error at once.
"""

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.fleet import Fleet


class TooLargeError(ScenarioError):
    """A step that is no engine, such as deciding feasibility, is beyond its size limit."""


def too_large(fleet: Fleet, most_epochs: float, case: str = "") -> list[str]:
    """Return a refusal if the fleet has more epochs than the engine takes, and else no refusal.

    ``most_epochs`` is the engine's limit for this fleet's number of devices. ``case`` names the
    feature that sets the limit, such as "with nested windows".
    """
    if fleet.count <= most_epochs:
        return []
    devices = f"for {len(fleet.devices):,} devices" if len(fleet.devices) > 1 else ""
    where = "".join(f" {words}" for words in (devices, case) if words)
    return [f"{fleet.count:,} epochs{where} (its limit is {int(most_epochs):,})"]
