"""The page of `wmf compare`."""

from __future__ import annotations

from wmf.errors import figure
from wmf.output.lessons.page import Page, Table, number, prose
from wmf.teach.comparison import Comparison, Entry

_HEADER = "recipe", "variables", "rows", "LP", "greedy", "refined", "bound", "time", "the LP is"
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
    yield Table([_row(entry, comparison) for entry in entries], _HEADER)
    notes = [
        "LP is what the relaxation promises; greedy, what the recipe's own scheduler delivers; "
        "refined, what column generation makes of them. The bound is proved."
    ]
    if any(entry.size.more_on_demand for entry in entries):
        notes.append("A + marks further rows, added on demand.")
    if not all(entry.finished for entry in entries):
        notes.append("A time in brackets was cut short; a longer `--time-limit` may change that line.")
    yield prose(" ".join(notes))
    made_of = [(entry.name, ", ".join(entry.relaxations), entry.scheduler) for entry in entries]
    yield Table(made_of, ("recipe", "relaxation", "greedy scheduler"))
    if comparison.left_out:
        yield Table(list(comparison.left_out.items()), ("left out", "because"))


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


def _row(entry: Entry, comparison: Comparison) -> tuple[str, ...]:
    seconds = f"{entry.seconds:.1f} s"
    return (
        entry.name,
        f"{entry.size.variables:,}",
        f"{entry.size.rows:,}{'+' * entry.size.more_on_demand}",
        *map(number, (entry.lp, entry.greedy, entry.refined, entry.bound)),
        seconds if entry.finished else f"({seconds})",
        verdict(entry, comparison),
    )
