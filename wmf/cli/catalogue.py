"""`wmf list` and `wmf schema`."""

from __future__ import annotations

import wmf
from wmf.cli.options import Plugins, load_plugins
from wmf.cli.streams import show, show_json


def list_all(plugins: Plugins = None) -> None:
    """Show the recipes, blocks, schedulers and solvers."""
    from wmf.output.catalogue import catalogue

    load_plugins(plugins)
    show(catalogue())


def schema(plugins: Plugins = None) -> None:
    """Print the JSON Schema of a spec, for editors."""
    load_plugins(plugins)
    show_json(wmf.schema())
