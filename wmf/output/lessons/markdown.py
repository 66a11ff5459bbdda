"""A page as Markdown with $mathematics$, as Jupyter and GitHub read it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wmf.output.lessons.page import Heading, Listing, Page, Table
from wmf.output.lessons.terminal import listed
from wmf.output.text import printable
from wmf.teach.docstrings import Passage

_WIDTH = 120
_MARKUP = re.compile(r"[\\`*_<\[$&~#@|]|://|www\.")


def as_markdown(page: Page) -> str:
    parts = []
    for element in page:
        match element:
            case Heading(text):
                parts.append(f"## {_literal(text)}")
            case Passage("equation", latex):
                parts.append(f"$${latex}$$")
            case Passage(_, text):
                parts.append(text)
            case Table(rows, header):
                parts.append(markdown_table([[_literal(cell) for cell in row] for row in rows], header))
            case Listing():
                lines = listed(element, _WIDTH)
                fence = _ticks(lines, at_least=3)
                parts.append(f"{fence}text\n{lines}\n{fence}")
    return "\n\n".join(parts)


def markdown_table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Of cells that are Markdown already."""
    lines = [header or [""] * len(rows[0]), [":--"] * len(rows[0]), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _literal(text: str) -> str:
    """Code is the one place where neither Markdown, HTML nor MathJax acts."""
    text = printable(text).replace("\\|", "\\ |")
    if not _MARKUP.search(text):
        return text
    ticks, space = _ticks(text, at_least=1), " " * ("`" in text)
    return f"{ticks}{space}{text}{space}{ticks}"


def _ticks(text: str, at_least: int) -> str:
    return "`" * max([at_least, *(len(run) + 1 for run in re.findall("`+", text))])
