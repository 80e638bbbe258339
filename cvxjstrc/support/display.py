"""The hook through which scenarios and results show themselves, in Jupyter and as text.

This is the only place where an import points up, to the views.
"""

from typing import Any


class Displayable:
    """Gives an object a rich display, at no cost outside a notebook."""

    def _repr_html_(self) -> str:
        from cvxjstrc.views.html.notebook import as_html

        return as_html(self)


class Printable(Displayable):
    """Also makes ``str`` return the summary that the command line prints."""

    def __str__(self) -> str:
        from cvxjstrc.views.text.terminal import as_text

        return as_text(self)


def draw(report: Any) -> Any:
    """Return the picture of a formulation's report, as a new pyplot figure."""
    from cvxjstrc.views.plots.probe_figure import pyplot_figure

    return pyplot_figure(report)
