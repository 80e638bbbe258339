"""A conic program in the Conic Benchmark Format, version 2."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.accuracy.runs.cone_residuals import Block
from cvxjstrc.solvers.cvxpy_internals import first_columns
from cvxjstrc.support.arrays import Floats

if TYPE_CHECKING:
    import cvxpy as cp


class StoredProgram(NamedTuple):
    """A program that ``ConicForm.text`` wrote, with the same fields."""

    c: Floats
    constant: float
    A: sparse.csr_array
    b: Floats
    cones: list[tuple[str, int]]

    @classmethod
    def parse(cls, text: str) -> "StoredProgram":
        """Raise ValueError or LookupError for any other text."""
        blocks: dict[str, list[str]] = {}
        lines = (line.strip() for line in text.splitlines() if not line.startswith("#"))
        for filled, block in groupby(lines, bool):
            if filled:
                keyword, *content = block
                blocks[keyword] = content

        def entries(keyword: str, shape: tuple[int, int]) -> sparse.csr_array:
            count, *listed = blocks.get(keyword, ["0"])
            if len(listed) != int(count):
                raise ValueError(f"{keyword} has {len(listed)} of its {count} entries")
            if not listed:
                return sparse.csr_array(shape)
            *places, values = np.loadtxt(listed, ndmin=2).T
            row, column = [*places, 0 * places[0]][:2]
            return sparse.csr_array((values, (row.astype(int), column.astype(int))), shape=shape)

        columns = int(blocks["VAR"][0].split()[0])
        cones = [(kind, int(size)) for kind, size in map(str.split, blocks["CON"][1:])]
        if unknown := {kind for kind, _ in cones} - {"L=", "L+", "Q", "EXP"}:
            raise ValueError(f"it has the cone {unknown.pop()}")
        rows = sum(size for _, size in cones)
        c = entries("OBJACOORD", (columns, 1)).toarray().ravel()
        b = entries("BCOORD", (rows, 1)).toarray().ravel()
        constant = float(blocks.get("OBJBCOORD", ["0"])[0])
        return cls(c, constant, entries("ACOORD", (rows, columns)), b, cones)

    def blocks(self, x: Floats) -> Iterator[Block]:
        """Yield the values that must lie in the cones."""
        values, start = self.A @ x + self.b, 0
        for (kind, size), alike in groupby(self.cones):
            stop = start + size * len(list(alike))
            yield kind, values[start:stop].reshape(-1, 1 if kind[0] == "L" else size).T
            start = stop


class ConicForm:
    """Minimise ``c x + constant`` over free ``x``, with ``A x + b`` in the product of ``cones``."""

    def __init__(self, problem: "cp.Problem") -> None:
        # SCS's layout is zero, non-negative, second-order and exponential cones, in that order.
        data, _, inverse = problem.get_problem_data("SCS", solver_opts={"use_quad_obj": False})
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
        self._first_column = first_columns(data)

    def locate(self, expression: "cp.Expression") -> tuple[list[int], list[float]]:
        """Return ``index`` and ``scale`` such that an expression is ``scale * x[index]``.

        The rows of a matrix follow one another.
        """
        flat = expression.flatten(order="C")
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
