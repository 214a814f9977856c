"""Evaluate a quantity over every point and argument of a question, and label the answer."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, by_caller, warn
from .scenario import Scenario

_Levels = TypeVar("_Levels", xr.DataArray, pd.DataFrame)
_REACHES_INTERVAL = 0.05  # the share of draws beyond one end of a 90% interval


def argument(values: Any, name: str, *, infinite: bool = False) -> np.ndarray:
    """A number or a list of numbers."""
    try:
        array = np.asarray(values)
        usable = array.dtype.kind in "iuf" and array.ndim <= 1 and array.size > 0
    except ValueError:
        usable = False
    if not usable or np.isnan(array).any() or (not infinite and np.isinf(array).any()):
        raise BayesEVTError(f"`{name}` must be a finite number or a list of them, not {values!r}.")
    return array


def probability(values: Any, name: str) -> np.ndarray:
    array = argument(values, name)
    if np.any((array <= 0) | (array >= 1)):
        raise BayesEVTError(f"`{name}` is a probability, so it must lie between 0 and 1, not at {values!r}.")
    return array


def tabulate(
    name: str,
    scenario: Scenario,
    arguments: Mapping[str, np.ndarray],
    compute: Callable[..., Any],
    hazards: Iterable[Any] | None = None,
) -> xr.DataArray:
    """compute(hazard, *arguments), which gives one value or one for each draw. Each list adds a dimension.

    The `hazards` are by default the scenario's own.
    """
    hazards = scenario.hazards() if hazards is None else hazards
    combinations = list(itertools.product(*(np.ravel(values).tolist() for values in arguments.values())))
    values = np.array([[compute(hazard, *given) for given in combinations] for hazard in hazards], float)
    sizes = {dim: len(given) for dim, given in arguments.items() if given.ndim}
    coords: dict[Any, Any] = {}
    for dim, labels in scenario.coords.items():
        # A covariate may share its name with an argument, as a sea `level` does.
        coords[f"at_{dim}" if dim in (*arguments, "chain", "draw") else dim] = labels
    points = {dim if dim in coords else f"at_{dim}": size for dim, size in scenario.dims.items()}
    samples = {}
    if values.ndim == 3:
        posterior = scenario.fit.posterior
        samples = {dim: posterior.sizes[dim] for dim in ("chain", "draw")}
        coords |= {dim: posterior[dim].to_numpy() for dim in samples}
        values = np.moveaxis(values, 2, 0)
    shape = samples | points | sizes
    return xr.DataArray(values.reshape(tuple(shape.values())), coords | dict(arguments), list(shape), name)


def table_index(scenario: Scenario, arguments: Mapping[str, np.ndarray]) -> pd.Index:
    """A row for each point and argument, in the order in which `tabulate` goes through them."""
    axes = {f"at_{dim}" if dim in (*arguments, "chain", "draw") else dim: scenario.coords[dim] for dim in scenario.dims}
    index = pd.MultiIndex.from_product([*axes.values(), *arguments.values()], names=[*axes, *arguments])
    return index if index.nlevels > 1 else index.get_level_values(0)


def in_user_sign(levels: xr.DataArray, scenario: Scenario) -> xr.DataArray:
    """Levels of the upper tail as the user's own, with NaN and a warning where they fall short of the threshold."""
    short = np.isneginf(levels.to_numpy())
    if short.any():
        which = f"In {short.sum():,} of {short.size:,} draws the level" if "draw" in levels.dims else "The level"
        warn(
            "below-threshold",
            f"{which} falls {threshold_side(scenario)}, where the model says nothing, and is NaN. "
            + ("Summaries that skip those draws overstate it. " if "draw" in levels.dims else "")
            + "Ask for a rarer level, or fit with a less extreme threshold.",
        )
    signed = levels.copy(data=np.where(short, np.nan, scenario.fit.problem.sign * levels.to_numpy()))
    negative = (signed < 0).mean(["chain", "draw"]) > _REACHES_INTERVAL if "draw" in levels.dims else signed < 0
    warn_of_negative_levels(negative.to_numpy(), scenario)
    return labelled(signed, scenario)


def labelled(levels: _Levels, scenario: Scenario) -> _Levels:
    """With the record's units, where xarray's plots look for them."""
    if (units := scenario.fit.record.units) is not None:
        levels.attrs["units"] = units
    return levels


def warn_of_negative_levels(negative: np.ndarray, scenario: Scenario) -> None:
    record = scenario.fit.record
    if negative.any() and len(record) and (scenario.fit.problem.sign * scenario.fit.problem.observed.upward).min() >= 0:
        warn(
            "negative-level",
            f"A level or its interval reaches below 0, but {record.value!r} never does in the record. If it cannot, "
            "read those figures as 0, or fit a model that stays above 0, such as "
            + by_caller(python="be.LogNormal or be.LogPearson3.", study='`model="log-normal"` or log-pearson3.'),
        )


def threshold_side(scenario: Scenario) -> str:
    sign, floor = scenario.fit.problem.sign, max(hazard.floor for hazard in scenario.hazards())
    return f"{'below' if sign > 0 else 'above'} the threshold {sign * floor:g}"


def interval(ci_prob: float) -> list[float]:
    """The probabilities of the median and the ends of an equal-tailed interval."""
    if probability(ci_prob, "ci_prob").ndim:
        raise BayesEVTError(f"`ci_prob` must be one number, not {ci_prob!r}.")
    return [0.5, (1 - ci_prob) / 2, (1 + ci_prob) / 2]
