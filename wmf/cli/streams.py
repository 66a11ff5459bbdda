"""Printing that survives a closed pipe and a locale without Unicode."""

from __future__ import annotations

import codecs
import json
import os
import sys
import unicodedata
from typing import Any, TextIO

_SIGNS = {"─": "-", "≤": "<=", "≥": ">=", "≠": "!=", "→": "->", "·": "*", "…": "...", "∑": "sum", "∏": "prod"}
_WORDS = {"∀": "for all ", "∈": "in", "∉": "not in", "∞": "inf", "λ": "lambda"}
_BARS = dict(zip("▁▂▃▄▅▆▇█", "_.:-=+*#", strict=True))
_IN_ASCII = _SIGNS | _WORDS | _BARS


def show(text: object, stream: TextIO | None = None) -> None:
    """If the reader has left, as `head` does, the command still writes its files and ends with its own status."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        print(str(text).encode(encoding, "wmf.spell").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show_json(data: Any) -> None:
    """In ASCII, which reads back exactly under any locale."""
    show(json.dumps(data, indent=2))


def _spelled(letter: str) -> str:
    if letter in _IN_ASCII:
        return _IN_ASCII[letter]
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK") and len(words := name.split()) == 4:
        return words[-1].lower() if "SMALL" in words else words[-1].title()
    return ascii(letter)[1:-1]


def _spell(error: Any) -> tuple[str, int]:
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error("wmf.spell", _spell)
