"""The papers' schedulers, step by step as they are stated, over `printed.Links`. Nothing here comes from wmf.

Each returns a schedule: how many slots, or how much time, each set of links gets. Ties go to the link listed first.
"""

import math
from collections import Counter
from itertools import count

import numpy as np


def packets(airtime):
    """Asgeirsson et al., section VI-A: at least one packet on the least used link, and 1,000 on the busiest."""
    scale = max(1 / airtime[airtime > 0].min(), 1000 / airtime.max())
    return np.ceil(np.round(airtime * scale, 6)), scale


def until_empty(queue, next_slot, repeats=lambda queue: 1):
    queue, schedule = queue.copy(), Counter()
    while queue.any():
        slot = next_slot(queue)
        times = min(repeats(queue), queue[slot].min())
        queue[slot] -= times
        schedule[frozenset(slot)] += times
    return schedule


def longest_queue_first(links, queue, repeats=lambda queue: 1):
    def next_slot(queue):
        slot = []
        for link in sorted(np.flatnonzero(queue), key=lambda link: -queue[link]):
            if links.fit((*slot, link)):
                slot.append(link)
        return slot

    return until_empty(queue, next_slot, repeats)


def shortest_first(links, queue, admits):
    lengths, taken = links.lengths(), []
    for link in sorted(np.flatnonzero(queue), key=lambda link: lengths[link]):
        if admits(taken, link):
            taken.append(link)
    return taken


def algorithm_c(links, queue):
    """The slot depends only on which queues wait, so it repeats until one is empty."""
    a = links.table(links.affectance)

    def next_slot(queue):
        taken = shortest_first(links, queue, lambda taken, v: a[taken, v].sum() + a[v, taken].sum() < 1 / 2)
        return [v for v in taken if a[taken, v].sum() <= 1]

    return until_empty(queue, next_slot, max)


def kesselheim(links, queue, tau):
    i = links.table(links.power_control_affectance)
    return until_empty(queue, lambda left: shortest_first(links, left, lambda taken, w: i[taken, w].sum() <= tau), max)


def distributed(links, queue, rng):
    """Each packet tosses its own coin in each slot. Returns all slots played, and those in which something arrived."""
    heard = links.table(lambda of, on: links.received(of, on.target))
    waiting, played, useful = np.repeat(np.arange(len(queue)), queue), 0, 0
    for k in count():
        q = 1 / (4 * 2**k)
        for _ in range(math.ceil(8 * math.log(queue.sum()) / q)):
            played += 1
            if len(sent := np.flatnonzero(rng.random(len(waiting)) < q)) == 0:
                continue
            powers = heard[np.ix_(waiting[sent], waiting[sent])]
            arrived = sent[powers.diagonal() >= links.rule["beta"] * (powers.sum(axis=0) - powers.diagonal())]
            waiting, useful = np.delete(waiting, arrived), useful + (len(arrived) > 0)
            if len(waiting) == 0:
                return played, useful
    raise AssertionError("the phases never end")


def buckets(links, airtime, period):
    """Even et al., steps 3 and 4 of section 6.1, for each bucket by itself as in section 8."""
    a, lengths, schedule = links.table(links.affectance), links.lengths(), Counter()
    for bucket in np.unique(links.same_bucket(), axis=0):
        longest_first = sorted(np.flatnonzero(bucket), key=lambda link: -lengths[link])
        for colour, slots in Counter(greedy_colouring(longest_first, airtime, a + a.T, period)).items():
            for part in disperse(colour, a):
                schedule[frozenset(part)] += slots
    return schedule


def greedy_colouring(longest_first, x, w, period):
    """Algorithm 1. Returns the links of each colour."""
    has = np.zeros((period, len(x)), dtype=bool)
    for u in longest_first:
        good, wanted = np.flatnonzero(has @ w[:, u] <= 1), math.floor(round(x[u] * period, 6))
        assert len(good) >= wanted, "FAIL"
        has[good[:wanted], u] = True
    return [tuple(u for u in longest_first if colour[u]) for colour in has.tolist()]


def disperse(left, a):
    """Algorithm 2 with the set J of Lemma 8, and then first fit into seven bins, forwards and backwards."""

    def seven_bins(scanned):
        bins = [[] for _ in range(7)]
        for link in scanned:
            next(it for it in bins if a[it, link].sum() <= 3 / 7).append(link)
        return filter(None, bins)

    while left:
        j = [e for place, e in enumerate(left) if sum(a[e, other] + a[other, e] for other in left[place:]) <= 2]
        assert len(j) >= len(left) / 2
        for first in seven_bins(j):
            yield from seven_bins(reversed(first))
        left = [e for e in left if e not in j]


def fad_wnc(links, u, precision):
    """Kuperman et al., steps (i) to (iii): a node for each slot of a link, and one colour after another."""
    used, conflicts = np.flatnonzero(u), links.conflicts()
    whole = math.floor if precision >= 1 else float
    r = next(10**x for x in count(-9) if whole(10**x * u[used].min()) >= precision)
    nodes = [link for link in used for _ in range(max(math.floor(round(r * u[link], 6)), 1))]
    adjacent = conflicts[np.ix_(nodes, nodes)] > 0
    uncoloured, schedule = sorted(range(len(nodes)), key=lambda node: -adjacent[node].sum()), Counter()
    while uncoloured:
        colour, blocked = [], np.zeros(len(nodes), dtype=bool)
        for node in uncoloured:
            if not blocked[node]:
                colour.append(node)
                blocked |= adjacent[node]
        uncoloured = [node for node in uncoloured if node not in colour]
        schedule[frozenset(nodes[node] for node in colour)] += 1
    return schedule


def greedy_ls(links, d):
    """Wan and Wan, section 3.2. A slot here pairs each link with the number of its replicas."""
    rho, left, order = links.interference_factors(), list(np.flatnonzero(d)), []
    while left:
        order.insert(0, min(left, key=lambda a: round(rho[a, left] @ d[left], 9)))
        left.remove(order[0])
    d, schedule = d.copy(), Counter()
    while waiting := [a for a in order if d[a] > 1e-9]:
        replicas = greedy_independent_set(links, waiting, rho > 0)
        x = min(d[a] / k for a, k in replicas.items())
        for a, k in replicas.items():
            d[a] -= x * k
        schedule[frozenset(replicas.items())] += x
    return schedule


def greedy_independent_set(links, order, conflicts):
    """Section 3.1."""
    radio, channels = links.radio, {}
    radios = {end: radio.equipment(end, "radios") for mode in links.modes for end in mode.link}
    for a in order:
        taken = {channel for b, own in channels.items() if conflicts[a, b] for channel in own}
        u, v = links.modes[a].link
        channels[a] = [channel for channel in range(radio.channels) if channel not in taken][
            : min(radios[u], radios[v])
        ]
        radios[u], radios[v] = radios[u] - len(channels[a]), radios[v] - len(channels[a])
    return {a: len(own) for a, own in channels.items() if own}
