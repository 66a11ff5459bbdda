"""What every part of a spec has in common."""

from __future__ import annotations

import inspect
import sys
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from wmf.spec.ids import as_id

TOLERANCE = 1e-9
"""Relative allowance in comparisons of distance and SINR, so that ties on a grid count as met."""

NodeId = Annotated[str, Field(min_length=1), BeforeValidator(as_id)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Spec(BaseModel):
    """Frozen, finite and strict about keys. A number given for a name becomes text."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # Pydantic reads the fields' docstrings through `inspect`, which would search every loaded module for this file.
        if file := getattr(sys.modules.get(cls.__module__), "__file__", None):
            inspect.modulesbyfile.setdefault(file, cls.__module__)

    def given(self, *fields: str) -> list[str]:
        """Those of `fields` that hold something other than their default."""
        known = type(self).model_fields
        return [name for name in fields if getattr(self, name) != known[name].default]
