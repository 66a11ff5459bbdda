"""What a program can rely on, as one fact to a line. `python tests/release/surface.py` prints today's.

A fact that begins with "requires" is something that a caller must supply.
"""

import dataclasses
import inspect
import typing
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
import typer.main
from pydantic import BaseModel

import wmf
from wmf.cli import app
from wmf.output.exports import FORMATS
from wmf.output.exports.emane_options import EmaneOptions
from wmf.problem.recipes import Recipe, recipe_files
from wmf.sweeps.definition import Sweep

FILE_FORMATS = Recipe, Sweep, EmaneOptions
"""Types that no public name leads to, though users write their fields."""


class Surface:
    def __init__(self):
        self.facts, self._described = set(), set()
        for module in wmf, wmf.blocks:
            for name in module.__all__:
                self._describe(f"{module.__name__}.{name}", getattr(module, name))
        self.facts |= {f"field {kind.__name__}.{key}" for kind in FILE_FORMATS for key in kind.model_fields}
        self._describe_command("wmf", typer.main.get_command(app))
        self.facts |= {f"recipe {name}" for name in recipe_files()} | {f"export format {name}" for name in FORMATS}

    def _describe(self, name, thing):
        self.facts.add(f"name {name}")
        if inspect.isclass(thing):
            self._describe_class(thing)
        elif inspect.isfunction(thing):
            self._describe_function(name, thing)

    def _describe_function(self, name, function):
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            own = f"{name}({parameter.name})"
            self.facts.add(f"parameter {own}")
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                self.facts.add(f"position {own} {place}")
            if parameter.default is not parameter.empty:
                self.facts.add(f"default {own} {parameter.default!r}")
            elif parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                self.facts.add(f"requires {own}")
        for parameter, annotation in _annotations(function).items():
            self._follow(f"{name}({parameter})", annotation)

    def _describe_class(self, kind):
        if kind in self._described:
            return
        self._described.add(kind)
        name = kind.__name__
        self.facts |= {f"subclass {name} of {base.__name__}" for base in kind.__mro__[1:] if _is_public(base)}
        if issubclass(kind, BaseModel):
            self._describe_fields(kind)
        elif dataclasses.is_dataclass(kind) or issubclass(kind, tuple):
            for field, annotation in _annotations(kind).items():
                if not field.startswith("_"):
                    self.facts.add(f"field {name}.{field}")
                    self._follow(f"{name}.{field}", annotation)
        elif issubclass(kind, wmf.WmfError):
            self.facts.add(f"exit status {name} {kind.exit_status}")
        members = {key: it for base in kind.__mro__[::-1] if _is_ours(base) for key, it in vars(base).items()}
        for key, member in members.items():
            if key.startswith(("_", "model_")) and not (key == "__init__" and issubclass(kind, Exception)):
                continue
            if inspect.isfunction(member) or isinstance(member, property | cached_property):
                self._describe(f"{name}.{key}", member)
            elif issubclass(kind, wmf.Block):
                self.facts.add(f"attribute {name}.{key} {member!r}")

    def _describe_fields(self, kind):
        kind.model_rebuild()
        for key, field in kind.model_fields.items():
            own = f"{kind.__name__}.{key}"
            self.facts.add(f"field {own}")
            if field.is_required():
                self.facts.add(f"requires {own}")
            elif field.default_factory is None and not isinstance(field.default, BaseModel):
                self.facts.add(f"default {own} {field.default!r}")
            self._follow(own, field.annotation)

    def _follow(self, name, annotation):
        """To the words that it allows, and the types of ours that it holds."""
        if typing.get_origin(annotation) is typing.Literal:
            self.facts |= {f"value {name} {value!r}" for value in typing.get_args(annotation)}
        elif inspect.isclass(annotation) and _is_ours(annotation):
            self._describe_class(annotation)
        else:
            for part in annotation if isinstance(annotation, list) else typing.get_args(annotation):
                self._follow(name, part)

    def _describe_command(self, name, command):
        self.facts.add(f"command {name}")
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for parameter in command.params:
            is_argument = parameter in arguments
            spellings = [f"argument {arguments.index(parameter)}"] if is_argument else parameter.opts
            self.facts |= {f"flag {name} {spelling}" for spelling in (*spellings, *parameter.secondary_opts)}
            if parameter.required:
                self.facts.add(f"requires {name} {spellings[-1]}")
        for word, subcommand in getattr(command, "commands", {}).items():
            self._describe_command(f"{name} {word}", subcommand)


def _is_ours(kind):
    return kind.__module__.startswith("wmf.")


def _is_public(kind):
    return kind is ValueError or (_is_ours(kind) and kind.__name__ in (*wmf.__all__, *wmf.blocks.__all__))


def _annotations(thing):
    """With the names that modules import for type checking alone."""
    names = {name: getattr(wmf, name) for name in wmf.__all__} | dict.fromkeys(
        ["Figure", "Client", "DataFrame"], object
    )
    names = {name: it for name, it in names.items() if name not in vars(inspect.getmodule(thing))}
    return typing.get_type_hints(thing, localns=names | {"pyo": pyo, "np": np})


if __name__ == "__main__":
    print(*sorted(Surface().facts), sep="\n")
