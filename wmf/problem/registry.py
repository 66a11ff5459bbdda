"""Blocks by name: built in, installed through an entry point, or loaded from a plug-in file."""

from __future__ import annotations

import importlib.util
import sys
import traceback
from collections.abc import Mapping
from hashlib import sha1
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, SerializationInfo

import wmf.blocks  # noqa: F401  (defining the built-in blocks registers them)
from wmf.blocks.base import KNOWN_BLOCKS, Block
from wmf.errors import InputError, suggestion
from wmf.spec.validation import validated

ENTRY_POINT_GROUP = "wmf.blocks"


def load_plugin(path: str | Path) -> None:
    """Run a Python file, so that specs can name the blocks that it defines."""
    file = Path(path).resolve()
    name = f"wmf_plugin_{file.stem}_{sha1(str(file).encode()).hexdigest()[:8]}"
    spec = importlib.util.spec_from_file_location(name, file)
    if not file.is_file() or spec is None or spec.loader is None:
        raise InputError("there is no such Python file", "Check the path.", file=str(path))
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        del sys.modules[name]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
        fault = f"the plug-in failed with {type(error).__name__}: {error}"
        raise InputError(fault, "Mend it, and run again.", file=str(path), line=line) from error


def block_types() -> dict[str, type[Block]]:
    """Every block that a spec can name."""
    _load_installed()
    return dict(KNOWN_BLOCKS)


def _load_installed(name: str | None = None) -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if name not in KNOWN_BLOCKS:
            try:
                entry.load()
            except Exception as error:
                fault = f"the installed plug-in '{entry.name}' failed with {type(error).__name__}: {error}"
                raise InputError(fault, "Mend or uninstall it.") from error


def _parse(value: object) -> Block:
    if isinstance(value, Block):
        return value
    fields = {"type": value} if isinstance(value, str) else dict(value) if isinstance(value, Mapping) else {}
    if not isinstance(name := fields.pop("type", None), str):
        raise InputError("this is not a block", "Write its name, or {type: name, ...}.")
    if name not in KNOWN_BLOCKS:
        _load_installed(name)
    if name not in KNOWN_BLOCKS:
        raise InputError(f"unknown block '{name}'", f"{suggestion(name, KNOWN_BLOCKS)} Your own need --plugin FILE.py.")
    return validated(KNOWN_BLOCKS[name], fields)


def _dump(block: Block, info: SerializationInfo) -> dict[str, Any]:
    return {"type": block.type} | block.model_dump(mode=info.mode, exclude_none=info.exclude_none)


AnyBlock = Annotated[Block, PlainValidator(_parse), PlainSerializer(_dump)]
