"""The likelihood of exceedances: their sizes, and how many came in each period."""

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...distributions.arrays import Array, linear, namespace
from ...distributions.counts import count_logp
from ...errors import BayesEVTError
from ...priors.parameters import OVERDISPERSION
from ...records.claims.money import LISTED
from ...records.exceedances import Exceedances
from ..arrivals import SHARE, Arrivals
from ..development import DEVELOPMENT, PatternErrors
from ..draws import Local, Rows, Values, batches, count_draws
from ..effects import Designs
from ..forms import ThresholdForm
from ..periods import Periods, distinct_rows, independent_years
from .base import Likelihood, YearlyCounts

if TYPE_CHECKING:
    from ...graph.builder import Graph


class Cells(NamedTuple):
    """Periods with equal rates share one term of the likelihood. `of_periods` is each period's cell."""

    designs: Designs
    constants: Local
    of_periods: np.ndarray
    weights: np.ndarray
    spans: np.ndarray


def draw_counts(expected: np.ndarray, variance: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    """Poisson counts. With a `variance`, the rate of each is first multiplied by a gamma variable of mean 1."""
    if variance is not None:
        expected = expected * rng.gamma(1 / variance, variance, expected.shape)
    return rng.poisson(np.minimum(expected, 1e18))


class ThresholdLikelihood(Likelihood):
    record: Exceedances
    form: ThresholdForm

    def __init__(self, *shared: Any, arrivals: Arrivals, period_designs: Designs) -> None:
        super().__init__(*shared)
        self._arrivals, self._period_designs = arrivals, period_designs

    def constants(self, table: pd.DataFrame) -> Local:
        return super().constants(table) | self.form.constants(table, self._arrivals)

    def log_listed(self, local: Rows) -> Any:
        return self.family.logsf(local["listed"], *self.form.arguments(local)) if self.record.lists_by_period else 0.0

    @property
    def identically_distributed(self) -> bool:
        starts_vary = self._arrivals.threshold_columns or self.record.lists_by_period
        ends_vary = self.record.maximum_column is not None
        return set(self.designs) <= {"rate"} and not (starts_vary or ends_vary) and bool(self.observed.exact.all())

    # The counts

    @cached_property
    def cells(self) -> Cells:
        arrivals, periods = self._arrivals, self._arrivals.periods
        thresholds = [name for name in arrivals.threshold_columns if name in arrivals.count_columns]
        level_columns = [*thresholds, LISTED] if self.record.lists_by_period else thresholds
        keys = {**self._period_designs, **{name: periods.table[name].to_numpy(float) for name in level_columns}}
        years = periods.years if self.form.overdispersed else None
        first, cell = distinct_rows(keys if years is None else keys | {"year": years}, len(periods.table))
        if years is not None and len(first) != len(np.unique(years)):
            raise BayesEVTError(
                "Negative-binomial counts are yearly, so the rate cannot change within a year. Use the year alone."
            )
        knows_threshold = thresholds or not arrivals.threshold_columns
        return Cells(
            designs={name: matrix[first] for name, matrix in self._period_designs.items()},
            constants=self.constants(periods.table.iloc[first]) if knows_threshold else {},
            of_periods=cell,
            weights=np.bincount(cell, periods.weights),
            spans=independent_years(np.bincount(cell, periods.lengths)),
        )

    @property
    def rate_varies(self) -> bool:
        return len(self.cells.weights) > 1

    @cached_property
    def _event_cells(self) -> np.ndarray:
        if not self.rate_varies:
            return np.zeros(len(self.record), int)
        periods, group = self._arrivals.periods, self.record.group
        if periods.of_events is None:  # a pooled record without times, whose rates differ by site alone
            of_sites = pd.Series(self.cells.of_periods).groupby(periods.table[group].to_numpy()).first()
            return np.asarray(of_sites.loc[self.record.rows[group].to_numpy()])
        return np.asarray(self.cells.of_periods[periods.of_events])

    def _listed_rate(self, local: Rows) -> Array:
        """Of the exceedances that a period would list."""
        if not self.record.lists_by_period:
            return self.form.rate(local)
        if self.record.maximum_column is None:
            return self.form.rate(local) * namespace(local["listed"]).exp(self.log_listed(local))
        sizes = (local[name][..., None] for name in self.family.parameters[1:])
        listed_by_band = self.family.sf(local["listed"][..., None], local["band_maxima"], *sizes)
        return self.form.rate(local) * (listed_by_band * local["band_shares"]).sum(axis=-1)

    @cached_property
    def _bands(self) -> Local:
        """How much of a period's claims passes its reporting level depends on the mix of their maxima."""
        if self.record.maximum_column is None or not self.record.lists_by_period:
            return {}
        mix = self._arrivals.mix_of_maxima
        return {"band_maxima": mix[self.record.maximum_column].to_numpy(), "band_shares": mix[SHARE].to_numpy()}

    def _cell_rates(self, values: Values) -> np.ndarray:
        local = self.effects.at(values, self.cells.designs) | self.cells.constants | self._bands
        if self.form.rate_reads_threshold and self.record.lists_by_period:
            # A prior draw may put the threshold outside the support, where no share of its events can be taken.
            rates = self.form.rate(local | {"threshold": local["listed"]})
        else:
            rates = self._listed_rate(local)
        if PatternErrors.name in values:
            rates = rates * np.exp(linear(self.cells.designs[DEVELOPMENT], values[PatternErrors.name]))
        return np.broadcast_to(rates, (count_draws(values), len(self.cells.weights)))

    def _expected(self, values: Values, weights: Any) -> np.ndarray:
        """The expected counts of groups of periods, each given as its weights in the cells."""
        return np.concatenate([(weights @ self._cell_rates(part).T).T for part in batches(values, weights.shape[1])])

    def expected_by_period(self, values: Values) -> np.ndarray:
        """The mean over the draws."""
        totals = sum(self._cell_rates(part).sum(axis=0) for part in batches(values, len(self.cells.weights)))
        return np.asarray(totals)[self.cells.of_periods] / count_draws(values) * self._arrivals.periods.weights

    def mean_rate(self, values: Values) -> np.ndarray:
        """Over the observed time, for a unit of volume."""
        return np.asarray(self._expected(values, self.cells.weights[None])[:, 0] / self.cells.weights.sum())

    def pointwise(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """Given the count, events are independent: each has a size, and a time whose density is taken
        against a uniform one. So fits with different volumes can be compared."""
        total, periods = super().pointwise(values, rows), self._arrivals.periods
        if (self._arrivals.volumes.varies or self.record.settings.reported) and periods.of_events is not None:
            over_mean = periods.weights / periods.lengths * (periods.lengths.sum() / periods.weights.sum())
            total = total + np.log(over_mean[periods.of_events[rows]])
        if not self.rate_varies:
            return total
        rates = self._cell_rates(values)
        mean = np.average(rates, axis=1, weights=self.cells.weights)
        return np.asarray(total + np.log(rates[:, self._event_cells[rows]] / mean[:, None]))

    def total(self, values: Values) -> np.ndarray:
        cells, sizes = self.cells, super().pointwise(values).sum(axis=-1)
        counts = np.bincount(self._event_cells, minlength=len(cells.weights))
        expected, variances = self._cell_rates(values) * cells.weights, self._variances(values, cells.spans)
        return np.asarray(sizes + count_logp(counts, expected, variances).sum(axis=-1))

    def _variances(self, values: Values, spans: np.ndarray) -> np.ndarray | None:
        return self.effects.at(values, {})[OVERDISPERSION.name] / spans if self.form.overdispersed else None

    def totals(self) -> dict[str, int]:
        return {"count": len(self.record)}

    def replicate_totals(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        weights = np.diag(self.cells.weights) if self.form.overdispersed else self.cells.weights[None]
        counts = draw_counts(self._expected(values, weights), self._variances(values, self.cells.spans), rng)
        return {"count": counts.sum(axis=1)}

    def yearly_counts(self, values: Values) -> YearlyCounts | None:
        from scipy import sparse

        periods, cells = self._arrivals.periods, self.cells.of_periods
        if periods.years is None and self.record.group is None:
            with suppress(BayesEVTError):  # one rate for all the years, whichever they were
                periods = Periods(self.record, (), by_year=True, unit=self._arrivals.volume_unit)
                cells = np.zeros(len(periods.table), int)
        if periods.years is None:
            return None
        years, index = np.unique(periods.years, return_inverse=True)
        return YearlyCounts(
            observed=np.bincount(index[periods.of_events], minlength=len(years)),
            expected=self._expected(values, sparse.csr_array((periods.weights, (index, cells)))),
            years=years if periods.placed else None,
            variances=self._variances(values, independent_years(np.bincount(index, periods.lengths))),
        )

    # The graph

    def inputs(self, shown: np.ndarray) -> dict[str, Any]:
        cells, arrivals = self.cells, self._arrivals
        inputs = super().inputs(shown) | {f"{name}_period_design": matrix for name, matrix in cells.designs.items()}
        inputs["count_observed"] = np.bincount(self._event_cells[shown], minlength=len(cells.weights))
        inputs["period_years"] = cells.weights
        if self.form.overdispersed:
            inputs["period_spans"] = cells.spans
        if self.record.lists_by_period:
            inputs["period_listed"] = cells.constants["listed"][0]
        if not arrivals.threshold_columns:
            inputs["threshold"] = arrivals.thresholds[0]
        elif "threshold" in cells.constants:
            inputs["period_threshold"] = cells.constants["threshold"][0]
        return inputs | self._bands

    def inputs_at(self, prefix: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        inputs = super().inputs_at(prefix, rows)
        if self._arrivals.threshold_columns:
            inputs[f"{prefix}threshold"] = self._arrivals.thresholds[rows]
        if self.record.lists_by_period:
            inputs[f"{prefix}listed"] = self._arrivals.listed_from[rows]
        if self.record.maximum_column is not None:
            inputs[f"{prefix}maximum"] = self.record.rows[self.record.maximum_column].to_numpy()[rows]
        return inputs

    def declare(self, graph: "Graph") -> None:
        expected = self._listed_rate(graph.rows("period_")) * graph["period_years"]
        if (error := graph.shift(DEVELOPMENT, "period_")) is not None:
            expected = expected * namespace(error).exp(error)
        variance = graph.parameter(OVERDISPERSION.name) / graph["period_spans"] if self.form.overdispersed else None
        graph.observed.counts(expected, variance)
