"""The notebooks run from top to bottom, on the public API, and what their text claims is what they compute."""

import ast
import re
import sys

import nbformat
import pytest
from support.paths import ROOT

import wmf

FOLDER = ROOT / "notebooks"
CLAIMS = {
    "1-a-first-model": [
        "7 nodes under ieee80211",
        "0.333333",
        "The backlog has levelled off.",
        "The backlog grows.",
        "radius 2: 0.250\n3 nodes: 0.500\n30 nodes: 0.333",
        "channels 3, radios 1: 0.500\nchannels 3, radios 2: 1.000",
        "greatest total: [0.0, 1.0]",
        "Each of 2 demands gets 0.25",
    ],
    "2-why-relaxations-miss": [
        "form an odd ring",
        "(0.5, 0.4)",
        "0.6, is above the optimum of 0.5",
        "adds up to 1.2",
        "neighbourhood[",
        "ring of 6: LP 0.5000, optimum 0.5000\nring of 7: LP 0.5000, optimum 0.4286",
        "mirrored: LP 0.5000, optimum 0.5000",
        "3.2 to n8: LP 0.8000, optimum 0.8000\ngamma 3.2 to n2: LP 0.8000, optimum 0.88",
        "No slot holds more than 2 of the 6 marked links. In the LP, the airtime adds up to 3,",
    ],
    "3-from-lp-to-frame": [
        "5 nodes under k_hop",
        "rate 0.200",
        "rate 0.400  bound 0.400",
        "a frame of  5 delivers 0.400",
        "rate 0.429  bound 0.429",
        "of the 28 allowed slots",
        "greedy_slot finds the weight 0.4\nheaviest_slot finds the weight 0.6",
        "frame  8: limit 0.375, delivered 0.375",
        "0.95: proved stable False, backlog grows False\nshare 1.1: proved stable False, backlog grows True",
    ],
    "4-your-own-block": [
        "The demand gets 0.8. 9 nodes",
        r"$$\sum_e x_e \le 1$$",
        "price 0.3333, measured 0.3333",
        "far apart: LP 1, optimum 10",
        "ring: LP 0.5, optimum 0.4",
        "in all relays: 0.150",
    ],
}


def show(value):
    """As Jupyter would, in the richest form that the value has."""
    forms = (getattr(value, f"_repr_{form}_", None) for form in ("png", "html", "markdown"))
    shown = next((shown for form in forms if form and (shown := form()) is not None), repr(value))
    print(f"a picture: {value.description}" if isinstance(shown, bytes) else shown)


def test_every_notebook_is_tested():
    assert {file.stem for file in FOLDER.glob("*.ipynb")} == set(CLAIMS)


@pytest.mark.parametrize("name", CLAIMS)
def test_notebook(name, monkeypatch, capsys):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells), "clear the outputs"
    exercises, solutions = (
        "\n".join(cell.source for cell in notebook.cells).split("## Exercises")[1].split("## Solutions")
    )
    assert (
        re.findall(r"^(\d)\. ", exercises, re.MULTILINE) == re.findall(r"^### (\d)\. ", solutions, re.MULTILINE) != []
    )

    code = "\n".join(cell.source for cell in cells)
    assert set(re.findall(r"\bwmf\.(\w+)", code)) <= set(wmf.__all__)
    imported = set(re.findall(r"^(?:from|import) (\w+)", code, re.MULTILINE))
    assert imported <= {"wmf", "pyomo", "numpy", *sys.stdlib_module_names}

    monkeypatch.chdir(FOLDER)
    names = {"__name__": "__main__"}
    for cell in cells:
        tree = ast.parse(cell.source)
        last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
        exec(compile(tree, name, "exec"), names)
        if last:
            show(eval(compile(ast.Expression(last.value), name, "eval"), names))
    printed = capsys.readouterr().out
    assert [claim for claim in CLAIMS[name] if claim not in printed] == []
