"""Pieces of HTML for the page and for notebooks. Every text that goes in is escaped.

A git host drops styles, so no meaning rests on them. No text has a colour, so any theme fits.
"""

import base64
import html
import re
from collections.abc import Sequence

from cvxjstrc.files.source import printable
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.views.colours import FAILED, PASSED
from cvxjstrc.views.text import judgement
from cvxjstrc.views.text.scenario_summary import Rows

_LONGEST = 600
_LEFT = ' style="text-align:left;vertical-align:top"'
_RIGHT = ' style="text-align:right"'


def escape(text: object) -> str:
    """Return text that stays text, and is of a bounded length."""
    plain = str(text)
    if len(plain) > _LONGEST:
        plain = f"{plain[: _LONGEST // 2]} ... {plain[-_LONGEST // 2 :]}"
    # Notebooks typeset what lies between two dollar signs or \( and \), but not across elements.
    escaped = html.escape(printable(plain)).replace("\\", "<span>\\</span>")
    # A line may break at a hyphen, which would part a number from its exponent.
    escaped = re.sub(r"\d[\d.]*e-\d+", r'<span style="white-space:nowrap">\g<0></span>', escaped)
    return escaped.replace("$", "<span>$</span>")


def labelled(rows: Rows) -> str:
    """Return a table with a label and a text in each row."""
    cells = (
        f"<tr><th{_LEFT}>{escape(label)}</th><td{_LEFT}>{escape(text)}</td></tr>"
        for label, text in rows
    )
    return f'<table class="labelled">{"".join(cells)}</table>' if rows else ""


def table(rows: Sequence[Sequence[str]], labels: bool = False) -> str:
    """Return a table whose first row is its header; with ``labels``, its first column is text."""

    def row(cells: Sequence[str], tag: str) -> str:
        return "".join(
            f"<{tag}{_LEFT if labels and not column else _RIGHT}>{_cell(cell)}</{tag}>"
            for column, cell in enumerate(cells)
        )

    if not rows:
        return ""
    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in rows[1:])
    return f"<table><thead><tr>{row(rows[0], 'th')}</tr></thead><tbody>{body}</tbody></table>"


def headline(text: str, colour: str) -> str:
    """Return a verdict's sentence, with a bar of colour beside it."""
    style = f"border-left:.35em solid {colour};padding:.3em .6em"
    return f'<p class="headline" style="{style}"><strong>{escape(text)}</strong></p>'


def data_address(kind: str, content: bytes) -> str:
    """Return an address that holds a whole file, so that a page needs no other."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def image(png: bytes, title: str) -> str:
    """Return a picture that shrinks with the page."""
    address = data_address("image/png", png)
    return f'<img alt="{html.escape(title)}" style="max-width:100%" src="{address}">'


def report_verdict(report: Report) -> str:
    """Return a check's verdict, what failed and what was skipped."""
    remarks = judgement.report_remarks(report)
    colour = PASSED if report.ok else FAILED
    return headline(judgement.report_headline(report), colour) + labelled(remarks)


def _cell(text: str) -> str:
    return f"<strong>{text}</strong>" if text == "FAILED" else escape(text)
