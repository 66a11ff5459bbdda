"""An access-point spec, given as JSON in linear units, under mapc-optimal 0.2.1. Runs in that package's environment."""

import json
import sys
from time import perf_counter

import numpy as np
from mapc_optimal import OptimizationType, Solver


def decibels(value: object) -> np.ndarray:
    return 10 * np.log10(value)


def main(spec: dict) -> None:
    nodes, radio = spec["network"]["nodes"], spec["interference"]
    number = {node["id"]: place for place, node in enumerate(nodes)}
    points = np.array([(node["x"], node["y"]) for node in nodes])
    distance = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(len(nodes))
    stations: dict[int, list[int]] = {}
    for demand in spec["demands"]:
        stations.setdefault(number[demand["source"]], []).append(number[demand["target"]])

    started = perf_counter()
    solver = Solver(
        [station for own in stations.values() for station in own],
        list(stations),
        mcs_data_rates=np.array([rate["capacity"] for rate in radio["rates"]]),
        min_snr=decibels([rate["sinr"] for rate in radio["rates"]]),
        min_tx_power=decibels(radio["power_range"][0]),
        max_tx_power=decibels(radio["power_range"][1]),
        noise_floor=decibels(radio["noise"]),
        opt_type=OptimizationType.MAX_MIN,
    )
    found, _ = solver(radio["alpha"] * decibels(distance), stations)
    served: dict[str, float] = {}
    for slot, share in found["shares"].items():
        for (_, station), rate in found["link_rates"][slot].items():
            served[station] = served.get(station, 0.0) + share * rate
    print(json.dumps({"value": min(served.values()), "seconds": perf_counter() - started}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
