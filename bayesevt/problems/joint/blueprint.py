"""A joint problem as numbers and a graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...graph.recipe import Block, Recipe, scalar_block
from ...inference import stacks
from ...inference.program import Program
from ...priors.parameters import Guess
from ...priors.prior import Prior
from ..blueprint import Blueprint, as_inputs
from ..draws import Draws
from .likelihood import EXACT, QUIET, STATES, Side, Terms, exact_terms, pair_factor, quiet_terms
from .problem import CHI, SIDES, JointProblem, of_side

if TYPE_CHECKING:
    from ...graph.builder import Graph


@dataclass(frozen=True, eq=False)
class JointBlueprint:
    """`omit` are rows that the sampler is not shown. A `readable` one is for a person."""

    problem: JointProblem
    omit: int | Sequence[int] = ()
    readable: bool = False

    @cached_property
    def _shown(self) -> np.ndarray:
        return ~np.isin(np.arange(len(self.problem.record)), self.omit)

    @cached_property
    def _margins(self) -> list[Blueprint]:
        return [
            Blueprint(side.problem, np.flatnonzero(~self._shown[side.rows]).tolist(), readable=self.readable)
            for side in self.problem.likelihood.sides
        ]

    @property
    def _is_dependent(self) -> bool:
        return isinstance(self.problem.chi, Prior) or self.problem.chi > 0

    @cached_property
    def _blocks(self) -> dict[str, Block]:
        prior = self.problem.chi
        return {CHI.name: scalar_block(CHI, prior, self._guess(prior))} if isinstance(prior, Prior) else {}

    def _guess(self, prior: Prior) -> Guess:
        """From the share of one variable's most extreme values that come with one of the other's."""
        likelihood, upward = self.problem.likelihood, self.problem.record.upward[:, self.problem.likelihood.complete]
        exact = likelihood.fewest_exact
        count = max(min(exact, upward.shape[1] // 3), 1)
        both, share = np.sum((upward >= np.sort(upward)[:, [-count]]).all(axis=0)), count / upward.shape[1]
        chi = float(np.clip((both / count - share) / (1 - share), 0.1, 0.9))
        return Guess(chi, min((1 - chi) / chi / np.sqrt(max(exact, 1)), 1.0), prior)

    # The numbers

    def _side_inputs(self, side: Side) -> dict[str, Any]:
        if not side.problem.by_threshold:
            return {}
        each, places = side.quiet_years_each, side.place[(side.state == QUIET) & self._shown]
        inputs = {f"{name}_quiet_design": matrix for name, matrix in side.quiet_designs.items()}
        counts = np.bincount(places, minlength=len(each)).astype(float)
        return inputs | {"years_each": side.years_each, "quiet_years_each": each, "quiet_counts": counts}

    def _pair_inputs(self) -> dict[str, Any]:
        likelihood, inputs = self.problem.likelihood, {}
        counts = np.bincount(likelihood.units, self._shown)
        for states, units in likelihood.kinds.items() if self._is_dependent else ():
            if not (units := units[counts[units] > 0]).size:
                continue
            inputs[f"{_kind(states)}_counts"] = counts[units]
            for prefix, margin, state, places in zip(
                SIDES, self._margins, states, likelihood.places[:, units], strict=True
            ):
                among_shown = np.cumsum(margin.shown) - 1
                inputs[f"{_kind(states)}_{prefix}places"] = among_shown[places] if state == EXACT else places
        return inputs

    @cached_property
    def _recipes(self) -> list[Recipe]:
        """The margins', and then that of their dependence."""
        recipes = []
        for prefix, margin, side in zip(SIDES, self._margins, self.problem.likelihood.sides, strict=True):
            inputs, own = margin.inputs | as_inputs(self._side_inputs(side)), margin.problem
            recipes.append(Recipe(inputs, own.parameter, margin.blocks, own.coords, self.readable, None, prefix))
        chi = self._blocks[CHI.name].inputs() if self._blocks else {f"{CHI.name}_fixed": self.problem.chi}
        inputs = as_inputs(self._pair_inputs() | chi)
        return [*recipes, Recipe(inputs, {CHI.name: CHI}, self._blocks, {}, self.readable, None)]

    # The graph

    def program(self) -> Program:
        inputs = {x.prefix + name: value for x in self._recipes for name, value in x.inputs.items()}
        shapes = {x.prefix + name: block.shape for x in self._recipes for name, block in x.blocks.items()}
        kinds = [block.kind for block in self._blocks.values()]
        structure = ([margin.structure for margin in self._margins], self.problem.model.dependence, kinds)
        return Program(repr(structure), inputs, shapes, self.build)

    def build(self) -> Any:
        stacks.import_quietly("pymc")
        from ...graph.builder import build_from_parts

        with np.errstate(over="ignore"):
            return build_from_parts(self._recipes, self._declare)

    def _declare(self, graphs: Sequence["Graph"]) -> None:
        *sides, graph = graphs
        terms = [_declare_margin(*own) for own in zip(self._margins, sides, strict=True)]
        chi = graph.parameter(CHI.name)
        for states in self.problem.likelihood.kinds:
            if f"{_kind(states)}_counts" in graph:
                places = [graph[f"{_kind(states)}_{prefix}places"] for prefix in SIDES]
                factor = pair_factor(self.problem.dependence, terms, states, places, chi)
                graph.factor(f"{_kind(states)}_pairs", graph[f"{_kind(states)}_counts"] * factor)

    def posterior(self, sampled: Draws) -> dict[str, np.ndarray]:
        draws = {
            prefix + name: x
            for prefix, margin in zip(SIDES, self._margins, strict=True)
            for name, x in margin.posterior(of_side(sampled, prefix)).items()
        }
        size = next(iter(sampled.values())).shape[:2]
        return draws | {CHI.name: sampled[CHI.name] if self._blocks else np.full(size, self.problem.chi)}


def _kind(states: Sequence[int]) -> str:
    return "_".join(STATES[state] for state in states)


def _declare_margin(margin: Blueprint, graph: "Graph") -> dict[int, Terms]:
    problem = margin.problem
    problem.form.steer(margin, graph)
    years_each = graph["years_each"] if problem.by_threshold else None
    terms = {EXACT: exact_terms(problem, graph.rows(), graph["sign"] * graph["observed_values"], years_each)}
    graph.factor("exact_values", terms[EXACT].own)
    if problem.by_threshold:
        terms[QUIET] = quiet_terms(problem, graph.rows("quiet_"), graph["quiet_years_each"])
        graph.factor("quiet_values", graph["quiet_counts"] * terms[QUIET].own)
    margin.declare_beliefs(graph)
    return terms
