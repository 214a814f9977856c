"""The other families that suit a record, each fitted to it with the same covariates."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import BayesEVTError, collected_warnings
from ..fits.fit import Fit
from ..fits.running import RunSettings, run
from ..guards.conflict import Conflicts
from ..guards.light_tail import doubt_of_light_tail, fitted_shape
from ..guards.points import Points
from ..inference.direct_sampler import InDoubt, draws_from
from ..inference.sampling import DIRECT
from ..models.generalized_logistic import GeneralizedLogistic
from ..models.gev import GEV
from ..models.log_pearson import LogNormal, LogPearson3
from ..models.medium_tails import ConverseWeibull
from ..models.model import Model
from ..models.pareto import Pareto
from ..models.poisson_gpd import PoissonGPD
from ..priors.parameters import level_period
from ..priors.prior import Prior
from ..problems.admission import accepted
from ..problems.blueprint import Blueprint
from ..problems.draws import Values
from ..problems.problem import Problem

_Family = tuple[type[Model], dict[str, float]]  # and the parameters that it fixes
_OF_MAXIMA: dict[str, _Family] = {
    "GEV": (GEV, {}),
    "Gumbel": (GEV, {"xi": 0}),
    "generalised logistic": (GeneralizedLogistic, {}),
    "log-normal": (LogNormal, {}),
    "log-Pearson III": (LogPearson3, {}),
}
_OF_EXCEEDANCES: dict[str, _Family] = {
    "generalised Pareto": (PoissonGPD, {}),
    "exponential": (PoissonGPD, {"xi": 0}),
    "Weibull tail": (ConverseWeibull, {}),
    "Pareto": (Pareto, {}),
    "restricted Pareto": (Pareto, {"eta": 1}),
}
_OF_COUNTS = ("rate", "rate_coef", "overdispersion")
_HEAVY = 0.15  # a fitted shape, from which the Pareto models are worth trying
_UNSUITED = 2.0  # standard errors between the record and a value that a family fixes
_DRAWS, _SHORT_RECORD = 2000, 1000
DRAWS_OF_OTHERS = _DRAWS / 2  # what they are worth at least


def other_fits(fit: Fit) -> Iterator[tuple[str, Fit]]:
    """A pooled model has none, and nor has one that describes the bulk of the values too."""
    problem = fit.problem
    if problem.pools or problem.form.latents or not len(problem.record):
        return
    for name, (kind, fixed) in (_OF_EXCEEDANCES if problem.by_threshold else _OF_MAXIMA).items():
        other = None
        with collected_warnings() as said, suppress(BayesEVTError):
            other = _fitted(fit, kind, fixed)
        # A family that would censor some values, or is warned against, is no fair comparison.
        if other is not None and not said:
            yield name, other


def _fitted(fit: Fit, kind: type[Model], fixed: dict[str, float]) -> Fit | None:
    own = fit.problem
    if (model := _like(own, kind, fixed)) is None:
        return None
    problem = Problem(model.specification, accepted(model.specification, own.record))
    is_power = problem.by_threshold and problem.arrivals.form.has_power_tail
    if is_power and not fitted_shape(own, fit.values) > _HEAVY:
        return None
    if (values := _quickly(problem, fit) or _by_sampler(problem, fit.seed)) is None:
        return None
    gaps = Conflicts(problem, values).gaps if fixed else {}
    if any(abs(gaps[name].score) > _UNSUITED for name in fixed if name in gaps) or doubt_of_light_tail(problem, values):
        return None
    return fit.with_problem(problem, values)


def _like(own: Problem, kind: type[Model], fixed: dict[str, float]) -> Model | None:
    """With the fit's formulas, and those of its priors that mean the same in every family. None for its own family."""
    model, takes = own.model, inspect.signature(kind).parameters
    formulas = {name: formula for name, formula in model.formulas.items() if formula != "1"}
    has_fixed = {name: entry for name, entry in model.priors.items() if isinstance(entry, float)}
    is_own = model.kind == kind.__name__ and {x: has_fixed[x] for x in has_fixed if x in ("xi", "eta")} == fixed
    if is_own or not set(formulas) <= set(takes) - set(fixed):
        return None
    shared = {name: x for name, x in model.priors.items() if level_period(name) > 0 or name in _OF_COUNTS}
    arguments: dict[str, Any] = formulas | {name: x for name, x in model.options.items() if name in takes}
    return kind(**arguments, priors=shared | fixed)


def _quickly(problem: Problem, fit: Fit) -> Values | None:
    """The direct sampler on the likelihood in NumPy. For a short record, that is done before a model is compiled."""
    if len(problem.record) > _SHORT_RECORD or problem.pattern is not None:
        return None
    points = Points(problem, problem.draw_prior(1, np.random.default_rng(fit.seed)))
    is_free = np.array([isinstance(x.belief, Prior) for x in points.coordinates])
    centre = np.where(is_free, points.guessed, points.drawn[0])

    def at(positions: np.ndarray) -> np.ndarray:
        return np.asarray(centre + positions @ np.diag(points.errors)[is_free])

    try:
        positions = draws_from(lambda x: points.log_posterior(at(x)), int(is_free.sum()), _DRAWS, fit.seed)
    except InDoubt:
        return None
    values = points.values(at(positions))
    return {name: values[name] for name in problem.posterior_dims}


def _by_sampler(problem: Problem, seed: int) -> Values | None:
    sampled = run(Blueprint(problem), [RunSettings(_DRAWS // 2, 2, seed, progress=False, sampler=DIRECT)])
    return sampled.values if sampled.convergence.ok else None
