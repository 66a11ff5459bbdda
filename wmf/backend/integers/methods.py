"""The methods for discrete models: get a plan, improve it, and prove it. Their moves share two programs."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from wmf.backend.incumbent import meets
from wmf.backend.integers.arc_forms import Scope
from wmf.backend.integers.diving import Strategy, dive, strategies
from wmf.backend.integers.mip import mip_solutions
from wmf.backend.integers.neighbourhoods import Neighbourhoods
from wmf.backend.integers.tree import Tree
from wmf.backend.master.evaluation import Aim
from wmf.backend.master.generation import ColumnGeneration
from wmf.backend.master.master import Master
from wmf.backend.refinement import start_from, start_from_relaxations
from wmf.backend.search import Search
from wmf.lp.interface import UnboundedError
from wmf.lp.traffic import Traffic
from wmf.work import changes, wait_until

_RESTARTS = 0.15
"""The share of moves that free every choice. Some gains, such as one more unit for each demand, need that."""
FAILURES_WITHOUT_A_TREE = 10


class OnSlots:
    """Gives whole solutions real slots, and offers them to the search."""

    def __init__(self, search: Search, trials: ColumnGeneration[Master]):
        self.search, self.choices, self.trials = search, search.choices, trials

    @property
    def value(self) -> float:
        return self.search.value

    def complete(self, traffic: Traffic) -> None:
        start_from(self.trials.master, traffic)
        self.trials.evaluate(self.choices.fixed_at(traffic), Aim(cutoff=self.value))
        self.search.offer_master(self.trials.master)


def dives(search: Search) -> None:
    """Under valid rows. First with each strategy from the root, then from the incumbent with some choices set free."""
    _wait_for_the_root(search)
    best, choices, options, random = (
        OnSlots(search, search.trials),
        search.choices,
        strategies(search.linear),
        search.random,
    )
    for strategy in options:
        with search.one_move():
            dive(search.outer, choices.free, strategy, best)
    neighbourhoods, failures = Neighbourhoods(search.linear, random), 0
    while search.is_branching or failures < FAILURES_WITHOUT_A_TREE:
        with search.one_move():
            before, plan = search.value, None if search.incumbent.has_nothing else search.incumbent.plan
            is_near = random.random() > _RESTARTS
            start = neighbourhoods.around(choices.fixed_at(plan.traffic)) if plan and is_near else choices.free
            dive(search.outer, start, options[random.integers(len(options))]._replace(random=random), best)
        failures = 0 if search.value > before + 1e-4 * abs(search.value) else failures + 1


def branch_and_price(search: Search) -> None:
    _wait_for_the_root(search)
    tree = Tree(search.choices.free, OnSlots(search, search.trials), with_proof=True)
    with search.one_move():
        start_from_relaxations(search.trials.master, search)
    search.is_branching = not search.linear.routes.rounded
    try:
        while search.is_branching and not tree.is_finished:
            with search.one_move():
                tree.grow([search.outer, search.trials], nodes=1 + len(tree) // 20)
                if proof := tree.proof():
                    search.incumbent.offer_proof(proof)
    finally:
        search.is_branching = False


def relax_and_fix(search: Search) -> None:
    """For choices of several kinds. The MIP solver makes those of the block with fewest, and a dive the others."""
    linear, free = search.linear, search.choices.free
    terms = sparse.csc_array(linear.own[:, linear.integer])
    blocks = [linear.origins[terms.indices[a]].part if a < b else None for a, b in pairwise(terms.indptr)]
    if len(sizes := Counter(blocks)) + linear.routes.unsplit < 2 or len(linear.instance.interference.channel):
        return
    fewest = min(sizes, key=sizes.__getitem__)
    first = np.array([block is fewest for block in blocks])
    with suppress(UnboundedError):  # Only the rows that are left out may limit the objective.
        for traffic in mip_solutions(search, Scope(integers=first)):
            chosen = traffic.restated(linear).columns[linear.integer].round()
            lower, upper = np.where(first, chosen, (free.lower, free.upper))
            with search.one_move():
                best = OnSlots(search, search.trials)
                dive(search.outer, replace(free, lower=lower, upper=upper), Strategy(goes_up=True), best)


def schedule_mip_solutions(search: Search) -> None:
    for traffic in changes(lambda: search.candidate):
        if not meets(search.value, traffic.value):
            with search.one_move():
                OnSlots(search, search.trials).complete(traffic)


def _wait_for_the_root(search: Search) -> None:
    wait_until(lambda: search.linear.is_discrete and search.has_a_start and (search.valid or search.failures))
