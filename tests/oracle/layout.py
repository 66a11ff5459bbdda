"""The nodes and links of a spec that lists its nodes, and the distances, angles and gains between them."""

import math
from functools import cache
from itertools import permutations

import networkx as nx
import numpy as np

ALLOWANCE = 1e-9
EARTH_RADIUS = 6_371_008.8


def linear(quantity):
    """A bare number, or one in dB, dBm, mW or W."""
    number, _, unit = str(quantity).partition(" ")
    return 10 ** (float(number) / 10) if unit in ("dB", "dBm") else float(number) * {"": 1, "mW": 1, "W": 1e3}[unit]


class Layout:
    def __init__(self, network):
        self.network = network
        self.nodes = {node["id"]: node for node in network["nodes"]}
        self.distance, self.hops = cache(self._distance), cache(self._hops)
        self.gains = {(gain["source"], gain["target"]): linear(gain["gain"]) for gain in network.get("gains", ())}
        if "range" in network:
            self.links = {pair: {} for pair in permutations(self.nodes, 2) if self.within(*pair, network["range"])}
        else:
            listed = {(link["source"], link["target"]): link for link in network["links"]}
            self.links = listed if network.get("directed") else {(b, a): it for (a, b), it in listed.items()} | listed

    @property
    def radio_links(self):
        return [link for link, stated in self.links.items() if not stated.get("wired")]

    def equipment(self, node, kind):
        """How many `radios` or `antennas` it has."""
        return self.nodes[node].get(kind, self.network.get(kind, 1))

    def capacity(self, link):
        return self.links[link].get("capacity", self.network.get("capacity", 1))

    def within(self, a, b, radius):
        return self.distance(a, b) <= radius * (1 + ALLOWANCE)

    def gain(self, a, b, alpha):
        if "gains" in self.network:
            return self.gains.get((a, b), 0.0)
        return (self.distance(a, b) or self._coincident_distance()) ** -alpha

    def in_beam(self, apex, aim, node, width):
        if width == 360 or self.distance(apex, aim) == 0 or self.distance(apex, node) == 0:
            return True
        axis, ray = self._heading(apex, aim), self._heading(apex, node)
        angle = math.degrees(math.atan2(np.linalg.norm(np.cross(axis, ray)), axis @ ray))
        return angle < width / 2 * (1 - ALLOWANCE)

    def _distance(self, a, b):
        chord = math.dist(self._point(a), self._point(b))
        return 2 * EARTH_RADIUS * math.asin(chord / 2) if "lat" in self.nodes[a] else chord

    def _coincident_distance(self):
        distances = (self.distance(a, b) for a, b in permutations(self.nodes, 2))
        return self.network.get("coincident_distance") or min([1, *filter(None, distances)])

    def _hops(self, a, b):
        return nx.shortest_path_length(nx.Graph(self.radio_links), a).get(b, math.inf)

    def _point(self, name):
        """In the plane, or on the unit sphere."""
        node = self.nodes[name]
        if "lat" not in node:
            return np.array([node["x"], node["y"], 0.0])
        lat, lon = math.radians(node["lat"]), math.radians(node["lon"])
        return np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])

    def _heading(self, a, b):
        """The way to set out from a towards b; on the sphere, a tangent."""
        here, step = self._point(a), self._point(b) - self._point(a)
        return step - (step @ here) * here if "lat" in self.nodes[a] else step
