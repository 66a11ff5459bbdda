"""Instances for the papers' tests, and ways to run wmf on them."""

import math
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import yaml
from oracle import Mode, Radio
from oracle.printed import Links
from scipy.optimize import linprog

import wmf
from support.paths import CASES
from wmf.model.instance import Instance

PAIRWISE = [
    {"type": "ieee80211", "radius": 1},
    {"type": "protocol", "radius": 1.2},
    {"type": "k_hop", "k": 1},
    {"type": "k_hop", "k": 2},
    {"type": "directional", "beamwidth": 60, "range": 2},
]


def case(name):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text())


def mesh(seed, interference, nodes=12, demands=3, radios=(1,), objective="total_throughput"):
    """A connected random network of range 1, some hops across."""
    rng, side = random.Random(seed), math.sqrt(nodes) * 0.7
    while True:
        places = {f"n{i}": (rng.uniform(0, side), rng.uniform(0, side)) for i in range(nodes)}
        graph = nx.Graph(pair for pair in combinations(places, 2) if math.dist(*map(places.get, pair)) <= 1)
        if len(graph) == nodes and nx.is_connected(graph):
            break
    listed = [{"id": node, "x": x, "y": y, "radios": rng.choice(radios)} for node, (x, y) in places.items()]
    return {
        "network": {"nodes": listed, "range": 1},
        "interference": interference,
        "demands": some_demands(rng, list(places), demands),
        "blocks": [objective],
    }


def separate_links(places, interference):
    """One link, and one demand, for each pair of positions."""
    nodes = [
        {"id": f"{end}{i}", "x": x, "y": y}
        for i, pair in enumerate(places)
        for end, (x, y) in zip("st", pair, strict=True)
    ]
    links = [{"source": f"s{i}", "target": f"t{i}"} for i in range(len(places))]
    network = {"nodes": nodes, "links": links, "directed": True}
    return {"network": network, "interference": interference, "demands": links, "blocks": []}


def scattered_links(seed, power):
    """Forty links of lengths from 0.1 to 3, and airtimes at a vertex of Eq. 8 as if all were in one bucket."""
    rng = np.random.default_rng(seed)
    senders, angles, lengths = rng.uniform(0, 12, (40, 2)), rng.uniform(0, 7, 40), 0.1 * 30 ** rng.random(40)
    receivers = senders + (lengths * [np.cos(angles), np.sin(angles)]).T
    rule = {"type": "sinr", "alpha": [2, 3, 4][seed % 3], "beta": [0.5, 2][seed % 2], "noise": 0.001, "power": power}
    spec = separate_links(list(zip(senders.tolist(), receivers.tolist(), strict=True)), rule)
    links = Links(spec)
    rows = np.eye(40) + links.symmetric_affectance() * links.at_least_as_long()
    return spec, links, linprog(-rng.uniform(0.5, 1, 40) * lengths, rows, np.ones(40)).x


def some_demands(rng, nodes, count):
    pairs = (rng.sample(nodes, 2) for _ in range(count))
    return [{"source": a, "target": b, "weight": rng.randint(1, 3), "rate": rng.randint(1, 3)} for a, b in pairs]


def solve(spec, *blocks, model=None, solver="highs", **schedule):
    extras = {"blocks": [*spec.get("blocks", ()), *blocks], "model": model, "solver": solver, "schedule": schedule}
    return wmf.solve(wmf.Problem(**spec | extras))


def unrefined(spec, *blocks, **options):
    return solve(spec, *blocks, refine=False, **options)


class Bench:
    """Calls a scheduler directly, on airtimes that are given in the order of `printed.Links.modes`."""

    def __init__(self, spec, links):
        problem = wmf.Problem(**spec)
        self.interference = Instance.resolve(problem.network, problem.interference, problem.demands).interference
        self.radio, self.modes = Radio(spec), links.modes
        ends = [self.interference.network.links[link] for link in self.interference.modes.link]
        self.place = np.array([[mode.link for mode in links.modes].index(link) for link in ends])
        """Where each of wmf's modes stands among `modes`."""

    def run(self, scheduler, airtime, *options):
        """The length of the schedule and each link's time in it, once every slot has been found feasible."""
        turns, supply = scheduler(self.interference, airtime[self.place], *options), Counter()
        for slot, time in turns:
            places = self.place[slot.modes]
            groups = [[self.modes[i] for i in places[slot.channels == channel]] for channel in set(slot.channels)]
            assert all(map(self.radio.fit, groups))
            assert self.radio.radios_suffice(groups)
            for place in places:
                supply[place] += time
        return sum(time for _, time in turns), np.array([supply[place] for place in range(len(airtime))])


def some_airtimes(seed, count):
    """About half of the links are idle, and the busiest is always on."""
    rng = np.random.default_rng(seed)
    airtime = rng.uniform(0.02, 1, count) * (rng.random(count) < 0.5)
    return airtime / airtime.max()


def check_frame(spec, result):
    """The slots by the oracle's rules, beside wmf's own verifier."""
    wmf.verify(result)
    radio = Radio(spec)
    for slot in result.slots:
        groups = [
            [Mode(sent.source, sent.target, sent.capacity, sent.power) for sent in slot.links if sent.channel == on]
            for on in {sent.channel for sent in slot.links}
        ]
        assert all(map(radio.fit, groups))
        assert radio.radios_suffice(groups)
