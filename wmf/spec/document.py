"""YAML and JSON as plain data in which every scalar keeps its spelling.

YAML would read the ids `010`, `no` and `1e3` as 8, false and 1000. Here a scalar becomes a number only if the number
prints back as the same text; everything else stays text until the typed spec says what it should be.
"""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.json_text import measure_json, without_repeats
from wmf.files.reading import as_seen, in_bulk, read_text

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NUMBER = re.compile(r"-?\d{1,18}(\.\d+)?")
_NUMBER_OR_BOOL = re.compile(r"[-+.\d][-+.\de]*|true|false", re.IGNORECASE)
_ID_KEYS = frozenset({"id", "source", "target", "sink", "root"})
_LIST_LIMITS = {"network.nodes": limits.NODES, "network.links": limits.LINKS, "demands": limits.DEMANDS}


class Unquoted(str):
    """Text such as `1e3` or `true` that stood without quotes. It matters where a field takes any kind of scalar."""

    __slots__ = ()


@dataclass(frozen=True)
class Document:
    """The text of a spec, kept so that errors can name a line. It plays no part in comparing problems."""

    file: str = field(compare=False)
    text: str = field(compare=False, repr=False)
    overridden: tuple[str, ...] = field(default=(), compare=False)
    """The fields whose values come from elsewhere, and so have no line."""
    folder: Path | None = field(default=None, compare=False)
    """What its paths are relative to."""

    @classmethod
    def read(cls, path: str | Path) -> Document:
        notes: list[str] = []
        text = read_text(path, limits.SPEC_BYTES, notes=notes, setting="start the file with `# encoding: NAME`")
        for note in notes:
            logging.getLogger("wmf").warning("%s: %s", path, note)
        return cls(str(path), as_seen(text), folder=Path(path).resolve().parent)

    def without_lines_for(self, fields: Iterable[str]) -> Document:
        return replace(self, overridden=tuple(dict.fromkeys((*self.overridden, *fields))))

    def data(self) -> Any:
        with self.blamed(), in_bulk():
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
        wanted = steps(path)
        if not wanted or any(wanted[: len(other)] == other for other in map(steps, self.overridden)):
            return None
        line = None
        with suppress(yaml.YAMLError, UnicodeError, StopIteration):
            events = yaml.parse(self.text.replace("\t", " "), _Loader)
            event = next(event for event in events if isinstance(event, yaml.NodeEvent))
            for step in wanted:
                line, event = next((line, child) for name, line, child in _children(event, events) if name == step)
        return line


def steps(path: str) -> list[str]:
    """The keys and indices in a path such as `network.nodes[3].x`."""
    return re.findall(r"[^.\[\]]+", path)


def _children(parent: Any, events: Iterator[Any]) -> Iterator[tuple[str, int, Any]]:
    """The key or index, the line and the first event of each value in `parent`."""
    for index in count() if isinstance(parent, yaml.CollectionStartEvent) else ():
        if isinstance(first := next(events, None), yaml.CollectionEndEvent) or first is None:
            return
        keyed = isinstance(parent, yaml.MappingStartEvent)
        child = next(events, None) if keyed else first
        yield getattr(first, "value", "") if keyed else str(index), first.start_mark.line + 1, child
        depth = int(isinstance(child, yaml.CollectionStartEvent))
        while 0 < depth <= limits.NESTING.most and (event := next(events, None)):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth:
            return


def parse(text: str) -> Any:
    if text.lstrip().startswith("{"):
        measure_json(text, limits.SPEC_VALUES)
        # JSON allows tabs and escapes that YAML does not. Where it fails, YAML reads or explains the text.
        with suppress(ValueError, RecursionError):
            return json.loads(
                text, parse_float=_scalar, parse_int=_scalar, parse_constant=str, object_pairs_hook=without_repeats
            )
    try:
        return _Builder(yaml.parse(text, _Loader)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        if "nesting" in str(error.problem):  # The scanner looks ahead, and may meet its own limit before ours.
            limits.NESTING.check(limits.NESTING.most + 1, line=line)
        cure = "Check the indentation (spaces, not tabs), brackets and quotes."
        raise InputError(f"not valid YAML or JSON ({error.problem})", cure, line=line) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError("the text holds control characters", "Save it as plain text.") from None


def _scalar(text: str) -> int | float | str:
    if match := _NUMBER.fullmatch(text):
        number = float(text) if match[1] else int(text)
        if str(number) == text:
            return number
    return Unquoted(text) if _NUMBER_OR_BOOL.fullmatch(text) else text


class _Builder:
    """Builds data from YAML events. No tag is obeyed, so a spec cannot construct objects or run code."""

    def __init__(self, events: Iterator[Any]):
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliased = 0

    def document(self) -> Any:
        starts = (event for event in self.events if isinstance(event, yaml.DocumentStartEvent))
        documents = [data for _ in starts if (data := self.value(next(self.events), "", 0)) is not None]
        if len(documents) > 1:
            raise InputError("the file holds several YAML documents", "Remove the second '---' and what follows.")
        return documents[0] if documents else None

    def value(self, event: Any, path: str, depth: int) -> Any:
        line, first = event.start_mark.line + 1, self.values
        self.values += 1
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), path, line)
        if depth >= limits.NESTING.most or self.values > limits.SPEC_VALUES.most:
            limits.NESTING.check(depth + isinstance(event, yaml.CollectionStartEvent), line=line)
            limits.SPEC_VALUES.check(self.values, line=line)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise InputError(f"the tag '{event.tag}' is not read", "Write a plain value.", field=path, line=line)
        if isinstance(event, yaml.ScalarEvent):
            value = self.scalar(event, path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(path, depth)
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

    def sequence(self, path: str, depth: int) -> list[Any]:
        limit, values = _LIST_LIMITS.get(path, limits.SPEC_VALUES), []
        for index, item in enumerate(self.items()):
            limit.check(index + 1, field=path, line=item.start_mark.line + 1)
            values.append(self.value(item, f"{path}[{index}]", depth + 1))
        return values

    def mapping(self, path: str, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key in self.items():
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarEvent):
                raise InputError("a key is not a plain name", "Write `name: value`.", field=path, line=line)
            name = f"{path}.{key.value[:200]}".lstrip(".")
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
        limits.ALIASED_VALUES.check(self.aliased, line=line)
        return value
