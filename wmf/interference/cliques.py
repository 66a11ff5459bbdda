"""Finding cliques of mutually conflicting modes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wmf.interference.kernels.branch_and_bound import bit_rows, heaviest_set
from wmf.interference.kernels.conflicts import grow_clique
from wmf.interference.kernels.local_search import Worth
from wmf.interference.medium import Interference

_MOST_CANDIDATES = 4096
_BRANCHES_AT_FIRST = 200
_BRANCHES_TO_BE_SURE = 200_000


def heavy_cliques(
    interference: Interference, weight: np.ndarray, floor: float, most: int
) -> tuple[list[np.ndarray], bool]:
    """Up to `most` maximal cliques that weigh more than `floor`, and whether finding none would prove there is none."""
    ranked = np.argsort(-weight, kind="stable")
    weighty = np.count_nonzero(weight > 1e-12)
    candidates = ranked[: min(weighty, _MOST_CANDIDATES)]
    # Members of a clique must conflict, so here it is the compatible pairs that exclude each other.
    conflicts = bit_rows(interference.conflicts(candidates, candidates))
    excludes, worth, probe = ~conflicts, Worth(weight, np.empty(0)), interference.workspace()

    def around(seed: int, allowed: np.ndarray, budget: int) -> tuple[np.ndarray | None, int]:
        """The heaviest clique of the seed and `allowed` others, if it is heavy enough; and the budget left."""
        rest = floor - weight[candidates[seed]]
        found, left = heaviest_set(interference.rules, probe, worth, candidates, 0, excludes, allowed, rest, budget)
        return (np.r_[seed, found] if len(found) or rest < 0 else None), left

    def maximal(members: np.ndarray) -> np.ndarray:
        core = candidates[members]
        return np.sort(grow_clique(interference.rules, probe, np.r_[core, ranked[~np.isin(ranked, core)]]))

    cliques: list[np.ndarray] = []
    covered = np.zeros(len(weight), dtype=bool)
    unsure: list[tuple[int, np.ndarray]] = []
    for seed, mode in enumerate(candidates):
        if covered[mode]:
            continue
        # Once some clique is found, each seed only has to be looked at, no longer to be ruled out.
        others = np.arange(len(candidates)) != seed if cliques else np.arange(len(candidates)) > seed
        allowed = conflicts[seed] & bit_rows(others[None])[0]
        members, left = around(seed, allowed, _BRANCHES_AT_FIRST)
        if members is not None:
            cliques.append(maximal(members))
            covered[cliques[-1]] = True
            if len(cliques) == most:
                break
        elif left == 0:
            unsure.append((seed, allowed))

    left = _BRANCHES_TO_BE_SURE
    while unsure and left and not cliques:
        members, left = around(*unsure.pop(), left)
        cliques += [] if members is None else [maximal(members)]
    return cliques, left > 0 and weighty == len(candidates)


def maximal_cliques(interference: Interference) -> Iterator[np.ndarray]:
    """Every maximal clique. There may be exponentially many."""
    import networkx as nx  # Slow to import, and only exports come here.

    modes = np.arange(len(interference.modes))
    graph = nx.empty_graph(len(modes))
    for mode in modes.tolist():
        rivals = np.flatnonzero(interference.conflicts(modes[mode : mode + 1], modes[:mode])[0])
        graph.add_edges_from((mode, rival) for rival in rivals.tolist())
    return (np.sort(clique) for clique in nx.find_cliques(graph))
