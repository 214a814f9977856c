"""An ordinary fit, from draws that a user made of a model that `build` gave them."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, listing, warn
from ..graph.recipe import CHECKSUM
from ..inference import result, stacks
from ..problems.blueprint import Blueprint
from ..problems.draws import flattened
from .assembly import SAMPLE_DIMS, as_dataset, as_draws, assemble
from .fit import ATTACHED, Fit
from .running import warn_of_troubles

_OTHER_MODEL = (
    "The draws are of another model, other priors, another threshold or tail, other bounds, caps or sites, or a column "
    "of another name. "
    "Attach them to the model and the record that `build` was called with."
)


def attach(blueprint: Blueprint, given: Any) -> stacks.InferenceData:
    groups = {"posterior": given} if isinstance(given, xr.Dataset) else stacks.to_groups(given)
    if "posterior" not in groups or not set(SAMPLE_DIMS) <= set(groups["posterior"].dims):
        raise BayesEVTError(
            f"`attach` takes the result of pm.sample, or its posterior; not this {type(given).__name__}."
        )
    _require_same_record(blueprint, groups)
    problem, theirs = blueprint.problem, groups["posterior"]
    draws = blueprint.posterior(_sampled(blueprint, theirs))
    if not np.isfinite(problem.likelihood.pointwise(next(problem.likelihood.batches(flattened(draws))))).all():
        raise BayesEVTError(
            "Under some of the draws this record is impossible, so they are not from its posterior. Attach them to "
            "the record and the model that they were sampled with."
        )
    sample_coords = {dim: theirs[dim].to_numpy() for dim in SAMPLE_DIMS}
    ours = as_dataset(problem, draws).assign_coords(sample_coords)
    extras = theirs.drop_vars([*ours.data_vars, *blueprint.shapes], errors="ignore")
    posterior = ours.assign({name: extras[name] for name in extras.data_vars})
    stats = groups["sample_stats"].copy(deep=True) if "sample_stats" in groups else _no_statistics(ours)
    account = {
        "sampler": ATTACHED,
        "seed": zlib.crc32(next(iter(draws.values())).tobytes()),  # for the simulations of checks and reports
        "draws": posterior.sizes["draw"],
        "tune": int(theirs.attrs.get("tuning_steps", 0)),
        "chains": posterior.sizes["chain"],
        "attempts": [],
    }
    idata = assemble(blueprint, posterior.copy(deep=True), stats, account)
    _require_same_description(theirs, idata)
    warn_of_troubles(problem, flattened(draws), Fit(idata, problem).convergence, 0)
    return _with_other_groups(idata, groups)


def _with_other_groups(idata: stacks.InferenceData, brought: Mapping[str, xr.Dataset]) -> stacks.InferenceData:
    """Such as predictions and prior draws. The groups that hold the record must be our own, even if we need none."""
    ours = stacks.to_groups(idata)
    others = {name: x.copy(deep=True) for name, x in brought.items() if name not in (*ours, "constant_data")}
    return stacks.from_groups(ours | others, idata.attrs) if others else idata


def _no_statistics(posterior: xr.Dataset) -> xr.Dataset:
    warn(
        "no-sampler-statistics",
        "The draws came without sample_stats, so no divergence can be seen, nor which record and model they are of. "
        "Pass the whole result of pm.sample.",
    )
    # ArviZ 0.x drops a group that is empty.
    unknown = np.full([posterior.sizes[dim] for dim in SAMPLE_DIMS], np.nan)
    return xr.Dataset({"lp": (SAMPLE_DIMS, unknown)}, {dim: posterior[dim] for dim in SAMPLE_DIMS})


def _require_same_record(blueprint: Blueprint, groups: Mapping[str, xr.Dataset]) -> None:
    """PyMC stores the data beside the draws, so a model that was built from another record shows."""
    stored = {name: x for group in ("observed_data", "constant_data") for name, x in groups.get(group, {}).items()}
    expected = {**blueprint.inputs, blueprint.observed_name: blueprint.inputs["observed_values"]}
    expected |= {name: expected[f"{name}_observed"] for name in ("count", "censored") if f"{name}_observed" in expected}
    if CHECKSUM in stored and stored[CHECKSUM].item() != blueprint.checksum:
        raise BayesEVTError(_OTHER_MODEL)
    is_ours = result.ATTRIBUTE in groups["posterior"].attrs  # whose data are the whole record, under other names
    for name in () if is_ours else expected.keys() & stored.keys():
        theirs, ours = stored[name].to_numpy().ravel(), expected[name].ravel()
        if theirs.shape != ours.shape or not np.allclose(
            theirs, ours, rtol=1e-9, atol=1e-9 * np.abs(ours).max(initial=0)
        ):
            raise BayesEVTError(
                f"The draws were made with another {name!r} than this record gives. Attach them to the record that "
                "they were sampled with. After pm.set_data, make a record of the new data."
            )


def _require_same_description(posterior: xr.Dataset, idata: stacks.InferenceData) -> None:
    """The draws of one of our own fits say in full what they are of."""
    try:
        result.read_description(idata.attrs, posterior.attrs)
    except BayesEVTError:
        raise BayesEVTError("These draws are of a fit of another record, or of another model. Use that fit.") from None


def _sampled(blueprint: Blueprint, posterior: xr.Dataset) -> dict[str, np.ndarray]:
    problem = blueprint.problem
    # Coefficients that were sampled one by one are also there together.
    names = list(
        dict.fromkeys(name if name in problem.posterior_dims else name.rpartition("_")[0] for name in blueprint.shapes)
    )
    if lacking := [name for name in names if name not in posterior]:
        raise BayesEVTError(
            f"The draws lack {listing(lacking)}, which {problem.model.name} needs. Sample the model that `build` gave, "
            "and keep all its variables. To fix a parameter, give it as a number in `priors`."
        )
    possible = [*problem.parameter, *(f"{name}_coef" for name in problem.parameter)]
    if fixed := [name for name in possible if name in posterior and name not in problem.posterior_dims]:
        raise BayesEVTError(
            f"The draws have {listing(fixed)}, which this model fixes or lacks. Attach them to the one that was built."
        )
    for name in names:
        _require_usable(name, posterior[name], [problem.coords[dim] for dim in problem.posterior_dims[name]])
    return {name: x.astype(float) for name, x in as_draws(posterior, names).items()}


def _require_usable(name: str, draws: xr.DataArray, labels: list[Any]) -> None:
    theirs = [draws[dim] for dim in draws.dims if dim not in SAMPLE_DIMS]
    if [axis.size for axis in theirs] != list(map(len, labels)):
        raise BayesEVTError(f"The draws of {name} have the shape {draws.shape}, which is not this model's.")
    for axis, ours in zip(theirs, labels, strict=True):
        is_labelled = not np.array_equal(axis, np.arange(axis.size))
        if is_labelled and [str(label) for label in axis.to_numpy()] != [str(label) for label in ours]:
            raise BayesEVTError(f"The draws of {name} are for {listing(axis.to_numpy())}, and not {listing(ours)}.")
    if not np.isfinite(draws).all():
        raise BayesEVTError(f"Some draws of {name} are not finite numbers. Check the run that made them.")
