"""The MIP solver on the whole model in arc form, with valid rows in place of slots."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wmf.backend.duals import Generated
from wmf.backend.incumbent import meets
from wmf.backend.integers.arc_forms import LeastCongestion, MostValue, Scope
from wmf.backend.pricing.routes import demands_apart
from wmf.backend.search import Search
from wmf.lp.traffic import Traffic
from wmf.work import Doubling, wait_until

_MOST_FLOW_VARIABLES = 200_000
_LOWEST_FLOOR = 0.02
"""As a share of the bound."""
_TOLERABLE_EXCESS = 1.02
"""A solution that overfills a clique by more says little, so the solver starts again with that clique."""


def whole_mip(search: Search) -> None:
    for traffic in mip_solutions(search, Scope()):
        search.candidate = traffic


def mip_solutions(search: Search, scope: Scope) -> Iterator[Traffic]:
    """Better and better ones. Unless it is restricted, the solver also bounds the optimum."""
    linear, incumbent = search.linear, search.incumbent
    flows = (len(linear.instance.groups) + len(demands_apart(linear))) * len(linear.instance.network.source)
    if not linear.is_discrete or linear.routes.rounded or flows > _MOST_FLOW_VARIABLES:
        return
    wait_until(lambda: search.has_a_start and search.valid)
    if LeastCongestion.suits(search):
        yield from _solutions(search, LeastCongestion(search))
        return
    # Under max-min fairness most choices have the value 0. A floor lets the solver's cuts rule those out.
    if incumbent.value == 0 < incumbent.bound < np.inf:
        found, form = None, MostValue(search, scope, _LOWEST_FLOOR)
        for found in _solutions(search, form):
            yield found
        if found and (scope.within or not form.is_restricted):
            return
    yield from _solutions(search, MostValue(search, scope))


def _solutions(search: Search, form: LeastCongestion | MostValue) -> Iterator[Traffic]:
    incumbent, restarts, broken = search.incumbent, Doubling(first=1.0), list[Generated]()
    while True:
        form.adopt_rows([*search.outer.generated.batches, *broken])
        broken, is_misled = [], False
        for is_better in form.lp.integer_solutions(form.whole):
            incumbent.solver_bound = min(incumbent.solver_bound, form.bound())
            if is_better and not meets(search.value, (traffic := form.traffic()).value):
                yield traffic
                broken += (found := form.broken_rows(traffic))
                on_air = (rows for family, rows in found if family.columns is None)
                is_misled |= any((it.matrix @ traffic.time > _TOLERABLE_EXCESS * it.limit).any() for it in on_air)
            if is_misled and not is_better and restarts.is_due():
                break
        if not broken:
            return
