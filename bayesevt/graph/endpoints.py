"""Declare a location, scale and shape so that 1 + xi (x - mu) / sigma stays above 0 wherever the data require it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..distributions.arrays import SOFTNESS, Array, largest, namespace
from ..priors.entries import Priors
from ..priors.parameters import Guess
from ..priors.prior import Prior
from .recipe import Inputs

if TYPE_CHECKING:
    from .builder import Graph


TOP, BOTH, BOTTOM = np.array([1.0, 0.0, -1.0])  # NumPy numbers, as PyTensor refuses what comparing plain ones gives
_TINY, HUGE = 1e-12, 1e100
SCALING = "scaling"  # a factor on the location and the scale alike


class Edge(NamedTuple):
    """Values in the sign of the upper tail, at the rows whose inputs start with `prefix`.

    On the `TOP` side the upper endpoint must exceed them, and on the `BOTTOM` side the lower endpoint must stay under
    them. NaN or an infinity asks nothing.
    """

    prefix: str
    values: Array
    side: Array

    @property
    def finite(self) -> "Edge":
        xp = namespace(self.values)
        return self._replace(values=xp.where(xp.abs(self.values) < np.inf, self.values, -self.side * HUGE))


def edges_of_values(data: Inputs) -> list[Edge]:
    """What the record's values ask of a support that may end on either side."""
    edges = [Edge("", data["sign"] * data["observed_values"], BOTH)]
    if "censored_from" in data:
        edges += [Edge("censored_", data["censored_from"], TOP), Edge("censored_", data["censored_to"], BOTTOM)]
    if "runners_up_observed" in data:
        edges.append(Edge("runners_up_", data["runners_up_observed"], BOTTOM))
    return edges


def tops_of_values(data: Inputs) -> list[Edge]:
    """The same, for a support that starts at a threshold."""
    return [edge._replace(side=TOP) for edge in edges_of_values(data) if edge.side != BOTTOM]


def threshold_at(data: Inputs, prefix: str) -> Array:
    return data[f"{prefix}threshold" if f"{prefix}threshold" in data else "threshold"]


def reduced_inputs(edges: Sequence[Edge], data: Mapping[str, Any], designed: Collection[str]) -> dict[str, Any]:
    """The edges as one set of rows. Without covariates, only the outermost value on each side matters."""
    values = np.concatenate([edge.values for edge in edges])
    sides = np.concatenate([np.full(len(edge.values), edge.side) for edge in edges])
    asks = np.isfinite(values)
    designs = {name: np.vstack([data[f"{name}_{edge.prefix}design"] for edge in edges]) for name in designed}
    if designs and asks.any():
        rows = {f"{name}_edge_design": matrix[asks] for name, matrix in designs.items()}
        return {"edge_values": values[asks], "edge_sides": sides[asks], **rows}
    outermost = [values[asks & (sides >= 0)].max(initial=-HUGE), values[asks & (sides <= 0)].min(initial=HUGE)]
    rows = {f"{name}_edge_design": np.zeros((2, matrix.shape[1])) for name, matrix in designs.items()}
    return {"edge_values": outermost, "edge_sides": [TOP, BOTTOM], **rows}


def reduced_edge(graph: Inputs) -> Edge:
    return Edge("edge_", graph["edge_values"], graph["edge_sides"])


def edges_for_reading(symbolic: Sequence[Edge], numeric: Sequence[Edge]) -> list[Edge]:
    """Those that have any rows, made safe to compute with."""
    return [edge.finite for edge, numbers in zip(symbolic, numeric, strict=True) if len(numbers.values)]


def choose_guard(priors: Priors, guesses: Mapping[str, Guess]) -> str | None:
    """The parameter whose bound keeps the data inside. The scale samples best, if it has room to grow."""
    sigma, xi = priors["sigma"], priors["xi"]
    plain_shape = "xi_coef" not in priors
    if plain_shape and not isinstance(xi, Prior) and xi == 0:
        return None
    if isinstance(sigma, Prior) and sigma.law.support[1] > 4 * guesses["sigma"].value:
        return "sigma"
    if plain_shape and isinstance(xi, Prior):
        return "xi"
    if isinstance(priors.get("mu"), Prior):
        return "mu"
    return "sigma" if isinstance(sigma, Prior) else None


def declare_guarded(
    graph: "Graph",
    guard: str | None,
    edges: Sequence[Edge],
    shape: Callable[[Mapping[str, Array]], Array] = lambda rows: rows["xi"],
    **anchor: Array,
) -> None:
    """Declare the guard, after whatever its bounds depend on. Without a `mu` the edges are excesses."""
    edges = [_unscaled(graph, edge) for edge in edges]
    if guard == "sigma":
        needed = [_least_scale(graph, edge, shape(graph.rows(edge.prefix))) for edge in edges]
        graph.parameter("sigma", lower=reduce(namespace(*needed).maximum, needed), softness=SOFTNESS)
    elif guard is not None:
        bounds = [_location_bounds(graph, edge) if guard == "mu" else _shape_bounds(graph, edge) for edge in edges]
        sign, xp = graph["sign"], namespace(graph["sign"])
        lower, upper = reduce(xp.maximum, [x[0] for x in bounds]), reduce(xp.minimum, [x[1] for x in bounds])
        if guard != "xi":  # the location and the skew are in the user's sign, and the skew is twice the shape
            lower, upper = xp.where(sign > 0, lower, -upper), xp.where(sign > 0, upper, -lower)
        if guard == "skew":
            lower, upper = 2 * lower, 2 * upper
        graph.parameter(guard, lower=lower, upper=upper, **anchor)


def _unscaled(graph: "Graph", edge: Edge) -> Edge:
    shift = graph.shift(SCALING, edge.prefix)
    return edge if shift is None else edge._replace(values=edge.values * namespace(shift).exp(-shift))


def _reach(graph: "Graph", edge: Edge) -> Array:
    """How far each value lies above the location, over what the covariates multiply the scale by."""
    shift = graph.shift("sigma", edge.prefix)
    reach = edge.values - (graph["sign"] * graph.rows(edge.prefix)["mu"] if graph.has_parameter("mu") else 0.0)
    return reach if shift is None else reach * namespace(shift).exp(-shift)


def _least_scale(graph: "Graph", edge: Edge, xi: Array) -> Array:
    reach = _reach(graph, edge)
    return largest(namespace(reach).where(edge.side * xi <= 0, -xi * reach, 0.0))


def _location_bounds(graph: "Graph", edge: Edge) -> tuple[Array, Array]:
    at, shift, xp = graph.rows(edge.prefix), graph.shift("mu", edge.prefix), namespace(edge.values)
    xi, values = at["xi"], edge.values if shift is None else edge.values - graph["sign"] * shift
    ends = values + at["sigma"] / xp.where(xp.abs(xi) > _TINY, xi, 1.0)
    lower = largest(xp.where((xi < -_TINY) & (edge.side >= 0), ends, -HUGE))
    return lower, -largest(xp.where((xi > _TINY) & (edge.side <= 0), -ends, -HUGE))


def _shape_bounds(graph: "Graph", edge: Edge) -> tuple[Array, Array]:
    z, xp = _reach(graph, edge) / graph.parameter("sigma"), namespace(edge.values)
    above, below = largest(xp.where(edge.side >= 0, z, 0.0)), largest(xp.where(edge.side <= 0, -z, 0.0))
    return -1 / xp.maximum(above, _TINY), 1 / xp.maximum(below, _TINY)
