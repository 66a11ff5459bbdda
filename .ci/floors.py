"""Prints pyproject.toml's lowest versions as a pip constraints file."""

import re
import tomllib
from pathlib import Path

pyproject = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
project = pyproject["project"]
for requirements in (
    pyproject["build-system"]["requires"],
    project["dependencies"],
    *project["optional-dependencies"].values(),
):
    for requirement in requirements:
        if floor := re.match(r"([\w.-]+).*>=\s*([\w.]+)", requirement):
            print(f"{floor[1]}=={floor[2]}")
