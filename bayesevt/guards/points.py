"""A problem's parameters as one point on the scale of their links, and the record's likelihood at such points."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..distributions.arrays import linear, quietly
from ..priors.entries import Belief, PriorTerm
from ..priors.parameters import Parameter
from ..priors.prior import Prior
from ..problems.draws import Values, count_draws
from ..problems.effects import scalar
from ..problems.problem import Problem

_ENOUGH_DRAWS = 200
_SHARED_BIAS = 0.1  # of the sites' rough estimates, on the scale of the link. No number of sites averages it away.


def some_draws(values: Values, most: int = _ENOUGH_DRAWS) -> Values:
    step = -(-count_draws(values) // most)
    return {name: draws[::step] for name, draws in values.items()}


def central_draw(problem: Problem, values: Values) -> Values:
    """The draw nearest to the posterior's middle. Unlike the medians of its parameters, it holds the whole record."""
    few = some_draws(values)
    table = np.column_stack([few[name].reshape(count_draws(few), -1) for name in problem.population])
    nearest = np.argmin((((table - table.mean(axis=0)) / (table.std(axis=0) + 1e-300)) ** 2).sum(axis=1))
    return {name: draws[nearest : nearest + 1] for name, draws in few.items()}


class Coordinate(NamedTuple):
    """A parameter, or with a `column` one of the coefficients of its formula."""

    label: str
    belief: Belief
    parameter: Parameter
    column: int | None = None

    @property
    def name(self) -> str:
        """In the posterior."""
        return self.parameter.name + "_coef" * (self.column is not None)

    @property
    def logged(self) -> bool:
        return self.column is None and self.parameter.logged

    @quietly
    def linked(self, value: np.ndarray | float) -> np.ndarray:
        return np.log(value) if self.logged else np.asarray(value, float)

    @quietly
    def unlinked(self, value: np.ndarray) -> np.ndarray:
        return np.exp(value) if self.logged else value


class Points:
    """One point a row, with a column for each of the `coordinates`. Whatever else was drawn stays at the `centre`."""

    def __init__(self, problem: Problem, values: Values) -> None:
        self.problem, self.centre, self._draws = problem, central_draw(problem, values), some_draws(values)
        beliefs = problem.priors.flat()
        self.coordinates: list[Coordinate] = []
        for name, parameter in problem.parameter.items():
            self.coordinates.append(Coordinate(name, beliefs[name], parameter))
            for column, term in enumerate(problem.designs[name].terms if name in problem.designs else ()):
                label = f"{name}_coef[{term}]"
                self.coordinates.append(Coordinate(label, beliefs[label], parameter, column))
        self.place = {coordinate.label: place for place, coordinate in enumerate(self.coordinates)}

    def of(self, values: Values) -> np.ndarray:
        columns = (
            x.linked(
                scalar(values, self.problem.priors, x.name)[:, 0] if x.column is None else values[x.name][:, x.column]
            )
            for x in self.coordinates
        )
        return np.column_stack([np.broadcast_to(column, count_draws(values)) for column in columns])

    def values(self, points: np.ndarray) -> Values:
        """In a pooled model, every site lies on the regression."""
        values = {name: np.repeat(draw, len(points), axis=0) for name, draw in self.centre.items()}
        for coordinate, column in zip(self.coordinates, points.T, strict=True):
            if coordinate.column is None:
                values[coordinate.name] = coordinate.unlinked(column)
            else:
                values[coordinate.name][:, coordinate.column] = column
        if self.problem.pools:
            effects, shape = self.problem.site_effects, (len(points), len(self.problem.sites))
            sites = effects.new_sites(values, effects.site_designs)
            values |= {f"site_{name}": np.broadcast_to(quantity, shape) for name, quantity in sites.items()}
        return values

    @cached_property
    def drawn(self) -> np.ndarray:
        """Some of the posterior's."""
        return self.of(self._draws)

    @cached_property
    def guessed(self) -> np.ndarray:
        """What robust statistics of the record suggest, whatever the priors."""
        guesses = self.problem.guesses
        return np.array([x.linked(guesses[x.name].value) if x.column is None else 0.0 for x in self.coordinates])

    @cached_property
    def errors(self) -> np.ndarray:
        """Rough standard errors, whatever the priors."""
        guesses, designs = self.problem.guesses, self.problem.designs
        spreads = (1 if x.column is None else designs[x.parameter.name].own_spread[x.column] for x in self.coordinates)
        errors = [guesses[x.parameter.name].error for x in self.coordinates]
        return np.asarray(
            np.minimum(errors, [guesses[x.parameter.name].unit for x in self.coordinates]) / list(spreads)
        )

    @quietly
    def log_posterior(self, points: np.ndarray, without: Collection[str] = ()) -> np.ndarray:
        """Up to a constant, and `without` some of the priors. It is -inf wherever it is not defined."""
        values = self.values(points)
        total = self._log_likelihood(values)
        for coordinate, column in zip(self.coordinates, points.T, strict=True):
            value, parameter = coordinate.unlinked(column), coordinate.parameter
            if coordinate.label in without:
                is_inside = coordinate.column is not None or (value > parameter.lower) & (value < parameter.upper)
                total = np.where(is_inside, total, -np.inf)
            elif isinstance(coordinate.belief, Prior):
                total = total + PriorTerm(coordinate.label, coordinate.belief, value, coordinate.logged).log_density
        for name in (name for name in self.problem.beliefs.derived if name not in without):
            total = total + self.problem.beliefs.derived_term(name, values).log_density
        return np.where(np.isfinite(total), total, -np.inf)

    def _log_likelihood(self, values: Values) -> np.ndarray:
        if self.problem.pools:
            return np.sum([self._of_sites(name, values) for name in self.estimated_at_sites], axis=0)
        likelihood = self.problem.likelihood
        return np.concatenate([likelihood.total(part) for part in likelihood.batches(values)])

    @cached_property
    def estimated_at_sites(self) -> list[str]:
        """The pooled quantities of which each site gives a rough estimate of its own."""
        return [name for name, guess in self.problem.site_guesses.items() if np.ptp(guess.values) > 0]

    def _of_sites(self, name: str, values: Values) -> np.ndarray:
        """In place of the true likelihood, which has no closed form: the estimates are normal around the regression."""
        problem, (estimates, errors) = self.problem, self.problem.site_guesses[name]
        mean = self.coordinates[self.place[name]].linked(values[name])[:, None]
        if name in problem.designs:
            mean = mean + linear(problem.designs[name].fitted, values[f"{name}_coef"])
        gaps, variances = estimates - mean, values[f"{name}_spread"][:, None] ** 2 + errors**2
        # The bias that all sites share is integrated out.
        widening = 1 + _SHARED_BIAS**2 * (1 / variances).sum(axis=1)
        explained = (_SHARED_BIAS * (gaps / variances).sum(axis=1)) ** 2 / widening
        return np.asarray(explained - (gaps**2 / variances + np.log(variances)).sum(axis=1) - np.log(widening)) / 2
