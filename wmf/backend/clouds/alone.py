"""The best that each independent group of clouds can do by itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from wmf.backend.clouds.separation import Group, independent_groups, model_of
from wmf.backend.frames.rounding import exact_fit, frame_by_scaling
from wmf.backend.method import Step, run_steps
from wmf.backend.plan import Frame
from wmf.backend.prices import bottleneck
from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.result import LinkPrice

_LONGEST_EXACT_FRAME = 1000


class Alone(NamedTuple):
    group: Group
    frame: Frame
    """Its traffic numbers the group's demands from 0."""
    bottleneck: tuple[LinkPrice, ...]
    is_proved: bool


@dataclass
class EachCloudAlone:
    """It leaves the incumbent as it is, since only the poorest cloud counts there."""

    stage = "clouds"

    steps: Callable[[], Sequence[Step]]
    found: list[Alone] = field(default_factory=list, init=False)

    def applies(self, search: Search) -> bool:
        """To max-min fairness under limits that scaling down keeps."""
        linear = search.stated
        is_max_min = linear.definition is not None and linear.definition.form == "max_min"
        has_only_its_level = len(linear.lower) == len(linear.demand_column) + 2
        is_plain = is_max_min and has_only_its_level and linear.scalable and not linear.rewards_traffic
        return is_plain and len(independent_groups(linear)) > 1

    def run(self, search: Search, deadline: Deadline) -> None:
        # Rows for all nodes would outnumber those that one cloud needs.
        formulation = replace(search.formulation, most_node_rows=0)
        groups = sorted(independent_groups(search.stated), key=lambda group: group.has_link.sum())
        for done, group in enumerate(groups):
            if deadline.passed:
                return
            # Most end long before their time is up, so each may take a few times its even share.
            own = deadline.share(4 / (len(groups) - done + 3))
            alone = Search(model_of(group, search.stated), formulation, int(search.random.integers(2**32)))
            run_steps(self.steps(), alone, own)
            if (plan := alone.incumbent.plan) is not None:
                frame = exact_fit(plan)
                if frame is None or frame.size > _LONGEST_EXACT_FRAME:
                    frame = frame_by_scaling(plan, "auto", own)
                prices = bottleneck(alone.telling_duals, plan.traffic)
                self.found.append(Alone(group, frame, prices, alone.incumbent.is_proved))
