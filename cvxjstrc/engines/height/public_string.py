"""The taut string between any two curves, with its input checked."""

import numpy as np

from cvxjstrc.engines.height.funnel import string_through
from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import Quantities
from cvxjstrc.support.arrays import Floats


def taut_string(time: Quantities, floor: Quantities, ceiling: Quantities | None = None) -> Floats:
    """Return the rates of the shortest path between two cumulative curves.

    The path runs from the floor's first point to its last. It minimises every convex cost of the
    rate at once, which is why no cost appears here. These are Algorithms 1, 2 and 6 of the paper,
    in O(n) time.

    Parameters
    ----------
    time : array_like, shape (n + 1,)
        Increasing times, in s.
    floor : array_like, shape (n + 1,)
        The least data that must have moved by each time, in bits.
    ceiling : array_like, shape (n + 1,), optional
        The most data that may have moved by each time, in bits. Entries may be infinite.

    Returns
    -------
    ndarray, shape (n,)
        The rate between each two times, in bit/s.

    Raises
    ------
    ScenarioError
        If the lengths differ, a value is NaN, the times do not increase, or the ceiling is below
        the floor.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> cj.height.taut_string([0, 1, 3], [0, 4, 6], [0, 6, 6])
    array([4., 1.])
    """
    edges = fields.number_list(time, "time", "time", "any").copy()
    lowest = fields.number_list(floor, "data", "floor", "any").copy()
    fields.require_same_length(time=edges, floor=lowest)
    fields.require_increasing(edges, "time")
    tunnel = None
    if ceiling is not None:
        if isinstance(ceiling, list | tuple):  # an infinite ceiling is none
            ceiling = [
                fields.LARGEST if isinstance(c, float) and c == np.inf else c for c in ceiling
            ]
        elif getattr(getattr(ceiling, "dtype", None), "kind", "") == "f":
            ceiling = np.minimum(np.asarray(ceiling, dtype=np.float64), fields.LARGEST)
        highest = fields.number_list(ceiling, "data", "ceiling", "any")
        fields.require_same_length(time=edges, ceiling=highest)
        if (highest < lowest).any():
            first = int((highest < lowest).argmax())
            raise ScenarioError(
                f"ceiling, entry {first + 1} ({highest[first]:.10g}) is below the floor "
                f"({lowest[first]:.10g}), so no path fits. Raise it to the floor at least."
            )
        # The path never rises above the floor's top, and a far higher corner would cost digits.
        tunnel = np.minimum(highest[1:], lowest.max())
    return string_through(edges, lowest, tunnel)
