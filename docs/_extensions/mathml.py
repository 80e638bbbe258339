"""Formulas as MathML, made when the site is built, so that they need no script and no network."""

import re
from xml.etree import ElementTree

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

from cvxjstrc.views.html.formulas import mathml

_TAG = re.compile(r"\\tag\{(\w+)\}")


def _checked(latex: str, display: str, node: nodes.Node) -> str:
    """Return the markup, and warn if the converter has let some LaTeX through as text."""
    markup = mathml(latex.replace("{aligned}", "{align*}"), display)
    try:
        understood = "\\" not in "".join(ElementTree.fromstring(markup).itertext())
    except ElementTree.ParseError:
        understood = False
    if not understood:
        logging.getLogger(__name__).warning("cannot typeset %s", latex, location=node)
    return markup


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_checked(node.astext(), "inline", node))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    tags = "".join(f"<span>({tag})</span>" for tag in _TAG.findall(node.astext()))
    formula = _checked(_TAG.sub("", node.astext()), "block", node)
    writer.body.append(f'<div class="formula">{formula}{tags}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    return {"parallel_read_safe": True}
