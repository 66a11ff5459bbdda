"""The notebooks run from top to bottom, on the public API, and what their text claims is what they compute."""

import ast
import re
import sys
from pathlib import Path

import nbformat
import pytest

import wmf

FOLDER = Path(__file__).parents[2] / "notebooks"
CLAIMS = {
    "1-a-first-model": ["0.333333", "The backlog has levelled off.", "The backlog grows."],
    "2-why-relaxations-miss": ["(0.5, 0.4)", "too high: 20% above the bound", "neighbourhood["],
    "3-from-lp-to-frame": ["rate 0.200", "rate 0.400  bound 0.400", "a frame of  5 delivers 0.400"],
    "4-your-own-block": [r"$$\sum_e x_e \le 1$$", "price 0.3333, measured 0.3333"],
}


def show(value):
    """As Jupyter would, in the richest form that the value has."""
    forms = (getattr(value, f"_repr_{form}_", None) for form in ("png", "html", "markdown"))
    shown = next((shown for form in forms if form and (shown := form()) is not None), repr(value))
    print(f"a picture of {len(shown)} bytes" if isinstance(shown, bytes) else shown)


def test_every_notebook_is_tested():
    assert {file.stem for file in FOLDER.glob("*.ipynb")} == set(CLAIMS)


@pytest.mark.parametrize("name", CLAIMS)
def test_notebook(name, monkeypatch, capsys):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells), "clear the outputs"
    assert "## Exercises" in notebook.cells[-1].source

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
    assert "a picture of" in printed
    assert [claim for claim in CLAIMS[name] if claim not in printed] == []
