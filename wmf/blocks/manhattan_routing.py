from __future__ import annotations

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from wmf.blocks.flow_conservation import FlowConservation
from wmf.errors import InputError
from wmf.model.instance import Instance
from wmf.model.quantities import Link, Model, composition_of
from wmf.model.route_rules import RouteRules
from wmf.spec.base import TOLERANCE
from wmf.spec.demands import Demand


class ManhattanRouting(FlowConservation):
    r"""On a grid, each demand runs along its source's row, then along its target's column.

    The path $P_d$ visits every node on the way from $(x_s, y_s)$ over $(x_t, y_s)$ to $(x_t, y_t)$. Beside flow
    conservation:

    $$f_d(e) = 0 \quad \forall e \notin P_d$$

    Source: Buragohain, Suri, Toth and Zhou, section III-A.
    """

    def _route_rules(self, model: Model) -> RouteRules:
        instance = composition_of(model).instance
        paths = (map(instance.network.link_number.__getitem__, _l_shape(d, instance)) for d in instance.demands)
        return RouteRules(only=dict(enumerate(map(frozenset, paths))))

    def build(self, block: pyo.Block, model: Model) -> None:
        instance, flow = composition_of(model).instance, model.flow
        super().build(block, model)
        block.off_path = pyo.Constraint(model.demands)
        for d, demand in enumerate(instance.demands):
            path = set(_l_shape(demand, instance))
            if others := [flow[d, *link] for link in model.links if link not in path]:
                block.off_path[d] = sum(others) <= 0


def _l_shape(demand: Demand, instance: Instance) -> list[Link]:
    network = instance.network
    if demand.target is None or network.geometry.on_globe:
        cure = "It needs nodes on a grid of x and y, and demands with one target."
        raise InputError(f"manhattan_routing cannot route {demand}", cure)
    x, y = network.geometry.flat.T
    s, t = network.node_number[demand.source], network.node_number[demand.target]
    slack = TOLERANCE * max(np.ptp(x), np.ptp(y))
    # A node is on the L if it is in the source's row or the target's column, and no detour from s to t.
    travelled = abs(x - x[s]) + abs(y - y[s])
    between = travelled + abs(x - x[t]) + abs(y - y[t]) <= travelled[t] + slack
    in_row, in_column = abs(y - y[s]) <= slack, abs(x - x[t]) <= slack
    stops = np.flatnonzero(between & (in_row | in_column))
    path = list(pairwise(network.ids[stop] for stop in stops[np.argsort(travelled[stops])]))
    working = all(
        link in network.link_number and instance.interference.best_capacity[network.link_number[link]] for link in path
    )
    if not (working and (in_row & in_column).any()):
        cure = "It needs a full grid in which neighbours are linked; otherwise use single_path."
        raise InputError(f"no links run along the row and then the column of {demand}", cure)
    if demand.max_hops is not None and len(path) > demand.max_hops:
        fault = f"the row and the column of {demand} take {len(path)} hops, and its max_hops is {demand.max_hops}"
        raise InputError(fault, "Raise max_hops, or use single_path.")
    return path
