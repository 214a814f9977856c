"""Signs that values are finer than yearly, and so are no annual maxima."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, by_caller, counted, listing, warn
from ..frames.columns import is_date_column, is_number_column
from ..frames.model_calendars import calendar_of
from ..frames.times import SHORT_MONTHS, calendar_years, tells_time_of_year
from .names import (
    IN_A_YEAR,
    is_in_years,
    is_member_name,
    is_time_axis_name,
    is_year_name,
    numbers_parts_of_years,
    unit_counted_by,
)
from .times import LIKELY_YEAR, POSSIBLE_YEARS, guess_time, holds_dates, may_be_years

_MONTHS = {name: number for number, name in enumerate(SHORT_MONTHS, 1)}
_YEAR, _PART = f"(?P<year>{LIKELY_YEAR})", rf"(?:0[1-9]|1[0-2]|Q[1-4]|(?:{'|'.join(_MONTHS)})[a-z]*)"
# A year and a part of it, as in 198106, 1981063012, 1981-06-30, 1981Q2, 1981181 and Jun-1981
_SPELLINGS = (
    rf"{_YEAR}[-/._ M]?{_PART}(?:[-/.]?[0-3]\d(?:[ T]?[\d:]{{2,8}})?)?",
    rf"{_YEAR}(?:[0-2]\d\d|3[0-6]\d)",
    rf"(?:\d\d?[-/. ])?(?:{_PART}|[1-9])[-/._ ]{_YEAR}",
)


_MOST_UNDATED_YEARS = 300
_MOST_A_YEAR = 1.5  # water years and calendar years overlap, so now and then one holds two maxima
_SURELY_A_SERIES = 4  # dated values a block
TAKE_BLOCKS = 'Give `block="year"` to take those, or use a threshold model.'


def _take_blocks() -> str:
    """For a record, which has no argument that would."""
    return by_caller(
        python="Take a dated series to be.block_maxima, or to be.peaks_over_threshold.",
        study='For a series give `block="year"`; for events, `model="gpd"` and a `threshold`.',
    )


def require_one_a_year(times: pd.Series, remedy: str = TAKE_BLOCKS) -> None:
    """For dates and years. Other labels are left to `require_yearly`."""
    if (is_date_column(times) or is_year_name(str(times.name))) and (a_year := _crowding(times)):
        raise BayesEVTError(f"The data have about {a_year:.3g} values a year, so they are not annual maxima. {remedy}")


def require_yearly(axis: xr.DataArray, remedy: str | None = None) -> None:
    """For values without dates. Any coordinate along the axis may show its step."""
    varied = [x for x in axis.coords.values() if x.ndim == 1 and (x.to_numpy() != x.to_numpy()[:1]).any()]
    if members := [x for x in varied if x.name != axis.name and is_member_name(x.name)]:
        # An ensemble has each year many times, so its first member speaks for it.
        require_yearly(axis[members[0].to_numpy() == members[0].to_numpy()[0]], remedy)
    elif len(axis) > 1 and (_has_short_steps(axis) or any(map(_runs_through_years, (axis, *varied)))):
        raise _finer_than_yearly(axis, remedy)


def check_one_a_block(table: pd.DataFrame, time: str, group: str | None, blocks: float) -> None:
    """For maxima that have a `time`."""
    times, allowed, longest = table[time], int(np.ceil(blocks)), _longest_site(table, group)[time]
    if blocks == 1:
        _require_yearly_numbers(longest)
    if group is None and len(np.unique(calendar_years(times))) == len(times):
        return
    keys = pd.DataFrame({"site": "" if group is None else table[group].to_numpy(), "year": calendar_years(times)})
    counts = keys.value_counts(sort=False)
    if tells_time_of_year(times) and (group or times.is_unique) and counts.mean() > _SURELY_A_SERIES * allowed:
        raise BayesEVTError(
            f"The record has about {counts.mean():.0f} values a year, so these are not "
            f"{'annual maxima' if blocks == 1 else f'the maxima of {allowed} blocks a year'}. {_take_blocks()} "
            "If they are the maxima of shorter blocks, give `blocks_per_year`."
        )
    # Water years and seasons straddle New Year, so a calendar year can hold the date of one more maximum.
    crowded = counts.index[counts > allowed + is_date_column(times)]
    if len(crowded) and group is not None:
        repeats = listing(f"{year:g} at {group} {site}" for site, year in crowded)
        raise BayesEVTError(f"A year is repeated: {repeats}. Keep one maximum for each site and year.")
    if blocks == 1 and (a_year := _crowding(longest)):
        _warn_not_annual(f"By {time!r} a year has about {a_year:.3g} values")
    elif len(crowded):
        warn(
            "year-repeated",
            f"The record should have {counted(allowed, 'value')} a year, but {time!r} has more in "
            f"{listing(f'{year:g}' for _, year in crowded)}. Each row is fitted as a block of its own. "
            "If these are not block maxima, take the maxima first or use a threshold model.",
        )


def _longest_site(table: pd.DataFrame, group: str | None) -> pd.DataFrame:
    return table if group is None else table[table[group] == table[group].mode().iloc[0]]


def _require_yearly_numbers(times: pd.Series) -> None:
    if times.count() < 2 or not is_number_column(times):
        return
    if is_year_name(str(times.name)) and times.max() <= POSSIBLE_YEARS[1]:
        return
    axis = xr.DataArray(times.dropna().to_numpy(), name=times.name)
    if _counts_short_units(axis) or _spells_crowded_dates(axis):
        raise _finer_than_yearly(axis)


def doubt_undated_maxima(table: pd.DataFrame, value: str, group: str | None) -> None:
    """For annual maxima that have no `time`. Another column may show what they are, or else their number."""
    rows = _longest_site(table, group)
    time, members = guess_time(rows, value), [name for name in rows.columns if is_member_name(name)]
    one_run = rows[(rows[members] == rows[members].iloc[0]).all(axis=1)] if members else rows
    for name, labels in ((name, column.dropna()) for name, column in one_run.drop(columns=value).items()):
        is_time = name == time or is_year_name(name) or is_date_column(labels)
        if len(labels) > 1 and _has_several_a_year(labels, is_time=is_time):
            _warn_not_annual(f"By {name!r} a year has several values")
            return
    if time is None and len(rows) > _MOST_UNDATED_YEARS:
        _warn_not_annual(f"The record has {len(rows):,} values and no years")


def _has_several_a_year(labels: pd.Series, *, is_time: bool) -> bool:
    if is_time and holds_dates(labels):
        return bool(_crowding(pd.to_numeric(labels.astype(str).str.strip().str[:4], errors="coerce")))
    if is_time and is_number_column(labels) and labels.nunique() > 1 and _crowding(labels):
        return True
    return labels.is_unique and _spells_crowded_dates(xr.DataArray(labels.to_numpy()))


def _warn_not_annual(sign: str) -> None:
    warn(
        "not-annual-maxima",
        f"{sign}, so these are probably not annual maxima. Taken as such, a series gives levels that are far too "
        f"low. {_take_blocks()}",
    )


def _crowding(times: pd.Series) -> float:
    """The number of values a year, if that is too many for annual maxima; else 0."""
    years = len(np.unique(calendar_years(times.dropna())))
    return times.count() / years if _is_crowded(times.count(), years) else 0.0


def _finer_than_yearly(axis: xr.DataArray, remedy: str | None = None) -> BayesEVTError:
    return BayesEVTError(
        f"The {len(axis):,} values along {axis.name!r} have no dates, and seem finer than yearly. Give them dates. "
        f"{remedy or _take_blocks()} If each is one year's maximum, label them by a plain 'year'."
    )


def _is_crowded(values: int, years: float) -> bool:
    return bool(values > _MOST_A_YEAR * years + 1)


def _runs_through_years(labels: xr.DataArray) -> bool:
    name = str(labels.name)
    is_time = is_time_axis_name(name) or is_in_years(name) or is_year_name(name)
    if is_time and (years := _years_in(labels)) is not None:
        return _is_crowded(len(years), np.ptp(years) + 1)
    return _follow_each_other(labels) or _spells_crowded_dates(labels)


def _follow_each_other(labels: xr.DataArray) -> bool:
    """As the months of a series do. Those in which annual maxima fell would be in no order."""
    if labels.dtype.kind in "USO":
        numbers = _as_text(labels).str[:3].str.lower().map(_MONTHS).to_numpy(float)
    elif labels.dtype.kind in "iuf" and numbers_parts_of_years(labels.name):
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
    has_units = "%" not in labels.attrs.get("units", "%") and not is_in_years(labels.name)
    if labels.dtype.kind not in "iufUSO" or has_units or calendar_of(labels.to_numpy()):
        return None
    if labels.dtype.kind in "iuf":
        readings = [labels.to_numpy() // scale for scale in (1, 100, 1000, 10_000)]
    else:
        readings = [pd.Series(labels.to_numpy().astype(str)).str.extract(r"^(\d{4})")[0].astype(float).to_numpy()]
    return next((x for x in readings if may_be_years(x)), None)


def _has_short_steps(axis: xr.DataArray) -> bool:
    """Plain numbers show their step by their units or their name, as decimal years, or else by being very many."""
    if axis.dtype.kind not in "iuf":
        return False
    if unit_counted_by(axis.name, str(axis.attrs.get("units", ""))) is not None:
        return _counts_short_units(axis)
    labels = axis.to_numpy()
    if (labels % 1).any() and may_be_years(labels):
        return _is_crowded(len(labels), np.ptp(labels) + 1)
    return len(axis) > _MOST_UNDATED_YEARS and _years_in(axis) is None and is_time_axis_name(axis.name)


def _counts_short_units(axis: xr.DataArray) -> bool:
    if (unit := unit_counted_by(axis.name, str(axis.attrs.get("units", "")))) is None:
        return False
    step = np.nanmedian(np.diff(np.sort(axis.to_numpy())))
    return bool(step < IN_A_YEAR[unit] / _MOST_A_YEAR)


def require_calendar_years(counts: pd.Series, time: str) -> None:
    """One peak for each water year puts two in some calendar years, and none in the year beside them."""
    gaps = np.setdiff1d(np.arange(counts.index.min(), counts.index.max()), counts.index)
    is_beside_a_gap = counts.index.isin(gaps - 1) | counts.index.isin(gaps + 1)
    if (counts == 1).mean() > 0.5 and np.any((counts > 1) & is_beside_a_gap):
        raise BayesEVTError(
            f"By {time!r}, some calendar years have two maxima and the years beside them none, as happens with water "
            "years. Give `time` as a column of years, so that it is plain which floods belong together."
        )
