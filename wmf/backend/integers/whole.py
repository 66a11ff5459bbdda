"""The best whole solution of one program, to which no slots are added."""

from __future__ import annotations

import numpy as np

from wmf.backend.integers.choices import Choices
from wmf.backend.integers.diving import dive, strategies
from wmf.backend.integers.tree import Tree
from wmf.backend.master.program import Program
from wmf.backend.restriction import Restriction
from wmf.lp.clock import Deadline
from wmf.lp.traffic import Traffic


class WholeSolution:
    def __init__(self, program: Program, within: Restriction | None = None):
        self.program, self.choices = program, Choices(program.linear)
        self.traffic: Traffic | None = None
        self._root = within or self.choices.free
        self.tree = Tree(self._root, self, with_proof=False)

    @property
    def value(self) -> float:
        return self.traffic.value if self.traffic else -np.inf

    def search(self, nodes: float, deadline: Deadline, grace: Deadline | None = None) -> None:
        """Until there is a first solution, it goes on into `grace`."""
        for strategy in strategies(self.program.linear):
            if not (until := deadline if self.traffic else grace or deadline).passed:
                dive(self.program, self._root, strategy, self, until)
        self.tree.grow([self.program], nodes, deadline)

    def complete(self, traffic: Traffic, deadline: Deadline) -> None:
        if (found := self.program.evaluate(self.choices.fixed_at(traffic), deadline)).value > self.value:
            self.traffic = found.traffic

    def restore(self, deadline: Deadline) -> bool:
        """Leave the program holding the best solution, if there is one."""
        if self.traffic is None:
            return False
        self.program.adopt(self.traffic)
        self.program.evaluate(self.choices.fixed_at(self.traffic), deadline)
        return self.program.has_solution
