"""What a reader of a result might otherwise misread."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wmf.backend.clouds.alone import Alone
from wmf.backend.clouds.separation import cloud_of_each_node, sources_of
from wmf.errors import listing
from wmf.lp.linear import LinearModel
from wmf.lp.traffic import Traffic
from wmf.model.quantities import Composition


def on_clouds(linear: LinearModel, alone: Sequence[Alone]) -> Iterator[str]:
    """Under max-min fairness, a cloud's value is its own best only if it was solved by itself."""
    if linear.definition is None or linear.definition.form != "max_min" or linear.levelling is not None:
        return
    of_demand = cloud_of_each_node(linear.instance.network)[sources_of(linear.instance)]
    clouds = len(np.unique(of_demand))
    at_best = sum(it.is_proved and len(np.unique(of_demand[it.group.demands])) == 1 for it in alone)
    if at_best < clouds > 1:
        yield (
            f"{clouds - at_best} of the {clouds} clouds may be able to carry more than their values say, since they "
            "depend on others or were not solved to the end; lexicographic_max_min raises each as far as time allows"
        )


def on_listed_cuts(composition: Composition, traffic: Traffic) -> Iterator[str]:
    """A user's requirement or objective holds the cuts that `every` lists, and they may only stand for the rest."""
    column = {id(variable): number for number, variable in enumerate(traffic.linear.variables)}
    for entry in composition.written_in_full:
        values = np.append(traffic.columns, 0)[[column.get(id(it), -1) for it in entry.variables or ()]]
        if broken := entry.family.violated(traffic.time if entry.variables is None else values).names:
            yield (
                f"the values hold for the cuts that `every` lists in {entry.constraint.name}, and the schedule breaks "
                f"others: {listing(broken, 3)}"
            )


def on_idleness(sign: int, traffic: Traffic) -> Iterator[str]:
    if sign == -1 and not traffic.throughput.any():
        yield "the objective is minimised by sending nothing; give demands a min_rate, or check its sense"
