"""Two built-in interference models, written again as plug-ins."""

import wmf


class OwnProtocol(wmf.PairwiseInterference):
    """A sender spoils every receiver within the radius."""

    radius: float

    def spoils(self, w, v):
        return w.source.distance(v.target) <= self.radius * (1 + wmf.fields.TOLERANCE)


class OwnSinr(wmf.AdditiveInterference):
    """SINR without noise. A link sends with its length to the power of p alpha."""

    alpha: float
    beta: float = 1.0
    p: float = 0.0

    def disturbance(self, w, v):
        powers = (w.length / v.length) ** (self.p * self.alpha)
        return self.beta * powers * (v.length / w.source.distance(v.target)) ** self.alpha
