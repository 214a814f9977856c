"""From a problem, of one variable or of two, to its fit as ArviZ data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..errors import Doubt, as_notes, overheard_warnings
from ..inference import result, stacks
from ..inference.sampling import DIRECT, resolve_seed
from ..priors.entries import to_json
from ..problems.draws import Draws, Values, flattened
from ..problems.joint.blueprint import JointBlueprint
from ..problems.joint.problem import CHI, SIDES, JointProblem
from ..problems.problem import Problem
from ..records.record import OBSERVATION
from ..records.storage import record_to_datasets
from .running import AnyBlueprint, AnyProblem, RunSettings, Sampled, blueprint_of, run, warn_of_troubles

SAMPLE_DIMS = ("chain", "draw")
MARGINS = "margins"  # the key that only the description of a joint fit has
PAIRS, _VALUE = "pairs", "value"
_MANY_SITES, _USUAL_DRAWS = 300, 4000


def fit_problem(
    problem: AnyProblem, *, draws: int = 1000, chains: int = 4, seed: Any = None, **options: Any
) -> stacks.InferenceData:
    """`options` are the other `RunSettings`."""
    blueprint, seed = blueprint_of(problem), resolve_seed(seed)
    plan = RunSettings(draws, chains, seed, **options).and_thinned()
    # Among thousands of entangled parameters some always mix too slowly, so the shorter run would be wasted.
    is_vast = isinstance(problem, Problem) and problem.is_dependent and len(problem.sites) > _MANY_SITES
    with overheard_warnings() as heard:
        sampled = run(blueprint, plan[-1:] if is_vast and draws * chains == _USUAL_DRAWS else plan)
        warn_of_troubles(problem, sampled.values, sampled.convergence, seed)
    return assemble_run(blueprint, sampled, heard)


def assemble_run(blueprint: AnyBlueprint, sampled: Sampled, heard: Sequence[Doubt] = ()) -> stacks.InferenceData:
    posterior, attempts = as_dataset(blueprint.problem, sampled.draws), sampled.account["attempts"]
    stats = xr.Dataset(
        {name: (SAMPLE_DIMS, values) for name, values in sampled.stats.items()},
        {dim: posterior[dim].to_numpy() for dim in SAMPLE_DIMS},
        {"target_accept": attempts[-1]["target_accept"], "retries": len(attempts) - 1},
    )
    return assemble(blueprint, posterior, stats, sampled.account, heard, lazy=sampled.account["sampler"] == DIRECT)


def assemble(
    blueprint: AnyBlueprint,
    posterior: xr.Dataset,
    stats: xr.Dataset,
    account: Mapping[str, Any],
    heard: Sequence[Doubt] = (),
    *,
    lazy: bool = False,
) -> stacks.InferenceData:
    """`heard` are the warnings of the run."""
    problem = blueprint.problem
    if isinstance(blueprint, JointBlueprint):
        observed, constant, description = _stored_pairs(blueprint.problem)
    else:
        observed, constant, description = _stored(blueprint.problem, blueprint.observed_name)
    groups = {
        "posterior": posterior,
        "sample_stats": stats,
        "log_likelihood": log_likelihood(problem, posterior, observed, lazy=lazy),
        "observed_data": observed,
    }
    if constant.data_vars:
        groups["constant_data"] = constant
    of_the_run = {"sampling": account, "warnings": as_notes([*problem.warnings, *heard])}
    return result.assemble(groups, {"model": problem.model.to_json(), **description, **of_the_run})


def _stored(problem: Problem, name: str) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
    """The values under this name, the record's other columns, and what it takes to make the problem again."""
    observed, constant, record = record_to_datasets(problem.record, name)
    means = {name: dict(zip(x.terms, x.means.tolist(), strict=True)) for name, x in problem.designs.items()}
    return observed, constant, {"priors": to_json(problem.priors), "design_means": means, "record": record}


def _stored_pairs(problem: JointProblem) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
    """The record of pairs and those of the margins all go among the constants."""
    *constants, record = record_to_datasets(problem.record, _VALUE)
    margins = []
    for side, margin in zip(SIDES, problem.margins, strict=True):
        *datasets, own = _stored(margin, _VALUE)
        constants += [x.rename({name: f"margin {side}{name}" for name in (*x.variables, *x.dims)}) for x in datasets]
        margins.append(own)
    coords = {OBSERVATION: np.arange(len(problem.record)), "variable": problem.record.names}
    observed = xr.Dataset({PAIRS: (tuple(coords), problem.record.values)}, coords)
    description = {"priors": to_json({CHI.name: problem.chi}), MARGINS: margins, "record": record}
    return observed, xr.merge(constants, compat="equals"), description


def as_dataset(problem: AnyProblem, draws: Draws) -> xr.Dataset:
    chains, length = next(iter(draws.values())).shape[:2]
    variables = {name: ((*SAMPLE_DIMS, *dims), draws[name]) for name, dims in problem.posterior_dims.items()}
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(length)} | problem.coords)


def as_draws(posterior: xr.Dataset, names: Any) -> dict[str, np.ndarray]:
    return {str(name): posterior.variables[name].transpose(*SAMPLE_DIMS, ...).to_numpy() for name in names}


class Pointwise:
    """The log-likelihood of chosen draws and rows. A class, so that results can cross to other processes."""

    def __init__(self, problem: AnyProblem, values: Values) -> None:
        self.problem, self.values = problem, values

    def __call__(self, draws: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.problem.likelihood.pointwise({name: x[draws] for name, x in self.values.items()}, rows)


def is_costly(problem: AnyProblem) -> bool:
    """Whether its log-likelihood is only ever computed when it is read."""
    return isinstance(problem, JointProblem) or problem.is_dependent


def log_likelihood(
    problem: AnyProblem, posterior: xr.Dataset, observed: xr.Dataset, *, lazy: bool = False
) -> xr.Dataset:
    """Of each row. A `lazy` one is computed when it is read: it would take as long as the direct sampler's draws."""
    rows = observed[OBSERVATION].rename(next(iter(observed.data_vars)))
    pointwise = Pointwise(problem, flattened(as_draws(posterior, problem.posterior_dims)))
    return result.log_likelihood_group(pointwise, posterior, rows, costly=lazy or is_costly(problem))
