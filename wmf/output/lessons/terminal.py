"""A page as plain text."""

from __future__ import annotations

import re
import shutil
import textwrap

from wmf.output.lessons.page import Heading, Listing, Page, Table
from wmf.output.lessons.unicode_math import readable
from wmf.output.text import printable, table
from wmf.teach.docstrings import Passage, spans

_GLUE = "\N{NO-BREAK SPACE}"


def as_text(page: Page) -> str:
    width, parts = min(shutil.get_terminal_size((120, 0)).columns, 120), []
    for element in page:
        match element:
            case Heading(text):
                parts.append(f"{printable(text)}\n{'─' * min(width, len(printable(text)))}")
            case Passage("equation", latex):
                parts.append(f"    {printable(readable(latex))}")
            case Passage(_, text):
                pieces = (readable(own).replace(" ", _GLUE) if kind == "math" else own for kind, own in spans(text))
                parts.append(_wrapped("".join(pieces), width).replace(_GLUE, " "))
            case Table(rows, header):
                parts.append(table([header, *rows] if header else rows))
            case Listing():
                parts.append(listed(element, width))
    return "\n\n".join(parts)


def listed(listing: Listing, width: int) -> str:
    """Side by side if the names are short; otherwise each formula goes below its name."""
    items = [[printable(cell) for cell in item] for item in listing.items]
    names, remarks, _ = (max(map(len, column)) for column in zip(*items, strict=True))
    lines = []
    for name, remark, formula in items:
        # A line breaks before a sign, never inside a term.
        formula = re.sub(r" (?![-+] )", _GLUE, formula)
        if names + remarks + 6 <= width // 2:
            start = f"  {name:{names}}  " + (f"{remark:{remarks}}  " if remarks else "")
            lines.append(start + _wrapped(formula, width - len(start)).replace("\n", "\n" + " " * len(start)))
        else:
            lines += [f"  {name}  {remark}".rstrip(), textwrap.indent(_wrapped(formula, width - 6), " " * 6)]
    return "\n".join(line.rstrip() for line in lines if line).replace(_GLUE, " ")


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, max(30, width), break_long_words=False, break_on_hyphens=False)
