"""Partial pooling: at each site, some quantities are normal around a regression, on the scale of their links.

The posterior has `name` and `name_spread` for the population, and `site_name` along the record's groups.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...distributions.arrays import Array, largest, linear, namespace
from ...formulas.design import Design
from ...graph.recipe import SITE
from ...priors.entries import Priors
from ...priors.parameters import Guess, Parameter
from ...priors.prior import Prior
from ..draws import Draws, Local, Values, count_draws, flattened
from ..effects import Designs, scalar
from .coordinates import Coordinates, usual_distance
from .correlation import FLOODS, Correlated, Correlation, field_of
from .sites import Sites

if TYPE_CHECKING:
    from ...graph.builder import Graph


class SiteGuess(NamedTuple):
    """Rough estimates from each site's own data, and their standard errors, on the link's scale."""

    values: np.ndarray
    errors: np.ndarray


class Pooled(NamedTuple):
    """A pooled quantity, the scale of its spread's default prior, and its own default prior around a rough value."""

    parameter: Parameter
    spread_scale: float
    prior: Callable[[float], Prior]


def log_normal_around(centre: float, width: float) -> Prior:
    return Prior("LogNormal", mu=np.log(centre), sigma=width)


@dataclass(frozen=True)
class Pooling:
    """What a pooled model shares between its sites. `to_family` makes the family's parameters of those quantities.

    With `coordinates`, the quantities named in `fields` are alike at close sites. With `dependence`, so are the values
    of a year.
    """

    quantities: tuple[Pooled, ...]
    to_family: Callable[[Mapping[str, Array]], dict[str, Array]] = dict
    coordinates: Coordinates | None = None
    fields: tuple[str, ...] = ()
    dependence: bool = False

    @property
    def _correlated(self) -> list[Correlated]:
        return [*map(field_of, self.fields), *[FLOODS] * self.dependence]

    @property
    def pooled(self) -> list[Parameter]:
        return [quantity.parameter for quantity in self.quantities]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        correlations = (x for kind in self._correlated for x in kind.parameters(placed=self.coordinates is not None))
        return (*self.pooled, *map(_spread_of, self.pooled), *correlations)

    def settled(self, priors: Priors) -> Priors:
        """A quantity that does not scatter has no field."""
        for kind in (field_of(name) for name in self.fields if priors[f"{name}_spread"] == 0):
            priors = Priors(priors | {kind.nearby.name: 0.0, kind.reach.name: 1.0})
        return priors

    def guess(
        self, sites: Mapping[str, SiteGuess], designs: Mapping[str, Design], points: np.ndarray | None
    ) -> dict[str, Guess]:
        """For the population, by weighted least squares on the sites' rough estimates."""
        distance = None if points is None else usual_distance(points)
        guesses = {name: x for kind in self._correlated for name, x in kind.guess(distance).items()}
        for parameter, scale, prior in self.quantities:
            name, (values, errors) = parameter.name, sites[parameter.name]
            columns = np.column_stack([np.ones(len(values)), *([designs[name].fitted] if name in designs else [])])
            weights = 1 / np.hypot(errors, scale / 2)
            fitted = np.linalg.lstsq(columns * weights[:, None], values * weights)[0]
            excess = np.average((values - columns @ fitted) ** 2 - errors**2, weights=weights**2)
            spread = np.sqrt(max(excess, (scale / 4) ** 2))
            error = np.sum(1 / (spread**2 + errors**2)) ** -0.5
            centre = np.exp(fitted[0]) if parameter.logged else fitted[0]
            guesses[name] = Guess(centre, error, prior(centre), max(1.0, np.std(values) * parameter.logged))
            guesses[f"{name}_spread"] = Guess(spread, min(error / spread, 0.7), Prior("HalfNormal", sigma=scale))
        return guesses


def _spread_of(parameter: Parameter) -> Parameter:
    meaning = f"standard deviation of {'log ' * parameter.logged}{parameter.name} between sites"
    return Parameter(f"{parameter.name}_spread", meaning, 0, may_be_zero=True, shows=None)


class SiteEffects:
    def __init__(self, pooling: Pooling, sites: Sites, designs: Mapping[str, Design], priors: Priors) -> None:
        self.pooled, self._to_family = pooling.pooled, pooling.to_family
        self._sites, self._designs, self._priors = sites, designs, priors
        self.site_designs = {name: design.fitted for name, design in designs.items()}
        self.fields = {
            name: Correlation(field_of(name), len(sites), sites.points, priors)
            for name in pooling.fields
            if self.varies(name)
        }

    @property
    def names(self) -> list[str]:
        return [f"site_{parameter.name}" for parameter in self.pooled]

    def varies(self, name: str) -> bool:
        return self._priors[f"{name}_spread"] != 0

    @property
    def sampled(self) -> list[str]:
        """The names of the quantities that scatter. The others lie on their regressions."""
        return [f"site_{parameter.name}" for parameter in self.pooled if self.varies(parameter.name)]

    def at(self, values: Values, designs: Designs) -> Local:
        return self._to_family({x.name: values[f"site_{x.name}"][:, designs[SITE]] for x in self.pooled})

    def at_table(self, values: Values, table: pd.DataFrame) -> Local:
        if self._sites.group in table:
            return self.at(values, {SITE: self._sites.index(table[self._sites.group])})
        designs = {name: design.matrix(table) for name, design in self._designs.items()}
        return self._to_family(self.new_sites(values, designs, self.scores_at(values, table)))

    # New sites

    def even_scores(self, values: Values) -> dict[str, np.ndarray]:
        """An even spread of normal scores, in a fixed shuffle: the same question gets the same answer."""
        count, rng = count_draws(values), np.random.default_rng(0)
        return {x.name: special.ndtri((rng.permutation(count) + 0.5) / count)[:, None] for x in self.pooled}

    def scores_at(self, values: Values, table: pd.DataFrame) -> dict[str, np.ndarray]:
        """The same for the rows of a table. Where it has coordinates, they lean towards the neighbours' scores."""
        scores, coordinates = self.even_scores(values), self._sites.coordinates
        if coordinates is None or not any(name in table for name in coordinates.columns):
            return scores
        points, of_rows = np.unique(coordinates.points(table), axis=0, return_inverse=True)
        for name, field in self.fields.items():
            fitted = self.residuals(values, name) / scalar(values, self._priors, f"{name}_spread")
            mean, spread = np.stack([field.given(fitted, point, values) for point in points], axis=-1)
            scores[name] = (mean + spread * scores[name])[:, of_rows.ravel()]
        return scores

    def residuals(self, values: Values, name: str) -> np.ndarray:
        """How far each site's log of a quantity lies from the regression."""
        return np.asarray(np.log(values[f"site_{name}"] / self.new_sites(values, self.site_designs)[name]))

    def new_sites(self, values: Values, designs: Designs, scores: Mapping[str, Any] | None = None) -> Local:
        """The pooled quantities of sites that lie `scores` spreads from the regression, or on it."""
        sites = {}
        for x in self.pooled:
            shift = scalar(values, self._priors, f"{x.name}_spread") * (0.0 if scores is None else scores[x.name])
            if x.name in designs:
                shift = shift + linear(designs[x.name], values[f"{x.name}_coef"])
            sites[x.name] = np.clip(x.shifted(scalar(values, self._priors, x.name), shift), x.lower, x.upper)
        return sites

    def drawn_afresh(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """The sites' quantities as the population would give them, whatever their own records say."""
        scores = {x.name: rng.normal(size=(count_draws(values), len(self._sites))) for x in self.pooled}
        scores |= {name: field.simulate(values, rng, 1)[:, 0] for name, field in self.fields.items()}
        return {f"site_{name}": x for name, x in self.new_sites(values, self.site_designs, scores).items()}

    def completed(self, population: Draws, sampled: Draws) -> dict[str, np.ndarray]:
        """Every site quantity by chain and draw."""
        size = next(iter(sampled.values())).shape[:2]
        found = {}
        for name, on_regression in self.new_sites(flattened(population), self.site_designs).items():
            if self.varies(name):
                found[f"site_{name}"] = sampled[f"site_{name}"]
            else:
                by_draw = np.broadcast_to(on_regression, (size[0] * size[1], len(self._sites)))
                found[f"site_{name}"] = by_draw.reshape(*size, -1).copy()
        return found

    # The graph

    def inputs(self, guesses: Mapping[str, SiteGuess]) -> dict[str, np.ndarray]:
        inputs = {f"{name}_sites_design": matrix for name, matrix in self.site_designs.items()}
        for name, (values, errors) in guesses.items():
            inputs |= {f"site_{name}_estimate": values, f"site_{name}_error": errors}
        for field in self.fields.values():
            inputs |= field.inputs(field.plan(np.arange(len(self._sites)), np.zeros(len(self._sites), int)))
        return inputs

    def declare(self, graph: "Graph", name: str, floor: Array | None = None) -> Array:
        """One pooled quantity at every site, kept above `floor`."""
        parameter = next(parameter for parameter in self.pooled if parameter.name == name)
        estimate, error = graph[f"site_{name}_estimate"], graph[f"site_{name}_error"]
        shift, xp = graph.shift(name, "sites_"), namespace(error)
        if not self.varies(name):
            bound = {} if floor is None else {"lower": largest(floor if shift is None else floor * xp.exp(-shift))}
            return parameter.shifted(graph.parameter(name, **bound), shift) + xp.zeros_like(error)
        spread, centre = graph.parameter(f"{name}_spread"), graph.parameter(name)
        mean = (xp.log(centre) if parameter.logged else centre) + (0.0 if shift is None else shift)
        # The sampler moves around what a normal likelihood would give. That suits long and short records alike.
        trust = spread**2 / (spread**2 + error**2)
        steering = mean + trust * (estimate - mean), error * xp.sqrt(trust)
        effects = graph.site_effects(parameter, mean, spread, *steering, floor, self._sites.dim)
        if name in self.fields:
            self.fields[name].declare(graph, f"{name}_field", (xp.log(effects) - mean) / spread)
        return effects
