from __future__ import annotations

import pyomo.environ as pyo
from pydantic import Field

import wmf


class DutyCycle(wmf.Block):
    r"""Each node is on the air for at most a share of the time.

    $$\sum_{e \in \mathrm{out}(v)} \mathrm{airtime}(e) \le \mathrm{share}$$

    Links that a node serves at once, on several channels or antennas, each count in full.
    """

    share: float = Field(ge=0)
    nodes: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Default: all nodes."""
    receiving: bool = False
    """Whether the time spent receiving counts too."""

    def build(self, block: pyo.Block, model: wmf.Model) -> None:
        block.on_air = pyo.Constraint(model.nodes)
        for node in self.nodes or model.nodes:
            if links := model.links_at(node) if self.receiving else model.links_from(node):
                block.on_air[node] = sum(model.airtime[link] for link in links) <= self.share
