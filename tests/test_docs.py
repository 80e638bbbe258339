"""The README and the manual, run as a reader would run them."""

import doctest
import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import cvxjstrc as cj
from cvxjstrc import accuracy
from cvxjstrc.cli import app, main

ROOT = Path(__file__).parent.parent
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("docs/**/*.md")),
    ROOT / "notebooks/README.md",
]


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    """Return a page's examples, and the files that it shows under `<!-- file: NAME -->`."""
    found = re.findall(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```", read(page), re.M | re.S)
    return [block for block in found if block[0] or block[1] in ("python", "pycon", "console")]


def run_session(text, capsys):
    """Run each `$ cvxjstrc` line. What follows it must be its output, with ... for any text."""
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "cvxjstrc"
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        printed = capsys.readouterr().out
        assert stop.value.code == 0, command
        assert doctest.OutputChecker().check_output(expected or "...", printed, doctest.ELLIPSIS)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {"__name__": "page"}
    for file, language, text in blocks(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, name_of(page), "exec"), names)
        elif language == "console":
            run_session(text, capsys)
        else:
            example = doctest.DocTestParser().get_doctest(text, names, page.name, page.name, 0)
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
            assert runner.run(example, clear_globs=False).failed == 0
            names = example.globs
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(path).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_map_from_the_paper_names_functions_and_tests_that_exist():
    table = read(ROOT / "docs/mathematics.md").split("## From the paper")[1].split("\n## ")[0]
    tests = "".join(map(read, ROOT.glob("tests/**/*.py")))
    names = re.findall(r"`([\w.]+)`", table)
    assert len(names) > 20
    for name in names:
        if name.startswith("test_"):
            assert f"def {name}(" in tests
        else:
            assert callable(pkgutil.resolve_name(f"cvxjstrc.{name}"))


PUBLIC = {
    f"{prefix}{name}": getattr(module, name)
    for prefix, module in {
        "": cj,
        "accuracy.": accuracy,
        "height.": cj.height,
        "paper.": cj.paper,
        "plot.": cj.plot,
    }.items()
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


def test_the_api_reference_lists_every_public_name_once():
    pages = "".join(map(read, ROOT.glob("docs/reference/*.rst")))
    assert sorted(re.findall(r"^\.\. auto\w+:: cvxjstrc\.(\S+)", pages, re.M)) == sorted(PUBLIC)
    overview = read(ROOT / "docs/reference/index.rst")
    assert sorted(re.findall(r"^   ([\w.]+)$", overview, re.M)) == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_describes_every_parameter(name):
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert text
    if inspect.isfunction(thing) or "Parameters\n" in text:
        section = text.split("Parameters\n")[1]
        described = ", ".join(re.findall(r"^([\w, ]+?)(?: :.*)?$", section, re.M)).split(", ")
        assert set(inspect.signature(thing).parameters) <= set(described)


def test_every_command_is_in_the_manual():
    for command in app.registered_commands:
        assert f"`{command.callback.__name__}" in read(ROOT / "docs/cli.md")
