"""Compare models by how well each predicts every observation from all the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ..errors import BayesEVTError
from ..fits.fit import AnyFit, Fit, JointFit, is_joint
from ..formulas.design import describe_point
from ..inference import stacks
from ..problems.joint.problem import CHI
from ..quantities.levels import level_table
from ..quantities.scenario import Scenario
from .leaving_out import LeftOut, leave_one_out, leave_years_out


def compare(fits: Mapping[str, stacks.InferenceData], *, at: Any = None, seed: int | None = None) -> pd.DataFrame:
    """Leave-one-out comparison of fits of one record, best first.

    `elpd_loo` is the log predictive density, `elpd_diff` its shortfall from the best and `dse` the standard error of
    that: a shortfall under two of these is weak evidence. `weight` is the model's share in the best mixture.
    `refits` counts the observations that were left out by fitting again: the most extreme, and those with a high
    Pareto k. The 100-year levels hold at `at`, by default the covariates of the last observation.

    If a model has `dependence`, or the record several kinds, whole years are left out for every model.
    Joint fits leave out pairs, and show the median `chi` in place of the levels.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> fits = {"GEV": be.GEV().fit(record, seed=1), "log-normal": be.LogNormal().fit(record, seed=1)}
    >>> be.compare(fits, seed=1)[["elpd_diff", "dse", "level_100"]].shape
    (2, 3)
    """
    if not isinstance(fits, Mapping) or not fits:
        raise BayesEVTError("`compare` takes a dict from names to fits, as in be.compare({'GEV': a, 'Gumbel': b}).")
    kind = JointFit if all(map(is_joint, fits.values())) else Fit
    views: dict[str, Any] = {name: kind(idata) for name, idata in fits.items()}
    orders, headlines = _common_order(views), {name: _headline(fit, at) for name, fit in views.items()}
    if any(isinstance(fit, Fit) and fit.problem.likelihood.links_rows for fit in views.values()):
        results = leave_years_out(views, seed)
        elpd = np.array([result.elpd for result in results.values()])
    else:
        results = {name: leave_one_out(fit, seed, f"{name!r}") for name, fit in views.items()}
        elpd = np.array([results[name].elpd[order] for name, order in orders.items()])
    table = _scores(elpd, results).join(pd.DataFrame(headlines).T)
    table.attrs["refitted_by"] = {name: sorted(set(fit.refitted_by)) for name, fit in views.items()}
    return table.sort_values("elpd_loo", ascending=False, kind="stable")


def _scores(elpd: np.ndarray, results: Mapping[str, LeftOut]) -> pd.DataFrame:
    """`elpd` has a row for each model, with the observations in one order."""
    within = np.array([result.within.sum() for result in results.values()])
    best, root = elpd[elpd.sum(axis=1).argmax()], np.sqrt(elpd.shape[1])
    with np.errstate(invalid="ignore"):
        columns = {
            "elpd_loo": elpd.sum(axis=1),
            "se": root * elpd.std(axis=1),
            "p_loo": within - elpd.sum(axis=1),
            "elpd_diff": (best - elpd).sum(axis=1),
            "dse": root * (best - elpd).std(axis=1),
            "weight": stacking_weights(elpd),
            "refits": [result.refits for result in results.values()],
        }
    return pd.DataFrame(columns, index=pd.Index(list(results), name="model"))


def _common_order(views: Mapping[str, AnyFit]) -> dict[str, np.ndarray]:
    """How to sort each fit's observations so that they line up."""
    (first, reference), orders, wanted = next(iter(views.items())), {}, None
    for name, fit in views.items():
        settings, rows = fit.record.identity()
        orders[name] = np.lexsort(rows.T[::-1])
        rows = rows[orders[name]]
        wanted = wanted or (settings, rows)
        differences = [f"{key} {wanted[0].get(key)} and {x}" for key, x in settings.items() if wanted[0].get(key) != x]
        if differences or rows.shape != wanted[1].shape or not np.allclose(rows, wanted[1], rtol=1e-12, atol=0):
            unlike = "different pairs or thresholds" if isinstance(fit, JointFit) else "different values"
            raise BayesEVTError(
                f"{first!r} and {name!r} were fitted to different data ({(differences or [unlike])[0]}), "
                f"so their likelihoods cannot be compared. One has {reference.record}; the other {fit.record}. "
                "Fit every model to the same record."
            )
    return orders


def _headline(fit: Fit | JointFit, at: Any) -> dict[str, float]:
    if isinstance(fit, JointFit):
        return {CHI.name: float(np.median(fit.values[CHI.name]))}
    point = fit.problem.latest() if at is None else at
    table = level_table(Scenario(fit, point), 100)
    if len(table) > 1:
        raise BayesEVTError(f"`at` must be one point, such as {describe_point(fit.problem.latest())}.")
    names = ["level_100", "lower_100", "upper_100", "predictive_100"]
    return dict(zip(names, table.iloc[0], strict=True))


def stacking_weights(elpd: np.ndarray) -> np.ndarray:
    """The mixture of the models, one a row, with the highest left-out predictive density."""
    elpd = elpd[:, np.isfinite(elpd).any(axis=0)]
    density, count = np.exp(elpd - elpd.max(axis=0)), len(elpd)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixture = np.maximum(weights @ density, 1e-12)
        return -np.log(mixture).mean(), -(density / mixture).mean(axis=1)

    found = optimize.minimize(
        loss,
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints=optimize.LinearConstraint(np.ones(count), 1, 1),
        options={"ftol": 1e-12, "maxiter": 500},
    )
    weights = np.where(found.x > 1e-9, found.x, 0.0)
    return np.asarray(weights / weights.sum())
