"""Where choices depend on channels, the LP treats all of those alike, and so gives a dive no hint."""

from __future__ import annotations

from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy import sparse

from wmf.backend.integers.arc_forms import Scope
from wmf.backend.integers.diving import dive, strategies
from wmf.backend.integers.methods import FAILURES_WITHOUT_A_TREE, OnSlots
from wmf.backend.integers.mip import mip_solutions
from wmf.backend.master.evaluation import Aim
from wmf.backend.restriction import Restriction
from wmf.backend.search import Search
from wmf.duality.ranges import Propagation
from wmf.duality.statement import Ranges, Statement
from wmf.interference.tuning import tuned
from wmf.lp.traffic import Traffic
from wmf.model.valid_rows import CliqueRows, radio_rows
from wmf.work import wait_until

_SOME_TIME, _FRESH_STARTS = 1e-6, 0.3


def dives_on_tuned_radios(search: Search) -> None:
    """Each starts from channels that suit the relaxation's traffic, or the incumbent's with a little of that."""
    if not (search.linear.integer.any() and len(search.linear.instance.interference.channel)):
        return
    wait_until(lambda: search.valid and search.valid.traffic and search.valid.traffic.airtime.any())
    random, failures, has_gained = search.random, 0, False
    in_turn = cycle(strategies(search.linear))
    while (search.is_branching or failures < FAILURES_WITHOUT_A_TREE) and search.valid and search.valid.traffic:
        before, plan, traffic, heat = search.value, search.incumbent.plan, search.valid.traffic, 1.0
        if plan and has_gained and random.random() > _FRESH_STARTS:
            mixed = plan.traffic.time + 0.3 * random.random() ** 2 * traffic.time
            traffic, heat = replace(plan.traffic, time=mixed), 10 ** random.uniform(-2, 0)
        if on_channels := _on_tuned_radios(search, traffic, heat):
            # The slots of earlier trials are on other channels, so each trial has a master of its own.
            best, outer = OnSlots(search, search.new_generation()), search.under_valid_rows(search.linear)
            had_nothing = search.incumbent.has_nothing
            # A dive through the other choices takes long, so the first trials also round them all at once.
            root = None if has_gained else outer.evaluate(on_channels, Aim(cutoff=best.value)).traffic
            if root and search.choices.dives(root):
                best.complete(root)
            rounded = best.value
            dive(outer, on_channels, next(in_turn), best)
            # Other choices can be too tight for a dive. With no channels left to choose, the MIP solver does well.
            for solution in mip_solutions(search, Scope(on_channels)) if had_nothing and best.value <= rounded else ():
                best.complete(solution)
        failures = 0 if search.value > before + 1e-4 * abs(search.value) else failures + 1
        has_gained |= not failures


def _on_tuned_radios(search: Search, traffic: Traffic, heat: float) -> Restriction | None:
    """What the rows imply for the integers, once the traffic is on channels on which no radio has to retune."""
    interference, lagrangian = search.linear.instance.interference, search.linear.conditioning.lagrangian
    statement, root, channels = lagrangian.statement, lagrangian.propagation.root, interference.channels
    airtime = traffic.airtime[on_air := interference.on_air].reshape(-1, channels)
    known = (it.rows.matrix for it in (search.valid.rows if search.valid else ()) if type(it.family.rows) is CliqueRows)
    rows = sparse.vstack([radio_rows(interference).rows.matrix, *known], format="csr")[:, : airtime.size : channels]
    time = tuned(interference.plain, airtime, rows, heat, search.random)

    from scipy.optimize import linear_sum_assignment  # Slow to import, and few solves come here.

    # The channels are numbered so as to keep off the lanes that the model rules out.
    lanes = statement.by_mode(np.arange(len(root.upper)), -1)[on_air].reshape(-1, channels)
    time = time[:, linear_sum_assignment(1.0 * (root.upper[lanes] <= 0).T @ (time > 0))[1]]
    lower = root.lower.copy()
    lower[lanes[time > 0]] = root.upper[lanes[time > 0]].clip(max=_SOME_TIME)
    # The traffic may be spread over more than the other integers allow. Those are left to the dive.
    whole, implied = statement.integer_columns, _on_channels(statement, lanes).narrowed(Ranges(lower, root.upper), True)
    if (ranges := lagrangian.propagation.within(implied.lower[whole], implied.upper[whole])).is_empty:
        return None
    return Restriction(ranges.lower[whole], ranges.upper[whole], search.choices.free.links)


def _on_channels(statement: Statement, lanes: np.ndarray) -> Propagation:
    """With only the rows that tell channels apart. `lanes` has the columns, by radio mode and channel."""
    terms, on_the_first = statement.terms, np.repeat(lanes[:, 0], lanes.shape[1])
    rows = np.flatnonzero(abs(terms[:, lanes.ravel()] - terms[:, on_the_first]).sum(axis=1))
    lower, upper = statement.row_lower[rows], statement.row_upper[rows]
    return Propagation(replace(statement, terms=terms[rows], row_lower=lower, row_upper=upper))
