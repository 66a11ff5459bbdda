"""A result in a few lines: what the LP said, what the schedule delivers, the bound, and what limits it."""

from __future__ import annotations

from collections import Counter

from wmf.blocks.base import Objective
from wmf.errors import figure, listing
from wmf.output.text import printable, table
from wmf.problem.recipes import role_of
from wmf.result import Result

_MOST_ROWS = 6
_ENDINGS = {"finished": "", "time_limit": ", stopped by the time limit", "interrupted": ", interrupted"}


def summary(result: Result) -> str:
    problem, network = result.problem, result.problem.network
    goal = next(block for block in problem.blocks if role_of(block) == "objective")
    sizes = (
        f"{len(network.nodes or ())} nodes, {len(network.links or ())} links, {_counted(len(result.demands), 'demand')}"
    )
    unit = f" in {network.unit}" if network.unit and isinstance(goal, Objective) else ""
    heading = f"{sizes}; {problem.interference.type} interference; {goal.name or goal.type}{unit}"
    sections = [f"{printable(heading)}\n{table(_values(result))}", f"Demands\n{table(_demands(result))}"]
    if limits := _limits(result):
        estimated = "" if result.status == "optimal" else " (estimated prices)"
        sections.append(f"Limited by{estimated}\n{table(limits)}")
    sections.append(f"{result.status}, verified, {result.run.seconds:.1f} s{_ENDINGS[result.run.ended]}")
    return "\n\n".join(sections)


def _values(result: Result) -> list[tuple[str, ...]]:
    relaxations = listing(block.name or block.type for block in result.problem.blocks if block.role == "relaxation")
    slack = 1e-6 * abs(result.bound)
    if result.relaxation is None:
        said, verdict = "none", "infeasible, or cut short"
    elif result.relaxation > result.bound + slack:
        said, verdict = figure(result.relaxation), "promises more than any schedule gives"
    else:
        said = figure(result.relaxation)
        verdict = "less than a schedule gives" if result.relaxation < result.fractional - slack else ""
    frame = f"a frame of {_counted(result.frame, 'slot')}, {len(result.slots)} distinct"
    gap = (
        "none: no schedule does better"
        if result.gap < 1e-6
        else "the most that a better schedule could add, of the bound"
    )
    return [
        ("LP", said, ": ".join(filter(None, (relaxations, verdict)))),
        (
            "time sharing",
            figure(result.fractional),
            "proved optimal" if result.status == "optimal" else "the best found",
        ),
        ("schedule", figure(result.objective), frame),
        ("bound", figure(result.bound), "proved"),
        ("gap", f"{result.gap:.2%}", gap),
    ]


def _demands(result: Result) -> list[tuple[str, ...]]:
    def row(number: int) -> tuple[str, ...]:
        got = result.demands[number]
        ends = (" or " if got.any_of else " and ").join(got.targets or got.any_of or [str(got.target)])
        routes = " ".join(got.routes[0].path) if len(got.routes) == 1 else _counted(len(got.routes), "route")
        return f"{got.source} -> {ends if len(ends) < 40 else ends[:37] + '...'}", figure(got.throughput), routes

    count = len(result.demands)
    if count <= _MOST_ROWS + 2:
        return [row(number) for number in range(count)]
    throughputs = [got.throughput for got in result.demands]
    spread = ("least", min(throughputs)), ("most", max(throughputs)), ("total", sum(throughputs))
    return [(name, figure(value), "") for name, value in spread]


def _limits(result: Result) -> list[tuple[str, ...]]:
    """Binding requirements, then the nodes and links whose time is worth most."""
    required = {block.name or block.type for block in result.problem.blocks if role_of(block) == "requirement"}
    prices = sorted((price for price in result.prices.rows if price.block in required), key=lambda p: -abs(p.price))
    limits = [
        (p.row if p.block in (p.row, "rate_limits") else f"{p.block}: {p.row}", f"{p.price:+.4g} for each unit more")
        for p in prices[:_MOST_ROWS]
    ]
    if not (links := result.prices.links):
        return limits
    airtime = Counter[tuple[str, str]]()
    for slot in result.slots:
        for link in slot.links:
            airtime[link.source, link.target] += slot.count * link.busy
    cost = Counter[tuple[str, str]]({(p.source, p.target): p.price * airtime[p.source, p.target] for p in links})
    by_node = Counter[str]()
    for ends, own in cost.items():
        by_node.update(dict.fromkeys(ends, own))
    limits.append(("nodes", listing((node for node, own in by_node.most_common() if own > 0), _MOST_ROWS)))
    limits.append(("links", listing((f"{a} -> {b}" for (a, b), own in cost.most_common() if own > 0), _MOST_ROWS)))
    return limits


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
