"""A problem as numbers and a graph: a program for our sampler, or a PyMC model for a person."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..graph.endpoints import Edge, edges_for_reading, reduced_edge, reduced_inputs
from ..graph.recipe import CHECKSUM, Block, Recipe, coefficient_blocks, derived_block, is_changeable, scalar_block
from ..inference import stacks
from ..inference.program import Program
from ..priors.entries import Belief
from ..priors.parameters import DISPERSION, level_period
from ..priors.prior import Prior
from ..records.storage import RESERVED, storable_name
from .draws import Draws
from .problem import Problem

if TYPE_CHECKING:
    from ..graph.builder import Graph


def as_inputs(numbers: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """As the compiled code reads them."""
    arrays = {name: np.asarray(value) for name, value in numbers.items()}
    return {name: np.array(x, np.int64 if x.dtype.kind in "iu" else float, order="C") for name, x in arrays.items()}


@dataclass(frozen=True, eq=False)
class Blueprint:
    """`omit` are observations whose values the sampler is not shown, and every prior is raised to `prior_power`.

    A `readable` one states its priors as PyMC's own distributions, and has only the record's values and covariates
    as data. Otherwise every number is data, so that one compilation serves many records and priors.
    """

    problem: Problem
    omit: int | Sequence[int] = ()
    prior_power: float = 1.0
    readable: bool = False

    # The variables that the sampler moves

    @cached_property
    def blocks(self) -> dict[str, Block]:
        problem, blocks = self.problem, []
        for name, parameter in problem.parameter.items():
            prior, terms, guess = problem.priors[name], problem.priors.get(f"{name}_coef"), problem.guesses[name]
            if isinstance(prior, Prior):
                blocks.append(scalar_block(parameter, prior, guess))
            if isinstance(terms, Mapping):
                blocks += coefficient_blocks(f"{name}_coef", terms, problem.designs[name], guess.error)
        if problem.pattern is not None:
            blocks.append(problem.pattern.block)
        return {block.name: block for block in blocks}

    @cached_property
    def _derived_blocks(self) -> dict[str, Block]:
        return {name: derived_block(name, prior) for name, prior in self.problem.beliefs.derived.items()}

    @cached_property
    def _fixed(self) -> dict[str, Belief]:
        scalars: dict[str, Belief] = {}
        for name, entry in self.problem.priors.items():
            if isinstance(entry, Mapping):
                scalars |= {f"{name}_{index}": belief for index, belief in enumerate(entry.values())}
            else:
                scalars[name] = entry
        return {name: value for name, value in scalars.items() if not isinstance(value, Prior)}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes = {name: block.shape for name, block in self.blocks.items()}
        if self.problem.pools:
            shapes |= dict.fromkeys(self.problem.site_effects.sampled, (len(self.problem.sites),))
        return shapes

    @cached_property
    def guard(self) -> str | None:
        return self.problem.form.guard(self.problem)

    # The numbers

    @cached_property
    def shown(self) -> np.ndarray:
        """Marks the observations that the sampler sees."""
        return ~np.isin(np.arange(len(self.problem.record)), self.omit)

    @cached_property
    def data(self) -> dict[str, Any]:
        """The likelihood's inputs."""
        return self.problem.likelihood.inputs(self.shown)

    @cached_property
    def inputs(self) -> dict[str, np.ndarray]:
        problem = self.problem
        inputs = self.data | problem.form.inputs(self)
        if self.guard is not None:
            inputs |= reduced_inputs(problem.form.edges(inputs), inputs, [x for x in problem.designs if x != "rate"])
        if problem.pools:
            inputs |= problem.site_effects.inputs(problem.site_guesses)
        if problem.beliefs.levels is not None:
            inputs |= problem.beliefs.levels.inputs()
        if self.prior_power != 1:
            inputs["prior_power"] = self.prior_power
        inputs |= {f"{name}_fixed": value for name, value in self._fixed.items()}
        for block in (self.blocks | self._derived_blocks).values():
            inputs |= block.inputs()
        return as_inputs(inputs)

    @cached_property
    def observed_name(self) -> str:
        taken = {*RESERVED, *self.problem.priors, *self.blocks, *self.problem.coords, *self.inputs}
        taken |= {"runners_up", "censored", CHECKSUM, *(f"{name}_free__" for name in self.blocks)}
        return storable_name(self.problem.record.value, taken, "value")

    @property
    def checksum(self) -> int:
        """Of what gives the parameters their meaning, and that no change of the model's data can alter."""
        problem = self.problem
        constants = {name: x for name, x in self.data.items() if not is_changeable(name, problem.parameter)}
        if problem.pools:
            constants |= problem.site_effects.site_designs
            constants |= {"places": problem.sites.points} if problem.sites.coordinates else {}
        constants |= {"thresholds": np.unique(problem.arrivals.thresholds)} if problem.by_threshold else {}
        # Rounded, as another machine may differ in the last digits.
        rounded = {name: [f"{x:.7g}" for x in np.ravel(values)] for name, values in constants.items()}
        meaning = [problem.model.to_json(), self.observed_name, rounded]
        return zlib.crc32(json.dumps(meaning, sort_keys=True).encode())

    # The graph

    @property
    def structure(self) -> str:
        problem = self.problem
        kinds = [block.kind for block in (self.blocks | self._derived_blocks).values()]
        several_parts = problem.beliefs.levels is not None and problem.beliefs.levels.several
        return repr((type(problem.form).__name__, self.guard, problem.form.structure(self), kinds, several_parts))

    def program(self) -> Program:
        problem = self.problem
        return Program(self.structure, self.inputs, self.shapes, self.build, problem.pools, problem.is_dependent)

    def build(self) -> Any:
        stacks.import_quietly("pymc")
        from ..graph.builder import build_model

        problem, checksum = self.problem, self.checksum if self.readable else None
        recipe = Recipe(self.inputs, problem.parameter, self.blocks, problem.coords, self.readable, checksum)
        with np.errstate(over="ignore"):  # PyTensor tries each constant in single precision first
            return build_model(recipe, self._declare)

    def _declare(self, graph: "Graph") -> None:
        form = self.problem.form
        form.steer(self, graph)
        self.problem.likelihood.declare(graph)
        form.observe(self, graph)
        self.declare_beliefs(graph)

    def declare_beliefs(self, graph: "Graph") -> None:
        for name, block in self._derived_blocks.items():
            graph.belief(block, self._derived(graph, name))

    def edges_in(self, graph: "Graph") -> list[Edge]:
        """Our sampler gets the few values that matter. A person's model works them out, as its data may be changed."""
        if self.guard is None:
            return []
        form = self.problem.form
        found = edges_for_reading(form.edges(graph), form.edges(self.inputs)) if self.readable else []
        return found or [reduced_edge(graph)]

    def observe_values(self, graph: "Graph") -> None:
        form, listed = self.problem.form, self.problem.likelihood.log_listed
        rows = graph.rows()
        graph.observed.values(self.observed_name, form.family, form.arguments(rows), listed(rows))
        if "censored_observed" in graph:
            rows = graph.rows("censored_")
            graph.observed.bounds(form.family, form.arguments(rows), listed(rows))

    def _derived(self, graph: "Graph", name: str) -> Any:
        levels = self.problem.beliefs.levels
        if levels is None or name == DISPERSION:
            return graph.parameter("sigma") / graph.parameter("mu")
        return levels.level(level_period(name), graph.rows("level_"), graph["level_weights"])

    # What comes back

    def posterior(self, sampled: Draws) -> dict[str, np.ndarray]:
        """The sampler's blocks as the posterior's variables."""
        problem = self.problem
        sampled = problem.form.with_latents(self, sampled)
        draws = {
            name: sampled[name] if name in sampled else self._stacked(name, sampled) for name in problem.population
        }
        if problem.pools:
            draws |= problem.site_effects.completed(draws, sampled)
        return draws | {name: sampled[name] for name in problem.form.latents}

    def _stacked(self, name: str, sampled: Draws) -> np.ndarray:
        """Coefficients whose priors differ in kind, and which were therefore sampled or fixed one by one."""
        size = next(iter(sampled.values())).shape[:2]
        labels = [f"{name}_{index}" for index in range(len(self.problem.designs[name.removesuffix("_coef")].terms))]
        return np.stack([sampled[x] if x in sampled else np.full(size, self._fixed[x]) for x in labels], axis=-1)
