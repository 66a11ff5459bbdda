"""Loading a problem from a YAML or JSON file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wmf.errors import InputError
from wmf.problem.spec import Problem
from wmf.spec.document import Document
from wmf.spec.overrides import overridden
from wmf.spec.validation import validated

_PATHS = ("network", "file"), ("network", "links_file"), ("demands", "file")


def load(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Problem:
    """Read a spec. `overrides` maps dotted fields, such as `interference.radius`, to the values that replace them."""
    document = Document.read(path)
    with document.blamed():
        data = document.data()
        if not isinstance(data, dict):
            fault = "the spec is empty" if data is None else "the spec is not a mapping of keys to values"
            raise InputError(fault, "It needs at least network, interference and demands.")
        problem = validated(Problem, _anchored(overridden(data, overrides or {}), Path(path).resolve().parent))
    problem._document = document
    return problem


def is_recipe_file(model: str) -> bool:
    return model.endswith((".yaml", ".yml"))


def _anchored(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Paths in a spec are relative to the spec."""
    paths = {
        f"{part}.{key}": str(folder / str(data[part][key]))
        for part, key in _PATHS
        if isinstance(data.get(part), dict) and isinstance(data[part].get(key), str | int | float | Path)
    }
    if isinstance(data.get("model"), str) and is_recipe_file(data["model"]):
        paths["model"] = str(folder / data["model"])
    return overridden(data, paths)
