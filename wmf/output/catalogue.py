"""What a spec can name."""

from __future__ import annotations

import inspect
import re
from collections.abc import Sequence
from typing import get_args

from wmf.blocks.base import KNOWN_BLOCKS, Role
from wmf.lp.solvers import HOW_TO_INSTALL, is_installed
from wmf.output.text import table
from wmf.problem.recipes import load_recipe, recipe_files
from wmf.schedulers import SUITS
from wmf.spec.demands import Pattern
from wmf.spec.interference import PAIRWISE, BuiltInInterference
from wmf.spec.own_interference import KNOWN_INTERFERENCE
from wmf.spec.scheduler import KNOWN_SCHEDULERS


def catalogue() -> str:
    blocks = sorted(
        KNOWN_BLOCKS.everything().values(), key=lambda block: (get_args(Role).index(block.role), block.type)
    )
    solvers = [
        ("highs", "installed", "the default"),
        ("flow_augmentation", "installed", "shortest paths, to within 1 + epsilon"),
    ]
    solvers += [
        (name, "installed", "") if is_installed(name) else (name, "missing", cure)
        for name, cure in HOW_TO_INSTALL.items()
    ]
    sections: dict[str, Sequence[Sequence[str]]] = {
        "Recipes (model, --model)": [(name, load_recipe(name).about) for name in recipe_files()],
        "Blocks": [(block.type, block.role, _suits(block.suits), _first_sentence(block)) for block in blocks],
        "Interference": [
            *((kind.model_fields["type"].default, _first_sentence(kind)) for kind in get_args(BuiltInInterference)),
            *((name, _first_sentence(kind)) for name, kind in KNOWN_INTERFERENCE.everything().items()),
        ],
        "Demand patterns": [
            (kind.model_fields["pattern"].default, _first_sentence(kind)) for kind in get_args(Pattern)
        ],
        "Schedulers (schedule.method)": [
            *((method, _suits(suits), "") for method, suits in SUITS.items()),
            *(
                (name, _suits(kind.suits), _first_sentence(kind))
                for name, kind in KNOWN_SCHEDULERS.everything().items()
            ),
        ],
        "Solvers (solver, --solver); others that Pyomo knows work too": solvers,
    }
    return "\n\n".join(f"{title}\n{table(rows)}" for title, rows in sections.items())


def _suits(types: tuple[str, ...] | None) -> str:
    return "any" if types is None else "pairwise" if types == PAIRWISE else ", ".join(types)


def _first_sentence(kind: type) -> str:
    paragraph = " ".join(inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].split())
    return re.sub(r" \$[^$]*\$", "", paragraph)
