"""Write a problem and its draws as ArviZ data, and read them back from any such data."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, ConvergenceWarning, listing, warn
from ..inference import result, stacks
from ..inference.convergence import Convergence
from ..inference.program import Trace
from ..inference.sampling import resolve_seed, sample
from ..records.columns import as_count
from ..records.storage import OBSERVATION, record_from_datasets, record_to_datasets
from .likelihood import Values, count_draws
from .model import Model
from .priors import Prior, from_json, to_json
from .problem import Problem


def assemble_fit(problem: Problem, trace: Trace, sampling: Mapping[str, Any]) -> stacks.InferenceData:
    chains, draws = trace.stats["diverging"].shape
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    posterior = xr.Dataset(problem.posterior(trace.draws), coords | problem.coords)
    stats = xr.Dataset({name: (("chain", "draw"), values) for name, values in trace.stats.items()}, coords)
    stats.attrs.update(target_accept=sampling["attempts"][-1]["target_accept"], retries=len(sampling["attempts"]) - 1)
    observed, constant, record = record_to_datasets(problem.record, problem.observed_name)
    groups = {
        "posterior": posterior,
        "sample_stats": stats,
        "log_likelihood": log_likelihood(problem, posterior, observed[problem.observed_name]),
        "observed_data": observed,
    }
    if constant.data_vars:
        groups["constant_data"] = constant
    description = {
        "model": problem.model._to_json(),
        "priors": {name: to_json(entry) for name, entry in problem.priors.items()},
        "design_means": _design_means(problem),
        "record": record,
        "sampling": sampling,
    }
    return result.assemble(groups, description)


def draw_exactly(problem: Problem, draws: int, chains: int, seed: Any) -> tuple[Trace, dict[str, Any]]:
    exact, size, seed = (
        problem.conjugate_posteriors(),
        (as_count(chains, "chains"), as_count(draws, "draws")),
        resolve_seed(seed),
    )
    if set(exact) != set(problem.posterior_names):
        raise BayesEVTError("Only the restricted Pareto with gamma priors can be drawn exactly. Leave `sampler` out.")
    rng = np.random.default_rng(seed)
    trace = Trace(
        {name: prior._quantile(rng.random(size)) for name, prior in exact.items()}, {"diverging": np.zeros(size, bool)}
    )
    attempts = [{"target_accept": 1.0, "divergences": 0}]
    return trace, {"sampler": "exact", "seed": seed, "draws": draws, "tune": 0, "chains": chains, "attempts": attempts}


def _design_means(problem: Problem) -> dict[str, dict[str, float]]:
    return {name: dict(zip(d.terms, d.means.tolist(), strict=True)) for name, d in problem.designs.items()}


def flatten(posterior: xr.Dataset) -> dict[str, np.ndarray]:
    variables = {str(name): posterior.variables[name].transpose("chain", "draw", ...) for name in posterior.data_vars}
    return {name: variable.to_numpy().reshape(-1, *variable.shape[2:]) for name, variable in variables.items()}


class _Pointwise:
    """The log-likelihood of chosen draws and rows. A class, so that results can cross to other processes."""

    def __init__(self, problem: Problem, values: Mapping[str, np.ndarray]) -> None:
        self.problem, self.values = problem, values

    def __call__(self, draws: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.problem.log_likelihood({name: x[draws] for name, x in self.values.items()}, rows)


def log_likelihood(problem: Problem, posterior: xr.Dataset, observed: xr.DataArray) -> xr.Dataset:
    return result.log_likelihood_group(_Pointwise(problem, flatten(posterior)), posterior, observed)


class Fit:
    """A result as the rest of the package reads it: the problem, and the draws by name."""

    def __init__(self, idata: stacks.InferenceData, problem: Problem | None = None) -> None:
        self.groups = stacks.to_groups(idata)
        if "posterior" not in self.groups:
            raise BayesEVTError(
                f"Expected a fit with a posterior group, not this {type(idata).__name__}. "
                "Pass the whole result of a model's `fit`, or of `be.load`."
            )
        self.description = result.read_description(self.groups["posterior"].attrs, idata.attrs)
        self.problem = problem or self._restore()
        self.record = self.problem.record
        self.posterior = self._own_posterior()

    def _restore(self) -> Problem:
        try:
            description = self.description
            model = Model._from_json(description["model"])
            constant = self.groups.get("constant_data", xr.Dataset())
            record = record_from_datasets(self.groups["observed_data"], constant, description["record"])
            priors = {name: from_json(entry) for name, entry in description["priors"].items()}
            problem, saved = model._problem(model, record, priors), description["design_means"]
        except (KeyError, TypeError) as error:
            raise BayesEVTError(
                f"The fit lacks part of its record or description ({error}). Keep the groups observed_data and "
                "constant_data with the posterior; if this fit comes from a newer bayesevt, upgrade."
            ) from None
        for name, design in problem.designs.items():
            means = np.array(list(saved[name].values()))
            if list(saved[name]) != design.terms or np.any(np.abs(means - design.means) > 1e-6 * design.own_spread):
                raise BayesEVTError(f"The fit's covariates are not those that {name} was fitted with. Fit it again.")
        return problem

    def _own_posterior(self) -> xr.Dataset:
        """The model's variables, without any that a user added."""
        posterior, names = self.groups["posterior"], self.problem.posterior_names
        for name in names:
            if name not in posterior:
                raise BayesEVTError(f"The posterior has lost the variable {name!r}. Pass the whole fit.")
        for dim, labels in self.problem.coords.items():
            if dim not in posterior.dims or [str(x) for x in posterior[dim].to_numpy()] != [str(x) for x in labels]:
                raise BayesEVTError(f"The posterior has been cut along {dim!r}. Select from the result instead.")
        return with_sample_dims(posterior[names])

    @property
    def observed_name(self) -> str:
        columns = self.description["record"]["tables"][OBSERVATION]
        return str(next(column["variable"] for column in columns if column["name"] == self.record.value))

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        return flatten(self.posterior)

    @property
    def draws(self) -> int:
        return self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    def thinned(self, most: int) -> Values:
        chosen = np.linspace(0, self.draws - 1, min(most, self.draws)).astype(int)
        return {name: values[chosen] for name, values in self.values.items()}

    def resample(self, variant: Problem, seed: int | None, label: str) -> Values:
        """Draws for a variant of this fit's problem. Without a seed, the fit's own keeps the result repeatable."""
        seed = self.description["sampling"]["seed"] if seed is None else seed
        run: dict[str, Any] = {
            "draws": 1000,
            "tune": None,
            "chains": 4,
            "seed": seed,
            "progress": False,
            "sampler": "nutpie",
        }
        trace, _ = sample(variant.program(), **run)
        if trace.divergences:
            warn(f"The fit {label} had {trace.divergences} divergences, so the result is rough.", ConvergenceWarning)
        return flatten(xr.Dataset(variant.posterior(trace.draws)))

    def with_values(self, values: Values) -> "Fit":
        """This fit with other draws, as one chain."""
        other = copy.copy(self)
        variables = {
            name: (self.posterior[name].transpose("chain", "draw", ...).dims, x[None]) for name, x in values.items()
        }
        other.posterior = xr.Dataset(variables, {"chain": [0], "draw": np.arange(count_draws(values))})
        other.__dict__["values"] = values
        return other

    @cached_property
    def convergence(self) -> Convergence:
        if "sample_stats" not in self.groups:
            raise BayesEVTError("The fit has lost its sample_stats group, so its convergence cannot be judged.")
        fixed = frozenset(
            label for label, belief in self.problem.priors.flat().items() if not isinstance(belief, Prior)
        )
        sampled = [
            name
            for name in self.problem.posterior_names
            if name in self.problem.priors or self.problem.is_sampled(name)
        ]
        found = Convergence.of(self.posterior[sampled], self.groups["sample_stats"], fixed)
        if walls := self.problem.bounded_derived_priors:
            remedy = f"The likely cause is the hard bounds of the prior on {listing(walls)}. Use one such as a Normal."
            return replace(found, divergence_remedy=remedy)
        return found


def with_sample_dims(dataset: xr.Dataset) -> xr.Dataset:
    """Undo the selection of one chain or one draw."""
    return dataset.expand_dims([dim for dim in ("chain", "draw") if dim not in dataset.dims])
