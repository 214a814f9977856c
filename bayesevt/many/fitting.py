"""Spread the cells over the local cores or a Dask scheduler, and gather their rows in a Dataset."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, listing, require_choice, warn
from ..inference.progress import someone_is_watching
from ..inference.sampling import resolve_seed
from ..models.design import Design
from ..models.formula_syntax import check_formula
from ..models.model import Model
from ..models.threshold_problem import ThresholdProblem
from ..quantities.answers import interval
from ..quantities.levels import checked_periods
from ..records.columns import as_count, require_column
from ..records.record import TAILS
from .cell import CHAINS, DIAGNOSTICS, LEVELS, OK, SUMMARIES, Rows, Task, fit_cells
from .layouts import Grid, Layout, Stations

PART = 50  # cells sent to a worker at a time
_WORTH_PROCESSES = 150  # fewer cells are done before new processes would have started


def fit_many(
    model: Model,
    data: Any,
    *,
    dim: str,
    periods: Any = (10, 100),
    seed: int | None = None,
    value: str | None = None,
    group: str | None = None,
    threshold: Any = None,
    years: Any = None,
    run: Any = None,
    tail: str = "upper",
    at: Mapping[str, Any] | None = None,
    ci_prob: float = 0.9,
    draws: int = 700,
    keep_draws: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Fit a model to each cell of an array, or each station of a long table, by itself.

    Returns `median`, `lower`, `upper` and `predictive` levels, the parameters' summaries, `rhat`, `ess`,
    `divergences` and `status` for each cell. A cell that cannot be fitted has NaN, and its reason as its status.
    A chunked array gives a lazy result. The numbers depend on the seed and on a cell's coordinates alone.

    Parameters
    ----------
    dim
        The dimension or column of time. An array's other coordinates along it serve as covariates.
    value, group
        A table's columns of values and of stations.
    threshold, years, run
        For threshold models: one value, or one for each cell. A dated series needs no `years`, and can be declustered.
    draws
        For each of two chains. A cell that has not converged by then is run again, four times as long.
    workers
        Processes to use without Dask; by default, one a core.
    """
    layout = as_layout(model, data, dim, value, group, threshold, years)
    task = plan(model, layout, periods, seed, threshold, years, run, tail, at, ci_prob, draws, keep_draws)
    if isinstance(layout, Grid) and layout.data.chunks is not None:
        return as_dataset(task, layout, _lazily(task, layout))
    starts = range(0, layout.frame.size, PART)
    result = gather(task, layout, (rows for _, rows in locally(task, layout, starts, workers, progress)))
    warn_of_failures(result)
    return result


def as_layout(
    model: Model, data: Any, dim: str, value: str | None, group: str | None, threshold: Any, years: Any
) -> Layout:
    if not isinstance(model, Model) or model._problem.pools:
        raise BayesEVTError("`fit_many` takes a model of one site, such as be.GEV(), and fits it to each cell.")
    if isinstance(data, xr.Dataset):
        names = [str(name) for name, variable in data.data_vars.items() if dim in variable.dims]
        require_choice("variable", value := value or (names[0] if len(names) == 1 else "(give `value`)"), names)
        data = data[value]
    if isinstance(data, xr.DataArray):
        return Grid(data, dim, threshold, years)
    if not isinstance(data, pd.DataFrame):
        raise BayesEVTError(f"`fit_many` takes a DataArray or a long table, not this {type(data).__name__}.")
    return Stations(data, dim, value, group, threshold, years, _covariates(model))


def _covariates(model: Model) -> list[str]:
    return list(dict.fromkeys(name for formula in model.formulas.values() for name in check_formula(formula).columns))


def plan(
    model: Model,
    layout: Layout,
    periods: Any,
    seed: Any,
    threshold: Any,
    years: Any,
    run: Any,
    tail: str,
    at: Any,
    ci_prob: float,
    draws: int,
    keep_draws: bool,
) -> Task:
    """Mistakes that every cell would repeat are errors here, before any is fitted."""
    require_choice("tail", tail, TAILS)
    by_threshold, _ = issubclass(model._problem, ThresholdProblem), interval(ci_prob)
    if by_threshold != (threshold is not None) or (not by_threshold and (years is not None or run is not None)):
        raise BayesEVTError(
            f"{model._name()} "
            f"{'needs a `threshold`' if by_threshold else 'fits maxima, and takes no `threshold`, `years` or `run`'}."
        )
    dated = layout.time is not None and layout.example[layout.time].dtype.kind == "M"
    if by_threshold and ((years is None and not dated) or (years is not None and run is not None)):
        raise BayesEVTError("A threshold model needs `years`, or else a dated series. Only a series can take `run`.")
    if not layout.frame.size:
        raise BayesEVTError("The data have no cells. Check the selection.")
    labels = [x.name for x in model._problem.parameters_of(model) if not isinstance(model.priors.get(x.name), float)]
    for name, formula in model.formulas.items():
        syntax = check_formula(formula)
        columns = [require_column(layout.example, column, "covariate") for column in syntax.columns]
        if lacking := [column for column in columns if column in syntax.acyclic and column not in (at or {})]:
            raise BayesEVTError(
                f"The model depends on {listing(lacking)}, so the levels do too. Give the values with `at`."
            )
        labels += [
            f"{name}_coef[{term}]"
            for term in (Design(formula, layout.example[columns].dropna()).terms if columns else ())
        ]
    if any(np.ndim(x) for x in (at or {}).values()):
        raise BayesEVTError("`at` must be one point here. Give a single value for each covariate.")
    chosen = tuple(np.atleast_1d(checked_periods(periods, "mean", np.inf if by_threshold else 1)).tolist())
    count, seed = as_count(draws, "draws", least=50), resolve_seed(seed)
    return Task(
        model,
        layout.value,
        layout.time,
        tail,
        run,
        chosen,
        at and dict(at),
        ci_prob,
        tuple(labels),
        count,
        bool(keep_draws),
        seed,
    )


def locally(
    task: Task, layout: Layout, starts: Any, workers: int | None, progress: bool | None
) -> Iterator[tuple[int, Rows]]:
    import joblib

    jobs = as_count(workers, "workers") if workers is not None else -1 if len(starts) * PART >= _WORTH_PROCESSES else 1
    calls = (
        joblib.delayed(fit_cells)(task, layout.cells(first, min(first + PART, layout.frame.size))) for first in starts
    )
    return with_progress(
        zip(starts, joblib.Parallel(jobs, return_as="generator", batch_size=1)(calls), strict=True),
        len(starts),
        progress,
    )


def with_progress(parts: Iterable[Any], total: int, progress: bool | None) -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import track

    show = someone_is_watching() if progress is None else progress
    return iter(track(parts, "Fitting the cells", total, console=Console(file=sys.stderr), disable=not show))


def gather(task: Task, layout: Layout, parts: Iterable[Rows]) -> xr.Dataset:
    frame = layout.frame
    numbers, status, notes = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    arrays = xr.DataArray(numbers.reshape(*frame.shape, -1), frame.coords, [*frame.dims, "row"])
    return as_dataset(task, layout, (arrays, *(frame.copy(data=x.reshape(frame.shape)) for x in (status, notes))))


def _block(values: np.ndarray, places: np.ndarray, task: Task, grid: Grid) -> tuple[np.ndarray, ...]:
    numbers, status, notes = fit_cells(task, grid.of_values(values, places))
    return numbers.reshape(*places.shape, -1), status.reshape(places.shape), notes.reshape(places.shape)


def _lazily(task: Task, grid: Grid) -> tuple[xr.DataArray, ...]:
    data = grid.data.chunk({grid.dim: -1})
    places = grid.frame.chunk({dim: data.chunksizes[dim] for dim in grid.frame.dims})
    found: tuple[xr.DataArray, ...] = xr.apply_ufunc(
        _block,
        data,
        places,
        kwargs={"task": task, "grid": grid.without_data()},
        input_core_dims=[[grid.dim], []],
        output_core_dims=[["row"], [], []],
        dask="parallelized",
        output_dtypes=[float, object, object],
        dask_gufunc_kwargs={"output_sizes": {"row": sum(task.sizes.values())}},
        keep_attrs=False,
    )
    return found


def as_dataset(task: Task, layout: Layout, rows: tuple[xr.DataArray, ...]) -> xr.Dataset:
    (numbers, status, notes), dims, used = rows, layout.frame.dims, 0
    coords = {"period": list(task.periods), "parameter": list(task.labels)}
    variables: dict[str, Any] = {}

    def take(name: str, **sizes: int) -> None:
        nonlocal used
        width = int(np.prod(list(sizes.values())))
        variables[name] = (
            (*dims, *sizes),
            numbers.data[..., used : used + width].reshape((*layout.frame.shape, *sizes.values())),
        )
        used += width

    for name in LEVELS:
        take(name, period=len(task.periods))
    for name in SUMMARIES:
        take(f"parameter_{name}", parameter=len(task.labels))
    for name in DIAGNOSTICS:
        take("count" if name == "values" else name)
    if task.keep_draws:
        take("posterior", parameter=len(task.labels), chain=CHAINS, draw=task.draws)
    variables |= {"status": (dims, status.data), "notes": (dims, notes.data)}
    attrs = {
        "model": json.dumps(task.model._to_json()),
        "value": task.value,
        "seed": task.seed,
        "ci_prob": task.ci_prob,
    }
    return xr.Dataset(
        variables,
        {**layout.frame.coords, **coords},
        attrs | ({"at": json.dumps(task.at, default=str)} if task.at else {}),
    )


def warn_of_failures(result: xr.Dataset) -> None:
    status = result["status"].to_numpy().ravel()
    if len(failed := status[status != OK]):
        warn(f"{len(failed):,} of {len(status):,} cells have no levels; `status` says why. The first: {failed[0]}")
