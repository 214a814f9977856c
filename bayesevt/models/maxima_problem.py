"""What the models of block maxima share."""

import itertools
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import log1mexp, quietly
from ..errors import BayesEVTError, listing
from ..records.columns import drop_missing, require_column
from ..records.maxima import Maxima
from ..records.record import Record
from .design import Design
from .endpoints import Edges
from .formula_syntax import check_formula
from .likelihood import Local, Values
from .problem import Problem

if TYPE_CHECKING:
    from .graph import Graph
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
        if cls.pools:
            return record
        columns = [
            require_column(rows, name) for text in model.formulas.values() for name in check_formula(text).columns
        ]
        if record.blocks_per_year <= 1 and any(check_formula(text).cyclic for text in model.formulas.values()):
            raise BayesEVTError(
                "annual() needs several blocks a year: the date of an annual maximum is an outcome, not a covariate. "
                "Use monthly maxima, or a threshold model."
            )
        if not columns:
            return record
        missing = rows[list(dict.fromkeys(columns))].isna()
        if not missing.any(axis=None):
            return record
        lacking, names = missing.any(axis=1).to_numpy(), listing(map(repr, missing.columns[missing.any()]))
        if np.any(lacking & ~np.isnan(record._perceived)):
            raise BayesEVTError(
                f"{names} is not known for every year of the perception periods. List those years with their "
                "covariates and the threshold as their `upper` bound, or use only the year as a covariate."
            )
        drop_missing(rows, lacking, names)
        return record._with_rows(~lacking)

    def design(self, name: str, formula: str) -> Design:
        design = super().design(name, formula)
        if name == "mu" and len(design.terms) + 1 >= len(self.record):
            raise BayesEVTError(
                f"The formula {formula!r} gives each of the {len(self.record)} values a location of its own, "
                "which leaves nothing to learn their spread from. Use fewer terms."
            )
        return design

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

    # The r largest values of a block

    @cached_property
    def ranked(self) -> np.ndarray:
        return self.sign * self.record._ranked

    def _runner_up_logp(self, x: Any, above: Any, *arguments: Any) -> Any:
        """Given the next larger value, a runner-up is a maximum that is known to lie below it."""
        return self.family.logpdf(x, *arguments) - self.family.logcdf(above, *arguments)

    def log_likelihood(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        total, ranked = super().log_likelihood(values, rows), self.ranked[rows].T
        for above, x in itertools.pairwise(ranked):
            total = total + np.where(
                np.isnan(x), 0, self._runner_up_logp(x, above, *self.arguments(self.at_record(values, rows)))
            )
        return total

    # The graph

    def edges(self) -> Edges:
        low, high = self.bounds
        bottoms = np.fmin(high, np.fmin.reduce(self.ranked, axis=1))
        return Edges(
            low[self.shown], bottoms[self.shown], {name: x[self.shown] for name, x in self.row_designs.items()}
        )

    def data(self) -> dict[str, Any]:
        data = super().data()
        rows, rank = np.nonzero(~np.isnan(self.ranked[:, 1:]) & self.shown[:, None])
        if rows.size:
            data |= {"runners_up_observed": self.ranked[rows, rank + 1], "runners_up_above": self.ranked[rows, rank]}
            data |= self.inputs_at("runners_up_", rows)
        return data

    def declare(self, graph: "Graph") -> None:
        graph.observe()
        if "runners_up_observed" in graph:
            graph.likelihood(
                "runners_up",
                [graph["runners_up_above"], *self.arguments(graph.rows("runners_up_"))],
                self._runner_up_logp,
                lambda e, above, *given: self.family.from_logcdf(self.family.logcdf(above, *given) - e, *given),
            )


def robust_spread(values: np.ndarray) -> float:
    """The interquartile range; or its like from the mean deviation, when ties have shrunk it."""
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    ties = np.unique(values, return_counts=True)[1].max() > len(values) / 4
    spread = max(high - low, 1.5 * np.abs(values - middle).mean() if ties else 0.0)
    return float(spread or abs(middle) or 1.0)
