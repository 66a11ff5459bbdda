"""Rechecks a result from the definitions, in plain code that shares nothing with the solver."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from wmf.errors import VerificationError
from wmf.result import Result
from wmf.verifier.form import form_faults
from wmf.verifier.requirements import requirement_faults
from wmf.verifier.routes import route_faults
from wmf.verifier.setting import Setting
from wmf.verifier.slots import slot_faults
from wmf.verifier.traffic import Traffic
from wmf.verifier.values import value_faults

__all__ = ["verify", "violations"]

_MOST_SHOWN = 8
_MOST_FOUND = 1000


def verify(result: Result) -> None:
    """Raise `VerificationError` unless the result obeys its own problem and delivers what it says.

    `fractional` and `bound` come with no certificate, so only their order and the status are checked.
    """
    if found := violations(result):
        lines = ["the result breaks the rules of its problem:", *found[:_MOST_SHOWN]]
        if len(found) > _MOST_SHOWN:
            lines.append(f"and {'at least ' if len(found) == _MOST_FOUND else ''}{len(found) - _MOST_SHOWN} more")
        raise VerificationError("\n  ".join(lines))


def violations(result: Result) -> list[str]:
    """The rules that the result breaks, up to the first thousand; none if it is sound."""
    found: list[str] = []
    try:
        # Every comparison is written so that NaN fails it, which leaves numpy nothing to warn of.
        with np.errstate(all="ignore"):
            found.extend(islice(_faults(result), _MOST_FOUND))
    except (ArithmeticError, ValueError) as error:
        found.append(f"the result holds numbers too extreme to check ({error})")
    return found


def _faults(result: Result) -> Iterator[str]:
    if malformed := list(islice(form_faults(result), _MOST_FOUND)):
        yield from malformed
        return
    setting = Setting(result.problem)
    yield from slot_faults(setting, result)
    yield from route_faults(setting, result)
    traffic = Traffic(setting, result)
    yield from traffic.imbalances()
    yield from requirement_faults(setting, traffic)
    yield from value_faults(setting, traffic, result)
