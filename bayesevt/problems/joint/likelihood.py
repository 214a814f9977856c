"""The likelihood of pairs: each margin's own, and a factor for each complete pair.

A value is exact, quiet (known only to be within its threshold) or missing. Rows that are alike share one term, so the
many pairs in which both values are quiet cost as much as one.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...distributions.arrays import Array, namespace, quietly, taken
from ...distributions.bivariate import Dependence
from ...records.pairs import PAIR, Pairs
from ..draws import Rows, Values, batches, count_draws
from ..periods import distinct_rows
from ..problem import Problem

MISSING, EXACT, QUIET = range(3)
STATES = {EXACT: "exact", QUIET: "quiet"}
_TINY = 1e-300


class Terms(NamedTuple):
    """Of one margin's values in one state: -log F, and the log-likelihood."""

    intensity: Array
    own: Array


def exact_terms(problem: Problem, local: Rows, upward: Array, years_each: Array) -> Terms:
    family, arguments, xp = problem.family, problem.form.arguments(local), namespace(upward)
    density = family.logpdf(upward, *arguments)
    if not problem.by_threshold:
        return Terms(xp.maximum(-family.logcdf(upward, *arguments), _TINY), density)
    chance = problem.arrivals.form.rate(local) * years_each
    intensity = -xp.log1p(-chance * xp.exp(family.logsf(upward, *arguments)))
    return Terms(xp.maximum(intensity, _TINY), xp.log(chance) + density)


def quiet_terms(problem: Problem, local: Rows, years_each: Array) -> Terms:
    xp = namespace(years_each)
    within = xp.log1p(-problem.arrivals.form.rate(local) * years_each)
    return Terms(xp.maximum(-within, _TINY), within)


class Side:
    """One variable: each row's `state`, and its `place` among the margin's values or the distinct quiet rows."""

    def __init__(self, problem: Problem, record: Pairs, side: int) -> None:
        self.problem, self.years_each = problem, 1 / record.per_year[side]
        self.state, self.place = np.full(len(record), MISSING), np.zeros(len(record), int)
        self.rows = problem.record.rows[PAIR].to_numpy(int)
        self.quiet_designs: dict[str, np.ndarray] = {}
        self.state[self.rows], self.place[self.rows] = EXACT, np.arange(len(self.rows))
        if problem.by_threshold:
            quiet = np.flatnonzero(~np.isnan(record.upward[side]) & (self.state == MISSING))
            table = record.with_year(problem.model.syntax.columns).rows.iloc[quiet]
            rates = problem.arrivals.form.rate_parameters
            designs = {name: design.matrix(table) for name, design in problem.designs.items() if name in rates}
            first, self.place[quiet] = distinct_rows(designs, len(quiet))
            self.state[quiet], self.quiet_designs = QUIET, {name: matrix[first] for name, matrix in designs.items()}

    @property
    def quiet_years_each(self) -> np.ndarray:
        return np.full(self.place[self.state == QUIET].max() + 1, self.years_each)

    @quietly
    def terms(self, values: Values) -> dict[int, Terms]:
        problem, local = self.problem, self.problem.likelihood.at_record(values)
        found = {EXACT: exact_terms(problem, local, problem.observed.upward, self.years_each)}
        if problem.by_threshold:
            constants = {name: local[name][:, :1] for name in ("sign", "threshold")}
            at_quiet = problem.effects.at(values, self.quiet_designs) | constants
            found[QUIET] = quiet_terms(problem, at_quiet, self.quiet_years_each)
        count = count_draws(values)
        return {state: Terms(*(np.broadcast_to(x, (count, x.shape[1])) for x in own)) for state, own in found.items()}


def pair_factor(
    dependence: Dependence, terms: Sequence[Mapping[int, Terms]], states: Sequence[int], places: Any, chi: Array
) -> Array:
    """Of the pairs whose two values are in these `states`, at these `places`."""
    a, b = (taken(own[state].intensity, place) for own, state, place in zip(terms, states, places, strict=True))
    return dependence.log_factor(a, b, chi, (states[0] == EXACT, states[1] == EXACT))


class JointLikelihood:
    """A unit is a set of rows that are alike. `units` has each row's."""

    def __init__(
        self,
        record: Pairs,
        margins: Sequence[Problem],
        dependence: Dependence,
        split: Callable[[Values], tuple[list[Values], np.ndarray]],
    ) -> None:
        self._record, self._dependence, self._split = record, dependence, split
        self.sides = [Side(problem, record, side) for side, problem in enumerate(margins)]
        keys = np.column_stack([column for side in self.sides for column in (side.state, side.place)])
        distinct, units = np.unique(keys, axis=0, return_inverse=True)
        self.units, self.states, self.places = units.ravel(), distinct[:, ::2].T, distinct[:, 1::2].T

    @cached_property
    def kinds(self) -> dict[tuple[int, ...], np.ndarray]:
        """The units of complete pairs, by their two states."""
        found = {x: np.flatnonzero(np.equal(self.states.T, x).all(axis=1)) for x in itertools.product(STATES, repeat=2)}
        return {states: units for states, units in found.items() if units.size}

    def by_unit(self, values: Values) -> np.ndarray:
        """The log-likelihood of one row of each unit, by draw."""
        return np.concatenate([self._by_unit(part) for part in batches(values, self.states.shape[1])])

    def _by_unit(self, values: Values) -> np.ndarray:
        margins, chi = self._split(values)
        terms = [side.terms(own) for side, own in zip(self.sides, margins, strict=True)]
        total = np.zeros((len(chi), self.states.shape[1]))
        for own, states, places in zip(terms, self.states, self.places, strict=True):
            for state in own:
                total[:, states == state] += own[state].own[:, places[states == state]]
        for states, units in self.kinds.items() if chi.any() else ():
            total[:, units] += pair_factor(self._dependence, terms, states, self.places[:, units], chi[:, None])
        return np.where(np.isnan(total), -np.inf, total)

    def pointwise(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        return np.asarray(self.by_unit(values)[:, self.units[rows]])

    @cached_property
    def complete(self) -> np.ndarray:
        return np.flatnonzero((self.states[:, self.units] != MISSING).all(axis=0))

    @property
    def fewest_exact(self) -> int:
        """Among the complete pairs, the exact values of the variable that has fewer."""
        return int(min(np.sum(side.state[self.complete] == EXACT) for side in self.sides))

    def ranks(self, values: Values) -> np.ndarray:
        """For each variable, the complete pairs' ranks from 1 at the most extreme, allowing for covariates."""
        from scipy.stats import rankdata

        found = []
        for side, own, upward in zip(self.sides, self._split(values)[0], self._record.upward, strict=True):
            intensity = np.median(side.terms(own)[EXACT].intensity, axis=0)
            order = intensity.max() + rankdata(-np.nan_to_num(upward))  # quiet values follow, by their size
            order[side.rows] = intensity
            found.append(rankdata(order[self.complete]))
        return np.array(found)
