"""Premiums, value at risk and expected shortfall, for every threshold model."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..detect.names import CAP
from ..distributions.arrays import quantiles, quietly
from ..distributions.family import ExcessFamily
from ..errors import BayesEVTError, by_caller, listing, warn
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..problems.likelihood.exceedances import ThresholdLikelihood
from ..records.claims.limits import WRITTEN_CAP
from .answers import argument, in_user_sign, probability, tabulate, threshold_side
from .equations import decreasing_root
from .far import hold_layers, one_question
from .hazard import Hazard
from .scenario import Scenario
from .wording import number, percentage

BOUND_THE_TAIL = (
    "To bound the tail, state the largest possible claim with `maximum`. Or give the cover a limit, or truncate the "
    "prior: `alpha` above 1, `xi` below 1, or `a` above 0.1 with `b` below 0.9. An unbounded log-Pareto tail never "
    "has a mean."
)


def claims_scenario(idata: InferenceData, at: Any) -> Scenario:
    fit = Fit(idata)
    if not fit.problem.by_threshold:
        raise BayesEVTError(
            f"This needs the frequency and size of every large value, and {fit.problem.model.name} knows only the "
            "largest of each block. Fit a threshold model, such as be.Pareto or be.PoissonGPD."
        )
    problem = fit.problem
    if problem.arrivals.threshold_may_be_a_reporting_level:
        warn(
            "threshold-or-reporting-level",
            f"The threshold column {problem.arrivals.record.threshold!r} says that the process starts at another "
            "level in each row, with the same rate. If it is the level above which claims were reported, these "
            "figures are wrong: fit again with the lowest `threshold`, and that column as `reported_above`.",
        )
    scenario = Scenario(fit, at)
    scenario.table = problem.arrivals.form.for_counting(scenario.table)
    hazard = next(scenario.hazards())
    if not np.isfinite(hazard.floor):
        raise BayesEVTError("An ungauged site has no threshold, and so no exceedances to count. Give one in `at`.")
    return scenario


def over_the_year(hazard: Hazard, values: np.ndarray) -> np.ndarray:
    """Add up a quantity for each exceedance, such as its chance of passing a level, over a year's exceedances."""
    problem = hazard.problem
    rate = problem.form.values_a_year(hazard.local) * hazard.weights
    with np.errstate(invalid="ignore"):
        return np.broadcast_to(np.where(rate > 0, rate * values, 0.0).sum(axis=(1, 2)), hazard.draws)


def expected_count(hazard: Hazard, x: Any) -> np.ndarray:
    return over_the_year(hazard, hazard.problem.family.sf(np.reshape(x, (-1, 1, 1)), *hazard.arguments))


def layer_premium(hazard: Hazard, retention: Any, limit: float) -> np.ndarray:
    """The expected yearly loss to `limit` xs `retention`, which is in the sign of the upper tail."""
    problem = hazard.problem
    low = np.reshape(retention, (-1, 1, 1))
    assert isinstance(problem.family, ExcessFamily)
    return over_the_year(hazard, problem.family.area(low, low + limit, *hazard.arguments))


def require_retention(scenario: Scenario, hazard: Hazard, retention: float) -> None:
    if hazard.problem.sign * retention < hazard.floor:
        raise BayesEVTError(
            f"The retention {retention:g} lies {threshold_side(scenario)}. The model knows nothing of the claims "
            "there, so it would miss their share of the loss. Check its units, raise it, or fit with a lower threshold."
        )


def warn_of_caps(hazard: Hazard, top: float, what: str) -> None:
    """A fit sees through the policy limits to the losses behind them. A cover of such policies does not."""
    record = hazard.problem.record
    if not record.settings.capped or "cap" in hazard.local or not len(record):
        return
    caps = record.rows[WRITTEN_CAP if WRITTEN_CAP in record.rows else CAP].to_numpy()
    if (share := np.mean(caps < top * (1 - 1e-9))) > 0:
        warn(
            "limits-ignored",
            f"{what} reaches above the policy limits of {share:.0%} of the claims (from {caps.min():,.10g}), and is "
            "priced "
            "as if no limit applied. If they go on applying, give "
            + by_caller(
                python="at={'cap': True}; if not, at={'cap': False}.",
                study="`keep_caps=true`; if not, `keep_caps=false`.",
            ),
        )


def explain_infinite_mean(hazard: Hazard, draws: np.ndarray, what: str) -> None:
    """Warn unless the prior keeps clear of tails with no mean. The `draws` may be of several answers."""
    if hazard.least_tail_index > 1:
        return
    answers = draws.reshape(hazard.draws, -1).T
    first = answers[np.isnan(answers).all(axis=1).argmin()]
    draws, whose = first[~np.isnan(first)], "The" if len(answers) == 1 else "For the first such answer, the"
    median, lower, upper = map(number, quantiles(draws, [0.5, 0.05, 0.95])) if draws.size else ["n/a"] * 3
    share = np.mean(np.isinf(draws)) if draws.size else 0
    chance = "Such a tail is too unlikely to be among the draws."
    chance = f"The probability of an infinite mean is {percentage(share)}." if share else chance
    warn(
        "infinite-mean",
        f"The posterior mean of {what} is infinite, because the prior allows a tail with no mean; an average of the "
        f"draws would be noise. {whose} median is {median}, and the 90% interval {lower} to {upper}. {chance} "
        + BOUND_THE_TAIL,
    )


@one_question
def net_premium(idata: InferenceData, retention: Any, limit: Any = np.inf, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the expected yearly loss to "`limit` xs `retention`". A draw with no mean is `inf`.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> be.net_premium(idata, retention=50, limit=50).dims
    ('chain', 'draw')
    """
    scenario = claims_scenario(idata, at)
    arguments = {"retention": argument(retention, "retention"), "limit": argument(limit, "limit", infinite=True)}
    if np.any(arguments["limit"] <= 0):
        raise BayesEVTError(f"`limit` is the width of the layer, and must be above 0, not {limit!r}.")

    def premium(hazard: Hazard, retention: float, limit: float) -> np.ndarray:
        require_retention(scenario, hazard, retention)
        return layer_premium(hazard, hazard.problem.sign * retention, limit)

    premiums = tabulate("net_premium", scenario, arguments, premium)
    covers = itertools.product(*map(np.ravel, arguments.values()))
    hold_layers(scenario.hazards(), [(low, width, {}) for low, width in covers])
    warn_of_caps(next(scenario.hazards()), arguments["retention"].max() + arguments["limit"].max(), "The layer")
    if np.isinf(arguments["limit"]).any():
        unlimited = premiums.where(np.isinf(premiums["limit"])).to_numpy()
        explain_infinite_mean(next(scenario.hazards()), unlimited, "an unlimited premium")
    return premiums


def _values_a_year(scenario: Scenario, hazard: Hazard) -> np.ndarray:
    """For each draw, the yearly number of values on both sides of the threshold: the rate over zeta."""
    from scipy import special

    fit, problem = scenario.fit, hazard.problem
    record, rate = problem.arrivals.record, over_the_year(hazard, np.ones(1))
    given, beyond = record.given, len(record) if record.settings.beyond is None else record.settings.beyond
    if given == beyond:  # only the exceedances were given, so they are the values in question
        return rate
    likelihood = problem.likelihood
    assert isinstance(likelihood, ThresholdLikelihood)
    remedy = "Give the record only the values above the threshold, to ask about one of those."
    if problem.pools or record.lists_by_period or record.development is not None:
        raise BayesEVTError(f"The share of values above the threshold differs between sites or periods here. {remedy}")
    if record.settings.base_year is not None:
        warn(
            "share-of-indexed",
            "The share of values above the threshold is taken over all the indexed claims. If the list starts at a "
            f"nominal level, its early years lack the small ones, and the result is too high. {remedy}",
        )
    if record.from_series and likelihood.rate_varies:  # a year has its readings, however many exceed
        rate = likelihood.mean_rate(fit.values) * hazard.weights.sum() * np.ravel(hazard.local["volume"])[0]
    elif problem.arrivals.rate_columns and (
        scenario.is_part_of_a_year or set(scenario.held) & set(problem.arrivals.rate_columns)
    ):
        raise BayesEVTError(
            f"The rate changes with {listing(problem.arrivals.rate_columns)}, and the fit cannot say whether there "
            f"are then more values, or a larger share of extreme ones. {remedy} "
            "For a series, use be.peaks_over_threshold."
        )
    # An even spread of zeta's posterior, in a fixed shuffle: the same question gets the same answer.
    shares = (np.random.default_rng(0).permutation(fit.draws) + 0.5) / fit.draws
    return np.asarray(rate / special.betaincinv(beyond + 1, given - beyond + 1, shares))


@quietly
def _at_risk(scenario: Scenario, hazard: Hazard, q: float, pooled: bool) -> np.ndarray:
    problem = hazard.problem
    values = _values_a_year(scenario, hazard)
    log_share = np.log(
        (1 - q) * values[:, None, None] / (problem.form.values_a_year(hazard.local) * hazard.weights.sum())
    )
    levels = np.where(log_share > 0, -np.inf, problem.family.from_logsf(np.minimum(log_share, 0), *hazard.arguments))
    low, high = levels.min(axis=(1, 2)), levels.max(axis=(1, 2))
    if pooled:
        mean: Callable[..., np.ndarray] = lambda x, _: np.mean(expected_count(hazard, x) / values, keepdims=True)  # noqa: E731
        return np.asarray(
            decreasing_root(mean, 1 - q, low.min(keepdims=True), high.max(keepdims=True), hazard.floor)[0]
        )
    if hazard.steady:
        return np.asarray(low)
    return decreasing_root(
        lambda x, rows: expected_count(hazard.subset(rows), x) / values[rows], 1 - q, low, high, hazard.floor
    )


def value_at_risk(idata: InferenceData, q: Any, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the `q` quantile of one value, among all those that the record was given.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> be.value_at_risk(idata, 0.99).dims
    ('chain', 'draw')
    """
    return _risk_measure("value_at_risk", idata, q, at, partial(_at_risk, pooled=False))


def predictive_value_at_risk(idata: InferenceData, q: Any, *, at: Any = None) -> xr.DataArray:
    """The value at risk that accounts for the uncertainty of the parameters.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> round(float(be.predictive_value_at_risk(idata, 0.5)), -1)
    30.0
    """
    return _risk_measure("value_at_risk", idata, q, at, partial(_at_risk, pooled=True))


def expected_shortfall(idata: InferenceData, q: Any, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the mean of a value beyond its value at risk. A draw with no mean is `inf`.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> bool((be.expected_shortfall(idata, 0.99) > be.value_at_risk(idata, 0.99)).all())
    True
    """

    asked: list[Hazard] = []

    def shortfall(scenario: Scenario, hazard: Hazard, q: float) -> np.ndarray:
        asked[:] = asked or [hazard]
        level = _at_risk(scenario, hazard, q, pooled=False)
        beyond = layer_premium(hazard, np.where(np.isfinite(level), level, hazard.floor), np.inf)
        return np.where(
            np.isfinite(level), np.nan_to_num(level) + beyond / ((1 - q) * _values_a_year(scenario, hazard)), level
        )

    shortfalls = _risk_measure("expected_shortfall", idata, q, at, shortfall)
    explain_infinite_mean(asked[0], shortfalls.to_numpy(), "the expected shortfall")
    return shortfalls


def _risk_measure(name: str, idata: InferenceData, q: Any, at: Any, compute: Callable[..., np.ndarray]) -> xr.DataArray:
    scenario = claims_scenario(idata, at)
    return in_user_sign(
        tabulate(name, scenario, {"q": probability(q, "q")}, lambda hazard, q: compute(scenario, hazard, q)), scenario
    )
