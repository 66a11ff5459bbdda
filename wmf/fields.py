"""Types for the fields of your own blocks, so that a spec writes them as it does for the built-in ones."""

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
