"""A model bound to a record, as a program for the sampler. Each family of models subclasses `Problem`."""

import copy
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..inference import stacks
from ..inference.program import Program
from ..records.storage import RESERVED, storable_name
from .beliefs import Beliefs
from .parameters import Block, coefficient_blocks, scalar_block
from .periods import distinct_rows
from .priors import Belief, Prior

if TYPE_CHECKING:
    from .graph import Graph


class Problem(Beliefs):
    omit: int | None = None  # an observation whose value the sampler is not shown
    prior_power: float = 1.0

    @abstractmethod
    def declare(self, graph: "Graph") -> None:
        """Declare the PyMC variables. This may depend on `structure` and on which inputs exist, and on no number."""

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

    def graph_rows(self, graph: "Graph", prefix: str, name: str) -> Any:
        """A parameter at one set of rows, if it is not simply its value moved by the covariates."""
        return None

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

        with np.errstate(over="ignore"):  # PyTensor tries each constant in single precision first
            return build_model(self)

    def program(self) -> Program:
        structure = (type(self).__name__, self.structure(), [block.kind for block in self.blocks.values()])
        derived = [(block.kind, self.blocks_per_year) for block in self.derived_priors.values()]
        return Program(repr((structure, derived)), self.inputs, self.shapes, self.build, self.pools)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the variables that the sampler moves."""
        return {name: block.shape for name, block in self.blocks.items()}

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
