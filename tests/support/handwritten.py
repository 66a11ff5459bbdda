"""Sound results written by hand, and the means to spoil them."""

from itertools import pairwise

import wmf
from wmf.verifier import violations

SENT, RULE = "slots.0.links.0", "problem.interference"


def line(names="abcd", **fields):
    return [{"id": name, "x": x, "y": 0, "radios": 1, "antennas": 1} | fields for x, name in enumerate(names)]


def schedule(slots, routes, *, nodes=None, blocks=(), **interference):
    """A sound result as data, if the slots are feasible: "ab cd" is a slot, and "abc" a route for one slot's worth."""
    power = {"power": 1} if interference["type"] == "sinr" else {}
    sent = [[{"source": a, "target": b, "capacity": 1} for a, b in slot.split()] for slot in slots]
    hops, rate = sorted({hop for route in routes for hop in pairwise(route)}), 1 / len(slots)
    links = [{"source": a, "target": b, "capacity": 1} for a, b in sorted({*hops, *(hop[::-1] for hop in hops)})]
    demands = [{"source": route[0], "target": route[-1]} for route in routes]
    return dict.fromkeys(("relaxation", "fractional", "objective", "bound"), rate * len(routes)) | {
        "status": "optimal",
        "frame": len(slots),
        "slots": [{"count": 1, "links": [link | {"channel": 0} | power for link in slot]} for slot in sent],
        "demands": [
            demand | {"throughput": rate, "routes": [{"path": list(route), "rate": rate}]}
            for demand, route in zip(demands, routes, strict=True)
        ],
        "problem": {
            "network": {"nodes": nodes or line(), "links": links, "directed": True},
            "interference": interference,
            "demands": demands,
            "blocks": ["flow_conservation", "total_throughput", *blocks],
        },
    }


def chain(*blocks, **interference):
    """One link at a time along a->b->c->d, for a throughput of 1/3."""
    rule = {"type": "sinr", "alpha": 3, "beta": 2, "noise": 0.1} | interference
    return schedule(["ab", "bc", "cd"], ["abcd"], blocks=blocks, **rule)


def changed(data, changes):
    """Set fields, each named by a dotted path."""
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        holder = data
        for key in parents:
            holder = holder[key]
        holder[last] = value
    return data


def faults(data):
    return "\n".join(violations(wmf.Result.model_validate(data)))


def row(of, **limits):
    return {"type": "linear", "name": "mine", "terms": [{"of": of}]} | limits
