"""How near its limit each transmission is, where disturbances add up and there is no SINR to show."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wmf.result import Result, Transmission
from wmf.verifier.disturbances import disturbances_of
from wmf.verifier.setting import Setting


def borne(result: Result, slot: Sequence[Transmission]) -> np.ndarray:
    """For each transmission, what the others on its channel add up to, as a share of what it can bear."""
    setting, shares = Setting(result), np.zeros(len(slot))
    with np.errstate(all="ignore"):
        model = disturbances_of(setting)
        assert model is not None
        for channel in {sent.channel for sent in slot}:
            places = [place for place, sent in enumerate(slot) if sent.channel == channel]
            group, everyone = setting.group([slot[place] for place in places]), np.arange(len(places))
            links = setting.numbers(group.members)
            effects = np.where(group.exempt(everyone[:, None], everyone), 0, model.effect(links[:, None], links))
            shares[places] = effects.sum(axis=0) * [not setting.is_aligned(slot[place]) for place in places]
    return shares
