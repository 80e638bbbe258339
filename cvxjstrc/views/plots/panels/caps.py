"""Drawing the caps that shape a schedule. One that is never reached would only flatten it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.views.plots import canvas

# A value within this share of its cap has reached it. An engine's rates are more accurate than
# that, and no picture can show the difference.
_REACHED = 1e-4
CAP_LINE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.3, "zorder": 2.5}


def reached(values: Floats, cap: Floats | float) -> Flags:
    """Mark the values that are at or above a cap. A cap of 0 is a window, and has a shade."""
    return (values >= (1 - _REACHED) * cap) & (values > 0) & (np.asarray(cap) > 0)


def draw_cap(
    ax: Axes, time: Floats, values: Floats, cap: Floats | float, label: str, colour: str
) -> None:
    """Draw a cap if the values reach it, leaving out where it lies above their peak."""
    if reached(values, cap).any():
        shown = np.where((np.asarray(cap) > 0) & reached(values.max(), cap), cap, np.inf)
        canvas.steps(
            ax, time, np.broadcast_to(shown, values.shape), label=label, color=colour, **CAP_LINE
        )
