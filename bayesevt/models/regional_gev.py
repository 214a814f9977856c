"""Regional flood analysis of annual maxima: many sites, partially pooled."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..classical.fits import gev_from_l_moments, ordered_l_moments
from ..distributions.gev import gev
from ..errors import BayesEVTError
from ..graph.endpoints import Edge, edges_of_values
from ..graph.recipe import Inputs
from ..priors.entries import Entry
from ..problems.draws import Rows
from ..problems.forms import MaximaForm, ProblemView
from ..problems.likelihood.dependence import require_pairing
from ..problems.pooling.coordinates import Coordinates, as_options
from ..problems.pooling.effects import SiteGuess
from ..records.maxima import Maxima
from .gev import upward_gev
from .index_flood import USUAL_DISPERSION, USUAL_XI, IndexFloodForm, site_guesses
from .model import Model


def _rough_gev(values: np.ndarray) -> tuple[float, float, float]:
    """By L-moments, if the ordered values are enough for that."""
    if len(values) >= 6 and values[1] < values[-2]:
        first, second, third = ordered_l_moments(values, 3)
        mu, sigma, xi = gev_from_l_moments(first, second, np.clip(third / second, -0.05, 0.45))
        if mu > 0:
            return mu, sigma, xi
    middle = np.median(values) if np.median(values) > 0 else values.mean()
    return middle / (1 + 0.37 * USUAL_DISPERSION), middle * USUAL_DISPERSION, USUAL_XI


class RegionalGEVForm(IndexFloodForm, MaximaForm):
    family = gev
    explanation = (
        "Each site's annual maxima follow a generalised extreme value distribution. Its index flood, dispersion "
        "and shape scatter around regional values, so a short record borrows from the others."
    )

    def accept(self, record: Maxima, name: str) -> Maxima:
        if self.pooling.dependence and record.group is not None:
            require_pairing(record)
        return record

    def guess_sites(self, problem: ProblemView) -> dict[str, SiteGuess]:
        found = []
        for rows in problem.sites.rows:
            measured = rows[problem.observed.measured[rows]]
            values = np.sort(problem.observed.upward[measured if len(measured) else rows])
            found.append((*_rough_gev(values), len(values)))
        return site_guesses(problem, *np.transpose(found))

    def arguments(self, local: Rows) -> list[Any]:
        return upward_gev(local)

    def edges(self, data: Inputs) -> list[Edge]:
        return edges_of_values(data)


class RegionalGEV(Model):
    """The regional model of a `Maxima` record with a `group`.

    Parameters
    ----------
    index, dispersion, xi
        Formulas on the descriptors, for log `mu`, log (`sigma` / `mu`) and the shape of each site's GEV.
    priors
        Also for `index_spread`, `dispersion_spread` and `xi_spread`, the scatter of sites around those formulas.
        `{"dispersion_spread": 0, "xi_spread": 0}` is the classical index-flood model.
    dependence
        The floods of one year correlate between sites, and a short record is corrected by its neighbours' floods.
    lonlat, xy
        Two descriptors that place each site: in degrees, or in one unit of length. Close sites then have alike index
        floods, which an ungauged site borrows from. With `dependence`, the correlation falls with distance.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> idata.posterior["site_index"].shape
    (4, 1000, 10)
    """

    short_name = "regional-gev"

    def __init__(
        self,
        index: str = "1",
        dispersion: str = "1",
        xi: str = "1",
        priors: Mapping[str, Entry] | None = None,
        *,
        dependence: bool = False,
        lonlat: Sequence[str] | None = None,
        xy: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(dependence, bool | np.bool_):
            raise BayesEVTError(f"`dependence` is True or False, not {dependence!r}.")
        coordinates, formulas = (
            Coordinates.of(lonlat=lonlat, xy=xy),
            {"index": index, "dispersion": dispersion, "xi": xi},
        )
        options = ({"dependence": True} if dependence else {}) | as_options(coordinates)
        super().__init__(RegionalGEVForm(coordinates, dependence=bool(dependence)), formulas, priors, **options)
