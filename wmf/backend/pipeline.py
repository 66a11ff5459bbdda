"""What runs when, and why. Every share of time, and every size at which one method gives way to another, is here."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wmf.backend.bounds.capacity import SourceCapacity
from wmf.backend.bounds.valid_rows import ValidRows
from wmf.backend.composed import ComposedLp
from wmf.backend.integers.methods import BranchAndPrice, Diving, LocalSearch, MipOverColumns, on_slots, on_valid_rows
from wmf.backend.large.backpressure import Backpressure
from wmf.backend.large.tightest_first import TightestFirst
from wmf.backend.master.formulation import Formulation
from wmf.backend.method import InTurn, Step
from wmf.backend.published import FlowsOnFixedShares, GreedySchedule
from wmf.backend.refinement import FastestRoutes, InitialColumns, Levelling, Refinement
from wmf.backend.relaxed import RelaxationSolver
from wmf.backend.search import Search
from wmf.lp.compiler import Compiler
from wmf.model.quantities import Composition
from wmf.spec.options import Solver

SEARCH_ENDS = 0.93
"""The rest of the time limit is for the frame."""
LONGEST_INTEGER_FRAME = 10_000
"""Whole values cannot give way by 1%, so they may leave next to no time for rounding. Then they are chosen again."""

FORMULATION = Formulation(one_level_above=300, most_node_rows=1000)
# Each tree of a commodity touches most rows, so simplex bases turn dense. Past this size one round takes many seconds.
RELAXATIONS = RelaxationSolver(passes=60, most_commodities_times_links=400_000)
# The master has a row for each link in use. Its rounds are quick up to the first, and gain next to nothing past the second.
LINKS_OF_A_QUICK_MASTER, LINKS_OF_A_USEFUL_MASTER = 500, 1500
DEMANDS_FOR_BACKPRESSURE = 300


def composed_lp(compiler: Compiler, solver: Solver, refine: bool) -> ComposedLp:
    """With refinement to come, a proof for the composed MIP must not take the time of the real one."""
    return ComposedLp(compiler, solver, _relaxations(refine), share_for_integers=0.3 if refine else 1.0)


def refined(lp: ComposedLp, composition: Composition) -> list[Step]:
    """The published method comes first, so that refinement never ends below it."""
    return [
        Step(FastestRoutes(), 0.05, when=_is_discrete),
        Step(MipOverColumns(nodes=1), 0.1),
        Step(lp, 0.32),
        Step(ValidRows(RELAXATIONS), 0.3),
        Step(GreedySchedule(composition), 0.5),
        Step(FlowsOnFixedShares(nodes=0), 0.1, when=master_pays),
        # Wide traffic: methods without an LP give the master a head start, or replace it.
        Step(TightestFirst(efforts=(100,)), 0.12, when=lambda s: _is_wide(s) and master_pays(s) and _rows_tell(s)),
        Step(
            TightestFirst(efforts=(100,)), 0.3, when=lambda s: not master_pays(s) and _suits_queues(s) and _rows_tell(s)
        ),
        Step(TightestFirst(efforts=(30, 200, 1000)), when=lambda s: not master_pays(s) and not _suits_queues(s)),
        Step(
            Backpressure(),
            0.35,
            when=lambda s: _is_wide(s) and master_pays(s) and _has_wide_gap(s) and _suits_queues(s),
        ),
        Step(Backpressure(), when=lambda s: not master_pays(s) and _has_wide_gap(s) and _suits_queues(s)),
        *exact(),
        Step(Levelling(with_new_slots=True)),
    ]


def exact() -> list[Step]:
    """From the LPs' flows to the optimum and its proof. A discrete model gets a plan first, and its proof last."""
    improve_and_prove = InTurn(
        [
            Step(LocalSearch(on_valid_rows, moves=10)),
            Step(LocalSearch(on_slots, moves=2)),
            Step(BranchAndPrice(nodes=20)),
        ]
    )
    return [
        Step(InitialColumns(LINKS_OF_A_QUICK_MASTER), when=master_pays),
        Step(Diving(on_valid_rows), 0.3),
        Step(MipOverColumns(nodes=1), 0.2),
        Step(improve_and_prove, 0.85),
        Step(Refinement(), when=lambda s: master_pays(s) and s.linear.levelling is None),
        Step(Refinement(), 0.5, when=lambda s: s.linear.levelling is not None),
    ]


def unrefined(lp: ComposedLp, composition: Composition) -> list[Step]:
    """The papers' method. Slots are generated, and their shares set free, only if that gives nothing."""
    return [
        Step(lp, 0.65),
        Step(ValidRows(_relaxations(refine=False)), 0.3),
        Step(GreedySchedule(composition), 0.5),
        Step(FlowsOnFixedShares(nodes=200), 0.8, when=master_pays),
        Step(InitialColumns(LINKS_OF_A_QUICK_MASTER), when=_has_nothing),
        *any_plan(),
        Step(Levelling(with_new_slots=False)),
    ]


def any_plan() -> list[Step]:
    """The quickest ways to a first plan. They run past the time limit if there is none by then."""
    return [
        Step(FastestRoutes()),
        Step(MipOverColumns(nodes=1), 0.5, when=_has_nothing),
        Step(Diving(on_slots), 0.5, when=_has_nothing),
        Step(InTurn([Step(BranchAndPrice(nodes=1))], until=lambda s: not _has_nothing(s)), when=_has_nothing),
        Step(Refinement(only_for_a_first_plan=True)),
    ]


def any_bound() -> list[Step]:
    return [Step(SourceCapacity())]


def for_a_diagnosis() -> list[Step]:
    return [Step(ValidRows(RELAXATIONS), 0.5), *exact()]


def master_pays(search: Search) -> bool:
    """False where the master would be too slow to help, and scaling turns any traffic into a plan."""
    if not search.is_packing or search.linear.is_discrete or search.linear.levelling is not None:
        return True
    return _width(search) <= LINKS_OF_A_USEFUL_MASTER and RELAXATIONS.suits_simplex(search.linear)


def _relaxations(refine: bool) -> RelaxationSolver:
    return RELAXATIONS if refine else replace(RELAXATIONS, passes=12)


def _width(search: Search) -> int:
    return int(np.count_nonzero(search.first.traffic.airtime)) if search.first else 0


def _is_wide(search: Search) -> bool:
    return _width(search) > LINKS_OF_A_QUICK_MASTER


def _is_discrete(search: Search) -> bool:
    return search.linear.is_discrete


def _has_nothing(search: Search) -> bool:
    return search.incumbent.has_nothing


def _has_wide_gap(search: Search) -> bool:
    return search.value < 0.9 * search.incumbent.bound


def _suits_queues(search: Search) -> bool:
    return len(search.linear.demand_column) <= DEMANDS_FOR_BACKPRESSURE and Backpressure().applies(search)


def _rows_tell(search: Search) -> bool:
    """Where interference adds up, valid rows say too little about what is hard to schedule, and queues do better."""
    return not (len(search.linear.instance.interference.rules.gain) and _suits_queues(search))
