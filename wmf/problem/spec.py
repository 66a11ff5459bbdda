"""The typed problem."""

from __future__ import annotations

from typing import Literal

from pydantic import PrivateAttr

from wmf.problem.outline import outline
from wmf.problem.registry import AnyBlock
from wmf.spec.base import Spec
from wmf.spec.demands import DemandsSpec
from wmf.spec.document import Document
from wmf.spec.network import NetworkSpec
from wmf.spec.options import Schedule, Solver
from wmf.spec.own_interference import InterferenceSpec


class Problem(Spec):
    """A network, its interference, the traffic that it should carry, and the model to solve."""

    network: NetworkSpec
    interference: InterferenceSpec
    demands: DemandsSpec
    unreachable: Literal["error", "skip"] = "error"
    """What to do about a demand that no route serves: stop, or leave it out with a warning."""
    model: str | None = None
    """A recipe: the name of one that `wmf list` shows, or a YAML file of the same form."""
    blocks: tuple[AnyBlock, ...] = ()
    """Added to the recipe's. A routing block or an objective here replaces the recipe's."""
    solver: Solver = Solver()
    schedule: Schedule = Schedule()

    _document: Document = PrivateAttr(Document("", ""))

    def __repr_args__(self) -> list[tuple[str, str]]:
        return outline(self)

    def _repr_html_(self) -> str:
        from wmf.output.notebook import problem_html

        return problem_html(self)
