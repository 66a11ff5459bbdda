"""A large MIP may end with nothing. Where its block has a quick stand-in, that goes first."""

from __future__ import annotations

from collections.abc import Callable

from wmf.blocks import FlowConservation
from wmf.errors import InfeasibleError, NoScheduleError
from wmf.lp.clock import Clock
from wmf.lp.compose import compose, routing_part
from wmf.model.quantities import Model, backstage
from wmf.result import Progress, Result
from wmf.schedule.backend import Backend, status_of

_MOST_FLOWS_WITHOUT_A_PILOT = 3000
_SHARE_OF_TIME = 0.4


def best_result(model: Model, clock: Clock, progress: Callable[[Progress], None] | None) -> Result:
    pilot = _pilot(model, clock, progress)
    if pilot and (pilot.status == "optimal" or clock.ended == "interrupted"):
        return _beside(pilot, pilot, clock)
    try:
        result = Backend(model, clock, progress).run()
    except NoScheduleError:
        if pilot is None:
            raise
        return _beside(pilot, pilot, clock)
    return _beside(result, pilot, clock) if pilot else result


def _pilot(model: Model, clock: Clock, progress: Callable[[Progress], None] | None) -> Result | None:
    stage, exact = backstage(model), routing_part(model).block
    stand_in = exact._stand_in if isinstance(exact, FlowConservation) else None
    if stand_in is None or stage.sealed or len(model.demands) * len(model.links) <= _MOST_FLOWS_WITHOUT_A_PILOT:
        return None
    blocks = tuple(stand_in if part.block is exact else part.block for part in stage.parts)
    limit, clock.limit = clock.limit, clock.elapsed + _SHARE_OF_TIME * clock.limit
    try:
        found = Backend(compose(stage.problem.model_copy(update={"blocks": blocks})), clock, progress).run()
    except (InfeasibleError, NoScheduleError):
        return None
    finally:
        clock.limit = limit
    # Its schedule and its bound hold for the exact block too, but its LP is another.
    problem = found.problem.model_copy(
        update={"blocks": tuple(exact if b is stand_in else b for b in found.problem.blocks)}
    )
    note = "the paths come from randomised rounding, and the MIP as composed was not solved"
    prices = found.prices.model_copy(update={"relaxation": ()})
    changes = {"problem": problem, "relaxation": None, "prices": prices, "warnings": (*found.warnings, note)}
    return found.model_copy(update=changes)


def _beside(result: Result, pilot: Result, clock: Clock) -> Result:
    """The better schedule, with the better bound."""
    best = max(result, pilot, key=lambda found: found.objective)
    bound = max(best.fractional, min(result.bound, pilot.bound))
    run = best.run.model_copy(update={"ended": clock.ended})
    return best.model_copy(update={"bound": bound, "status": status_of(best.fractional, bound), "run": run})
