"""Declare a location, scale and shape so that 1 + xi (x - mu) / sigma stays above 0 wherever the data require it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..distributions.arrays import Array, largest, namespace
from .priors import Prior

if TYPE_CHECKING:
    from .graph import Graph
    from .problem import Problem

SOFTNESS = 1 / 3  # at 1/2 the bound bends the posterior from further off, and a third of the ESS is lost
_TINY, _HUGE = 1e-12, 1e100


class Edges(NamedTuple):
    """For each row, in the sign of the upper tail: a value that the upper endpoint must exceed, and one that the
    lower endpoint must stay under. NaN or an infinity asks nothing."""

    tops: np.ndarray
    bottoms: np.ndarray
    designs: Mapping[str, np.ndarray]

    def inputs(self) -> dict[str, Any]:
        tops, bottoms = np.isfinite(self.tops), np.isfinite(self.bottoms)
        if not self.designs or not (tops | bottoms).any():
            extremes = [self.tops[tops].max(initial=-_HUGE), self.bottoms[bottoms].min(initial=_HUGE)]
            designs = {f"{name}_edge_design": np.zeros((2, x.shape[1])) for name, x in self.designs.items()}
            return {"edge_values": extremes, "edge_sides": [1.0, -1.0], **designs}
        exact = tops & (self.tops == self.bottoms)
        rows = [np.flatnonzero(mask) for mask in (exact, tops & ~exact, bottoms & ~exact)]
        return {
            "edge_values": np.concatenate([self.tops[rows[0]], self.tops[rows[1]], self.bottoms[rows[2]]]),
            "edge_sides": np.repeat([0.0, 1.0, -1.0], [len(part) for part in rows]),
            **{f"{name}_edge_design": matrix[np.concatenate(rows)] for name, matrix in self.designs.items()},
        }


def choose_guard(problem: "Problem") -> str | None:
    """The parameter whose bound keeps the data inside. The scale samples best, if it has room to grow."""
    sigma, xi = problem.priors["sigma"], problem.priors["xi"]
    plain_shape = "xi" not in problem.designs
    if plain_shape and not isinstance(xi, Prior) and xi == 0:
        return None
    if isinstance(sigma, Prior) and sigma._support[1] > 4 * problem.guesses["sigma"].value:
        return "sigma"
    if plain_shape and isinstance(xi, Prior):
        return "xi"
    if isinstance(problem.priors.get("mu"), Prior):
        return "mu"
    return "sigma" if isinstance(sigma, Prior) else None


def declare_guarded(graph: "Graph", guard: str | None, shape: Array | None = None, **anchor: Array) -> None:
    """Declare the guard, after whatever its bounds depend on. Without a `mu` the edges are excesses."""
    if guard is None:
        return
    sign, sides, at = graph["sign"], graph["edge_sides"], graph.rows("edge_")
    xp = namespace(sides)
    if guard == "mu":
        xi, shift = at["xi"], graph.shift("mu", "edge_")
        ends = (
            graph["edge_values"]
            - (0.0 if shift is None else sign * shift)
            + at["sigma"] / xp.where(xp.abs(xi) > _TINY, xi, 1.0)
        )
        lower = largest(xp.where((xi < -_TINY) & (sides >= 0), ends, -_HUGE))
        upper = -largest(xp.where((xi > _TINY) & (sides <= 0), -ends, -_HUGE))
        graph.parameter(
            "mu", lower=xp.where(sign > 0, lower, -upper), upper=xp.where(sign > 0, upper, -lower), **anchor
        )
        return
    shift = graph.shift("sigma", "edge_")
    reach = graph["edge_values"] - (sign * at["mu"] if graph.has_parameter("mu") else 0.0)
    reach = reach if shift is None else reach * xp.exp(-shift)
    if guard == "sigma":
        xi = at["xi"] if shape is None else shape
        needed = xp.where(sides * xi <= 0, -xi * reach, 0.0)
        graph.parameter("sigma", lower=largest(needed), softness=SOFTNESS)
        return
    z = reach / graph.parameter("sigma")
    above, below = largest(xp.where(sides >= 0, z, 0.0)), largest(xp.where(sides <= 0, -z, 0.0))
    lower, upper = -1 / xp.maximum(above, _TINY), 1 / xp.maximum(below, _TINY)
    if guard == "skew":  # twice the shape, in the user's sign
        lower, upper = 2 * xp.where(sign > 0, lower, -upper), 2 * xp.where(sign > 0, upper, -lower)
    graph.parameter(guard, lower=lower, upper=upper)
