"""From the arguments of `fit_many` to a layout and a task. Mistakes that every cell would repeat are errors here."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..detect.values import codes_in
from ..errors import BayesEVTError, current_caller, listing, require_choice, warn
from ..formulas.design import Design
from ..formulas.syntax import check_formula
from ..frames.columns import as_count, as_number, is_date_column, is_number_column, is_spelt_like, require_column
from ..frames.tables import as_pandas
from ..frames.times import as_months, calendar_years, tells_time_of_year
from ..graph.endpoints import SCALING
from ..inference.sampling import DIRECT, SAMPLERS, resolve_seed
from ..models.model import Model
from ..quantities.answers import interval
from ..quantities.levels import checked_periods
from ..records.blocks import block_layout, block_names
from ..records.maxima import MGBT
from ..records.options import OF_CLAIMS, RecordOptions
from ..records.series import as_run
from .alignment import require_one_variable
from .cell import DRAWS, TEXTS, Task
from .cell_records import YEAR, RecordMaker
from .layouts import Grid, Layout, Stations


def as_layout(
    model: Model, data: Any, options: RecordOptions, level: Any, *, dim: str, value: Any, group: Any, members: Any
) -> Layout:
    if not isinstance(model, Model) or model.specification.pools:
        raise BayesEVTError("`fit_many` takes a model of one site, such as be.GEV(), and fits it to each cell.")
    options.require_suited(model.specification.name, by_threshold=model.specification.by_threshold)
    if members is not None:
        options.forbid(
            [*OF_CLAIMS, "perception", "kind"], "the `members` of an ensemble are pooled without their years."
        )
    covariates, data = list(model.specification.syntax.columns), as_pandas(data)
    by_cell = options.given("threshold", "years") | ({} if level is None else {"level": level})
    if not (isinstance(options.low_outlier, str) and is_spelt_like(options.low_outlier, MGBT)):
        by_cell |= options.given("low_outlier")
    for name, given in by_cell.items():
        require_one_variable(given, name)
    if isinstance(data, xr.Dataset | xr.DataArray):
        options.forbid(
            ["lower", "upper", "kind", "claim", "valuation"], "a grid has no such column. Give a long table."
        )
        return Grid(data, dim, value, members, covariates, by_cell, options.units)
    if not isinstance(data, pd.DataFrame):
        raise BayesEVTError(f"`fit_many` takes a DataArray or a long table, not this {type(data).__name__}.")
    return Stations(data, dim, value, group, members, covariates, by_cell, options)


def plan(
    model: Model,
    layout: Layout,
    options: RecordOptions,
    periods: Any,
    seed: Any,
    *,
    at: Mapping[str, Any] | None,
    against: Mapping[str, Any] | None,
    ci_prob: float = 0.9,
    draws: int = DRAWS,
    keep_draws: bool = False,
    sampler: str | None = None,
) -> Task:
    require_choice("sampler", sampler or DIRECT, SAMPLERS)
    interval(ci_prob)
    if not layout.frame.size:
        raise BayesEVTError("The data have no cells. Check the selection.")
    specification = model.specification
    (_check_peaks if specification.by_threshold else _check_maxima)(model, layout, options)
    blocks_a_year = np.inf if specification.by_threshold else 1
    example = _example(layout, options)
    _refuse_codes(example, specification.syntax.columns)
    # A year is made of its blocks, so the columns that name them need no value.
    parts = set(example) - {*layout.example, YEAR, *(() if layout.yearly is None else layout.yearly)}
    parts = (set() if layout.members else parts) | set(options.given("kind", "maximum").values())
    task = Task(
        model=model,
        caller=current_caller(),
        make_record=RecordMaker(
            replace(options, units=layout.units),
            layout.value,
            layout.time,
            tuple(specification.syntax.columns),
            layout.calendar,
            layout.members,
            layout.yearly,
            layout.row_word,
        ),
        periods=tuple(np.atleast_1d(checked_periods(periods, "mean", blocks_a_year)).tolist()),
        at=_point(model, at, "at", parts),
        against=None if against is None else _point(model, against, "against", parts),
        attributes="level" in layout.by_cell,
        ci_prob=ci_prob,
        labels=_parameter_labels(model, example),
        draws=as_count(draws, "draws", least=50),
        keep_draws=bool(keep_draws),
        seed=resolve_seed(seed),
        sampler=sampler or DIRECT,
    )
    _check_comparison(task, layout)
    needed = {*task.variables, *task.coords, *TEXTS, "chain", "draw", "row"}
    if taken := sorted(needed & {*layout.frame.coords, *layout.frame.dims}):
        raise BayesEVTError(f"The result needs the name {listing(taken)} for itself. Rename it in the data.")
    return task


def _is_dated(layout: Layout) -> bool:
    return layout.time is not None and is_date_column(layout.example[layout.time])


def _check_peaks(model: Model, layout: Layout, options: RecordOptions) -> None:
    specification, threshold = model.specification, options.threshold
    has_length = bool(options.given("years", "exposure"))
    if not has_length and not _is_dated(layout):
        raise BayesEVTError("A threshold model needs `years` or `exposure`, or else a dated series.")
    if has_length and ((isinstance(threshold, str) and threshold.endswith("%")) or options.given("run", "months")):
        raise BayesEVTError(
            "`run`, `months` and a quantile as `threshold` are for a dated series, whose length is counted from its "
            "dates. Leave out `years`, or give the thresholds as values and neither of the others."
        )
    if options.run is not None:
        as_run(options.run)
    if options.months is not None:
        as_months(options.months)
    if layout.members is not None:
        own = [name for name in specification.syntax.columns if name in layout.example]
        if specification.syntax.cyclic or not all(is_number_column(layout.example[name]) for name in own):
            raise BayesEVTError(
                "With `members`, a threshold model takes only covariates that are numbers and hold for a year. Use "
                "`year` for a trend, and `months` for one season."
            )


def _check_maxima(model: Model, layout: Layout, options: RecordOptions) -> None:
    if options.block is None:
        if not options.given("kind", "blocks_per_year"):
            layout.require_yearly()
        return
    if layout.time is None or not tells_time_of_year(layout.example[layout.time]):
        raise BayesEVTError(
            "Blocks follow the calendar, so the series needs dates. Give its times as those, or with units such as "
            "'days since 1950-01-01'. If the values are annual maxima already, leave out `block`."
        )
    block_layout(options.block, options.start_month, options.min_coverage or 0, options.months)
    if options.duration is not None:
        as_run(options.duration, "duration")


def _refuse_codes(example: pd.DataFrame, covariates: Iterable[str]) -> None:
    for name, found in codes_in(example[[name for name in covariates if name in example]].drop_duplicates()).items():
        raise BayesEVTError(
            f"The covariate {name!r} holds {found[0]}, which looks like a code for a missing value. Mask it."
        )


def _point(model: Model, given: Any, name: str, parts: set[Any]) -> dict[str, Any]:
    if not isinstance(given, Mapping | None) or any(np.ndim(x) > 1 or not np.size(x) for x in (given or {}).values()):
        raise BayesEVTError(f"`{name}` is a dict here, with a value or a list of values for each covariate.")
    point = {key: np.asarray(x).tolist() if np.ndim(x) else x for key, x in (given or {}).items()}
    syntax = model.specification.syntax
    if lacking := [column for column in syntax.acyclic if column not in {*point, *parts}]:
        raise BayesEVTError(
            f"The model depends on {listing(lacking)}, so the levels do too. Give the values with `{name}`."
        )
    if idle := [key for key, values in point.items() if np.size(values) > 1 and key not in syntax.columns]:
        warn(
            "no-effect",
            f"{model.specification.name} does not depend on {listing(idle)}, so every value gives the same levels.",
        )
    return point


def _check_comparison(task: Task, layout: Layout) -> None:
    if task.against is None:
        if task.attributes:
            raise BayesEVTError("A `level` is attributed to a change of conditions. Give the others with `against`.")
        return
    if not task.model.specification.syntax.columns or any(np.ndim(x) for x in task.against.values()):
        raise BayesEVTError("`against` is one point of a model's covariates, such as be.GEV(mu='gmst')'s.")
    if task.attributes and np.isscalar(layout.by_cell["level"]):
        as_number(layout.by_cell["level"], "level")


def _example(layout: Layout, options: RecordOptions) -> pd.DataFrame:
    """With the columns that a cell's record will have besides its own."""
    table = layout.example
    if layout.time is not None and options.block is not None:
        layout_of_blocks = block_layout(options.block, options.start_month, 0, options.months)
        names = block_names(table[layout.time].dropna(), *layout_of_blocks)
        table = table.loc[names.index].assign(**names)
    elif layout.time is not None and YEAR not in table and (_is_dated(layout) or layout.yearly is not None):
        table = table.assign(**{YEAR: calendar_years(table[layout.time])})
    if layout.yearly is None:
        return table
    return table.drop(columns=layout.yearly.columns, errors="ignore").join(
        layout.yearly, on=list(layout.yearly.index.names)
    )


def _parameter_labels(model: Model, example: pd.DataFrame) -> tuple[str, ...]:
    free = [x.name for x in model.specification.form.parameters if not isinstance(model.priors.get(x.name), float)]
    labels = [name for name in free if name != SCALING]
    for name, formula in model.formulas.items():
        if columns := [require_column(example, column, "covariate") for column in check_formula(formula).columns]:
            if not len(rows := example[columns].dropna()):
                raise BayesEVTError(f"{listing(columns)} has no value at any of the data's times. Check its years.")
            labels += [f"{name}_coef[{term}]" for term in Design(formula, rows).terms]
    return tuple(labels)
