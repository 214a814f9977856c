"""What the models of block maxima share."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import log1mexp, quietly
from ..errors import BayesEVTError, listing
from ..records.columns import drop_missing, require_column
from ..records.maxima import Maxima
from ..records.record import Record, require_variation
from .formula_syntax import check_formula
from .problem import Local, Problem

if TYPE_CHECKING:
    from .model import Model


class MaximaProblem(Problem):
    record: Maxima
    residual_name = "Gumbel"

    @classmethod
    def accept(cls, model: "Model", record: Any) -> Maxima:
        if not isinstance(record, Maxima):
            if isinstance(record, Record | pd.DataFrame):
                raise BayesEVTError(
                    f"{type(model).__name__} fits block maxima, not {type(record).__name__}. "
                    "Pass be.Maxima(data, value), or use a threshold model such as be.PoissonGPD for exceedances."
                )
            record = Maxima(record)
        rows = record._rows
        columns = [
            require_column(rows, name) for text in model.formulas.values() for name in check_formula(text).columns
        ]
        if record.value in columns:
            raise BayesEVTError(f"{record.value!r} is what is being fitted, so it cannot be a covariate too.")
        missing = rows[list(dict.fromkeys(columns))].isna()
        if not missing.any(axis=None):
            return record
        kept = drop_missing(rows, missing.any(axis=1).to_numpy(), listing(map(repr, missing.columns[missing.any()])))
        require_variation(kept[record.value].to_numpy(), record.value)
        return record._with_rows(kept)

    @property
    def blocks_per_year(self) -> float:
        return self.record.blocks_per_year

    @quietly
    def standard(self, residuals: np.ndarray) -> np.ndarray:
        return -np.log(-log1mexp(-np.clip(residuals, 1e-300, 700)))

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        return -self.blocks_per_year * self.family.logcdf(x, *self.arguments(local))

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        return self.family.from_logcdf(-intensity / self.blocks_per_year, *self.arguments(local))


def robust_spread(values: np.ndarray) -> float:
    """The interquartile range; or its like from the mean deviation, when ties have shrunk it."""
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    ties = np.unique(values, return_counts=True)[1].max() > len(values) / 4
    spread = max(high - low, 1.5 * np.abs(values - middle).mean() if ties else 0.0)
    return float(spread or abs(middle) or 1.0)
