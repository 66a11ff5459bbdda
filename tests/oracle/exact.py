"""Optima in rational arithmetic, for specs whose numbers are too far apart for a floating-point LP."""

import random
from fractions import Fraction
from itertools import product

import networkx as nx

from oracle.radio import Radio


def wide_spec(seed, spread):
    """A tiny spec whose capacities, rates, weights, limits and big Ms all lie in one window of this ratio.

    The window lies anywhere from 1e-6 to 1e12. `spread` is its ratio's power of ten.
    """
    rng = random.Random(f"{seed} {spread}")
    lowest = rng.randint(-6, 12 - spread)

    def number():
        power = lowest + rng.choice([0, spread - 1, rng.randrange(spread)])
        return float(f"{rng.randint(1, 9)}e{power}")

    nodes = [f"n{i}" for i in range(rng.randint(4, 5))]
    pairs = {(rng.choice(nodes[:place]), node) for place, node in enumerate(nodes) if place}
    pairs |= {tuple(sorted(rng.sample(nodes, 2))) for _ in range(rng.randint(0, 2))}
    common = number() if rng.random() < 0.3 else None
    links = [{"source": a, "target": b, "capacity": common or number()} for a, b in sorted(pairs)]
    demands = []
    for _ in range(rng.randint(2, 3)):
        demand = dict(zip(("source", "target"), rng.sample(nodes, 2), strict=True), weight=number(), rate=number())
        limits = sorted((number(), number()))
        demand |= {key: it for key, it in zip(("min_rate", "max_rate"), limits, strict=True) if rng.random() < 0.25}
        demands.append(demand)

    blocks = [rng.choice(["total_throughput", "max_min_fairness", None]) or _fixed_charges(demands, number)]
    if rng.random() < 0.3:
        term = {"of": "load", "links": {"at": rng.choice(nodes)}}
        blocks.append({"type": "linear", "terms": [term], "max": number()})
    network = {"nodes": [{"id": node} for node in nodes], "links": links}
    rule = {"type": "k_hop", "k": rng.choice([1, 2])}
    return {"network": network, "interference": rule, "demands": demands, "blocks": blocks}


def _fixed_charges(demands, number):
    """The first two demands are served only if a charge is paid for each."""

    def used(d, coefficient):
        return {"of": "variable", "variable": f"used{d}", "coefficient": coefficient}

    def served(d, coefficient):
        return {"of": "throughput", "demand": d, "coefficient": coefficient}

    return {
        "type": "recorded_rows",
        "variables": [{"name": f"used{d}", "min": 0, "max": 1, "integer": True} for d in range(2)],
        "rows": [{"name": f"only_if{d}", "max": 0, "terms": [served(d, 1), used(d, -number())]} for d in range(2)],
        "maximise": [
            *(served(d, it["weight"]) for d, it in enumerate(demands)),
            used(0, -number()),
            used(1, -number()),
        ],
    }


def exact_optimum(spec):
    """Of a spec from `wide_spec`; None if it is infeasible."""
    goal = spec["blocks"][0]
    if isinstance(goal, str):
        return _optimum(spec, {})
    values = []
    for used in product([0, 1], repeat=2):
        most = {d: -row["terms"][1]["coefficient"] * used[d] for d, row in enumerate(goal["rows"])}
        if (value := _optimum(spec, most)) is not None:
            values.append(
                value
                + sum(Fraction(term["coefficient"]) * on for term, on in zip(goal["maximise"][-2:], used, strict=True))
            )
    return max(values, default=None)


def _optimum(spec, most):
    """Over a column for each simple path and each slot."""
    radio, demands = Radio(spec), spec["demands"]
    capacity = {mode.link: Fraction(mode.capacity) for mode in radio.modes}
    graph = nx.DiGraph(list(capacity))
    slots = [frozenset(mode.link for mode in slot) for slot in radio.slots()]
    slots = [slot for slot in dict.fromkeys(slots) if not any(slot < other for other in slots)]
    paths = [
        (d, tuple(p))
        for d, it in enumerate(demands)
        for p in nx.all_simple_edge_paths(graph, it["source"], it["target"])
    ]

    def throughput(d, factor=1):
        return {path: Fraction(factor) for path in paths if path[0] == d}

    rows = [(dict.fromkeys(slots, 1), 1)]
    for link in dict.fromkeys(link for _, hops in paths for link in hops):
        rows.append(({p: 1 / capacity[link] for p in paths if link in p[1]} | {s: -1 for s in slots if link in s}, 0))
    for d, demand in enumerate(demands):
        rows += [(throughput(d), limit) for limit in (demand.get("max_rate"), most.get(d)) if limit is not None]
        rows += [(throughput(d, -1), -demand["min_rate"])] if "min_rate" in demand else []
    for block in spec["blocks"][1:]:
        node = block["terms"][0]["links"]["at"]
        rows.append(({path: sum(node in link for link in path[1]) for path in paths}, block["max"]))
    if spec["blocks"][0] != "max_min_fairness":
        return maximum({path: demands[path[0]]["weight"] for path in paths}, rows)
    return maximum({"z": 1}, rows + [({"z": it["rate"]} | throughput(d, -1), 0) for d, it in enumerate(demands)])


def maximum(goal, rows):
    """The simplex method under Bland's rule, for variables that are not negative. None if no point meets the rows."""
    names = list(dict.fromkeys(name for row, _ in rows for name in row))
    width = len(names) + len(rows) + 1
    helper = width - 1
    table = [
        [
            *(Fraction(row.get(name, 0)) for name in names),
            *(Fraction(i == j) for j in range(len(rows))),
            Fraction(-1),
            Fraction(limit),
        ]
        for i, (row, limit) in enumerate(rows)
    ]
    basis = [len(names) + i for i in range(len(rows))]
    costs = [
        [-Fraction(goal.get(name, 0)) for name in names] + [Fraction(0)] * (len(rows) + 2),
        [Fraction(j == helper) for j in range(width + 1)],
    ]

    def pivot(i, j):
        table[i] = [it / table[i][j] for it in table[i]]
        for row in (*table[:i], *table[i + 1 :], *costs):
            if factor := row[j]:
                row[:] = [it - factor * by if by else it for it, by in zip(row, table[i], strict=True)]
        basis[i] = j

    def optimise(cost, columns):
        while (j := next((j for j in range(columns) if cost[j] < 0), None)) is not None:
            ratios = ((row[-1] / row[j], basis[i] != helper, basis[i], i) for i, row in enumerate(table) if row[j] > 0)
            pivot(min(ratios)[-1], j)

    # Phase 1: one helper variable loosens every row, and is driven to 0.
    worst = min(range(len(rows)), key=lambda i: table[i][-1])
    if table[worst][-1] < 0:
        pivot(worst, helper)
        optimise(costs[1], width)
        if costs[1][-1] < 0:
            return None
    optimise(costs[0], helper)
    return costs[0][-1]
