"""How the prior and the portfolio's own experience are blended."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..models.fitted import Fit
from ..models.model import Model
from ..models.portfolio import PortfolioParetoProblem
from ..models.priors import Prior
from ..models.threshold_problem import ThresholdProblem
from ..quantities.answers import interval


def credibility(source: Any, record: Any = None, *, ci_prob: float = 0.9) -> pd.DataFrame:
    """For the frequency and the tail index: the `prior` mean, the `experience`, and the `posterior` mean.

    `credibility` is the weight Z in posterior = Z experience + (1 - Z) prior. It is NaN where no Z from 0 to 1
    describes the blend. `source` is a fit; or a restricted `Pareto` model with gamma priors, with its `record`,
    for the exact answer without sampling. For a portfolio fit, the prior of each cedant is the market.
    """
    fit = None if isinstance(source, Model) else Fit(source)
    problem = source._bind(record) if fit is None else fit.problem
    if not isinstance(problem, ThresholdProblem) or "rate" not in problem.parameter:
        raise BayesEVTError(
            "Credibility needs a model with a rate and a tail index, such as be.Pareto or be.PoissonGPD."
        )
    if isinstance(problem, PortfolioParetoProblem) and fit is not None:
        return _by_cedant(fit, problem, ci_prob)
    exact = problem.conjugate_posteriors()
    names = [name for name in ("rate", "alpha", "xi") if isinstance(problem.priors.get(name), Prior)]
    if fit is None and not set(names) <= set(exact):
        raise BayesEVTError(
            "Only the restricted Pareto with gamma priors has an exact answer. Fit this model, and pass the fit."
        )
    rows = {}
    for name in names:
        prior: Any = problem.priors[name]
        experience = _experience(problem, name, {} if fit is None else fit.values)
        if name in exact:
            row = _blend(prior._mean, experience, exact[name]._mean, exact[name]._quantile(interval(ci_prob)[1:]))
            if prior._mass == 1 or np.isnan(row["credibility"]):
                row["credibility"] = 1 - prior._arguments["beta"] / exact[name]._arguments["beta"]
        else:
            draws = fit.values[name]  # type: ignore[union-attr]
            row = _blend(prior._mean, experience, draws.mean(), np.quantile(draws, interval(ci_prob)[1:]))
        rows[name] = row | {"exact": name in exact}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")


def _blend(prior: float, experience: float, posterior: float, ends: np.ndarray) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        weight = np.float64(posterior - prior) / (experience - prior)
    row = {"prior": prior, "experience": experience, "posterior": posterior, "lower": ends[0], "upper": ends[1]}
    return row | {"credibility": weight if 0 <= weight <= 1 else np.nan}


def _experience(problem: ThresholdProblem, name: str, values: Any) -> float:
    """The maximum-likelihood value; for `alpha`, with the other parameters at their posterior medians."""
    from scipy import optimize

    if name == "rate":
        return problem.rows_per_year
    typical = {key: np.median(draws, axis=0, keepdims=True) for key, draws in values.items()}
    if len(problem.record) < (1 if name == "alpha" else 5):
        return np.nan
    free = [name] if name == "alpha" or "sigma" not in typical else ["xi", "sigma"]

    def loss(point: np.ndarray) -> float:
        trial = {key: np.array([x if key == "xi" else np.exp(x)]) for key, x in zip(free, point, strict=True)}
        return np.inf if trial.get("xi", 0) < -1 else -float(problem.log_likelihood(typical | trial).sum())

    start = [0.1 if key == "xi" else np.log(typical[key][0] if key in typical else 2.0) for key in free]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    return float(found.x[0] if name == "xi" else np.exp(found.x[0]))


def _by_cedant(fit: Fit, problem: PortfolioParetoProblem, ci_prob: float) -> pd.DataFrame:
    """Frequencies are at each cedant's own threshold."""
    scores = problem.new_site_scores(fit.values)
    market = problem.new_sites(fit.values, problem.site_designs, scores) | problem.constants(problem.sites)
    own = {name: fit.values[f"site_{name}"] for name in ("rate", "alpha")} | problem.constants(problem.sites)
    with np.errstate(all="ignore"):
        exact = np.bincount(problem.row_sites, problem.exact, len(problem.sites))
        experience = {"rate": problem.site_counts / problem.site_weights, "alpha": exact / problem.site_log_excesses}
    rows = {}
    for name, pick in {"rate": problem.rate, "alpha": lambda local: local["alpha"]}.items():
        prior, posterior = np.broadcast_arrays(pick(market), pick(own))
        for index, site in enumerate(problem.sites[problem.group]):
            draws = posterior[:, index]
            ends = np.quantile(draws, interval(ci_prob)[1:])
            rows[site, name] = _blend(prior[:, index].mean(), experience[name][index], draws.mean(), ends)
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=[problem.group, "parameter"]))
