"""A weak bound that takes no prices: no source sends more than its radios allow."""

from __future__ import annotations

import numpy as np

from wmf.backend.duals import Duals
from wmf.backend.search import Search
from wmf.lp.clock import Deadline


class SourceCapacity:
    stage = "bound"

    def applies(self, search: Search) -> bool:
        return search.incumbent.proof is None

    def run(self, search: Search, deadline: Deadline) -> None:
        search.incumbent.offer_proof(Duals.of_valid_rows(search.linear, (), np.empty(0)).proof())
