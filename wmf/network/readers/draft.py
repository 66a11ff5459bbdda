"""What all readers share: nodes and links come in one by one, and whatever is merged or left out is counted."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.attributes import link_record, node_record
from wmf.files.columns import checked_share, link_fields, node_fields
from wmf.files.counts import Tally, unread_note
from wmf.network.attributes import Entries, Layer
from wmf.network.survey import Absence, Survey
from wmf.spec.network import Link, Node
from wmf.spec.validation import validated


@dataclass
class Place:
    """Where in its file a reader is."""

    line: int | None = None
    field: str = ""


@contextmanager
def tracking() -> Iterator[Place]:
    """A place to keep up to date; any `InputError` is then given that place."""
    place = Place()
    try:
        yield place
    except InputError as error:
        error.line = error.line or place.line
        error.field = ".".join(filter(None, (place.field, error.field)))
        raise


class Draft:
    def __init__(self, directed: bool):
        self.directed = directed
        self.nodes: dict[str, Node] = {}
        self.links: dict[tuple[str, str], Link] = {}
        self.quality: dict[tuple[str, str], float] = {}
        self.left_out: dict[str, Absence] = {}
        self.unread: dict[str, Any] = {}
        self.node_attributes, self.link_attributes = Entries(as_text=True), Entries(as_text=True)
        self.tally = Tally()

    def add_node(self, fields: Mapping[str, Any]) -> None:
        """A repeat may add to what is known of a node, but not contradict it."""
        node = validated(Node, fields)
        if known := self.nodes.get(node.id):
            stated = {name: getattr(known, name) for name in known.model_fields_set}
            if clash := [name for name in fields if name in stated and stated[name] != getattr(node, name)]:
                fault = f"the node '{node.id}' is repeated, with another {clash[0]}"
                raise InputError(fault, "Give each node an id of its own.")
            node = validated(Node, {**stated, **fields})
            self.tally.note("merged", "repeated node*")
        self.nodes[node.id] = node
        limits.NODES.check(len(self.nodes))

    def add_link(self, a: str, b: str, fields: Mapping[str, Any], quality: tuple[float | None, ...] = ()) -> None:
        """`quality` is from a to b, then from b to a. Of a pair listed twice, the better quality counts."""
        if a not in self.nodes or b not in self.nodes:
            known = all(end in self.nodes or end in self.left_out for end in (a, b))
            self.tally.note("left out", "link* to an offline node" if known else "link* to a node that is not listed")
            return
        if a == b:
            self.tally.note("left out", "link* from a node to itself")
            return
        link = validated(Link, {"source": a, "target": b, **fields})
        known_link = self.links.get((a, b)) or (None if self.directed else self.links.get((b, a)))
        if known_link is None:
            self.links[a, b] = link
            limits.LINKS.check(len(self.links) * (1 if self.directed else 2))
        elif (known_link.capacity, known_link.power) == (link.capacity, link.power):
            self.tally.note("merged", "repeated link*")
        else:
            cure = "Remove one." if known_link.source == a else "Remove one, or set network.directed to true."
            raise InputError(f"the link {a} -> {b} is repeated, with another capacity or power", cure)
        for pair, share in zip([(a, b), (b, a)], quality, strict=False):
            if share is not None:
                self.quality[pair] = max(checked_share(share), self.quality.get(pair, 0.0))

    def add_graph_node(self, node: str, attributes: Mapping[str, Any]) -> None:
        own: dict[str, Any] = {}
        self.add_node({"id": node, **node_fields(node_record(attributes, own))})
        self.node_attributes.add(node, own)
        self.unread |= own

    def add_graph_edge(self, a: str, b: str, attributes: Mapping[str, Any]) -> None:
        own: dict[str, Any] = {}
        self.add_link_record(a, b, link_record(attributes, own))
        self.link_attributes.add((a, b), own)
        self.unread |= own

    def add_link_record(self, a: str, b: str, record: dict[str, Any]) -> None:
        self.add_link(a, b, link_fields(record), (record.get("quality"),))

    def survey(self, has_links: bool = True) -> Survey:
        if (unstated := sum(link.capacity is None for link in self.links.values())) < len(self.links):
            self.tally.note("gave", "link* with no capacity the default one", unstated)
        # A quality that is stated one way only holds both ways, where the link does.
        mirrored = {} if self.directed else {(b, a): share for (a, b), share in self.quality.items()}
        return Survey(
            list(self.nodes.values()),
            list(self.links.values()) if has_links else None,
            self.directed,
            quality=mirrored | self.quality,
            omissions=self.tally.phrases() + unread_note("fields", self.unread),
            left_out=self.left_out,
            node_layers=(Layer(self.node_attributes),),
            link_layers=(Layer(self.link_attributes, both_ways=not self.directed),),
        )
