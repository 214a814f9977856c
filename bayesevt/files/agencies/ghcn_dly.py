"""The .dly files of the Global Historical Climatology Network: a line for each month of each element."""

import re

import numpy as np
import pandas as pd

from ...errors import BayesEVTError, listing
from ..tables.account import Account, Overrides
from ..tables.column_types import without_codes
from ..tables.dates import calendar_dates
from .format import marked, numbered_lines
from .ghcn import FLAGS, doubt_failed_checks

_START = r"[A-Z]{2}[\w-]{9}\d{4}(?:0[1-9]|1[0-2])[A-Z][A-Z0-9*]{3}"  # station, year, month and element
_VALUE = r"(?: {4}\d| {3}[-\d]\d| {2}[-\d]\d{2}| [-\d]\d{3}|[-\d]\d{4})"
_LINE = re.compile(rf"{_START}(?:{_VALUE}[ -~]{{3}}){{31}}", re.ASCII)
_DAY = [("value", "S5"), ("measurement", "S1"), ("quality", "S1"), ("source", "S1")]
_FIELDS = np.dtype([("site", "S11"), ("year", "S4"), ("month", "S2"), ("element", "S4"), ("days", _DAY, 31)])
_MISSING = -9999
_UNITS = {
    **dict.fromkeys(("PRCP", "MDPR", "EVAP", "WESD", "WESF"), "0.1 mm"),
    **dict.fromkeys(("SNOW", "SNWD"), "mm"),
    **dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS"), "0.1 °C"),
    **dict.fromkeys(("AWND", "WSF1", "WSF2", "WSF5", "WSFG", "WSFI", "WSFM"), "0.1 m/s"),
}


def recognises(head: bytes) -> bool:
    return re.match(rf"\s*{_START}(?:{_VALUE}[ -~]{{3}}){{3}}".encode(), head) is not None


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    """A row for each day, and a column for each element, as in NOAA's own exports."""
    months = _months(raw)
    elements = [element.decode() for element in dict.fromkeys(months["element"].tolist())]
    parts = [_days(months[months["element"] == name.encode()], name, overrides) for name in elements]
    table = pd.concat(parts, axis=1).sort_index().reset_index()
    table.index += 1
    doubt_failed_checks(table, account)
    account.facts["format"], account.row_word = "GHCN daily, .dly", "row"  # a day has a line for each element
    account.units |= {name: _UNITS[name] for name in elements if name in _UNITS}
    if stated := [f"{name} is in {unit}" for name, unit in account.units.items()]:
        account.notes.append(f"As in the file, {listing(stated)}.")
    return marked(table, elements[0] if len(elements) == 1 else None, "date")


def _months(raw: bytes) -> np.ndarray:
    lines: dict[str, str] = {}
    for number, text in numbered_lines(raw):
        line = text.rstrip().ljust(_FIELDS.itemsize)
        if not _LINE.fullmatch(line):
            raise BayesEVTError(f"Line {number} should have a station, a month, an element and 31 days. Correct it.")
        if (month := line[: -_FIELDS["days"].itemsize]) in lines:
            raise BayesEVTError(f"Line {number} gives {month} a second time. Keep one line.")
        lines[month] = line
    return np.frombuffer("".join(lines.values()).encode(), _FIELDS)


def _days(months: np.ndarray, element: str, overrides: Overrides) -> pd.DataFrame:
    year, month = (np.repeat(months[part].astype(int), 31) for part in ("year", "month"))
    dates = calendar_dates(year, month, np.tile(np.arange(1, 32), len(months)))
    days, sites = months["days"].ravel()[~np.isnat(dates)], np.repeat(months["site"], 31)[~np.isnat(dates)]
    values = days["value"].astype(float)
    measurement, quality, source = (pd.Series(days[flag].astype(str)).str.strip() for flag, _ in _DAY[1:])
    columns = {
        element: without_codes(np.where(values == _MISSING, np.nan, values), overrides),
        element + FLAGS: (measurement + "," + quality + "," + source).array,
    }
    index = pd.MultiIndex.from_arrays([sites.astype(str), dates[~np.isnat(dates)]], names=["site", "date"])
    return pd.DataFrame(columns, index)
