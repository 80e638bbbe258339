"""The picture of a fault in a user's formulation: its optimum over the true one, on a probe."""

import io

from matplotlib.figure import Figure

from cvxjstrc.errors import ScenarioError
from cvxjstrc.validation.formulation.faults import FormulationReport
from cvxjstrc.views.plots import plot
from cvxjstrc.views.plots.saving import new_figure
from cvxjstrc.views.text.formulation_summary import title

_INCHES, _PROBE_DPI = (10, 3.9), 90


def pyplot_figure(report: FormulationReport) -> Figure:
    """Return the picture as a figure that pyplot shows."""
    if not report.faults:
        raise ScenarioError("Every probe passed, so there is no fault to draw.")
    return _drawn(report, new_figure(_INCHES, pyplot=True))


def as_png(report: FormulationReport) -> bytes:
    """Return the picture as a file's content."""
    image, figure = io.BytesIO(), new_figure(_INCHES)
    _drawn(report, figure).savefig(image, format="png", dpi=_PROBE_DPI, metadata={"Software": None})
    return image.getvalue()


def _drawn(report: FormulationReport, figure: Figure) -> Figure:
    fault = report.faults[0]
    shown, what = fault.optimum, "The true optimum"
    if fault.verdict is not None:
        shown, what = fault.verdict, "Your optimum and the true one"  # type: ignore[assignment]
    left, right = figure.subplots(1, 2)
    plot.string(shown, left)
    plot.rates(shown, right)
    figure.suptitle(f"{what}, on the smallest probe on which {title(fault)}")
    return figure
