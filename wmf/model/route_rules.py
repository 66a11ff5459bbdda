"""Which routes the demands may take: what a routing block means to column generation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class RouteRules:
    """By default a demand may use any mix of the paths that keep to its `max_hops`."""

    only: Mapping[int, frozenset[int]] = field(default_factory=dict)
    """For some demands, the only links that they may use."""
    unsplit: bool = False
    """Each demand leaves each node by at most one link, and its ends by none."""
    rounded: bool = False
    """The LP as composed may split demands, and their single paths come from rounding it. No optimum is sought."""
