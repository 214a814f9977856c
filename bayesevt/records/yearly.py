"""Signs that values are finer than yearly, and so are no annual maxima."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, warn
from .columns import is_date_column, is_number_column, is_year_name
from .model_calendars import calendar_of
from .months import SHORT_MONTHS
from .times import in_years

TAKE_BLOCKS = "Give `block` as year to take those, or use a threshold model."
_OF_TIME = re.compile(r"(valid_)?time\w*|t|date|days?|months?|hours?|steps?", re.I)
_OF_YEARS = re.compile(r"(\w+_)?years?|yr", re.I)
_OF_MEMBERS = re.compile(
    r"(\w+_)?member(_id)?|reali[sz]ation|ens(emble)?|number|run|sim|init|model|source_id|variant_label|station|site",
    re.I,
)
_IN_A_YEAR = {"quarter": 4, "month": 12, "week": 52, "day": 365, "hour": 8760}
_IN_A_YEAR |= {"minute": 60 * 8760, "second": 3600 * 8760}
_UNIT = re.compile("|".join(_IN_A_YEAR), re.I)
_COUNT_OF_UNITS = re.compile(rf"(?:(?:n|no|num)[ _])?({_UNIT.pattern})s?(?:[ _]?(?:no|nr|num|number|index|id))?", re.I)
_MONTHS = {name: number for number, name in enumerate(SHORT_MONTHS, 1)}
_YEAR, _PART = r"(?P<year>(?:1[5-9]|2[0-4])\d\d)", rf"(?:0[1-9]|1[0-2]|Q[1-4]|(?:{'|'.join(_MONTHS)})[a-z]*)"
# A year and a part of it, as in 198106, 1981063012, 1981-06-30, 1981Q2, 1981181 and Jun-1981
_SPELLINGS = (
    rf"{_YEAR}[-/._ M]?{_PART}(?:[-/.]?[0-3]\d(?:[ T]?[\d:]{{2,8}})?)?",
    rf"{_YEAR}(?:[0-2]\d\d|3[0-6]\d)",
    rf"(?:\d\d?[-/. ])?(?:{_PART}|[1-9])[-/._ ]{_YEAR}",
)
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
    if members := [x for x in varied if x.name != axis.name and _OF_MEMBERS.fullmatch(str(x.name))]:
        # An ensemble has each year many times, so its first member speaks for it.
        require_yearly(axis[members[0].to_numpy() == members[0].to_numpy()[0]])
    elif len(axis) > 1 and (_has_short_steps(axis) or any(map(_runs_through_years, (axis, *varied)))):
        raise _finer_than_yearly(axis)


def require_yearly_column(times: pd.Series) -> None:
    """For the `time` of one site's maxima. Years that repeat may be an ensemble's, and are judged by the record."""
    if times.count() < 2 or not is_number_column(times) or (is_year_name(str(times.name)) and times.max() <= _YEARS[1]):
        return
    axis = xr.DataArray(times.dropna().to_numpy(), name=times.name)
    if _counts_short_units(axis) or _spells_crowded_dates(axis):
        raise _finer_than_yearly(axis)


def warn_of_a_series(columns: pd.DataFrame) -> None:
    """For the other columns of one site's maxima that have no `time`."""
    for name, labels in ((name, column.dropna()) for name, column in columns.items()):
        if len(labels) < 2 or not labels.is_unique:
            continue
        if is_date_column(labels):
            # The peaks of an ensemble's members, or of several stations, start again with each.
            is_one_run = labels.is_monotonic_increasing or labels.is_monotonic_decreasing
            is_finer = is_one_run and _is_crowded(len(labels), np.ptp(in_years(labels)) + 1)
        else:
            is_finer = _spells_crowded_dates(xr.DataArray(labels.to_numpy()))
        if is_finer:
            warn(
                f"Each value is taken as a year's maximum, but by {name!r} a year has several. If this is a series, "
                "the levels will be far too low: give it dates, and take the maxima of each `block`."
            )
            return


def _finer_than_yearly(axis: xr.DataArray) -> BayesEVTError:
    return BayesEVTError(
        f"The {len(axis):,} values along {axis.name!r} have no dates, and seem finer than yearly. Give them dates, "
        "and take the maxima of each `block`. If each is one year's maximum, label them by a plain 'year'."
    )


def _is_crowded(values: int, years: float) -> bool:
    return bool(values > _MOST_A_YEAR * years + 1)


def _runs_through_years(labels: xr.DataArray) -> bool:
    name = str(labels.name)
    is_time = _OF_TIME.fullmatch(name) or _OF_YEARS.fullmatch(name) or is_year_name(name)
    if is_time and (years := _years_in(labels)) is not None:
        return _is_crowded(len(years), np.ptp(years) + 1)
    return _follow_each_other(labels) or _spells_crowded_dates(labels)


def _follow_each_other(labels: xr.DataArray) -> bool:
    """As the months of a series do. Those in which annual maxima fell would be in no order."""
    if labels.dtype.kind in "USO":
        numbers = _as_text(labels).str[:3].str.lower().map(_MONTHS).to_numpy(float)
    elif labels.dtype.kind in "iuf" and (_COUNT_OF_UNITS.fullmatch(str(labels.name)) or labels.name == "mon"):
        numbers = labels.to_numpy()
    else:
        return False
    return bool(np.mean(np.diff(numbers) == 1) > 0.6)


def _spells_crowded_dates(labels: xr.DataArray) -> bool:
    """Whatever they are called. Ids may look like the months of one year, but hardly of several."""
    if labels.dtype.kind not in "iufUSO" or calendar_of(labels.to_numpy()):
        return False
    first = _as_text(labels[:1]).iloc[0]
    for spelling in (x for x in _SPELLINGS if re.fullmatch(x, first, re.I)):
        years = _as_text(labels).str.extract(f"^{spelling}$", flags=re.I)["year"].astype(float)
        if years.notna().all() and years.nunique() > 1:
            return _is_crowded(len(years), years.max() - years.min() + 1)
    return False


def _as_text(labels: xr.DataArray) -> pd.Series:
    return pd.Series([str(label).removesuffix(".0") for label in labels.to_numpy()], dtype=object)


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
    """Plain numbers show their step by their units or their name, as decimal years, or else by being very many."""
    if axis.dtype.kind not in "iuf":
        return False
    if _unit_of(axis) is not None:
        return _counts_short_units(axis)
    labels = axis.to_numpy()
    if (labels % 1).any() and _YEARS[0] <= labels.min() and labels.max() <= _YEARS[1]:
        return _is_crowded(len(labels), np.ptp(labels) + 1)
    return len(axis) > _MOST_UNDATED_YEARS and _years_in(axis) is None and bool(_OF_TIME.fullmatch(str(axis.name)))


def _unit_of(axis: xr.DataArray) -> str | None:
    name, units = str(axis.name), str(axis.attrs.get("units", ""))
    unit = None if "%" in units else _UNIT.match(units)
    if unit is None and _COUNT_OF_UNITS.fullmatch(name):
        unit = _UNIT.search(name)
    return None if unit is None else unit[0].lower()


def _counts_short_units(axis: xr.DataArray) -> bool:
    if (unit := _unit_of(axis)) is None:
        return False
    step = np.nanmedian(np.diff(np.sort(axis.to_numpy())))
    return bool(step < _IN_A_YEAR[unit] / _MOST_A_YEAR)
