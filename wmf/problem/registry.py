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
from wmf.blocks.base import KNOWN_BLOCKS, Block, is_built_in
from wmf.errors import InputError, suggestion
from wmf.spec.validation import validated

_ENTRY_POINT_GROUP = "wmf.blocks"


def load_plugin(path: str | Path) -> None:
    """Run a Python file, so that specs can name the blocks that it defines."""
    file = Path(path).resolve()
    name = f"wmf_plugin_{file.stem}_{sha1(str(file).encode()).hexdigest()[:8]}"
    spec = importlib.util.spec_from_file_location(name, file)
    if not file.is_file() or spec is None:
        raise InputError("there is no such Python file", "Check the path.", file=str(path))
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    before = dict(KNOWN_BLOCKS)
    try:
        # Not through the loader, whose cache misses an edit within the same second.
        exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), vars(module))
        for kind in set(KNOWN_BLOCKS.values()) - set(before.values()):
            kind.model_rebuild()  # A fault in an annotation would otherwise wait for the block's first use.
    except (Exception, SystemExit) as error:
        KNOWN_BLOCKS.clear()
        KNOWN_BLOCKS.update(before)
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
        fault = f"the plug-in failed with {_told(error)}"
        raise InputError(fault, "Mend it, and run again.", file=str(path), line=line) from error


def block_types() -> dict[str, type[Block]]:
    """Every block that a spec can name."""
    _load_installed()
    return dict(KNOWN_BLOCKS)


def _load_installed(name: str | None = None) -> None:
    """Load entry points until the block is known, its namesake first. None displaces a block that is known already."""
    for entry in sorted(entry_points(group=_ENTRY_POINT_GROUP), key=lambda entry: entry.name != name):
        if name in KNOWN_BLOCKS:
            break
        own = {key: KNOWN_BLOCKS.pop(key) for key, kind in list(KNOWN_BLOCKS.items()) if not is_built_in(kind)}
        try:
            entry.load()
        except Exception as error:
            fault = f"the installed plug-in '{entry.name}' failed with {_told(error)}"
            raise InputError(fault, "Mend or uninstall it.") from error
        finally:
            KNOWN_BLOCKS.update(own)


def _told(error: BaseException) -> str:
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line.rstrip('.')}"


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
    try:
        return validated(KNOWN_BLOCKS[name], fields)
    except Exception as error:
        if isinstance(error, InputError) or is_built_in(KNOWN_BLOCKS[name]):
            raise
        raise InputError(f"the block '{name}' failed with {_told(error)}", "Mend its class.") from error


def _dump(block: Block, info: SerializationInfo) -> dict[str, Any]:
    return {"type": block.type} | block.model_dump(mode=info.mode, exclude_none=info.exclude_none)


AnyBlock = Annotated[Block, PlainValidator(_parse), PlainSerializer(_dump)]
