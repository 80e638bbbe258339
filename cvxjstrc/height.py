"""The paper's string pulling and height search, for P2 and P3.

The height is the data sensed before the busy window. ``cvxjstrc.solve`` runs all of this.
"""

from cvxjstrc.engines.height.public import (
    batch,
    bounds,
    critical_heights,
    energy_at,
    feasible_range,
    schedule_at,
)
from cvxjstrc.engines.height.public_string import taut_string
from cvxjstrc.engines.height.results import Batch, Bounds, Energies

__all__ = [
    "Batch",
    "Bounds",
    "Energies",
    "batch",
    "bounds",
    "critical_heights",
    "energy_at",
    "feasible_range",
    "schedule_at",
    "taut_string",
]
