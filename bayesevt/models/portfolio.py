"""A market of cedants whose claim frequencies and tail indices share learnt distributions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import Array
from ..distributions.pareto import pareto
from ..records.exceedances import Exceedances
from .likelihood import Local
from .model import Model
from .parameters import Parameter
from .pareto import require_positive_threshold
from .pooling import PooledCounts, SiteGuess, with_spreads
from .priors import Entry, Prior

if TYPE_CHECKING:
    from .graph import Graph

_POOLED = (
    Parameter("rate", "claims a year and unit of exposure, above the median threshold", 0),
    Parameter("alpha", "tail index: the lower, the heavier the tail", 0, effect=0.3),
)


class PortfolioParetoProblem(PooledCounts):
    """Frequencies are pooled at one reference level. Above different thresholds they would not be alike."""

    parameters = with_spreads(*_POOLED)
    pooled = _POOLED
    spread_scales = {"rate": 1.2, "alpha": 0.4}  # noqa: RUF012
    family = pareto
    explanation = (
        "Each portfolio's claims arrive at random and follow a Pareto distribution above its threshold. Frequencies "
        "and tail indices scatter around the market's, so a small portfolio borrows from the others."
    )

    @classmethod
    def accept(cls, model: Model, record: Any) -> Exceedances:
        return require_positive_threshold(super().accept(model, record))

    @property
    def reference(self) -> float:
        return float(np.median(self.site_thresholds))

    @property
    def covariates(self) -> list[str]:
        return self.formula_columns

    def constants(self, table: pd.DataFrame) -> Local:
        lowest = {name: self.sign * self.site_thresholds.min() for name in self.threshold_columns if name not in table}
        return super().constants(table.assign(**lowest)) | {"reference": np.full((1, 1), self.reference)}

    def rate(self, local: Mapping[str, Any]) -> Array:
        return local["rate"] * (local["reference"] / local["threshold"]) ** local["alpha"]

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local["alpha"], 1.0, local["threshold"]]

    @property
    def site_log_excesses(self) -> np.ndarray:
        return np.bincount(self.row_sites, np.log(self.upward / self.thresholds), len(self.sites))

    def guess_sites(self) -> dict[str, SiteGuess]:
        counts, logs = self.site_counts, self.site_log_excesses
        market = (counts.sum() + 1) / (logs.sum() + 0.5)
        rates = (
            (counts + 0.5) / np.maximum(self.site_weights, 1e-300) * (self.site_thresholds / self.reference) ** market
        )
        errors = (counts + 0.1) ** -0.5
        return {
            "rate": SiteGuess(np.log(rates), errors),
            "alpha": SiteGuess(np.log((counts + 1) / (logs + 1 / market)), errors),
        }

    def population_prior(self, name: str, centre: float) -> Prior:
        return Prior("LogNormal", mu=np.log(centre), sigma=2.0 if name == "rate" else 1.0)

    @property
    def least_tail_index(self) -> float:
        return 0.0 if self.varies("alpha") or "alpha" in self.designs else self.prior_range("alpha")[0]

    def data(self) -> dict[str, Any]:
        return super().data() | {"reference": self.reference}

    def declare(self, graph: "Graph") -> None:
        graph.sites = {x.name: self.declare_sites(graph, x.name) for x in self.pooled}
        super().declare(graph)


class PortfolioPareto(Model):
    """The restricted Pareto model for an `Exceedances` record with a `group` of cedants.

    Parameters
    ----------
    rate, alpha
        Formulas on the descriptors, for the logs of each cedant's frequency and tail index.
    priors
        Also for `rate_spread` and `alpha_spread`, the scatter of cedants around those formulas.
    """

    _problem = PortfolioParetoProblem

    def __init__(self, rate: str = "1", alpha: str = "1", priors: Mapping[str, Entry] | None = None) -> None:
        super().__init__({"rate": rate, "alpha": alpha}, priors)
