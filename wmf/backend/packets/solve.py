"""The way from a model under `shortest_frame` to a result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wmf.backend import pipeline
from wmf.backend.certificate import CertificateWriter
from wmf.backend.composed import ComposedLp
from wmf.backend.history import History
from wmf.backend.method import run_steps
from wmf.backend.packets import impossible, writing
from wmf.backend.packets.best import Best
from wmf.backend.packets.routing import transmissions
from wmf.backend.packets.task import Task
from wmf.backend.packets.timetable import Timetable
from wmf.backend.record import Record
from wmf.backend.search import Search
from wmf.errors import InputError, NoScheduleError, VerificationError
from wmf.files.limits import Limit
from wmf.lp.clock import Clock
from wmf.lp.compiler import Compiler
from wmf.lp.prices import MOST_PRICES
from wmf.lp.recordable import check_recordable
from wmf.lp.steps import RELAXATION, Solvers
from wmf.model.quantities import Model, composition_of
from wmf.result import FORMAT_VERSION, LinkPrice, Prices, Progress, Result, Run
from wmf.result.order import LONGEST_FRAME
from wmf.verifier import Verification

_SLOTS = Limit(LONGEST_FRAME, "slots in a frame of whole packets", "Send fewer, or loosen the requirements.")


def has_packets(model: Model) -> bool:
    return model.demand(0).packets is not None


class PacketSolve:
    def __init__(self, model: Model, clock: Clock, on_progress: Callable[[Progress], None] | None):
        self.clock, self.problem, compiler = clock, composition_of(model).problem, Compiler(model)
        if self.problem.schedule.frame != "auto":
            raise InputError("shortest_frame chooses the frame", "Remove this.", field="schedule.frame")
        check_recordable(compiler)
        self.task, self.record = Task(compiler), Record(compiler)
        impossible.check_each_packet_alone(self.task)
        self.history = History(clock, lambda: self.best, -1, on_progress)
        self.best: Best = Best(self.task, self.problem.schedule.seed, self.history.note)
        self.solvers = Solvers(
            self.problem.solver, lambda: RELAXATION if self.history.stage == ComposedLp.stage else self.history.stage
        )
        self.search: Search = Search(
            self.task.time_sharing(),
            replace(pipeline.FORMULATION, new_lp=self.solvers.new_lp),
            self.problem.schedule.seed,
            self.history.enter,
            lambda: self.best.offer_proof(self.search.incumbent.proof),
        )
        self.lp = pipeline.composed_lp(compiler, self.problem.solver, refine=True)

    def run(self) -> Result:
        best, clock = self.best, self.clock
        run_steps(pipeline.first_packets(best), self.search, clock.grace(*pipeline.GRACE_WITHOUT_FAIL))
        clock.reserved = pipeline.seconds_to_finish_packets(best, clock.limit)
        run_steps(pipeline.whole_packets(best, self.lp, self.problem.schedule.refine), self.search, clock.at(1))
        if best.timetable is None:
            raise NoScheduleError(
                "No routes were found on which demands that share their next hops keep to their limits, though some "
                "may exist. Raise max_hops, or allow more links."
            )
        if not best.is_on_time:
            impossible.check_at_prices(best, transmissions(best.timetable.itineraries, len(self.task.mode)))
            late = np.unique(self.task.demand_of[best.timetable.lateness > 0]).tolist()
            raise NoScheduleError(
                "No schedule that meets the deadlines was found, though one may exist. The closest misses "
                f"{impossible.deadlines_of(self.task, late)}, by up to {best.timetable.lateness.max()}. "
                "Allow more time, or more slots."
            )
        self.history.enter("verify")
        result = self._result(best.timetable)
        try:
            Verification(result, steps=0).enforce()
        except VerificationError as error:
            fault = f"wmf made a schedule that fails its own check; please report this. {error}"
            raise VerificationError(fault) from None
        return result

    def _result(self, timetable: Timetable) -> Result:
        best, frame = self.best, timetable.frame
        _SLOTS.check(frame, field="demands")
        assert best.proof is not None
        certificate = CertificateWriter(self.record, best.proof).certificate()
        if best.is_searched:
            certificate = certificate.model_copy(update={"shortest_frame": int(best.least_frame)})
        slots, order = writing.slots_in_order(timetable)
        frames_a_slot = self.search.composed.value if self.search.composed else None
        solvers = {RELAXATION: self.lp.solver.name} if self.lp.has_run else {}
        return Result.model_construct(
            version=FORMAT_VERSION,
            sense="minimise",
            status="feasible" if best.is_open else "optimal",
            relaxation=1 / frames_a_slot if frames_a_slot else None,
            fractional=float(frame),
            objective=float(frame),
            bound=float(best.least_frame),
            frame=frame,
            slots=slots,
            order=order,
            demands=writing.deliveries(timetable),
            packets=writing.packets(timetable),
            prices=Prices(links=self._bottlenecks(timetable)),
            certificate=certificate,
            warnings=tuple(dict.fromkeys((*self.task.instance.warnings, *self._warnings()))),
            run=Run(
                ended=self.clock.ended,
                seconds=self.clock.elapsed,
                history=self.history.ending(frame, best.least_frame),
                solvers=self.solvers.used | solvers,
                scheduler=self.record.own_scheduler,
            ),
            problem=self.record.problem(np.unique(self.task.mode[timetable.steps.link]), certificate),
        )

    def _bottlenecks(self, timetable: Timetable) -> tuple[LinkPrice, ...]:
        """By the prices behind the bound. A unit of airtime is a transmission in each slot of the frame."""
        assert self.best.duals is not None
        price, slot_value = self.task.bound.prices_of_transmissions(self.best.duals.multipliers())
        used = np.unique(timetable.steps.link[price[timetable.steps.link] > 1e-9 * slot_value])
        ranked = used[np.argsort(-price[used], kind="stable")][:MOST_PRICES].tolist()
        named = ((self.task.network.links[link], price[link] / slot_value * timetable.frame) for link in ranked)
        return tuple(LinkPrice(source=a, target=b, price=saving) for (a, b), saving in named)

    def _warnings(self) -> Iterator[str]:
        network = self.task.network
        unknown = np.count_nonzero(np.isnan(network.quality) & ~network.wired)
        if unknown and any(demand.delivery for demand in self.task.demands):
            yield f"{unknown} radio links have no quality, so `delivery` counts on them to lose nothing"
        if self.problem.schedule.method not in (None, "longest_queue_first"):
            yield "schedule.method plays no part under shortest_frame"
