"""The likelihood of a region whose sites flood together: a Gaussian copula between the maxima of each year."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ...distributions.copula import Groups, Neighbours, normal_scores
from ...errors import BayesEVTError, Doubt, counted, listing
from ...graph.recipe import SITE
from ...records.maxima import Maxima
from ..draws import Values, batches
from ..pooling.coordinates import NEIGHBOURS
from ..pooling.correlation import Correlation
from .maxima import MaximaLikelihood

if TYPE_CHECKING:
    from ...graph.builder import Graph


_FEWEST_SHARED_YEARS = 5


def _gauged_exactly(record: Maxima) -> np.ndarray:
    """A historical flood is known only because it was large, so it cannot be in the copula."""
    return np.asarray(np.equal(*record.bounds) & ~record.historical)


def _repeated(record: Maxima) -> np.ndarray:
    """Marks the floods that one gauge has copied from another."""
    sites, years, is_known = record.site_of_rows, record.row_years, ~np.isnan(record.values)
    copied = [
        (sites == copy) & np.isin(years, years[is_known & (sites == own)]) for copy, own in record.inferred.copies
    ]
    return np.asarray(is_known & np.any(copied, axis=0))


def why_not_dependent(record: Maxima) -> str | None:
    """The cause and the remedy, if this record's floods cannot be paired by year."""
    if record.time is None or record.rows[record.time].isna().any():
        return "every value needs its year. Give the record its `time`."
    if record.settings.blocks_per_year != 1 or record.settings.runners_up:
        return "it pairs annual maxima. Give one value for each site and year."
    if record.settings.resolution is not None:
        return "it pairs values that are known exactly. Leave out `resolution`."
    keys = pd.DataFrame({"site": record.rows[record.group], "year": record.row_years})
    if keys.duplicated().any():
        site, year = keys[keys.duplicated()].iloc[0]
        return f"{record.group} {site} has two maxima dated in {year:g}. Give `time` as a column of water years."
    if (keys["year"][_gauged_exactly(record)].value_counts() > 1).sum() < _FEWEST_SHARED_YEARS:
        return f"fewer than {_FEWEST_SHARED_YEARS} years have floods at two sites. Leave it out."
    return None


def require_pairing(record: Maxima) -> None:
    if (cause := why_not_dependent(record)) is not None:
        raise BayesEVTError(f"`dependence` cannot be used here: {cause}")


def doubts_of_dependence(record: Maxima) -> Iterator[Doubt]:
    if (alone := ~_gauged_exactly(record)).any():
        yield Doubt(
            "censored-years-independent",
            f"{counted(int(alone.sum()), 'censored or historical year')} at {record.group} "
            f"{listing(record.rows[record.group][alone].unique())} count as independent of the other sites.",
        )
    if record.inferred.floods_at_new_year:
        yield Doubt(
            "floods-at-new-year",
            "Many floods fall in December and in January, so calendar years may pair floods of different winters, and "
            "understate the correlation. If the maxima are those of water years, give `time` as a column of those.",
        )
    labels = record.sites[record.group]
    if pairs := [f"{labels[copy]} repeats {labels[original]}" for copy, original in record.inferred.copies]:
        yield Doubt(
            "gauge-copied",
            f"Some gauges list another's floods: {listing(pairs, 20)}. The repeats are kept out of the correlation, "
            "but count twice for the region. Remove one gauge of each pair.",
        )


class DependentLikelihood(MaximaLikelihood):
    links_rows = True

    def __init__(self, *shared: Any, blocks: float, correlation: Correlation) -> None:
        super().__init__(*shared, blocks=blocks)
        self.correlation = correlation
        self.years = np.unique(self.record.row_years, return_inverse=True)[1]

    @cached_property
    def joined(self) -> np.ndarray:
        """Marks the rows in the copula. A repeated flood would pass for a perfect correlation."""
        return np.asarray(_gauged_exactly(self.record) & ~_repeated(self.record))

    def _plan_for(self, rows: np.ndarray) -> Groups | Neighbours:
        return self.correlation.plan(self.designs[SITE][rows], np.where(self.joined, self.years, -1)[rows])

    @cached_property
    def _plan(self) -> Groups | Neighbours:
        return self._plan_for(self.observed.exact)

    def pointwise(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """Each value has a part of its year's copula, so only sums over whole years are densities."""
        exact, parts = self.observed.exact, []
        for part in batches(values, NEIGHBOURS * len(exact)):
            terms = super().pointwise(part)
            logcdf = self.family.logcdf(self.observed.upward[exact], *self.form.arguments(self.at_record(part, exact)))
            terms[:, exact] += self.correlation.log_density(normal_scores(logcdf), self._plan, part)
            parts.append(terms[:, rows])
        return np.concatenate(parts)

    def replicate_residuals(self, values: Values, rng: np.random.Generator) -> np.ndarray:
        scores = self.correlation.simulate(values, rng, self.years.max() + 1)
        return np.asarray(-special.log_ndtr(-scores[:, self.years, self.designs[SITE]]))

    def inputs(self, shown: np.ndarray) -> dict[str, Any]:
        return super().inputs(shown) | self.correlation.inputs(self._plan_for(shown & self.observed.exact))

    def declare(self, graph: "Graph") -> None:
        logcdf = self.family.logcdf(graph["sign"] * graph["observed_values"], *self.form.arguments(graph.rows()))
        self.correlation.declare(graph, "dependence", normal_scores(logcdf))
