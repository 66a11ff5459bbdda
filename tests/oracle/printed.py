"""The papers' formulas, written out densely over a plain spec. Nothing here comes from wmf."""

import math
from collections import defaultdict
from functools import cache
from itertools import product

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from oracle import Radio
from oracle.layout import linear
from oracle.radio import ends


class Links:
    """The transmissions that work alone: one for each link, rate and power level. Tables are over pairs of them."""

    def __init__(self, spec):
        self.radio, self.rule = Radio(spec), spec["interference"]
        self.modes = [mode for mode in self.radio.modes if self.radio.fit([mode])]
        self.fit = cache(lambda places: self.radio.fit([self.modes[place] for place in places]))

    def table(self, entry):
        return np.array([[entry(v, w) for w in self.modes] for v in self.modes], dtype=float)

    def received(self, mode, at=None):
        at = at or mode.target
        return math.inf if at == mode.source else mode.power * self.radio.gain(mode.source, at, self.rule.get("alpha"))

    def affectance(self, of, on):
        thresholds = {rate["capacity"]: rate["sinr"] for rate in self.rule.get("rates", ())}
        beta, noise = linear(thresholds.get(on.capacity, self.rule.get("beta", 1))), self.rule.get("noise", 0)
        c = beta / (1 - beta * noise / self.received(on))
        return 0 if of == on else min(1, c * self.received(of, on.target) / self.received(on))

    def symmetric_affectance(self):
        return self.table(lambda v, w: self.affectance(v, w) + self.affectance(w, v))

    def power_control_affectance(self, v, w):
        """I(v, w) as in the appendix of Even et al., whichever link is longer."""
        distance, alpha = self.radio.distance, self.rule["alpha"]
        apart = distance(v.source, w.target), distance(w.source, v.target)
        return (v != w) * sum(min(1, (distance(*v.link) / d) ** alpha) if d else 1 for d in apart)

    def lengths(self):
        """Rounded, so that equal lengths tie. Where gains are measured, the path loss."""
        losses = (1 / self.radio.gain(*mode.link, self.rule.get("alpha")) for mode in self.modes)
        return np.array([float(f"{loss ** (1 / self.rule.get('alpha', 1)):.10g}") for loss in losses])

    def at_least_as_long(self):
        """Whether the column's link is at least as long as the row's."""
        return self.lengths() >= self.lengths()[:, None]

    def same_bucket(self):
        weakest = min(map(self.received, self.modes))
        bucket = np.array([math.floor(round(math.log2(self.received(mode) / weakest), 9)) for mode in self.modes])
        return bucket == bucket[:, None]

    def conflicts(self):
        """A link conflicts with itself."""
        return self.table(lambda a, b: not self.radio.fit([a, b]))

    def interference_factors(self):
        """By Wan and Wan's definition, not their formulas: count the replicas of a that one replica of b blocks."""

        def replicas(mode):
            radios = [[(end, i) for i in range(self.radio.equipment(end, "radios"))] for end in mode.link]
            return [set(choice) for choice in product(*radios, range(self.radio.channels))]

        def blocked(a, b):
            blocker = replicas(b)[0]
            return np.mean([bool(replica & blocker) for replica in replicas(a)])

        return self.table(blocked) * self.conflicts()


class Lp(Links):
    """Multicommodity flow with a variable for each demand and link, to which a test adds its paper's rows."""

    def __init__(self, spec):
        super().__init__(spec)
        self.demands, self.fair, self.rows = spec["demands"], "max_min_fairness" in spec["blocks"], []
        self.links = list(dict.fromkeys(mode.link for mode in self.modes))
        for link in self.links:
            own = [mode for mode in self.modes if mode.link == link]
            flows = {("flow", d, link): 1 for d in range(len(self.demands))}
            self.add(flows | {mode: -mode.capacity for mode in own}, 0)
            radios = [self.radio.equipment(end, "radios") for end in link]
            self.add(dict.fromkeys(own, 1), min(self.radio.channels, *radios))
        for d, demand in enumerate(self.demands):
            self.add({"share": demand.get("rate", 1), ("throughput", d): -1}, 0)
            if "target" in demand:
                self._conserve(d, "flow", demand["target"])
            for target in demand.get("targets", ()):
                self._conserve(d, ("to", target), target)
                for link in self.links:
                    self.add({(("to", target), d, link): 1, ("flow", d, link): -1}, 0)

    def add(self, terms, limit):
        self.rows.append((terms, limit))

    def limit_airtimes(self, matrix, limit):
        for row in matrix:
            self.add(dict(zip(self.modes, row, strict=True)), limit)
        return self

    def floor(self, least, but=()):
        """Eq. 7 of Asgeirsson et al., on the links that lie on some walk from a demand's source to its end."""
        graph = nx.DiGraph(self.links)
        for (d, demand), (a, b) in product(enumerate(self.demands), set(self.links) - set(but)):
            if nx.has_path(graph, demand["source"], a) and any(nx.has_path(graph, b, end) for end in ends(demand)):
                self.add({("flow", d, (a, b)): -1}, -least)

    def value(self):
        """None if the LP is infeasible."""
        weights = {("throughput", d): demand.get("weight", 1) for d, demand in enumerate(self.demands)}
        goal = {"share": 1} if self.fair else weights
        names = list(dict.fromkeys(name for terms, _ in self.rows for name in terms))
        matrix = [[terms.get(name, 0) for name in names] for terms, _ in self.rows]
        limits, tolerance = [limit for _, limit in self.rows], {"primal_feasibility_tolerance": 1e-10}
        solved = linprog([-goal.get(name, 0) for name in names], matrix, limits, options=tolerance)
        assert solved.status in (0, 2), solved.message
        return -solved.fun if solved.success else None

    def _conserve(self, d, flow, target):
        gained = defaultdict(dict, {self.demands[d]["source"]: {("throughput", d): 1}, target: {("throughput", d): -1}})
        for a, b in self.links:
            gained[a][flow, d, (a, b)], gained[b][flow, d, (a, b)] = -1, 1
        for terms in gained.values():
            self.add(terms, 0)
            self.add({name: -factor for name, factor in terms.items()}, 0)
