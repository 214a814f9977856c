"""A fit's problem, from its description in any released format."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..detect.names import VOLUME
from ..errors import BayesEVTError, warn
from ..priors.entries import from_json
from ..problems.joint.problem import CHI, SIDES, JointProblem, JointSpecification, of_side
from ..problems.problem import Problem
from ..records.pairs import Pairs
from ..records.record import PERIOD
from ..records.storage import record_from_datasets
from ..registry import model_from_json
from .assembly import MARGINS, SAMPLE_DIMS
from .running import AnyProblem


def restored(description: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> AnyProblem:
    constant = groups.get("constant_data", xr.Dataset())
    if set(SAMPLE_DIMS) & {*constant.dims, *groups.get("observed_data", constant).dims}:
        raise BayesEVTError("The record was repeated when fits were joined. Give xr.concat data_vars='minimal'.")
    try:
        if MARGINS in description:
            return _joint_problem(description, constant)
        if description["format_version"] == 1:
            description = _from_version_1(description, constant)
        problem = _problem(description["model"], description, groups["observed_data"], constant)
    except (KeyError, TypeError) as error:
        raise BayesEVTError(
            f"The fit lacks part of its record or description ({error}). Keep the groups observed_data and "
            "constant_data with the posterior; if this fit comes from a newer bayesevt, upgrade."
        ) from None
    if description["format_version"] == 1:
        _doubt_first_level_prior(problem)
    return problem


def _problem(model: Mapping[str, Any], description: Mapping[str, Any], observed: Any, constant: Any) -> Problem:
    record = record_from_datasets(observed, constant, description["record"])
    problem = Problem(model_from_json(model).specification, record, _priors_in(description))
    for name, saved in description.get("design_means", {}).items():  # which the margins of version 2 lack
        design, means = problem.designs[name], np.array(list(saved.values()))
        if list(saved) != design.terms or np.any(np.abs(means - design.means) > 1e-6 * design.own_spread):
            raise BayesEVTError(f"The fit's covariates are not those that {name} was fitted with. Fit it again.")
    return problem


def _joint_problem(description: Mapping[str, Any], constant: xr.Dataset) -> JointProblem:
    given = description["model"]
    margins = [
        _problem(given[side.rstrip("_")], own, {}, of_side(constant.data_vars, f"margin {side}"))
        for side, own in zip(SIDES, description[MARGINS], strict=True)
    ]
    pairs = record_from_datasets({}, constant, description["record"])
    assert isinstance(pairs, Pairs)
    model = JointSpecification(tuple(margin.model for margin in margins), given["dependence"], _priors_in(given))
    return JointProblem(
        model, pairs.with_margins([x.record for x in margins]), margins, _priors_in(description)[CHI.name]
    )


def _priors_in(description: Mapping[str, Any]) -> dict[str, Any]:
    return {name: from_json(entry) for name, entry in description["priors"].items()}


def _from_version_1(description: Mapping[str, Any], constant: xr.Dataset) -> Mapping[str, Any]:
    """Version 1 left to convention what a record now states. Its draws keep their meaning once that is written down."""
    description = copy.deepcopy(description)
    settings, periods = description["record"]["settings"], description["record"]["tables"].get(PERIOD, [])
    settings["first_format"] = True
    for column in (column for column in periods if column["name"] == VOLUME):
        settings |= {"volume": VOLUME, "volume_is_share": bool(np.max(constant[column["variable"]].to_numpy()) == 1)}
    return description


def _doubt_first_level_prior(problem: Problem) -> None:
    if problem.beliefs.levels and (problem.year.is_seasonal or problem.latest().get(VOLUME, 1) != 1):
        warn(
            "old-level-prior",
            "This fit was saved in format version 1, whose prior on a level held for one unit of volume and at the "
            "mean of the seasons. It did not bear on the level that is reported. Fit the model again.",
        )
