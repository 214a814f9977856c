"""Whether a model can take a record, and what a user should hear before it is fitted."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, Doubt, listing
from ..formulas.syntax import Syntax
from ..frames.columns import require_column
from ..priors.parameters import level_period
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.record import Record
from ..records.values import drop_missing
from .forms import MaximaForm, Specification, ThresholdForm
from .year import Year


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
    return record.with_rows(~lacking, f"no value of {names}")


def doubts_of_columns(record: Record, read: Collection[str]) -> Iterator[Doubt]:
    """`read` are the columns that the formulas name."""
    sites = record.inferred.site_column
    if sites is not None and sites not in read and not record.was_warned("several-sites"):
        yield Doubt(
            "several-sites",
            f"The record joins several sites as one: {sites!r} has {listing(record.rows[sites].dropna().unique())}. "
            "Keep the rows of one, or name that column with `group` for a regional model.",
        )
    for name, codes in ((name, codes) for name, codes in record.inferred.codes.items() if name in read):
        yield Doubt(
            "missing-code",
            f"The covariate {name!r} holds {listing(codes)}, which looks like a code for a missing value but is used "
            "as a number. If it is a code, mark it as missing.",
        )


def doubts_of_maxima(record: Maxima, year: Year) -> Iterator[Doubt]:
    if record.settings.low_outlier is None and record.inferred.heap:
        yield Doubt("heap-at-minimum", record.inferred.heap)
    if year.calendar.blocks < record.blocks_per_year:
        yield Doubt(
            "part-of-year", f"The dates show only {year.calendar.blocks:g} blocks a year. Answers count those alone."
        )
    for name in (name for name in year.covariates if name in record.inferred.follow_the_date):
        yield Doubt(
            "outcome-as-covariate",
            f"{name!r} follows the time of year at which each maximum fell, which is an outcome and not a covariate. "
            "Levels at one value of it are not those of a year. Fit the maxima of every season or month instead.",
        )


def doubts_of_sites(record: Record) -> Iterator[Doubt]:
    """A pooled record has one year for all its sites, so one that is watched for less of it gets too high levels."""
    if shorter := record.sites[record.group].iloc[list(record.inferred.part_year_sites)].tolist():
        yield Doubt(
            "site-part-of-year",
            f"{record.group} {listing(shorter)} was observed in only a part of the year that the others cover. Its "
            "levels take the rest to be like that part. If the rest brings no extremes, fit the common part alone.",
        )


def require_suited(model: Specification, record: Record) -> None:
    if model.pools and record.group is None:
        raise BayesEVTError(f"{model.kind} pools several sites. Name their column with `group` in the record.")
    if record.group is not None and not model.pools:
        raise BayesEVTError(f"{model.kind} fits one site, but the record has a `group`. Use a pooled model.")
    if record.settings.kind is not None and any(level_period(name) > 0 for name in model.priors):
        raise BayesEVTError(
            "A prior on a level cannot be used with several kinds of event. State it on the parameters."
        )
    if record.settings.maximum is not None and isinstance(model.form, ThresholdForm):
        if not model.form.takes_maxima:
            raise BayesEVTError(
                f"{model.kind} cannot take a `maximum`. Use be.PoissonGPD or be.Pareto, on one portfolio."
            )
        if any(level_period(name) > 0 for name in model.priors):
            raise BayesEVTError("A prior on a level cannot be used with a `maximum`. State it on the parameters.")
    if record.value in model.syntax.columns:
        raise BayesEVTError(f"{record.value!r} is what is being fitted, so it cannot be a covariate too.")
