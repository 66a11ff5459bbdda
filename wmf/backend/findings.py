"""What a search has found, written down as a result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wmf.backend import caveats
from wmf.backend.certificate import CertificateWriter
from wmf.backend.clouds.alone import Alone
from wmf.backend.clouds.figures import clouds_of
from wmf.backend.frames.ordering import ordered
from wmf.backend.frames.rounding import KEPT
from wmf.backend.frames.timetable import timetable
from wmf.backend.history import History
from wmf.backend.incumbent import CLOSE_ENOUGH
from wmf.backend.plan import Frame, Plan
from wmf.backend.prices import bottleneck, link_prices, row_prices
from wmf.backend.record import Record
from wmf.backend.search import Search
from wmf.errors import InputError, figure
from wmf.lp.clock import Clock
from wmf.lp.compose import is_relaxation
from wmf.lp.interface import Outcome
from wmf.lp.spread import NARROW_THE_SPREAD, blame_the_spread, widest_spread
from wmf.model.quantities import Model, composition_of
from wmf.result import FORMAT_VERSION, LinkPrice, Price, Prices, Result, Run

OPTIMAL_WITHIN = 1e-6


@dataclass(frozen=True)
class Findings:
    model: Model
    search: Search
    record: Record
    relaxation_prices: tuple[Price, ...]
    history: History
    clock: Clock
    solvers: dict[str, str]
    alone: Sequence[Alone]

    def result(self, plan: Plan, frame: Frame) -> Result:
        search, clock = self.search, self.clock
        slots, deliveries = timetable(frame)
        definition = search.linear.definition
        objective = definition.value([delivery.throughput for delivery in deliveries]) if definition else frame.value
        if (proof := search.incumbent.proof) is None or search.incumbent.bound == np.inf:
            trouble = "no bound on the objective could be proved"
            blame_the_spread(trouble, search.stated, self.model)
            raise InputError(trouble, "Give the variables in it limits.", field="blocks")
        fractional, bound = _in_order(objective, plan.traffic.value, search.incumbent.bound)
        warnings = *composition_of(self.model).instance.warnings, *self._warnings(fractional, objective, frame)
        relaxation = search.composed.value if search.composed else None
        certificate = CertificateWriter(self.record, proof).certificate()
        history = self.history.ending(self._stated(fractional), self._stated(bound))
        return Result.model_construct(
            version=FORMAT_VERSION,
            sense="maximise" if self.record.compiler.sign == 1 else "minimise",
            status="optimal" if bound - fractional <= OPTIMAL_WITHIN * abs(bound) else "feasible",
            relaxation=None if relaxation is None else self._stated(relaxation),
            fractional=self._stated(fractional),
            objective=self._stated(objective),
            bound=self._stated(bound),
            scaled=float(search.scaled) if search.scaled and self.record.compiler.sign == 1 else None,
            frame=int(frame.size),
            slots=slots,
            order=ordered(slots, int(frame.size), deliveries, search.stated.instance.network),
            demands=deliveries,
            variables=self.record.values(frame.plan.traffic),
            prices=self._prices(plan),
            clouds=clouds_of(search.stated, deliveries, self._bottlenecks(plan)),
            certificate=certificate,
            warnings=tuple(dict.fromkeys(warnings)),
            run=Run(
                ended=clock.ended,
                seconds=clock.elapsed,
                history=history,
                solvers=self.solvers,
                scheduler=self.record.own_scheduler,
            ),
            problem=self.record.problem(np.flatnonzero(frame.plan.traffic.airtime), certificate),
        )

    def _stated(self, value: float) -> float:
        """In the user's sense. The backend maximises the negative of a cost."""
        return float(self.record.compiler.sign * value) + 0.0

    def _warnings(self, fractional: float, objective: float, frame: Frame) -> Iterator[str]:
        composed, incumbent = self.search.composed, self.search.incumbent
        options, has_finished = composition_of(self.model).problem.schedule, self.clock.ended == "finished"
        if composed is None or composed.outcome is Outcome.CUT_SHORT:
            yield "the LP as composed was not solved to its end, so it has no value"
        elif composed.outcome is Outcome.INFEASIBLE:
            yield "the LP as composed is infeasible, yet a schedule exists: its relaxation is too tight"
        if incumbent.has_nothing and incumbent.bound > 0:
            cure = "try another seed, or refinement" if has_finished else "allow more time"
            yield f"no schedule with a value above 0 was found, though one may exist; {cure}"
        ran_out_of_digits = options.refine and has_finished and not incumbent.is_proved
        if ran_out_of_digits and (spread := widest_spread(self.search.stated, self.model)):
            yield f"the optimum is not proved, and may be higher: {spread}. {NARROW_THE_SPREAD}"
        if objective < fractional - (1 - KEPT) * abs(fractional):
            # A frame that is a little longer may well be worse, and whole values may need a very long one.
            is_sure = options.frame != "auto" and not self.search.stated.integer.any()
            yield (
                f"a frame of {frame.size} has the value {figure(self._stated(objective))}, and time sharing "
                f"{figure(self._stated(fractional))}" + "; `frame: auto` comes within 1% of that" * is_sure
            )
        yield from caveats.on_clouds(self.search.stated, self.alone)
        yield from caveats.on_listed_cuts(composition_of(self.model), frame.plan.traffic)
        yield from caveats.on_idleness(self.record.compiler.sign, frame.plan.traffic)

    def _bottlenecks(self, plan: Plan) -> list[LinkPrice]:
        """A cloud that was solved by itself has prices of its own."""
        number = self.search.stated.instance.network.link_number
        common = bottleneck(self.search.telling_duals, plan.traffic)
        return [
            *(price for it in self.alone for price in it.bottleneck),
            *(p for p in common if not any(it.group.has_link[number[p.source, p.target]] for it in self.alone)),
        ]

    def _prices(self, plan: Plan) -> Prices:
        duals = self.search.telling_duals

        def stated(prices: Iterable[Price]) -> tuple[Price, ...]:
            return tuple(price.model_copy(update={"price": self._stated(price.price)}) for price in prices)

        if duals is None:
            return Prices(relaxation=stated(self.relaxation_prices))
        relaxations = {part.component.local_name for part in composition_of(self.model).parts if is_relaxation(part)}
        rows = stated(price for price in row_prices(duals, self.model) if price.block not in relaxations)
        return Prices(rows=rows, links=link_prices(duals, plan.traffic), relaxation=stated(self.relaxation_prices))


def _in_order(objective: float, planned: float, bound: float) -> tuple[float, float]:
    """The fractional value and the bound."""
    fractional = max(planned, objective)
    # A plan may miss its rows by the LP's tolerance, and so pass the bound. The frame is held to stricter account.
    if fractional > bound + CLOSE_ENOUGH * abs(bound):
        fractional = max(objective, bound)
    return fractional, fractional if bound - fractional <= 1e-12 * abs(bound) else bound
