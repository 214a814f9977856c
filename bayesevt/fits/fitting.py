"""From a problem to its fit."""

from typing import Any

from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..problems.blueprint import Blueprint
from ..problems.problem import Problem
from .assembly import assemble_run
from .running import Settings, run, warn_of_troubles


def fit_problem(
    problem: Problem, *, draws: int = 1000, chains: int = 4, seed: Any = None, **options: Any
) -> InferenceData:
    """`options` are the other `Settings`."""
    blueprint = Blueprint(problem)
    sampled = run(blueprint, Settings(draws, chains, resolve_seed(seed), **options).and_thinned())
    warn_of_troubles(problem, sampled.values, sampled.convergence)
    return assemble_run(blueprint, sampled)
