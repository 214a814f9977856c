"""Whether a model can take a record, and what a user should hear before it is fitted."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing
from ..formulas.syntax import Syntax
from ..records.calendars import DatedCalendar
from ..records.columns import drop_missing, require_column
from ..records.days import DatedRows
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.record import Record
from .forms import MaximaForm, ThresholdForm
from .specification import Specification
from .year import Year

_HEAP, _FEWEST_IN_HEAP = 0.05, 3


def accepted(model: Specification, data: Any) -> Record:
    """The record to fit, or an error that says why this one cannot be."""
    if isinstance(model.form, ThresholdForm):
        return model.form.accept(_exceedances(model, model.form.as_record(data)), model.priors)
    assert isinstance(model.form, MaximaForm)
    return model.form.accept(_maxima(model, data), model.kind)


def _exceedances(model: Specification, record: Any) -> Exceedances:
    if not isinstance(record, Exceedances):
        raise BayesEVTError(
            f"{model.kind} fits the values beyond a threshold, not {type(record).__name__}. "
            "Pass be.Exceedances(data, threshold=..., years=...), or use be.GEV for block maxima."
        )
    return record if model.pools else record.with_year(model.syntax.columns)


def _maxima(model: Specification, data: Any) -> Maxima:
    if isinstance(data, Record | pd.DataFrame) and not isinstance(data, Maxima):
        raise BayesEVTError(
            f"{model.kind} fits block maxima, not {type(data).__name__}. "
            "Pass be.Maxima(data, value), or use a threshold model such as be.PoissonGPD for exceedances."
        )
    record = data if isinstance(data, Maxima) else Maxima(data)
    if model.pools or not model.syntax.columns:
        return record
    return _with_covariates(record.with_year(model.syntax.columns), model.syntax)


def _with_covariates(record: Maxima, syntax: Syntax) -> Maxima:
    """Without the rows that lack one."""
    missing = record.rows[[require_column(record.rows, name) for name in syntax.columns]].isna()
    if record.blocks_per_year <= 1 and syntax.cyclic:
        raise BayesEVTError(
            "annual() needs several blocks a year: the date of an annual maximum is an outcome, not a covariate. "
            "Use monthly maxima, or a threshold model."
        )
    if not missing.any(axis=None):
        return record
    lacking = missing.any(axis=1).to_numpy()
    names = listing(map(repr, missing.columns[missing.any()]))
    if np.any(lacking & ~np.isnan(record.perceived)):
        raise BayesEVTError(
            f"{names} is not known for every year of the perception periods. List those years with their "
            "covariates and the threshold as their `upper` bound, or use only the year as a covariate."
        )
    drop_missing(record.rows, lacking, names)
    return record.with_rows(~lacking)


def doubts_of_maxima(record: Maxima, year: Year) -> Iterator[str]:
    if record.settings.low_outlier is None and (heap := _heap_at_minimum(record)):
        yield heap
    if year.calendar.blocks < record.blocks_per_year:
        yield f"The dates show only {year.calendar.blocks:g} blocks a year. Answers count those alone."
    if year.calendar.blocks <= 1 and record.time is not None and year.covariates:
        rows = DatedRows(record.rows, record.rows[record.time])
        for name in (name for name in year.covariates if rows.comes_round(rows.table[name])):
            yield (
                f"{name!r} follows the time of year at which each maximum fell, which is an outcome and not a "
                "covariate. Levels at one value of it are not those of a year. Fit the maxima of every season or "
                "month instead."
            )


def doubts_of_sites(record: Record) -> Iterator[str]:
    """A pooled record has one year for all its sites, so one that is watched for less of it gets too high levels."""
    whole, group = record.calendar, str(record.group)
    if whole.blocks <= 1 or (np.isinf(whole.blocks) and (not isinstance(whole, DatedCalendar) or whole.follows_events)):
        return
    shorter = []
    for site in record.sites[group]:
        own = {name: table[table[group] == site] for name, table in record.tables.items() if group in table}
        if all(map(len, own.values())):
            calendar = record.changed(own).calendar
            shorter += [site] if calendar.blocks < whole.blocks or calendar.share < 0.9 * whole.share else []
    if shorter:
        yield (
            f"{group} {listing(shorter)} was observed in only a part of the year that the others cover. Its levels "
            "take the rest of the year to be like that part. If it brings no extremes, fit the common part alone."
        )


def _heap_at_minimum(record: Maxima) -> str | None:
    """Dry years, or a detection limit. Rounding makes ties too, but no more at the minimum than elsewhere."""
    column, group = record.values, record.group
    for site, rows in record.rows.groupby(group).indices.items() if group else [(None, slice(None))]:
        levels, counts = np.unique(column[rows][~np.isnan(column[rows])], return_counts=True)
        if len(levels) > 1 and counts[0] >= max(_FEWEST_IN_HEAP, _HEAP * counts.sum(), 2 * counts[1:].max()):
            where = f" at {group} {site}" if group else ""
            return (
                f"{counts[0]:,} of the {counts.sum():,} values of {record.value!r}{where} are exactly the minimum, "
                f"{levels[0]:g}, as dry years would be. A smooth distribution cannot have such a heap, and it distorts "
                f"the tail. Give `low_outlier` as {levels[1]:.10g} or more, so that they count only as below that."
            )
    return None
