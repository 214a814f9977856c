"""What the threshold models share: Poisson arrivals, and sizes from a family of excesses."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from ..distributions.arrays import Array, namespace, quietly
from ..errors import BayesEVTError
from ..records.exceedances import Exceedances
from ..records.times import in_years
from .design import Design
from .formula_syntax import check_formula
from .parameters import Guess, level_period
from .periods import Periods, distinct_rows
from .priors import Prior
from .problem import Local, Problem, Values, YearlyCounts, count_draws

if TYPE_CHECKING:
    from .graph import Graph
    from .model import Model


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
        return float(np.median(self.upward - self.thresholds))

    @property
    def root_count(self) -> float:
        return float(np.sqrt(len(self.record)))

    @property
    def identically_distributed(self) -> bool:
        return set(self.designs) <= {"rate"} and not (self.threshold_columns or self.pools) and bool(self.exact.all())

    def guess_rate(self) -> Guess:
        rate = self.rows_per_year
        return Guess(rate, 1 / self.root_count, Prior("Gamma", alpha=1, beta=1 / rate))

    def constants(self, table: pd.DataFrame) -> Local:
        return super().constants(table) | {"threshold": self.sign * self.record._thresholds(table)[None]}

    def floor(self, local: Local) -> Any:
        return local["threshold"]

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        return self.rate(local) * self.family.sf(x, *self.arguments(local))

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        xp = namespace(rate := self.rate(local))
        log_share = xp.log(intensity / rate)
        return xp.where(log_share > 0, -np.inf, self.family.from_logsf(log_share, *self.arguments(local)))

    # The observed time and the counts

    @property
    def rate_columns(self) -> list[str]:
        formulas = [self.model.formulas.get(name, "1") for name in self.rate_parameters]
        return list(dict.fromkeys(column for formula in formulas for column in check_formula(formula).columns))

    @cached_property
    def periods(self) -> Periods:
        return Periods(self.record, self.rate_columns)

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
        first, cell = distinct_rows(designs | levels, len(table))
        constants = self.constants(table.iloc[first]) if levels or not self.threshold_columns else {}
        return {name: matrix[first] for name, matrix in designs.items()}, constants, cell

    @cached_property
    def _cell_weights(self) -> np.ndarray:
        return np.bincount(self._cells[2], self.periods.weights)

    @cached_property
    def _event_cells(self) -> np.ndarray:
        varies = len(self._cell_weights) > 1
        return self._cells[2][self.periods.of_events] if varies else np.zeros(len(self.record), int)

    def _cell_rates(self, values: Values) -> np.ndarray:
        designs, constants, _ = self._cells
        rates = self.rate(self.shifted(values, designs) | constants)
        return np.broadcast_to(rates, (count_draws(values), len(self._cell_weights)))

    def log_likelihood(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """Given the count, events are independent: each has a size, and a time whose density is taken
        against a uniform one."""
        sizes = super().log_likelihood(values, rows)
        if len(self._cell_weights) == 1:
            return sizes
        rates = self._cell_rates(values)
        mean = np.average(rates, axis=1, weights=self._cell_weights)
        return np.asarray(sizes + np.log(rates[:, self._event_cells[rows]] / mean[:, None]))

    def totals(self) -> dict[str, int]:
        return {"count": len(self.record)}

    def replicate_totals(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {"count": self.draw_counts(self._expected(values, self._cell_weights[None]), values, rng).sum(axis=1)}

    def _expected(self, values: Values, weights: Any) -> np.ndarray:
        """The expected counts of groups of periods, each given as its weights in the cells."""
        return np.concatenate(
            [(weights @ self._cell_rates(part).T).T for part in self.batches(values, weights.shape[1])]
        )

    def yearly_counts(self, values: Values) -> YearlyCounts | None:
        from scipy import sparse

        periods, record = self.periods, self.record
        if periods.years is not None:
            years, index = np.unique(periods.years, return_inverse=True)
            weights = sparse.csr_array((periods.weights, (index, self._cells[2])))
            return YearlyCounts(
                np.bincount(index[periods.of_events], minlength=len(years)), self._expected(values, weights), years
            )
        if (
            self.pools
            or record.time is None
            or record._rows[record.time].isna().any()
            or abs(record.years - round(record.years)) > 0.05
        ):
            return None
        # We know how many years were empty, but not which.
        seen = np.unique(np.floor(in_years(record._rows[record.time])), return_counts=True)[1]
        empty = round(record.years) - len(seen)
        if empty < 0:
            return None
        return YearlyCounts(np.append(seen, [0] * empty), self._cell_rates(values) * np.ones(len(seen) + empty), None)

    # The graph

    def data(self) -> dict[str, Any]:
        designs, constants, _ = self._cells
        data = super().data() | {f"{name}_period_design": matrix for name, matrix in designs.items()}
        data["count_observed"] = np.bincount(self._event_cells[self.shown], minlength=len(self._cell_weights))
        data["period_years"] = self._cell_weights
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
        graph.count("count", self.rate(graph.rows("period_")) * graph["period_years"])
        graph.observe()
