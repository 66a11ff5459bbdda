"""What the methods share while they work on one linear model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wmf.backend.duals import Duals
from wmf.backend.incumbent import Incumbent
from wmf.backend.integers.choices import Choices
from wmf.backend.master.evaluation import Aim
from wmf.backend.master.formulation import Formulation
from wmf.backend.master.generation import ColumnGeneration
from wmf.backend.master.master import Master
from wmf.backend.master.program import Program
from wmf.backend.packing import is_packing, own_limits, traffic_of
from wmf.backend.plan import Plan
from wmf.backend.pricing.slots import SlotPricer
from wmf.backend.relaxed import Relaxed
from wmf.lp.clock import Deadline
from wmf.lp.conditioning import conditioned
from wmf.lp.interface import SolverError
from wmf.lp.linear import LinearModel
from wmf.lp.traffic import Traffic
from wmf.model.on_demand import RowFamily
from wmf.model.valid_rows import valid_families
from wmf.schedulers.queues import longest_queue_first
from wmf.schedulers.timed_slots import TimedSlots


class Scheduled(NamedTuple):
    """Traffic, and the slots that a scheduler made for it."""

    traffic: Traffic
    timed: TimedSlots


class Search:
    def __init__(
        self,
        linear: LinearModel,
        formulation: Formulation,
        seed: int,
        on_stage: Callable[[str], None] = lambda _: None,
        on_change: Callable[[], None] = lambda: None,
    ):
        self.stated, self.formulation, self.on_stage = linear, formulation, on_stage
        self.linear = formulation.compact(conditioned(linear))
        self.incumbent = Incumbent(on_change)
        self.pricer = SlotPricer(linear.instance.interference, seed)
        self.random = np.random.default_rng(seed)
        self.choices = Choices(self.linear)
        self.failures: list[SolverError] = []

        # What earlier methods leave for later ones.
        self.composed: Relaxed | None = None
        """The LP as the user composed it."""
        self.valid: Relaxed | None = None
        """The model under rows that every schedule satisfies."""
        self.first: Scheduled | None = None
        """The flow that the search starts from, with its first slots."""
        self.scaled: float | None = None
        """Without refinement: the composed LP's value, divided by the length of the first schedule."""
        self.airtime_prices: np.ndarray | None = None
        """For every mode, from a method that has no LP and so no duals."""
        self.found_rows: list[RowFamily] = []
        """Valid ones that were made to suit this model's traffic."""

    @cached_property
    def outer(self) -> Program:
        """The model under valid rows only: its value is an upper bound, and if it has no solution, no schedule does."""
        program = self.under_valid_rows(self.linear)
        return self.valid.handed_to(program) if self.valid else program

    def under_valid_rows(self, linear: LinearModel) -> Program:
        families = [*self.found_rows, *valid_families(linear.instance.interference)]
        return Program(self.formulation.compact(linear), self.formulation, families)

    def add_valid_rows(self, family: RowFamily) -> None:
        self.found_rows.append(family)
        vars(self).pop("outer", None)

    @cached_property
    def generation(self) -> ColumnGeneration:
        return ColumnGeneration(Master(self.linear, self.formulation), self.pricer)

    @property
    def master(self) -> Master:
        return self.generation.master

    @cached_property
    def is_packing(self) -> bool:
        """Whether scaling makes a plan of any traffic on any slots. Not if the slots' own powers count in a row."""
        return is_packing(self.linear) and not self.linear.pays_for_power

    @property
    def value(self) -> float:
        return self.incumbent.value

    @property
    def telling_duals(self) -> Duals | None:
        """The duals that prove an optimum are exact. Otherwise the plan's own are the best estimate."""
        incumbent = self.incumbent
        proves = incumbent.is_proved and not self.linear.is_discrete
        leaf = incumbent.proof.tree[0] if incumbent.proof else None
        of_bound = leaf if isinstance(leaf, Duals) and (leaf.airtime.any() or leaf.rows.any()) else None
        return (of_bound if proves else None) or incumbent.plan_duals or of_bound

    def offer_scaled(self, traffic: Traffic, timed: TimedSlots) -> None:
        """Offer this traffic, scaled to fit these slots, if scaling is all that it needs to be a solution."""
        if self.is_packing and self.choices.routes_are_allowed(traffic):
            plan = Plan.squeezed(traffic_of(self.linear, traffic.flows, traffic.throughput), timed)
            excess = (own_limits(self.linear) @ plan.traffic.time).max(initial=1.0)
            self.incumbent.offer(replace(plan, traffic=plan.traffic.scaled(1 / excess)))

    def offer_prices(self, duals: Duals | None) -> None:
        """Offer the bound that these prove for the whole problem."""
        if duals is not None:
            self.incumbent.offer_proof(duals.proof())

    def offer_master(self) -> None:
        """Offer the master's solution. Its discrete choices must be fixed."""
        if self.master.has_solution and self.master.value >= self.value - 1e-6 * abs(self.value):
            self.incumbent.offer(self.master.plan(), self.master.duals())

    def start_from(self, traffic: Traffic, timed: TimedSlots | None = None) -> None:
        """Hand the master these routes, and slots for them."""
        if timed is None:
            timed = longest_queue_first(self.master.interference, traffic.airtime, resolution=100)
        self.master.adopt(traffic)
        self.master.add_slots(slot for slot, _ in timed)

    def complete(self, traffic: Traffic, deadline: Deadline) -> None:
        """Fix the discrete choices at those of this traffic, and offer what they give over real slots."""
        self.start_from(traffic)
        self.generation.evaluate(self.choices.fixed_at(traffic), deadline, Aim(cutoff=self.value))
        self.offer_master()

    def return_to(self, plan: Plan) -> None:
        """Let the master hold the plan's columns, and its discrete choices."""
        self.master.start_from(plan)
        self.master.restrict(self.choices.fixed_at(plan.traffic))

    def note_failure(self, stage: str, error: SolverError) -> None:
        """The programs may be in any state, so later methods get new ones. The incumbent stays."""
        self.failures.append(error)
        self.linear.instance.warnings.append(f"the step '{stage}' was given up: {error}")
        self._drop_programs()

    def rescale(self, value: float) -> None:
        """Start afresh, in units that suit an optimum of this size. The incumbent stays."""
        self.linear = self.formulation.compact(conditioned(self.stated, value))
        self.choices, self.valid = Choices(self.linear), None
        self._drop_programs()

    def _drop_programs(self) -> None:
        for name in "outer", "generation":
            vars(self).pop(name, None)
