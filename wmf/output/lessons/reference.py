"""The docs' reference of the built-in blocks: `python -m wmf.output.lessons.reference > docs/blocks.md`."""

from __future__ import annotations

import types
import typing
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import wmf.blocks
from wmf.blocks.base import Block
from wmf.output.lessons.explanation import NOTATION, ROLES
from wmf.output.lessons.markdown import as_markdown, markdown_table
from wmf.spec.interference import PAIRWISE
from wmf.teach.docstrings import docstring_of

_INTRODUCTION = """<!-- Made from the blocks' docstrings: python -m wmf.output.lessons.reference > docs/blocks.md -->

# Blocks

A spec lists a block by its name, or as `{type: name, field: value}`. Every block also takes a `name`, which results
and messages then call it by. `wmf explain SPEC` shows the blocks of one model, with their rows."""

_KINDS = {float: "number", int: "whole number", str: "text", bool: "true or false"}


def block_reference() -> str:
    blocks: list[type[Block]] = [getattr(wmf.blocks, name) for name in wmf.blocks.__all__]
    by_role = {role: [block for block in blocks if block.role == role] for role in ROLES}
    overview = [
        (role, f"It {ROLES[role]}.", ", ".join(f"[`{block.type}`](#{block.type})" for block in own))
        for role, own in by_role.items()
    ]
    parts = [_INTRODUCTION, markdown_table(overview, ("Role", "Meaning", "Blocks")), as_markdown([NOTATION])]
    return "\n\n".join([*parts, *(part for own in by_role.values() for block in own for part in _section(block))])


def _section(block: type[Block]) -> Iterator[str]:
    docstring = docstring_of(block)
    suits = "any" if block.suits is None else "pairwise" if block.suits == PAIRWISE else ", ".join(block.suits)
    source = f" Source: {docstring.source}." if docstring.source else ""
    yield f"## `{block.type}`"
    yield f"Role: {block.role}. Interference: {suits}.{source}"
    yield as_markdown(docstring.passages)
    if fields := list(_fields(block)):
        yield markdown_table(fields, ("Field", "Takes", "Default", "Meaning"))


def _fields(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, ...]]:
    """The fields of the entries of a list follow the list's own."""
    for name, field in model.model_fields.items():
        if prefix or name != "name":
            meaning = " ".join((field.description or "").split())
            yield f"`{prefix}{name}`", " or ".join(dict.fromkeys(_kinds(field.annotation))), _default(field), meaning
        entry = get_args(field.annotation)[0] if get_origin(field.annotation) is tuple else None
        if isinstance(entry, type) and issubclass(entry, BaseModel):
            yield from _fields(entry, f"{prefix}{name}[].")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "" if field.default in (None, ()) else f"`{str(field.default).lower()}`"


def _kinds(annotation: Any) -> list[str]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kinds(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [kind for argument in arguments if argument is not type(None) for kind in _kinds(argument)]
    if origin is Literal:
        return [f"`{argument}`" for argument in arguments]
    return ["list" if origin is tuple else _KINDS.get(annotation, "mapping")]


if __name__ == "__main__":
    print(block_reference())
