"""A result as the rest of the package reads it: the problem, and the draws by name."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, ConvergenceWarning, warn
from ..inference import result, stacks
from ..inference.convergence import Convergence, scalar_draws
from ..inference.sampling import DIRECT, resolve_seed
from ..priors.entries import from_json
from ..problems.blueprint import Blueprint
from ..problems.draws import Values, count_draws, flattened
from ..problems.problem import Problem
from ..records.exposure import VOLUME
from ..records.record import OBSERVATION
from ..records.storage import record_from_datasets
from ..registry import model_from_json
from .assembly import SAMPLE_DIMS, as_dataset, as_draws
from .migration import migrated
from .running import EXACT, Settings, convergence_of, run

ATTACHED = "attached"  # the sampler of a fit whose draws a user made
MARGINS = "margins"  # the key that only the description of a joint fit has


class Fit:
    def __init__(self, idata: stacks.InferenceData, problem: Problem | None = None) -> None:
        self.groups = stacks.to_groups(idata)
        if "posterior" not in self.groups:
            raise BayesEVTError(
                f"Expected a fit with a posterior group, not this {type(idata).__name__}. "
                "Pass the whole result of a model's `fit`, or of `be.load`."
            )
        self.description = result.read_description(self.groups["posterior"].attrs, idata.attrs)
        if MARGINS in self.description:
            raise BayesEVTError(
                "This is a fit of two variables, and the question is about one. Choose it with be.margin(idata, name), "
                "or ask be.joint_return_period."
            )
        self.problem = problem or _restored(self.description, self.groups)
        self.record = self.problem.record
        self.posterior = self._own_posterior()
        self.refitted_by: list[str] = []  # the sampler of each refit so far

    def _own_posterior(self) -> xr.Dataset:
        """The model's variables, without any that a user added."""
        posterior, names = self.groups["posterior"], list(self.problem.posterior_dims)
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

    @property
    def seed(self) -> int:
        return int(self.description["sampling"]["seed"])

    @property
    def is_attached(self) -> bool:
        """Whether a user made the draws, from a model that may hold more than the problem knows of."""
        return bool(self.description["sampling"]["sampler"] == ATTACHED)

    @property
    def is_margin(self) -> bool:
        """Whether it is one variable of a joint fit. Such draws count as attached."""
        return "margin_of" in self.description["sampling"]

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        return flattened(as_draws(self.posterior, self.posterior.data_vars))

    @property
    def draws(self) -> int:
        return self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    def thinned(self, most: int) -> Values:
        chosen = np.linspace(0, self.draws - 1, min(most, self.draws)).astype(int)
        return {name: values[chosen] for name, values in self.values.items()}

    @property
    def sampler_for_refits(self) -> str:
        sampler = str(self.description["sampling"]["sampler"])
        return DIRECT if sampler in (EXACT, "nutpie") else sampler

    def resample(
        self, seed: int | None, label: str, *, omit: int | Sequence[int] = (), prior_power: float = 1.0
    ) -> Values:
        """Draws without some observations, or under tempered priors. Without a seed, the fit's own is used."""
        assert not self.is_attached
        seed = self.seed if seed is None else resolve_seed(seed)
        settings = Settings(1000, 4, seed, progress=False, sampler=self.sampler_for_refits)
        sampled = run(Blueprint(self.problem, omit, prior_power), [settings])
        self.refitted_by.append(sampled.account["sampler"])
        if divergences := sampled.convergence.divergences:
            warn(f"The fit {label} had {divergences} divergences, so the result is rough.", ConvergenceWarning)
        return sampled.values

    def with_values(self, values: Values) -> "Fit":
        """This fit with other draws, as one chain."""
        other = copy.copy(self)
        other.posterior = as_dataset(
            self.problem, {name: x.reshape(1, count_draws(values), *x.shape[1:]) for name, x in values.items()}
        )
        other.__dict__["values"] = values
        return other

    @cached_property
    def convergence(self) -> Convergence:
        if "sample_stats" not in self.groups:
            raise BayesEVTError("The fit has lost its sample_stats group, so its convergence cannot be judged.")
        stats = self.groups["sample_stats"]
        divergences = int(stats["diverging"].to_numpy().sum()) if "diverging" in stats else 0
        draws = as_draws(self.posterior, self.posterior.data_vars)
        return convergence_of(self.problem, draws, divergences, self._added_scalars() if self.is_attached else None)

    def _added_scalars(self) -> dict[str, np.ndarray]:
        """Those that a user's extension moved."""
        added = with_sample_dims(self.groups["posterior"]).drop_vars(list(self.posterior.data_vars))
        return {label: x for label, x in scalar_draws(added) if x.dtype.kind == "f" and np.ptp(x) > 0}


def with_sample_dims(dataset: xr.Dataset) -> xr.Dataset:
    """Undo the selection of one chain or one draw."""
    return dataset.expand_dims([dim for dim in SAMPLE_DIMS if dim not in dataset.dims])


def _restored(description: dict[str, Any], groups: Mapping[str, xr.Dataset]) -> Problem:
    constant, is_first_format = groups.get("constant_data", xr.Dataset()), description["format_version"] == 1
    if set(SAMPLE_DIMS) & set(groups.get("observed_data", constant).dims):
        raise BayesEVTError("The record was repeated when fits were joined. Give xr.concat data_vars='minimal'.")
    try:
        description = migrated(description, constant)
        model = model_from_json(description["model"]).specification
        record = record_from_datasets(groups["observed_data"], constant, description["record"])
        problem = Problem(model, record, {name: from_json(entry) for name, entry in description["priors"].items()})
        saved = description["design_means"]
    except (KeyError, TypeError) as error:
        raise BayesEVTError(
            f"The fit lacks part of its record or description ({error}). Keep the groups observed_data and "
            "constant_data with the posterior; if this fit comes from a newer bayesevt, upgrade."
        ) from None
    for name, design in problem.designs.items():
        means = np.array(list(saved[name].values()))
        if list(saved[name]) != design.terms or np.any(np.abs(means - design.means) > 1e-6 * design.own_spread):
            raise BayesEVTError(f"The fit's covariates are not those that {name} was fitted with. Fit it again.")
    if (
        is_first_format
        and problem.beliefs.levels
        and (problem.year.is_seasonal or problem.latest().get(VOLUME, 1) != 1)
    ):
        warn(
            "This fit was saved in format version 1, whose prior on a level held for one unit of volume and at the "
            "mean of the seasons. It did not bear on the level that is reported. Fit the model again."
        )
    return problem
