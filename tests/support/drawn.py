"""Results to draw, and ways to read a picture back."""

from functools import cache

import wmf
from support.paths import ROOT

ODD_NAMES = [
    "<img src=x onerror=window.ran=1>",
    "</script><script>window.ran=1</script>",
    r"$\frac{a$ b_c^{",
    "$x^2$",
    "{{ 7*7 }} &amp; \"'",
    "<!--]]>",
    "bell\x07\u202e",
    "_北京",
]


@cache
def solved(spec):
    return wmf.solve(wmf.load(ROOT / spec))


def chain(names, **more):
    nodes = [{"id": name, "x": x, "y": 0} for x, name in enumerate(names)]
    spec = {"network": {"nodes": nodes, "range": 1}, "interference": {"type": "ieee80211", "radius": 1}}
    return wmf.Problem(**spec | {"demands": [{"source": names[0], "target": names[-1]}]} | more)


@cache
def oddly_named():
    """Markup in the names of the nodes, of the unit and of a block."""
    demands = [{"source": ODD_NAMES[0], "target": ODD_NAMES[-1]}, {"source": ODD_NAMES[3], "target": ODD_NAMES[2]}]
    problem = chain(ODD_NAMES, demands=demands, blocks=[{"type": "max_min_fairness", "name": ODD_NAMES[1]}])
    network = problem.network.model_copy(update={"unit": "<b>$x_$"})
    return wmf.solve(problem.model_copy(update={"network": network}))


def shapes(figure, name):
    """The corners of each shape in the collection of this name."""
    found = figure.findobj(lambda artist: artist.get_gid() == name)
    return [path.vertices for collection in found for path in collection.get_paths()]


def words(figure):
    return [text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))]
