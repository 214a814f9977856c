"""The chance of each of a record's values, their residuals, and their replicates."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ...distributions.arrays import quietly
from ...records.record import Record
from ..draws import Local, Rows, Values, batches, count_draws
from ..effects import Designs, Effects
from ..forms import Form
from ..observations import Observations
from ..periods import distinct_rows

if TYPE_CHECKING:
    from ...graph.builder import Graph


class YearlyCounts(NamedTuple):
    """Exceedances by year: the observed, the expected for each draw, and the years if they are all known.

    A longer period counts as one entry, and `variances` are those of each entry's own rate, if it has one.
    """

    observed: np.ndarray
    expected: np.ndarray
    years: np.ndarray | None
    variances: np.ndarray | None


class Likelihood:
    """What the likelihoods of maxima and of exceedances share. `designs` are those of the record's rows."""

    residual_name: ClassVar[str] = "exponential"
    links_rows = False  # then the rows of a year stand or fall together

    def __init__(self, form: Form, record: Record, observed: Observations, effects: Effects, designs: Designs) -> None:
        self.form, self.family = form, form.family
        self.record, self.observed = record, observed
        self.effects, self.designs = effects, designs

    # The parameters at some rows

    def constants(self, table: pd.DataFrame) -> Local:
        """What the form needs to know of some rows besides the parameters."""
        return {"sign": np.full((1, 1), self.record.sign)}

    def at_table(self, values: Values, table: pd.DataFrame) -> Local:
        return self.form.at_question(self.effects.at_table(values, table) | self.constants(table))

    def at_record(self, values: Values, rows: Any = slice(None)) -> Local:
        designs = {name: matrix[rows] for name, matrix in self.designs.items()}
        constants = {name: x if x.shape[1] == 1 else x[:, rows] for name, x in self._record_constants.items()}
        return self.effects.at(values, designs) | constants

    @cached_property
    def _record_constants(self) -> Local:
        return self.constants(self.record.rows)

    def batches(self, values: Values) -> Iterator[Values]:
        return batches(values, len(self.record))

    # The values

    def log_listed(self, local: Rows) -> Any:
        """The log of the share of the family's values that each row would have listed."""
        return 0.0

    def pointwise(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """The log-likelihood of each row for each draw, on the scale of the data."""
        local, (low, high), exact = self.at_record(values, rows), self.observed.bounds, self.observed.exact[rows]
        arguments = self.form.arguments(local)
        density = self.family.logpdf(self.observed.upward[rows], *arguments)
        if not exact.all():
            density = np.where(exact, density, self.family.log_between(low[rows], high[rows], *arguments))
        return np.asarray(density - self.log_listed(local)) if "listed" in local else density

    def total(self, values: Values) -> np.ndarray:
        """The log-likelihood of the whole record for each draw, up to a constant."""
        return np.broadcast_to(self.pointwise(values).sum(axis=-1), count_draws(values))

    def chances_beyond(self, levels: np.ndarray, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """For each draw, the chance that each row passes its level, which is in the sign of the upper tail."""
        local = self.at_record(values, rows)
        return np.atleast_2d(np.exp(self.family.logsf(levels, *self.form.arguments(local)) - self.log_listed(local)))

    def chances_of_bounds(self, values: Values, rows: Any = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """For each draw, the model's distribution function at the two bounds of each row."""
        low, high = (1 - self.chances_beyond(bound[rows], values, rows) for bound in self.observed.bounds)
        return low, high

    @property
    def identically_distributed(self) -> bool:
        """Whether every value is known exactly and comes from one distribution."""
        return not self.designs and bool(self.observed.exact.all())

    @quietly
    def residuals(self, values: Values, rng: np.random.Generator, rows: Any = slice(None)) -> np.ndarray:
        """-log S of each observation, which is standard exponential under the model. A censored one is drawn."""
        local, (low, high) = self.at_record(values, rows), self.observed.bounds
        arguments, listed = self.form.arguments(local), self.log_listed(local)
        least = listed - self.family.logsf(low[rows], *arguments)
        least = np.broadcast_to(least, (count_draws(values), len(low[rows])))
        if self.observed.exact[rows].all():
            return least
        room = listed - self.family.logsf(high[rows], *arguments) - least
        return np.asarray(least - np.log1p(rng.random(least.shape) * np.expm1(-room)))

    def standard(self, residuals: np.ndarray) -> np.ndarray:
        """Exponential residuals on the scale that `residual_name` names."""
        return residuals

    def from_residuals(self, residuals: np.ndarray, values: Values, rows: Any = slice(None)) -> np.ndarray:
        local = self.at_record(values, rows)
        return self.family.from_logsf(self.log_listed(local) - residuals, *self.form.arguments(local))

    def replicate_residuals(self, values: Values, rng: np.random.Generator) -> np.ndarray:
        """For each draw, the residuals of another record like this one."""
        return rng.standard_exponential((count_draws(values), len(self.record)))

    def replicate(self, values: Values, rng: np.random.Generator) -> np.ndarray:
        """For each draw, the values as they might have been recorded."""
        residuals = self.replicate_residuals(values, rng)
        return self.record.as_recorded(self.record.sign * self.from_residuals(residuals, values))

    # Counts that are part of the data, beside the values

    def totals(self) -> dict[str, int]:
        return {}

    def replicate_totals(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {}

    def yearly_counts(self, values: Values) -> YearlyCounts | None:
        return None

    # The graph

    def inputs(self, shown: np.ndarray) -> dict[str, Any]:
        """The numbers of the rows that the sampler is shown."""
        exact, censored = np.flatnonzero(shown & self.observed.exact), np.flatnonzero(shown & ~self.observed.exact)
        inputs = {"observed_values": self.record.values[exact], "sign": self.record.sign, **self.inputs_at("", exact)}
        if not censored.size:
            return inputs
        # The years of a perception period are alike, and share one term.
        low, high = (bound[censored] for bound in self.observed.bounds)
        first, alike = distinct_rows(self.inputs_at("", censored) | {"from": low, "to": high}, censored.size)
        bounds = {"censored_from": low[first], "censored_to": high[first], "censored_observed": np.bincount(alike)}
        return inputs | self.inputs_at("censored_", censored[first]) | bounds

    def inputs_at(self, prefix: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        """What the graph needs in order to know the parameters at some of the record's rows."""
        return {f"{name}_{prefix}design": matrix[rows] for name, matrix in self.designs.items()}

    def declare(self, graph: "Graph") -> None:
        """Whatever was observed besides the values."""
