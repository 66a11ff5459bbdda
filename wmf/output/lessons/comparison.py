"""The page of `wmf compare`."""

from __future__ import annotations

from wmf.errors import figure
from wmf.output.lessons.page import Page, Table, number, prose
from wmf.output.lessons.relaxations import relaxation_of
from wmf.teach.comparison import Comparison, Entry

_MEANINGS = {
    "lp": "LP is the LP's value, an estimate that may lie above or below the optimum.",
    "scaled": "Scaled is that value divided by the length of its flow's greedy schedule, as the papers report it.",
    "greedy": "Greedy is what the greedy scheduler's slots deliver once the flows are solved again.",
    "refined": "Refined is the best schedule after column generation.",
    "bound": "The bound is proved.",
}
_VERDICTS = {
    "exact": "exact",
    "undecided": "undecided: between the best schedule and the bound",
    "infeasible": "too low: infeasible, yet a schedule exists",
    "unsolved": "not solved in time",
}


def page(comparison: Comparison) -> Page:
    entries = comparison.entries
    unit = f" in {comparison.unit}" if comparison.unit else ""
    yield Table(
        [
            ("objective", comparison.objective + unit + ", minimised" * (comparison.sense == "minimise")),
            ("optimum", optimum(comparison)),
        ]
    )
    fields = [field for field in _MEANINGS if field != "scaled" or has_scaled(comparison)]
    header = "relaxation", "recipe", "LP", *fields[1:], "the LP is"
    yield Table([_figures(entry, fields, comparison) for entry in entries], header)
    yield prose(" ".join(_MEANINGS[field] for field in fields))
    header = "recipe", "blocks", "greedy scheduler", "variables", "constraints", "time"
    yield Table([_effort(entry) for entry in entries], header)
    notes = []
    if any(entry.size.more_on_demand for entry in entries):
        notes.append("A + marks further constraints, added on demand.")
    if not all(entry.finished for entry in entries):
        notes.append("A time in brackets was cut short; a longer `--time-limit` may change that recipe's figures.")
    if notes:
        yield prose(" ".join(notes))
    if comparison.left_out:
        yield Table(list(comparison.left_out.items()), ("left out", "because"))


def has_scaled(comparison: Comparison) -> bool:
    return any(entry.scaled is not None for entry in comparison.entries)


def optimum(comparison: Comparison) -> str:
    if comparison.proved:
        return f"{figure(comparison.best)}, proved"
    tightest = "least" if comparison.sense == "maximise" else "highest"
    return f"between {number(comparison.best)}, the best schedule, and {number(comparison.bound)}, the {tightest} bound"


def verdict(entry: Entry, comparison: Comparison) -> str:
    if entry.verdict == "infeasible" and comparison.sense == "minimise":
        return "too tight: infeasible, yet a schedule exists"
    if entry.verdict in _VERDICTS or entry.lp is None:
        return _VERDICTS[entry.verdict]
    high = entry.verdict == "too_high"
    is_past_the_bound = high == (comparison.sense == "maximise")
    truth, what = (comparison.bound, "the bound") if is_past_the_bound else (comparison.best, "a schedule")
    off = abs(entry.lp / truth - 1) if truth > 0 else 0
    by = f"{off:,.0%} " if off >= 0.1 else f"{100 * off:.2g}% " if off else ""
    return f"too {'high' if high else 'low'}: {by}{'above' if high else 'below'} {what}"


def _figures(entry: Entry, fields: list[str], comparison: Comparison) -> tuple[str, ...]:
    figures = (number(getattr(entry, field)) for field in fields)
    return relaxation_of(entry), entry.name, *figures, verdict(entry, comparison)


def _effort(entry: Entry) -> tuple[str, ...]:
    seconds = f"{entry.seconds:.1f} s"
    return (
        entry.name,
        ", ".join(entry.relaxations),
        entry.scheduler,
        f"{entry.size.variables:,}",
        f"{entry.size.rows:,}{'+' * entry.size.more_on_demand}",
        seconds if entry.finished else f"({seconds})",
    )
