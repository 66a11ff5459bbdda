"""Interference models that users write, and the table in which a result keeps one."""

from __future__ import annotations

import base64
import zlib
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import numpy as np
from pydantic import (
    Field,
    GetPydanticSchema,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    WrapSerializer,
    WrapValidator,
)

from wmf.errors import InputError
from wmf.files.limits import Limit
from wmf.spec.interference import BuiltInInterference, Medium, Sinr
from wmf.spec.plugins import Plugin, Registry, dumped, is_built_in

if TYPE_CHECKING:
    from wmf.interference.links import Links

TABLE_BYTES = Limit(
    1_000_000_000, "bytes in the table of an interference model", "Use fewer links, or a built-in model."
)
_Place = Annotated[int, Field(ge=0)]


class OwnInterference(Plugin, Medium):
    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if not is_built_in(cls):
            KNOWN_INTERFERENCE.add(cls)


class PairwiseInterference(OwnInterference):
    """Two links conflict if either spoils the other. The rules for radios, antennas and channels apply on top.

    Defining a subclass makes it usable in specs, under its name in snake case. Its fields are its keys there.
    """

    def spoils(self, w: Links, v: Links) -> np.ndarray:
        """Whether `w` keeps `v` from being received. The links broadcast like arrays."""
        raise InputError(f"the interference model '{self.type}' has no rule", "Give its class a method spoils(w, v).")


class AdditiveInterference(OwnInterference):
    """A slot is feasible if each link bears a disturbance of at most 1 from all the others on its channel.

    The rules for radios, antennas and channels apply on top. Defining a subclass makes it usable in specs, under its
    name in snake case. Its fields are its keys there.
    """

    def disturbance(self, w: Links, v: Links) -> np.ndarray:
        """The share of what `v` can bear that `w` takes, from 0 to infinity. The links broadcast like arrays."""
        cure = "Give its class a method disturbance(w, v)."
        raise InputError(f"the interference model '{self.type}' has no rule", cure)

    def works_alone(self, v: Links) -> np.ndarray:
        """Whether `v` gets through when nothing else is on. The other links stay off, with a warning."""
        return np.ones(v.index.shape, dtype=bool)


class RecordedInterference(Medium):
    """A user's own model as a table: how a result keeps it, so that it needs no plug-in."""

    type: Literal["recorded"] = "recorded"
    name: str
    """The model's own type."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """Its fields, for the reader."""
    additive: bool
    rows: tuple[_Place, ...]
    """For each link, its row of the table: what it does to others. Links that do the same share a row."""
    columns: tuple[_Place, ...]
    """For each link, its column: what others do to it."""
    cells: str
    """Row after row, compressed by zlib, in base64: a byte each or, if additive, a little-endian double."""
    digest: str
    """Of the settings and the network that the table was worked out for."""
    exact_among: tuple[_Place, ...] | None = None
    """If set, the numbers of the only links between which disturbances of up to 1 are kept."""
    failing_alone: tuple[_Place, ...] = ()
    """The numbers of the links that stay off."""

    @staticmethod
    def packed(table: np.ndarray) -> str:
        return base64.b64encode(zlib.compress(table.astype(table.dtype.newbyteorder("<")).tobytes(), 3)).decode()

    def unusable(self, reason: str) -> InputError:
        cure = f"Name the model itself, as {{type: {self.name}}}, and load its plug-in."
        return InputError(f"the table of '{self.name}' {reason}", cure, field="interference")

    def table(self, links: int) -> np.ndarray:
        """The cells, checked against a network with so many links."""
        named = *(self.exact_among or ()), *self.failing_alone
        if not len(self.rows) == len(self.columns) == links or max(named, default=0) >= links:
            raise self.unusable(f"is not for this network's {links} links")
        shape, kind = (max(self.rows) + 1, max(self.columns) + 1), np.dtype("<f8" if self.additive else "u1")
        TABLE_BYTES.check(size := shape[0] * shape[1] * kind.itemsize, field="interference")
        try:
            content = zlib.decompressobj().decompress(base64.b64decode(self.cells, validate=True), size + 1)
        except (ValueError, zlib.error):
            content = b""
        if len(content) != size or not ((table := np.frombuffer(content, kind).reshape(shape)) >= 0).all():
            raise self.unusable("is damaged")
        return table.astype(float if self.additive else bool)


_Stated = BuiltInInterference | RecordedInterference
AnyInterference = _Stated | PairwiseInterference | AdditiveInterference

KNOWN_INTERFERENCE: Registry[OwnInterference] = Registry(
    "interference model", reserved=[kind.model_fields["type"].default for kind in get_args(_Stated)]
)


def name_of(interference: AnyInterference) -> str:
    return interference.name if isinstance(interference, RecordedInterference) else interference.type


def is_additive(interference: AnyInterference) -> bool:
    """Whether links that fit in pairs may fail together."""
    if isinstance(interference, RecordedInterference):
        return interference.additive
    return isinstance(interference, Sinr | AdditiveInterference)


def is_among(interference: AnyInterference, types: tuple[str, ...] | None) -> bool:
    """None stands for all types. A user's pairwise model also counts as `explicit`, an additive one as `additive`."""
    if types is None or name_of(interference) in types:
        return True
    is_own = isinstance(interference, OwnInterference | RecordedInterference)
    return is_own and ("additive" if is_additive(interference) else "explicit") in types


def _parse(value: object, built_in: ValidatorFunctionWrapHandler) -> object:
    if isinstance(value, OwnInterference):
        return value
    name = value.get("type") if isinstance(value, dict) else None
    is_own = isinstance(name, str) and name not in KNOWN_INTERFERENCE.reserved
    return KNOWN_INTERFERENCE.parse(value, field="type") if is_own else built_in(value)


def _dump(value: object, built_in: SerializerFunctionWrapHandler, info: SerializationInfo) -> object:
    return dumped(value, info) if isinstance(value, OwnInterference) else built_in(value)


InterferenceSpec = Annotated[
    AnyInterference,
    GetPydanticSchema(lambda _, schema_of: schema_of(Annotated[_Stated, Field(discriminator="type")])),
    WrapValidator(_parse),
    WrapSerializer(_dump),
]
