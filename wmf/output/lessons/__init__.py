"""Comparisons, explanations and simulations as pages, and pages as text, Markdown or LaTeX."""

from __future__ import annotations

from wmf.output.lessons import comparison, explanation, simulation
from wmf.output.lessons.latex import as_latex
from wmf.output.lessons.markdown import as_markdown
from wmf.output.lessons.terminal import as_text
from wmf.spec.arguments import require_choice
from wmf.teach.comparison import Comparison
from wmf.teach.explanation import Explanation
from wmf.teach.simulation import Simulation

_FORMATS = {"text": as_text, "markdown": as_markdown, "latex": as_latex}


def shown(finding: object, form: str, all_rows: bool = False) -> str:
    require_choice("format", form, _FORMATS)
    if isinstance(finding, Explanation):
        return _FORMATS[form](explanation.page(finding, all_rows))
    if isinstance(finding, Comparison):
        return _FORMATS[form](comparison.page(finding))
    assert isinstance(finding, Simulation)
    return _FORMATS[form](simulation.page(finding))
