"""Checks on the arguments of the Python calls."""

from __future__ import annotations

from typing import Any

from pydantic import TypeAdapter, ValidationError

from wmf.errors import InputError


def require(given: object, kind: type, done: str, cure: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"a {type(given).__name__} cannot be {done}", cure)


def checked(name: str, given: object, kind: Any, cure: str) -> Any:
    try:
        return TypeAdapter(kind).validate_python(given)
    except ValidationError:
        raise InputError(f"{given!r} will not do", cure, field=name) from None
