"""The `solver` and `schedule` parts of a spec."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from wmf.spec.base import Count, NonNegative, Seed, Spec
from wmf.spec.scheduler import AnyMethod
from wmf.spec.units import Seconds
from wmf.spec.validation import Facts


class Solver(Spec):
    """The solver of the composed LP: any name that Pyomo knows, or `flow_augmentation`."""

    name: Annotated[str, Field(pattern=r"^[A-Za-z_][\w:.-]*$")] = "highs"
    """`wmf list` shows which of the usual ones are installed."""
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Passed on to the solver as they are."""
    steps: Literal["relaxation", "all"] = "relaxation"
    """With `all` it runs every LP and MIP of the solve. Otherwise HiGHS runs those after the composed LP."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value


class Schedule(Facts):
    """How the backend turns the LP's flow into a frame."""

    method: AnyMethod | None = None
    """The greedy scheduler that makes the first slots. Default: the recipe's, or `longest_queue_first`."""
    refine: bool = True
    """Search for better slots and routes by column generation."""
    time_limit: Seconds = 30.0
    """For the whole solve, in seconds."""
    frame: Literal["auto"] | Annotated[Count, Field(le=10**9)] = "auto"
    """Slots in the frame. `auto` is a short frame that keeps at least 99% of the best time sharing."""
    seed: Seed = 0
    """Of the searches, and of randomised schedulers and rounding."""
    precision: Annotated[NonNegative, Field(le=1e6)] = 1.0
    """The precision factor of `welsh_powell`: the least used link gets about this many slots."""
