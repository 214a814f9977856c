"""The rate and the tail index by maximum likelihood. Of the priors, this reads only the values of fixed parameters."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ..classical.climbing import Peak, climb
from ..models.portfolio import site_log_excesses
from ..models.spliced import SplicedForm, candidate_levels
from ..priors.prior import Prior
from ..problems.draws import Values
from ..problems.likelihood.exceedances import ThresholdLikelihood
from ..problems.problem import Problem

_COUNT_PARAMETERS = ("rate", "overdispersion")  # given the number of claims, the likelihood is free of these
_SHORT_RECORD = 1000  # its likelihood may have several peaks, and is cheap to search
_TIE = 1e-6  # in the log-likelihood
_NEAR_THE_LIMIT = 0.01


def tail_experience(problem: Problem, name: str) -> float:
    """`alpha` or `xi`, with every other free parameter at its own maximum. NaN if there is no such maximum."""
    if not len(problem.record) or problem.pools:
        return np.nan
    surface, peak = _highest(problem)
    if not peak.determined[surface.names.index(name)] or surface.is_at_limit(peak.point):
        return np.nan
    return float(surface.values(peak.point[None])[name][0])


def rate_experience(problem: Problem) -> float:
    """`rate`, which holds at the mean of its covariates and for a list that is complete above the threshold."""
    likelihood = problem.likelihood
    assert isinstance(likelihood, ThresholdLikelihood)
    if not likelihood.rate_varies or not len(problem.record) or isinstance(problem.form, SplicedForm):
        return problem.arrivals.observed_rate
    surface = _Surface(problem, {})
    surface, peak = _highest(problem) if surface.guess().size else (surface, Peak(np.zeros(0), 0.0, np.zeros(0, bool)))
    listed_at_unit_rate = likelihood.mean_rate(surface.values(peak.point[None]))[0]
    return float(len(problem.record) / problem.arrivals.periods.weights.sum() / listed_at_unit_rate)


def _highest(problem: Problem) -> tuple["_Surface", Peak]:
    if isinstance(problem.form, SplicedForm):
        found = _at_each_splice(problem)
    else:
        # The log scale never reaches 0, where the maximum of a parameter that may be 0 often lies.
        zeros = [{x.name: 0.0} for x in problem.parameter.values() if x.may_be_zero and _is_free(problem, x.name)]
        surfaces = [_Surface(problem, held) for held in [*zeros, {}]]
        found = [(surface, surface.highest_peak(surface.starts())) for surface in surfaces]
    greatest = max(peak.height for _, peak in found)
    return next((surface, peak) for surface, peak in found if peak.height >= greatest - _TIE)


def _is_free(problem: Problem, name: str) -> bool:
    return isinstance(problem.priors[name], Prior)


def _at_each_splice(problem: Problem) -> list[tuple["_Surface", Peak]]:
    """The likelihood jumps with the threshold, so each of the model's candidates is tried in turn."""
    found: list[tuple[_Surface, Peak]] = []
    starts: list[np.ndarray] = []
    for level in candidate_levels(problem):
        surface = _Surface(problem, {"threshold": level})
        peak = surface.highest_peak(starts or [surface.guess()])
        found.append((surface, peak))
        # The next peak is close by. Rising thresholds keep a bounded tail's end beyond the largest value.
        starts = [peak.point] if peak.determined.all() and not surface.is_at_limit(peak.point) else []
    return found


class _Surface:
    """The log-likelihood over the free parameters on the scales of their links, and then the free coefficients."""

    def __init__(self, problem: Problem, held: Mapping[str, float]) -> None:
        self.problem = problem
        self.held = dict.fromkeys(_COUNT_PARAMETERS, 1.0) | dict(held)
        self.names = [name for name in problem.parameter if _is_free(problem, name) and name not in self.held]
        self.coefficients = {
            name: list(terms.values())
            for name in problem.designs
            if isinstance(terms := problem.priors[f"{name}_coef"], Mapping)
        }

    def values(self, points: np.ndarray) -> Values:
        """Points, one a row, as if they were draws."""
        columns = iter(points.T)
        values = {name: np.full(len(points), value) for name, value in self.held.items()}
        for name in self.names:
            values[name] = np.exp(next(columns)) if self.problem.parameter[name].logged else next(columns)
        for name, beliefs in self.coefficients.items():
            terms = [
                next(columns) / spread if isinstance(belief, Prior) else np.full(len(points), belief)
                for belief, spread in zip(beliefs, self.problem.designs[name].own_spread, strict=True)
            ]
            values[f"{name}_coef"] = np.column_stack(terms)
        return values

    def heights(self, points: np.ndarray) -> np.ndarray:
        heights = [
            np.where(self._room(batch) > 0, self.problem.likelihood.pointwise(batch).sum(axis=1), -np.inf)
            for batch in self.problem.likelihood.batches(self.values(points))
        ]
        return np.concatenate(heights)

    def _room(self, values: Values) -> np.ndarray:
        """How far `xi` stays above its limit of -1, below which any record's likelihood is unbounded."""
        if "xi" not in self.names:
            return np.array([np.inf])
        return np.asarray(
            self.problem.likelihood.at_record(values)["xi"].min(axis=1) - self.problem.parameter["xi"].lower
        )

    def is_at_limit(self, point: np.ndarray) -> bool:
        return bool(self._room(self.values(point[None]))[0] < _NEAR_THE_LIMIT)

    def guess(self) -> np.ndarray:
        """From robust statistics of the record, with no effect of any covariate."""
        guesses, parameter = self.problem.guesses, self.problem.parameter
        scalars = [
            np.log(guesses[name].value) if parameter[name].logged else guesses[name].value for name in self.names
        ]
        terms = [0.0 for beliefs in self.coefficients.values() for belief in beliefs if isinstance(belief, Prior)]
        return np.array(scalars + terms)

    def starts(self) -> list[np.ndarray]:
        guess = self.guess()
        if len(self.problem.record) > _SHORT_RECORD:
            return [guess]
        strides = [2.0 if self.problem.parameter[name].logged else 0.5 for name in self.names]
        moves = np.eye(len(strides), len(guess)) * np.array(strides)[:, None]
        return [guess, *(guess + moves), *(guess - moves)]

    def highest_peak(self, starts: list[np.ndarray]) -> Peak:
        """As is usual, a peak inside the range of `xi` counts before the rise towards its limit."""
        peaks = [climb(self.heights, start, len(self.problem.record), self.is_at_limit) for start in starts]
        inside = [peak for peak in peaks if peak.determined.any() and not self.is_at_limit(peak.point)]
        return max(inside if inside and "xi" in self.names else peaks, key=lambda peak: peak.height)


def cedant_indices(problem: Problem) -> np.ndarray:
    """Each cedant's `alpha` from its own claims alone."""
    indices = np.full(len(problem.sites), np.nan)
    for site in np.unique(problem.sites.of_rows):
        rows = np.flatnonzero(problem.sites.of_rows == site)
        if problem.observed.exact[rows].all():
            indices[site] = len(rows) / site_log_excesses(problem)[site]
            continue
        peak = climb(partial(_cedant_heights, problem, rows), np.zeros(1), len(rows))
        if peak.determined[0]:
            indices[site] = np.exp(peak.point[0])
    return indices


def _cedant_heights(problem: Problem, rows: np.ndarray, log_alpha: np.ndarray) -> np.ndarray:
    """The sizes alone. The portfolio's own likelihood ties a cedant's index to the frequencies of the others."""
    arguments = problem.form.arguments({"alpha": np.exp(log_alpha), "threshold": problem.arrivals.listed_from[rows]})
    low, high = (bound[rows] for bound in problem.observed.bounds)
    density, between = problem.family.logpdf(low, *arguments), problem.family.log_between(low, high, *arguments)
    return np.asarray(np.where(low == high, density, between)).sum(axis=1)
