"""Dates that are written as one run of digits, or spread over several columns."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import BayesEVTError, listing
from ...records.columns import is_claim_id_name
from .account import Account
from .dates import calendar_dates, time_of_day

Columns = dict[str, Any]
_PART_NAMES = {
    "year": "year yr yyyy yy jahr année annee año ano jaar",
    "month": "month mon mnth mo mm monat mois mes maand",
    "day": "day dy dd tag jour día dia dag",
    "hour": "hour hr hh stunde heure hora uur",
    "minute": "minute mi mn",
}
_COMPACT_CLOCK = re.compile(r"time([ _(].*)?|hhmm(ss)?|uhrzeit|zeit", re.I)
_YEARS = (1500, 2300)
_SAMPLE = 300


def compact_dates(numbers: np.ndarray) -> np.ndarray | None:
    """Numbers such as 20010304, 2001030406, 200103040630 or 20010304063000 as dates; None unless all of them are."""
    if len(numbers) > _SAMPLE and np.isfinite(numbers[0]) and compact_dates(numbers[:_SAMPLE]) is None:
        return None
    known = np.isfinite(numbers)
    if not known.any() or not 1e7 <= numbers[known].min() <= numbers[known].max() < 1e14 or np.any(numbers[known] % 1):
        return None
    whole = np.where(known, numbers, 0).astype(np.int64)
    for length in (8, 10, 12):  # to 14 digits
        whole = np.where(whole < 10**length, 100 * whole, whole)
    day, clock = np.divmod(whole, 10**6)
    year = day // 10_000
    dates = calendar_dates(year, day // 100 % 100, day % 100) + _compact_clock(clock)
    return dates if np.array_equal(~np.isnat(dates) & (year <= _YEARS[1]), known) else None


def _compact_clock(hhmmss: np.ndarray) -> np.ndarray:
    hour, minute, second = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    valid = (hhmmss >= 0) & (hhmmss <= 240_000) & (minute < 60) & (second < 60)
    return np.where(valid, (3600 * hour + 60 * minute + second).astype("timedelta64[s]"), np.timedelta64("NaT", "s"))


def complete_dates(columns: Columns, text: Columns, order: str | None, account: Account) -> list[str]:
    """Make one column of dates out of its parts, and list those."""
    dated = [name for name, values in columns.items() if values.dtype.kind == "M"]
    used: list[str] = []
    if not dated and "date" not in map(str.lower, columns):
        has_names = account.facts.get("header_line", 1) is not None
        parts = _named_parts(columns) if has_names else _adjacent_parts(columns, order)
        if (dates := _from_parts(columns, parts)) is not None:
            columns["date"], used = dates, parts
        elif (name := _compact_column(columns)) is not None:
            columns["date"], used = compact_dates(columns[name].astype(float)), [name]
        if used:
            account.notes.append(f"The column 'date' was made from {listing(used)}.")
            dated = ["date"]
    if len(dated) == 1:
        used += _add_clock(columns, text, dated[0], has_names=account.facts.get("header_line", 1) is not None)
    return used


def _named(columns: Columns, part: str) -> str | None:
    whole = [name for name, values in columns.items() if _are_whole(values)]
    return next(
        (name for word in _PART_NAMES[part].split() for name in whole if name.lower().lstrip("#") == word), None
    )


def _are_whole(values: Any) -> bool:
    return bool(values.dtype.kind == "i")


def _named_parts(columns: Columns) -> list[str]:
    parts = [_named(columns, part) for part in _PART_NAMES]
    if parts[1] == "MM" and "mm" in columns and _are_whole(columns["mm"]) and parts[3] == "hh":
        parts[4] = "mm"
    return [name for name in parts[: (*parts, None).index(None)] if name is not None]


def _adjacent_parts(columns: Columns, order: str | None) -> list[str]:
    """In a table with no header: a column of years, with the month and the day after it or before it."""
    names = list(columns)

    def within(position: int, least: int, most: int) -> bool:
        values = columns[names[position]] if 0 <= position < len(names) else None
        return values is not None and _are_whole(values) and least <= values.min() <= values.max() <= most

    year = next((k for k in range(len(names)) if len(names) > 3 and within(k, *_YEARS)), None)
    if year is None:
        return []
    orders = {"ymd": (year + 1, year + 2), "dmy": (year - 1, year - 2), "mdy": (year - 2, year - 1)}
    possible = [key for key, (month, day) in orders.items() if within(month, 1, 12) and within(day, 1, 31)]
    if order not in possible and possible == ["dmy", "mdy"]:
        raise BayesEVTError(
            f"{names[year - 2]} and {names[year - 1]} look like parts of a date, with the day or the month first. "
            "Give `date_format` dmy or mdy; or ymd, if they are neither."
        )
    if not possible or (order in orders and order not in possible):
        return []
    parts = [year, *orders[order if order in orders else possible[0]]]
    for most in (24, 59):  # an hour and a minute, while the times repeat and a column of values is left
        following = max(parts) + 1
        dates = _from_parts(columns, [names[k] for k in parts])
        if dates is None or not _repeat(dates) or following >= len(names) - 1 or not within(following, 0, most):
            break
        parts.append(following)
    return [names[k] for k in parts]


def _from_parts(columns: Columns, parts: list[str]) -> np.ndarray | None:
    if len(parts) < 3 or columns[parts[0]].min() < 100:  # two digits name no century
        return None
    dates = calendar_dates(*(columns[name] for name in parts[:3]))
    for name, unit in zip(parts[3:], "hm", strict=False):
        is_compact = unit == "h" and columns[name].max() > 24  # 0630
        dates = dates + (_compact_clock(100 * columns[name]) if is_compact else columns[name].astype(f"m8[{unit}]"))
    return None if np.isnat(dates).any() else dates


def _compact_column(columns: Columns) -> str | None:
    for name, values in columns.items():
        if _are_whole(values) and len(columns) > 1 and not is_claim_id_name(name) and values.min() >= 1e7:
            dates = compact_dates(values.astype(float))
            if dates is not None and dates.min() >= np.datetime64(str(_YEARS[0])):
                return name
    return None


def _repeat(dates: np.ndarray) -> bool:
    return bool(np.sum(dates[1:] == dates[:-1]) > len(dates) / 4)


def _add_clock(columns: Columns, text: Columns, dated: str, *, has_names: bool) -> list[str]:
    """Add the time of day from another column, to dates that have none."""
    days, names = columns[dated], [name for name in text if name != dated]
    if has_names:
        names = [x for x in names if x.lower().startswith(("time", "hour", "hh", "hr", "uhrzeit", "zeit", "heure"))]
    else:
        names = [name for name in names if isinstance(text[name], pa.ChunkedArray) and columns[name].dtype.kind != "f"]
    if not names or not np.all(np.isnat(days) | (days == days.astype("datetime64[D]"))):
        return []
    for name in names:
        clock = time_of_day(text[name])
        if clock is None and _repeat(days) and (has_names or name == _after_the_date(columns, dated)):
            clock = _clock_of_digits(name, text[name], has_names)
        if clock is not None:
            columns[dated] = days + clock
            return [name]
    return []


def _after_the_date(columns: Columns, dated: str) -> str | None:
    """In a table with no header, the column that follows a date, if a third is left for the values."""
    names = [name for name in columns if name != "date"]
    first = dated if dated != "date" else _compact_column(columns)
    return names[names.index(first) + 1] if first in names[:-2] else None


def _clock_of_digits(name: str, cells: Any, has_name: bool) -> np.ndarray | None:
    """From 6, 0630 or 063000."""
    if not pc.all(pc.match_substring_regex(cells, r"^\d{1,6}$")).as_py():
        return None
    numbers, width = pc.cast(cells, pa.int64()).to_numpy(), pc.max(pc.utf8_length(cells)).as_py()
    if has_name and not _COMPACT_CLOCK.fullmatch(name) and name.lower() not in _PART_NAMES["hour"].split():
        return None
    clock = _compact_clock(numbers * (10_000 if width <= 2 else 100 if width <= 4 else 1))
    return None if np.isnat(clock).any() else clock
