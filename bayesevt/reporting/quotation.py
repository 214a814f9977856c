"""The tables behind a quote, as numbers. The page and the workbook both show these."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, collected_warnings, overheard_warnings
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..pricing.burning_cost import Experience
from ..pricing.credibility import credibility
from ..pricing.layer import as_layers
from ..pricing.loadings import Loadings
from ..pricing.prices import income_column, price, pricing_scenario
from ..pricing.wording import loadings_in_words, money_in_words
from ..pricing.years import gross_and_net
from ..problems.volumes import COMING_VOLUME
from .price_sensitivity import Sensitivity, price_sensitivity

CLAIMS_A_YEAR = "claims a year"
_YEARS, _PERIODS = 100_000, np.array([2, 5, 10, 25, 50, 100, 200])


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
