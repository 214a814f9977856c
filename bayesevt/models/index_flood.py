"""What the regional models pool: the index flood, the dispersion and the shape of each site's annual maximum."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..distributions.arrays import Array, namespace, rows_by_group
from ..errors import BayesEVTError, listing
from ..graph.endpoints import BOTTOM, HUGE, TOP, Edge
from ..graph.recipe import SITE, Inputs
from ..priors.parameters import TYPICAL, XI, Parameter
from ..priors.prior import Prior
from ..problems.forms import BlueprintView, Form, ProblemView
from ..problems.pooling.coordinates import Coordinates
from ..problems.pooling.effects import Pooled, Pooling, SiteGuess, log_normal_around

if TYPE_CHECKING:
    from ..graph.builder import Graph


USUAL_DISPERSION, USUAL_XI = 0.4, 0.1
FIELDS: tuple[str, ...] = ("index",)
_INDEX = Parameter("index", "index flood: the location of the annual maximum", 0, effect=1.5, shows=TYPICAL)
_DISPERSION = Parameter("dispersion", "scale over the index flood", 0, effect=0.5, shows=None)
_QUANTITIES = (
    Pooled(_INDEX, 1.5, partial(log_normal_around, width=2.5)),
    Pooled(_DISPERSION, 0.4, partial(log_normal_around, width=1.5)),
    Pooled(XI, 0.12, lambda xi: Prior("Normal", mu=0, sigma=0.3)),
)


def _as_gev(sites: Mapping[str, Array]) -> dict[str, Array]:
    return {"mu": sites["index"], "sigma": sites["index"] * sites["dispersion"], "xi": sites["xi"]}


def _sites_in_words(pooling: Pooling) -> str:
    """Sentences for a model's explanation."""
    field = " Close sites lie alike above or below the regression." if pooling.fields else ""
    if not pooling.dependence:
        return f"{field} The floods of different sites are taken as independent."
    falling = ", which falls with distance" if pooling.coordinates else ""
    return (
        f"{field} The floods of one year go together through a normal correlation{falling}. Censored and historical "
        "years count as independent."
    )


def site_guesses(
    problem: ProblemView, mu: np.ndarray, sigma: np.ndarray, xi: np.ndarray, sizes: np.ndarray
) -> dict[str, SiteGuess]:
    """From a rough GEV at each site, and the number of years that it rests on."""
    if problem.sign < 0:
        raise BayesEVTError("A regional model pools floods, which are an upper tail. Fit minima site by site.")
    if np.any(mu <= 0):
        raise BayesEVTError(
            f"The index flood must be above 0, but the values at {problem.sites.group} "
            f"{listing(problem.sites.labels[mu <= 0])} are not. Use flows, not levels over a datum, or leave those "
            "sites out."
        )
    dispersion, root = np.clip(sigma / mu, 1e-3, 3), np.sqrt(np.maximum(sizes, 0.01))
    return {
        "index": SiteGuess(np.log(mu), 1.1 * np.maximum(dispersion, np.median(dispersion) / 2) / root),
        "dispersion": SiteGuess(np.log(dispersion), 0.9 / root),
        "xi": SiteGuess(xi, 0.8 / root),
    }


def _outermost(edges: Sequence[Edge], side: float, blueprint: BlueprintView) -> Array:
    """For each site, the value that asks most of its endpoint on one side."""
    edges = [edge.finite for edge in edges if edge.side * side >= 0]
    sites = np.concatenate([blueprint.data[f"{SITE}_{edge.prefix}design"] for edge in edges])
    outward = [side * edge.values for edge in edges]
    padded = namespace(*outward).concatenate([*outward, np.array([-HUGE])])
    return side * padded[rows_by_group(sites, len(blueprint.problem.sites))].max(axis=1)


def _site_edges(blueprint: BlueprintView, data: Inputs) -> dict[str, Any]:
    edges = blueprint.problem.form.edges(data)
    return {"site_tops": _outermost(edges, TOP, blueprint), "site_bottoms": _outermost(edges, BOTTOM, blueprint)}


class IndexFloodForm(Form):
    """The pooling of a regional model. Its own `explanation` gains what holds between the sites."""

    pooling: Pooling

    def __init__(self, coordinates: Coordinates | None, *, dependence: bool = False) -> None:
        super().__init__()
        self.pooling = Pooling(_QUANTITIES, _as_gev, coordinates, FIELDS if coordinates else (), dependence)
        self.explanation += _sites_in_words(self.pooling)

    def inputs(self, blueprint: BlueprintView) -> dict[str, Any]:
        return _site_edges(blueprint, blueprint.data)

    def steer(self, blueprint: BlueprintView, graph: "Graph") -> None:
        """The dispersion comes last, and keeps each site's values inside its support."""
        effects = blueprint.problem.site_effects
        edges: Inputs = _site_edges(blueprint, graph) if blueprint.readable else graph
        index, xi = effects.declare(graph, "index"), effects.declare(graph, "xi")
        edge = namespace(xi).where(xi < 0, edges["site_tops"], edges["site_bottoms"])
        dispersion = effects.declare(graph, "dispersion", floor=-xi * (edge / index - 1))
        graph.sites = _as_gev({"index": index, "dispersion": dispersion, "xi": xi})
