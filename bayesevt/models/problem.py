"""A model bound to a record: its designs, its resolved priors, its likelihood, and the seam to all quantities."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from ..distributions.arrays import linear
from ..distributions.family import Family
from ..errors import BayesEVTError, counted, listing, unknown
from ..inference import stacks
from ..inference.program import Program
from ..records.record import Record
from ..records.storage import OBSERVATION, storable_name
from .design import Design
from .parameters import Block, Guess, Parameter, coefficient_blocks, scalar_block
from .priors import Belief, Entry, Prior, Priors

if TYPE_CHECKING:
    from .graph import Graph
    from .model import Model

Values = Mapping[str, np.ndarray]  # by posterior name; the first axis runs over draws
Local = dict[str, np.ndarray]  # parameters at some rows; the axes are draws and rows, either of which may be 1

FEWEST_FOR_DEFAULTS = 5


class Problem(ABC):
    parameters: ClassVar[tuple[Parameter, ...]]
    family: ClassVar[Family]

    def __init__(self, model: "Model", record: Record, priors: Mapping[str, Entry] | None = None) -> None:
        """`priors` are those of an earlier fit. Without them, the model's own are completed with defaults."""
        self.model, self.record, self.sign = model, record, record._sign
        self.parameter = {parameter.name: parameter for parameter in self.parameters}
        self.designs = {name: self.design(name, formula) for name, formula in model.formulas.items() if formula != "1"}
        self.priors = self._resolve_priors() if priors is None else Priors(priors)

    # What each family of models supplies

    @classmethod
    @abstractmethod
    def accept(cls, model: "Model", record: Any) -> Record:
        """The record to fit, or an error that says why this one cannot be."""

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
        designs = {f"{name}_design": matrix for name, matrix in self.row_designs.items()}
        return {"observed_values": self.record.values, "tail_sign": self.sign, **designs}

    def constants(self, table: pd.DataFrame) -> Local:
        """What `arguments` needs to know of some rows besides the parameters."""
        return {"sign": np.full((1, 1), self.sign)}

    # Parameters at rows

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(column for design in self.designs.values() for column in design.columns))

    @cached_property
    def row_designs(self) -> dict[str, np.ndarray]:
        return {name: design.fitted for name, design in self.designs.items()}

    @cached_property
    def upward(self) -> np.ndarray:
        """The record's values in the sign of the upper tail."""
        return self.sign * self.record.values

    def at_table(self, values: Values, table: pd.DataFrame) -> Local:
        designs = {name: design.matrix(table) for name, design in self.designs.items()}
        return self._shifted(values, designs) | self.constants(table)

    def at_record(self, values: Values, rows: Any = slice(None)) -> Local:
        designs = {name: matrix[rows] for name, matrix in self.row_designs.items()}
        constants = {name: x if x.shape[1] == 1 else x[:, rows] for name, x in self._record_constants.items()}
        return self._shifted(values, designs) | constants

    @cached_property
    def _record_constants(self) -> Local:
        return self.constants(self.record._rows)

    def _shifted(self, values: Values, designs: Mapping[str, np.ndarray]) -> Local:
        local = {}
        for name, parameter in self.parameter.items():
            base = values[name][:, None] if name in values else np.full((1, 1), self.priors[name])
            shift = linear(designs[name], values[f"{name}_coef"]) if name in designs else None
            local[name] = parameter.shifted(base, shift)
        return local

    def log_likelihood(self, values: Values, rows: Any = slice(None)) -> np.ndarray:
        """Of each row for each draw, on the scale of the data."""
        return self.family.logpdf(self.upward[rows], *self.arguments(self.at_record(values, rows)))

    # Priors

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

    def require_enough_for_defaults(self, names: list[str]) -> None:
        distinct = len(np.unique(self.upward))
        if len(self.record) < FEWEST_FOR_DEFAULTS or distinct < 2:
            found = counted(len(self.record), "value") + (", all the same," if distinct == 1 < len(self.record) else "")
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
        for block in self.blocks.values():
            inputs |= block.inputs()
        arrays = {name: np.asarray(value) for name, value in inputs.items()}
        return {name: np.array(x, np.int64 if x.dtype.kind in "iu" else float, order="C") for name, x in arrays.items()}

    @property
    def coords(self) -> dict[str, Any]:
        return {f"{name}_term": design.terms for name, design in self.designs.items()}

    @cached_property
    def observed_name(self) -> str:
        taken = {OBSERVATION, "chain", "draw", "count", *self.priors, *self.blocks, *self.coords, *self.inputs}
        return storable_name(self.record.value, taken | {f"{name}_free__" for name in self.blocks}, "value")

    def build(self) -> Any:
        stacks.import_quietly("pymc")
        from .graph import build_model

        return build_model(self)

    def program(self) -> Program:
        structure = (type(self).__name__, self.structure(), [block.kind for block in self.blocks.values()])
        shapes = {name: block.shape for name, block in self.blocks.items()}
        return Program(repr(structure), self.inputs, shapes, self.build)

    @property
    def posterior_names(self) -> list[str]:
        return [name for name, entry in self.priors.items() if isinstance(entry, Prior | Mapping)]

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
