"""Turns pydantic's findings into an error that names the field and the cure."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, Tag, ValidationError, model_validator
from pydantic_core import ErrorDetails

from wmf.errors import InputError, suggestion
from wmf.spec.base import Spec

Typed = TypeVar("Typed", bound=BaseModel)
_FURTHER_FAULTS_SHOWN = 4


def validated(kind: type[Typed], data: object) -> Typed:
    """`data` as a `kind`, or an `InputError` about its first fault that also lists the next few."""
    try:
        typed = kind.model_validate(data)
    except ValidationError as error:
        raise _explained(error, kind, data) from None
    except UnicodeEncodeError:
        raise InputError("a text holds half a character, such as \\ud800", "Remove it.") from None
    for way, given in _doubtful_numbers(data):
        if type(_taken(typed, way)) in (int, float):
            field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in way).lstrip(".")
            if isinstance(given, bool):
                raise not_a_number(given, field)
            raise InputError("the number is too large", "Check it.", field=field)
    return typed


def stated_fields(part: BaseModel) -> dict[str, Any]:
    return {name: value for name, value in part if name in part.model_fields_set}


def rebuilt(part: Typed, fields: Mapping[str, Any]) -> Typed:
    """Another of the part's class, from fields that go by their names even where the class has aliases."""
    known = type(part).model_fields
    aliases = {name: field.validation_alias for name, field in known.items() if isinstance(field.validation_alias, str)}
    return validated(type(part), {aliases.get(name, name): value for name, value in fields.items()})


def below(path: str, error: InputError) -> InputError:
    """The error of a part, as seen from the whole in which that part stands at `path`."""
    cure = error.cure.replace("\nAlso ", f"\nAlso {path}.") if path else error.cure
    return InputError(error.fault, cure, field=".".join(filter(None, (path, error.field))))


def not_a_number(flag: bool, field: str = "") -> InputError:
    return InputError(f"{str(flag).lower()} is not a number", "Write the number that you mean.", field=field)


class CheckedOnCopy(Spec):
    """Pydantic's `model_copy` takes any update on trust. This one reads it as the constructor would."""

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        same = super().model_copy(deep=deep)
        if not update:
            return same
        if paths := [key for key in update if "." in str(key) or "[" in str(key)]:
            cure = f"Use problem.replace({{{paths[0]!r}: ...}})."
            raise InputError("model_copy takes whole fields, not paths", cure, field=str(paths[0]))
        changed = rebuilt(same, {**stated_fields(same), **update})
        object.__setattr__(changed, "__pydantic_private__", same.__pydantic_private__)
        return changed


def unchecked_copy(part: Typed, **changes: Any) -> Typed:
    """For values that are checked already, where there are many parts to copy."""
    return BaseModel.model_copy(part, update=changes)


class Facts(CheckedOnCopy):
    """A part of a spec that takes no bool for a number, even when it is built in Python."""

    @model_validator(mode="before")
    @classmethod
    def _no_flag_for_number(cls, data: object) -> object:
        for key, value in data.items() if isinstance(data, dict) else ():
            if type(value) is bool and key in cls.model_fields and not _takes_flags(cls.model_fields[key].annotation):
                raise not_a_number(value, key)
        return data


def _takes_flags(annotation: object) -> bool:
    return annotation is bool or bool in get_args(annotation)


def _doubtful_numbers(data: object) -> list[tuple[tuple[str | int, ...], object]]:
    """The way to each value that pydantic would pass as a number though it is none: a bool, or a vast integer."""
    found: list[tuple[tuple[str | int, ...], object]] = []
    if isinstance(data, tuple) and all(issubclass(kind, BaseModel) for kind in set(map(type, data))):
        return found
    items = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list | tuple) else ()
    for step, value in items:
        if (kind := type(value)) is str or kind is float or value is None:
            continue
        if kind is bool or (kind is int and abs(value) >= 2**63):
            found.append(((step,), value))
        elif kind is not int and (inner := _doubtful_numbers(value)):
            found += [((step, *way), given) for way, given in inner]
    return found


def _taken(typed: Any, way: tuple[str | int, ...]) -> object:
    """What became of the value at the end of `way`."""
    for step in way:
        if isinstance(typed, Mapping):
            typed = typed.get(step)
        elif isinstance(step, int):
            typed = typed[step] if isinstance(typed, list | tuple) and step < len(typed) else None
        else:
            typed = getattr(typed, step, None)
    return typed


def _explained(error: ValidationError, kind: type[BaseModel], data: object) -> InputError:
    # An unknown key comes first: a typo also makes the right key go missing.
    details = sorted(error.errors(include_url=False)[:100], key=lambda detail: detail["type"] != "extra_forbidden")
    faults: dict[str, InputError] = {}
    for detail in details:
        if detail["type"] == "too_short" and detail["input"] and faults:
            continue  # The list is only short of its faulty items.
        fault = _translate(detail, kind, data)
        if (known := faults.setdefault(fault.field, fault)) is not fault and fault.cure.startswith("It should"):
            known.cure += f" Or: {fault.cure}"
    first, *others = faults.values()
    first.cure += "".join(f"\nAlso {other}" for other in others[:_FURTHER_FAULTS_SHOWN])
    return first


def _translate(detail: ErrorDetails, kind: type[BaseModel], data: object) -> InputError:
    path, context, given = _path(detail, data), detail.get("ctx", {}), detail["input"]
    if isinstance(cause := context.get("error"), InputError):
        return below(path, cause)
    match detail["type"]:
        case "extra_forbidden" | "unexpected_keyword_argument":
            return InputError("unknown key", suggestion(str(detail["loc"][-1])[:100], _keys(kind, detail)), field=path)
        case "missing":
            return InputError("this is missing", "Add it.", field=path)
        case "union_tag_not_found":
            key = context["discriminator"].strip("'")
            return InputError("this is missing", "Add it; `wmf list` shows the choices.", field=f"{path}.{key}")
        case "union_tag_invalid":
            key = context["discriminator"].strip("'")
            cure = suggestion(context["tag"], re.findall(r"'([^']*)'", context["expected_tags"]))
            return InputError(f"unknown {key} '{context['tag']}'", cure, field=f"{path}.{key}")
        case "literal_error" if isinstance(given, str):
            cure = suggestion(given, re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]])
        case "model_type" | "model_attributes_type" | "dict_type" | "dataclass_type":
            cure = "It should be a mapping, such as {key: value}."
        case "float_parsing" | "int_parsing" if re.fullmatch(r"[-+]?\d[\d.]*,\d+", str(given)):
            cure = "Write it with a decimal point, and nothing between the thousands."
        case "tuple_type" | "list_type":
            cure = "It should be a list, such as [a, b]."
        case _:
            cure = re.sub(r"^(Input|Tuple|String) should", "It should", detail["msg"]).replace(" after validation", "")
            cure = cure.removeprefix("Value error, ").partition(", unable to")[0] + "."
    shown = "an empty value" if given is None else repr(given)
    return InputError(f"{shown if len(shown) <= 60 else shown[:57] + '...'} is not valid here", cure, field=path)


def _path(detail: ErrorDetails, data: Any) -> str:
    """The fault's place in the user's data, without the names of union members that pydantic puts between."""
    path = ""
    for number, step in enumerate(detail["loc"], start=1):
        is_last = number == len(detail["loc"])
        if isinstance(step, int) and isinstance(data, list | tuple):
            path, data = f"{path}[{step}]", data[step] if step < len(data) else None
        elif isinstance(data, Mapping) and (step in data or (is_last and detail["type"] == "missing")):
            path, data = f"{path}.{step}", data.get(step)
    return path.lstrip(".")


def _keys(kind: type[BaseModel], detail: ErrorDetails) -> list[str]:
    """The keys that are valid where an unknown one was found."""
    models = _choices(kind)
    for step in detail["loc"][:-1]:
        if isinstance(step, int):
            continue
        # A step names a member of a union, by its tag or its `type`, or else a field.
        tagged = [("", model) for tag, model in models if tag == step]
        fields = [model.model_fields[step] for _, model in models if step in model.model_fields]
        inner = [found for field in fields for found in _choices(field.annotation)]
        typed = [("", model) for _, model in models if any(f.default == step for f in model.model_fields.values())]
        models = tagged or inner or typed or models
    return list(dict.fromkeys(name for _, model in models for name in model.model_fields))


def _choices(annotation: object, tag: str = "") -> list[tuple[str, type[BaseModel]]]:
    """The models in an annotation, each with the tag that it stands under."""
    if arguments := get_args(annotation):
        tag = next((argument.tag for argument in arguments if isinstance(argument, Tag)), tag)
        return [found for argument in arguments for found in _choices(argument, tag)]
    return [(tag, annotation)] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []
