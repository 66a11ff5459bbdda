"""What a block is."""

from __future__ import annotations

import builtins
import inspect
import logging
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field

from wmf.errors import InputError
from wmf.spec.base import Spec
from wmf.spec.demands import Demand
from wmf.spec.interference import AnyInterference

if TYPE_CHECKING:
    import pyomo.environ as pyo

    from wmf.model.quantities import Model

Role = Literal["routing", "objective", "requirement", "relaxation"]
PAIRWISE = ("ieee80211", "protocol", "transmitter", "k_hop", "explicit", "directional")

KNOWN_BLOCKS: dict[str, type[Block]] = {}
"""Every block class that has been defined, by the `type` under which specs name it."""


class Block(Spec):
    """A part of the model: typed parameters, and a `build` that states linear rows in plain Pyomo.

    Defining a subclass makes it usable in specs. Its `type` there is its name in snake case, unless it sets one.
    """

    type: ClassVar[str]
    role: ClassVar[Role] = "requirement"
    """A requirement holds in the schedule, an objective is maximised, and a relaxation gives way to real slots."""
    suits: ClassVar[tuple[str, ...] | None] = None
    """The types of interference that it makes sense under. None: all."""

    _holds_for_every_schedule: ClassVar[bool] = False

    name: Annotated[str, Field(min_length=1)] | None = None
    """What results and messages call it. Default: its type."""

    def build(self, block: pyo.Block, model: Model) -> None:
        """Add variables, constraints or an objective to `block`, in terms of the quantities of `model`."""
        raise InputError(f"the block '{self.type}' states nothing", "Give its class a method build(block, model).")

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "type" in cls.model_fields:
            cls.type = cls.model_fields["type"].default
        elif "type" not in vars(cls):
            cls.type = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__).lower()
        if cls.role not in get_args(Role):
            raise InputError(f"{cls.__name__} has the unknown role '{cls.role}'", f"Use one of {get_args(Role)}.")
        if cls.__module__ == __name__:
            return
        earlier = KNOWN_BLOCKS.get(cls.type, cls)
        if is_built_in(earlier) and not is_built_in(cls):
            raise InputError(f"'{cls.type}' is the type of a built-in block", f"Rename the class {cls.__name__}.")
        # Running a file or a notebook's cell again is no news.
        if _home(earlier) != _home(cls):
            message = "the block '%s' of %s replaces that of %s"
            logging.getLogger("wmf").warning(message, cls.type, _home(cls), _home(earlier))
        KNOWN_BLOCKS[cls.type] = cls

    def _check(self, interference: AnyInterference) -> None:
        """Refuse interference under which the block means nothing."""
        if self.suits is not None and interference.type not in self.suits:
            cure = f"It needs {' or '.join(self.suits)}. Remove it, or choose a block that `wmf list` shows to suit."
            raise InputError(f"the block '{self.type}' does not suit {interference.type} interference", cure)


class Objective(Block):
    """A built-in objective: a function of the throughputs alone."""

    role: ClassVar[Role] = "objective"
    _form: ClassVar[Literal["linear", "max_min", "geometric_mean"]] = "linear"

    def _value(self, demands: Sequence[Demand], throughput: Sequence[float]) -> float:
        raise NotImplementedError


def is_built_in(kind: builtins.type[Block]) -> bool:
    return kind.__module__.startswith("wmf.")


def _home(kind: builtins.type[Block]) -> str:
    return getattr(inspect.getmodule(kind), "__file__", None) or kind.__module__
