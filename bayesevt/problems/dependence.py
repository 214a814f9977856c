"""The likelihood of a region whose sites flood together: a Gaussian copula between the maxima of each year."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.copula import Groups, Neighbours, normal_scores
from ..errors import BayesEVTError, counted, listing
from ..graph.recipe import SITE
from ..records.maxima import Maxima
from ..records.times import in_years, tells_time_of_year
from .correlation import Correlation
from .draws import Values, batches
from .maxima import MaximaLikelihood
from .places import NEIGHBOURS

if TYPE_CHECKING:
    from ..graph.builder import Graph

_FEWEST_SHARED_YEARS = 5
_FLOOD_MONTH = 0.12  # of the floods
_LIKE_A_COPY = 0.9995  # a correlation that leaves room for rounding, or for a value that was revised
_FEWEST_EQUAL, _FEWEST_SCALED = 3, 8  # the shared years that show a copy


def _gauged_exactly(record: Maxima) -> np.ndarray:
    """A historical flood is known only because it was large, so it cannot be in the copula."""
    return np.asarray(np.equal(*record.bounds) & ~record.historical)


def _copies(record: Maxima) -> Iterator[tuple[Any, Any, np.ndarray]]:
    """A gauge that was moved often lists the floods of its old place too, as they were or scaled.

    Gives the site with the shorter record, the one that it repeats, and marks for the repeated rows.
    """
    sites, years = record.rows[record.group].to_numpy(), record.row_years
    wide = pd.DataFrame({"site": sites, "year": years, "value": record.values}).pivot(index="year", columns="site")[
        "value"
    ]
    wide = wide[wide.count().sort_values(kind="stable").index]
    for pair in np.argwhere(np.triu(wide.corr(min_periods=_FEWEST_EQUAL).to_numpy() > _LIKE_A_COPY, 1)):
        shared = wide.iloc[:, pair].dropna()
        if len(shared) >= _FEWEST_SCALED or np.array_equal(*shared.to_numpy().T):
            copy, original = shared.columns
            yield copy, original, (sites == copy) & np.isin(years, shared.index)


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


def _floods_at_new_year(record: Maxima) -> bool:
    times = record.rows[record.time]
    if not tells_time_of_year(times):
        return False
    moments = in_years(times) % 1
    return bool(min(np.mean(moments < 1 / 12), np.mean(moments > 11 / 12)) > _FLOOD_MONTH)


def doubts_of_dependence(record: Maxima) -> Iterator[str]:
    if (alone := ~_gauged_exactly(record)).any():
        yield (
            f"{counted(int(alone.sum()), 'censored or historical year')} at {record.group} "
            f"{listing(record.rows[record.group][alone].unique())} count as independent of the other sites."
        )
    if _floods_at_new_year(record):
        yield (
            "Many floods fall in December and in January, so calendar years may pair floods of different winters, and "
            "understate the correlation. If the maxima are those of water years, give `time` as a column of those."
        )
    if pairs := [f"{copy} repeats {original}" for copy, original, _ in _copies(record)]:
        yield (
            f"Some gauges list another's floods: {listing(pairs, 20)}. The repeats are kept out of the correlation, "
            "but count twice for the region. Remove one gauge of each pair."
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
        return np.asarray(_gauged_exactly(self.record) & ~np.any([rows for *_, rows in _copies(self.record)], axis=0))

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
