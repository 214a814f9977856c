"""Regional flood analysis: the index flood, dispersion and shape of many sites, partially pooled."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..classical.moments import gev_from_l_moments, ordered_l_moments
from ..distributions.arrays import Array, namespace
from ..distributions.gev import gev
from ..errors import BayesEVTError, listing
from .gev import upward_gev
from .maxima_problem import MaximaProblem
from .model import Model
from .parameters import XI, Parameter
from .point_process import ProcessForm
from .pooling import Pooled, PooledCounts, SiteGuess, with_spreads
from .priors import Entry, Prior

if TYPE_CHECKING:
    from .graph import Graph

_POOLED = (
    Parameter("index", "index flood: the location of the annual maximum", 0, effect=1.5),
    Parameter("dispersion", "scale over the index flood", 0, effect=0.5),
    XI,
)
_USUAL_DISPERSION, _USUAL_XI = 0.4, 0.1


class Regional(Pooled):
    parameters = with_spreads(*_POOLED)
    pooled = _POOLED
    spread_scales = {"index": 1.5, "dispersion": 0.4, "xi": 0.12}  # noqa: RUF012

    @abstractmethod
    def site_edges(self) -> tuple[np.ndarray, np.ndarray]:
        """For each site, a value that its upper endpoint must exceed, and one that its lower endpoint must
        stay under."""

    def from_sites(self, sites: Mapping[str, Array]) -> dict[str, Array]:
        return {"mu": sites["index"], "sigma": sites["index"] * sites["dispersion"], "xi": sites["xi"]}

    def population_prior(self, name: str, centre: float) -> Prior:
        if name == "xi":
            return Prior("Normal", mu=0, sigma=0.3)
        return Prior("LogNormal", mu=np.log(centre), sigma=2.5 if name == "index" else 1.5)

    def _site_guesses(
        self, mu: np.ndarray, sigma: np.ndarray, xi: np.ndarray, sizes: np.ndarray
    ) -> dict[str, SiteGuess]:
        if self.sign < 0:
            raise BayesEVTError("A regional model pools floods, which are an upper tail. Fit minima site by site.")
        if np.any(mu <= 0):
            raise BayesEVTError(
                f"The index flood must be above 0, but the values at {self.group} "
                f"{listing(self.sites[self.group][mu <= 0])} "
                "are not. Use flows, not levels over a datum, or leave those sites out."
            )
        dispersion, root = np.clip(sigma / mu, 1e-3, 3), np.sqrt(np.maximum(sizes, 0.01))
        return {
            "index": SiteGuess(np.log(mu), 1.1 * np.maximum(dispersion, np.median(dispersion) / 2) / root),
            "dispersion": SiteGuess(np.log(dispersion), 0.9 / root),
            "xi": SiteGuess(xi, 0.8 / root),
        }

    def data(self) -> dict[str, Any]:
        tops, bottoms = self.site_edges()
        return super().data() | {"site_tops": np.maximum(tops, -1e100), "site_bottoms": np.minimum(bottoms, 1e100)}

    def declare(self, graph: "Graph") -> None:
        index, xi = self.declare_sites(graph, "index"), self.declare_sites(graph, "xi")
        edge = namespace(xi).where(xi < 0, graph["site_tops"], graph["site_bottoms"])
        dispersion = self.declare_sites(graph, "dispersion", floor=-xi * (edge / index - 1))
        graph.sites = self.from_sites({"index": index, "dispersion": dispersion, "xi": xi})
        super().declare(graph)  # type: ignore[safe-super]  # the likelihood comes from the other base class

    def _extreme_by_site(self, values: np.ndarray, function: Any, empty: float) -> np.ndarray:
        found = np.full(len(self.sites), empty)
        function.at(found, self.row_sites[self.shown], values)
        return found


class RegionalGEVProblem(Regional, MaximaProblem):
    family = gev
    explanation = (
        "Each site's annual maxima follow a generalised extreme value distribution. Its index flood, dispersion and "
        "shape scatter around regional values, so a short record borrows from the others. Sites are taken "
        "as independent."
    )

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return upward_gev(local)

    def guess_sites(self) -> dict[str, SiteGuess]:
        rows = []
        for index in self.site_rows:
            exact = index[self.exact[index]]
            values = np.sort(self.upward[exact if len(exact) else index])
            middle = np.median(values) if np.median(values) > 0 else values.mean()
            found = (middle / (1 + 0.37 * _USUAL_DISPERSION), middle * _USUAL_DISPERSION, _USUAL_XI)
            if len(values) >= 6 and values[1] < values[-2]:
                first, second, third = ordered_l_moments(values, 3)
                fitted = gev_from_l_moments(first, second, np.clip(third / second, -0.05, 0.45))
                found = fitted if fitted[0] > 0 else found
            rows.append((*found, len(values)))
        return self._site_guesses(*np.transpose(rows))

    def site_edges(self) -> tuple[np.ndarray, np.ndarray]:
        tops, bottoms, _ = self.edges()
        return self._extreme_by_site(tops, np.fmax, -np.inf), self._extreme_by_site(bottoms, np.fmin, np.inf)


class RegionalGPDProblem(Regional, PooledCounts, ProcessForm):
    explanation = (
        "At each site, floods over its threshold arrive at random, with generalised Pareto sizes. The index flood, "
        "dispersion and shape of the annual maximum that this implies scatter around regional values. "
        "Sites are taken as independent."
    )

    def guess_sites(self) -> dict[str, SiteGuess]:
        counts, thresholds = self.site_counts, self.site_thresholds
        excess = np.bincount(self.row_sites, self.upward - self.thresholds, len(self.sites))
        scale = (1 - _USUAL_XI) * (excess + _USUAL_DISPERSION * np.abs(thresholds)) / (counts + 1)
        rate = (counts + 0.5) / np.maximum(self.site_weights, 1e-3)
        mu = np.maximum(thresholds + scale * special.boxcox(rate, _USUAL_XI), thresholds / 10)
        return self._site_guesses(
            mu, scale * rate**_USUAL_XI, np.full(len(mu), _USUAL_XI), np.minimum(counts, 1.5 * self.site_weights)
        )

    def site_edges(self) -> tuple[np.ndarray, np.ndarray]:
        return self._extreme_by_site(self.upward[self.shown], np.fmax, -np.inf), self.site_thresholds

    def constants(self, table: pd.DataFrame) -> Any:
        if self.group in table or any(name in table for name in self.threshold_columns):
            return super().constants(table)
        # An ungauged site has no threshold. Its levels are those of the annual maximum.
        return {"sign": np.ones((1, 1)), "volume": np.ones((1, 1)), "threshold": np.full((1, 1), -np.inf)}


class _RegionalModel(Model):
    def __init__(
        self, index: str = "1", dispersion: str = "1", xi: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__({"index": index, "dispersion": dispersion, "xi": xi}, priors)


class RegionalGEV(_RegionalModel):
    """The regional model of a `Maxima` record with a `group`.

    Parameters
    ----------
    index, dispersion, xi
        Formulas on the descriptors, for log `mu`, log (`sigma` / `mu`) and the shape of each site's GEV.
    priors
        Also for `index_spread`, `dispersion_spread` and `xi_spread`, the scatter of sites around those formulas.
        `{"dispersion_spread": 0, "xi_spread": 0}` is the classical index-flood model.
    """

    _problem = RegionalGEVProblem


class RegionalGPD(_RegionalModel):
    """The regional model of an `Exceedances` record with a `group`, and a threshold and a length for each site.

    The arguments are those of `RegionalGEV`. They describe each site's annual maximum, so that sites with
    different thresholds can be pooled.
    """

    _problem = RegionalGPDProblem
