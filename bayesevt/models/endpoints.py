"""Declare a location, scale and shape so that 1 + xi (x - mu) / sigma stays above 0 for every observation."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..distributions.arrays import Array, largest, namespace
from .parameters import SIGMA
from .priors import Prior

if TYPE_CHECKING:
    from .graph import Graph
    from .problem import Problem

_SOFTNESS = 0.5
_TINY = 1e-12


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
    if plain_shape and isinstance(xi, float) and isinstance(problem.priors.get("mu"), Prior):
        return "mu_ceiling" if problem.sign * xi > 0 else "mu_floor"
    return "sigma" if isinstance(sigma, Prior) else None


def declare_guarded(graph: "Graph", guard: str | None, offsets: Callable[[Array], Array]) -> None:
    """Declare the guard. `offsets(mu)` are the distances into the tail from the intercept `mu` to the data."""
    if guard is None:
        return
    stretch = SIGMA.shifted(1.0, graph.shift("sigma"))
    if guard.startswith("mu"):
        sign, xi = graph["tail_sign"], graph.parameter("xi")
        bounds = sign * (offsets(0.0) + graph.at_rows("sigma") / xi)
        if guard == "mu_floor":
            graph.parameter("mu", lower=largest(bounds))
        else:
            graph.parameter("mu", upper=-largest(-bounds))
        return
    reach = offsets(graph.parameter("mu") if "mu_centre" in graph or "mu_fixed" in graph else 0.0) / stretch
    if guard == "sigma":
        graph.parameter("sigma", lower=largest(-graph.at_rows("xi") * reach), softness=_SOFTNESS)
        return
    z, xp = reach / graph.parameter("sigma"), namespace(reach)
    graph.parameter("xi", lower=-1 / xp.maximum(largest(z), _TINY), upper=1 / xp.maximum(largest(-z), _TINY))
