"""Typed parts of a spec as fields that can be changed, and back again."""

from __future__ import annotations

from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from wmf.errors import InputError, suggestion
from wmf.spec.validation import below, rebuilt, stated_fields


class Reopened(dict[str, Any]):
    """The stated fields of one typed part, with its `type` or `pattern`. The parts within it stay as they are."""

    def __init__(self, part: BaseModel):
        super().__init__(stated_fields(part) | _tags(part))
        self.part = part

    def held(self, key: str) -> Any:
        """What a path finds under `key`: the stated value, or else the default."""
        known = type(self.part).model_fields
        if key in self:
            return self[key]
        if key in known and key not in self.part.model_fields_set:
            return getattr(self.part, key)
        return None

    def remove(self, key: str, path: str) -> None:
        if key not in self and key not in (known := type(self.part).model_fields):
            raise InputError("unknown key", suggestion(key[:100], known), field=path)
        self.pop(key, None)


def retyped(data: Any, path: str = "") -> Any:
    """`data` with each reopened part checked and built again, by its own class."""
    if type(data) is list:
        return [retyped(item, f"{path}[{n}]") if isinstance(item, dict | list) else item for n, item in enumerate(data)]
    if type(data) not in (dict, Reopened):
        return data
    fields = {key: retyped(value, f"{path}.{key}".lstrip(".")) for key, value in data.items()}
    if not isinstance(data, Reopened):
        return fields
    tags = _tags(data.part)
    if any(fields.get(tag) != name for tag, name in tags.items()):
        return fields  # It is now of another kind, which the part above it chooses.
    for tag in tags.keys() - data.part.model_fields_set:
        del fields[tag]
    try:
        return rebuilt(data.part, fields)
    except InputError as error:
        raise below(path, error) from None


def _tags(part: BaseModel) -> dict[str, str]:
    """What a spec says in place of the part's class."""
    tags = {"type": name} if isinstance(name := getattr(part, "type", None), str) else {}
    pattern = type(part).model_fields.get("pattern")
    if pattern and get_origin(pattern.annotation) is Literal and len(names := get_args(pattern.annotation)) == 1:
        tags["pattern"] = names[0]
    return tags
