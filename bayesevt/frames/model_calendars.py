"""The times of climate models and of netCDF's CF conventions: their calendars, their units and their bounds.

A model's date becomes a real one in the same month, which is stretched or squeezed to fit. Blocks and seasons are then
the model's own. Only a February of 28 days keeps its dates in a leap year.
"""

import datetime
import functools
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, warn

CALENDAR = "calendar"  # in a table's attrs: the calendar that its dates came from
_DAY = 86_400
_SINCE = re.compile(r"\s*(?P<unit>\w+?)s?\s+since\s+(?P<origin>(-?\d+)(?:-(\d+))?(?:-(\d+))?.*)", re.I)
_ABSOLUTE = re.compile(r"\s*(?P<unit>day|month|year) as %Y(%m(%d)?)?(\.%f)?\s*")  # as CDO writes them
_SECONDS = {"day": _DAY, "d": _DAY, "hour": 3600, "hr": 3600, "h": 3600, "minute": 60, "min": 60, "second": 1, "sec": 1}
_ROUND_STEPS = (3600, 900, 300, 60)  # seconds
_REAL_CALENDARS = ("standard", "proleptic_gregorian")
# The shortest and longest that a day, a month and a year last in any calendar, in days.
_CALENDAR_UNITS = {"D": (0.9, 1.1), "M": (27, 32), "Y": (359, 367)}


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


# A time axis


def with_decoded_times(data: Any) -> Any:
    """An array or a dataset whose axes such as "days since 1850-01-01" are dates; "years since" gives years.

    Each date lies within the time that its value covers. The bounds that showed this are gone.
    """
    for name in [name for name, axis in data.coords.items() if axis.ndim == 1 and _is_time(axis.variable)]:
        axis = data[name].variable
        times, bounds = _decoded(name, axis.to_numpy(), axis.attrs), _bounds_of(data, name)
        if bounds is not None:
            edges, data = data[bounds].variable, data.drop_vars(bounds)
            if not _are_instants(data, axis.dims[0]):
                times = _within_bounds(name, times, edges.transpose(*axis.dims, ...), axis.attrs)
        if axis.dtype.kind in "iuf" or not np.array_equal(times, axis.to_numpy()):
            data = data.assign_coords({name: (axis.dims, times)})
    return data


def is_bounds(data: xr.Dataset, name: Any) -> bool:
    """Whether this variable holds the edges of another one's cells."""
    is_declared = any(name in _declared_bounds(variable) for variable in data.variables.values())
    return is_declared or str(name).endswith(("_bnds", "_bounds"))


def _declared_bounds(variable: xr.Variable) -> list[str]:
    stated = variable.encoding | variable.attrs
    return [stated[key] for key in ("bounds", "climatology") if isinstance(stated.get(key), str)]


def _is_time(axis: xr.Variable) -> bool:
    if axis.dtype.kind in "iuf":
        return any(form.fullmatch(str(axis.attrs.get("units", ""))) for form in (_SINCE, _ABSOLUTE))
    is_plain = isinstance(axis.dtype, np.dtype)  # and has no time zone
    return is_plain and (axis.dtype.kind == "M" or (axis.dtype.kind == "O" and bool(calendar_of(axis.to_numpy()))))


# Bounds


def _bounds_of(data: Any, name: Hashable) -> Hashable | None:
    """Tools lose the attribute that names them. They are then known by their name, or by enclosing every time."""
    if not isinstance(data, xr.Dataset):
        return None
    axis = data[name].variable
    pairs = {
        str(own): variable
        for own, variable in data.variables.items()
        if variable.ndim == 2 and axis.dims[0] in variable.dims and variable.size == 2 * axis.size
    }
    named = [(axis.encoding | axis.attrs).get("bounds"), f"{name}_bnds", f"{name}_bounds"]
    found = [own for own in named if isinstance(own, str) and own in pairs]
    return next(iter(found or [own for own, variable in pairs.items() if _encloses(variable, axis)]), None)


def _encloses(pair: xr.Variable, axis: xr.Variable) -> bool:
    if pair.attrs.get("units", axis.attrs.get("units")) != axis.attrs.get("units") or axis.size < 3:
        return False
    if pair.dtype.kind != axis.dtype.kind and not {pair.dtype.kind, axis.dtype.kind} <= set("iuf"):
        return False
    (starts, ends), times = pair.transpose(..., *axis.dims).to_numpy(), axis.to_numpy()
    if calendar_of(starts) != calendar_of(times):
        return False
    return bool(np.all((starts <= times) & (times <= ends)) and np.all(ends[:-1] <= starts[1:]))


def _are_instants(data: xr.Dataset, dim: Hashable) -> bool:
    methods = [str(x.attrs.get("cell_methods", "")) for x in data.data_vars.values() if dim in x.dims]
    return bool(methods) and all(re.search(rf"\b{re.escape(str(dim))}: *point", own) for own in methods)


def _within_bounds(name: Hashable, times: np.ndarray, edges: xr.Variable, attrs: dict[Any, Any]) -> np.ndarray:
    """Times that lie inside their bounds stay. If they lie at either end, a value is dated by its start."""
    try:
        starts, ends = (_decoded(name, edge, attrs | edges.attrs) for edge in np.sort(edges.to_numpy(), axis=1).T)
        reach = ends - starts
        are_sound = bool(np.all((times >= starts - reach) & (times <= ends + reach)))
    except (BayesEVTError, TypeError):
        are_sound = False
    if not are_sound:
        warn(
            "time-bounds-unused",
            f"The bounds of {name!r} are missing or far from its times, so each value is dated by its time alone. "
            "If those times are the ends of what the values cover, correct the bounds.",
        )
        return times
    is_accumulated = len(np.unique(starts)) < len(np.unique(times))  # from one start, so only the ends differ
    if is_accumulated or np.all((starts < times) & (times < ends)):
        return times
    if starts.dtype.kind in "iuf":
        return starts
    return np.asarray(starts + reach / 2 if _start_in_the_unit_before(starts, reach) else starts)


def _start_in_the_unit_before(starts: np.ndarray, reach: np.ndarray) -> bool:
    """A day from 18:00 to 18:00 is mostly the next one, and so is a year from October. Those go by their middles."""
    days = float(np.median(reach.astype("timedelta64[s]").astype(float))) / _DAY
    unit = next((unit for unit, (least, most) in _CALENDAR_UNITS.items() if least <= days <= most), None)
    if unit is None:
        return False
    first, middle = (as_real_dates(x) if calendar_of(x) else x for x in (starts, starts + reach * 0.49))
    return bool(np.mean(first.astype(f"datetime64[{unit}]") != middle.astype(f"datetime64[{unit}]")) > 0.5)


# Units


def _decoded(name: Hashable, stored: np.ndarray, attrs: dict[Any, Any]) -> np.ndarray:
    if stored.dtype.kind not in "iuf":
        return _to_the_second(stored)
    units, calendar = str(attrs.get("units", "")), str(attrs.get("calendar", "standard")).lower()
    try:
        if not np.isfinite(stored).all():
            raise ValueError("some are missing")
        if absolute := _ABSOLUTE.fullmatch(units):
            dates = _from_digits(stored, absolute["unit"], calendar)
        elif since := _SINCE.fullmatch(units):
            dates = _from_steps(stored, since, calendar)
        else:
            raise ValueError("these are no units of time")
    except (ValueError, OverflowError, TypeError) as error:
        raise BayesEVTError(
            f"The times of {name!r}, in {units!r}, cannot be decoded: {error}. Correct their units."
        ) from None
    return as_real_dates(dates) if calendar_of(dates) in _REAL_CALENDARS else dates


def _from_steps(steps: np.ndarray, since: re.Match[str], calendar: str) -> np.ndarray:
    unit, (year, month, day) = since["unit"].lower(), (int(part or 1) for part in since.groups()[2:])
    if unit in ("year", "common_year", "yr"):
        years = year + (month - 1) / 12 + steps
        return np.asarray(np.floor(years + 1e-6).astype(int) if np.all(np.abs(np.diff(steps)) > 0.9) else years)
    if unit == "month":
        return _first_of_months(year, month + np.floor(steps + 1e-6).astype(int)) + np.timedelta64(
            min(day, 28) - 1, "D"
        )
    import cftime

    if steps.dtype.kind == "f" and unit in _SECONDS:
        seconds = _whole_seconds(steps, _SECONDS[unit])
        return np.asarray(cftime.num2date(seconds, f"seconds since {since['origin']}", calendar))
    return _to_the_second(np.asarray(cftime.num2date(steps, since[0], calendar)))


def _from_digits(digits: np.ndarray, unit: str, calendar: str) -> np.ndarray:
    """20010304.25 is 06:00 on 4 March."""
    whole = np.floor(digits).astype(int)
    if unit == "year":
        return np.asarray(whole if len(np.unique(whole)) == len(whole) else digits)
    if unit == "month":
        if not np.all((whole % 100 >= 1) & (whole % 100 <= 12)):
            raise ValueError("some have no month from 1 to 12")
        return _first_of_months(whole // 100, whole % 100)
    import cftime

    seconds = _whole_seconds(digits, _DAY) - _DAY * whole
    return np.array(
        [
            cftime.datetime(day // 10_000, day // 100 % 100, day % 100, calendar=calendar)
            + datetime.timedelta(0, later)
            for day, later in zip(whole.tolist(), seconds.tolist(), strict=True)
        ]
    )


def _first_of_months(year: Any, month: np.ndarray) -> np.ndarray:
    return np.asarray((12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[s]"))


def _whole_seconds(steps: np.ndarray, length: int) -> np.ndarray:
    """Single precision blurs a time by minutes. The times are then the round ones that would be stored just so."""
    seconds = steps.astype(float) * length
    for step in _ROUND_STEPS if steps.dtype == np.float32 else ():
        rounded = step * np.round(seconds / step)
        if np.array_equal((rounded / length).astype(np.float32), steps):
            return np.asarray(rounded.astype(np.int64))
    return np.asarray(np.round(seconds).astype(np.int64))


def _to_the_second(dates: np.ndarray) -> np.ndarray:
    """Readings that are less than a second apart keep their times."""
    if dates.dtype.kind == "M":
        rounded = (dates + np.timedelta64(500, "ms")).astype("datetime64[s]").astype(dates.dtype)
    elif any(date.microsecond for date in dates):
        rounded = np.array([(date + datetime.timedelta(seconds=0.5)).replace(microsecond=0) for date in dates])
    else:
        return dates
    is_harmless = np.array_equal(rounded, dates) or len(np.unique(rounded)) == len(np.unique(dates))
    return np.asarray(rounded if is_harmless else dates)
