"""A CBF parser that knows only the format's rules, and a solver for it without cvxpy."""

import clarabel
import numpy as np
from scipy import sparse

KEYWORDS = ["VER", "OBJSENSE", "VAR", "CON", "OBJACOORD", "OBJBCOORD", "ACOORD", "BCOORD"]


def read_cbf(path):
    lines = [line for line in path.read_text("ascii").splitlines() if not line.startswith("#")]
    blocks = [block.split("\n") for block in "\n".join(lines).split("\n\n")]
    parts = {block[0]: [line.split() for line in block[1:]] for block in blocks}
    assert list(parts) == [keyword for keyword in KEYWORDS if keyword in parts]
    assert (parts["VER"], parts["OBJSENSE"]) == ([["2"]], [["MIN"]])
    columns, rows = int(parts["VAR"][0][0]), int(parts["CON"][0][0])
    assert parts["VAR"] == [[str(columns), "1"], ["F", str(columns)]]
    cones = [(kind, int(size)) for kind, size in parts["CON"][1:]]
    assert (sum(size for _, size in cones), len(cones)) == (rows, int(parts["CON"][0][1]))
    arrays = {"OBJACOORD": np.zeros(columns), "ACOORD": np.zeros((rows, columns))}
    arrays["BCOORD"] = np.zeros(rows)
    for keyword, array in arrays.items():
        (count,), *entries = parts[keyword]
        assert len({tuple(entry[:-1]) for entry in entries}) == len(entries) == int(count)
        for *place, value in entries:
            array[tuple(map(int, place))] = float(value)
    return *arrays.values(), float(parts.get("OBJBCOORD", [[0]])[0][0]), cones


def solve_cbf(path):
    c, A, b, constant, cones = read_cbf(path)
    kinds = {
        "L=": clarabel.ZeroConeT,
        "L+": clarabel.NonnegativeConeT,
        "Q": clarabel.SecondOrderConeT,
        "EXP": lambda size: clarabel.ExponentialConeT(),
    }
    order = []
    for kind, size in cones:
        rows = range(len(order), len(order) + size)
        # CBF: first >= second * exp(third / second). Clarabel has the bound last.
        order += reversed(rows) if kind == "EXP" else rows
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    no_quadratic = sparse.csc_matrix((len(c), len(c)))
    product = [kinds[kind](size) for kind, size in cones]
    matrix = sparse.csc_matrix(-A[order])
    x = np.array(
        clarabel.DefaultSolver(no_quadratic, c, matrix, b[order], product, settings).solve().x
    )
    return x, c @ x + constant
