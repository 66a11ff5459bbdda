"""Problems and results at a glance, in Jupyter and at a prompt. The display stays short whatever their size."""

from __future__ import annotations

from collections.abc import Sequence

from pydantic import BaseModel

from wmf.blocks.base import Block
from wmf.output import summary
from wmf.output.report.templating import Table, render
from wmf.problem import Problem
from wmf.result import Result

_MOST_LISTED, _MOST_BLOCKS, _LONGEST_CELL = 4, 20, 400


def result_html(result: Result) -> str:
    values, *limits = overview(result)
    warnings = Table("Warnings", [(text,) for text in _first(result.warnings, _MOST_LISTED)])
    tables = values, Table("Demands", summary.demand_rows(result)), *limits, warnings
    return _html(headline(result), *(table for table in tables if table.rows))


def problem_html(problem: Problem) -> str:
    return _html("Problem", Table("", outline(problem)))


def headline(result: Result) -> str:
    return f"{summary.heading(result)}; {result.status}"


def overview(result: Result) -> list[Table]:
    """The values, then what limits them, if anything is known to."""
    limited = "Limited by" if result.status == "optimal" else "Limited by (estimated prices)"
    tables = Table("", summary.value_rows(result)), Table(limited, summary.limit_rows(result))
    return [table for table in tables if table.rows]


def outline(problem: Problem) -> list[tuple[str, str]]:
    """Each part that the problem states, in words. No file is read, and no network generated."""
    parts = {name: getattr(problem, name) for name in problem.given(*type(problem).model_fields)}
    return [(name, _cut(_described(part, nested=False))) for name, part in parts.items()]


def settings(spec: BaseModel, defaults: bool = False) -> str:
    """The fields that differ from their defaults; or with `defaults`, all that hold something."""
    fields = ((name, getattr(spec, name), field.default) for name, field in type(spec).model_fields.items())
    return ", ".join(
        f"{name}: {_described(value)}"
        for name, value, default in fields
        if value != default or (defaults and name != "type" and value not in (None, ()) and value is not False)
    )


def _described(value: object, nested: bool = True) -> str:
    if isinstance(value, tuple):
        if nested:
            return f"{len(value):,} listed" if len(value) > _MOST_LISTED else f"[{', '.join(map(_described, value))}]"
        return ", ".join(_first(value, _MOST_BLOCKS if isinstance(value[0], Block) else _MOST_LISTED))
    if isinstance(value, BaseModel):
        kind, fields = getattr(value, "type", getattr(value, "pattern", "")), settings(value)
        enclosed = f"({fields})" if fields and (kind or nested) else fields
        return " ".join(filter(None, (kind, enclosed)))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _first(items: Sequence[object], most: int) -> list[str]:
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return [*map(_described, items[:most]), *rest]


def _html(heading: str, *tables: Table) -> str:
    short = [Table(table.title, [[_cut(cell) for cell in row] for row in table.rows]) for table in tables]
    return render("notebook.html", headline=_cut(heading), tables=short)


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"
