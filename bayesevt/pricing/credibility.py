"""How the prior and the portfolio's own experience are blended."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..fits.fit import Fit
from ..models.model import Model
from ..priors.prior import Prior
from ..problems.problem import Problem
from ..quantities.answers import interval
from .experience import cedant_indices, rate_experience, tail_experience


def credibility(source: Any, record: Any = None, *, ci_prob: float = 0.9) -> pd.DataFrame:
    """For the frequency and the tail index: the `prior` mean, the `experience`, and the `posterior` mean.

    The experience is the maximum-likelihood value, which depends on the record and on fixed parameters alone. It is
    NaN where the likelihood has no maximum.

    `credibility` is the weight Z in posterior = Z experience + (1 - Z) prior. It is NaN where no Z from 0 to 1
    describes the blend, and for a default prior, which is nobody's opinion and may be scaled to the same data.

    `source` is a fit; or a restricted `Pareto` model with gamma priors, with its `record`, for the exact answer
    without sampling. For a portfolio fit, the prior of each cedant is the mean of the market, at the posterior
    medians of its parameters.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> priors = {"rate": be.Prior("Gamma", mean=2, cv=0.5), "alpha": be.Prior("Gamma", mean=2, cv=0.5), "eta": 1}
    >>> be.credibility(be.Pareto(priors=priors), claims)["credibility"].round(2).tolist()
    [0.83, 0.79]
    """
    fit = None if isinstance(source, Model) else Fit(source)
    problem = Problem.of(source.specification, record) if fit is None else fit.problem
    if not problem.by_threshold or "rate" not in problem.parameter:
        raise BayesEVTError(
            "Credibility needs a model with a rate and a tail index, such as be.Pareto or be.PoissonGPD."
        )
    if problem.pools and fit is not None:
        return _by_cedant(fit, problem, ci_prob)
    is_attached = fit is not None and fit.is_attached
    exact = {} if is_attached else problem.conjugate_posteriors()
    names = [name for name in ("rate", "alpha", "xi", "a") if isinstance(problem.priors.get(name), Prior)]
    if fit is None and not set(names) <= set(exact):
        raise BayesEVTError(
            "Only the restricted Pareto with gamma priors has an exact answer, and only with a steady rate, one "
            "reporting level, no maximum and no development listing. Fit this model, and pass the fit."
        )
    rows = {}
    for name in names:
        prior: Any = problem.priors[name]
        experience = rate_experience(problem) if name == "rate" else tail_experience(problem, name)
        if name in exact:
            row = _blend(
                prior.law.mean, experience, exact[name].law.mean, exact[name].law.quantile(interval(ci_prob)[1:])
            )
            if prior.law.mass == 1 or np.isnan(row["credibility"]):
                row["credibility"] = 1 - prior.law.arguments["beta"] / exact[name].law.arguments["beta"]
        else:
            draws = fit.values[name]  # type: ignore[union-attr]
            row = _blend(prior.law.mean, experience, draws.mean(), np.quantile(draws, interval(ci_prob)[1:]))
        if name not in problem.model.priors or is_attached:  # an extension may have other priors
            row["credibility"] = np.nan
        rows[name] = row | {"exact": name in exact}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")


def _blend(prior: float, experience: float, posterior: float, ends: np.ndarray) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        weight = np.float64(posterior - prior) / (experience - prior)
    row = {"prior": prior, "experience": experience, "posterior": posterior, "lower": ends[0], "upper": ends[1]}
    return row | {"credibility": weight if 0 <= weight <= 1 else np.nan}


def _by_cedant(fit: Fit, problem: Problem, ci_prob: float) -> pd.DataFrame:
    """Frequencies are at each cedant's own threshold."""
    # The mean of a small market, averaged over its uncertain spread, would rest on a few extreme draws.
    typical = {name: np.broadcast_to(np.median(x, axis=0), x.shape) for name, x in fit.values.items()}
    effects, constants = problem.site_effects, problem.likelihood.constants(problem.sites.table)
    market = effects.new_sites(typical, effects.site_designs, effects.even_scores(typical)) | constants
    own = {name: fit.values[f"site_{name}"] for name in ("rate", "alpha")} | constants
    with np.errstate(all="ignore"):
        periods = problem.arrivals.periods
        own_rates = problem.sites.totals(problem.arrivals.stands_for) / problem.sites.exposure(
            periods.table, periods.weights
        )
        experience = {"rate": own_rates, "alpha": cedant_indices(problem)}
    rows = {}
    for name, pick in {"rate": problem.arrivals.form.rate, "alpha": lambda local: local["alpha"]}.items():
        prior, posterior = np.broadcast_arrays(pick(market), pick(own))
        for index, site in enumerate(problem.sites.labels):
            draws = posterior[:, index]
            ends = np.quantile(draws, interval(ci_prob)[1:])
            rows[site, name] = _blend(prior[:, index].mean(), experience[name][index], draws.mean(), ends)
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=[problem.sites.group, "parameter"]))
