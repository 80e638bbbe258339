"""The tolerance that the cross-check and the verifier share."""

from cvxjstrc.errors import ScenarioError

TOLERANCE = 1e-7


def checked_tolerance(value: float) -> float:
    """Refuse a tolerance under which nothing could fail."""
    from cvxjstrc.scenario import fields  # the command line reads the default without numpy

    tolerance = fields.number(value, "number", "tolerance")
    if tolerance >= 1:
        raise ScenarioError(
            f"tolerance is {tolerance:g}, which would accept anything. "
            f"It is relative: give one below 1, such as {TOLERANCE:g}."
        )
    return tolerance
