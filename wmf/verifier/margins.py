"""How much the weakest transmission of a result has to spare."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from wmf.result import Result
from wmf.spec.interference import Sinr
from wmf.verifier.setting import Setting
from wmf.verifier.sinr import Signals


def least_margin(result: Result) -> float | None:
    """In dB above the threshold, `interference.margin` included. None outside `sinr`, and if nothing is sent."""
    if not isinstance(rule := result.problem.interference, Sinr) or not result.slots:
        return None
    setting = Setting(result)
    signals, least = Signals(setting, rule), np.inf
    for slot in result.slots:
        channels = defaultdict(list)
        for sent in slot.links:
            channels[sent.channel].append(sent)
        for members in channels.values():
            with np.errstate(all="ignore"):
                reached, needed = signals.ratios(setting.group(members), noise_only=setting.is_aligned(members[0]))
            least = min(least, (reached / needed).min())
    # A tie may miss by the tolerance for rounding.
    return float(10 * np.log10(max(1.0, least) * rule.margin))
