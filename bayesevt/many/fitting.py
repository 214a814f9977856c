"""Spread the cells over the local cores or a Dask scheduler, and gather their rows in a Dataset."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..errors import warn
from ..inference.progress import someone_is_watching
from ..models.model import Model
from ..records.columns import as_count
from .cell import CHAINS, DIAGNOSTICS, DRAWS, LEVELS, OK, SUMMARIES, Rows, Task, fit_cells
from .layouts import Grid, Layout
from .planning import as_layout, plan

PART = 50  # cells sent to a worker at a time
_IDLE_SECONDS = 10  # then a worker ends itself, even if its parent was killed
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
    draws: int = DRAWS,
    keep_draws: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
    sampler: str | None = None,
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
    sampler
        As in a model's `fit`.

    Examples
    --------
    >>> peaks = pd.DataFrame({"site": np.repeat(["A", "B"], 50), "year": np.tile(range(1971, 2021), 2)})
    >>> peaks["flow"] = np.random.default_rng(1).gumbel(40, 10, 100)  # simulated
    >>> levels = be.fit_many(be.GEV(), peaks, dim="year", group="site", value="flow", seed=1)
    >>> levels["median"].shape, levels["status"].values.tolist()
    ((2, 2), ['ok', 'ok'])
    """
    layout = as_layout(model, data, dim, value, group, threshold, years)
    options = {"run": run, "tail": tail, "at": at, "ci_prob": ci_prob, "draws": draws, "keep_draws": keep_draws}
    task = plan(model, layout, periods, seed, sampler=sampler, **options)
    if isinstance(layout, Grid) and layout.data.chunks is not None:
        return as_dataset(task, layout, _lazily(task, layout))
    starts = range(0, layout.frame.size, PART)
    result = gather(task, layout, (rows for _, rows in locally(task, layout, starts, workers, progress)))
    warn_of_failures(result)
    return result


def locally(
    task: Task, layout: Layout, starts: Any, workers: int | None, progress: bool | None
) -> Iterator[tuple[int, Rows]]:
    import joblib

    jobs = as_count(workers, "workers") if workers is not None else -1 if len(starts) * PART >= _WORTH_PROCESSES else 1
    calls = (
        joblib.delayed(fit_cells)(task, layout.cells(first, min(first + PART, layout.frame.size))) for first in starts
    )
    pool = joblib.Parallel(jobs, return_as="generator", batch_size=1, idle_worker_timeout=_IDLE_SECONDS)
    return with_progress(zip(starts, pool(calls), strict=True), len(starts), progress)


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
        take(name)
    if task.keep_draws:
        take("posterior", parameter=len(task.labels), chain=CHAINS, draw=task.draws)
    variables |= {"status": (dims, status.data), "notes": (dims, notes.data)}
    attrs = {
        "model": json.dumps(task.model.specification.to_json()),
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
