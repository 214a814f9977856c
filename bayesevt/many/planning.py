"""From the arguments of `fit_many` to a layout and a task. Mistakes that every cell would repeat are errors here."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, listing, require_choice
from ..formulas.design import Design
from ..formulas.syntax import check_formula
from ..inference.sampling import SAMPLERS, resolve_seed
from ..models.model import Model
from ..quantities.answers import interval
from ..quantities.levels import checked_periods
from ..records.columns import as_count, is_date_column, require_column
from ..records.frames import as_pandas
from ..records.record import TAILS
from ..records.series import as_run
from ..records.times import in_years
from .cell import DIAGNOSTICS, DRAWS, LEVELS, SUMMARIES, Task
from .layouts import Grid, Layout, Stations

_RESULT_NAMES = (
    *(*LEVELS, *DIAGNOSTICS, *(f"parameter_{name}" for name in SUMMARIES)),
    *("period", "parameter", "posterior", "chain", "draw", "row", "status", "notes"),
)


def as_layout(
    model: Model, data: Any, dim: str, value: str | None, group: str | None, threshold: Any, years: Any
) -> Layout:
    if not isinstance(model, Model) or model.specification.pools:
        raise BayesEVTError("`fit_many` takes a model of one site, such as be.GEV(), and fits it to each cell.")
    covariates = list(model.specification.syntax.columns)
    data = as_pandas(data)
    if isinstance(data, xr.Dataset):
        data = _variable(data, dim, value, covariates)
    if isinstance(data, xr.DataArray):
        return Grid(data, dim, threshold, years)
    if not isinstance(data, pd.DataFrame):
        raise BayesEVTError(f"`fit_many` takes a DataArray or a long table, not this {type(data).__name__}.")
    return Stations(data, dim, value, group, threshold, years, covariates)


def _variable(data: xr.Dataset, dim: str, value: str | None, covariates: list[str]) -> xr.DataArray:
    """The variable to fit, with the covariates that all cells share as its coordinates."""
    require_choice("dimension", dim, [str(name) for name in data.dims])
    data = data.set_coords([name for name in covariates if name in data.data_vars and data[name].dims == (dim,)])
    names = [str(name) for name, variable in data.data_vars.items() if dim in variable.dims]
    measured = [name for name in names if not name.endswith(("_bnds", "_bounds"))]
    if value is None and len(measured) != 1:
        raise BayesEVTError(f"Name the variable to fit with `value`. Along {dim!r} there are: {listing(names)}.")
    require_choice("variable", value := value or measured[0], names)
    return data[value]


def plan(
    model: Model,
    layout: Layout,
    periods: Any,
    seed: Any,
    *,
    run: Any,
    tail: str,
    at: Mapping[str, Any] | None,
    ci_prob: float = 0.9,
    draws: int = DRAWS,
    keep_draws: bool = False,
    sampler: str | None = None,
) -> Task:
    require_choice("tail", tail, TAILS)
    require_choice("sampler", sampler or "nutpie", SAMPLERS)
    interval(ci_prob)
    by_threshold = model.specification.by_threshold
    (_check_peaks if by_threshold else _check_maxima)(model, layout, run)
    if not layout.frame.size:
        raise BayesEVTError("The data have no cells. Check the selection.")
    if taken := [name for name in _RESULT_NAMES if name in (*layout.frame.coords, *layout.frame.dims)]:
        raise BayesEVTError(f"The result needs the name {listing(taken)} for itself. Rename it in the data.")
    if not isinstance(at, Mapping | None) or any(np.ndim(x) for x in (at or {}).values()):
        raise BayesEVTError("`at` must be one point here: a dict with a single value for each covariate.")
    return Task(
        model=model,
        value=layout.value,
        time=layout.time,
        tail=tail,
        run=run,
        periods=tuple(np.atleast_1d(checked_periods(periods, "mean", np.inf if by_threshold else 1)).tolist()),
        at=dict(at) if at else None,
        ci_prob=ci_prob,
        labels=_parameter_labels(model, layout, at or {}),
        draws=as_count(draws, "draws", least=50),
        keep_draws=bool(keep_draws),
        seed=resolve_seed(seed),
        sampler=sampler or "nutpie",
    )


def _check_peaks(model: Model, layout: Layout, run: Any) -> None:
    if layout.threshold is None:
        raise BayesEVTError(f"{model.specification.name} needs a `threshold`.")
    if layout.years is None and (layout.time is None or not is_date_column(layout.example[layout.time])):
        raise BayesEVTError("A threshold model needs `years`, or else a series dated by the ordinary calendar.")
    if layout.years is not None and (run is not None or isinstance(layout.threshold, str)):
        raise BayesEVTError(
            "`run` and a quantile as `threshold` are for a dated series, whose length is counted from its dates. "
            "Leave out `years`, or give the thresholds as values and no `run`."
        )
    if run is not None:
        as_run(run)


def _check_maxima(model: Model, layout: Layout, run: Any) -> None:
    if any(given is not None for given in (layout.threshold, layout.years, run)):
        raise BayesEVTError(f"{model.specification.name} fits maxima, and takes no `threshold`, `years` or `run`.")
    if not isinstance(layout, Grid) or not layout.follows_a_calendar:
        return
    times = layout.example[layout.dim]
    if len(times) > 1.5 * (years := len(np.unique(np.floor(in_years(times))))) + 1:
        raise BayesEVTError(
            f"The data have about {len(times) / years:.3g} values a year, and {model.specification.name} takes one. "
            f"Take annual maxima first, as with data.groupby('{layout.time}.year').max(), or use a threshold model."
        )


def _parameter_labels(model: Model, layout: Layout, at: Mapping[str, Any]) -> tuple[str, ...]:
    labels = [x.name for x in model.specification.form.parameters if not isinstance(model.priors.get(x.name), float)]
    for name, formula in model.formulas.items():
        syntax = check_formula(formula)
        columns = [require_column(layout.example, column, "covariate") for column in syntax.columns]
        if lacking := [column for column in columns if column in syntax.acyclic and column not in at]:
            raise BayesEVTError(
                f"The model depends on {listing(lacking)}, so the levels do too. Give the values with `at`."
            )
        if columns:
            labels += [f"{name}_coef[{term}]" for term in Design(formula, layout.example[columns].dropna()).terms]
    return tuple(labels)
