"""The truth about small specs, by brute force. It reads plain dicts and shares no code with wmf.

`optimum(spec)` tries every set of transmissions, and solves the arc-flow LP over those that may share a slot.
`random_spec(seed, *features)` makes specs that are small enough for that.
"""

from oracle.objectives import optimum
from oracle.radio import Mode, Radio
from oracle.specs import FEATURES, MODELS, OBJECTIVES, combine, random_spec

__all__ = ["FEATURES", "MODELS", "OBJECTIVES", "Mode", "Radio", "combine", "optimum", "random_spec"]
