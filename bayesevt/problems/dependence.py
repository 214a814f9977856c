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
from .correlation import Correlation
from .draws import Values, batches
from .maxima import MaximaLikelihood
from .places import NEIGHBOURS

if TYPE_CHECKING:
    from ..graph.builder import Graph

_FEWEST_SHARED_YEARS, _FEWEST_FOR_A_COPY = 5, 8


def joining(record: Maxima) -> np.ndarray:
    """Marks the values in the copula. A historical flood is known only because it was large, so it is not."""
    return np.asarray(np.equal(*record.bounds) & ~record.historical)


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
    if (keys["year"][joining(record)].value_counts() > 1).sum() < _FEWEST_SHARED_YEARS:
        return f"fewer than {_FEWEST_SHARED_YEARS} years have floods at two sites. Leave it out."
    wide = keys.assign(value=record.values).pivot(index="year", columns="site", values="value")
    if (copies := np.argwhere(np.triu(wide.corr(min_periods=_FEWEST_FOR_A_COPY).to_numpy() > 1 - 1e-6, 1))).size:
        first, second = wide.columns[copies[0]]
        return f"the floods at {record.group} {first} are a copy or a multiple of those at {second}. Keep one of them."
    return None


def require_pairing(record: Maxima) -> None:
    if (cause := why_not_dependent(record)) is not None:
        raise BayesEVTError(f"`dependence` cannot be used here: {cause}")


def doubts_of_dependence(record: Maxima) -> Iterator[str]:
    if (alone := ~joining(record)).any():
        yield (
            f"{counted(int(alone.sum()), 'censored or historical year')} at {record.group} "
            f"{listing(record.rows[record.group][alone].unique())} count as independent of the other sites."
        )


class DependentLikelihood(MaximaLikelihood):
    links_rows = True

    def __init__(self, *shared: Any, blocks: float, correlation: Correlation) -> None:
        super().__init__(*shared, blocks=blocks)
        self.correlation = correlation
        self.years = np.unique(self.record.row_years, return_inverse=True)[1]

    def _plan_for(self, rows: np.ndarray) -> Groups | Neighbours:
        return self.correlation.plan(self.designs[SITE][rows], np.where(joining(self.record), self.years, -1)[rows])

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
