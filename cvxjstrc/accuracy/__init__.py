"""The accuracy benchmark: solvers measured against optima that are proven to 40 digits."""

from cvxjstrc.accuracy.interface import benchmark
from cvxjstrc.accuracy.runs.results_table import Row

__all__ = ["Row", "benchmark"]
