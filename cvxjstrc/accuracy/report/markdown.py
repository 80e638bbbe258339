"""The Markdown report. Every figure in it is computed from the rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median

from cvxjstrc.accuracy.methods import NATIVE, Method, short
from cvxjstrc.accuracy.runs.results_table import Row
from cvxjstrc.accuracy.runs.scores import (
    LICENCE,
    NO_OPTIMUM,
    OPTIMAL,
    by_method,
    is_false_claim,
    is_solved,
    timed,
)
from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.atomic import write_text
from cvxjstrc.files.source import printable

Cells = list[list[str]]  # a header, then the rows

_TITLE = "# Solver accuracy"
_LEVELS = (1e-2, 1e-4, 1e-6, 1e-8)
_METHOD = ["Formulation", "Solver", "Tolerance"]
_IN_TOLERANCE = (
    "A false claim is in tolerance if its primal residual and its objective are as accurate as the "
    "solver was asked to make them."
)
_MET = {True: "yes", False: "no", None: "unknown"}
_MEANINGS = {
    "printed": "the paper's program in SI units",
    "rescaled": "the same in well-scaled variables, with exponential cones",
    "series": "the exponential's series in second-order cones; cutting it short adds an error "
    "at large r/B that is not the solver's",
    "corrected": "the conic engine, which refines a solver's answer and says "
    '"optimal" only on its own residuals',
    NATIVE: "the fast engines, which use no conic solver",
}


def require_no_other_report(folder: Path) -> None:
    """Refuse a folder whose report.md was not written here."""
    with suppress(OSError), (folder / "report.md").open("rb") as existing:
        if existing.readline(100).strip() != _TITLE.encode():
            raise ScenarioError(
                f"{folder / 'report.md'} is not a benchmark's report, and would be overwritten. "
                "Move it, or give --out another folder."
            )


def write_report(folder: Path, rows: list[Row], accuracy: float, command: str) -> Path:
    """Write report.md and its pictures into a folder, and return the report's path."""
    parts = [_TITLE, *_setting(rows, command)]
    if by_method(rows):
        parts += _claims(rows, accuracy) + _pictures(folder, rows, accuracy)
        parts += _families(rows, accuracy) + _worst(rows, accuracy) + _measures(rows)
    write_text(folder / "report.md", "\n\n".join(parts) + "\n")
    return folder / "report.md"


def summary(rows: list[Row], accuracy: float) -> str:
    """Return the headline as plain text, with what was not run."""
    cells = [[*map(printable, line)] for line in _headline(rows, accuracy)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    meaning = f'A false claim says "optimal" and has an error over {short(accuracy)}.'
    return "\n".join([*lines, "", meaning, _IN_TOLERANCE, *map(printable, _not_run(rows))])


def _not_run(rows: list[Row]) -> list[str]:
    """Return a sentence for each reason why some runs are left out of the counts."""
    sentences = []
    if unjudged := sorted({row.instance for row in rows if row.status == NO_OPTIMUM}):
        sentences.append(f"Not judged, for want of a proven optimum: {', '.join(unjudged)}.")
    for solver, count in Counter(row.solver for row in rows if row.status == LICENCE).items():
        sentences.append(
            f"Not judged: {count} runs of {solver}, whose licence is missing or does not cover "
            "a program of that size."
        )
    return sentences


def _headline(rows: list[Row], accuracy: float) -> Cells:
    """Return each method's false claims and solved instances."""
    cells = [[*_METHOD, "False claims", "Solved", "False, but in tolerance"]]
    for method, group in by_method(rows).items():
        false = [row for row in group if is_false_claim(row, accuracy)]
        cells.append([*_label(method, group), *_score(group, accuracy), _within_tolerance(false)])
    return cells


def _setting(rows: list[Row], command: str) -> list[str]:
    packages = sorted({name for row in rows for name in row.packages.split("; ")})
    machines = sorted({row.machine for row in rows if row.machine})
    forms = {row.formulation for row in rows}
    instances = len({row.instance for row in rows})
    seconds_in_all = sum((row.compile_seconds or 0.0) + (row.solve_seconds or 0.0) for row in rows)
    facts = [f"Runs: {len(rows)}, on {instances} instances"]
    if rows[0].time_limit is not None:
        facts[0] += f", with a time limit of {rows[0].time_limit:g} s each"
        facts[0] += f"; they took {seconds_in_all:.1f} s in all"
    if machines:
        facts.append(f"Machine: {_escaped(' and '.join(machines))}")
    facts += [f"Packages: {_escaped(', '.join(packages))}", *map(_escaped, _not_run(rows))]
    return [
        "Each answer is compared with an optimum that is proven to 40 digits. Its *error* is the "
        "largest difference in the sensing or the transmit rates, divided by their peak. Where "
        "one of the two is not unique, as with airtime, the violation of the limits and the error "
        "in the excess energy take its place. A violation of the program's cones counts as an "
        "error too. This page was made by",
        f"    {printable(command)}",
        _bullets(facts),
        "The formulations:",
        _bullets(f"*{name}*: {meaning}" for name, meaning in _MEANINGS.items() if name in forms),
    ]


def _claims(rows: list[Row], accuracy: float) -> list[str]:
    groups = by_method(rows)
    overall = [["Formulation", "False claims", "Solved", "Worst error claimed optimal"]]
    for name in dict.fromkeys(method.formulation for method in groups):
        group = [row for method in groups if method.formulation == name for row in groups[method]]
        overall.append([name, *_score(group, accuracy), _worst_claim(group)])
    cells = _headline(rows, accuracy)
    cells[0].append("Other statuses")
    for line, group in zip(cells[1:], groups.values(), strict=True):
        others = Counter(row.status for row in group if row.status != OPTIMAL)
        line.append(", ".join(f"{count} {status}" for status, count in others.most_common()))
    levels = [[*_METHOD, "Claims", *(f"Over {short(level)}" for level in _LEVELS), "Worst"]]
    for method, group in groups.items():
        claims = [row for row in group if row.status == OPTIMAL]
        misses = [str(sum(is_false_claim(row, level) for row in claims)) for level in _LEVELS]
        levels.append([*_label(method, group), str(len(claims)), *misses, _worst_claim(group)])
    return [
        "## False claims",
        f'A false claim is an answer marked "optimal" with an error over **{short(accuracy)}**'
        '. An instance is solved if the answer is marked "optimal" and the claim is true. Every '
        'instance has an optimum, so "infeasible" and "unbounded" are wrong too.',
        _table(overall),
        "The next table has a line for each solver and tolerance. Where the tolerance that was in "
        "force is known and is not the one asked for, it follows in brackets. " + _IN_TOLERANCE,
        _table(cells),
        'The answers marked "optimal", counted by their error:',
        _table(levels),
    ]


def _pictures(folder: Path, rows: list[Row], accuracy: float) -> list[str]:
    from cvxjstrc.accuracy.report import (
        charts as pictures,  # a worker should not pay for importing matplotlib
    )
    from cvxjstrc.views.plots.saving import save_figure

    parts = []
    loaded = [row for row in rows if row.load]
    for title, name, draw, family, caption in (
        (
            "Error against r/B",
            "error.png",
            pictures.error_against_load,
            "load",
            "The grey line is the stated accuracy. Errors are drawn between 1e-16 and 10.",
        ),
        (
            "Performance profiles",
            "profiles.png",
            pictures.performance_profiles,
            None,
            "The share solved within a multiple of the fastest true answer's time, without "
            "compiling. A false claim counts as unsolved, as does an instance outside a fast "
            "engine's model.",
        ),
        (
            "Time against size",
            "time.png",
            pictures.time_against_size,
            "size",
            "The time without compiling. A line joins the medians of instances of one size.",
        ),
    ):
        usable = loaded if draw is pictures.error_against_load else timed(rows)
        if not by_method(usable):
            continue
        members = [row for row in usable if row.family == family]
        shown = members if by_method(members) else rows
        save_figure(folder / name, draw(shown, accuracy), dpi=100)
        scope = f"The family *{family}*." if shown is members else "All instances."
        parts += [f"## {title}", f"![{title}]({name})", f"{scope} {caption}"]
    return parts


def _families(rows: list[Row], accuracy: float) -> list[str]:
    families = list(dict.fromkeys(row.family for row in rows))
    cells = [[*_METHOD, *families]]
    for method, group in by_method(rows).items():
        members = ([row for row in group if row.family == family] for family in families)
        counts = [_score(tried, accuracy)[1] if tried else "" for tried in members]
        cells.append([*_label(method, group), *counts])
    return ["## Solved, by family", _table(cells)]


def _worst(rows: list[Row], accuracy: float) -> list[str]:
    cells = [[*_METHOD, "Instance", "Error", "Total energy error", "Violation"]]
    cells[0] += ["Primal residual", "Objective error", "Met its tolerance"]
    for method, group in by_method(rows).items():
        if false := [row for row in group if is_false_claim(row, accuracy)]:
            row = max(false, key=lambda row: row.error)
            errors = (row.error, row.total_energy_error, row.violation)
            figures = map(_number, (*errors, row.primal_residual, row.objective_error))
            cells.append([*_label(method, group), row.instance, *figures, _MET[row.met_tolerance]])
    if len(cells) == 1:
        return []
    return [
        "## The worst false claims",
        "Each method's worst. `cvxjstrc export INSTANCE --formulation NAME` writes the program as "
        "a file that needs no Python.",
        _table(cells),
    ]


def _measures(rows: list[Row]) -> list[str]:
    columns = {
        "Rate error": "rate_error",
        "Total energy error": "total_energy_error",
        "Excess energy error": "excess_energy_error",
        "Violation": "violation",
        "Cone violation": "cone_violation",
        "Iterations": "iterations",
        "Compile (s)": "compile_seconds",
        "Solve (s)": "solve_seconds",
    }
    columns = {
        title: column
        for title, column in columns.items()
        if any(getattr(row, column) is not None for row in rows)
    }
    cells = [[*_METHOD, *columns]]
    for method, group in by_method(rows).items():
        line = _label(method, group)
        for column in columns.values():
            known = [value for row in group if (value := getattr(row, column)) is not None]
            whole = known and column == "iterations"
            line.append(
                f"{median(known):.0f}" if whole else _number(median(known) if known else None)
            )
        cells.append(line)
    return [
        "## Medians",
        "Over the runs that have the figure, whatever their status.",
        _table(cells),
    ]


def _score(group: list[Row], accuracy: float) -> tuple[str, str]:
    """Return the cells for the false claims and the runs solved."""
    solved = sum(is_solved(row, accuracy) for row in group)
    return _false_share(group, accuracy), f"{solved}/{len(group)}"


def _within_tolerance(false: list[Row]) -> str:
    met = Counter(row.met_tolerance for row in false)
    if met[None] == len(false):
        return "unknown" if false else ""
    return f"{met[True]}/{len(false)}" + (f" ({met[None]} unknown)" if met[None] else "")


def _worst_claim(group: list[Row]) -> str:
    return _number(max((row.error for row in group if row.status == OPTIMAL), default=None))


def _false_share(group: list[Row], accuracy: float) -> str:
    claims = sum(row.status == OPTIMAL for row in group)
    false = sum(is_false_claim(row, accuracy) for row in group)
    if not claims:
        return "no claims"
    # Rounding must not turn "nearly none" into none, or "nearly all" into all.
    percent = min(max(round(100 * false / claims), min(false, 1)), 100 - (false < claims))
    return f"{percent}% ({false}/{claims})"


def _label(method: Method, group: list[Row]) -> list[str]:
    """Return the cells that name a method, with the tolerance in force where that differs."""
    from_files = all(row.time_limit is None for row in group)
    if from_files and method.tolerance is None:
        return [method.formulation, method.solver, "unknown"]
    in_force = sorted({row.tolerance_in_force or 0.0 for row in group} - {0.0})
    others = ", ".join(map(short, in_force))
    setting = method.setting if others in ("", method.setting) else f"{method.setting} ({others})"
    return [method.formulation, method.solver, setting]


def _number(value: float | None) -> str:
    return (
        ""
        if value is None
        else re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", f"{value:.1e}" if value else "0")
    )


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)


def _table(cells: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(map(_escaped, line))} |" for line in cells]
    return "\n".join([lines[0], "|" + "---|" * len(cells[0]), *lines[1:]])


def _escaped(text: str) -> str:
    """Keep text from reading as Markdown or HTML. An underscore inside a word is harmless."""
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
