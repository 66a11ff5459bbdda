"""The affectance LP of a one-demand spec, written densely in plain Pyomo and solved by HiGHS, without wmf."""

import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import pyomo.environ as pyo
import yaml


def main(path: str) -> None:
    spec = yaml.safe_load(Path(path).read_text())
    started = perf_counter()
    ids = [node["id"] for node in spec["network"]["nodes"]]
    points = np.array([(node["x"], node["y"]) for node in spec["network"]["nodes"]], dtype=float)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    sender, receiver = np.nonzero((distance > 0) & (distance <= spec["network"]["range"] * (1 + 1e-9)))
    length, links = distance[sender, receiver], range(len(sender))
    source, target = (ids.index(spec["demands"][0][end]) for end in ("source", "target"))

    # Uniform power and no noise. Row w, column v: the affectance of w on v.
    with np.errstate(divide="ignore"):
        ratio = length / distance[np.ix_(sender, receiver)]
    affectance = np.minimum(1, spec["interference"]["beta"] * ratio ** spec["interference"]["alpha"])
    np.fill_diagonal(affectance, 0)
    b_hat = (affectance + affectance.T) * (length >= length[:, None] * (1 - 1e-9))

    model = pyo.ConcreteModel()
    model.flow = pyo.Var(links, bounds=(0, 1))

    def sent(node: int) -> pyo.Expression:
        out, into = np.flatnonzero(sender == node).tolist(), np.flatnonzero(receiver == node).tolist()
        return sum(model.flow[e] for e in out) - sum(model.flow[e] for e in into)

    def row(_: pyo.Block, v: int) -> pyo.Expression:
        return sum(b * model.flow[w] for w, b in enumerate(b_hat[v].tolist()) if b) <= 1

    relays = [node for node in range(len(ids)) if node not in (source, target)]
    model.conservation = pyo.Constraint(relays, rule=lambda _, node: sent(node) == 0)
    model.affectance = pyo.Constraint(links, rule=row)
    model.throughput = pyo.Objective(expr=sent(source), sense=pyo.maximize)
    pyo.SolverFactory("highs").solve(model)
    print(json.dumps({"value": pyo.value(model.throughput), "seconds": perf_counter() - started}))


if __name__ == "__main__":
    main(sys.argv[1])
