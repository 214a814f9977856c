"""What the threshold models share: Poisson arrivals, and sizes from a family of excesses."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quietly
from ..errors import BayesEVTError
from ..records.exceedances import Exceedances
from .parameters import Guess
from .priors import Prior
from .problem import Local, Problem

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

    def data(self) -> dict[str, Any]:
        counts = {"count_observed": len(self.record), "exposure_years": self.record.years}
        return super().data() | counts | {"threshold_level": self.threshold}

    def declare(self, graph: "Graph") -> None:
        graph.count("count", graph.parameter("rate") * graph["exposure_years"])
        local = {name: graph.at_rows(name) for name in self.parameter if name != "rate"}
        graph.observe(self.family, self.arguments(local | {"threshold": graph["threshold_level"]}))
