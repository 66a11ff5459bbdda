"""An invented community map: 1,000 routers in 100 clouds, with cables, and tunnels to two gateway servers.

python benchmarks/city.py FOLDER writes it there, with the spec for the fair rate to the uplinks.
"""

from __future__ import annotations

import json
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

SPEC = """\
network: {file: meshviewer.json, cables: 100}
interference: {type: k_hop, k: 2}
demands: {pattern: gateways}
blocks: [max_min_fairness]
"""
SERVERS = "server-0", "server-1"


def write_city(folder: Path, routers: int = 1000, clouds: int = 100, seed: int = 0) -> Path:
    random = np.random.default_rng(seed)
    sizes = 2 + random.multinomial(routers - 2 * clouds, random.dirichlet(np.full(clouds, 1.5)))
    nodes = [{"node_id": name, "hostname": name, "is_online": True, "is_gateway": True} for name in SERVERS]
    links = []
    for cloud, size in enumerate(sizes.tolist()):
        ids = [f"0200{cloud:04x}{router:04x}" for router in range(size)]
        metres = random.uniform(0, 15_000, 2) + random.uniform(0, 90 * np.sqrt(size), (size, 2))
        for router, (east, north) in enumerate(metres.tolist()):
            place = {"latitude": 51 + north / 111_000, "longitude": 12 + east / 70_000}
            name = f"street-{cloud}-roof-{router}"
            nodes.append({"node_id": ids[router], "hostname": name, "is_online": True, "location": place})
        # Each router hears the nearest of those before it, and all that are close.
        distance = np.linalg.norm(metres[:, None] - metres, axis=2)
        pairs = {(int(distance[b, :b].argmin()), b) for b in range(1, size)}
        pairs |= {(a, b) for a, b in combinations(range(size), 2) if distance[a, b] < 100}
        links += [_link(ids[a], ids[b], "other" if random.random() < 0.1 else "wifi") for a, b in sorted(pairs)]
        uplinks = random.choice(size, 1 + size // 12, replace=False)
        links += [_link(ids[router], SERVERS[cloud % 2], "vpn") for router in uplinks]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "meshviewer.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    (folder / "city.yaml").write_text(SPEC)
    return folder / "city.yaml"


def _link(source: str, target: str, kind: str) -> dict[str, object]:
    return {"source": source, "target": target, "type": kind, "source_tq": 1, "target_tq": 1}


if __name__ == "__main__":
    print(write_city(Path(sys.argv[1])))
