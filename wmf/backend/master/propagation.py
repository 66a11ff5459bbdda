"""What bounds on the integer variables imply for the other integers, and for the links that demands can use.

The LP would find out as much through its duals, but only after generating many routes that it cannot use.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from wmf.backend.restriction import Restriction
from wmf.lp.linear import LinearModel

_PASSES = 3


class Propagation:
    def __init__(self, linear: LinearModel):
        """Each side of a row is read as `terms <= limit`. Sides on which traffic has a negative sign imply nothing."""
        self.linear = linear
        limit = np.r_[linear.row_upper, -linear.row_lower]
        own, on_modes, on_flows = (
            sparse.vstack([matrix, -matrix], format="csr") for matrix in (linear.own, linear.per_mode, linear.flow)
        )
        helped = np.diff(sparse.hstack([on_modes < 0, on_flows < 0], format="csr").indptr) > 0
        has_integers = np.diff(own[:, linear.integer].indptr) + np.diff(on_flows.indptr) > 0
        sides = np.flatnonzero(np.isfinite(limit) & ~helped & has_integers)
        self._limit, self._terms, self._on_flows = limit[sides], sparse.coo_array(own[sides]), on_flows[sides]

    def tightened(self, restriction: Restriction) -> Restriction:
        linear, terms = self.linear, self._terms
        lower, upper = linear.lower.copy(), linear.upper.copy()
        lower[linear.integer], upper[linear.integer] = restriction.lower, restriction.upper
        positive, whole = terms.data > 0, linear.integer[terms.col]
        for _ in range(_PASSES):
            least = np.where(positive, lower[terms.col], upper[terms.col])
            slack = self._limit - np.bincount(terms.row, terms.data * least, len(self._limit))
            # An integer can move away from the value that suits a row best only as far as the row's slack allows.
            steps = np.floor(slack[terms.row].clip(min=0) / abs(terms.data) + 1e-6)
            binds = whole & (steps < upper[terms.col] - lower[terms.col])
            if not binds.any():
                break
            np.minimum.at(upper, terms.col[binds & positive], least[binds & positive] + steps[binds & positive])
            np.maximum.at(lower, terms.col[binds & ~positive], least[binds & ~positive] - steps[binds & ~positive])

        # A row without slack leaves no room for any flow in it.
        place, links = np.divmod(np.unique(self._on_flows[slack <= 0].indices), len(linear.instance.network.source))
        limits = restriction.links
        for number in np.unique(place):
            limits = limits.banning(int(linear.flow_demands[number]), links[place == number].tolist())
        return replace(restriction, lower=lower[linear.integer], upper=upper[linear.integer], links=limits)
