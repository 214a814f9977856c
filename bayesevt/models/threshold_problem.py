"""What the threshold models share: Poisson arrivals, and sizes from a family of excesses."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quietly
from ..errors import BayesEVTError
from ..records.exceedances import Exceedances
from ..records.times import in_years
from .parameters import Guess
from .priors import Prior
from .problem import Local, Problem, Values, YearlyCounts, count_draws

if TYPE_CHECKING:
    from .graph import Graph
    from .model import Model


class ThresholdProblem(Problem):
    record: Exceedances

    @classmethod
    def accept(cls, model: "Model", record: Any) -> Exceedances:
        if not isinstance(record, Exceedances):
            raise BayesEVTError(
                f"{type(model).__name__} fits the values beyond a threshold, not {type(record).__name__}. "
                "Pass be.Exceedances(data, threshold=..., years=...), or use be.GEV for block maxima."
            )
        if model.formulas["rate"] != "1":
            raise BayesEVTError("The rate cannot have covariates.")
        return record

    @property
    def blocks_per_year(self) -> float:
        return np.inf

    @property
    def rows_per_year(self) -> float:
        return len(self.record) / self.record.years

    @property
    def threshold(self) -> float:
        """In the sign of the upper tail."""
        return self.sign * self.record.threshold

    @property
    def median_excess(self) -> float:
        return float(np.median(self.upward - self.threshold))

    @property
    def root_count(self) -> float:
        return float(np.sqrt(len(self.record)))

    def guess_rate(self) -> Guess:
        rate = self.rows_per_year
        return Guess(rate, 1 / self.root_count, Prior("Gamma", alpha=1, beta=1 / rate))

    def constants(self, table: pd.DataFrame) -> Local:
        return super().constants(table) | {"threshold": np.full((1, 1), self.threshold)}

    def floor(self, local: Local) -> Any:
        return local["threshold"]

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        return local["rate"] * self.family.sf(x, *self.arguments(local))

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        log_share = np.log(intensity / local["rate"])
        return np.where(log_share > 0, -np.inf, self.family.from_logsf(log_share, *self.arguments(local)))

    def totals(self) -> dict[str, int]:
        return {"count": len(self.record)}

    def _rates(self, values: Values) -> np.ndarray:
        return np.broadcast_to(self.at_record(values, slice(0))["rate"], (count_draws(values), 1))

    def replicate_totals(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {"count": self.draw_counts(self._rates(values) * self.record.years, values, rng).sum(axis=1)}

    def yearly_counts(self, values: Values) -> YearlyCounts | None:
        record, length = self.record, round(self.record.years)
        if record.time is None or record._rows[record.time].isna().any() or abs(record.years - length) > 0.05:
            return None
        years, seen = np.unique(np.floor(in_years(record._rows[record.time])), return_counts=True)
        if len(years) > length:
            return None
        # Unless the events span the whole record, we know how many years were empty but not which.
        placed = years[-1] - years[0] + 1 == length
        observed = np.zeros(length)
        observed[(years - years[0]).astype(int) if placed else slice(len(years))] = seen
        return YearlyCounts(observed, self._rates(values) * np.ones(length), np.arange(length) if placed else None)

    def data(self) -> dict[str, Any]:
        counts = {"count_observed": len(self.record), "exposure_years": self.record.years}
        return super().data() | counts | {"threshold_level": self.threshold}

    def declare(self, graph: "Graph") -> None:
        graph.count("count", graph.parameter("rate") * graph["exposure_years"])
        local = {name: graph.at_rows(name) for name in self.parameter if name != "rate"}
        graph.observe(self.family, self.arguments(local | {"threshold": graph["threshold_level"]}))
