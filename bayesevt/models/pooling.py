"""Partial pooling: at each site, some quantities are normal around a regression, on the scale of their links."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.arrays import Array, largest, linear, namespace
from ..errors import BayesEVTError, listing, unknown
from ..records.storage import RESERVED, storable_name
from .design import Design
from .formula_syntax import check_formula
from .likelihood import Local, Values, count_draws
from .parameters import Guess, Parameter
from .priors import Prior
from .problem import Problem
from .threshold_problem import ThresholdProblem

if TYPE_CHECKING:
    from .graph import Graph

SITE = "site"  # the key of the row-to-site index among a set of rows' designs


class SiteGuess(NamedTuple):
    """Rough estimates from each site's own data, and their standard errors, on the link's scale."""

    values: np.ndarray
    errors: np.ndarray


def with_spreads(*pooled: Parameter) -> tuple[Parameter, ...]:
    spreads = (
        Parameter(
            f"{x.name}_spread", f"standard deviation of {'log ' * x.logged}{x.name} between sites", 0, may_be_zero=True
        )
        for x in pooled
    )
    return (*pooled, *spreads)


class Pooled(Problem):
    """The posterior has `name` and `name_spread` for the population, and `site_name` along the record's groups."""

    pooled: ClassVar[tuple[Parameter, ...]]
    spread_scales: ClassVar[dict[str, float]]
    pools = True

    @abstractmethod
    def guess_sites(self) -> dict[str, SiteGuess]: ...

    @abstractmethod
    def population_prior(self, name: str, centre: float) -> Prior: ...

    def from_sites(self, sites: Mapping[str, Array]) -> dict[str, Array]:
        """The family's parameters from the pooled quantities."""
        return dict(sites)

    # Sites

    @property
    def group(self) -> str:
        return str(self.record.group)

    @cached_property
    def sites(self) -> pd.DataFrame:
        return self.record._tables["descriptors"]

    @cached_property
    def site_dim(self) -> str:
        return storable_name(self.group, {*RESERVED, *self.parameter}, "site")

    def site_index(self, labels: Any) -> np.ndarray:
        index = pd.Index(self.sites[self.group]).get_indexer(labels)
        if (index < 0).any():
            raise unknown(f"fitted {self.group}", np.asarray(labels, object)[index < 0][0], self.sites[self.group])
        return np.asarray(index)

    @cached_property
    def row_sites(self) -> np.ndarray:
        return self.site_index(self.record._rows[self.group])

    @cached_property
    def site_rows(self) -> list[np.ndarray]:
        order = np.argsort(self.row_sites, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.row_sites, minlength=len(self.sites)))[:-1])

    def design(self, name: str, formula: str) -> Design:
        for column in check_formula(formula).columns:
            if column not in self.sites and column in self.record._rows:
                raise BayesEVTError(
                    f"A pooled model's formulas take only descriptors, which have one value a {self.group}. "
                    f"{column!r} belongs to the observations. Remove it, or add it to `descriptors`."
                )
            if column in self.sites and (absent := self.sites[column].isna()).any():
                raise BayesEVTError(
                    f"The descriptor {column!r} is missing for {self.group} "
                    f"{listing(self.sites[self.group][absent])}. Fill it in."
                )
        table = self.sites.set_axis(self.sites[self.group].to_numpy())
        table.attrs["row_word"] = self.group
        return Design(formula, table)

    @cached_property
    def row_designs(self) -> dict[str, np.ndarray]:
        return {SITE: self.row_sites}

    def shifted(self, values: Values, designs: Mapping[str, np.ndarray]) -> Local:
        return self.from_sites({x.name: values[f"site_{x.name}"][:, designs[SITE]] for x in self.pooled})

    def at_table(self, values: Values, table: pd.DataFrame) -> Local:
        if self.group in table:
            index = self.site_index(table[self.group])
            return self.shifted(values, {SITE: index}) | self.constants(table)
        designs = {name: design.matrix(table) for name, design in self.designs.items()}
        return self.from_sites(self.new_sites(values, designs, self.new_site_scores(values))) | self.constants(table)

    def new_site_scores(self, values: Values) -> dict[str, np.ndarray]:
        """An even spread of normal scores, in a fixed shuffle: the same question gets the same answer."""
        count, rng = count_draws(values), np.random.default_rng(0)
        return {x.name: special.ndtri((rng.permutation(count) + 0.5) / count)[:, None] for x in self.pooled}

    def new_sites(self, values: Values, designs: Mapping[str, np.ndarray], scores: Mapping[str, Any]) -> Local:
        """The pooled quantities of sites that lie `scores` spreads from the regression."""
        sites = {}
        for x in self.pooled:
            shift = self.scalar(values, f"{x.name}_spread") * scores[x.name]
            if x.name in designs:
                shift = shift + linear(designs[x.name], values[f"{x.name}_coef"])
            sites[x.name] = np.clip(x.shifted(self.scalar(values, x.name), shift), x.lower, x.upper)
        return sites

    @property
    def site_designs(self) -> dict[str, np.ndarray]:
        return {name: design.fitted for name, design in self.designs.items()}

    # Priors

    @cached_property
    def site_guesses(self) -> dict[str, SiteGuess]:
        return self.guess_sites()

    def guess(self) -> dict[str, Guess]:
        guesses, count = {}, len(self.sites)
        for x in self.pooled:
            (values, errors), scale = self.site_guesses[x.name], self.spread_scales[x.name]
            design = np.column_stack([np.ones(count), self.site_designs.get(x.name, np.empty((count, 0)))])
            weights = 1 / np.hypot(errors, scale / 2)
            fitted = np.linalg.lstsq(design * weights[:, None], values * weights)[0]
            excess = np.average((values - design @ fitted) ** 2 - errors**2, weights=weights**2)
            spread, total = np.sqrt(max(excess, (scale / 4) ** 2)), max(1.0, np.std(values) * x.logged)
            error = np.sum(1 / (spread**2 + errors**2)) ** -0.5
            centre = np.exp(fitted[0]) if x.logged else fitted[0]
            guesses[x.name] = Guess(centre, error, self.population_prior(x.name, centre), total)
            guesses[f"{x.name}_spread"] = Guess(spread, min(error / spread, 0.7), Prior("HalfNormal", sigma=scale))
        return guesses

    def varies(self, name: str) -> bool:
        return self.priors[f"{name}_spread"] != 0

    def draw_prior(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        values = super().draw_prior(count, rng)
        scores = {x.name: rng.normal(size=(count, len(self.sites))) for x in self.pooled}
        return values | {f"site_{k}": x for k, x in self.new_sites(values, self.site_designs, scores).items()}

    # The graph

    @property
    def coords(self) -> dict[str, Any]:
        return super().coords | {self.site_dim: self.sites[self.group].tolist()}

    @property
    def posterior_names(self) -> list[str]:
        return [*super().posterior_names, *(f"site_{x.name}" for x in self.pooled)]

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return super().shapes | {f"site_{x.name}": (len(self.sites),) for x in self.pooled if self.varies(x.name)}

    def is_sampled(self, name: str) -> bool:
        return self.varies(name.removeprefix("site_"))

    def posterior(self, draws: Mapping[str, np.ndarray]) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        variables, size = super().posterior(draws), next(iter(draws.values())).shape[:2]
        flat = {name: x.reshape(-1, *x.shape[2:]) for name, (_, x) in variables.items()}
        on_regression = self.new_sites(flat, self.site_designs, dict.fromkeys(self.parameter, 0.0))
        for name, regression in on_regression.items():
            sites = draws.get(f"site_{name}")
            if sites is None:
                sites = np.broadcast_to(regression, (size[0] * size[1], len(self.sites))).reshape(*size, -1).copy()
            variables[f"site_{name}"] = ("chain", "draw", self.site_dim), sites
        return variables

    def data(self) -> dict[str, Any]:
        data = super().data() | {f"{name}_sites_design": matrix for name, matrix in self.site_designs.items()}
        for name, (values, errors) in self.site_guesses.items():
            data |= {f"site_{name}_estimate": values, f"site_{name}_error": errors}
        return data

    def declare_sites(self, graph: "Graph", name: str, floor: Array | None = None) -> Array:
        """One pooled quantity at every site, kept above `floor`."""
        x, xp = self.parameter[name], namespace(graph["sign"])
        estimate, error, shift = (
            graph[f"site_{name}_estimate"],
            graph[f"site_{name}_error"],
            graph.shift(name, "sites_"),
        )
        if not self.varies(name):
            bound = {} if floor is None else {"lower": largest(floor if shift is None else floor * xp.exp(-shift))}
            return x.shifted(graph.parameter(name, **bound), shift) + xp.zeros_like(error)
        spread = graph.parameter(f"{name}_spread")
        mean = (xp.log(graph.parameter(name)) if x.logged else graph.parameter(name)) + (
            0.0 if shift is None else shift
        )
        # The sampler moves around what a normal likelihood would give. That suits long and short records alike.
        trust = spread**2 / (spread**2 + error**2)
        return graph.site_effects(
            x, mean, spread, mean + trust * (estimate - mean), error * xp.sqrt(trust), floor, self.site_dim
        )

    def graph_rows(self, graph: "Graph", prefix: str, name: str) -> Array | None:
        return graph.sites[name][graph[f"{SITE}_{prefix}design"]] if name in graph.sites else None


class PooledCounts(Pooled, ThresholdProblem):
    """Pooled threshold records: each site has its own observed time, and one threshold."""

    @property
    def rate_columns(self) -> list[str]:
        return self.threshold_columns

    @cached_property
    def period_designs(self) -> dict[str, np.ndarray]:
        return {SITE: self.site_index(self.periods.table[self.group])}

    @property
    def site_weights(self) -> np.ndarray:
        return np.bincount(self.period_designs[SITE], self.periods.weights, len(self.sites))

    @property
    def site_counts(self) -> np.ndarray:
        return np.bincount(self.row_sites, minlength=len(self.sites))

    @property
    def site_thresholds(self) -> np.ndarray:
        return np.broadcast_to(self.sign * self.record._thresholds(self.sites), len(self.sites))
