"""The site's settings. Its source folder is the checkout, so links work as on a git host."""

import sys
from pathlib import Path
from typing import Any

import cvxjstrc

project = "cvxjstrc"
author = "The cvxjstrc developers"
release = cvxjstrc.__version__

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))
extensions = [
    "gallery",
    "mathml",
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_external_toc",
]
include_patterns = ["CHANGELOG.md", "CONTRIBUTING.md", "docs/**", "notebooks/*"]
external_toc_path = "docs/_toc.yml"

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebooks, which are stored with their outputs

sys.modules["cvxjstrc.plot"] = cvxjstrc.plot  # autodoc imports what users reach as an attribute
autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with units and shapes
autosummary_generate = False
numpydoc_class_members_toctree = False
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"cvxjstrc {release}"
html_extra_path = ["_site"]
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False

copybutton_exclude = ".linenos, .gp, .go"  # copy the commands, without prompts and their output
copybutton_selector = "div:not(.output) > div.highlight pre"


def _hide_constructor(
    app: Any, what: str, name: str, thing: Any, options: Any, signature: str | None, result: Any
) -> Any:
    """Show no signature for a result, which users receive and never build."""
    built = "Parameters\n" in (thing.__doc__ or "")
    return ("", None) if signature and what in ("class", "exception") and not built else None


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _hide_constructor)
