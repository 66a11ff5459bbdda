"""A frame in which packets are placed and taken out one by one, and the cheapest way for one more through it.

That is a shortest path through a copy of the network for each slot. A cell costs its link's price and, if it is not
free, the weights of the packets that would have to make way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wmf.interference.kernels import inlined, kernel
from wmf.interference.kernels.occupancy import add, clear, fits
from wmf.interference.kernels.state import Occupancy, Rules

Label = tuple[int, int, int, int, int]
"""How a state was reached: the label before, the time, the arc, the channel, and whether that cell is taken."""


class Board(NamedTuple):
    size: np.ndarray
    """How many cells each slot holds."""
    # Slots by cells.
    mode: np.ndarray
    channel: np.ndarray
    packet: np.ndarray
    weight: np.ndarray
    """By packet. One of infinite weight stays."""
    clash_row: np.ndarray
    clashes: np.ndarray
    """A row for each mode that has been placed: which modes can never share its channel."""
    is_open: np.ndarray
    """Modes by channels."""
    # The cells to keep, slot after slot.
    old_start: np.ndarray
    old_mode: np.ndarray
    old_channel: np.ndarray


class Ways(NamedTuple):
    """A graph in which a packet moves from state 0 to a goal: the network, or some itineraries side by side."""

    # By arc.
    tail: np.ndarray
    head: np.ndarray
    link: np.ndarray
    mode: np.ndarray
    """-1 on a cable, which takes no slot."""
    # By state.
    is_goal: np.ndarray
    slots_to_go: np.ndarray


class Prices(NamedTuple):
    of_arc: np.ndarray
    jitter: np.ndarray
    """Random factors, which arcs take in turn from slot to slot."""
    reward: float
    """For taking a cell that is to be kept."""
    enough: float
    """A way of this cost ends the search."""


@kernel
def cheapest_journey(
    rules: Rules, slot: Occupancy, trial: Occupancy, board: Board, ways: Ways, prices: Prices, first: int, end: int
) -> tuple[np.ndarray, int, int]:
    """Rows of time, arc, channel and whether the cell is taken, or no rows. Then the slots and the cells tried."""
    cost, label = np.full(len(ways.is_goal), np.inf), np.zeros(len(ways.is_goal), np.int64)
    labels = [(0, 0, 0, 0, 0)]
    goals, cables = np.flatnonzero(ways.is_goal), np.flatnonzero(ways.mode < 0)
    old_channel = np.full(len(board.is_open), -1)
    cost[0], slots, tried = 0.0, 0, 0
    for now in range(first, end + 1):
        _along_cables(ways, prices.of_arc, cables, now, cost, label, labels)
        best = cost[goals].min()
        if now == end or best <= prices.enough:
            break
        slots, tried = slots + 1, tried + board.size[now]
        for cell in range(board.size[now]):
            add(rules, slot, board.mode[now, cell], board.channel[now, cell])
        heaviest_first = np.argsort(-board.weight[board.packet[now, : board.size[now]]], kind="mergesort")
        old = slice(board.old_start[now], board.old_start[now + 1])
        old_channel[board.old_mode[old]] = board.old_channel[old]
        cost_before, label_before = cost.copy(), label.copy()
        for arc in range(len(ways.tail)):
            a, b, mode = ways.tail[arc], ways.head[arc], ways.mode[arc]
            if mode < 0 or cost_before[a] == np.inf or ways.slots_to_go[b] >= end - now:
                continue
            total = cost_before[a] + prices.of_arc[arc] * prices.jitter[(arc + 31 * now) % len(prices.jitter)]
            if total - prices.reward * (old_channel[mode] >= 0) >= cost[b] or (total >= best and not prices.reward):
                continue
            for channel in range(rules.channels):
                if board.is_open[mode, channel]:
                    tried += 1
                    is_kept = channel == old_channel[mode] and not slot.link_on[channel, rules.link[mode]]
                    base, weight = total - prices.reward * is_kept, 0.0
                    if not fits(rules, slot, mode, channel):
                        weight = _at_least_in_the_way(rules, board, now, mode, channel)
                        if base + weight < cost[b] and (base + weight < best or prices.reward):
                            tried += len(heaviest_first)
                            weight = max(weight, _in_the_way(rules, trial, board, now, heaviest_first, mode, channel))
                    if base + weight < cost[b] and (base + weight < best or prices.reward):
                        labels.append((label_before[a], now, arc, channel, 1 if weight > 0 else 0))
                        cost[b], label[b] = base + weight, len(labels) - 1
                    if weight == 0 and channel >= old_channel[mode]:
                        break
        old_channel[board.old_mode[old]] = -1
        clear(rules, slot)

    at, way_back = label[goals[cost[goals].argmin()]], [0][:0]
    while at:
        way_back.append(at)
        at = labels[at][0]
    journey = np.empty((len(way_back), 4), np.int64)
    for place in range(len(way_back)):
        journey[-1 - place] = labels[way_back[place]][1:]
    return journey, slots, tried


@kernel
def _along_cables(
    ways: Ways,
    price: np.ndarray,
    cables: np.ndarray,
    now: int,
    cost: np.ndarray,
    label: np.ndarray,
    labels: list[Label],
) -> None:
    has_spread = True
    while has_spread:
        has_spread = False
        for arc in cables:
            a, b = ways.tail[arc], ways.head[arc]
            if cost[a] + price[arc] < cost[b]:
                labels.append((label[a], now, arc, 0, 0))
                cost[b], label[b], has_spread = cost[a] + price[arc], len(labels) - 1, True


@inlined
def _in_the_way(
    rules: Rules, trial: Occupancy, board: Board, now: int, cells: np.ndarray, mode: int, channel: int
) -> float:
    """The weight of the cells that no longer fit, in their order, once the mode is on."""
    weight = 0.0
    add(rules, trial, mode, channel)
    for cell in cells:
        if fits(rules, trial, board.mode[now, cell], board.channel[now, cell]):
            add(rules, trial, board.mode[now, cell], board.channel[now, cell])
        else:
            weight += board.weight[board.packet[now, cell]]
    clear(rules, trial)
    return weight


@inlined
def _at_least_in_the_way(rules: Rules, board: Board, now: int, mode: int, channel: int) -> float:
    """The weight of what clashes with the mode, or holds an only radio. In any case, some packet must go."""
    weight, lightest = 0.0, np.inf
    for cell in range(board.size[now]):
        other, own = board.mode[now, cell], board.weight[board.packet[now, cell]]
        if board.channel[now, cell] == channel:
            is_in_the_way = board.clashes[board.clash_row[other], mode]
        else:
            is_in_the_way = False
            for node in (rules.sender[mode], rules.receiver[mode]):
                if rules.radios[node] == 1 and (node == rules.sender[other] or node == rules.receiver[other]):
                    is_in_the_way = True
        weight, lightest = weight + (own if is_in_the_way else 0.0), min(lightest, own)
    return max(weight, lightest)
