"""What a link's type means. It is the same in every format."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal

from wmf.errors import listing
from wmf.files.counts import counted

Kind = Literal["radio", "cable", "tunnel"]

_WORDS: dict[Kind, set[str]] = {
    "tunnel": {"vpn", "tunnel", "wireguard", "openvpn", "fastd", "l2tp", "gre", "vxlan"},
    "radio": {"wifi", "wi", "wlan", "wireless", "radio", "microwave", "802"},
    # Community maps call their cables "other".
    "cable": {"cable", "wired", "wire", "ethernet", "eth", "lan", "fibre", "fiber", "copper", "other"},
}


def kind_named(link_type: str) -> Kind | None:
    words = set(re.findall(r"[a-z0-9]+", link_type[:100].lower()))
    return next((kind for kind, known in _WORDS.items() if words & known), None)


class LinkTypes:
    """Sorts links by type, and counts those that cannot be kept."""

    def __init__(self, cables: float | None, by_default: Kind | None = "radio"):
        self.cables, self.by_default = cables, by_default
        self.left_out, self.unknown = Counter[str](), Counter[str]()
        self.unused_cables = 0

    def sort(self, record: Mapping[str, Any]) -> Kind | None:
        """None for a link that is left out. A tunnel is left out too, but tells where the uplinks are."""
        name = ascii(record.get("type", "untyped")[:20].lower())[1:-1]
        kind = kind_named(record["type"]) if "type" in record else None
        if kind != "tunnel" and "wired" in record:
            return "cable" if record["wired"] else "radio"
        if kind is None and (kind := self.by_default) and "type" in record:
            self.unknown[name] += 1
        if kind == "cable" and not (self.cables or record.get("capacity")):
            kind = None
            self.unused_cables += 1
        if kind in (None, "tunnel"):
            self.left_out[name] += 1
        return kind

    def phrases(self) -> list[str]:
        notes = []
        if self.left_out:
            notes.append(
                f"left out {counted(self.left_out.total(), 'link*')} other than wifi ({listed(self.left_out)})"
            )
        if self.unused_cables:
            notes.append(f"to keep {counted(self.unused_cables, 'cable*')}, set network.cables to their capacity")
        if self.unknown:
            notes.append(
                f"took {counted(self.unknown.total(), 'link* of unknown type')} for radio ({listed(self.unknown)})"
            )
        return notes


def listed(types: Counter[str]) -> str:
    return listing(f"{count} {name}" for name, count in types.items())


def qualities(record: Mapping[str, Any]) -> tuple[float | None, float | None]:
    """From the source to the target, and back."""
    return record.get("source_tq", record.get("quality")), record.get("target_tq")
