"""A cvxpy program in the Conic Benchmark Format, version 2."""

from collections.abc import Iterable, Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse


class ConicForm:
    """Minimise ``c x + constant`` over free ``x``, with ``A x + b`` in the product of ``cones``."""

    def __init__(self, problem: cp.Problem) -> None:
        # SCS's layout is zero, non-negative, second-order and exponential cones, in that order.
        data, _, inverse = problem.get_problem_data(cp.SCS, solver_opts={"use_quad_obj": False})
        sizes = data["dims"]
        cones = [("L=", sizes.zero), ("L+", sizes.nonneg), *(("Q", size) for size in sizes.soc)]
        self.cones = [cone for cone in cones if cone[1]] + [("EXP", 3)] * sizes.exp
        order = np.arange(len(data["b"]))
        if sum(size for _, size in self.cones) != len(order):
            raise NotImplementedError("CBF version 2 lacks a cone of this program.")
        # cvxpy's exponential cone has its bound last, and CBF's has it first.
        first = len(order) - 3 * sizes.exp
        order[first:] = order[first:].reshape(-1, 3)[:, ::-1].ravel()
        self.c, self.constant = data["c"], float(inverse[-1]["offset"])
        self.A = -sparse.csr_array(data["A"])[order]  # SCS has b - A x in its cones
        self.b = data["b"][order]
        self._first_column = data["param_prob"].var_id_to_col

    def locate(self, expression: cp.Expression) -> tuple[list[int], list[float]]:
        """Return ``index`` and ``scale`` such that an expression is ``scale * x[index]``.

        The rows of a matrix follow one another.
        """
        flat = cp.reshape(expression, (expression.size,), order="C")
        for variable in flat.variables():
            variable.value = np.zeros(variable.shape)  # cvxpy takes a gradient only at a point
        index, scale = np.zeros(flat.size, dtype=int), np.zeros(flat.size)
        terms = np.zeros(flat.size, dtype=int)
        for variable, gradient in flat.grad.items():
            slopes = sparse.coo_array(
                gradient if sparse.issparse(gradient) else np.atleast_2d(gradient)
            )
            slopes.eliminate_zeros()
            index[slopes.col] = slopes.row + self._first_column[variable.id]
            scale[slopes.col] = slopes.data
            np.add.at(terms, slopes.col, 1)
        if (terms != 1).any() or np.any(flat.value):
            raise NotImplementedError("A rate is not a multiple of one variable.")
        return index.tolist(), scale.tolist()

    def text(self, comments: Sequence[str] = ()) -> str:
        """Return the file. Every number reads back exactly."""
        matrix = self.A.tocoo()
        blocks = [
            [*(f"# {comment}" for comment in comments), "VER", "2"],
            ["OBJSENSE", "MIN"],
            ["VAR", f"{len(self.c)} 1", f"F {len(self.c)}"],
            ["CON", f"{len(self.b)} {len(self.cones)}", *(f"{k} {n}" for k, n in self.cones)],
            _entries("OBJACOORD", enumerate(self.c.tolist())),
            ["OBJBCOORD", repr(self.constant)] if self.constant else [],
            _entries(
                "ACOORD", zip(*(v.tolist() for v in (*matrix.coords, matrix.data)), strict=True)
            ),
            _entries("BCOORD", enumerate(self.b.tolist())),
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _entries(keyword: str, entries: Iterable[tuple[float, ...]]) -> list[str]:
    lines = [" ".join(map(repr, entry)) for entry in entries if entry[-1]]
    return [keyword, str(len(lines)), *lines] if lines else []
