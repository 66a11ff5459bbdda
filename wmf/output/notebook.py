"""Problems and results at a glance, in Jupyter. The display stays short whatever their size."""

from __future__ import annotations

from dataclasses import replace

from wmf.output import summary
from wmf.output.report.templating import Table, render
from wmf.problem import Problem
from wmf.problem.outline import cut_short, first_few, outline
from wmf.result import Result

_MOST_CLOUDS = 12


def result_html(result: Result) -> str:
    values, *details = overview(result)
    warnings = Table("Warnings", [(text,) for text in first_few(result.warnings)])
    tables = values, Table("Demands", summary.demand_rows(result)), *details, warnings
    return _html(headline(result), *(table for table in tables if table.rows))


def problem_html(problem: Problem) -> str:
    return _html("Problem", Table("", outline(problem)))


def headline(result: Result) -> str:
    return f"{summary.heading(result)}; {result.status}"


def overview(result: Result) -> list[Table]:
    """The values, those of the clouds, then what limits them, if anything is known to."""
    limited = "Limited by" if result.status == "optimal" else "Limited by (estimated prices)"
    clouds = Table("Clouds, the poorest first", summary.cloud_rows(result, _MOST_CLOUDS), summary.CLOUD_HEADER)
    tables = Table("", summary.value_rows(result)), clouds, Table(limited, summary.limit_rows(result))
    return [table for table in tables if table.rows]


def _html(heading: str, *tables: Table) -> str:
    short = [replace(table, rows=[[cut_short(cell) for cell in row] for row in table.rows]) for table in tables]
    return render("notebook.html", headline=cut_short(heading), tables=short)
