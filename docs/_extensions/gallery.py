"""The directive ``example``, which shows a bundled example, and a download link on each notebook.

The pictures and the programs are made when the site is built, so they are never out of date.
"""

import os
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import cvxjstrc as cj
from cvxjstrc.files.scenario.scenario_file import EXAMPLES
from cvxjstrc.views.plots.figure import save_pictures


class Example(SphinxDirective):
    """An example's picture, file and program, with the last two as downloads."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        (name,) = self.arguments
        scenario, text = cj.load(name), (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")
        program, folder = cj.program(scenario), Path(self.env.doctreedir, "gallery")
        folder.mkdir(parents=True, exist_ok=True)
        save_pictures(folder / f"{name}.png", cj.solve(scenario))
        files = {
            f"{name}.toml": text,
            f"{name}.py": program.script(),
            f"{name}.tex": program.latex(),
        }
        links = nodes.paragraph(text="Download: ")
        for file, content in files.items():
            (folder / file).write_text(content, encoding="utf-8")
            links += [_download(self._from_root(folder / file), file), nodes.Text(" ")]
        picture = self._from_root(folder / f"{name}.png")
        return [
            nodes.image(uri=picture, alt=f"The optimal schedule of the example {name}"),
            links,
            nodes.rubric(text="The file"),
            nodes.literal_block(text, text, language="toml"),
            nodes.rubric(text="The program"),
            nodes.raw("", program._repr_html_(), format="html"),
        ]

    def _from_root(self, path: Path) -> str:
        return "/" + Path(os.path.relpath(path, self.env.srcdir)).as_posix()


def _download(target: str, label: str) -> nodes.Node:
    return addnodes.download_reference(
        "", "", nodes.literal(text=label, classes=["download"]), reftarget=target
    )


def _offer_notebook(app: Sphinx, doctree: nodes.document) -> None:
    source = Path(app.env.doc2path(app.env.docname))
    if source.suffix == ".ipynb":
        offer = nodes.paragraph(text="To run this notebook, download ")
        offer += [_download(source.name, source.name), nodes.Text(".")]
        next(doctree.findall(nodes.section)).insert(1, offer)


def setup(app: Sphinx) -> None:
    app.add_directive("example", Example)
    app.connect("doctree-read", _offer_notebook, priority=100)  # before downloads are collected
