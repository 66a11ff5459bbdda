"""LaTeX mathematics as one line of Unicode. A macro that is not known here stays as it is written."""

from __future__ import annotations

import re
import unicodedata
from collections import deque

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\s+|.")
_WORDS = {"min", "max", "log", "ln", "exp", "sup", "inf"}
_FONTS = {"mathrm", "mathit", "mathbf", "mathcal", "mathbb", "mathsf", "mathtt", "text", "textrm", "operatorname"}
_SYMBOLS = dict(
    re.findall(
        r"(\S+) (\S+)",
        """sum ∑  prod ∏  le ≤  leq ≤  ge ≥  geq ≥  ne ≠  neq ≠  approx ≈  in ∈  notin ∉  subset ⊂  subseteq ⊆
        cup ∪  cap ∩  setminus \\  emptyset ∅  forall ∀  exists ∃  cdot ·  times ×  pm ±  infty ∞  to →  prec ≺
        lfloor ⌊  rfloor ⌋  lceil ⌈  rceil ⌉  mid |  ldots …  dots …  sqrt √  ell ℓ  { {  } }  _ _  % %""",  # noqa: RUF001
    )
) | {",": "", ";": "", "!": "", " ": " ", "quad": "\t", "qquad": "\t", "left": "", "right": ""}


def readable(latex: str) -> str:
    tokens = deque(_TOKEN.findall(latex))
    text = _run(tokens) + "".join(tokens)
    text = re.sub(r"(?<=[⌊⌈∀∃]) | (?=[⌋⌉])", "", re.sub(" +", " ", text))
    return re.sub(r" ?\t ?", "    ", text).strip()


def _run(tokens: deque[str]) -> str:
    """Up to the end of the group."""
    text = ""
    while tokens and tokens[0] != "}":
        if tokens[0] not in ("_", "^"):
            text += _atom(tokens)
            continue
        mark, script = tokens.popleft(), _atom(tokens).strip()
        if mark == "_" and text.endswith(("∑", "∏")):
            text += f"[{script}]"
        else:
            text += mark + _enclosed(script)
    return text


def _atom(tokens: deque[str]) -> str:
    token = tokens.popleft() if tokens else ""
    if token == "{":
        group = _run(tokens)
        if tokens:
            tokens.popleft()
        return group
    if not token.startswith("\\"):
        return " " if token.isspace() else token
    name = token[1:]
    if name in _FONTS:
        return _atom(tokens)
    if name == "frac":
        return f"({_enclosed(_atom(tokens))} / {_enclosed(_atom(tokens))})"
    if name in _WORDS:
        return name
    symbol = _SYMBOLS.get(name, _greek(name))
    if symbol is None or name == "sqrt":
        return (symbol or token) + (f"({_atom(tokens)})" if tokens and tokens[0] == "{" else "")
    return symbol


def _greek(name: str) -> str | None:
    letter = name.upper().removeprefix("VAR").replace("LAMBDA", "LAMDA")
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if name[:1].isupper() else 'SMALL'} LETTER {letter}")
    except KeyError:
        return None


def _enclosed(text: str) -> str:
    return text if re.fullmatch(r"\w+|.", text) else f"({text})"
