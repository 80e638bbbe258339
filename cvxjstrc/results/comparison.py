"""The distance between two sets of rates on one grid."""

import numpy as np

from cvxjstrc.support.arrays import Floats


def stream_error(rate: Floats, reference: Floats) -> float:
    """Return the largest difference over the reference's peak; infinite if not a number."""
    difference = float(np.max(np.abs(rate - reference)))
    peak = float(np.max(np.abs(reference)))
    if difference == 0:
        return 0.0
    return difference / peak if peak > 0 and np.isfinite(difference) else np.inf


def rate_error(rates: tuple[Floats, Floats], reference: tuple[Floats, Floats]) -> float:
    """Return the ``stream_error`` of the worse of the sensing and transmit streams."""
    return max(stream_error(ours, theirs) for ours, theirs in zip(rates, reference, strict=True))
