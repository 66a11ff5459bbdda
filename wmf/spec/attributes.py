"""The `attributes` of a node or a link: facts of the user's own, for blocks to read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from wmf.errors import InputError
from wmf.files.scalars import Scalar, from_python, from_text
from wmf.spec.document import Unquoted


class FrozenAttributes(Mapping[str, Scalar]):
    """Unlike a dict, it leaves its node or link hashable."""

    __slots__ = ("_values",)

    def __init__(self, values: Mapping[str, Scalar]):
        self._values = dict(values)

    def __getitem__(self, name: str) -> Scalar:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


def scalars_among(values: Mapping[str, object]) -> FrozenAttributes | None:
    """Graphs and DataFrames also hold lists, shapes and the like, which are no attributes."""
    scalars = {name: scalar for name, value in values.items() if name and (scalar := from_python(value)) is not None}
    return FrozenAttributes(scalars) if scalars else None


def _checked(given: object) -> FrozenAttributes | None:
    if given is None or isinstance(given, FrozenAttributes):
        return given
    if not isinstance(given, Mapping):
        raise InputError("these are not names with values", "Write a mapping, such as {cost: 3}.")
    for name, value in given.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"{name!r} is no name for an attribute", "Name it with text.")
        if isinstance(value, float | np.floating):
            if math.isinf(value):
                raise InputError("the number is not finite", "Give a finite one, or leave it out.", field=name)
        elif value is not None and from_python(value) is None:
            fault = f"a {type(value).__name__} cannot be an attribute"
            raise InputError(fault, "Give a number, true or false, or text.", field=name)
    return scalars_among({name: from_text(it) if isinstance(it, Unquoted) else it for name, it in given.items()})


_SCHEMA = {"type": ["object", "null"], "additionalProperties": {"type": ["number", "boolean", "string", "null"]}}
Attributes = Annotated[
    Mapping[str, Scalar] | None,
    PlainValidator(_checked),
    PlainSerializer(dict, when_used="unless-none"),
    WithJsonSchema(_SCHEMA),
]
