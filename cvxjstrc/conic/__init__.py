"""The conic engine and its formulations, on cvxpy."""

from cvxjstrc.conic.engine import solve

__all__ = ["solve"]
