"""Rechecks a result from the definitions, in plain code that takes nothing from the solver."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from wmf.errors import VerificationError
from wmf.files.counts import counted
from wmf.result import Result
from wmf.verifier.bound.check import CertificateCheck, Tally
from wmf.verifier.form import form_faults
from wmf.verifier.packets import packet_faults
from wmf.verifier.requirements import requirement_faults
from wmf.verifier.routes import route_faults
from wmf.verifier.setting import Setting
from wmf.verifier.slots import slot_faults
from wmf.verifier.traffic import Traffic
from wmf.verifier.values import cloud_faults, value_faults

__all__ = ["verify", "violations"]

QUICK_SEARCH = 20_000
"""Steps for repeating a certificate's searches. That many take a few seconds at most."""
_MOST_SHOWN = 8
_MOST_FOUND = 1000
_ON_SHORTER_FRAMES = {
    "too long": "that search took too long to repeat, and --thorough allows it more",
    "undecided": "the verifier's search leaves out requirements that this depends on",
}


def verify(result: Result, *, thorough: bool = False) -> None:
    """Raise `VerificationError` unless the result obeys its own problem, delivers what it says, and proves its bound.

    Where the proof rests on a search for the best slot, that search is repeated if it is quick. With `thorough` it is
    repeated however long it takes. A result of format version 1 has no certificate, so its bound is not checked.
    """
    Verification(result, np.inf if thorough else QUICK_SEARCH).enforce()


def violations(result: Result) -> list[str]:
    """The rules that the result breaks, up to the first thousand; none if it is sound."""
    return Verification(result, QUICK_SEARCH).found


class Verification:
    def __init__(self, result: Result, steps: float):
        self.result, self.steps = result, steps
        self.found: list[str] = []
        self.tally: Tally | None = None
        try:
            # Every comparison is written so that NaN fails it, which leaves numpy nothing to warn of.
            with np.errstate(all="ignore"):
                self.found.extend(islice(self._faults(), _MOST_FOUND))
        except (ArithmeticError, ValueError) as error:
            self.found.append(f"the result holds numbers too extreme to check ({error})")

    def enforce(self) -> None:
        if found := self.found:
            lines = ["the result breaks the rules of its problem:", *found[:_MOST_SHOWN]]
            if len(found) > _MOST_SHOWN:
                lines.append(f"and {'at least ' if len(found) == _MOST_FOUND else ''}{len(found) - _MOST_SHOWN} more")
            raise VerificationError("\n  ".join(lines))

    def about_the_bound(self) -> str:
        """What was checked, and what rests on the solver."""
        tally, bound = self.tally, f"the bound {self.result.bound:.6g}"
        if tally is None:
            return f"not checked: {bound}, since a result of format version 1 has no certificate"
        checked = ["the certificate's prices", "the shortest paths at those prices"]
        checked += [counted(tally.cliques, "clique*")] * (tally.cliques > 0)
        checked += ["a semidefinite inequality, pair by pair"] * (tally.recomputed > 0)
        checked += [f"a search tree that divides all choices into {tally.parts} parts"] * (tally.parts > 1)
        checked += [f"{_searches(tally.repeated)} for the best slot, repeated"] * (tally.repeated > 0)
        checked += ["a search of all shorter frames"] * (tally.shorter_frames == "repeated")
        grounds = f"{', '.join(checked[:-1])} and {checked[-1]}"
        trusted = []
        if tally.repeated < tally.searches:
            trusted.append(
                f"no slot is worth more than the certificate states, in {_searches(tally.searches - tally.repeated)} "
                "that took too long to repeat; --thorough has no such limit"
            )
        if tally.recomputed < tally.semidefinite:
            trusted.append(
                "a semidefinite inequality holds, which took too long to check; --thorough has no such limit"
            )
        if tally.shorter_frames in _ON_SHORTER_FRAMES:
            trusted.append(f"the packets fit into no shorter frame; {_ON_SHORTER_FRAMES[tally.shorter_frames]}")
        if not trusted:
            return f"verified: {bound}, in full, from {grounds}"
        return "\n  it also rests on the solver's word that ".join(
            [f"partly verified: {bound}, from {grounds}", *trusted]
        )

    def _faults(self) -> Iterator[str]:
        result = self.result
        if malformed := list(islice(form_faults(result), _MOST_FOUND)):
            yield from malformed
            return
        setting = Setting(result)
        yield from slot_faults(setting, result)
        yield from route_faults(setting, result)
        yield from packet_faults(setting, result) if result.packets else ()
        traffic = Traffic(setting, result)
        yield from traffic.imbalances()
        yield from requirement_faults(setting, traffic)
        yield from value_faults(setting, traffic, result)
        yield from cloud_faults(setting, traffic, result)
        if result.certificate is None:
            yield from ["the result has no certificate for its bound"] * (result.version > 1)
        elif not self.found:
            check = CertificateCheck(setting, result, result.certificate, self.steps)
            yield from check.faults()
            self.tally = check.tally


def _searches(count: int) -> str:
    return "1 search" if count == 1 else f"{count} searches"
