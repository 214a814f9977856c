"""Write a problem and its draws as ArviZ data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..inference import result, stacks
from ..inference.sampling import DIRECT
from ..priors.entries import to_json
from ..problems.blueprint import Blueprint
from ..problems.draws import Draws, Values
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..records.storage import record_to_datasets
from .running import Sampled

SAMPLE_DIMS = ("chain", "draw")


def assemble_run(blueprint: Blueprint, sampled: Sampled) -> stacks.InferenceData:
    posterior = as_dataset(blueprint.problem, sampled.draws)
    stats, is_direct = sample_stats(sampled, posterior), sampled.account["sampler"] == DIRECT
    return assemble(blueprint, posterior, stats, sampled.account, lazy=is_direct)


def sample_stats(sampled: Sampled, posterior: xr.Dataset) -> xr.Dataset:
    attempts = sampled.account["attempts"]
    return xr.Dataset(
        {name: (SAMPLE_DIMS, values) for name, values in sampled.stats.items()},
        {dim: posterior[dim].to_numpy() for dim in SAMPLE_DIMS},
        {"target_accept": attempts[-1]["target_accept"], "retries": len(attempts) - 1},
    )


def assemble(
    blueprint: Blueprint, posterior: xr.Dataset, stats: xr.Dataset, account: Mapping[str, Any], *, lazy: bool = False
) -> stacks.InferenceData:
    problem, name = blueprint.problem, blueprint.observed_name
    observed, constant, record = record_to_datasets(problem.record, name)
    groups = {
        "posterior": posterior,
        "sample_stats": stats,
        "log_likelihood": log_likelihood(problem, posterior, observed[name], lazy=lazy),
        "observed_data": observed,
    }
    if constant.data_vars:
        groups["constant_data"] = constant
    means = {name: dict(zip(x.terms, x.means.tolist(), strict=True)) for name, x in problem.designs.items()}
    description = {"model": problem.model.to_json(), "priors": to_json(problem.priors), "design_means": means}
    return result.assemble(groups, description | {"record": record, "sampling": account})


def as_dataset(problem: Problem, draws: Draws) -> xr.Dataset:
    chains, length = next(iter(draws.values())).shape[:2]
    variables = {name: ((*SAMPLE_DIMS, *dims), draws[name]) for name, dims in problem.posterior_dims.items()}
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(length)} | problem.coords)


def as_draws(posterior: xr.Dataset, names: Any) -> dict[str, np.ndarray]:
    return {str(name): posterior.variables[name].transpose(*SAMPLE_DIMS, ...).to_numpy() for name in names}


class Pointwise:
    """The log-likelihood of chosen draws and rows. A class, so that results can cross to other processes."""

    def __init__(self, problem: Problem | JointProblem, values: Values) -> None:
        self.problem, self.values = problem, values

    def __call__(self, draws: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.problem.likelihood.pointwise({name: x[draws] for name, x in self.values.items()}, rows)


def log_likelihood(
    problem: Problem, posterior: xr.Dataset, observed: xr.DataArray, *, lazy: bool = False
) -> xr.Dataset:
    """A `lazy` one is computed when it is read. It would take as long as the direct sampler's draws do."""
    values = {name: x.reshape(-1, *x.shape[2:]) for name, x in as_draws(posterior, problem.posterior_dims).items()}
    return result.log_likelihood_group(
        Pointwise(problem, values), posterior, observed, costly=lazy or problem.is_dependent
    )
