"""A result's problem as a `Statement`, read from the definitions of its blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from wmf import blocks
from wmf.blocks.recorded_rows import Row, Term
from wmf.problem.recipes import role_of
from wmf.spec.base import TOLERANCE
from wmf.verifier.bound.radio import Radio
from wmf.verifier.bound.ranges import tightened, without_noise
from wmf.verifier.bound.statement import Form, Ranges, Statement
from wmf.verifier.setting import Setting

_LINK_QUANTITIES = "load", "airtime", "energy"


class Reading:
    """Made only of a problem whose rows the result has been found to meet, so that every term names something."""

    def __init__(self, setting: Setting, radio: Radio):
        self.setting, rows = setting, dict(_rows(setting))
        self.row_number = {name: number for number, name in enumerate(rows)}
        recorded = [block for block in setting.blocks if isinstance(block, blocks.RecordedRows)]
        variables = {variable.name: variable for block in recorded for variable in block.variables}
        self.integers = [name for name, variable in variables.items() if variable.integer]

        (goal,) = (block for block in setting.blocks if role_of(block) == "objective")
        form: Form = "max_min" if isinstance(goal, blocks.MaxMinFairness) else "linear"
        form = "geometric_mean" if isinstance(goal, blocks.ProportionalFairness) else form
        objective: Iterable[Term] = getattr(goal, "maximise", None) or getattr(goal, "minimise", None) or ()
        self.sign = 1 if getattr(goal, "minimise", None) is None else -1
        """The statement maximises the objective times this."""
        sums = [*(row.terms for row in rows.values()), objective]
        flow_demands = sorted({term.demand or 0 for terms in sums for term in terms if term.of == "flow"})
        matrix = self._matrix(sums, list(variables), flow_demands)
        weights = self.sign * matrix[[-1]]
        if isinstance(goal, blocks.TotalThroughput):
            count = len(setting.demands)
            entries = [demand.weight for demand in setting.demands], np.arange(count), [0, count]
            weights = sparse.csr_array(entries, shape=weights.shape)

        kinds, nodes = {type(block) for block in setting.blocks}, len(setting.nodes)
        links_out, cables_out = (
            np.bincount(ends, minlength=nodes) for ends in (radio.source, radio.source[radio.wired])
        )
        statement = Statement(
            node_number=setting.number,
            source=radio.source,
            target=radio.target,
            links_at_once=radio.radios * np.minimum(radio.beams, links_out) + cables_out,
            modes=radio.modes,
            demands=setting.demands,
            flow_demands=np.array(flow_demands, dtype=np.int64),
            variables=_ranges([(variable.min, variable.max) for variable in variables.values()]),
            integer=np.array([variable.integer for variable in variables.values()], dtype=bool),
            terms=matrix[:-1],
            row_lower=(limits := _ranges([(row.min, row.max) for row in rows.values()])).lower,
            row_upper=limits.upper,
            form=form,
            objective=weights,
            offset=self.sign * getattr(goal, "offset", 0.0),
            only=_allowed_links(setting),
            unsplit=blocks.SinglePath in kinds,
        )
        self.statement = tightened(without_noise(statement))

    def _matrix(self, sums: list[Iterable[Term]], variables: list[str], flow_demands: list[int]) -> sparse.csr_array:
        demands, links = len(self.setting.demands), {hop: number for number, hop in enumerate(self.setting.links)}
        variable = {name: demands + number for number, name in enumerate(variables)}
        kinds = [*_LINK_QUANTITIES, *flow_demands]
        first = {kind: demands + len(variables) + number * len(links) for number, kind in enumerate(kinds)}

        def column(term: Term) -> int:
            if term.link is None:
                return variable[term.variable] if term.variable is not None else term.demand or 0
            return first[term.of if term.demand is None else term.demand] + links[term.link]

        def coefficient(term: Term) -> float:
            is_on_a_cable = term.of == "airtime" and term.link and self.setting.links[term.link].wired
            return 0.0 if is_on_a_cable else term.coefficient

        entries = [(row, column(term), coefficient(term)) for row, terms in enumerate(sums) for term in terms]
        rows, columns, values = np.array(entries).reshape(-1, 3).T
        shape = len(sums), demands + len(variables) + len(kinds) * len(links)
        matrix = sparse.csr_array((values, (rows.astype(np.int64), columns.astype(np.int64))), shape=shape)
        matrix.eliminate_zeros()
        return matrix


def _rows(setting: Setting) -> Iterator[tuple[str, Row]]:
    """Under the names that a certificate knows them by."""
    for d, demand in enumerate(setting.demands):
        if demand.min_rate or demand.max_rate is not None:
            terms: tuple[Term, ...] = (Term(of="throughput", demand=d, coefficient=1),)
            yield f"demands[{d}].min_rate", Row(name="", min=demand.min_rate or None, terms=terms)
            yield f"demands[{d}].max_rate", Row(name="", max=demand.max_rate, terms=terms)
    for number, (hop, link) in enumerate(setting.links.items()):
        if link.wired:
            terms = (Term(of="load", link=hop, coefficient=1),)
            yield f"links[{number}].capacity", Row(name="", max=link.capacity, terms=terms)
    for place, block in enumerate(setting.blocks):
        rows: Iterable[Row] = ()
        if isinstance(block, blocks.RecordedRows):
            rows = block.rows
        elif isinstance(block, blocks.Linear):
            rows = block._written_out(setting.selection).rows
        elif isinstance(block, blocks.PowerBudget):
            terms = tuple(Term(of="energy", link=hop, coefficient=1) for hop in setting.links)
            rows = [Row(name="", max=block.limit, terms=terms)]
        yield from ((f"blocks[{place}][{number}]", row) for number, row in enumerate(rows))


def _ranges(pairs: list[tuple[float | None, float | None]]) -> Ranges:
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
    return Ranges(np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper))


def _allowed_links(setting: Setting) -> dict[int, frozenset[int]]:
    number = setting.link_number
    only = {d: frozenset(number[hop] for hop in hops if hop in number) for d, hops in setting.allowed_links.items()}
    if any(isinstance(block, blocks.ManhattanRouting) for block in setting.blocks):
        only = {d: path & only.get(d, path) for d, path in enumerate(_l_shapes(setting))}
    return only


def _l_shapes(setting: Setting) -> Iterator[frozenset[int]]:
    """The links from each node of the source's row, and then of the target's column, to the next."""
    ids, links = list(setting.number), {hop: number for number, hop in enumerate(setting.links)}
    points = setting.space.points
    slack = TOLERANCE * float(np.ptp(points, axis=0).max())
    for demand in setting.demands:
        start, end = points[setting.number[demand.source]], points[setting.number[demand.ends[0]]]
        in_box = ((np.minimum(start, end) - slack <= points) & (points <= np.maximum(start, end) + slack)).all(axis=1)
        stops = np.flatnonzero(in_box & (abs(points - [end[0], start[1]]) <= slack).any(axis=1))
        path = (ids[stop] for stop in stops[np.argsort(abs(points[stops] - start).sum(axis=1))])
        yield frozenset(links[hop] for hop in pairwise(path) if hop in links)
