"""A page as a LaTeX document, in ASCII and for the packages that the smallest TeX has."""

from __future__ import annotations

import re
import unicodedata

from wmf.output.lessons.page import Heading, Listing, Page, Table
from wmf.output.text import printable
from wmf.teach.docstrings import Passage, spans

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath, amssymb, array, longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}"""

_SYMBOLS = {"≤": r"$\le$", "≥": r"$\ge$", "…": r"\ldots{}", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}"}
_ACCENTS = dict(zip("\u0300\u0301\u0308\u030a\u030c\u0327", "`'\"rvc", strict=True))
_HARMLESS = " .,:;()+=/"


def as_latex(page: Page) -> str:
    parts = [_PREAMBLE]
    for element in page:
        match element:
            case Heading(text):
                parts.append(rf"\subsection*{{{_literal(text)}}}")
            case Passage("equation", latex):
                parts[-1] += f"\n\\[ {latex} \\]"
            case Passage(_, text):
                parts.append("".join(_span(kind, piece) for kind, piece in spans(text)))
            case Table(rows, header):
                lines = [" & ".join(map(_literal, row)) + r" \\" for row in ([header, *rows] if header else rows)]
                columns = "@{}" + "l" * (len(rows[0]) - 1) + r">{\raggedright\arraybackslash}p{0.7\textwidth}"
                parts.append("\n".join([rf"\begin{{longtable}}[l]{{{columns}}}", *lines, r"\end{longtable}"]))
            case Listing(items):
                start = r"\begin{description}\small\raggedright\setlength{\parskip}{0pt}\setlength{\itemsep}{2pt}"
                parts.append("\n".join([start, *(_item(*item) for item in items), r"\end{description}"]))
    return "\n\n".join([*parts, r"\end{document}"])


def _item(name: str, remark: str, formula: str) -> str:
    return rf"\item \texttt{{{_literal(name)}}} \quad \emph{{{_literal(remark)}}} \quad \texttt{{{_literal(formula)}}}"


def _span(kind: str, text: str) -> str:
    return f"${text}$" if kind == "math" else rf"\texttt{{{_literal(text)}}}" if kind == "code" else _literal(text)


def _literal(text: str) -> str:
    return re.sub("->|.", lambda found: _character(found[0]), printable(text))


def _character(character: str) -> str:
    """What TeX's own fonts lack is shown by its number, so that any name compiles."""
    if character == "->":
        return r"$\to$"
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        if character.isalnum() or character in _HARMLESS:
            return character
        # Only the typewriter font has all of ASCII in its place.
        return f"{{{character}}}" if character in "-'[]*" else rf"{{\normalfont\ttfamily\symbol{{{ord(character)}}}}}"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"
