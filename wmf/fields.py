"""Types for the fields of your own blocks, so that a spec writes them as it does for the built-in ones.

- `Distance`, `Power`, `Ratio`: a number, or text with a unit. The block gets metres, mW or a linear ratio.
- `NodeId`: a node's id, which the block gets as text.
- `Group`: the base class for a nested group of fields.
- `PAIRWISE`: the pairwise types of interference, for a block's `suits`.
- `TOLERANCE`: the relative allowance with which wmf compares distances and SINRs.
"""

from wmf.spec.base import TOLERANCE, NodeId
from wmf.spec.base import Spec as Group
from wmf.spec.interference import PAIRWISE
from wmf.spec.selectors import DemandSelector, ForEach, LinkSelector, Selection
from wmf.spec.units import Distance, Ratio
from wmf.spec.units import PowerOrZero as Power

__all__ = [
    "PAIRWISE",
    "TOLERANCE",
    "DemandSelector",
    "Distance",
    "ForEach",
    "Group",
    "LinkSelector",
    "NodeId",
    "Power",
    "Ratio",
    "Selection",
]
