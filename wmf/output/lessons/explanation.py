"""The page of `wmf explain`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from wmf.errors import figure, listing
from wmf.files.counts import counted
from wmf.output.lessons.page import Heading, Listing, Page, Table, number, prose
from wmf.output.lessons.repeats import Listed, without_repeats
from wmf.teach.explanation import ExplainedBlock, Explanation
from wmf.teach.rows import Row, Term
from wmf.teach.sizes import Size

ROLES = {
    "routing": "says which paths traffic may take, and holds in the schedule",
    "objective": "is what gets maximised or minimised",
    "requirement": "holds in the schedule",
    "relaxation": "stands in for interference; real slots replace it in the schedule",
}
NOTATION = prose(
    r"$T_d$ is the throughput of demand $d$, and $f_d(e)$ its flow on link $e$. The link's airtime $x_e$ is the share "
    r"of time in which it sends, so its load is $x_e$ times its capacity $c_e$. There are $\lambda$ channels. No "
    "quantity is negative."
)

_MOST_ROWS, _MOST_ROUTING_ROWS, _MOST_TERMS = 12, 3, 12
_OUTCOMES = {
    "large": "not computed; constraints are listed and solved only for a small spec",
    "infeasible": "none: no solution meets all of these constraints",
    "unsolved": "none was found",
}


def page(explanation: Explanation, all_rows: bool) -> Page:
    demands = (f"{d}: {name}" for d, name in enumerate(explanation.demands))
    yield Heading("The model")
    yield Table(
        [
            ("network", f"{counted(explanation.nodes, 'node*')}, {counted(explanation.links, 'link*')}"),
            ("interference", f"{explanation.interference}, on {counted(explanation.channels, 'channel*')}"),
            ("demands", listing(demands, most=12)),
            ("blocks", ", ".join(block.name for block in explanation.blocks)),
            ("LP size", _size_in_words(explanation.size)),
            ("LP value", _OUTCOMES[explanation.outcome] if explanation.value is None else figure(explanation.value)),
        ]
    )
    yield NOTATION
    if explanation.outcome == "optimal":
        yield prose(
            "A constraint binds if the LP's optimum meets its limit. Its price, or dual value, is what the LP would "
            "gain for each unit more on that limit. Where constraints tie, other prices are just as right."
            + ("" if all_rows else " Long lists and long sums are cut to what matters there; `--all-rows` shows all.")
        )
    *by_block, definitions = without_repeats([*(block.rows for block in explanation.blocks), explanation.definitions])
    for block, rows in zip(explanation.blocks, by_block, strict=True):
        yield from _block(block, rows, all_rows)
    if rows := [it for it in definitions if all_rows or (it.row.price and it.row.min != it.row.max)]:
        yield Heading("In every model")
        yield prose("Load and energy follow from airtime, and no link sends for more than all of the time.")
        yield Listing(list(_items(rows, None if all_rows else _MOST_ROWS)))


def _size_in_words(size: Size) -> str:
    more = ", and more on demand" if size.more_on_demand else ""
    return f"{counted(size.variables, 'variable*')}, {counted(size.rows, 'constraint*')}{more}"


def _block(block: ExplainedBlock, rows: Sequence[Listed], all_rows: bool) -> Page:
    empty = block.size.rows - len(block.rows) if block.rows and not block.size.more_on_demand else 0
    facts = {
        "role": f"{block.role}: it {ROLES[block.role]}",
        "source": block.docstring.source,
        "settings": ", ".join(f"{name}: {value}" for name, value in block.settings.items()),
        "size": _size_in_words(block.size) + (f", {empty} without a term" if empty > 0 else ""),
    }
    yield Heading(block.name)
    yield Table([fact for fact in facts.items() if fact[1]])
    yield from block.docstring.passages
    most = None if all_rows else _MOST_ROUTING_ROWS if block.role == "routing" else _MOST_ROWS
    items = [(str(block.sense), "", _sum(block.objective, most is not None))] if block.objective else []
    if items := items + list(_items(rows, most)):
        yield Listing(items)


def _items(rows: Sequence[Listed], most: int | None) -> Iterator[tuple[str, str, str]]:
    for name, members in groupby(rows, lambda it: it.row.family):
        family = list(members)
        if most is None:
            for row, same_as in family:
                yield (row.name, "", f"the same as {same_as}") if same_as else _item(row, shorten=False)
            continue
        distinct = [row for row, same_as in family if not same_as]
        kept = _foremost(distinct, most)
        yield from (_item(row, shorten=True) for row in kept)
        if hidden := len(distinct) - len(kept):
            yield f"… and {hidden:,} more", "", ""
        if repeats := [same_as for _, same_as in family if same_as]:
            yield name, "", f"{counted(len(repeats), 'repeat*')} of {listing(dict.fromkeys(repeats), 3)}"


def _item(row: Row, shorten: bool) -> tuple[str, str, str]:
    return row.name, _remark(row), _formula(row, shorten)


def _foremost(family: Sequence[Row], most: int) -> list[Row]:
    """The rows that matter most, in their own order. Long ones that differ only in idle terms would read the same."""
    places: dict[object, int] = {}
    for place in sorted(range(len(family)), key=lambda place: _weight(family[place]), reverse=True):
        row = family[place]
        active = frozenset(f"{number(term.coefficient)} {term.variable}" for term in row.terms if term.value)
        look = (active, row.min, row.max) if len(row.terms) > _MOST_TERMS else place
        places.setdefault(place if row.price and look in places else look, place)
    return [family[place] for place in sorted(list(places.values())[:most])]


def _weight(row: Row) -> tuple[bool, float, bool]:
    return any(term.value for term in row.terms), 0.0 if row.min == row.max else abs(row.price or 0.0), row.binding


def _remark(row: Row) -> str:
    price = f"price {number(row.price)}" if row.price else ""
    if row.value is None or row.min == row.max:
        return price
    if row.binding:
        return ", ".join(filter(None, ("binds", price)))
    return f"slack {number(min(abs(limit - row.value) for limit in (row.min, row.max) if limit is not None))}"


def _formula(row: Row, shorten: bool) -> str:
    total = _sum(row.terms, shorten)
    if row.min == row.max:
        return f"{total} = {row.max:.6g}"
    if row.max is None:
        return f"{total} ≥ {row.min:.6g}"
    return f"{total} ≤ {row.max:.6g}" if row.min is None else f"{row.min:.6g} ≤ {total} ≤ {row.max:.6g}"


def _sum(terms: Sequence[Term], shorten: bool) -> str:
    """Of a long sum, the terms that are not 0 at the optimum come first."""
    rest = ""
    if shorten and len(terms) > _MOST_TERMS:
        active = [term for term in terms if term.value]
        shown = (active or terms)[: _MOST_TERMS if active else 3]
        idle = ", all 0 here" if len(active) <= _MOST_TERMS and terms[0].value is not None else ""
        terms, rest = shown, f" + ({counted(len(terms) - len(shown), 'more term*')}{idle})"
    text = "".join(f" {'-' if term.coefficient < 0 else '+'} {_factor(term)}{term.variable}" for term in terms)
    return (text.removeprefix(" + ").strip() or "0") + rest


def _factor(term: Term) -> str:
    factor = number(abs(term.coefficient))
    return "" if factor == "1" else f"{factor} "
