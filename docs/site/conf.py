"""Sphinx's settings. From the project's root: `sphinx-build -W -c docs/site . build/site`."""

import sys
from pathlib import Path

import wmf

sys.path.insert(0, str(Path(__file__).parent))

project = "wmf"
release = wmf.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "site_navigation", "site_maths", "site_notebooks", "site_reference"]

# The site has the repository's layout, so that the same relative links work in both.
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "tests", "wmf"]  # Spares a walk through them.
source_suffix = {".md": "markdown", ".ipynb": "markdown"}

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn --set into a dash.

default_role = "literal"  # Docstrings mark code as Markdown does.
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "wmf manual"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
templates_path = ["templates"]
html_additional_pages = {"index": "to_readme.html"}
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # Excerpts are fetched, which browsers refuse under file://.
