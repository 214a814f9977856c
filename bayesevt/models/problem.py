"""A model bound to a record: its designs, its resolved priors, its likelihood, and the seam to all quantities."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from ..distributions.arrays import linear
from ..distributions.family import Family
from ..errors import BayesEVTError, counted, listing, unknown
from ..inference import stacks
from ..inference.program import Program
from ..records.record import Record
from ..records.storage import RESERVED, storable_name
from .design import Design
from .parameters import DISPERSION, Block, Guess, Parameter, coefficient_blocks, level_period, scalar_block
from .periods import distinct_rows
from .priors import Belief, Entry, Prior, Priors

if TYPE_CHECKING:
    from .graph import Graph
    from .model import Model

Values = Mapping[str, np.ndarray]  # by posterior name; the first axis runs over draws
Local = dict[str, np.ndarray]  # parameters at some rows; the axes are draws and rows, either of which may be 1

FEWEST_FOR_DEFAULTS = 5
_BATCH = 250_000


class PriorTerm(NamedTuple):
    """A scalar that has a prior, with its draws."""

    label: str
    prior: Prior
    draws: np.ndarray
    logged: bool

    @property
    def log_density(self) -> np.ndarray:
        """On the scale of the link, where a power of a normal, log-normal or gamma prior keeps its centre."""
        return self.prior._logpdf(self.draws) + (np.log(self.draws) if self.logged else 0)


class YearlyCounts(NamedTuple):
    """Exceedances by year: the observed, the expected for each draw, and the years if they are all known."""

    observed: np.ndarray
    expected: np.ndarray
    years: np.ndarray | None


class Problem(ABC):
    parameters: ClassVar[tuple[Parameter, ...]]
    family: ClassVar[Family]
    explanation: ClassVar[str]
    residual_name: ClassVar[str] = "exponential"
    pools: ClassVar[bool] = False
    omit: int | None = None  # an observation whose value the sampler is not shown
    prior_power: float = 1.0

    def __init__(self, model: "Model", record: Record, priors: Mapping[str, Entry] | None = None) -> None:
        """`priors` are those of an earlier fit. Without them, the model's own are completed with defaults."""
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
        self.priors = self._resolve_priors() if priors is None else Priors(priors)

    # What each family of models supplies

    @classmethod
    @abstractmethod
    def accept(cls, model: "Model", record: Any) -> Record:
        """The record to fit, or an error that says why this one cannot be."""

    @classmethod
    def parameters_of(cls, model: "Model") -> tuple[Parameter, ...]:
        return cls.parameters

    @abstractmethod
    def guess(self) -> dict[str, Guess]: ...

    @abstractmethod
    def declare(self, graph: "Graph") -> None:
        """Declare the PyMC variables. This may depend on `structure` and on which inputs exist, and on no number."""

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

    def structure(self) -> tuple[Any, ...]:
        """Choices that shape the graph, beyond the priors' kinds and the inputs' names."""
        return ()

    def data(self) -> dict[str, Any]:
        exact, censored = (np.flatnonzero(self.shown & known) for known in (self.exact, ~self.exact))
        data = {"observed_values": self.record.values[exact], "sign": self.sign, **self.inputs_at("", exact)}
        if censored.size:  # the years of a perception period are alike, and share one term
            bounds = {"censored_from": self.bounds[0], "censored_to": self.bounds[1]}
            first, alike = distinct_rows(
                self.inputs_at("", censored) | {k: x[censored] for k, x in bounds.items()}, censored.size
            )
            data |= self.inputs_at("censored_", censored[first]) | {k: x[censored[first]] for k, x in bounds.items()}
            data["censored_observed"] = np.bincount(alike)
        return data | ({} if self.prior_power == 1 else {"prior_power": self.prior_power})

    def inputs_at(self, prefix: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        """What the graph needs in order to know the parameters at some of the record's rows."""
        return {f"{name}_{prefix}design": matrix[rows] for name, matrix in self.row_designs.items()}

    @property
    def shown(self) -> np.ndarray:
        """Marks the observations that the sampler sees."""
        return np.arange(len(self.record)) != self.omit

    def variant(self, *, omit: int | None = None, prior_power: float = 1.0) -> Self:
        """The same problem without one observation, or with its priors raised to a power."""
        other = copy.copy(self)
        other.omit, other.prior_power = omit, prior_power
        other.__dict__.pop("inputs", None)
        return other

    def constants(self, table: pd.DataFrame) -> Local:
        """What `arguments` needs to know of some rows besides the parameters."""
        return {"sign": np.full((1, 1), self.sign)}

    # Parameters at rows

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

    def graph_rows(self, graph: "Graph", prefix: str, name: str) -> Any:
        """A parameter at one set of rows, if it is not simply its value moved by the covariates."""
        return None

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
        return np.where(self.exact[rows], density, between)

    # Replicates and residuals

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

    # Priors

    def prior_terms(self, values: Values) -> Iterator[PriorTerm]:
        for name, entry in self.priors.items():
            if isinstance(entry, Prior):
                draws = values[name] if name in self.parameter else self.derived_draws(name, values)
                yield PriorTerm(
                    name, entry, draws, self.parameter[name].logged if name in self.parameter else name == DISPERSION
                )
            for index, (term, belief) in enumerate(entry.items() if isinstance(entry, Mapping) else ()):
                if isinstance(belief, Prior):
                    yield PriorTerm(f"{name}[{term}]", belief, values[name][:, index], False)

    def log_prior(self, values: Values) -> np.ndarray:
        return np.sum([term.log_density for term in self.prior_terms(values)], axis=0)

    @property
    def derived_priors(self) -> dict[str, Block]:
        """Priors on functions of the parameters. Each multiplies the parameters' own."""
        priors = {name: x for name, x in self.priors.items() if name not in self.parameter and isinstance(x, Prior)}
        return {name: Block(name, (x,), name == DISPERSION, np.zeros(()), np.ones(())) for name, x in priors.items()}

    def derived(self, name: str, local: Any) -> Any:
        if name == DISPERSION:
            return local["sigma"] / local["mu"]
        return local["sign"] * self.level(np.asarray(steady_intensity(level_period(name), self.blocks_per_year)), local)

    def derived_draws(self, name: str, values: Values) -> np.ndarray:
        return np.asarray(self.derived(name, self.shifted(values, {}) | self._record_constants))[:, 0]

    def draw_prior(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        if not self.derived_priors:
            return self._draw_independently(count, rng)
        pool = self._draw_independently(max(200_000, 50 * count), rng)
        with np.errstate(all="ignore"):
            terms = [term for term in self.prior_terms(pool) if term.label in self.derived_priors]
            log_weights = np.nan_to_num(np.sum([term.log_density for term in terms], axis=0), nan=-np.inf)
        weights = np.exp(log_weights - log_weights.max())
        chosen = rng.choice(len(weights), count, p=weights / weights.sum())
        return {name: draws[chosen] for name, draws in pool.items()}

    def _draw_independently(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        def draw(belief: Belief) -> np.ndarray:
            return belief._quantile(rng.random(count)) if isinstance(belief, Prior) else np.full(count, belief)

        entries = {name: self.priors[name] for name in self.posterior_names if name in self.priors}
        return {
            name: np.stack([draw(x) for x in entry.values()], axis=1) if isinstance(entry, Mapping) else draw(entry)
            for name, entry in entries.items()
        }

    def meaning(self, label: str) -> str:
        if label in self.derived_priors:
            return "sigma over mu" if label == DISPERSION else f"the {level_period(label):g}-year level"
        name, _, term = label.removesuffix("]").partition("_coef[")
        parameter = self.parameter[name]
        if term:
            return f"change in {'log ' if parameter.logged else ''}{name} for one unit of {term}"
        return parameter.meaning + (", at the mean of the covariates" if name in self.designs else "")

    @cached_property
    def guesses(self) -> dict[str, Guess]:
        return self.guess()

    def _resolve_priors(self) -> Priors:
        given, priors = self.model.priors, Priors()
        defaults = [name for name in self.parameter if name not in given]
        for name, parameter in self.parameter.items():
            belief: Any = given[name] if name in given else parameter.admit(self.guesses[name].prior)
            priors[name] = belief
            if name in self.designs:
                priors[f"{name}_coef"], missing = self._coefficient_priors(name, given.get(f"{name}_coef", {}))
                defaults += missing
        priors |= {name: entry for name, entry in given.items() if name not in priors}
        if defaults:
            self.require_enough_for_defaults(defaults)
        if not any(isinstance(belief, Prior) for belief in priors.flat().values()):
            raise BayesEVTError("Every parameter is fixed, so there is nothing to fit. Give at least one a be.Prior.")
        return priors

    def _coefficient_priors(self, name: str, given: Entry) -> tuple[dict[str, Belief], list[str]]:
        design = self.designs[name]
        by_term = given if isinstance(given, Mapping) else dict.fromkeys(design.terms, given)
        for term in by_term:
            if term not in design.terms:
                raise unknown(f"{name}_coef term", term, design.terms)
        widths = self.parameter[name].effect * self.guesses[name].unit / design.own_spread
        priors = {
            term: by_term[term] if term in by_term else Prior("Normal", mu=0, sigma=width)
            for term, width in zip(design.terms, widths, strict=True)
        }
        return priors, [f"{name}_coef"] if len(by_term) < len(priors) else []

    def prior_range(self, name: str) -> tuple[float, float]:
        belief: Any = self.priors[name]
        return belief._support if isinstance(belief, Prior) else (belief, belief)

    def conjugate_posteriors(self) -> dict[str, Prior]:
        """The posteriors that are known exactly, and independent of the rest."""
        return {}

    def require_enough_for_defaults(self, names: list[str]) -> None:
        distinct = len(np.unique(self.upward))
        if len(self.record) < FEWEST_FOR_DEFAULTS or distinct < 2:
            found = counted(len(self.record), "value") + (", all the same," if distinct == 1 < len(self.record) else "")
            found = found if distinct else "no values, an empty one,"
            raise BayesEVTError(
                f"A record of {found} is too few for default priors, which take their scale from at least "
                f"{FEWEST_FOR_DEFAULTS} values. Add data, or give `priors` for {listing(names)}."
            )

    # The program for the sampler

    @cached_property
    def blocks(self) -> dict[str, Block]:
        blocks = []
        for name, parameter in self.parameter.items():
            prior, terms = self.priors[name], self.priors.get(f"{name}_coef")
            if isinstance(prior, Prior):
                blocks.append(scalar_block(parameter, prior, self.guesses[name]))
            if isinstance(terms, Mapping):
                blocks += coefficient_blocks(f"{name}_coef", terms, self.designs[name], self.guesses[name].error)
        return {block.name: block for block in blocks}

    @cached_property
    def _fixed(self) -> dict[str, Belief]:
        scalars: dict[str, Belief] = {}
        for name, entry in self.priors.items():
            terms = entry.values() if isinstance(entry, Mapping) else [entry]
            scalars |= {f"{name}_{i}" if isinstance(entry, Mapping) else name: x for i, x in enumerate(terms)}
        return {name: value for name, value in scalars.items() if not isinstance(value, Prior)}

    @cached_property
    def inputs(self) -> dict[str, np.ndarray]:
        inputs = self.data() | {f"{name}_fixed": value for name, value in self._fixed.items()}
        for block in (self.blocks | self.derived_priors).values():
            inputs |= block.inputs()
        arrays = {name: np.asarray(value) for name, value in inputs.items()}
        return {name: np.array(x, np.int64 if x.dtype.kind in "iu" else float, order="C") for name, x in arrays.items()}

    @property
    def coords(self) -> dict[str, Any]:
        return {f"{name}_term": design.terms for name, design in self.designs.items()}

    @cached_property
    def observed_name(self) -> str:
        taken = {*RESERVED, *self.priors, *self.blocks, *self.coords, *self.inputs, "runners_up", "censored"}
        return storable_name(self.record.value, taken | {f"{name}_free__" for name in self.blocks}, "value")

    def build(self) -> Any:
        stacks.import_quietly("pymc")
        from .graph import build_model

        return build_model(self)

    def program(self) -> Program:
        structure = (type(self).__name__, self.structure(), [block.kind for block in self.blocks.values()])
        derived = [(block.kind, self.blocks_per_year) for block in self.derived_priors.values()]
        return Program(repr((structure, derived)), self.inputs, self.shapes, self.build)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the variables that the sampler moves."""
        return {name: block.shape for name, block in self.blocks.items()}

    @property
    def posterior_names(self) -> list[str]:
        return [
            name
            for name, entry in self.priors.items()
            if isinstance(entry, Prior | Mapping) and name not in self.derived_priors
        ]

    def is_sampled(self, name: str) -> bool:
        """Whether a posterior variable that has no prior of its own is moved by the sampler."""
        return False

    def posterior(self, draws: Mapping[str, np.ndarray]) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        """The sampler's blocks as the posterior's variables, with their dimensions. Fixed parameters are left out."""
        size, variables = next(iter(draws.values())).shape[:2], {}
        for name, entry in self.priors.items():
            dims: tuple[str, ...] = ("chain", "draw")
            if isinstance(entry, Mapping):
                dims += (name.removesuffix("coef") + "term",)
            if name in draws:
                variables[name] = dims, draws[name]
            elif isinstance(entry, Mapping):
                labels = [f"{name}_{index}" for index in range(len(entry))]
                terms = [draws[label] if label in draws else np.full(size, self._fixed[label]) for label in labels]
                variables[name] = dims, np.stack(terms, axis=-1)
        return variables


def count_draws(values: Values) -> int:
    return len(next(iter(values.values())))


def steady_intensity(period: float, blocks: float) -> float:
    """The yearly intensity at which the mean wait is `period` years."""
    return float(1 / period if np.isinf(blocks) else -blocks * np.log1p(-1 / (blocks * period)))
