"""A program as LaTeX for a paper. It needs the package amsmath and nothing else."""

import re
import unicodedata

from cvxjstrc.programs import listing
from cvxjstrc.programs.statement import Statement
from cvxjstrc.programs.typesetting import LATEX

_SPECIAL = {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}",
} | {sign: f"\\{sign}" for sign in "#$%&_{}"}  # fmt: skip
# The accents that every font encoding has, by their combining characters.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def latex(statement: Statement) -> str:
    """Return the formulas, what each constraint means, and the table of the symbols."""
    formulas = []
    for lead, (body, condition), name in listing.lines(statement, LATEX):
        parts = [rf"\text{{{lead}}} \quad & " if lead else "& ", body]
        parts += [rf", \quad {condition}" if condition else ""]
        parts += [rf" \tag{{{as_text(name)}}}" if name else ""]
        formulas.append("".join(parts))
    meanings = [("energy", *listing.objective_meaning(statement))]
    meanings += [(rule.name, rule.meaning, rule.cone) for rule in statement.rules]
    symbols = [
        (f"${each.letter}$", as_text(each.meaning), _numbers(each.value), _unit(each.unit))
        for each in listing.entries(statement, LATEX)
    ]
    ranges = listing.ranges(statement, "${}$".format, lambda name: f"`{{}}{as_text(name)}{{}}'")
    blocks = [
        "% The convex program of a scenario, in SI units. It needs \\usepackage{amsmath}.\n"
        "\\begin{align*}\n" + " \\\\\n".join(formulas) + f"\n\\end{{align*}}\n{ranges}",
        _table(
            (0.27, 0.45, 0.16),
            ("Name", "Meaning", "Cone"),
            [tuple(map(as_text, row)) for row in meanings],
        ),
        _table((0.1, 0.35, 0.25, 0.15), ("Symbol", "Meaning", "Value", "Unit"), symbols),
    ]
    return "\n\n".join(blocks) + "\n"


def as_text(text: str) -> str:
    r"""Return ASCII that typesets as this text. A character that pdfLaTeX lacks is spelled out.

    >>> print(as_text("café_50% 中"))
    caf\'{e}\_50\% [U+4E2D]
    """
    return re.sub("-(?=-)", "-{}", "".join(map(_character, unicodedata.normalize("NFC", text))))


def _character(character: str) -> str:
    if character in _SPECIAL or " " <= character <= "~":
        return _SPECIAL.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"[U+{ord(character):04X}]"


def _numbers(text: str) -> str:
    return re.sub(r"([\d.]+)e(-?\d+)", r"$\1 \\times 10^{\2}$", text)


def _unit(unit: str) -> str:
    return unit.replace("^2", "$^2$")


def _table(widths: tuple[float, ...], header: tuple[str, ...], rows: list) -> str:
    """Return a table whose columns take these shares of the line."""
    columns = "".join(f"p{{{width}\\linewidth}}" for width in widths)
    head, *body = (
        " & ".join(rf"\raggedright {cell}" for cell in row) + r" \tabularnewline"
        for row in (header, *rows)
    )
    begin = rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}"
    rows = [r"\begin{center}\small", begin, rf"{head} \hline", *body]
    return "\n".join([*rows, r"\end{tabular}", r"\end{center}"])
