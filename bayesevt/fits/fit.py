"""A result as the rest of the package reads it: the problem, and the draws by name."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, Doubt, by_caller, require_choice, warn
from ..inference import result, stacks
from ..inference.convergence import Convergence, scalar_draws
from ..inference.sampling import DIRECT, resolve_seed
from ..problems.blueprint import Blueprint
from ..problems.draws import Values, count_draws, flattened
from ..problems.joint.problem import SIDES, JointProblem, of_side
from ..problems.problem import Problem
from ..records.pairs import Pairs
from ..records.record import OBSERVATION, Record
from .assembly import MARGINS, PAIRS, SAMPLE_DIMS, as_dataset, as_draws, assemble
from .restoring import restored
from .running import EXACT, AnyProblem, RunSettings, blueprint_of, convergence_of, run

ATTACHED = "attached"  # the sampler of a fit whose draws a user made


class AnyFit(ABC):
    """What fits of one variable and of two have in common."""

    def __init__(self, idata: stacks.InferenceData, problem: AnyProblem | None = None) -> None:
        self.groups = stacks.to_groups(idata)
        posterior = self.groups.get("posterior")
        self.description = {} if posterior is None else result.read_description(posterior.attrs, idata.attrs)
        self._require_own_kind(type(idata).__name__)
        self.problem = problem or restored(self.description, self.groups)
        self.record: Record = self.problem.record
        self.posterior = self._own_posterior()
        self.refitted_by: list[str] = []  # the sampler of each refit so far

    @abstractmethod
    def _require_own_kind(self, given: str) -> None:
        """`given` is the name of the type that the user passed."""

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
        settings = RunSettings(1000, 4, seed, progress=False, sampler=self.sampler_for_refits)
        sampled = run(blueprint_of(self.problem, omit, prior_power), [settings])
        self.refitted_by.append(sampled.account["sampler"])
        if divergences := sampled.convergence.divergences:
            warn("refit-diverged", f"The fit {label} had {divergences} divergences, so the result is rough.")
        return sampled.values

    @property
    def stats(self) -> xr.Dataset:
        if "sample_stats" not in self.groups:
            raise BayesEVTError("The fit has lost its sample_stats group, so its convergence cannot be judged.")
        return self.groups["sample_stats"]

    @property
    def warnings(self) -> list[Doubt]:
        """Those that were given while it was fitted."""
        return list(map(Doubt.from_note, self.description.get("warnings", ())))

    @cached_property
    def convergence(self) -> Convergence:
        stats = self.stats
        divergences = int(stats["diverging"].to_numpy().sum()) if "diverging" in stats else 0
        draws = as_draws(self.posterior, self.posterior.data_vars)
        return convergence_of(self.problem, draws, divergences, self._added_scalars() if self.is_attached else None)

    def _added_scalars(self) -> dict[str, np.ndarray]:
        """Those that a user's extension moved."""
        added = with_sample_dims(self.groups["posterior"]).drop_vars(list(self.posterior.data_vars))
        return {label: x for label, x in scalar_draws(added) if x.dtype.kind == "f" and np.ptp(x) > 0}


class Fit(AnyFit):
    problem: Problem

    def _require_own_kind(self, given: str) -> None:
        if not self.description:
            raise BayesEVTError(
                f"Expected a fit with a posterior group, not this {given}. "
                "Pass the whole result of a model's `fit`, or of `be.load`."
            )
        if MARGINS in self.description:
            remedy = by_caller(
                python="Choose it with be.margin(idata, name), or ask be.joint_return_period.",
                study="The command report takes such a fit.",
            )
            raise BayesEVTError(f"This is a fit of two variables, and the question is about one. {remedy}")

    @property
    def observed_name(self) -> str:
        columns = self.description["record"]["tables"][OBSERVATION]
        return str(next(column["variable"] for column in columns if column["name"] == self.record.value))

    def with_values(self, values: Values) -> "Fit":
        """This fit with other draws, as one chain."""
        other = copy.copy(self)
        other.posterior = as_dataset(
            self.problem, {name: x.reshape(1, count_draws(values), *x.shape[1:]) for name, x in values.items()}
        )
        other.__dict__["values"] = values
        return other

    def with_problem(self, problem: Problem, values: Values) -> "Fit":
        """Another model's draws on the same record, to ask questions of."""
        other = copy.copy(self)
        other.problem, other.record = problem, problem.record
        return other.with_values(values)


class JointFit(AnyFit):
    problem: JointProblem
    record: Pairs
    observed_name = PAIRS

    def _require_own_kind(self, given: str) -> None:
        if MARGINS not in self.description:
            raise BayesEVTError("This takes a fit of two variables. Pass the result of be.Joint(...).fit, or load one.")

    def side_of(self, name: Any) -> int:
        require_choice("variable", name, self.record.names)
        return self.record.names.index(name)

    def margin(self, side: int) -> stacks.InferenceData:
        """Its draws know the other variable too, so like attached ones they cannot be made again from it alone."""
        problem, account = self.problem.margins[side], self.description["sampling"]
        posterior = as_dataset(problem, of_side(as_draws(self.posterior, self.posterior.data_vars), SIDES[side]))
        posterior = posterior.assign_coords({dim: self.posterior[dim].to_numpy() for dim in SAMPLE_DIMS})
        account = account | {"sampler": ATTACHED, "margin_of": repr(self.problem.model)}
        return assemble(Blueprint(problem), posterior.copy(deep=True), self.stats.copy(deep=True), account, lazy=True)

    @cached_property
    def margins(self) -> list[Fit]:
        return [Fit(self.margin(side), problem) for side, problem in enumerate(self.problem.margins)]


def is_joint(idata: Any) -> bool:
    posterior = stacks.to_groups(idata).get("posterior")
    return posterior is not None and MARGINS in result.read_description(posterior.attrs, idata.attrs)


def fit_of(idata: stacks.InferenceData) -> Fit | JointFit:
    return JointFit(idata) if is_joint(idata) else Fit(idata)


def with_sample_dims(dataset: xr.Dataset) -> xr.Dataset:
    """Undo the selection of one chain or one draw."""
    return dataset.expand_dims([dim for dim in SAMPLE_DIMS if dim not in dataset.dims])
