"""The JSON Schema of a spec, for editors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import CoreSchema

from wmf.blocks.base import KNOWN_BLOCKS
from wmf.problem.recipes import recipe_files
from wmf.problem.spec import Problem
from wmf.spec.own_interference import KNOWN_INTERFERENCE
from wmf.spec.scheduler import KNOWN_SCHEDULERS

_ID = {"type": ["string", "number"]}
_IDS = {"anyOf": [_ID, {"type": "array", "items": _ID}]}
# Parts that validators also accept in a shorter form.
_SHORT_FORMS = {"Solver": {"type": "string"}, "NodeSelector": _IDS, "ForEach": {"enum": ["node", "link", "demand"]}}


class _AsTyped(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> JsonSchemaValue:
        """An editor reads the id 7 as a number."""
        return super().str_schema(schema) | (_ID if schema.get("min_length") else {})

    def handle_invalid_for_json_schema(self, schema: CoreSchema, error_info: str) -> JsonSchemaValue:
        return {}


def schema() -> dict[str, Any]:
    """The JSON Schema of a spec, with every plug-in that is known at the time of the call."""
    blocks, schedulers = KNOWN_BLOCKS.everything(), KNOWN_SCHEDULERS.everything()
    interference = KNOWN_INTERFERENCE.everything()
    plugins = *blocks.values(), *schedulers.values(), *interference.values()
    kinds: list[type[BaseModel]] = [Problem, *plugins]
    references, top = models_json_schema([(kind, "validation") for kind in kinds], schema_generator=_AsTyped)
    definitions = top["$defs"]

    def definition(kind: type) -> dict[str, Any]:
        return definitions[references[kind, "validation"]["$ref"].rpartition("/")[2]]

    def choices(own: Mapping[str, type]) -> list[dict[str, Any]]:
        return [references[kind, "validation"] for kind in own.values()]

    for kind in plugins:
        definition(kind)["properties"]["type"] = {"const": kind.type}
    # In Python a class says what it is; in a file only its `type` or `pattern` does.
    for part in definitions.values():
        for tag in "type", "pattern":
            if "const" in part.get("properties", {}).get(tag, {}) and tag not in part.setdefault("required", []):
                part["required"].append(tag)
    definitions["NodeSelector"]["properties"] |= {"ids": _IDS, "but": _IDS}
    definitions["DemandSelector"]["properties"]["index"] = _IDS
    conflicts = definitions["Explicit"]["properties"]["conflicts"]
    definitions["Explicit"]["properties"]["conflicts"] = {"anyOf": [conflicts, {"type": "string"}]}
    for name, short in _SHORT_FORMS.items():
        definitions[name] = {"anyOf": [short, definitions[name]]}
    root = definitions.pop("Problem")
    root["properties"]["blocks"]["items"] = {"anyOf": [{"enum": list(blocks)}, *choices(blocks)]}
    root["properties"]["interference"]["oneOf"] += choices(interference)
    methods = definitions["Schedule"]["properties"]["method"]["anyOf"]
    methods[0]["enum"] += schedulers
    methods += choices(schedulers)
    root["properties"]["model"]["anyOf"].insert(0, {"enum": list(recipe_files())})
    return {"$schema": GenerateJsonSchema.schema_dialect, **root, "$defs": definitions}
