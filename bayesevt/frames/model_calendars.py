"""The times of climate models: their own calendars, and axes that were not decoded.

A model's date becomes a real one in the same month, which is stretched or squeezed to fit. Blocks and seasons are then
the model's own. Only a February of 28 days keeps its dates in a leap year.
"""

import functools
import re
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError

CALENDAR = "calendar"  # in a table's attrs: the calendar that its dates came from
_DAY = 86_400
_SINCE = re.compile(r"\s*(\w+?)s?\s+since\s+(-?\d+)(?:-(\d+))?(?:-(\d+))?.*", re.I)


def calendar_of(values: Any) -> str | None:
    """Of an array of cftime's dates; None for anything else."""
    first: Any = values[0] if np.ndim(values) == 1 and len(values) else None
    return str(first.calendar) if hasattr(first, "dayofyr") else None


def as_real_dates(dates: Any) -> np.ndarray:
    parts = np.array([(12 * (x.year - 1970) + x.month - 1, x.day, x.hour, x.minute, x.second) for x in dates])
    months, elapsed = parts[:, 0].astype("datetime64[M]"), (parts[:, 1:] - [1, 0, 0, 0]) @ [_DAY, 3600, 60, 1]
    _, own, real = _months(months, dates[0].calendar)
    return np.asarray(months.astype("datetime64[s]") + np.round(elapsed * _stretch(own, real)).astype("timedelta64[s]"))


def model_clock(dates: np.ndarray, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """For such real dates: the seconds elapsed in the model, and the real time that one of those seconds stands for."""
    months = dates.astype("datetime64[M]")
    first_days, own, real = _months(months, calendar)
    elapsed = (dates - months) / np.timedelta64(1, "s") / _stretch(own, real)
    return first_days * float(_DAY) + np.round(elapsed / 10) * 10, real / own


def _months(months: np.ndarray, calendar: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number of each month's first day in the model's count, its days there, and its days in the real calendar."""
    numbers = months.astype(int)
    first, last = int(numbers.min()), int(numbers.max())
    own, real = _first_days(first, last + 2, calendar), np.arange(first, last + 2).astype("datetime64[M]")
    return (
        own[numbers - first],
        np.diff(own)[numbers - first],
        np.diff(real.astype("datetime64[D]").astype(int))[numbers - first],
    )


@functools.lru_cache(maxsize=8)  # the cells of a grid all ask for the same
def _first_days(first: int, end: int, calendar: str) -> np.ndarray:
    import cftime

    months = (divmod(number, 12) for number in range(first, end))
    return np.array(
        [cftime.datetime(1970 + year, month + 1, 1, calendar=calendar).toordinal() for year, month in months]
    )


def _stretch(own: np.ndarray, real: np.ndarray) -> np.ndarray:
    return np.where(own == 28, 1.0, real / own)


def with_decoded_times(data: Any) -> Any:
    """An array or a dataset whose axes such as "days since 1850-01-01" are dates; "years since" gives years."""
    for name, axis in data.coords.items():
        since = _SINCE.fullmatch(str(axis.attrs.get("units", "")))
        if since is not None and axis.ndim == 1 and axis.dtype.kind in "iuf":
            data = data.assign_coords({name: (axis.dims, _decoded(axis, since))})
    return data


def _decoded(axis: xr.DataArray, since: re.Match[str]) -> np.ndarray:
    steps, unit, year = axis.to_numpy(), since[1].lower(), int(since[2])
    month, day = (int(part or 1) for part in (since[3], since[4]))
    try:
        if not np.isfinite(steps).all():
            raise ValueError("some are missing")
        if unit in ("year", "common_year", "yr"):
            years = year + (month - 1) / 12 + steps
            return np.asarray(np.floor(years + 1e-6).astype(int) if np.all(np.abs(np.diff(steps)) > 0.9) else years)
        if unit == "month":
            months = (12 * (year - 1970) + month - 1 + np.floor(steps + 1e-6).astype(int)).astype("datetime64[M]")
            return np.asarray(months.astype("datetime64[s]") + np.timedelta64(min(day, 28) - 1, "D"))
        import cftime

        calendar = str(axis.attrs.get("calendar", "standard")).lower()
        dates = np.asarray(cftime.num2date(steps, axis.attrs["units"], calendar))
    except (ValueError, OverflowError, TypeError) as error:
        raise BayesEVTError(
            f"The times of {axis.name!r}, in {axis.attrs['units']!r}, cannot be decoded: {error}. Correct their units."
        ) from None
    return as_real_dates(dates) if calendar_of(dates) in ("standard", "proleptic_gregorian") else dates
