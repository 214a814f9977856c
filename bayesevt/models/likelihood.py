"""A model at the rows of a record: its likelihood, its replicates, and the seam to all quantities."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..distributions.arrays import linear
from ..distributions.family import Family
from ..errors import BayesEVTError
from ..records.record import Record
from .design import Design
from .parameters import Parameter
from .priors import Priors

if TYPE_CHECKING:
    from .model import Model

Values = Mapping[str, np.ndarray]  # by posterior name; the first axis runs over draws
Local = dict[str, np.ndarray]  # parameters at some rows; the axes are draws and rows, either of which may be 1

FEWEST_FOR_DEFAULTS = 5
_BATCH = 250_000


class YearlyCounts(NamedTuple):
    """Exceedances by year: the observed, the expected for each draw, and the years if they are all known."""

    observed: np.ndarray
    expected: np.ndarray
    years: np.ndarray | None


class Likelihood(ABC):
    parameters: ClassVar[tuple[Parameter, ...]]
    family: ClassVar[Family]
    explanation: ClassVar[str]
    residual_name: ClassVar[str] = "exponential"
    pools: ClassVar[bool] = False
    priors: Priors  # for the values of fixed parameters

    def __init__(self, model: "Model", record: Record) -> None:
        self.model, self.record, self.sign = model, record, record._sign
        if self.pools != (record.group is not None):
            raise BayesEVTError(
                f"{type(model).__name__} pools several sites. Name their column with `group` in the record."
                if self.pools
                else f"{type(model).__name__} fits one site, but the record has a `group`. Use a pooled model."
            )
        self.parameter = {parameter.name: parameter for parameter in self.parameters_of(model)}
        self.designs = {name: self.design(name, formula) for name, formula in model.formulas.items() if formula != "1"}
        if record.value in self.formula_columns:
            raise BayesEVTError(f"{record.value!r} is what is being fitted, so it cannot be a covariate too.")

    @classmethod
    @abstractmethod
    def accept(cls, model: "Model", record: Any) -> Record:
        """The record to fit, or an error that says why this one cannot be."""

    @classmethod
    def parameters_of(cls, model: "Model") -> tuple[Parameter, ...]:
        return cls.parameters

    @abstractmethod
    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        """The family's parameters for the upper tail, from the model's own."""

    @abstractmethod
    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        """The seam: -log P(annual maximum <= x), with x in the sign of the upper tail."""

    @abstractmethod
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        """The inverse of `intensity`; -inf where that lies below `floor`."""

    @property
    @abstractmethod
    def blocks_per_year(self) -> float:
        """How often a year a level can be exceeded. Infinite for a threshold model."""

    @property
    def rows_per_year(self) -> float:
        """How many of the record's values a year brings."""
        return self.blocks_per_year

    def floor(self, local: Local) -> Any:
        """The level below which the model says nothing."""
        return -np.inf

    def design(self, name: str, formula: str) -> Design:
        return Design(formula, self.record._rows)

    def constants(self, table: pd.DataFrame) -> Local:
        """What `arguments` needs to know of some rows besides the parameters."""
        return {"sign": np.full((1, 1), self.sign)}

    @property
    def covariates(self) -> list[str]:
        """The columns that a question must give."""
        return self.formula_columns

    @property
    def calendar(self) -> pd.DataFrame:
        """The table that best shows how the covariates go through a year."""
        return self.record._rows

    @property
    def formula_columns(self) -> list[str]:
        return list(dict.fromkeys(column for design in self.designs.values() for column in design.columns))

    def is_category(self, column: str) -> bool:
        return any(column in design.levels for design in self.designs.values())

    @cached_property
    def row_designs(self) -> dict[str, np.ndarray]:
        return {name: self.row_design(name) for name in self.designs}

    def row_design(self, name: str) -> np.ndarray:
        return self.designs[name].fitted

    @cached_property
    def upward(self) -> np.ndarray:
        """The record's values in the sign of the upper tail. A censored one is its bound, or the middle of two."""
        low, high = self.bounds
        return np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.record._bounds
        return (low, high) if self.sign > 0 else (-high, -low)

    @cached_property
    def exact(self) -> np.ndarray:
        return np.asarray(np.equal(*self.bounds))

    @property
    def sample(self) -> np.ndarray:
        """The values that give default priors their scale. A long perception period would drown the gauged ones."""
        return (
            self.upward[self.exact] if len(np.unique(self.upward[self.exact])) >= FEWEST_FOR_DEFAULTS else self.upward
        )

    def at_table(self, values: Values, table: pd.DataFrame) -> Local:
        designs = {name: design.matrix(table) for name, design in self.designs.items()}
        return self.shifted(values, designs) | self.constants(table)

    def at_record(self, values: Values, rows: Any = slice(None)) -> Local:
        designs = {name: matrix[rows] for name, matrix in self.row_designs.items()}
        constants = {name: x if x.shape[1] == 1 else x[:, rows] for name, x in self._record_constants.items()}
        return self.shifted(values, designs) | constants

    @cached_property
    def _record_constants(self) -> Local:
        return self.constants(self.record._rows)

    def scalar(self, values: Values, name: str) -> np.ndarray:
        """A parameter's draws as a column, or its fixed value."""
        return values[name][:, None] if name in values else np.full((1, 1), self.priors[name])

    def shifted(self, values: Values, designs: Mapping[str, np.ndarray]) -> Local:
        local = {}
        for name, parameter in self.parameter.items():
            shift = linear(designs[name], values[f"{name}_coef"]) if name in designs else None
            local[name] = parameter.shifted(self.scalar(values, name), shift)
        return local

    def log_likelihood(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """Of each row for each draw, on the scale of the data."""
        arguments, (low, high) = self.arguments(self.at_record(values, rows)), self.bounds
        density = self.family.logpdf(self.upward[rows], *arguments)
        if self.exact[rows].all():
            return density
        between = self.family.log_between(low[rows], high[rows], *arguments)
        return np.asarray(np.where(self.exact[rows], density, between))

    @property
    def identically_distributed(self) -> bool:
        """Whether every value is known exactly and comes from one distribution."""
        return not self.row_designs and bool(self.exact.all())

    def batches(self, values: Values, width: int = 0) -> Iterator[Values]:
        """A few draws at a time, so that arrays of draws by observations stay small."""
        step = max(1, _BATCH // max(width or len(self.record), 1))
        for first in range(0, count_draws(values), step):
            yield {name: draws[first : first + step] for name, draws in values.items()}

    def residuals(self, values: Values, rng: np.random.Generator, rows: Any = slice(None)) -> np.ndarray:
        """-log S of each observation, which is standard exponential under the model. A censored one is drawn."""
        arguments, (low, high) = self.arguments(self.at_record(values, rows)), self.bounds
        least = np.broadcast_to(-self.family.logsf(low[rows], *arguments), (count_draws(values), len(low[rows])))
        if self.exact[rows].all():
            return least
        room = -self.family.logsf(high[rows], *arguments) - least
        return np.asarray(least - np.log1p(rng.random(least.shape) * np.expm1(-room)))

    def standard(self, residuals: np.ndarray) -> np.ndarray:
        """Exponential residuals on the scale that `residual_name` names."""
        return residuals

    def from_residuals(self, residuals: np.ndarray, values: Values, rows: Any = slice(None)) -> np.ndarray:
        return self.family.from_logsf(-residuals, *self.arguments(self.at_record(values, rows)))

    def replicate(self, values: Values, rng: np.random.Generator) -> np.ndarray:
        """For each draw, the values as they might have been recorded."""
        residuals = rng.standard_exponential((count_draws(values), len(self.record)))
        return self.record._as_recorded(self.sign * self.from_residuals(residuals, values))

    def totals(self) -> dict[str, int]:
        """Counts that are part of the data, beside the values."""
        return {}

    def replicate_totals(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {}

    def yearly_counts(self, values: Values) -> YearlyCounts | None:
        return None

    def draw_counts(self, expected: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(np.minimum(expected, 1e18))


def count_draws(values: Values) -> int:
    return len(next(iter(values.values())))


def steady_intensity(period: float, blocks: float) -> float:
    """The yearly intensity at which the mean wait is `period` years."""
    return float(1 / period if np.isinf(blocks) else -blocks * np.log1p(-1 / (blocks * period)))
