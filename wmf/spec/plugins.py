"""Users' own classes by name: blocks, interference models and schedulers."""

from __future__ import annotations

import inspect
import logging
import re
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import entry_points
from typing import Any, ClassVar, TypeVar

from pydantic import SerializationInfo

from wmf.errors import InputError, WmfError, suggestion
from wmf.spec.base import Spec
from wmf.spec.validation import validated

_ENTRY_POINT_GROUP = "wmf.blocks"


class Plugin(Spec):
    """Defining a subclass makes it usable in specs. Its `type` there is its name in snake case, unless it sets one."""

    type: ClassVar[str]


Kind = TypeVar("Kind", bound=Plugin)


class Registry(dict[str, type[Kind]]):
    """The classes of one kind that have been defined, by the `type` under which specs name them."""

    def __init__(self, noun: str, reserved: Collection[str] = (), replaceable: Collection[str] = ()):
        """`reserved` are built-in types that have no class of this kind. Users may take the `replaceable` ones."""
        self.noun, self.reserved, self._replaceable = noun, reserved, replaceable
        REGISTRIES.append(self)

    def add(self, kind: type[Kind]) -> None:
        if "type" in kind.model_fields:
            kind.type = kind.model_fields["type"].default
        elif "type" not in vars(kind):
            kind.type = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", kind.__name__).lower()
        earlier = self.get(kind.type, kind)
        is_protected = is_built_in(earlier) and kind.type not in self._replaceable
        if kind.type in self.reserved or (is_protected and not is_built_in(kind)):
            fault = f"'{kind.type}' is the type of a built-in {self.noun}"
            raise InputError(fault, f"Rename the class {kind.__name__}.")
        # Running a file or a notebook's cell again is no news.
        if _home(earlier) != _home(kind):
            message = "the %s '%s' of %s replaces that of %s"
            logging.getLogger("wmf").warning(message, self.noun, kind.type, _home(kind), _home(earlier))
        self[kind.type] = kind

    def everything(self) -> dict[str, type[Kind]]:
        """With those of installed packages."""
        self._load_installed()
        return dict(self)

    def parse(self, value: object, field: str = "") -> Kind:
        """From a name, or from a mapping with a `type`. An unknown name is blamed on `field`."""
        fields = {"type": value} if isinstance(value, str) else dict(value) if isinstance(value, Mapping) else {}
        if not isinstance(name := fields.pop("type", None), str):
            raise InputError(f"this is not a {self.noun}", "Write its name, or {type: name, ...}.")
        if name not in self:
            self._load_installed(name)
        if name not in self:
            cure = f"{suggestion(name, [*self.reserved, *self])} Your own need --plugin FILE.py."
            raise InputError(f"unknown {field or self.noun} '{name}'", cure, field=field)
        try:
            return validated(self[name], fields)
        except Exception as error:
            if isinstance(error, InputError) or is_built_in(self[name]):
                raise
            raise InputError(f"the {self.noun} '{name}' failed with {told(error)}", "Mend its class.") from error

    def _load_installed(self, name: str | None = None) -> None:
        """Load entry points until the name is known, its namesake first. None displaces a class that is known."""
        for entry in sorted(entry_points(group=_ENTRY_POINT_GROUP), key=lambda entry: entry.name != name):
            if name in self:
                break
            own = [
                (registry, {key: registry.pop(key) for key, kind in list(registry.items()) if not is_built_in(kind)})
                for registry in REGISTRIES
            ]
            try:
                entry.load()
            except Exception as error:
                fault = f"the installed plug-in '{entry.name}' failed with {told(error)}"
                raise InputError(fault, "Mend or uninstall it.") from error
            finally:
                for registry, kinds in own:
                    registry.update(kinds)


REGISTRIES: list[Registry[Any]] = []


def dumped(plugin: Plugin, info: SerializationInfo) -> dict[str, Any]:
    return {"type": plugin.type} | plugin.model_dump(mode=info.mode, exclude_none=info.exclude_none)


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("wmf.")


@contextmanager
def blaming_code(function: Callable[..., Any], owner: str) -> Iterator[None]:
    """Tell a failure in a user's function with its file and line, and without a traceback."""
    try:
        yield
    except Exception as error:
        function = inspect.unwrap(function)
        is_ours = (getattr(function, "__module__", None) or "").startswith("wmf.")
        if is_ours or isinstance(error, WmfError | MemoryError) or not hasattr(function, "__code__"):
            raise
        source = function.__code__.co_filename
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
        fault, cure = f"{owner} failed with {type(error).__name__}: {error}", f"Mend its {function.__name__} method."
        raise InputError(fault, cure, file=source, line=lines[-1] if lines else None) from error


def told(error: BaseException) -> str:
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line.rstrip('.')}"


def _home(kind: type) -> str:
    return getattr(inspect.getmodule(kind), "__file__", None) or kind.__module__
