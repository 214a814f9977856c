"""Signs that values are finer than yearly, and so are no annual maxima."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError
from .columns import is_date_column, is_year_name
from .model_calendars import calendar_of
from .times import in_years

TAKE_BLOCKS = "Give `block` as year to take those, or use a threshold model."
_OF_TIME = re.compile(r"(valid_)?time\w*|t|date|days?|months?|hours?|steps?", re.I)
_OF_YEARS = re.compile(r"(\w+_)?years?|yr", re.I)
_IN_A_YEAR = {"season": 4, "quarter": 4, "month": 12, "week": 52, "day": 365, "hour": 8760}
_IN_A_YEAR |= {"minute": 60 * 8760, "second": 3600 * 8760}
_UNIT = re.compile("|".join(_IN_A_YEAR), re.I)
_COUNT_OF_UNITS = re.compile(rf"(?:(?:n|no|num)[ _])?({_UNIT.pattern})s?(?:[ _]?(?:no|nr|num|number|index|id))?", re.I)
_MOST_UNDATED_YEARS, _YEARS = 300, (500, 3500)
_MOST_A_YEAR = 1.5  # water years and calendar years overlap, so now and then one holds two maxima


def require_one_a_year(times: pd.Series, remedy: str = TAKE_BLOCKS) -> None:
    """For dates and years. Other labels are left to `require_yearly`."""
    if not (is_date_column(times) or is_year_name(str(times.name))):
        return
    years = len(np.unique(np.floor(in_years(times.dropna()))))
    if _is_crowded(times.count(), years):
        raise BayesEVTError(
            f"The data have about {times.count() / years:.3g} values a year, so they are not annual maxima. {remedy}"
        )


def require_yearly(axis: xr.DataArray) -> None:
    """For values without dates. Any coordinate along the axis may show its step."""
    varied = [x for x in axis.coords.values() if x.ndim == 1 and (x.to_numpy() != x.to_numpy()[:1]).any()]
    if len(axis) > 1 and (_has_short_steps(axis) or any(map(_runs_through_years, (axis, *varied)))):
        raise BayesEVTError(
            f"The {len(axis):,} values along {axis.name!r} have no dates, and seem finer than yearly. Give them "
            "dates, and take the maxima of each `block`. If each is one year's maximum, call the dimension 'year'."
        )


def _is_crowded(values: int, years: float) -> bool:
    return bool(values > _MOST_A_YEAR * years + 1)


def _runs_through_years(labels: xr.DataArray) -> bool:
    name, is_number = str(labels.name), labels.dtype.kind in "iuf"
    if is_number and _COUNT_OF_UNITS.fullmatch(name) and np.mean(np.diff(labels.to_numpy()) == 1) > 0.6:
        return True  # the months in which annual maxima fell would be in no order
    is_time = _OF_TIME.fullmatch(name) or _OF_YEARS.fullmatch(name) or _spells_months(labels)
    years = _years_in(labels) if is_time else None
    return years is not None and _is_crowded(len(years), np.ptp(years) + 1)


def _spells_months(labels: xr.DataArray) -> bool:
    """As 198106, 19810630 and "1981-06" do, whatever they are called."""
    if labels.dtype.kind not in "iufUSO":
        return False
    texts = pd.Series(labels.to_numpy().astype(str))
    return bool(texts.str.fullmatch(r"\d{4}[-/M]?(0[1-9]|1[0-2])([-/]?[0-3]\d)?(\.0)?").all())


def _years_in(labels: xr.DataArray) -> np.ndarray | None:
    """None unless the labels look like years, or start with one."""
    has_units = "%" not in labels.attrs.get("units", "%") and not _OF_YEARS.fullmatch(str(labels.name))
    if labels.dtype.kind not in "iufUSO" or has_units or calendar_of(labels.to_numpy()):
        return None
    if labels.dtype.kind in "iuf":
        readings = [labels.to_numpy() // scale for scale in (1, 100, 1000, 10_000)]
    else:
        readings = [pd.Series(labels.to_numpy().astype(str)).str.extract(r"^(\d{4})")[0].astype(float).to_numpy()]
    return next((x for x in readings if _YEARS[0] <= x.min() and x.max() <= _YEARS[1]), None)


def _has_short_steps(axis: xr.DataArray) -> bool:
    """Plain numbers that are no years show their step by their units or their name, or else by being very many."""
    if axis.dtype.kind not in "iuf":
        return False
    name, units = str(axis.name), str(axis.attrs.get("units", ""))
    unit = None if "%" in units else _UNIT.match(units)
    if unit is None and _COUNT_OF_UNITS.fullmatch(name):
        unit = _UNIT.search(name)
    if unit is not None:
        step = np.nanmedian(np.diff(np.sort(axis.to_numpy())))
        return bool(step < _IN_A_YEAR[unit[0].lower()] / _MOST_A_YEAR)
    return len(axis) > _MOST_UNDATED_YEARS and _years_in(axis) is None and bool(_OF_TIME.fullmatch(name))
