"""From a problem to its fit."""

from typing import Any

from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..problems.blueprint import Blueprint
from ..problems.problem import Problem
from .assembly import assemble_run
from .running import Settings, run, warn_of_troubles

_MANY_SITES, _USUAL_DRAWS = 300, 4000


def fit_problem(
    problem: Problem, *, draws: int = 1000, chains: int = 4, seed: Any = None, **options: Any
) -> InferenceData:
    """`options` are the other `Settings`."""
    blueprint = Blueprint(problem)
    plan = Settings(draws, chains, resolve_seed(seed), **options).and_thinned()
    # Among thousands of entangled parameters some always mix too slowly, so the shorter run would be wasted.
    is_vast = problem.is_dependent and len(problem.sites) > _MANY_SITES and draws * chains == _USUAL_DRAWS
    sampled = run(blueprint, plan[-1:] if is_vast else plan)
    warn_of_troubles(problem, sampled.values, sampled.convergence)
    return assemble_run(blueprint, sampled)
