"""A joint result: how it is written as ArviZ data, and read back."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, unknown
from ..inference import result, stacks
from ..inference.convergence import Convergence
from ..priors.entries import from_json, to_json
from ..priors.prior import Prior
from ..problems.blueprint import Blueprint
from ..problems.draws import Draws, flattened
from ..problems.joint import CHI, SIDES, JointProblem, JointSpecification, of_side
from ..problems.problem import Problem
from ..records.pairs import Pairs
from ..records.record import OBSERVATION
from ..records.storage import record_from_datasets, record_to_datasets
from ..registry import model_from_json
from .assembly import SAMPLE_DIMS, Pointwise, as_dataset, as_draws, assemble, sample_stats
from .fit import ATTACHED, MARGINS, Fit, with_sample_dims
from .running import Sampled, convergence_of

_PAIRS, _VALUE = "pairs", "value"


def is_joint(idata: Any) -> bool:
    posterior = stacks.to_groups(idata).get("posterior")
    return posterior is not None and MARGINS in result.read_description(posterior.attrs, idata.attrs)


class JointFit:
    def __init__(self, idata: stacks.InferenceData) -> None:
        if not is_joint(idata):
            raise BayesEVTError("This takes a fit of two variables. Pass the result of be.Joint(...).fit, or load one.")
        self.groups = stacks.to_groups(idata)
        self.description = result.read_description(self.groups["posterior"].attrs, idata.attrs)
        self.problem = _restored(self.description, self.groups)
        self.record, self.posterior = self.problem.record, with_sample_dims(self.groups["posterior"])
        own = (
            side + name
            for side, margin in zip(SIDES, self.problem.margins, strict=True)
            for name in margin.posterior_dims
        )
        self._names = [*own, CHI.name]
        if lost := [name for name in self._names if name not in self.posterior]:
            raise BayesEVTError(f"The posterior has lost the variable {lost[0]!r}. Pass the whole fit.")
        self.seed, self.is_attached = int(self.description["sampling"]["seed"]), False
        self.draws = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        return flattened(as_draws(self.posterior, self._names))

    @cached_property
    def convergence(self) -> Convergence:
        divergences = int(self._stats["diverging"].to_numpy().sum())
        return joint_convergence(self.problem, as_draws(self.posterior, self._names), divergences)

    @property
    def _stats(self) -> xr.Dataset:
        if "sample_stats" not in self.groups:
            raise BayesEVTError("The fit has lost its sample_stats group. Pass the whole fit.")
        return self.groups["sample_stats"]

    def side_of(self, name: Any) -> int:
        if not isinstance(name, str) or name not in self.record.names:
            raise unknown("variable", name, self.record.names)
        return self.record.names.index(name)

    def margin(self, side: int) -> stacks.InferenceData:
        """Its draws know the other variable too, so like attached ones they cannot be made again from it alone."""
        problem, account = self.problem.margins[side], self.description["sampling"]
        posterior = as_dataset(problem, of_side(as_draws(self.posterior, self._names), SIDES[side]))
        posterior = posterior.assign_coords({dim: self.posterior[dim].to_numpy() for dim in SAMPLE_DIMS})
        account = account | {"sampler": ATTACHED, "margin_of": repr(self.problem.model)}
        return assemble(Blueprint(problem), posterior.copy(deep=True), self._stats.copy(deep=True), account, lazy=True)

    @cached_property
    def margins(self) -> list[Fit]:
        return [Fit(self.margin(side), problem) for side, problem in enumerate(self.problem.margins)]


def fit_of(idata: stacks.InferenceData) -> Fit | JointFit:
    """For what takes a fit of one variable or of two."""
    return JointFit(idata) if is_joint(idata) else Fit(idata)


def joint_convergence(problem: JointProblem, draws: Draws, divergences: int) -> Convergence:
    parts = {
        side: convergence_of(x, of_side(draws, side), divergences)
        for side, x in zip(SIDES, problem.margins, strict=True)
    }
    if isinstance(problem.chi, Prior):
        parts[""] = Convergence.of_scalars({CHI.name: draws[CHI.name]}, divergences)
    rhat = {side + name: x for side, part in parts.items() for name, x in part.rhat.items()}
    ess = {side + name: x for side, part in parts.items() for name, x in part.ess.items()}
    return replace(parts[SIDES[0]], rhat=rhat, ess=ess)


def assemble_joint(problem: JointProblem, sampled: Sampled) -> stacks.InferenceData:
    observed, constant, record = record_to_datasets(problem.record, _VALUE)
    posteriors, constants, margins = [], [observed, constant], []
    for side, margin in zip(SIDES, problem.margins, strict=True):
        posteriors.append(_prefixed(as_dataset(margin, of_side(sampled.draws, side)), side))
        *datasets, own = record_to_datasets(margin.record, _VALUE)
        constants += [_prefixed(dataset, f"margin {side}") for dataset in datasets]
        margins.append({"priors": to_json(margin.priors), "record": own})
    posterior = xr.merge(posteriors, compat="equals").assign({CHI.name: (SAMPLE_DIMS, sampled.draws[CHI.name])})
    coords = {OBSERVATION: observed[OBSERVATION], "variable": problem.record.names}
    groups = {
        "posterior": posterior,
        "sample_stats": sample_stats(sampled, posterior),
        "log_likelihood": joint_log_likelihood(problem, posterior),
        "observed_data": xr.Dataset({_PAIRS: (tuple(coords), problem.record.values)}, coords),
        "constant_data": xr.merge(constants, compat="equals"),
    }
    description = {"model": problem.model.to_json(), "priors": to_json({CHI.name: problem.chi}), MARGINS: margins}
    return result.assemble(groups, description | {"record": record, "sampling": sampled.account})


def joint_log_likelihood(problem: JointProblem, posterior: xr.Dataset) -> xr.Dataset:
    """Of each row, computed when it is read."""
    names = [name for name in map(str, posterior.data_vars) if name.startswith((*SIDES, CHI.name))]
    rows = np.arange(len(problem.record))
    pointwise = Pointwise(problem, flattened(as_draws(posterior, names)))
    return result.log_likelihood_group(
        pointwise, posterior, xr.DataArray(rows, {OBSERVATION: rows}, name=_PAIRS), costly=True
    )


def _prefixed(dataset: xr.Dataset, prefix: str) -> xr.Dataset:
    names = {*dataset.variables, *dataset.dims} - set(SAMPLE_DIMS)
    return dataset.rename({name: f"{prefix}{name}" for name in names})


def _restored(description: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> JointProblem:
    try:
        constant, given, margins = groups["constant_data"], description["model"], []
        if set(SAMPLE_DIMS) & set(constant.dims):
            raise BayesEVTError("The record was repeated when fits were joined. Give xr.concat data_vars='minimal'.")
        models = tuple(model_from_json(given[name]).specification for name in ("first", "second"))
        for side, model, own in zip(SIDES, models, description[MARGINS], strict=True):
            record = record_from_datasets({}, of_side(constant.data_vars, f"margin {side}"), own["record"])
            margins.append(Problem(model, record, _read_priors(own)))
        pairs = record_from_datasets({}, constant, description["record"])
        joint = JointSpecification(models, given["dependence"], _read_priors(given))
        chi = _read_priors(description)[CHI.name]
    except (KeyError, TypeError) as error:
        raise BayesEVTError(
            f"The fit lacks part of its record or description ({error}). Keep the group constant_data with the "
            "posterior; if this fit comes from a newer bayesevt, upgrade."
        ) from None
    assert isinstance(pairs, Pairs)
    return JointProblem(joint, pairs.with_margins([margin.record for margin in margins]), margins, chi)


def _read_priors(description: Mapping[str, Any]) -> dict[str, Any]:
    return {name: from_json(entry) for name, entry in description["priors"].items()}
