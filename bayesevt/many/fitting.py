"""Spread the cells over the local cores or a Dask scheduler, and gather their rows in a Dataset."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from ..frames.columns import as_count
from ..frames.times import as_months
from ..inference.progress import someone_is_watching
from ..models.model import Model
from ..quantities.levels import SUMMARY
from ..records.options import OF_BLOCKS, RecordOptions
from .cell import DRAWS, TEXTS, Rows, Task, fit_cells
from .layouts import Grid, Layout
from .notes import warn_of_cells
from .planning import as_layout, plan

PART = 50  # cells sent to a worker at a time
_LARGEST_BLOCK = 50_000_000  # values
_IDLE_SECONDS = 10  # then a worker ends itself, even if its parent was killed
_WORTH_PROCESSES = 400  # fewer cells are done before new processes would have started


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
    block: str | None = None,
    months: Any = None,
    start_month: int | None = None,
    min_coverage: float | None = None,
    duration: Any = None,
    members: str | None = None,
    against: Mapping[str, Any] | None = None,
    level: Any = None,
    resolution: float | None = None,
    incomplete: str | None = None,
    largest: int | None = None,
    low_outlier: Any = None,
    perception: Any = None,
    lower: str | None = None,
    upper: str | None = None,
    kind: str | None = None,
    blocks_per_year: float | None = None,
    exposure: Any = None,
    volume: str | bool | None = None,
    cap: float | str | None = None,
    maximum: float | str | None = None,
    inflation: Any = None,
    base_year: int | None = None,
    reported_above: float | str | None = None,
    reported: str | None = None,
    claim: str | None = None,
    valuation: str | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """Fit a model to each cell of an array, or each station of a long table, by itself.

    Returns `median`, `lower`, `upper` and `predictive` levels, the parameters' summaries, `rhat`, `ess`,
    `divergences` and `status` for each cell. A cell that cannot be fitted has NaN, and its reason as its status.
    Every NaN has its reason in the cell's `notes`, beside its warnings.
    A chunked array gives a lazy result. The numbers depend on the seed and on a cell's coordinates alone.

    Parameters
    ----------
    dim
        The dimension or column of time. Other coordinates or variables along it serve as covariates, and so do a
        Dataset's variables along `year`.
    value, group
        A table's columns of values and of stations.
    threshold, years, run
        For threshold models: one value, or one for each cell. A dated series needs no `years`, and can be declustered.
    block, months, start_month, min_coverage, duration, incomplete, largest
        Cut each cell's series as `block_maxima` does, in any calendar. A threshold model takes `months` too.
    low_outlier, resolution, perception, lower, upper, kind, blocks_per_year
        As in `Maxima`. `low_outlier` may be one for each cell, and `perception` a dict by station.
    exposure, volume, cap, maximum, inflation, base_year, reported_above, reported, claim, valuation
        As in `Exceedances`. A table of `exposure` that has the column of stations gives each its own rows.
    members
        The dimension or column of an ensemble, whose members are pooled in each cell. A covariate may differ by member.
    at, against
        The covariates of the levels; a list in `at` adds a dimension. With `against`, the result has their change.
    level
        One value, or one for each cell: adds the event's `attribution`, from `against` to `at`. Cells are
        matched by their coordinates, so an earlier result's levels will do.
    units
        The levels' attribute `units`. It converts nothing. By default, what the data or their file state.
    draws
        For each of two chains. A cell that has not converged by then is run again, four times as long.
    workers
        Processes to use without Dask; by default, one a core.
    sampler
        As in a model's `fit`, but by default "direct". The result's `sampler` says which one ran.

    Examples
    --------
    >>> peaks = pd.DataFrame({"site": np.repeat(["A", "B"], 50), "year": np.tile(range(1971, 2021), 2)})
    >>> peaks["flow"] = np.random.default_rng(1).gumbel(40, 10, 100)  # simulated
    >>> levels = be.fit_many(be.GEV(), peaks, dim="year", group="site", value="flow", seed=1)
    >>> levels["median"].shape, levels["status"].values.tolist()
    ((2, 2), ['ok', 'ok'])
    """
    arguments = locals()
    options = RecordOptions(**{option.name: arguments[option.name] for option in fields(RecordOptions)})
    layout = as_layout(model, data, options, level, dim=dim, value=value, group=group, members=members)
    asked: dict[str, Any] = {"at": at, "against": against, "ci_prob": ci_prob, "keep_draws": keep_draws}
    task = plan(model, layout, options, periods, seed, draws=draws, sampler=sampler, **asked)
    if isinstance(layout, Grid) and layout.data.chunks is not None:
        return _lazily(task, layout)
    starts = range(0, layout.frame.size, PART)
    result = gather(task, layout, (rows for _, rows in locally(task, layout, starts, workers, progress)))
    warn_of_cells(result)
    return result


def locally(
    task: Task, layout: Layout, starts: Sequence[int], workers: int | None, progress: bool | None
) -> Iterator[tuple[int, Rows]]:
    import joblib

    jobs = as_count(workers, "workers") if workers is not None else -1 if len(starts) * PART >= _WORTH_PROCESSES else 1
    calls = (joblib.delayed(fit_cells)(task, cells) for cells in layout.parts(starts, PART))
    pool = joblib.Parallel(
        jobs, return_as="generator", batch_size=1, max_nbytes=None, idle_worker_timeout=_IDLE_SECONDS
    )
    return with_progress(zip(starts, pool(calls), strict=True), len(starts), progress)


def with_progress(parts: Iterable[Any], total: int, progress: bool | None) -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import track

    show = someone_is_watching() if progress is None else progress
    return iter(track(parts, "Fitting the cells", total, console=Console(file=sys.stderr), disable=not show))


def _block(values: np.ndarray, places: np.ndarray, task: Task, grid: Grid) -> tuple[np.ndarray, ...]:
    numbers, *texts = fit_cells(task, grid.of_values(values, places))
    fixed = (text.astype(f"U{width}").reshape(places.shape) for text, width in zip(texts, TEXTS.values(), strict=True))
    return numbers.reshape(*places.shape, -1), *fixed


def _lazily(task: Task, grid: Grid) -> xr.Dataset:
    given, whole_series = grid.data.variable.transpose(*grid.frame.dims, *grid.along), dict.fromkeys(grid.along, -1)
    data = given.chunk(whole_series)
    # Maps that are chunked by time would otherwise become one block of the whole cube.
    if np.prod([max(sizes) for sizes in data.chunksizes.values()]) > _LARGEST_BLOCK:
        data = given.chunk(dict.fromkeys(grid.frame.dims, "auto") | whole_series)
    places = grid.frame.variable.chunk({dim: data.chunksizes[dim] for dim in grid.frame.dims})
    numbers, *texts = xr.apply_ufunc(
        _block,
        data,
        places,
        kwargs={"task": task, "grid": grid.without_data()},
        input_core_dims=[grid.along, []],
        output_core_dims=[["row"], *[[]] * len(TEXTS)],
        dask="parallelized",
        output_dtypes=[float, *(f"U{width}" for width in TEXTS.values())],
        dask_gufunc_kwargs={"output_sizes": {"row": task.width}},
        keep_attrs=False,
    )
    return as_dataset(task, grid, numbers.data, [text.data for text in texts])


# The cells' rows as a Dataset


def gather(task: Task, layout: Layout, parts: Iterable[Rows]) -> xr.Dataset:
    numbers, *texts = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    shape = layout.frame.shape
    return as_dataset(task, layout, numbers.reshape(*shape, -1), [text.reshape(shape) for text in texts])


def as_dataset(task: Task, layout: Layout, numbers: Any, texts: Sequence[Any]) -> xr.Dataset:
    """The arrays are NumPy's or Dask's, in the shape of the frame."""
    frame, variables = layout.frame, {}
    placing = {name: text for name, text in layout.attrs.items() if name != "units"}
    for name, sizes in task.variables.items():
        values = numbers[..., task.slices[name]].reshape((*frame.shape, *sizes.values()))
        is_level = name in SUMMARY or name.startswith("change_")
        variables[name] = xr.Variable((*frame.dims, *sizes), values, dict(layout.attrs if is_level else placing))
    variables |= {name: xr.Variable(frame.dims, text) for name, text in zip(TEXTS, texts, strict=True)}
    attrs = {
        "model": json.dumps(task.model.specification.to_json()),
        "value": layout.value,
        "seed": task.seed,
        "ci_prob": task.ci_prob,
    }
    options = task.make_record.options
    stated = {"at": task.at, "against": task.against, "blocks": options.given(*OF_BLOCKS), "run": options.run}
    stated["months"] = None if options.months is None else as_months(options.months)
    attrs |= {name: json.dumps(given, default=str) for name, given in stated.items() if given}
    return xr.Dataset(variables, {**frame.coords, **layout.beside, **task.coords}, attrs)
