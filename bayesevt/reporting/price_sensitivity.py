"""How far each layer's expected loss rests on the priors, and on the threshold."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..checks.sensitivity import POWERS, tempered_weights
from ..errors import BayesEVTError, collected_warnings
from ..fits.assembly import fit_problem
from ..fits.fit import Fit
from ..pricing.layer import Layer, Payout
from ..pricing.prices import computed_losses
from ..pricing.wording import short_names
from ..problems.admission import accepted
from ..problems.problem import Problem
from ..quantities.scenario import Scenario
from ..quantities.wording import number

_SHARES_KEPT, _FEWEST_CLAIMS = (0.75, 0.5), 8
_PRIORS = {"weaker": "priors of half the weight", "stronger": "priors of double the weight"}


class Sensitivity(NamedTuple):
    """Tables of relative changes, with a row for each alternative and a column for each layer."""

    priors: pd.DataFrame
    threshold: pd.DataFrame
    why_no_threshold: str

    @property
    def changes(self) -> pd.DataFrame:
        return pd.concat([table for table in (self.priors, self.threshold) if len(table)])


def price_sensitivity(fit: Fit, layers: list[Layer], at: Any, seed: int) -> Sensitivity:
    names, base = short_names(layers), _losses(fit, layers, at)
    by_priors, by_threshold, why_not = {}, {}, ""
    for name, power in POWERS.items():
        if (weights := tempered_weights(fit, power)) is not None:
            by_priors[_PRIORS[name]] = base @ weights
        else:
            again = fit.with_values(fit.resample(seed, f"with a {name} prior", prior_power=power))
            by_priors[_PRIORS[name]] = _losses(again, layers, at).mean(axis=1)
    try:
        for level in _higher_levels(fit.problem, max(layer.retention for layer in layers)):
            again = _above(fit, level, seed)
            means = np.where([x.retention >= level for x in layers], _losses(again, layers, at).mean(axis=1), np.nan)
            by_threshold[f"only the {len(again.record):,} claims over {number(level)}"] = means
    except BayesEVTError as reason:
        why_not = str(reason)
    with np.errstate(invalid="ignore", divide="ignore"):
        priors, threshold = (
            pd.DataFrame([x / base.mean(axis=1) - 1 for x in found.values()], list(found), names)
            for found in (by_priors, by_threshold)
        )
    return Sensitivity(priors, threshold, why_not)


def _losses(fit: Fit, layers: list[Layer], at: Any) -> np.ndarray:
    """By layer and draw. NaN for a layer whose mean is infinite."""
    with collected_warnings():  # the prices themselves have said all this
        scenario = Scenario(fit, at)
        scenario.table = fit.problem.arrivals.form.for_counting(scenario.table)
        hazard = next(scenario.hazards())
        has_mean = [Payout(layer).useful_limit < np.inf or hazard.least_tail_index > 1 for layer in layers]
        return np.where(np.array(has_mean)[:, None], [computed_losses(x, hazard).losses for x in layers], np.nan)


def _higher_levels(problem: Problem, highest_retention: float) -> list[float]:
    record = problem.arrivals.record
    if "threshold" in problem.form.latents:
        raise BayesEVTError("The model estimates its threshold, so the price allows for that already.")
    if (
        problem.pools
        or isinstance(record.threshold, str)
        or np.isnan(record.values).any()
        or record.settings.resolution
    ):
        raise BayesEVTError("That takes one portfolio's claims, unrounded and not in bands, over one threshold.")
    if set(problem.designs) - set(problem.arrivals.form.rate_parameters):
        raise BayesEVTError("That takes a model without covariates of the sizes.")
    sizes = np.sort(record.values)[::-1]
    counts = [int(share * len(sizes)) for share in _SHARES_KEPT]
    levels = {min(sizes[count], highest_retention) for count in counts if count >= _FEWEST_CLAIMS}
    if not (usable := sorted(x for x in levels if x > record.threshold and np.sum(sizes > x) >= _FEWEST_CLAIMS)):
        raise BayesEVTError("No higher threshold leaves enough claims and stays under a retention.")
    return usable


def _above(fit: Fit, level: float, seed: int) -> Fit:
    """The same model and priors, on the larger claims alone."""
    problem = fit.problem
    record = problem.arrivals.record.listing_only_above(level, problem.arrivals.periods.table)
    higher = Problem(problem.model, accepted(problem.model, record), problem.priors)
    with collected_warnings():
        again = Fit(fit_problem(higher, seed=seed, progress=False, sampler=fit.sampler_for_refits), higher)
    if not again.convergence.ok:
        raise BayesEVTError(f"The fit to the claims over {number(level)} did not converge.")
    return again
