"""What runs when, and why. Every share of time, and every size at which one method gives way to another, is here.

A step's share is of the time that is left when its turn comes. A step that ends early leaves its time to the rest.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wmf.backend.bounds.at_prices import BoundAtPrices
from wmf.backend.bounds.capacity import SourceCapacity
from wmf.backend.bounds.frank_wolfe import FrankWolfe
from wmf.backend.bounds.own_inequalities import OwnInequalities
from wmf.backend.bounds.valid_rows import ValidRows, WithFoundRows
from wmf.backend.clouds.alone import EachCloudAlone
from wmf.backend.composed import ComposedLp
from wmf.backend.integers.methods import BranchAndPrice, Diving, LocalSearch, MipOverColumns, on_slots, on_valid_rows
from wmf.backend.large.backpressure import Backpressure, HeadStart
from wmf.backend.large.balancing import suits_balancing
from wmf.backend.large.tightest_first import TightestFirst
from wmf.backend.master.formulation import Formulation
from wmf.backend.method import InOrder, InTurn, Step
from wmf.backend.packets.best import Best
from wmf.backend.packets.methods import (
    DeadlinesByMip,
    FewestHops,
    FullestRows,
    GuidedRoutes,
    LpAlone,
    Rescheduling,
    ShorterByMip,
)
from wmf.backend.plan import Plan
from wmf.backend.potentials.method import NodePotentials
from wmf.backend.published import FlowsOnFixedShares, GreedySchedule
from wmf.backend.refinement import FastestRoutes, InitialColumns, Levelling, Refinement
from wmf.backend.relaxed import RelaxationSolver
from wmf.backend.rescaling import Rescaling
from wmf.backend.search import Search
from wmf.backend.semidefinite.method import Meanwhile, Semidefinite
from wmf.lp.compiler import Compiler
from wmf.model.quantities import Model, composition_of
from wmf.spec.options import Schedule, Solver

SEARCH_ENDS = 0.93
"""The rest of the time limit is for the frame."""
BOUND_OF_A_GIVEN_SOLUTION_ENDS = 0.2
"""The rest is for its slots."""

# Work without which there is no answer may pass the limit, by these seconds or this share of it, whichever is more.
GRACE_FOR_A_PLAN = 0.25, 0.08
GRACE_WITHOUT_FAIL = 60, 0
GRACE_FOR_A_FRAME = 1, 0.05
GRACE_FOR_POLISHING = 0.15, 0.03
GRACE_FOR_A_DIAGNOSIS = 0.25, 0.1

FORMULATION = Formulation(one_level_above=300, most_node_rows=1000)
RELAXATIONS = RelaxationSolver(passes=60, most_commodities_times_links=400_000)
"""Each tree of a commodity touches most rows, so simplex bases turn dense. Past that size, a round takes seconds."""
ROWS_OF_POTENTIALS = 150
"""Commodities times nodes."""
SENDERS_OF_AN_EXACT_SEARCH = 70
"""With up to this many, the long search over senders mostly ends in a proof."""
LINKS_OF_A_QUICK_MASTER = 500
LINKS_OF_A_USEFUL_MASTER = 1500
"""The master has a row for each link in use. Past this many, a round takes seconds and gains next to nothing."""
LINKS_OF_A_QUICK_DENSE_LP = 6000
"""With more, the affectance LP takes half a minute, and backpressure doubles its schedule's value in seconds."""
MODES_OF_A_SEMIDEFINITE_ROW = 10_500
"""Its search keeps 12 bytes for each pair."""
GAP_OF_A_SEMIDEFINITE_ROW = 0.05
"""It seldom leaves less."""
TRANSMISSIONS_OF_A_QUICK_MASTER = 30_000
"""In all slots of a plan. With more, the frame is made without the master if that is possible."""
VARIABLES_OF_A_USEFUL_MIP = 40_000
"""Of the time-indexed one for whole packets."""
LONGEST_INTEGER_FRAME = 10_000
"""Whole values cannot give way by 1%, so they may leave next to no time for rounding. Then they are chosen again."""


def composed_lp(compiler: Compiler, solver: Solver, refine: bool) -> ComposedLp:
    """With refinement to come, a proof for the composed MIP must not take the time of the real one."""
    return ComposedLp(compiler, solver, _relaxations(refine), share_for_integers=0.15 if refine else 1.0)


def cloud_by_cloud(clouds: EachCloudAlone) -> list[Step]:
    """Before a refined search for an automatic frame. Clouds are small, so they seldom use their share."""
    return [Step(clouds, 0.5)]


def unrefined(lp: ComposedLp) -> list[Step]:
    """The papers' method. Slots are generated, and their shares set free, only if that gives nothing."""
    return [
        *any_bound(),
        Step(lp, 0.85, when=_is_for_backpressure),
        Step(lp, 0.65, when=lambda _: not lp.has_run),
        Step(ValidRows(_relaxations(refine=False)), 0.3),
        Step(GreedySchedule(lp.compiler.model), 0.5),
        Step(OwnInequalities(lp.compiler, RELAXATIONS), 0.3),
        Step(FlowsOnFixedShares(nodes=200), 0.8, when=_master_pays),
        *any_plan(),
        Step(Levelling(with_new_slots=False)),
    ]


def refined(lp: ComposedLp) -> list[Step]:
    has_levels = composition_of(lp.compiler.model).levelling is not None
    potentials = Step(NodePotentials(ROWS_OF_POTENTIALS, GRACE_FOR_A_PLAN), 0.5 if has_levels else 1.0)
    # The semidefinite row is sought once, at the first of its places at which the gap is wide.
    row = Semidefinite(MODES_OF_A_SEMIDEFINITE_ROW, GAP_OF_A_SEMIDEFINITE_ROW)
    with_row = Step(WithFoundRows(RELAXATIONS), when=lambda search: not _is_for_backpressure(search))
    adding_up = InOrder([Step(row, 0.85), with_row])
    return [
        *any_bound(),
        # The LP's solution is no plan for a discrete model, so make sure of one first.
        Step(FastestRoutes(), 0.6, when=_is_discrete),
        # The papers' method, so that refinement never ends below it. Its LP gets as much time as without refinement,
        # unless balancing supplies a flow close to the optimum long before simplex ends, or backpressure a better one.
        Step(lp, 0.15, when=_is_for_backpressure),
        Step(lp, 0.32, when=lambda search: not lp.has_run and suits_balancing(search.linear)),
        Step(lp, 0.65, when=lambda _: not lp.has_run),
        Step(FrankWolfe(), 0.1, when=lambda search: _spreads_past_simplex(search) and row.suits(search)),
        Step(FrankWolfe(), 0.3, when=lambda search: _spreads_past_simplex(search) and not row.suits(search)),
        Step(ValidRows(RELAXATIONS), 0.3, when=lambda search: not _spreads_past_simplex(search)),
        Step(GreedySchedule(lp.compiler.model), 0.5),
        Step(OwnInequalities(lp.compiler, RELAXATIONS), 0.3),
        Step(FlowsOnFixedShares(nodes=0), 0.1, when=_master_pays),
        # With one row to a node, a round is many times quicker than the master's. Its second turn takes all the time.
        potentials,
        Step(adding_up, 0.4, when=lambda search: potentials.is_due(search) and _has_many_senders(search)),
        potentials,
        # For traffic on many links, methods without an LP give the master a head start, or replace it.
        Step(TightestFirst(efforts=(60,)), 0.15, when=lambda search: _is_wide(search) and _is_pairwise(search)),
        Step(Backpressure(), 0.8, when=lambda search: _rows_mislead(search) and _is_pairwise(search)),
        Step(Meanwhile(Backpressure(), row, 0.3), when=lambda it: _rows_mislead(it) and not _is_pairwise(it)),
        Step(BoundAtPrices(), when=_is_pairwise),
        Step(TightestFirst(efforts=(200, 1000)), when=lambda search: not _master_pays(search)),
        *to_the_optimum(
            # Where column generation proves the optimum, it mostly does so soon.
            Step(Refinement(), 0.12, when=lambda search: row.applies(search) and _master_pays(search)),
            Step(Meanwhile(HeadStart(), row, 1), 0.35, when=lambda it: row.applies(it) and _master_pays(it)),
            Step(adding_up, 0.25),
        ),
        Step(Rescaling(from_scratch), 0.5 if has_levels else 1.0),
        Step(Levelling(with_new_slots=True)),
    ]


def to_the_optimum(*before_long_searches: Step) -> list[Step]:
    """Valid rows are quick to solve and a fair guide, so most discrete moves are tried on them, and few on slots."""
    prove = BranchAndPrice(nodes=30)
    moves = Step(LocalSearch(on_valid_rows, moves=10)), Step(LocalSearch(on_slots, moves=2))
    improve_and_prove = InTurn([*moves, Step(prove)])
    return [
        Step(InitialColumns(LINKS_OF_A_QUICK_MASTER), when=_master_pays),
        Step(Diving(on_valid_rows), 0.2),
        Step(prove, 0.15),
        Step(Diving(on_slots), 0.25),
        Step(MipOverColumns(nodes=1), 0.15),
        *before_long_searches,
        Step(improve_and_prove, 0.85),
        # Once the choices are fixed, column generation often ends early. Its time then goes back to the choices.
        Step(Refinement(), 0.7, when=_is_discrete),
        Step(improve_and_prove, 0.85),
        Step(Refinement(), when=lambda search: _master_pays(search) and not _has_levels(search)),
        Step(Refinement(), 0.5, when=_has_levels),
    ]


def any_plan() -> list[Step]:
    """The quickest ways to a first plan. They run past the time limit if there is none by then."""
    return [
        Step(FastestRoutes()),
        Step(InitialColumns(LINKS_OF_A_QUICK_MASTER), when=_has_nothing),
        Step(Diving(on_slots), 0.5, when=_has_nothing),
        Step(InTurn([Step(BranchAndPrice(nodes=1), when=_has_nothing)])),
        Step(Refinement(only_for_a_first_plan=True)),
    ]


def without_fail(model: Model) -> list[Step]:
    """What needs no LP, and so runs however late it is. Its share of 0 makes the scheduler hurry."""
    lacks_slots = Step(GreedySchedule(model), 0, when=lambda search: _has_nothing(search) and not search.first)
    return [*any_bound(), lacks_slots]


def any_bound() -> list[Step]:
    return [Step(SourceCapacity())]


def bound_alone(compiler: Compiler) -> list[Step]:
    """For a solution that is given, and only has to be scheduled."""
    return [*any_bound(), Step(ValidRows(RELAXATIONS), 0.7), Step(OwnInequalities(compiler, RELAXATIONS))]


def from_scratch() -> list[Step]:
    """For a model that has no LP as composed: one in a diagnosis, one in new units, or one cloud's."""
    return [*any_bound(), Step(ValidRows(RELAXATIONS), 0.5), *to_the_optimum()]


def first_packets(best: Best) -> list[Step]:
    return [*any_bound(), Step(FewestHops(best))]


def whole_packets(best: Best, lp: ComposedLp, refine: bool) -> list[Step]:
    """The search is that of time sharing for the same packets. It supplies the bound, and guides the routes."""

    def is_open(_: Search) -> bool:
        return best.is_open

    def new_slots_pay(search: Search) -> bool:
        return best.is_open and RELAXATIONS.suits_simplex(search.linear)

    def rows_mislead(search: Search) -> bool:
        return refine and best.is_open and not (new_slots_pay(search) or _is_pairwise(search))

    guided, deadlines = GuidedRoutes(best), DeadlinesByMip(best, VARIABLES_OF_A_USEFUL_MIP)
    first = [
        Step(ValidRows(RELAXATIONS), 0.1, when=rows_mislead),
        Step(ValidRows(RELAXATIONS), 0.3, when=is_open),
        Step(Backpressure(), 0.4, when=rows_mislead),
        Step(guided, 0.6),
        Step(FullestRows(best, count=5), 0.1),
        Step(LpAlone(lp), 0.1),
    ]
    if not refine:
        return [*first, Step(deadlines)]
    return [
        *first,
        Step(Rescheduling(best, patience=300), 0.15),
        Step(deadlines, 0.5),
        Step(InitialColumns(LINKS_OF_A_QUICK_MASTER), when=new_slots_pay),
        Step(Refinement(), 0.25, when=new_slots_pay),
        Step(guided, 0.5),
        Step(Rescheduling(best, patience=1000), 0.3),
        Step(ShorterByMip(best, VARIABLES_OF_A_USEFUL_MIP), 0.7),
        Step(Rescheduling(best, patience=np.inf)),
    ]


def seconds_to_finish_packets(best: Best, limit: float) -> float:
    steps = len(best.timetable.time) if best.timetable else 0
    return min(8e-5 * steps + 5e-5 * len(best.task.mode), limit / 2)


def seconds_to_finish(search: Search, limit: float) -> float:
    """What writing and verifying a result with the best plan will take, up to half of the time limit."""
    linear, plan = search.stated, search.incumbent.plan
    interference, slots = linear.instance.interference, plan.slots if plan else ()
    seconds = (
        6e-5 * len(linear.demand_column)
        + 5e-5 * len(interference.best_capacity)
        + 1e-5 * len(linear.origins) * bool(linear.flow.nnz)
        + (5e-5 if _is_pairwise(search) else 2e-4) * len(slots) * interference.channels
        + 1.2e-5 * sum(len(slot.modes) for slot in slots)
    )
    return min(seconds, limit / 2)


def seconds_for_the_frame(search: Search, options: Schedule, limit: float) -> float:
    """What the frame needs on top of its usual share."""
    plan = search.incumbent.plan
    if not (options.refine and plan and _master_pays(search)):
        return 0.0
    if options.frame == "auto":
        # A plan that cannot be scaled down takes another LP, to find idle time for rounding.
        return 0.0 if search.linear.scalable else min(3e-3 * len(plan.slots), limit / 4)
    # The fewer slots the frame has for each of the plan's, the more of the time goes to a search at that size.
    return 0.5 * limit * min(1.0, len(plan.slots) / options.frame)


def master_can_frame(search: Search, plan: Plan) -> bool:
    """Otherwise the plan is scaled down until it can be rounded."""
    is_heavy = sum(len(slot.modes) for slot in plan.slots) > TRANSMISSIONS_OF_A_QUICK_MASTER
    return _master_pays(search) and not (is_heavy and search.is_packing and not _has_levels(search))


def _master_pays(search: Search) -> bool:
    """False where the master would be too slow to help, and scaling turns any traffic into a plan."""
    if not search.is_packing or _is_discrete(search) or _has_levels(search):
        return True
    return _links_in_use(search) <= LINKS_OF_A_USEFUL_MASTER and RELAXATIONS.suits_simplex(search.linear)


def _is_for_backpressure(search: Search) -> bool:
    is_large = len(search.linear.instance.interference.modes) > LINKS_OF_A_QUICK_DENSE_LP
    return is_large and not _is_pairwise(search) and Backpressure().applies(search)


def _spreads_past_simplex(search: Search) -> bool:
    return _is_for_backpressure(search) and FrankWolfe().applies(search) and not suits_balancing(search.linear)


def _has_many_senders(search: Search) -> bool:
    view = search.linear.instance.interference.by_senders
    return view is None or len(view.senders.node) > SENDERS_OF_AN_EXACT_SEARCH


def _is_wide(search: Search) -> bool:
    return _links_in_use(search) > LINKS_OF_A_QUICK_MASTER or not _master_pays(search)


def _rows_mislead(search: Search) -> bool:
    """Whether wide traffic gets far less than valid rows allow, so that its routes must be chosen with the slots."""
    allowed = search.valid.traffic.value if search.valid and search.valid.traffic else np.inf
    return _is_wide(search) and search.value < 0.9 * allowed


def _is_pairwise(search: Search) -> bool:
    """Where interference adds up, valid rows say little about what is hard to schedule."""
    return not search.linear.instance.interference.is_additive


def _links_in_use(search: Search) -> int:
    return int(np.count_nonzero(search.first.traffic.airtime)) if search.first else 0


def _relaxations(refine: bool) -> RelaxationSolver:
    return RELAXATIONS if refine else replace(RELAXATIONS, passes=12)


def _is_discrete(search: Search) -> bool:
    return search.linear.is_discrete


def _has_levels(search: Search) -> bool:
    return search.linear.levelling is not None


def _has_nothing(search: Search) -> bool:
    return search.incumbent.has_nothing
