"""The sidebar, made from the README's table of pages. A page that the table lacks fails a strict build."""

import re
from collections.abc import Iterator

from sphinx.application import Sphinx

_ROW = re.compile(r"^\|(?P<part>[^|]*)\| \[(?P<title>[^\]]+)\]\((?P<page>[^)]+)\) \|", re.MULTILINE)


def _toctrees(readme: str) -> Iterator[str]:
    """A row with an empty first cell belongs to the part above it."""
    parts: list[tuple[str, list[str]]] = []
    for row in _ROW.finditer(readme.partition("\n## Documentation\n")[2]):
        if caption := row["part"].strip(" *"):
            parts.append((caption, []))
        parts[-1][1].append(f"{row['title']} <{row['page']}>")
    for caption, entries in parts:
        yield "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```"])


def _add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] = "\n\n".join([source[0], *_toctrees(source[0])])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_sidebar)
    # Pages depend on wmf's code as well as on their own files, so each build reads them all.
    app.connect("env-get-outdated", lambda app, environment, *changes: environment.found_docs)
