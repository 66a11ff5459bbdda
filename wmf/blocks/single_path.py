from __future__ import annotations

from typing import Any, Literal

import pyomo.environ as pyo

from wmf.blocks.flow_conservation import FlowConservation
from wmf.errors import InputError
from wmf.model.quantities import Model, at_most, composition_of
from wmf.model.route_rules import RouteRules


class SinglePath(FlowConservation):
    r"""Flow conservation in which each demand keeps to one path.

    The exact method has a binary $y_d(e)$ for each demand and link. The link has the capacity $c_e$ and can be on
    $\lambda_e$ channels at once. A demand leaves each node $v$ by at most one link, and its destination by none:

    $$f_d(e) \le \lambda_e \, c_e \, y_d(e)$$

    $$\sum_{e \in \mathrm{out}(v)} y_d(e) \le [v \ne t_d]$$

    The randomised method solves the LP without these rows, then draws one path for each demand, with a chance in
    proportion to the flow on it. Refinement reroutes demands for as long as that helps. It ends sooner than the exact
    method, and its bound is that of free routing.

    Source: Buragohain, Suri, Toth and Zhou, section V-B, for the problem and the randomised method.
    """

    method: Literal["exact", "randomised"] = "exact"
    """`exact` searches until the optimum is proved; `randomised` rounds the LP under the schedule's seed."""

    def build(self, block: pyo.Block, model: Model) -> None:
        if self.method == "randomised":
            super().build(block, model)
            return
        flow, channels = model.flow, composition_of(model).instance.interference.channels
        super().build(block, model)
        block.uses = pyo.Var(model.demands, model.links, within=pyo.Binary)

        @block.Constraint(model.demands, model.links)
        def only_if_used(_: pyo.Block, d: int, a: str, b: str) -> Any:
            at_once = min(channels, model.node(a).radios or 1, model.node(b).radios or 1)
            return flow[d, a, b] <= at_once * model.capacity((a, b)) * block.uses[d, a, b]

        @block.Constraint(model.demands, model.nodes)
        def one_way_out(_: pyo.Block, d: int, node: str) -> Any:
            ways = 0 if node in model.demand(d).ends else 1
            return at_most(sum(block.uses[d, *link] for link in model.links_from(node)), ways)

    def _route_rules(self, model: Model) -> RouteRules:
        if multicast := [d for d in model.demands if model.demand(d).targets]:
            fault = f"{self.type} does not combine with the multicast demand {model.demand(multicast[0])}"
            raise InputError(fault, "Use flow_conservation, or one demand for each target.")
        return RouteRules(unsplit=True, rounded=self.method == "randomised")
