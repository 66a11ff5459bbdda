"""However a valid file is damaged, reading it ends in a result or an `InputError`. Each seed is one damaged file."""

import json
import os
import re
from random import Random

import numpy as np
import pytest
import yaml
from support.input_samples import DEMAND_SAMPLES, RESULT, SAMPLES, SPEC, dumps, resolve, write

import wmf

SEEDS = range(int(os.environ.get("WMF_MUTATIONS", "150")))
TOKENS = [
    *("", "0", "-1", "1e308", "-1e308", "1e-320", "1e999", "9" * 30, "9" * 5000, "NaN", "true", "null", "1,200", "²"),
    *("b", "id", "source", "x", "[]", "{}", "[[1]]", '"', "'", ",", ";", "\n", "\t", " ", "#", "<", "&a", "*a", ":"),
    *("\\ud800", "\x00", "\x1b[31m", "\ufeff", "\u2028", "٣", "4000 dB", "-4000"),
]
VALUES = [None, True, 0, -1, 0.5, 1e308, 1e-320, 10**30, "", "b", "\ud800", [], {}, [[]], [None], {"id": []}, [1, 2]]
GENERATED = """\
network: {generate: {type: grid, rows: 2, columns: 3, spacing: 10}, amend: [{id: n1, radios: 2}], component: largest}
interference: {type: protocol, radius: 15, channels: 2}
demands: {pattern: random_pairs, count: 3, seed: 1}
"""


def mutated(text, draw):
    if text.startswith("{\n") and draw.random() < 0.6:
        return json.dumps(with_another_value(json.loads(text), draw)).encode()
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(draw.choice([1, 1, 2, 3])):
        words = [at for at, piece in enumerate(pieces) if piece[:1].isalnum()]
        at, span = (
            draw.choice(words) if words and draw.random() < 0.7 else draw.randrange(len(pieces)),
            draw.randint(1, 9),
        )
        change = draw.choice([[draw.choice(TOKENS)]] * 4 + [[draw.choice(pieces)], pieces[at : at + span] * 2])
        pieces[at : at + (span if draw.random() < 0.1 else 1)] = change
    data = bytearray("".join(pieces).encode() or b" ")
    if draw.random() < 0.1:
        data[draw.randrange(len(data))] = draw.randrange(256)
    return bytes(data[: draw.randrange(len(data))] if draw.random() < 0.05 else data)


def with_another_value(data, draw):
    if not isinstance(data, dict | list) or not data or draw.random() < 0.1:
        return draw.choice(VALUES)
    key = draw.choice(
        [*data, *(key for key in data if isinstance(data[key], dict | list))]
        if isinstance(data, dict)
        else range(len(data))
    )
    data[key] = with_another_value(data[key], draw)
    return data


def check(folder, text, read):
    read(write(folder, text), Random(0))
    accepted = 0
    for seed in SEEDS:
        content = mutated(text, draw := Random(seed))
        try:
            read(write(folder, content), draw)
            accepted += 1
        except wmf.InputError as error:
            assert error.fault and error.cure, content
        except Exception as error:
            error.add_note(f"seed {seed}: {content[:2000]!r}")
            raise
    assert 0 < accepted < len(SEEDS)


def check_problem(problem):
    network = resolve(problem).network
    assert (np.isfinite(network.capacity) & (network.capacity > 0)).all()
    assert network.written_out().model_dump_json()


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_networks(tmp_path, kind):
    def read(file, draw):
        network = {"file": file, "component": "largest", **({"range": 40} if kind == "nodes" else {})}
        interference = {"type": "k_hop", "k": 2}
        if draw.random() < 0.5:
            interference = {"type": "sinr", "alpha": None if kind in ("k7", "signals") else 3}
        network["scale_by_quality"] = draw.random() < 0.3
        check_problem(wmf.Problem(network=network, interference=interference, demands={"pattern": "all_to_all"}))

    check(tmp_path, SAMPLES[kind], read)


@pytest.mark.parametrize("kind", DEMAND_SAMPLES)
def test_damaged_demands(tmp_path, kind):
    rest = {"network": {"file": write(tmp_path, SAMPLES["links"], "links")}, "interference": {"type": "k_hop", "k": 1}}
    check(tmp_path, DEMAND_SAMPLES[kind], lambda file, _: check_problem(wmf.Problem(demands={"file": file}, **rest)))


@pytest.mark.parametrize("text", [SPEC, dumps(yaml.safe_load(SPEC)), GENERATED], ids=["yaml", "json", "generated"])
def test_damaged_specs(tmp_path, text):
    check(tmp_path, text, lambda file, _: check_problem(wmf.load(file)))


def test_damaged_results(tmp_path):
    check(tmp_path, dumps(RESULT), lambda file, _: wmf.load_result(file))
