"""The transform that keeps every observation inside the support, so that NUTS never meets a wall.

A parameter is `link(value) = clip(centre + spread raw)`, where `clip` is a smooth one-to-one map onto the values
between two bounds. The bounds may depend on other parameters. Only the transform reads them, so the prior stays
as stated. For the scale this is sigma^3 = b^3 + exp(3 r), with b the least scale that holds the data.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from .arrays import Array, linear

TINY = 1e-150


class Anchor(NamedTuple):
    """The numbers of a transform, on the link's scale. `softness` is the width over which a bound takes hold."""

    centre: Array
    spread: Array
    stride: Array  # the diagonal of `spread`, which is triangular for coefficients
    softness: Array
    lower: Array
    upper: Array


class Range(NamedTuple):
    """Whether a parameter has a log link, and whether its anchor's `lower` and `upper` apply."""

    logged: bool
    below: bool
    above: bool


class Support(Transform):
    """`read_anchor` makes the anchor from the inputs of the variable."""

    name = "free"
    ndim_supp = 0

    def __init__(self, bounded: Range, read_anchor: Callable[[Sequence[Any]], Anchor]) -> None:
        self.logged, self.below, self.above = bounded
        self._anchor = read_anchor

    def constrain(self, raw: Array, anchor: Anchor) -> tuple[Array, Array]:
        """The value, and the log of its derivative."""
        centre, spread, stride, softness, lower, upper = anchor
        free = centre + (linear(spread, raw) if spread.ndim == 2 else spread * raw)
        value, log_slope = free, pt.log(stride)
        if self.below:
            push = pt.softplus((lower - free) / softness)
            value, log_slope = value + softness * push, log_slope - push
        if self.above:
            push = pt.softplus((free - upper) / softness)
            value, log_slope = value - softness * push, log_slope - push
        if self.below and self.above:
            log_slope += _log_gap(upper - lower, softness)
        return (pt.exp(value), log_slope + value) if self.logged else (value, log_slope)

    def backward(self, value: Array, *inputs: Any) -> Array:
        return self.constrain(value, self._anchor(inputs))[0]

    def log_jac_det(self, value: Array, *inputs: Any) -> Array:
        return self.constrain(value, self._anchor(inputs))[1]

    def forward(self, value: Array, *inputs: Any) -> Array:
        centre, spread, _, softness, lower, upper = self._anchor(inputs)
        linked = free = pt.log(value) if self.logged else value
        if self.below:
            free = free + softness * _log_gap(linked - lower, softness)
        if self.above:
            free = free - softness * _log_gap(upper - linked, softness)
        return pt.linalg.solve(spread, free - centre) if spread.ndim == 2 else (free - centre) / spread


def _log_gap(gap: Array, softness: Array) -> Array:
    return pt.log(-pt.expm1(-gap / softness))
