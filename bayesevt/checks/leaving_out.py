"""How well a fit predicts each observation, or each year, from all the others."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import BayesEVTError, counted, warn
from ..fits.fit import AnyFit, Fit, JointFit
from ..inference import stacks
from ..problems.draws import Values
from ..records.maxima import Maxima

PARETO_K_LIMIT = 0.7
_MOST_REFITS, _MOST_JOINT_REFITS, _ROWS_AT_ONCE = 100, 20, 500
_MOST_POOLED_REFITS, _MOST_POOLED_DRAWS = 5, 1000


class LeftOut(NamedTuple):
    """Each unit's log predictive density without it and with it, and how many were left out by a new fit."""

    elpd: np.ndarray
    within: np.ndarray
    refits: int


def leave_one_out(fit: Fit | JointFit, seed: int | None, label: str) -> LeftOut:
    """The most extreme rows are left out by a new fit, as is any that weighs too much to be reweighted."""
    elpd, within, pareto_k = _rows_by_importance(fit)
    influential = [row for row in np.argsort(-pareto_k) if pareto_k[row] > PARETO_K_LIMIT]
    doubtful = _refittable(fit, list(dict.fromkeys([*_outermost(fit), *influential])), label, "value")
    most = _MOST_JOINT_REFITS if isinstance(fit, JointFit) else _MOST_REFITS
    for row in doubtful[:most]:
        elpd[row] = refitted_density(fit, row, seed, label)
    if len(doubtful) > most:
        warn(
            "score-rough",
            f"Only {most} of {len(doubtful)} influential values of {label} were refitted. Its score is rough.",
        )
    _warn_of_doubts(fit, elpd, label, "observation")
    return LeftOut(elpd, within, min(len(doubtful), most))


def _rows_by_importance(fit: Fit | JointFit) -> np.ndarray:
    if isinstance(fit, JointFit):  # pairs that are alike share one term
        return _by_importance(fit.problem.likelihood.by_unit(fit.values).T)[:, fit.problem.likelihood.units]
    parts = []
    for first in range(0, len(fit.record), _ROWS_AT_ONCE):
        pointwise = fit.problem.likelihood.pointwise(fit.values, slice(first, first + _ROWS_AT_ONCE)).T
        parts.append(_by_importance(np.broadcast_to(pointwise, (len(pointwise), fit.draws))))
    return np.concatenate(parts, axis=1)


def leave_years_out(fits: Mapping[str, Fit], seed: int | None) -> dict[str, LeftOut]:
    """A year of a region often weighs too much to be left out by reweighting. Such years are then left out in groups.

    The groups are the same for every model, so that each is scored on what it learnt from the same years.
    """
    years, first, doubtful = _numbered_years(fits), {}, set()
    for name, fit in fits.items():
        first[name] = _by_importance(_by_year(fit, fit.values, years[name]))
        doubtful |= {*np.flatnonzero(first[name][2] > PARETO_K_LIMIT), *years[name][_outermost(fit)]}
    results = {}
    for name, fit in fits.items():
        (elpd, within, _), own = first[name], _refittable(fit, sorted(doubtful), repr(name), "year")
        groups = min(len(own), _MOST_POOLED_REFITS if fit.problem.pools else _MOST_REFITS)
        for group in (own[k::groups] for k in range(groups)):
            rows = np.flatnonzero(np.isin(years[name], group)).tolist()
            values = fit.resample(seed, f"{name!r} without {counted(len(group), 'year')}", omit=rows)
            elpd[group] = log_mean(_by_year(fit, values, years[name])[group])
        _warn_of_doubts(fit, elpd, repr(name), "year")
        results[name] = LeftOut(elpd, within, len(own))
    return results


def _numbered_years(fits: Mapping[str, Fit]) -> dict[str, np.ndarray]:
    found = {}
    for name, fit in fits.items():
        assert isinstance(fit.record, Maxima)
        found[name] = np.full(len(fit.record), np.nan) if fit.record.time is None else fit.record.row_years
    if not all(np.array_equal(np.sort(years), np.sort(found[name])) for years in found.values()):
        raise BayesEVTError("These fits are compared year by year. Give every one the same record, with its `time`.")
    return {name: np.unique(years, return_inverse=True)[1] for name, years in found.items()}


def _by_year(fit: Fit, values: Values, years: np.ndarray) -> np.ndarray:
    """The log-likelihood of each year, by draw."""
    likelihood, order = fit.problem.likelihood, np.argsort(years, kind="stable")
    if fit.problem.pools:
        values = fit.with_values(values).thinned(_MOST_POOLED_DRAWS)
    starts = np.searchsorted(years[order], np.arange(years.max() + 1))
    parts = (likelihood.pointwise(part)[:, order] for part in likelihood.batches(values))
    return np.concatenate([np.add.reduceat(part, starts, axis=1) for part in parts]).T


def _by_importance(pointwise: np.ndarray) -> np.ndarray:
    """For each row of log-likelihoods: the density without it, that with it, and the Pareto k."""
    log_weights, pareto_k = stacks.smoothed_log_weights(-pointwise)
    return np.array([special.logsumexp(pointwise + log_weights, axis=1), log_mean(pointwise), pareto_k])


def _refittable(fit: AnyFit, doubtful: list[int], label: str, unit: str) -> list[int]:
    if not fit.is_attached:
        return doubtful
    origin = "are a margin of a joint fit" if fit.is_margin else "were attached"
    warn(
        "score-rough",
        f"The draws of {label} {origin}, so it cannot be fitted again without its "
        f"{counted(len(doubtful), f'most influential {unit}')}. Its score may be too high.",
    )
    return []


def _warn_of_doubts(fit: AnyFit, elpd: np.ndarray, label: str, unit: str) -> None:
    if not fit.convergence.ok:
        warn(
            "not-converged",
            f"The fit {label} did not converge, so its place in the comparison is unreliable. See be.diagnose.",
        )
    if np.isneginf(elpd).any():
        found = counted(int(np.isneginf(elpd).sum()), unit)
        warn(
            "score-impossible",
            f"Fitted to the rest of the record, {label} holds {found} to be impossible, so its score is -inf.",
        )


def _outermost(fit: Fit | JointFit) -> list[int]:
    """The observations that hold the ends of the support apart.

    Without one of them the posterior reaches parameters that rule it out. No draw of the full fit lies there, so
    importance sampling flatters it, whatever its Pareto k. In a pooled fit the other sites hold the shape in place.
    """
    if isinstance(fit, JointFit):
        return np.nanargmax(fit.record.upward, axis=1).tolist()
    if fit.problem.pools:
        return []
    residuals = fit.problem.likelihood.residuals(fit.thinned(100), np.random.default_rng(0))
    shares = np.bincount(np.concatenate([residuals.argmax(axis=1), residuals.argmin(axis=1)])) / len(residuals)
    return np.flatnonzero(shares >= 0.2).tolist()


def refitted_density(fit: AnyFit, row: int, seed: int | None, label: str) -> float:
    """The log predictive density of one observation, from a fit to the others."""
    values = fit.resample(seed, f"{label} without observation {row}", omit=row)
    return float(log_mean(fit.problem.likelihood.pointwise(values, [row])[:, 0]))


def log_mean(log_values: np.ndarray) -> np.ndarray:
    return np.asarray(special.logsumexp(log_values, axis=-1) - np.log(log_values.shape[-1]))
