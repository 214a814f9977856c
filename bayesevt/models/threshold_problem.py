"""What the threshold models share: Poisson arrivals, and sizes from a family of excesses."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from ..distributions.arrays import Array, namespace, quietly, shaped_exp, shaped_log
from ..errors import BayesEVTError, require_choice
from ..records.exceedances import Exceedances
from .design import Design
from .formula_syntax import check_formula
from .likelihood import Local, Values, YearlyCounts, count_draws
from .model import Model
from .parameters import OVERDISPERSION, Guess, Parameter, level_period
from .periods import Periods, distinct_rows
from .priors import Entry, Prior
from .problem import Problem

if TYPE_CHECKING:
    from .graph import Graph

FUTURE_VOLUME = "future exposure"  # the column in which a question states it


class ThresholdProblem(Problem):
    record: Exceedances
    rate_parameters: ClassVar[tuple[str, ...]] = ("rate",)

    @classmethod
    def accept(cls, model: "Model", record: Any) -> Exceedances:
        if not isinstance(record, Exceedances):
            raise BayesEVTError(
                f"{type(model).__name__} fits the values beyond a threshold, not {type(record).__name__}. "
                "Pass be.Exceedances(data, threshold=..., years=...), or use be.GEV for block maxima."
            )
        if isinstance(record.threshold, str) and any(level_period(name) > 0 for name in model.priors):
            raise BayesEVTError("A prior on a return level needs one threshold for the whole record.")
        return record

    @classmethod
    def parameters_of(cls, model: "Model") -> tuple[Parameter, ...]:
        return (*cls.parameters, *[OVERDISPERSION] * ("counts" in model._options))

    @property
    def overdispersed(self) -> bool:
        return OVERDISPERSION.name in self.parameter

    def rate(self, local: Mapping[str, Any]) -> Array:
        """Exceedances a year."""
        return local["rate"]

    # The threshold and the sizes

    @property
    def blocks_per_year(self) -> float:
        return np.inf

    @property
    def rows_per_year(self) -> float:
        return float(len(self.record) / self.periods.weights.sum())

    @property
    def threshold_columns(self) -> list[str]:
        return [self.record.threshold] if isinstance(self.record.threshold, str) else []

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys([*super().covariates, *self.threshold_columns]))

    @cached_property
    def thresholds(self) -> np.ndarray:
        """In the sign of the upper tail: one for each value, or one for all."""
        return self.sign * self.record._thresholds(self.record._rows)

    @property
    def median_excess(self) -> float:
        """Without events, any scale will do: the priors are all given, and decide."""
        return float(np.median(self.upward - self.thresholds)) if len(self.record) else 1.0

    @property
    def root_count(self) -> float:
        return float(np.sqrt(max(len(self.record), 1e-6)))

    @property
    def least_tail_index(self) -> float:
        """Moments of a lower order than this are finite wherever the prior allows."""
        heaviest = np.inf if "xi" in self.designs or self.pools else self.prior_range("xi")[1]
        return 1 / heaviest if heaviest > 0 else np.inf

    @property
    def identically_distributed(self) -> bool:
        return set(self.designs) <= {"rate"} and not (self.threshold_columns or self.pools) and bool(self.exact.all())

    def guess_counts(self) -> dict[str, Guess]:
        rate = max(len(self.record), 0.5) / self.periods.weights.sum()
        return {
            "rate": Guess(rate, 1 / max(self.root_count, 0.7), Prior("Gamma", alpha=1, beta=1 / rate)),
            "overdispersion": Guess(0.2, 1.0, Prior("Gamma", alpha=1, beta=2)),
        }

    def constants(self, table: pd.DataFrame) -> Local:
        volume = table[FUTURE_VOLUME].to_numpy(float)[None] if FUTURE_VOLUME in table else np.ones((1, 1))
        return super().constants(table) | {
            "threshold": self.sign * self.record._thresholds(table)[None],
            "volume": volume,
        }

    def floor(self, local: Local) -> Any:
        return local["threshold"]

    def yearly_rate(self, local: Local) -> np.ndarray:
        return self.rate(local) * local["volume"]

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        expected = self.yearly_rate(local) * self.family.sf(x, *self.arguments(local))
        return shaped_log(expected, local["overdispersion"]) if self.overdispersed else expected

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        xp = namespace(rate := self.yearly_rate(local))
        log_share = xp.log((shaped_exp(intensity, local["overdispersion"]) if self.overdispersed else intensity) / rate)
        return xp.where(log_share > 0, -np.inf, self.family.from_logsf(log_share, *self.arguments(local)))

    # The observed time and the counts

    @property
    def rate_columns(self) -> list[str]:
        formulas = [self.model.formulas.get(name, "1") for name in self.rate_parameters]
        return list(dict.fromkeys(column for formula in formulas for column in check_formula(formula).columns))

    @cached_property
    def periods(self) -> Periods:
        return Periods(self.record, self.rate_columns, by_year=self.overdispersed)

    @property
    def calendar(self) -> pd.DataFrame:
        return self.periods.table if self.record.time in self.periods.table else self.record._rows

    def design(self, name: str, formula: str) -> Design:
        if name in self.rate_parameters:
            return Design(formula, self.periods.table, self.periods.weights)
        return super().design(name, formula)

    def row_design(self, name: str) -> np.ndarray:
        design = self.designs[name]
        return design.fitted[self.periods.of_events] if name in self.rate_parameters else design.fitted

    @property
    def period_designs(self) -> dict[str, np.ndarray]:
        return {name: design.fitted for name, design in self.designs.items() if name in self.rate_parameters}

    @cached_property
    def _cells(self) -> tuple[dict[str, np.ndarray], Local, np.ndarray]:
        """Periods with equal rates share one term: its designs, its constants, and each period's term."""
        table = self.periods.table
        designs = self.period_designs
        levels = {name: table[name].to_numpy(float) for name in self.threshold_columns if name in self.rate_columns}
        years = {"year": self.periods.years} if self.overdispersed and self.periods.years is not None else {}
        first, cell = distinct_rows(designs | levels | years, len(table))
        if years and len(first) != len(np.unique(years["year"])):
            raise BayesEVTError(
                "Negative-binomial counts are yearly, so the rate cannot change within a year. Use the year alone."
            )
        constants = self.constants(table.iloc[first]) if levels or not self.threshold_columns else {}
        return {name: matrix[first] for name, matrix in designs.items()}, constants, cell

    @cached_property
    def cell_weights(self) -> np.ndarray:
        return np.bincount(self._cells[2], self.periods.weights)

    @cached_property
    def _event_cells(self) -> np.ndarray:
        varies = len(self.cell_weights) > 1
        return self._cells[2][self.periods.of_events] if varies else np.zeros(len(self.record), int)

    def _cell_rates(self, values: Values) -> np.ndarray:
        designs, constants, _ = self._cells
        rates = self.rate(self.shifted(values, designs) | constants)
        return np.broadcast_to(rates, (count_draws(values), len(self.cell_weights)))

    def log_likelihood(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """Given the count, events are independent: each has a size, and a time whose density is taken
        against a uniform one."""
        sizes = super().log_likelihood(values, rows)
        if len(self.cell_weights) == 1:
            return sizes
        rates = self._cell_rates(values)
        mean = np.average(rates, axis=1, weights=self.cell_weights)
        return np.asarray(sizes + np.log(rates[:, self._event_cells[rows]] / mean[:, None]))

    def totals(self) -> dict[str, int]:
        return {"count": len(self.record)}

    def replicate_totals(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        weights = np.diag(self.cell_weights) if self.overdispersed else self.cell_weights[None]
        return {"count": self.draw_counts(self._expected(values, weights), values, rng).sum(axis=1)}

    def draw_counts(self, expected: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        if self.overdispersed:
            variance = self.scalar(values, OVERDISPERSION.name)
            expected = expected * rng.gamma(1 / variance, variance, expected.shape)
        return super().draw_counts(expected, values, rng)

    def mean_rate(self, values: Values) -> np.ndarray:
        """Over the observed time, for a unit of exposure."""
        return np.asarray(self._expected(values, self.cell_weights[None])[:, 0] / self.cell_weights.sum())

    def conjugate_posteriors(self) -> dict[str, Prior]:
        prior = self.priors.get("rate")
        if (
            not isinstance(prior, Prior)
            or self.pools
            or self.overdispersed
            or "rate" in self.designs
            or self.derived_priors
        ):
            return {}
        return gamma_update("rate", prior, len(self.record), self.periods.weights.sum())

    def _expected(self, values: Values, weights: Any) -> np.ndarray:
        """The expected counts of groups of periods, each given as its weights in the cells."""
        return np.concatenate(
            [(weights @ self._cell_rates(part).T).T for part in self.batches(values, weights.shape[1])]
        )

    def yearly_counts(self, values: Values) -> YearlyCounts | None:
        from scipy import sparse

        periods, cells = self.periods, self._cells[2]
        if periods.years is None and not self.pools:
            with suppress(BayesEVTError):  # one rate for all the years, whichever they were
                periods = Periods(self.record, (), by_year=True)
                cells = np.zeros(len(periods.table), int)
        if periods.years is None:
            return None
        years, index = np.unique(periods.years, return_inverse=True)
        expected = self._expected(values, sparse.csr_array((periods.weights, (index, cells))))
        return YearlyCounts(
            np.bincount(index[periods.of_events], minlength=len(years)), expected, years if periods.placed else None
        )

    # The graph

    def data(self) -> dict[str, Any]:
        designs, constants, _ = self._cells
        data = super().data() | {f"{name}_period_design": matrix for name, matrix in designs.items()}
        data["count_observed"] = np.bincount(self._event_cells[self.shown], minlength=len(self.cell_weights))
        data["volume"] = 1.0
        data["period_years"] = self.cell_weights
        if not self.threshold_columns:
            data["threshold"] = self.thresholds[0]
        if "threshold" in constants:
            data["period_threshold"] = constants["threshold"][0] if self.threshold_columns else self.thresholds[0]
        return data

    def inputs_at(self, prefix: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        return super().inputs_at(prefix, rows) | {
            f"{prefix}threshold": self.thresholds[rows] for _ in self.threshold_columns
        }

    def declare(self, graph: "Graph") -> None:
        graph.count(
            "count",
            self.rate(graph.rows("period_")) * graph["period_years"],
            graph.parameter(OVERDISPERSION.name) if self.overdispersed else None,
        )
        graph.observe()


def gamma_update(name: str, prior: Prior, count: float, exposure: float) -> dict[str, Prior]:
    if prior.distribution != "Gamma":
        return {}
    (lower, upper), given = prior._limits, prior._arguments
    return {name: Prior("Gamma", alpha=given["alpha"] + count, beta=given["beta"] + exposure, lower=lower, upper=upper)}


def counts_option(counts: str) -> dict[str, str]:
    counts = counts.replace("_", "-") if isinstance(counts, str) else counts
    require_choice("kind of counts", counts, ("poisson", "negative-binomial"))
    return {} if counts == "poisson" else {"counts": counts}


class RateModel(Model):
    """A threshold model in which only the rate has a formula."""

    def __init__(self, rate: str = "1", priors: Mapping[str, Entry] | None = None, *, counts: str = "poisson") -> None:
        super().__init__({"rate": rate}, priors, **counts_option(counts))
