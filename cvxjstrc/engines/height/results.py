"""What the functions of ``cvxjstrc.height`` return."""

from dataclasses import dataclass
from typing import NamedTuple

from cvxjstrc.support.arrays import Floats


class Bounds(NamedTuple):
    """Two heights.

    Attributes
    ----------
    lower, upper : float
        The heights, in bits.
    """

    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Energies:
    """The energies of many schedules, in J. All four arrays have the same shape.

    Attributes
    ----------
    total : ndarray
        The sum of ``sensing`` and ``transmit``.
    sensing : ndarray
        The energy spent on sensing.
    transmit : ndarray
        The energy spent on sending.
    excess : ndarray
        The total less what the data would cost at a vanishing rate.
    """

    total: Floats
    sensing: Floats
    transmit: Floats
    excess: Floats


@dataclass(frozen=True, eq=False)
class Batch:
    """The optimum for each of many gains.

    Attributes
    ----------
    height : ndarray or None
        The best height for each gain, in bits. It is None without a busy window.
    energy : Energies
        The least energy for each gain.
    """

    height: Floats | None
    energy: Energies
