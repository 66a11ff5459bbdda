"""Overrides such as `interference.radius=2`, applied to the data of a spec or to its typed parts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

from pydantic import BaseModel

from wmf.errors import InputError
from wmf.files import limits
from wmf.spec.document import parse, steps
from wmf.spec.reopening import Reopened

# Parts that may be written as a bare name, and the key which that name stands for.
_SHORT_FORMS = {"solver": "name", "blocks": "type"}


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `a.b=VALUE` texts; each value is YAML."""
    overrides = {}
    for assignment in assignments:
        path, equals, text = assignment.partition("=")
        if not equals or not path.strip():
            raise InputError(f"'{assignment}' is no assignment", "Write --set a.b=VALUE.", field="--set")
        try:
            overrides[path.strip()] = parse(text)
        except InputError as error:
            raise InputError(error.fault, error.cure, field=f"--set {path}") from None
    return overrides


def overridden(data: Any, overrides: Mapping[str, Any]) -> Any:
    """A copy of `data` with each dotted path set. `None` removes a key; the index after a list's end appends.

    Typed parts along a path come back `Reopened`, for `retyped`.
    """
    for path, value in overrides.items():
        if not steps(path):
            raise InputError(f"'{path}' names no field", "Write a path such as interference.radius.", field="--set")
        limits.NESTING.check(len(steps(path)), field="--set")
        data = _assigned(data, steps(path), value, path)
    return data


def _assigned(data: Any, way: list[str], value: Any, path: str) -> Any:
    if not way:
        return value
    step, *rest = way
    if isinstance(data, list | tuple) or (data is None and step.isdecimal()):
        items = list(data or ())
        if not step.isdecimal() or len(step) > 9 or int(step) > len(items):
            raise InputError(f"this list has no item '{step}'", f"Use an index from 0 to {len(items)}.", field=path)
        index = int(step)
        items[index : index + 1] = [_assigned(items[index] if index < len(items) else None, rest, value, path)]
        return [item for item in items if item is not None]
    if isinstance(data, str) and (key := _SHORT_FORMS.get(steps(path)[0])):
        data = {key: data}
    if isinstance(data, BaseModel | Reopened):
        part = copy(data) if isinstance(data, Reopened) else Reopened(data)
        if (changed := _assigned(part.held(step), rest, value, path)) is None:
            part.remove(step, path)
        else:
            part[step] = changed
        return part
    if data is not None and not isinstance(data, Mapping):
        raise InputError(f"the value above '{step}' has no fields", "Set that value as a whole.", field=path)
    fields = dict(data or {})
    fields[step] = _assigned(fields.get(step), rest, value, path)
    if fields[step] is None:
        del fields[step]
    return fields
