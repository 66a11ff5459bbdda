"""What a result says about each cloud."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from wmf.backend.clouds.separation import cloud_of_each_node, sources_of
from wmf.lp.linear import LinearModel
from wmf.result import Cloud, Delivery, LinkPrice

_MOST_LINKS = 10


def clouds_of(linear: LinearModel, deliveries: Sequence[Delivery], prices: Iterable[LinkPrice]) -> tuple[Cloud, ...]:
    """Nothing, if all demands lie in one."""
    instance, network = linear.instance, linear.instance.network
    of_node = cloud_of_each_node(network)
    if len(with_demands := np.unique(of_demand := of_node[sources_of(instance)])) < 2:
        return ()
    priced = defaultdict(list)
    for price in sorted(prices, key=lambda price: -price.price):
        priced[of_node[network.node_number[price.source]]].append(price)

    def value_of(members: np.ndarray) -> float | None:
        if linear.definition is None:
            return None
        own = linear.definition._replace(demands=[instance.demands[d] for d in members])
        return own.value([deliveries[d].throughput for d in members])

    clouds = (
        Cloud(
            nodes=tuple(network.ids[node] for node in np.flatnonzero(of_node == cloud)),
            value=value_of(np.flatnonzero(of_demand == cloud)),
            bottleneck=tuple(priced[cloud][:_MOST_LINKS]),
        )
        for cloud in with_demands
    )
    return tuple(sorted(clouds, key=lambda cloud: cloud.value or 0))
