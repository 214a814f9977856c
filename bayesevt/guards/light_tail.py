"""Whether a model with a power-law tail was given a record that shows none."""

import numpy as np

from ..distributions.arrays import quietly
from ..distributions.gpd import gpd
from ..errors import Doubt, by_caller
from ..problems.draws import Values
from ..problems.problem import Problem
from .points import central_draw

_HARDLY_HEAVY = 0.05  # a shape
_HEAVY = 0.25  # the shape at a tail index of 4. Few tails that call for a Pareto model are lighter.
_RULED_OUT = 2.1  # standard errors
_SHAPES = np.arange(-10, 6) / 20  # from the lightest at which the likelihood is regular, up to the heavy one
_SCALES = np.geomspace(0.6, 1.8, 24)  # times the mean excess
_MOST_VALUES = 500


def doubt_of_light_tail(problem: Problem, values: Values) -> Doubt | None:
    if not problem.by_threshold or not problem.arrivals.form.has_power_tail or not len(problem.record):
        return None
    is_open = np.isinf(problem.observed.bounds[1])
    if problem.record.settings.maximum is not None or not (problem.observed.measured | is_open).all() or is_open.all():
        return None  # sums insured make any tail look light, and bands hide its shape
    excesses = problem.observed.upward - problem.arrivals.listed_from
    heights = _profile(np.maximum(excesses, 0), ~is_open)
    shape = _SHAPES[heights.argmax()]
    if shape >= _HARDLY_HEAVY or 2 * (heights.max() - heights[-1]) < _RULED_OUT**2:
        return None
    if (fitted := fitted_shape(problem, values)) < _HARDLY_HEAVY:
        return None
    return Doubt(
        "no-heavy-tail",
        f"The record shows no heavy tail: its shape xi is {'about' if shape > _SHAPES[0] else 'under'} {shape:.2f}. "
        f"{problem.model.kind} cannot follow that, and gives it {fitted:.2f}, so high levels and layers come out too "
        "high. Use " + by_caller(python="be.PoissonGPD, which allows any tail.", study='`model="gpd"` for any tail.'),
    )


@quietly
def _profile(excesses: np.ndarray, is_exact: np.ndarray) -> np.ndarray:
    """The log-likelihood of a generalised Pareto distribution at each of the shapes, with its best scale."""
    chosen = np.argsort(-excesses)[:: -(-len(excesses) // _MOST_VALUES)]
    excesses, is_exact = excesses[chosen], is_exact[chosen]
    scales, shapes = _SCALES[:, None] * excesses.sum() / max(is_exact.sum(), 1), _SHAPES[:, None, None]
    heights = gpd.logpdf(excesses[is_exact], scales, shapes, 0.0).sum(axis=-1)
    heights += gpd.logsf(excesses[~is_exact], scales, shapes, 0.0).sum(axis=-1)
    return np.asarray(np.where(np.isfinite(heights), heights, -np.inf).max(axis=1))


@quietly
def fitted_shape(problem: Problem, values: Values) -> float:
    """Around the record's largest value. At even steps of the hazard, a tail's levels grow apart by exp(shape)."""
    hazards = np.log(len(problem.record)) + np.arange(3)[:, None]
    levels = problem.likelihood.from_residuals(hazards, central_draw(problem, values))
    first, second = np.diff(levels, axis=0)
    return float(np.median(np.log(second / first)))
