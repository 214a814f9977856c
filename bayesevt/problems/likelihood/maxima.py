"""The likelihood of block maxima, and of the values that came next in each block."""

import itertools
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...distributions.arrays import log1mexp, quietly
from ...records.maxima import Maxima
from ..draws import Local, Values
from .base import Likelihood

if TYPE_CHECKING:
    from ...graph.builder import Graph


class MaximaLikelihood(Likelihood):
    record: Maxima
    residual_name = "Gumbel"

    def __init__(self, *shared: Any, blocks: float) -> None:
        super().__init__(*shared)
        self._blocks = blocks
        self.links_rows |= self.record.settings.kind is not None

    def constants(self, table: pd.DataFrame) -> Local:
        return super().constants(table) | {"blocks": np.full((1, 1), self._blocks)}

    @quietly
    def standard(self, residuals: np.ndarray) -> np.ndarray:
        return -np.log(-log1mexp(-np.clip(residuals, 1e-300, 700)))

    @cached_property
    def _ranked(self) -> np.ndarray:
        return self.record.sign * self.record.ranked

    def _runner_up_logp(self, x: Any, above: Any, *arguments: Any) -> Any:
        """Given the next larger value, a runner-up is a maximum that is known to lie below it."""
        return self.family.logpdf(x, *arguments) - self.family.logcdf(above, *arguments)

    def _runner_up(self, exponential: Any, above: Any, *arguments: Any) -> Any:
        return self.family.from_logcdf(self.family.logcdf(above, *arguments) - exponential, *arguments)

    def pointwise(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        total = super().pointwise(values, rows)
        for above, x in itertools.pairwise(self._ranked[rows].T):
            arguments = self.form.arguments(self.at_record(values, rows))
            total = total + np.where(np.isnan(x), 0, self._runner_up_logp(x, above, *arguments))
        return total

    def inputs(self, shown: np.ndarray) -> dict[str, Any]:
        inputs, ranked = super().inputs(shown), self._ranked
        rows, rank = np.nonzero(~np.isnan(ranked[:, 1:]) & shown[:, None])
        if rows.size:
            inputs |= {"runners_up_observed": ranked[rows, rank + 1], "runners_up_above": ranked[rows, rank]}
            inputs |= self.inputs_at("runners_up_", rows)
        return inputs

    def declare(self, graph: "Graph") -> None:
        if "runners_up_observed" in graph:
            parameters = [graph["runners_up_above"], *self.form.arguments(graph.rows("runners_up_"))]
            graph.observed.runners_up(parameters, self._runner_up_logp, self._runner_up)
