"""The network with its flows and bottlenecks."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.lines import Line2D

from wmf.files.counts import counted
from wmf.output.plots.labels import Lettering
from wmf.output.plots.layout import Layout
from wmf.output.plots.maps import CABLE, Map, cable_key, idle_mark, round_below
from wmf.output.plots.reading import Reading
from wmf.output.plots.style import BLUE, FAINT, GREY, INK, MARGIN, ORANGE, VERMILION, YELLOW, Picture, mark, stroke
from wmf.output.plots.words import amount, short, titled
from wmf.spec.own_interference import name_of

_TOP_PRICE_COLOUR = "#c2410c"
_HEAT = LinearSegmentedColormap.from_list("price", ["#f8dca0", ORANGE, _TOP_PRICE_COLOUR])
_MOST_NUMBERED, _FEW_ENDS = 24, 6
_MOST_INKED = 0.12


def draw(reading: Reading, layout: Layout) -> Picture:
    network, load, price = reading.network, reading.load, reading.price
    links = reading.used[np.lexsort((load[reading.used], price[reading.used]))]
    points_per_load = _points_per_load(reading, layout)
    widths = np.maximum(0.5, points_per_load * load[links])
    numbered, top_price = len(links) <= _MOST_NUMBERED, _top_price(reading)
    kinds = _kinds_of_node(reading, layout)

    key: list[Artist] = [look for _, look, _ in kinds]
    key += [stroke("bottleneck", _TOP_PRICE_COLOUR)] * bool(top_price)
    key += [stroke("other flow" if top_price else "flow", BLUE)] * (not price[links].all())
    key += [*cable_key(network), stroke("unused link", FAINT, 1.2)]
    if not numbered:
        sample = round_below(load.max())
        key.append(stroke(f"carries {amount(sample, network.unit)}", GREY, sample * points_per_load))
    body = layout.size[1] + (48 if top_price else 8)
    picture = Picture(title(reading), f"{_subtitle(reading, numbered)} {layout.note}", body, key)

    chart, carrying = Map(picture, network, layout), {network.links[link] for link in links}
    two_way = np.array([network.links[link][::-1] in carrying for link in links], dtype=bool)
    aside = two_way * (widths / 2 + layout.radius / 4)
    plain = [to_rgba(CABLE if wired else BLUE) for wired in network.wired[links]]
    colours = [_HEAT(min(1.0, p / top_price)) if p else own for p, own in zip(price[links], plain, strict=True)]
    chart.arrows(links, widths, colours, aside)
    for members, look, size in reversed(kinds):
        chart.nodes(members, look, size)

    lettering = Lettering(network, layout, links)
    _caption_clouds(chart, lettering, reading)
    chart.write(lettering.names(foremost_nodes(reading)))
    for link, clearance in zip(links[::-1], (aside + widths / 2 + 2)[::-1], strict=True) if numbered else ():
        chart.write(lettering.beside(link, amount(load[link]), clearance), GREY)
    if top_price:
        _price_scale(picture, reading, layout.size[1] + 12, top_price)
    return picture


def _caption_clouds(chart: Map, lettering: Lettering, reading: Reading) -> None:
    clouds, number = reading.result.clouds, reading.network.node_number
    for cloud in clouds if any(cloud.value for cloud in clouds) else ():
        nodes, value = np.array([number[node] for node in cloud.nodes]), cloud.value or 0.0
        is_poorest = value <= 1.02 * (clouds[0].value or 0.0)
        size = 9.5 if is_poorest or len(clouds) <= 20 else 7.0
        chart.write(lettering.below(nodes, amount(value), size), VERMILION if is_poorest else INK)


def foremost_nodes(reading: Reading) -> list[int]:
    """Those most worth naming: the ends of demands unless they are many, then the ends of the worst bottlenecks."""
    network, used = reading.network, reading.used
    if len(reading.result.clouds) > _FEW_ENDS:
        worst_links = (link for cloud in reading.result.clouds[:3] for link in cloud.bottleneck[:1])
        return [network.node_number[link.target] for link in worst_links]
    ends = [node for role in reading.roles[::-1] if role.sum() <= _FEW_ENDS for node in np.flatnonzero(role).tolist()]
    worst = used[np.lexsort((-reading.load[used], -(reading.price * reading.airtime)[used]))]
    worst = worst if len(worst) <= _MOST_NUMBERED else worst[:5]
    return ends + np.c_[network.source[worst], network.target[worst]].ravel().tolist()


def _points_per_load(reading: Reading, layout: Layout) -> float:
    """Arrows get thinner where they would otherwise cover too much of the map."""
    network = reading.network
    lengths = np.hypot(*(layout.places[network.source] - layout.places[network.target]).T)
    widest = min(9.0, 2.6 * layout.radius + 1) / (reading.load.max() or 1)
    return min(widest, _MOST_INKED * layout.size[0] * layout.size[1] / (reading.load @ lengths or 1e-300))


def _top_price(reading: Reading) -> float:
    """Where the colours end. A link with a high price that carries next to nothing must not leave all others pale.

    Nor must one cloud do so to the rest.
    """
    if tops := [cloud.bottleneck[0].price for cloud in reading.result.clouds if cloud.bottleneck]:
        return float(np.median(tops))
    priced = reading.load * (reading.price > 0)
    return reading.price[priced > 0.05 * priced.max()].max(initial=0)


def _kinds_of_node(reading: Reading, layout: Layout) -> list[tuple[np.ndarray, Line2D, float]]:
    """The members, the look and the size of each kind that occurs. A few ends stay large in any network."""
    (sources, ends), others = reading.roles, ~(reading.roles[0] | reading.roles[1])
    relays = others & np.isin(np.arange(len(others)), reading.network.source[reading.used])
    kinds = [
        (sources & ~ends, mark("source", "o", INK), 0.85),
        (ends & ~sources, mark("destination", "s", YELLOW), 1.05),
        (ends & sources, mark("source and destination", "D", INK), 0.7),
    ]
    boost = max(1.0, 5 / layout.radius)
    kinds = [(members, look, size * boost if members.sum() <= _FEW_ENDS else size) for members, look, size in kinds]
    kinds += [(relays, mark("relay", "o", "white"), 0.85), (others & ~relays, idle_mark(), 0.6)]
    return [kind for kind in kinds if kind[0].any()]


def title(reading: Reading) -> str:
    throughputs, unit = [got.throughput for got in reading.result.demands], reading.network.unit
    least, most = min(throughputs), max(throughputs)
    if len(throughputs) == 1:
        return f"The demand gets {amount(most, unit)}"
    if amount(least) == amount(most):
        return f"Each of {len(throughputs):,} demands gets {amount(least, unit)}"
    return f"{len(throughputs):,} demands get from {amount(least)} to {amount(most, unit)}"


def _subtitle(reading: Reading, numbered: bool) -> str:
    arrows = f"Numbers give the {titled('traffic', reading.network.unit)}." if numbered else "Wider arrows carry more."
    setting = f"{counted(len(reading.network.ids), 'node*')} under {short(name_of(reading.rule), 40)} interference."
    if any(cloud.value for cloud in reading.result.clouds):
        return f"{setting} {arrows} Each cloud has its value below it, the poorest in red."
    return f"{setting} {arrows}"


def _price_scale(picture: Picture, reading: Reading, top: float, top_price: float) -> None:
    axes = picture.panel(MARGIN + 2, top, 130, 8)
    bar = picture.colorbar(ScalarMappable(Normalize(0, top_price), _HEAT), cax=axes, orientation="horizontal")
    bar.set_ticks(
        [0, top_price],
        labels=["0", amount(top_price) + " or more" * bool(reading.price[reading.used].max() > 1.01 * top_price)],
    )
    axes.set_frame_on(False)
    price = "Price" if reading.result.status == "optimal" else "Estimated price"
    goal = "its cloud's value" if reading.result.clouds else short(reading.goal, 24)
    meaning = f"{price} of a bottleneck: what a unit of free airtime would add to {goal}"
    axes.text(1.1, 0.45, meaning, transform=axes.transAxes, va="center", color=GREY)
