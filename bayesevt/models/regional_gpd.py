"""Regional flood analysis of peaks over thresholds: many sites, partially pooled."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.gev import gev
from ..errors import warn
from ..priors.entries import Entry
from ..problems.arrivals import NEW_THRESHOLD, Arrivals
from ..problems.draws import Local
from ..problems.forms import ProblemView
from ..problems.pooling.coordinates import Coordinates, as_options
from ..problems.pooling.effects import SiteGuess
from .gev import upward_gev
from .index_flood import USUAL_DISPERSION, USUAL_XI, IndexFloodForm, site_guesses
from .model import Model
from .point_process import ProcessForm

_MOST_EVENTS = 50
_COUNTED = "exceedances are counted"  # marks the rows of a question that needs a threshold


class RegionalGPDForm(IndexFloodForm, ProcessForm):
    explanation = (
        "At each site, floods over its threshold arrive at random, with generalised Pareto sizes. The index flood, "
        "dispersion and shape of the annual maximum that this implies scatter around regional values."
    )

    def guess_sites(self, problem: ProblemView) -> dict[str, SiteGuess]:
        sites, arrivals = problem.sites, problem.arrivals
        counts, thresholds = sites.totals(), arrivals.site_thresholds
        exposure = sites.exposure(arrivals.periods.table, arrivals.periods.weights)
        excess = sites.totals(problem.observed.upward - arrivals.thresholds)
        scale = (1 - USUAL_XI) * (excess + USUAL_DISPERSION * np.abs(thresholds)) / (counts + 1)
        rate = (sites.totals(arrivals.stands_for) + 0.5) / np.maximum(exposure, 1e-3)
        mu = np.maximum(thresholds + scale * special.boxcox(rate, USUAL_XI), thresholds / 10)
        xi = np.full(len(mu), USUAL_XI)
        return site_guesses(problem, mu, scale * rate**USUAL_XI, xi, np.minimum(counts, 1.5 * exposure))

    def constants(self, table: pd.DataFrame, arrivals: Arrivals) -> Local:
        constants, shared = super().constants(table, arrivals), np.unique(arrivals.site_thresholds)
        if not any(name in table for name in (arrivals.record.group, NEW_THRESHOLD, *arrivals.threshold_columns)):
            # An ungauged site's levels are those of its annual maximum. Its exceedances can be counted only if all the
            # sites share one threshold.
            constants["threshold"] = np.full((1, 1), shared[0] if len(shared) == 1 and _COUNTED in table else -np.inf)
        constants["floor"] = constants["threshold"]
        if _COUNTED in table and arrivals.record.group not in table:
            constants["most events"] = np.full((1, 1), _MOST_EVENTS * arrivals.observed_rate)
        return constants

    def for_counting(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**{_COUNTED: True})

    def at_question(self, local: Local) -> Local:
        """A new site may be drawn so large that all its values pass the threshold. Only its largest are counted."""
        if "most events" not in local or np.isinf(local["floor"]).all():
            return local
        lowest_counted = gev.from_logcdf(-local["most events"], *upward_gev(local))
        if (share := np.mean(lowest_counted > local["threshold"])) > 0:
            warn(
                "new-site-rate",
                f"In {share:.2%} of the draws, the new site passes its threshold over {_MOST_EVENTS} times as often as "
                "the fitted ones. Only that many events are counted. A mean over the draws may rest on those few, so "
                "rely on the median and the interval.",
            )
        return local | {"threshold": np.maximum(local["threshold"], lowest_counted)}

    def floor(self, local: Local) -> Any:
        return local["floor"]


class RegionalGPD(Model):
    """The regional model of an `Exceedances` record with a `group`, and a threshold and a length for each site.

    The arguments are those of `RegionalGEV`, without `dependence`. They describe each site's annual maximum, so that
    sites with different thresholds can be pooled.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> table = pd.DataFrame({"site": np.repeat(list("ABCDE"), 200), "flow": losses})
    >>> record = be.Exceedances(table, "flow", threshold=2, years=20, group="site")
    >>> sorted(be.RegionalGPD().priors_for(record))
    ['dispersion', 'dispersion_spread', 'index', 'index_spread', 'xi', 'xi_spread']
    """

    short_name = "regional-gpd"

    def __init__(
        self,
        index: str = "1",
        dispersion: str = "1",
        xi: str = "1",
        priors: Mapping[str, Entry] | None = None,
        *,
        lonlat: Sequence[str] | None = None,
        xy: Sequence[str] | None = None,
    ) -> None:
        coordinates, formulas = (
            Coordinates.of(lonlat=lonlat, xy=xy),
            {"index": index, "dispersion": dispersion, "xi": xi},
        )
        super().__init__(RegionalGPDForm(coordinates), formulas, priors, **as_options(coordinates))
