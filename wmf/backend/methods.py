"""The methods of each kind of solve. Their order only breaks ties: the loop gives work to those that gain."""

from __future__ import annotations

from functools import partial

from wmf.backend.bounds.own_inequalities import own_inequalities
from wmf.backend.bounds.valid_rows import source_capacity, valid_rows
from wmf.backend.composed import ComposedLp
from wmf.backend.integers.channels import dives_on_tuned_radios
from wmf.backend.integers.methods import branch_and_price, dives, relax_and_fix, schedule_mip_solutions
from wmf.backend.integers.mip import whole_mip
from wmf.backend.large.backpressure import backpressure
from wmf.backend.large.tightest_first import tightest_rows_first
from wmf.backend.potentials.method import potentials_on_a_part
from wmf.backend.published import fixed_shares_when_ready, greedy_slots, published_method
from wmf.backend.refinement import column_generation, first_plan
from wmf.backend.semidefinite.game import semidefinite_bound
from wmf.backend.turns import Method

VALID_ROWS = Method("bound", valid_rows)
COLUMN_GENERATION = Method("refine", column_generation)
BACKPRESSURE = Method("refine", backpressure, handicap=0.4)

ON_ANY_GROUPS = (
    Method("first slots", first_plan, handicap=0.05),
    VALID_ROWS,
    COLUMN_GENERATION,
    Method("integers", dives),
    Method("integers", dives_on_tuned_radios, share=0.35),
    Method("integers", branch_and_price),
    Method("integers", whole_mip, handicap=0.1, share=0.45),
    Method("integers", relax_and_fix, handicap=0.3, share=0.3),
    Method("integers", schedule_mip_solutions),
)
"""They understand any objective, and their bounds can be told group by group."""
TO_THE_OPTIMUM = (
    *ON_ANY_GROUPS,
    Method("refine", potentials_on_a_part),
    Method("refine", tightest_rows_first),
    BACKPRESSURE,
    Method("bound", semidefinite_bound, handicap=1.0, share=0.67),
)
FROM_SCRATCH = (Method("bound", source_capacity), *TO_THE_OPTIMUM)
"""For a model that has no LP as composed: a cloud's, a level's, or one in a diagnosis."""


def refined(lp: ComposedLp) -> list[Method]:
    """With the papers' method, so that refinement never ends below it."""
    greedy = Method("first slots", partial(greedy_slots, lp.compiler.model), even_if_proved=True)
    fixed_shares = Method("time sharing", fixed_shares_when_ready, handicap=0.5)
    # Unless it bounds the optimum, the LP as composed gains nothing by itself.
    composed = _composed(lp)._replace(handicap=0.0 if lp.has_only_valid_rows() else 0.3)
    return [composed, greedy, fixed_shares, *TO_THE_OPTIMUM, _own_inequalities(lp)]


def unrefined(lp: ComposedLp) -> list[Method]:
    """The papers' method. It makes no slots but the scheduler's."""
    published = Method("first slots", partial(published_method, lp.compiler.model), even_if_proved=True)
    return [_composed(lp), published, *for_a_bound(lp)]


def for_a_bound(lp: ComposedLp) -> list[Method]:
    return [VALID_ROWS, _own_inequalities(lp)]


def _composed(lp: ComposedLp) -> Method:
    return Method(lp.stage, lp.run, even_if_proved=True)


def _own_inequalities(lp: ComposedLp) -> Method:
    return Method("bound", partial(own_inequalities, lp.compiler))
