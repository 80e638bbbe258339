"""A program and its optimality conditions as HTML. Browsers typeset MathML without a script."""

import re
from collections.abc import Iterable, Sequence

from latex2mathml.converter import convert

from cvxjstrc.programs import listing
from cvxjstrc.programs.conditions import KKT
from cvxjstrc.programs.readable import Program
from cvxjstrc.programs.typesetting import LATEX
from cvxjstrc.views.html import markup
from cvxjstrc.views.text import program_tables

_CELL = "text-align:left;vertical-align:baseline"
_WHOLE = f"{_CELL};white-space:nowrap"


def program_html(program: Program) -> str:
    """Return the formulas, the meaning and the cone of each, and the table of the symbols."""
    statement = program._statement
    formulas = [
        [lead, _math(body, display=True), _math(condition), name and f"({name})"]
        for lead, (body, condition), name in listing.lines(statement, LATEX)
    ]
    symbols = [
        [_math(each.letter), *map(markup.escape, each[1:])]
        for each in listing.entries(statement, LATEX)
    ]
    return (
        _table((), formulas, whole=4)
        + f"<p>{markup.escape(listing.ranges(statement))}</p>"
        + _text_table(program_tables.meaning_table(program), whole=1)
        + _table(["symbol", "meaning", "value", "unit"], symbols, whole=1)
    )


def kkt_html(kkt: KKT) -> str:
    """Return the table of the constraints at the optimum, and the residuals."""
    rows = program_tables.kkt_rows(kkt)
    return _text_table(program_tables.kkt_table(kkt), whole=4) + markup.labelled(rows)


def mathml(latex: str, display: str = "inline") -> str:
    """Return a formula as MathML, with TeX's spacing around a slash and a function's name."""
    converted = convert(latex, display=display)
    converted = converted.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')
    return re.sub(r"<mi>(ln|log)</mi>", r'<mo lspace=".17em" rspace=".1em">\1</mo>', converted)


def _math(latex: str, display: bool = False) -> str:
    """Return a formula for a cell, where a block would be centred."""
    style = ' displaystyle="true"' if display else ""
    return mathml(latex).replace(' display="inline"', style) if latex else ""


def _text_table(rows: Sequence[Sequence[str]], whole: int) -> str:
    return _table(rows[0], ([markup.escape(cell) for cell in row] for row in rows[1:]), whole)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], whole: int) -> str:
    """Return a table of HTML cells, of which the first ``whole`` in a row are never wrapped."""
    titles = "".join(f'<th style="{_CELL}">{title}</th>' for title in header)
    body = "".join(
        "<tr>"
        + "".join(
            f'<td style="{_WHOLE if column < whole else _CELL}">{cell}</td>'
            for column, cell in enumerate(row)
        )
        + "</tr>"
        for row in rows
    )
    head = f"<thead><tr>{titles}</tr></thead>" if header else ""
    return f'<div style="overflow-x:auto"><table>{head}<tbody>{body}</tbody></table></div>'
