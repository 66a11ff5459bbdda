"""What a scheduler is, and how a spec names one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, get_args

from pydantic import PlainSerializer, PlainValidator, SerializationInfo

from wmf.errors import InputError
from wmf.spec.plugins import Plugin, Registry, dumped

if TYPE_CHECKING:
    import numpy as np

    from wmf.interference.links import Links
    from wmf.model.quantities import Model

Method = Literal[
    "longest_queue_first", "algorithm_c", "kesselheim", "distributed", "buckets", "welsh_powell", "smallest_last"
]


class Scheduler(Plugin):
    """A greedy scheduler, which turns the LP's airtimes into the first slots.

    Defining a subclass makes it usable as `schedule.method`, under its name in snake case.
    """

    suits: ClassVar[tuple[str, ...] | None] = None
    """The types of interference that it makes sense under. None: all."""

    def slots(self, model: Model, airtime: np.ndarray) -> Iterable[tuple[Links, float]]:
        """Links that fit into one slot, and how long they run, until each of `model.working_links` has its airtime."""
        cure = "Give its class a method slots(model, airtime)."
        raise InputError(f"the scheduler '{self.type}' makes no slots", cure)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        KNOWN_SCHEDULERS.add(cls)


KNOWN_SCHEDULERS: Registry[Scheduler] = Registry("scheduler", reserved=get_args(Method))


def scheduler_name(method: Method | Scheduler) -> str:
    return method if isinstance(method, str) else method.type


def _parse(value: object) -> object:
    is_ready = isinstance(value, Scheduler) or (isinstance(value, str) and value in get_args(Method))
    return value if is_ready else KNOWN_SCHEDULERS.parse(value)


def _dump(method: Method | Scheduler, info: SerializationInfo) -> object:
    return method if isinstance(method, str) else dumped(method, info)


AnyMethod = Annotated[Method | Scheduler, PlainValidator(_parse, json_schema_input_type=Method), PlainSerializer(_dump)]
