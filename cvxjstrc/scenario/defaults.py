"""Default values that can be told apart from the same values given by the user.

The mark is the value's type, so it survives ``dataclasses.replace`` and pickling.
"""

import numpy as np

from cvxjstrc.support.arrays import frozen


class DefaultNumber(float):
    """A number that the user left out."""


class PaperValue(DefaultNumber):
    """A constant that was taken from the paper, so that summaries can say which were assumed."""


class DefaultChoice(str):
    """A choice among words that the user left out."""


# An empty array of its own dtype, unlike the float64 one of a user's empty list.
NO_WINDOWS = frozen(np.empty((0, 2), dtype=np.dtype(np.float64, metadata={"default": True})))


def left_out(value: object) -> bool:
    """Return whether a field's value is its default because the user gave none."""
    if isinstance(value, np.ndarray):
        return not value.size and value.dtype.metadata is not None
    return value is None or isinstance(value, (DefaultNumber, DefaultChoice))
