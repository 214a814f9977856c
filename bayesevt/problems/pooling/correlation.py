"""How normal scores correlate between sites: by one number, or by one that falls with distance."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...distributions import copula
from ...distributions.arrays import Array, rows_by_group
from ...distributions.copula import Groups, Neighbours
from ...priors.entries import Priors
from ...priors.parameters import Guess, Parameter
from ...priors.prior import Prior
from ..draws import Values, count_draws
from ..effects import scalar
from .coordinates import distances_among, neighbours_within

if TYPE_CHECKING:
    from ...graph.builder import Graph


_KRIGED_FROM = 25


class Correlated(NamedTuple):
    """The parameters of one correlation. Its range is expected to be about `share` of the sites' usual distance."""

    nearby: Parameter
    reach: Parameter
    share: float

    def parameters(self, *, placed: bool) -> tuple[Parameter, ...]:
        return (self.nearby, self.reach) if placed else (self.nearby,)

    def guess(self, distance: float | None) -> dict[str, Guess]:
        guesses = {self.nearby.name: Guess(0.5, 0.2, Prior("Beta", alpha=2, beta=2))}
        if distance is not None:
            reach = self.share * distance
            guesses[self.reach.name] = Guess(reach, 0.4, Prior("LogNormal", mu=np.log(reach), sigma=1))
        return guesses


FLOODS = Correlated(
    Parameter(
        "correlation",
        "correlation of one year's floods at two sites; with coordinates, at two close ones",
        0,
        1,
        may_be_zero=True,
        shows=None,
    ),
    Parameter("correlation_range", "distance over which that correlation falls to 37% of itself", 0, shows=None),
    1.0,
)


def field_of(name: str) -> Correlated:
    return Correlated(
        Parameter(
            f"{name}_share",
            f"share of the variance of log {name} that close sites have in common",
            0,
            1,
            may_be_zero=True,
            shows=None,
        ),
        Parameter(f"{name}_range", "distance over which that share falls to 37% of itself", 0, shows=None),
        1 / 3,
    )


class Correlation:
    """Among `count` sites, at `points` if those are known. Scores correlate only within their group, such as a year."""

    def __init__(self, kind: Correlated, count: int, points: np.ndarray | None, priors: Priors) -> None:
        self._count, self._points, self._priors = count, points, priors
        self._names = [parameter.name for parameter in kind.parameters(placed=points is not None)]

    def plan(self, sites: np.ndarray, groups: np.ndarray) -> Groups | Neighbours:
        """For scores at these sites and in these groups. One in group -1 stands alone."""
        if self._points is not None:
            return neighbours_within(self._points, sites, groups)
        _, own = np.unique(np.where(groups < 0, -1 - np.arange(len(groups)), groups), return_inverse=True)
        members = rows_by_group(own, own.max() + 1)[:, :-1]
        return Groups(members % len(groups), 1.0 * (members < len(groups)), own)

    def _log_density(self, z: Array, plan: Any, parameter: Callable[[str], Array]) -> Array:
        formula = copula.by_groups if self._points is None else copula.by_neighbours
        return formula(z, plan, *map(parameter, self._names))

    def log_density(self, z: np.ndarray, plan: Groups | Neighbours, values: Values) -> np.ndarray:
        return np.asarray(self._log_density(z, plan, lambda name: scalar(values, self._priors, name)))

    def inputs(self, plan: Groups | Neighbours) -> dict[str, np.ndarray]:
        return {f"{self._names[0]}_{name}": array for name, array in zip(plan._fields, plan, strict=True)}

    def declare(self, graph: "Graph", name: str, z: Array) -> None:
        kind = Groups if self._points is None else Neighbours
        plan = kind(*(graph[f"{self._names[0]}_{field}"] for field in kind._fields))
        graph.factor(name, self._log_density(z, plan, graph.parameter))

    def _by_draw(self, values: Values) -> list[np.ndarray]:
        return [np.broadcast_to(scalar(values, self._priors, name)[:, 0], count_draws(values)) for name in self._names]

    def at(self, distances: np.ndarray, values: Values) -> np.ndarray:
        """By draw, between two different sites this far apart."""
        nearby, *reach = (x[:, None] for x in self._by_draw(values))
        return copula.correlation_at(distances, nearby, reach[0] if reach else np.inf)

    def simulate(self, values: Values, rng: np.random.Generator, groups: int, sites: Any = slice(None)) -> np.ndarray:
        """Scores by draw, group and site."""
        sites = np.arange(self._count)[sites]
        scores, parameters = rng.normal(size=(count_draws(values), groups, len(sites))), self._by_draw(values)
        if self._points is None:
            shared, common = parameters[0][:, None, None], rng.normal(size=(*scores.shape[:2], 1))
            return np.asarray(np.sqrt(shared) * common + np.sqrt(1 - shared) * scores)
        distances = distances_among(self._points[sites])
        for draw, own in enumerate(zip(*parameters, strict=True)):
            scores[draw] = scores[draw] @ np.linalg.cholesky(copula.correlation_at(distances, *own)).T
        return scores

    def given(self, z: np.ndarray, point: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """By draw, the mean and the standard deviation of the score at a new place, given those of the sites."""
        assert self._points is not None
        away = cdist(point[None], self._points)[0]
        nearest = np.argsort(away, kind="stable")[:_KRIGED_FROM]
        among = self.at(distances_among(self._points[nearest]).ravel(), values).reshape(-1, len(nearest), len(nearest))
        weights, variance = copula.conditional(among, self.at(away[nearest], values))
        return (weights * z[:, nearest]).sum(axis=1), np.sqrt(variance)
