"""Random requirements, sized by what the network can do so that they tend to bind."""

from oracle.objectives import optimum
from oracle.programme import Programme
from oracle.radio import Radio


def add_requirements(rng, features, spec, slots):
    if {"power_budget", "rows"} & set(features):
        free = Programme(spec, Radio(spec).links, slots, blocks=())
    if "power_budget" in features:
        most = _most(free, [{"of": "energy"}])
        spec["blocks"].append({"type": "power_budget", "limit": _short(most * 10 ** rng.uniform(-2, -0.3))})
    for number in range(rng.randint(1, 2) if "rows" in features else 0):
        spec["blocks"].append({"type": "linear", "name": f"row{number}"} | _row(rng, spec, free))
    if "single_path" in features:
        spec["blocks"].append("single_path")
    if "rate_limits" in features:
        _limit_rates(rng, spec, slots)


def _short(number):
    return float(f"{number:.5g}")


def _most(programme, terms, sign=1):
    """The largest value of a sum, or with sign -1 the least."""
    total = programme.total(terms)
    values = programme.maximise({name: sign * factor for name, factor in total.items()})
    return sum(factor * values[name] for name, factor in total.items())


def _row(rng, spec, free):
    rule = spec["interference"]
    if rule["type"] == "sinr" and rng.random() < 0.2:
        terms = [_term(rng, "energy", free)]
    else:
        terms = [_term(rng, rng.choice(["airtime", "load", "throughput"]), free) for _ in range(rng.randint(1, 2))]
        if len(terms) == 2 and rng.random() < 0.4:
            terms[1]["coefficient"] *= -1
    # The scheduler picks the least powers that work, so no row may ask it to burn energy.
    frugal = terms[0]["of"] == "energy" and {"power_levels", "power_range"} & rule.keys()
    sides = ["max"] if frugal else rng.choice([["max"], ["max"], ["min"], ["min"], ["min", "max"]])
    low, high = _most(free, terms, sign=-1), _most(free, terms)
    least = rng.choice([0.1, 0.3, 0.6, 0.95, 1.05]) if "min" in sides else 0
    share = {"min": least, "max": least + rng.uniform(0.02, 0.3)}
    return {"terms": terms} | {side: _short(low + share[side] * (high - low)) for side in sides}


def _term(rng, quantity, free):
    term = {"of": quantity, "coefficient": rng.choice([0.5, 1, 1, 2])}
    if quantity != "throughput":
        a, b = rng.choice(free.modes).link
        term["links"] = rng.choice([{"source": a}, {"target": b}, {"at": [a, b]}, {"source": a, "target": b}])
    if quantity == "throughput" or (quantity == "load" and rng.random() < 0.4):
        term["demands"] = {"index": rng.randrange(len(free.demands))}
    if quantity in ("load", "throughput"):
        term["coefficient"] = _short(term["coefficient"] / free.unit)
    return term


def _limit_rates(rng, spec, slots):
    fair = optimum(spec | {"blocks": ["max_min_fairness", *spec["blocks"][1:]]}, slots)
    share = max(fair.value if fair else 0, 1e-4 * min(mode.capacity for slot in slots for mode in slot))
    tightness = rng.choice([0.3, 0.9, 0.99, 0.999, 1.05])
    for demand in spec["demands"]:
        least = _short(tightness * share * demand["rate"])
        if rng.random() < 0.8:
            demand["min_rate"] = least
        if rng.random() < 0.4:
            demand["max_rate"] = _short(least * rng.choice([1, 1.1, 2]))
