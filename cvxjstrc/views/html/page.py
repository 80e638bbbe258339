"""A check's report as one HTML page that needs no other file, no script and no network."""

import html
import io
import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from cvxjstrc import __version__
from cvxjstrc.errors import InfeasibleError, SolverError
from cvxjstrc.files.atomic import write_text
from cvxjstrc.files.scenario.mapping import to_mapping
from cvxjstrc.programs.readable import program
from cvxjstrc.programs.statement import too_large
from cvxjstrc.scenario.parts import Device, Steps
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.phrases import counted
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.views.html import formulas, markup
from cvxjstrc.views.plots.figure import Picture, pictures, short_name
from cvxjstrc.views.plots.saving import any_script
from cvxjstrc.views.text import judgement, summary
from cvxjstrc.views.text.scenario_summary import read_rows, scenario_rows

MOST_NUMBERS = 20_000  # of a scenario that the page holds whole
_MOST_NUMBERS_PRINTED = 300  # of one that it also prints
_MOST_PAGE_ROWS, _MOST_DEVICE_ROWS = 20, 50
_MOST_ENTRIES_REFINED = 500  # entries of a variable; refining more can take over a few seconds
_INCHES, _PAGE_DPI = (5.8, 3.9), 180

_STYLE = """
:root { color-scheme: light }
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 62rem; margin: 0 auto; padding: 1rem }
h1 { font-size: 1.5rem; margin: .5rem 0; overflow-wrap: anywhere }
h2 { font-size: 1.15rem; margin: 1.8rem 0 .5rem; border-bottom: 1px solid #ccc; break-after: avoid }
.headline { font-size: 1.1rem; background: #f4f4f4 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .5rem 0 }
th, td { padding: .15rem 1.2rem .15rem 0 }
tr > :last-child { padding-right: 0 }
thead th { border-bottom: 1px solid #999 }
td strong { color: #d50000 }
.labelled td { overflow-wrap: anywhere }
.wide { overflow-x: auto }
.pictures { display: grid; gap: 1.2rem; margin: 1.2rem 0;
  grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)) }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math }
figure { margin: 0 }
figure, tr { break-inside: avoid }
img { width: 100%; height: auto }
figcaption, .note { font-size: .875rem; color: #444 }
pre { background: #f4f4f4; padding: .7rem; font-size: .85rem; white-space: pre-wrap;
  overflow-wrap: anywhere }
@media (max-width: 30rem) {
  body { font-size: 14px } th, td { padding-right: .6rem } .wide { font-size: 12px } }
@media print {
  body { font-size: 10pt; padding: 0 } .pictures { grid-template-columns: 1fr 1fr } }
"""

_TESTS = (
    "Feasibility is recomputed from the scenario. A duality gap bounds how far an answer's energy "
    "can be above the least, as a share of its excess energy. Any other row is a relative "
    "difference between the two answers."
)
_CONDITIONS = (
    "The program above was solved as it is written, without the engines. These are its "
    "Karush-Kuhn-Tucker (KKT) conditions at that optimum."
)


def save_page(path: str | os.PathLike[str], report: Report) -> None:
    """Write the verdict, the scenario, the pictures and the versions, atomically."""
    write_text(path, page(report))


def page(report: Report) -> str:
    """Return the page's HTML."""
    scenario, solution = report.scenario, report.solutions[0]
    name = short_name(scenario)
    title = f"cvxjstrc check: {name}" if name else "cvxjstrc check"
    result = summary.solution_rows(solution) + summary.price_rows(solution)
    epochs = counted(len(solution.sensing_rate), "epoch")
    figures = "".join(map(_figure, pictures(solution)))
    sections = {
        "Scenario": markup.labelled(read_rows(scenario, folders=False) + scenario_rows(scenario)),
        "Tests": markup.labelled(summary.engine_rows(*report.solutions))
        + _wide(markup.table(judgement.finding_table(report), labels=True))
        + _note(_TESTS),
        "Result": _note(
            f"The {solution.engine} engine's answer, on {epochs}."
            + ("" if report.ok else " The check failed, so do not rely on it.")
        )
        + markup.labelled(result)
        + _wide(markup.table(summary.device_table(solution, _MOST_DEVICE_ROWS), labels=True))
        + f'<div class="pictures">{figures}</div>'
        + _wide(markup.table(summary.rate_table(solution, _MOST_PAGE_ROWS))),
        **_program_sections(scenario),
        "Run it again": _rerun(report),
        "Versions": f"<p>{markup.escape(_versions(report))}</p>",
    }
    body = "\n".join(f"<h2>{heading}</h2>\n{content}" for heading, content in sections.items())
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<h1>{markup.escape(title)}</h1>\n{markup.report_verdict(report)}\n{body}\n"
        "</body>\n</html>\n"
    )


def _program_sections(scenario: Scenario) -> dict[str, str]:
    """Return the convex program and its optimality conditions, or why they are left out."""
    if reason := too_large(scenario):
        return {"Convex program": _note(f"The program is left out, because {reason}.")}
    stated = program(scenario)
    conditions = _note(
        f"They are left out above {_MOST_ENTRIES_REFINED:,} devices (or tasks with nested windows) "
        "times epochs, where solving the program as it is written would hold up this page."
    )
    if stated._statement.entries <= _MOST_ENTRIES_REFINED:
        try:
            conditions = _note(_CONDITIONS) + formulas.kkt_html(stated.kkt())
        except (InfeasibleError, SolverError) as error:
            conditions = _note(f"They are left out, since solving the program failed: {error}")
    return {"Convex program": formulas.program_html(stated), "Optimality conditions": conditions}


def _figure(picture: Picture) -> str:
    """Return a picture as PNG, whose size is bounded however crowded it is."""
    figure, image = Figure(figsize=_INCHES, layout="constrained"), io.BytesIO()
    title, draw, caption = picture
    with any_script():
        draw(figure.subplots())
        figure.savefig(image, format="png", dpi=_PAGE_DPI, metadata={"Software": None})
    return (
        f"<figure>{markup.image(image.getvalue(), title)}"
        f"<figcaption><strong>{title}.</strong> {caption}</figcaption></figure>"
    )


def _rerun(report: Report) -> str:
    """Return the command, and the scenario's file: shown if short, and as a link unless huge."""
    command = "cvxjstrc check scenario.toml"
    command += "".join(f" --solver {solver}" for solver in _solvers(report)[:1])
    command = f"<pre>{html.escape(command)} --tolerance {report.tolerance!r}</pre>"
    if (count := _count_numbers(report.scenario)) > MOST_NUMBERS:
        return (
            f"<p>The scenario holds {count:,} numbers, too many for this page. Ask its author "
            f"for its files, and with them run:</p>{command}"
        )
    text = tomli_w.dumps(to_mapping(report.scenario))
    address = markup.data_address("application/toml", text.encode())
    link = f'<a download="scenario.toml" href="{address}">scenario.toml</a>'
    listing = f"<pre>{html.escape(_packed(text))}</pre>" if count <= _MOST_NUMBERS_PRINTED else ""
    return f"<p>Save {link}, the whole scenario in SI units, and run:</p>{command}{listing}"


def _packed(toml: str) -> str:
    """Return TOML with each list on one line, which the browser wraps."""
    return re.sub(r"\n +|\n(?=\])", " ", toml).replace("[ ", "[").replace(", ]", "]")


def _count_numbers(scenario: Scenario) -> int:
    tasks = scenario.tasks
    columns = tasks.deadline, tasks.data, tasks.release, tasks.device
    count = sum(len(column) for column in columns if column is not None)
    owners: list[Scenario | Device] = [scenario, *scenario.devices]
    for owner in owners:
        for part in filter(None, (owner.sensor, owner.channel)):
            for value in part._settings().values():
                count += 2 * len(value.time) if isinstance(value, Steps) else np.size(value)
    return count


def _solvers(report: Report) -> list[str]:
    used = (solution.diagnostics for solution in report.solutions)
    return [how.solver for how in used if how and how.solver]


def _versions(report: Report) -> str:
    names = ["numpy", "scipy", "numba", "matplotlib"]
    if solvers := _solvers(report):
        names += ["cvxpy", *(solver.lower() for solver in solvers)]
    found = [f"cvxjstrc {__version__}", *(f"{name} {_version(name)}" for name in names)]
    system = f"{platform.system()} {platform.machine()}"
    return f"{', '.join(found)}; Python {platform.python_version()} on {system}."


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "(version unknown)"


def _note(text: str) -> str:
    return f'<p class="note">{markup.escape(text)}</p>'


def _wide(table: str) -> str:
    return f'<div class="wide">{table}</div>'
