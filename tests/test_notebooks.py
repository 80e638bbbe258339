"""The notebooks run, their exercises mark rightly, and the stored copies are fit to publish.

Run as a script, this file refreshes the stored outputs of all the notebooks, or of those named.
"""

import base64
import io
import re
import runpy
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell
from PIL import Image

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("[0-9]-*.ipynb"))
ASSIGNMENT = FOLDER / "formulate-it-yourself.ipynb"
LARGEST = 250_000  # bytes
FIRST_RUN_NOTICE = re.compile(r"^(Compiling |Matplotlib is building the font cache).*\n?", re.M)
ABSOLUTE_PATH = re.compile(r"(?<![\w.<)/])/[\w.-]+/[\w.-]+|\b[A-Z]:\\")

# For each notebook, a likely mistake in each exercise. It runs after the worked solution.
MISTAKES = {
    "1": [
        "wasted = 2 * np.expm1(2) - 4 * np.expm1(1)",
        "energy_in_base_2 = with_cones.value",
        "transmit_rates = best.transmit_rate",
    ],
    "2": ["rates = [3, 4 / 3, 4 / 3, 4 / 3]", "lower_bound = 2050", "enough = 700"],
    "3": [
        "price = np.exp(0.8)",
        "flat_prices = [10 / 12, 10 / 12 + np.exp(10 / 12)]",
        "powers = 128 ** (1 / 3) - steps",
    ],
    "4": [
        "bandwidth = 50 / np.sqrt(1e-8)",
        "remainders = np.expm1(small) - small",
        "with_buffer = with_buffer.round(4)",
    ],
    "5": [
        "bound_and_saving = bound_and_saving[::-1]",
        "preview_price /= 1e6",
        "my_schedule = cj.Schedule(edges, paused, paused)",
    ],
    "6": ["first_turn = 0.5", "capped_energy = problem.value", "least_circuit_power = 1.0"],
    "7": ["ratio = 1.5", "hurried_ratio = hurried.ratio", "warning = 4"],
}
# A widget swallows its function's errors, so call that directly.
SLIDE = "for end in (control.min, control.max):\n    slider.f(end)"

every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
every_file = pytest.mark.parametrize("path", [*NOTEBOOKS, ASSIGNMENT], ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def printed(cell, stream="stdout"):
    return "".join(output.text for output in cell.outputs if output.get("name") == stream)


def pictures(cells):
    shown = (output.get("data", {}) for cell in cells for output in cell.outputs)
    return [data for data in shown if "image/png" in data]


def execute(notebook):
    """Run every cell in an empty folder, raise on an error, and drop the notices of a first run."""
    client = NotebookClient(
        notebook, timeout=300, record_timing=False, store_widget_state=False, coalesce_streams=True
    )
    # nbclient's imitation of an output widget writes back to the kernel, and now and then the run
    # stalls there. Without it, what a widget draws lands in its cell.
    client.widget_registry = {}
    with tempfile.TemporaryDirectory() as folder:
        client.execute(cwd=folder)
    for cell in code_cells(notebook):
        for output in cell.outputs:
            if output.get("name") == "stderr":
                output.text = FIRST_RUN_NOTICE.sub("", output.text)
        cell.outputs = [output for output in cell.outputs if output.get("text") != ""]


def attempts(notebook, mistakes):
    """Yield a cell that answers an exercise and runs its check, and the mark that it must get."""
    parts = (tagged(notebook, tag) for tag in ("answer", "check", "solution"))
    for answer, check, solution, mistake in zip(*parts, mistakes, strict=True):
        (worked,) = re.findall(r"```python\n(.*?)```", solution.source, re.DOTALL)
        nonsense = answer.source.replace("= None", "= 'no idea'")
        for code, mark in (
            (worked, "Right."),
            (mistake, "Not right yet."),
            (nonsense, "Not right yet."),
        ):
            yield new_code_cell(f"{code}\n{check.source}"), mark


def test_the_index_lists_the_seven_notebooks_and_the_assignment():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert listed == [path.name for path in [*NOTEBOOKS, ASSIGNMENT]]
    assert len(listed) == 8


@every_notebook
def test_a_notebook_runs_and_its_checks_tell_right_from_wrong(path):
    notebook = read(path)
    marked = list(attempts(notebook, MISTAKES[path.name[0]]))
    notebook.cells += [cell for cell, _ in marked]
    notebook.cells += [new_code_cell(SLIDE) for _ in tagged(notebook, "slider")]
    execute(notebook)
    assert [printed(cell) for cell in tagged(notebook, "check")] == ["Not attempted yet.\n"] * 3
    for cell, mark in marked:
        assert printed(cell).splitlines()[-1].startswith(mark), cell.source
    assert all(pictures([cell]) for cell in tagged(notebook, "slider"))
    assert not "".join(printed(cell, "stderr") for cell in code_cells(notebook))


def test_the_assignment_fails_as_it_is_handed_out_and_passes_with_its_solution():
    notebook, names, marks = read(ASSIGNMENT), {}, []
    solution = runpy.run_path(str(FOLDER / "formulate_it_yourself_solution.py"))
    for cell in code_cells(notebook):
        exec(cell.source, names)  # the stored outputs show that it runs in a kernel too
    for cell in tagged(notebook, "check"):
        assert "FAIL" in cell.outputs[0].data["text/html"]
        marks.append(eval(cell.source.splitlines()[-1], names | solution).ok)
    assert marks == [True] * 3


@every_notebook
def test_a_stored_notebook_is_small_and_holds_one_whole_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert len(pictures(cells)) >= 3
    assert {printed(cell) for cell in tagged(notebook, "check")} == {"Not attempted yet.\n"}
    assert path.stat().st_size < LARGEST


@every_file
def test_stored_outputs_hold_no_path_notice_or_dead_widget(path):
    for cell in code_cells(read(path)):
        assert not printed(cell, "stderr")
        assert not ABSOLUTE_PATH.search(printed(cell))
        for output in cell.outputs:
            assert output.output_type != "error"
            data = output.get("data", {})
            assert set(data) <= {"image/png", "text/html", "text/plain"}
            page = re.sub(r"base64,[\w+/]+", "", data.get("text/html", ""))  # a picture is no text
            assert not ABSOLUTE_PATH.search(data.get("text/plain", "") + page)


@every_file
def test_a_notebooks_links_lead_to_files(path):
    prose = "\n".join(cell.source for cell in read(path).cells if cell.cell_type == "markdown")
    links = re.findall(r"\]\(([^)\s]+)\)", prose)
    assert links
    assert [link for link in links if not (FOLDER / link).is_file()] == []


def with_a_palette(png):
    """Return a base64 picture in 256 colours, which takes less than half the room."""
    picture, smaller = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
    picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(smaller, "png")
    return base64.b64encode(smaller.getvalue()).decode()


def refresh(path):
    notebook = read(path)
    execute(notebook)
    for cell in tagged(notebook, "slider"):
        cell.outputs = []  # without its kernel, a widget shows as an error
    for data in pictures(code_cells(notebook)):
        data["image/png"] = with_a_palette(data["image/png"])
    notebook.metadata.language_info.pop("version", None)
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    for name in sys.argv[1:] or [*NOTEBOOKS, ASSIGNMENT]:
        refresh(Path(name))
