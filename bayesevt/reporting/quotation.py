"""The tables behind a quote, and how far it rests on the priors and the threshold. Page and workbook show these."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..assumptions.others import losses_by_draw
from ..checks.sensitivity import POWERS, tempered_weights
from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, collected_warnings, overheard_warnings
from ..fits.assembly import fit_problem
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..pricing.burning_cost import Experience
from ..pricing.credibility import credibility
from ..pricing.layer import Layer, as_layers
from ..pricing.loadings import Loadings
from ..pricing.prices import income_column, price, pricing_scenario
from ..pricing.wording import loadings_in_words, money_in_words, short_names
from ..pricing.years import gross_and_net
from ..problems.admission import accepted
from ..problems.arrivals import COMING_VOLUME
from ..problems.problem import Problem
from ..quantities.wording import estimate, number

_SHARES_KEPT, _FEWEST_CLAIMS = (0.75, 0.5), 8
_PRIORS = {"weaker": "priors of half the weight", "stronger": "priors of double the weight"}

CLAIMS_A_YEAR = "claims a year"
_YEARS, _PERIODS = 100_000, np.array([2, 5, 10, 25, 50, 100, 200])


class Sensitivity(NamedTuple):
    """Tables of relative changes, with a row for each alternative and a column for each layer."""

    priors: pd.DataFrame
    threshold: pd.DataFrame
    why_no_threshold: str

    @property
    def changes(self) -> pd.DataFrame:
        return pd.concat([table for table in (self.priors, self.threshold) if len(table)])


def price_sensitivity(fit: Fit, layers: list[Layer], at: Any, seed: int) -> Sensitivity:
    names, base = short_names(layers), losses_by_draw(fit, layers, at)
    by_priors, by_threshold, why_not = {}, {}, ""
    for name, power in POWERS.items():
        if (weights := tempered_weights(fit, power)) is not None:
            by_priors[_PRIORS[name]] = base @ weights
        else:
            again = fit.with_values(fit.resample(seed, f"with a {name} prior", prior_power=power))
            by_priors[_PRIORS[name]] = losses_by_draw(again, layers, at).mean(axis=1)
    try:
        for level in _higher_levels(fit.problem, max(layer.retention for layer in layers)):
            again = _above(fit, level, seed)
            means = np.where(
                [x.retention >= level for x in layers], losses_by_draw(again, layers, at).mean(axis=1), np.nan
            )
            by_threshold[f"only the {len(again.record):,} claims over {number(level)}"] = means
    except BayesEVTError as reason:
        why_not = str(reason)
    with np.errstate(invalid="ignore", divide="ignore"):
        priors, threshold = (
            pd.DataFrame([x / base.mean(axis=1) - 1 for x in found.values()], list(found), names)
            for found in (by_priors, by_threshold)
        )
    return Sensitivity(priors, threshold, why_not)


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


class Quotation:
    """`terms` are the loadings and the income, as `price` takes them."""

    def __init__(self, idata: InferenceData, layers: Any, at: Any, seed: int, **terms: Any) -> None:
        self.idata, self.layers, self.seed = idata, as_layers(layers), seed
        self.at = Fit(idata).problem.latest() if at is None else at
        with overheard_warnings() as self.warnings:
            self.scenario = pricing_scenario(idata, self.at)
            self.scenario.require_one_point("A report holds one point. Give `at` a single value for each covariate.")
            self.prices = price(idata, self.layers, at=self.at, seed=seed, **terms)
        self.fit, self.record = self.scenario.fit, self.scenario.fit.problem.arrivals.record
        self.loadings = Loadings.for_layers(len(self.layers), **terms)
        self.income = income_column(self.scenario) if terms.get("income") is None else None

    @property
    def terms_in_words(self) -> str:
        return f"{money_in_words(self.record)} {loadings_in_words(self.loadings)}"

    @property
    def basis(self) -> str:
        return f"For one year{self.scenario.where}. {self.terms_in_words}"

    @property
    def coming_volume(self) -> float:
        return float(self.scenario.table[COMING_VOLUME].iloc[0])

    @cached_property
    def as_if(self) -> pd.DataFrame | None:
        with collected_warnings():
            return Experience(self.scenario, 0, next(self.scenario.hazards())).by_year(self.layers)

    @cached_property
    def blend(self) -> pd.DataFrame:
        return credibility(self.idata)

    @property
    def credibility(self) -> pd.DataFrame | None:
        """With the frequency as claims a year, at the coming volume."""
        if "rate" not in self.fit.problem.parameter or self.fit.problem.pools:
            return None
        blend = self.blend.reindex(columns=["prior", "experience", "posterior", "lower", "upper", "credibility"])
        blend.loc[blend.index == "rate", blend.columns[:-1]] *= self.coming_volume
        return blend.rename(index={"rate": CLAIMS_A_YEAR})

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        return None if self.fit.is_attached else price_sensitivity(self.fit, self.layers, self.at, self.seed)

    @cached_property
    def years(self) -> pd.DataFrame | str:
        """Simulated years gross and net, or why there are none."""
        try:
            with collected_warnings():
                return gross_and_net(self.idata, _YEARS, self.layers, self.at, self.seed)
        except BayesEVTError as reason:
            return str(reason)

    @property
    def bad_years(self) -> pd.DataFrame | None:
        if isinstance(self.years, str):
            return None
        losses = quantiles(self.years.to_numpy(), 1 - 1 / _PERIODS)
        return pd.DataFrame(losses, pd.Index(_PERIODS, name="return period"), list(map(", ".join, self.years.columns)))

    @property
    def formatted_bad_years(self) -> pd.DataFrame | None:
        """A quantile's error is how far it moves with one binomial error in the share of years beyond it."""
        if isinstance(self.years, str) or (table := self.bad_years) is None:
            return None
        chances = 1 / _PERIODS
        slack = np.sqrt(chances * (1 - chances) / len(self.years))
        low, high = (quantiles(self.years.to_numpy(), 1 - chances + shift) for shift in (-slack, slack))
        with np.errstate(invalid="ignore"):
            rows = [list(map(estimate, *own)) for own in zip(table.to_numpy(), (high - low) / 2, strict=True)]
        return pd.DataFrame(rows, table.index, table.columns)
