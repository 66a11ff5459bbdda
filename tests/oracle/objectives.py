"""The best that a spec allows, under each objective and routing."""

import math
from contextlib import suppress
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx

from oracle.programme import InfeasibleError, Programme
from oracle.radio import Radio, ends


class Optimum(NamedTuple):
    value: float
    shares: tuple[float, ...] = ()
    """Under lexicographic max-min, each throughput / rate, from the least up."""


def optimum(spec, slots=None):
    """The true optimum of a spec that lists its nodes and demands; None if it is infeasible.

    Relaxation blocks and `model` have no bearing on it. `slots` saves enumerating them again.
    """
    blocks = [{"type": block} if isinstance(block, str) else block for block in spec.get("blocks", ())]
    kinds = [block["type"] for block in blocks]
    if "manhattan_routing" in kinds or "recorded_rows" in kinds or any("for_each" in block for block in blocks):
        raise NotImplementedError("the oracle knows neither manhattan_routing, recorded_rows nor for_each")
    radio = Radio(spec)
    programme = Programme(spec, radio.links, slots or list(radio.slots()), blocks)
    objective = next((_OBJECTIVES[kind] for kind in kinds if kind in _OBJECTIVES), _total_throughput)
    best = None
    for routing in _single_paths(programme, circles="linear" in kinds) if "single_path" in kinds else [[]]:
        with suppress(InfeasibleError):
            found = objective(programme, routing)
            best = found if best is None or _better(found, best) else best
    return best


def _better(one, other):
    pairs = zip(one.shares, other.shares, strict=True)
    return next((a > b for a, b in pairs if not math.isclose(a, b, rel_tol=1e-7)), one.value > other.value)


def _single_paths(programme, circles):
    """For every choice of one path to each demand, the rows that close its other links."""
    graph = nx.DiGraph([mode.link for mode in programme.modes])
    choices = [
        [({("flow", d, link): 1 for link in programme.links if link not in used}, 0) for used in supports]
        for d, supports in enumerate(_supports(graph, demand, circles) for demand in programme.demands)
    ]
    return map(list, product(*choices))


def _supports(graph, demand, circles):
    """The largest sets of links on which a demand can flow, leaving each node by one link and its ends by none."""
    graph = graph.edge_subgraph(link for link in graph.edges if link[0] not in ends(demand))
    reachable = [end for end in ends(demand) if end in graph]
    pieces = [set(path) for path in nx.all_simple_edge_paths(graph, demand["source"], reachable)]
    if circles:
        pieces += [set(nx.utils.pairwise(cycle, cyclic=True)) for cycle in nx.simple_cycles(graph)]

    def unions(links, candidates):
        yield links
        for place, piece in enumerate(candidates, 1):
            if all(one[0] != other[0] for one, other in combinations(links | piece, 2)):
                yield from unions(links | piece, candidates[place:])

    found = list(unions(set(), pieces))
    return [links for links in found if not any(links < other for other in found)]


def _total_throughput(programme, rows):
    goal = {("throughput", d): demand.get("weight", 1) for d, demand in enumerate(programme.demands)}
    values = programme.maximise(goal, rows)
    return Optimum(programme.unit * sum(weight * values[name] for name, weight in goal.items()))


def _least_share(programme, rows, demands):
    served = [({"share": programme.demands[d].get("rate", 1), ("throughput", d): -1}, 0) for d in demands]
    return programme.maximise({"share": 1}, rows + served)["share"]


def _max_min(programme, rows):
    return Optimum(programme.unit * _least_share(programme, rows, range(len(programme.demands))))


def _lexicographic(programme, rows):
    """At each level some demand cannot rise while the others keep that level; it stays there, and the rest go on."""

    def held(d, share):
        return {("throughput", d): -1}, -programme.demands[d].get("rate", 1) * share * (1 - 1e-11)

    free, shares = list(range(len(programme.demands))), []
    while free:
        share = _least_share(programme, rows, free)
        level = rows + [held(d, share) for d in free]
        stuck = min(free, key=lambda d: _least_share(programme, level, [d]))
        rows = [*rows, held(stuck, share)]
        free.remove(stuck)
        shares.append(programme.unit * share)
    return Optimum(shares[0], tuple(shares))


def _proportional(programme, rows):
    """Cutting planes: tangents bound each logarithm from above, until the bound meets the true value."""
    weights = {d: demand.get("weight", 1) for d, demand in enumerate(programme.demands) if demand.get("weight", 1)}
    weights = {d: weight / sum(weights.values()) for d, weight in weights.items()}
    if (start := _least_share(programme, rows, weights)) < 1e-10:
        return Optimum(0.0)
    # Variables cannot be negative, so logarithms are lifted by more than they could fall.
    lift, at, tangents = 50, dict.fromkeys(weights, start), []
    for _ in range(500):
        tangents += [({("log", d): 1, ("throughput", d): -1 / at[d]}, lift + math.log(at[d]) - 1) for d in weights]
        values = programme.maximise({("log", d): weight for d, weight in weights.items()}, rows + tangents)
        got = {d: max(values["throughput", d], 1e-300) for d in weights}
        reached = sum(weight * math.log(got[d]) for d, weight in weights.items())
        if sum(weight * values["log", d] for d, weight in weights.items()) - lift - reached < 1e-7:
            return Optimum(programme.unit * math.exp(reached))
        at = {d: max(got[d], at[d] / 4) for d in weights}
    raise AssertionError("the cutting planes did not converge")


_OBJECTIVES = {
    "total_throughput": _total_throughput,
    "max_min_fairness": _max_min,
    "lexicographic_max_min": _lexicographic,
    "proportional_fairness": _proportional,
}
