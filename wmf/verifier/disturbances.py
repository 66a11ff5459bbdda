"""A user's additive model, from the table that the result keeps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wmf.spec.base import TOLERANCE
from wmf.spec.own_interference import RecordedInterference
from wmf.verifier.setting import Group, Setting, arrow


class Disturbances:
    def __init__(self, setting: Setting, rule: RecordedInterference):
        self._setting, self._exact_among = setting, rule.exact_among

    def faults(self, group: Group) -> Iterator[str]:
        links, everyone = self._setting.numbers(group.members), np.arange(len(group.members))
        if self._exact_among is not None and len(links) > 1:
            for i in np.flatnonzero(~np.isin(links, self._exact_among)).tolist():
                yield f"the table of disturbances is not complete for {arrow(group.members[i])}"
        effect = np.where(group.exempt(everyone[:, None], everyone), 0, self._setting.effect(links[:, None], links))
        borne = effect.sum(axis=0)
        for i in np.flatnonzero(~(borne <= 1 + TOLERANCE)).tolist():
            yield f"{arrow(group.members[i])} bears a disturbance of at least {borne[i]:.10g}, and may bear 1"
