"""`explain`: sizes against the built model, prices against LP duality, and each format against hostile names."""

import re
import shutil
import subprocess

import pyomo.environ as pyo
import pytest
from markdown_it import MarkdownIt
from support.paths import CASES, INSTANCES, ROOT
from typer.testing import CliRunner

import wmf
from wmf.cli import app
from wmf.output.lessons.latex import as_latex
from wmf.output.lessons.reference import block_reference
from wmf.output.lessons.repeats import without_repeats
from wmf.output.lessons.unicode_math import readable
from wmf.teach.docstrings import Passage, docstring_of, parse, spans

RING = INSTANCES / "ring-of-five.yaml"
BUILT_IN = [getattr(wmf.blocks, name) for name in wmf.blocks.__all__]
HOSTILE = [r"\input{x}%", "$a_b^c&#~}{", "<script>|*x*`", "[a](b)```\x1b[2J\n", "Größe ą 中 😀", r"\end{document}\|"]


def equations(docstring):
    return tuple(passage.text for passage in docstring.passages if passage.kind == "equation")


def hostile():
    return wmf.Problem(
        network={"nodes": [{"id": name, "x": x, "y": 0} for x, name in enumerate(HOSTILE)], "range": 1},
        interference={"type": "ieee80211", "radius": 1},
        demands=[{"source": a, "target": b} for a, b in zip(HOSTILE[:3], HOSTILE[3:], strict=True)],
        blocks=["node_ordering", {"type": "linear", "name": "<i>50%_$", "terms": [{"of": "load"}], "max": 9}],
    )


def test_a_docstring_falls_into_prose_equations_and_source():
    parsed = parse("First $a$\n    and `b`.\n\n    Then $$x \\le\n    1$$ holds.\n\n    Source: A and B,\n    Eq. 2.\n")
    assert [passage.text for passage in parsed.passages] == ["First $a$ and `b`.", "Then", r"x \le 1", "holds."]
    assert (equations(parsed), parsed.source) == ((r"x \le 1",), "A and B, Eq. 2")
    assert spans("First $a$ and `b`") == [("text", "First "), ("math", "a"), ("text", " and "), ("code", "b")]


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (
            r"\sum_{w \ne v: \; d_w \ge d_v} x_w \le \beta \lambda \quad \forall v",
            "∑[w ≠ v: d_w ≥ d_v] x_w ≤ β λ    ∀v",
        ),
        (r"\frac{a + b}{c} \lfloor S_{\min} \rfloor x^{n + 1}", "((a + b) / c) ⌊S_min⌋ x^(n + 1)"),
        (r"\unheard{x} \Delta {open", r"\unheard(x) Δ open"),
        ("a} + b_", "a} + b_"),
    ],
)
def test_mathematics_as_unicode(latex, text):
    assert readable(latex) == text


@pytest.mark.parametrize("block", BUILT_IN)
def test_no_macro_of_a_built_in_block_is_left_raw(block):
    docstring = docstring_of(block)
    inline = [own for p in docstring.passages if p.kind == "prose" for kind, own in spans(p.text) if kind == "math"]
    assert equations(docstring)
    assert [text for text in map(readable, [*equations(docstring), *inline]) if "\\" in text] == []


def test_the_block_reference_is_up_to_date():
    cure = "run: python -m wmf.output.lessons.reference > docs/blocks.md"
    assert (ROOT / "docs" / "blocks.md").read_text(encoding="utf-8") == block_reference() + "\n", cure


@pytest.mark.parametrize(
    "name", ["chain", "node-ordering-overshoots", "grid-9", "power-budget", "rate-limits", "rates"]
)
def test_prices_times_limits_add_up_to_the_value(name):
    """Strong duality, which fails if a row, a limit or a price's sign is wrong."""
    problem = wmf.load(CASES / f"{name}.yaml", {"schedule.refine": False})
    explanation = wmf.explain(problem)
    assert explanation.value == pytest.approx(wmf.solve(problem).relaxation)
    priced = [
        row for own in (*(b.rows for b in explanation.blocks), explanation.definitions) for row in own if row.price
    ]
    assert all(row.binding for row in priced)
    assert sum(row.price * (row.max if row.price > 0 else row.min) for row in priced) == pytest.approx(
        explanation.value
    )


def test_rows_stand_under_the_nodes_names():
    limit = {"type": "linear", "name": "odd-ring", "terms": [{"of": "airtime"}], "max": 2}
    explanation = wmf.explain(wmf.load(RING, {"blocks": ["max_min_fairness", limit]}))
    text = " ".join(str(explanation).split())
    # Five equal rates share the limit of 2, so one more unit gives each a fifth, and two neighbours use 0.8.
    assert "odd-ring binds, price 0.2 x(n0->n1) + x(n1->n2) + x(n2->n3) + x(n3->n4) + x(n4->n0) ≤ 2" in text
    assert "radios[n1] slack 0.2 x(n0->n1) + x(n1->n2) ≤ 1" in text
    assert [block.role for block in explanation.blocks] == ["routing", "objective", "requirement", "relaxation"]


def test_no_row_is_listed_twice_and_no_price_is_lost():
    explanation = wmf.explain(wmf.load(RING))
    for text in str(explanation), explanation.render(all_rows=True):
        assert [text.count(f"x(n{v}->n{v + 1}) + x(n{v + 1}->n{v + 2}) ≤ 1") for v in range(3)] == [1] * 3
    assert "clique[n0->n1 n1->n2] the same as radios[n1]" in " ".join(text.split())

    radio, clique = (row for row in explanation.blocks[-1].rows if row.name in ("radios[n1]", "clique[n0->n1 n1->n2]"))
    halves = [[row.model_copy(update={"price": 0.25})] for row in (radio, clique)]
    assert [listed.row.price for (listed,) in without_repeats(halves)] == [0.5, None]


def test_shortened_rows_do_not_read_the_same():
    text = " ".join(str(wmf.explain(wmf.load(CASES / "grid-9.yaml"))).split())
    sums = re.findall(r"affectance\[\S+ (?:slack \S+|binds,? (?:price \S+)?) ?(.*?) \+ \(\d+ more", text)
    assert len(sums) == len(set(sums)) == 12


def test_own_variables_of_one_name_are_not_taken_for_each_other():
    class Spare(wmf.Block):
        def build(self, block, model):
            block.left = pyo.Var()
            block.row = pyo.Constraint(expr=block.left + model.throughput[0] <= 9)

    text = str(wmf.explain(wmf.load(RING, {"blocks": ["spare", {"type": "spare", "name": "other"}]})))
    assert text.count("left + T_0 ≤ 9") == 2


@pytest.mark.parametrize(
    ("block", "demand", "row"),
    [
        ("max_min_fairness", {"target": "n2"}, "z - T_0 ≤ 0"),
        ("proportional_fairness", {"target": "n2"}, "u_0 ≥ 0"),
        ("shortest_frame", {"target": "n2", "packets": 2}, "2 z - T_0 ≤ 0"),
        ("single_path", {"target": "n2"}, "y_0(n0->n1)"),
        ("one_next_hop", {"target": "n2"}, "y_n2(n0->n1)"),
        ({"type": "gateway_placement", "count": 1}, {"any_of": ["n2", "n3"]}, "y_n2 + y_n3 ≤ 1"),
    ],
)
def test_rows_use_the_symbols_of_the_docstring(block, demand, row):
    explanation = wmf.explain(wmf.load(RING, {"blocks": [block], "demands": [{"source": "n0", **demand}]}))
    assert row in explanation.render(all_rows=True)
    for own in explanation.blocks:
        stated = re.findall("[A-Za-z]+", " ".join(equations(own.docstring)))
        assert {re.match("[A-Za-z]+", term.variable)[0] for row in own.rows for term in row.terms} <= {
            *stated,
            "f",
            "T",
            "load",
        }


@pytest.mark.parametrize(
    "ends", [{"target": "n8"}, {"targets": ["n2", "n8"]}, {"any_of": ["n2", "n8"]}, {"any_of": ["n8"]}]
)
def test_sizes_are_those_of_the_built_model(ends):
    demands = [{"source": "n0", **ends}, {"source": "n1", "target": "n6"}]
    problem = wmf.load(CASES / "grid-9.yaml", {"demands": demands, "blocks": ["max_min_fairness", "cliques"]})
    explanation, model = wmf.explain(problem), wmf.build(problem)
    assert [block.size.rows for block in explanation.blocks] == [len(block.rows) for block in explanation.blocks]
    everything = sum(1 for _ in model.component_data_objects(pyo.Var))
    assert explanation.size.variables == everything - len(model.load) - len(model.energy)


def test_all_rows_leaves_nothing_out():
    explanation = wmf.explain(wmf.load(CASES / "grid-9.yaml"))
    names = [row.name for block in explanation.blocks for row in block.rows]
    everything = explanation.render(all_rows=True)
    assert all(name in everything for name in names)
    assert "more terms" in str(explanation)
    assert "more terms" not in everything


def test_models_without_an_optimum_or_prices():
    infeasible = wmf.explain(wmf.load(CASES / "relaxation-too-tight.yaml"))
    assert (infeasible.outcome, infeasible.value) == ("infeasible", None)
    assert "T_0 ≥ 0.6" in str(infeasible)
    whole = wmf.explain(wmf.load(CASES / "chain.yaml", {"blocks": ["single_path", "cliques"]}))
    assert whole.value == pytest.approx(1 / 3)
    assert {row.price for block in whole.blocks for row in block.rows} == {None}


def test_a_large_model_is_sized_but_not_written_out():
    large = wmf.explain(wmf.load(INSTANCES / "chain.yaml", {"network.generate.nodes": 200}))
    assert (large.outcome, large.size.variables, large.size.more_on_demand) == ("large", 1 + 2 * 398, True)
    assert "∑[e ∈ Q] x_e ≤ λ" in str(large)


def test_hostile_names_stay_text():
    explanation = wmf.explain(hostile())
    assert "\x1b" not in str(explanation)
    html = MarkdownIt("commonmark").enable("table").render(explanation.render("markdown", all_rows=True))
    assert set(re.findall(r"<(\w+)", html)) <= {
        "h2",
        "p",
        "pre",
        "code",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "em",
    }
    assert "&lt;script&gt;|*x*`" in html
    latex = explanation.render("latex", all_rows=True)
    assert latex.isascii()
    assert (latex.count(r"\input"), latex.count(r"\end{document}"), latex.count("%")) == (0, 1, 0)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    every_block = [passage for block in BUILT_IN for passage in docstring_of(block).passages]
    documents = wmf.explain(hostile()).render("latex", all_rows=True), as_latex([Passage("prose", "All"), *every_block])
    for document in documents:
        (tmp_path / "model.tex").write_text(document)
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "model.tex"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
        assert ran.returncode == 0, ran.stdout[-2000:]


def test_the_command_takes_its_format_from_the_files_name(tmp_path):
    CliRunner().invoke(app, ["explain", str(RING), "--model", "lp-edge", "-o", str(tmp_path / "ring.md")])
    assert "## `edge_neighbourhoods`" in (tmp_path / "ring.md").read_text(encoding="utf-8")
    failed = CliRunner().invoke(app, ["explain", str(RING), "--format", "latx"])
    assert "Did you mean 'latex'?" in str(failed.exception)
