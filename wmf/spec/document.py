"""YAML and JSON as plain data in which every scalar keeps its spelling.

YAML would read the ids `010`, `no` and `1e3` as 8, false and 1000. Here a scalar becomes a number only if the number
prints back as the same text; everything else stays text until the typed spec says what it should be.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from wmf.errors import InputError
from wmf.files.reading import read_text

MAX_NESTING = 50
MAX_ALIASED_VALUES = 1_000_000

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NUMBER = re.compile(r"-?\d{1,18}(\.\d+)?")
_ID_KEYS = frozenset({"id", "source", "target", "sink", "root"})


@dataclass(frozen=True)
class Document:
    """The text of a spec, kept so that errors can name a line. It plays no part in comparing problems."""

    file: str = field(compare=False)
    text: str = field(compare=False, repr=False)

    @classmethod
    def read(cls, path: str | Path) -> Document:
        return cls(str(path), read_text(path))

    def data(self) -> Any:
        with self.blamed():
            return parse(self.text)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this file's name and line to any `InputError` that has no file yet."""
        try:
            yield
        except InputError as error:
            if not error.file:
                error.file, error.line = self.file, error.line or self.line_of(error.field)
            raise

    def line_of(self, path: str) -> int | None:
        """The line of a field such as `network.nodes[3].x`, or of its nearest parent that is written out."""
        with suppress(yaml.YAMLError):
            node, line = yaml.compose(self.text.expandtabs(1), _Loader), None
            for step in re.findall(r"[^.\[\]]+", path):
                if isinstance(node, yaml.MappingNode):
                    found = [(key, value) for key, value in node.value if key.value == step]
                elif isinstance(node, yaml.SequenceNode) and step.isdecimal():
                    found = [(item, item) for item in node.value[int(step) : int(step) + 1]]
                else:
                    found = []
                if not found:
                    break
                line, node = found[0][0].start_mark.line + 1, found[0][1]
            return line if path else None
        return None


def parse(text: str) -> Any:
    if text.lstrip().startswith("{"):
        # JSON allows tabs and escapes that YAML does not. Where it fails, YAML reads or explains the text.
        with suppress(ValueError, RecursionError):
            return json.loads(
                text, parse_float=_scalar, parse_int=_scalar, parse_constant=str, object_pairs_hook=_without_repeats
            )
    try:
        return _Builder(yaml.parse(text, _Loader)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        cure = "Check the indentation (spaces, not tabs), brackets and quotes."
        raise InputError(f"not valid YAML or JSON ({error.problem})", cure, line=line) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError("the text holds control characters", "Save it as plain text.") from None


def _scalar(text: str) -> int | float | str:
    if match := _NUMBER.fullmatch(text):
        number = float(text) if match[1] else int(text)
        if str(number) == text:
            return number
    return text


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise ValueError("repeated key")
    return mapping


class _Builder:
    """Builds data from YAML events. No tag is obeyed, so a spec cannot construct objects or run code."""

    def __init__(self, events: Iterator[Any]):
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliased = 0

    def document(self) -> Any:
        documents = [
            self.value(next(self.events), "", 0) for event in self.events if isinstance(event, yaml.DocumentStartEvent)
        ]
        if len(documents) > 1:
            raise InputError("the file holds several YAML documents", "Remove the second '---' and what follows.")
        return documents[0] if documents else None

    def value(self, event: Any, path: str, depth: int) -> Any:
        line, first = event.start_mark.line + 1, self.values
        self.values += 1
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event.anchor, path, line)
        if depth > MAX_NESTING:
            raise InputError(f"nested more than {MAX_NESTING} levels deep", "Flatten it.", line=line)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise InputError(f"the tag '{event.tag}' is not read", "Write a plain value.", field=path, line=line)
        if isinstance(event, yaml.ScalarEvent):
            value = self.scalar(event, path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, f"{path}[{i}]", depth + 1) for i, item in enumerate(self.items())]
        else:
            value = self.mapping(path, depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - first
        return value

    def items(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def scalar(self, event: Any, path: str) -> Any:
        if event.style or event.tag:
            return event.value
        may_be_id = path.endswith("]") or path.rpartition(".")[2] in _ID_KEYS
        if not event.value or (event.value in ("null", "Null", "NULL", "~") and not may_be_id):
            return None
        return _scalar(event.value)

    def mapping(self, path: str, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key in self.items():
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarEvent):
                raise InputError("a key is not a plain name", "Write `name: value`.", field=path, line=line)
            name = f"{path}.{key.value}".lstrip(".")
            if key.value in own:
                raise InputError("the key is repeated", "Keep one of the two.", field=name, line=line)
            own[key.value] = self.value(next(self.events), name, depth + 1)
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise InputError("'<<' merges something that has no keys", "Point it at a mapping.", field=path)
            own = other | own
        return own

    def alias(self, anchor: str, path: str, line: int) -> Any:
        if anchor not in self.anchors:
            raise InputError(f"no anchor '&{anchor}' is complete here", "Define it earlier.", field=path, line=line)
        value, size = self.anchors[anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            fault = f"aliases expand to more than {MAX_ALIASED_VALUES:,} values"
            raise InputError(fault, "Use a generator, a pattern or a data file.", line=line)
        return value
