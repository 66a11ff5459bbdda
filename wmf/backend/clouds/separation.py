"""Which clouds have nothing to do with each other, and the model of each such group by itself."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wmf.interference.medium import Interference
from wmf.lp.linear import LinearModel
from wmf.model.instance import Instance
from wmf.network.graph import Network


class Group(NamedTuple):
    """Clouds that disturb each other, or share a requirement."""

    demands: np.ndarray
    has_link: np.ndarray
    rows: np.ndarray


def cloud_of_each_node(network: Network) -> np.ndarray:
    return connected_components(network.adjacency, directed=False)[1]


def sources_of(instance: Instance) -> np.ndarray:
    return np.array([instance.network.node_number[demand.source] for demand in instance.demands])


def independent_groups(linear: LinearModel) -> list[Group]:
    """For a model whose only variables of its own are the level and the objective. Each group has demands."""
    network, cloud = linear.instance.network, cloud_of_each_node(linear.instance.network)
    of_demand, of_link = cloud[sources_of(linear.instance)], cloud[network.source]
    if len(np.unique(of_demand)) < 2:
        return []
    in_row = _clouds_in_rows(linear, of_demand, of_link, cloud.max() + 1)
    tied = in_row.T @ in_row + _disturbing(linear.instance.interference, of_link, cloud.max() + 1)
    group = connected_components(tied, directed=False)[1]
    has_terms = np.diff(in_row.indptr) > 0
    of_row = np.full(len(has_terms), -1)
    of_row[has_terms] = group[in_row.indices[in_row.indptr[:-1][has_terms]]]
    return [
        Group(np.flatnonzero(group[of_demand] == it), group[of_link] == it, np.flatnonzero(of_row == it))
        for it in np.unique(group[of_demand])
    ]


def model_of(group: Group, linear: LinearModel) -> LinearModel:
    """With the group's demands, numbered anew, and its rows. The network stays whole, so slots fit both models."""
    instance, count, links = linear.instance, len(linear.demand_column), len(group.has_link)
    rows, columns = np.r_[group.rows, len(linear.origins) - 1], np.r_[group.demands, count : len(linear.lower)]
    place = dict(zip(group.demands.tolist(), range(count), strict=False))
    with_flows = np.flatnonzero(np.isin(linear.flow_demands, group.demands))
    demands = [instance.demands[d] for d in place]
    assert linear.definition is not None
    return replace(
        linear,
        instance=Instance(instance.network, demands, instance.interference, []),
        routes=replace(linear.routes, only={place[d]: own for d, own in linear.routes.only.items() if d in place}),
        variables=[linear.variables[column] for column in columns[:-1]],
        lower=linear.lower[columns],
        upper=linear.upper[columns],
        integer=linear.integer[columns],
        origins=[linear.origins[row] for row in rows],
        own=linear.own[rows][:, columns],
        load=linear.load[rows],
        airtime=linear.airtime[rows],
        energy=linear.energy[rows],
        flow=linear.flow[rows][:, (with_flows[:, None] * links + np.arange(links)).ravel()],
        flow_demands=np.searchsorted(group.demands, linear.flow_demands[with_flows]),
        row_lower=linear.row_lower[rows],
        row_upper=linear.row_upper[rows],
        demand_column=np.arange(len(place)),
        demand_factor=np.ones(len(place)),
        levelling=None,
        definition=linear.definition._replace(demands=demands),
    )


def _clouds_in_rows(linear: LinearModel, of_demand: np.ndarray, of_link: np.ndarray, clouds: int) -> sparse.csr_array:
    terms = sparse.hstack([linear.own[:, : len(of_demand)], linear.load, linear.airtime, linear.energy, linear.flow])
    of_column = np.r_[of_demand, np.tile(of_link, 3), np.repeat(of_demand[linear.flow_demands], len(of_link))]
    return sparse.csr_array(abs(terms) @ _marks(of_column, clouds))


def _disturbing(interference: Interference, of_link: np.ndarray, clouds: int) -> sparse.csr_array:
    """Clouds by clouds: not 0 where a transmission in one can matter to one in the other."""
    rules, modes = interference.rules, np.flatnonzero(interference.on_air)
    of_mode = _marks(of_link[rules.link[modes]], clouds)
    if rules.aligned_limit:
        return sparse.csr_array(np.ones((clouds, clouds)))
    if interference.is_additive:
        sends, hears = (
            of_mode.T @ _marks(place[modes], size)
            for place, size in zip((rules.row, rules.column), rules.gain.shape, strict=True)
        )
        return sparse.csr_array(sends @ (rules.gain > 0) @ hears.T)
    sites, count = len(rules.clash_start) - 1, rules.sites_of_a_kind
    clash = sparse.csr_array((np.ones(len(rules.clash)), rules.clash, rules.clash_start), shape=(sites, sites))
    places = rules.row, count + rules.column, 2 * count + rules.link
    occupies = sparse.csr_array(of_mode.T @ sum(_marks(place[modes], sites) for place in places))
    return occupies @ clash @ occupies.T


def _marks(places: np.ndarray, width: int) -> sparse.csr_array:
    """A row for each place, with a 1 there."""
    return sparse.csr_array((np.ones(len(places)), (np.arange(len(places)), places)), shape=(len(places), width))
