"""What a block's docstring says: prose with $inline$ mathematics, $$equations$$, and a closing `Source:`."""

from __future__ import annotations

import inspect
import re
from dataclasses import dataclass
from typing import Literal

from wmf.blocks.base import Block


@dataclass(frozen=True)
class Passage:
    """A paragraph of prose, or one equation in LaTeX without its dollars."""

    kind: Literal["prose", "equation"]
    text: str


@dataclass(frozen=True)
class Docstring:
    passages: tuple[Passage, ...]
    """In the order written. The first is usually a sentence that sums the block up."""
    source: str
    """The paper and the place in it; empty if none is named."""


def docstring_of(block: Block | type[Block]) -> Docstring:
    """A class without a docstring of its own says nothing: its parent's equations may not be its own."""
    kind = block if isinstance(block, type) else type(block)
    return parse(kind.__doc__ or "")


def parse(docstring: str) -> Docstring:
    passages, source = [], ""
    for number, part in enumerate(re.split(r"\$\$(.+?)\$\$", inspect.cleandoc(docstring), flags=re.DOTALL)):
        if number % 2:
            passages.append(Passage("equation", " ".join(part.split())))
            continue
        for paragraph in filter(None, (" ".join(lines.split()) for lines in re.split(r"\n\s*\n", part))):
            if paragraph.startswith("Source:"):
                source = paragraph.removeprefix("Source:").strip().removesuffix(".")
            else:
                passages.append(Passage("prose", paragraph))
    return Docstring(tuple(passages), source)


def spans(prose: str) -> list[tuple[Literal["text", "math", "code"], str]]:
    """A paragraph cut into plain text, $mathematics$ and `code`, without the marks."""
    pieces = re.split(r"\$([^$]+)\$|`([^`]+)`", prose)
    kinds: tuple[Literal["text", "math", "code"], ...] = "text", "math", "code"
    return [(kinds[number % 3], piece) for number, piece in enumerate(pieces) if piece]
