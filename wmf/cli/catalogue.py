"""`wmf list` and `wmf schema`."""

from __future__ import annotations

import json

import wmf
from wmf.cli.options import Plugins, load_plugins


def list_all(plugins: Plugins = None) -> None:
    """Show the recipes, blocks, schedulers and solvers."""
    from wmf.output.catalogue import catalogue

    load_plugins(plugins)
    print(catalogue())


def schema(plugins: Plugins = None) -> None:
    """Print the JSON Schema of a spec, for editors."""
    load_plugins(plugins)
    print(json.dumps(wmf.schema(), indent=2))
