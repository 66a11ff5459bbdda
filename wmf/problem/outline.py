"""The parts of a problem in a few words, whatever their size."""

from __future__ import annotations

from collections.abc import Sequence

from pydantic import BaseModel

from wmf.blocks.base import Block
from wmf.spec.base import Spec

_MOST_LISTED, _MOST_BLOCKS, _LONGEST = 4, 20, 400


def outline(problem: Spec) -> list[tuple[str, str]]:
    """Each part that the problem states, in words. No file is read, and no network generated."""
    parts = {name: getattr(problem, name) for name in problem.given(*type(problem).model_fields)}
    return [(name, cut_short(_described(part, nested=False))) for name, part in parts.items()]


def settings(spec: BaseModel, defaults: bool = False) -> str:
    """The fields that differ from their defaults; or with `defaults`, all that hold something."""
    fields = ((name, getattr(spec, name), field.default) for name, field in type(spec).model_fields.items())
    return ", ".join(
        f"{name}: {_described(value)}"
        for name, value, default in fields
        if value != default or (defaults and name != "type" and value not in (None, ()) and value is not False)
    )


def _described(value: object, nested: bool = True) -> str:
    if isinstance(value, tuple):
        if nested:
            return f"{len(value):,} listed" if len(value) > _MOST_LISTED else f"[{', '.join(map(_described, value))}]"
        return ", ".join(first_few(value, _MOST_BLOCKS if isinstance(value[0], Block) else _MOST_LISTED))
    if isinstance(value, BaseModel):
        kind, fields = getattr(value, "type", getattr(value, "pattern", "")), settings(value)
        enclosed = f"({fields})" if fields and (kind or nested) else fields
        return " ".join(filter(None, (kind, enclosed)))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def first_few(items: Sequence[object], most: int = _MOST_LISTED) -> list[str]:
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return [*map(_described, items[:most]), *rest]


def cut_short(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"
