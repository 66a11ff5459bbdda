"""Formulas as MathML, which browsers show without scripts or web fonts."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

_log = logging.getLogger(__name__)


def _mathml(formula: nodes.Element, display: str) -> str:
    mathml = convert(formula.astext(), display=display)
    if unknown := re.search(r"\\[A-Za-z]+", mathml):  # latex2mathml passes over what it does not know.
        _log.warning("the LaTeX command %s has no MathML", unknown[0], location=formula)
    return mathml


def _inline(writer: HTML5Translator, formula: nodes.math) -> None:
    writer.body.append(_mathml(formula, "inline"))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, formula: nodes.math_block) -> None:
    writer.body.append(f'<div class="formula">{_mathml(formula, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", inline_renderers=(_inline, None), block_renderers=(_block, None))
