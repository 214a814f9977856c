"""The tab-separated RDB files of the US Geological Survey: annual peaks, daily values and continuous values."""

import re

import numpy as np
import pandas as pd

from ...errors import BayesEVTError, listing
from ..tables.account import Account, Overrides
from .format import Rows, marked, numbered_lines, require_rows, typed_rows
from .usgs_codes import PEAK_UNITS, as_peaks, with_water_years, without_flags

PEAK_LABELS = ("peak_dt", "peak_tm", "ag_dt", "ag_tm")
RENAMES = {"site_no": "site", "peak_va": "flow", "peak_cd": "code", "datetime": "date"}
_UNITS = {"00060": "cfs", "00065": "ft", "00045": "in", "00010": "°C"}  # by parameter
_HEADER = re.compile(rb"^agency_cd\t.*site_no", re.M)
_FIELD_TYPE = re.compile(r"\d*[sdn]", re.I)
_STATION = re.compile(r"#\s+USGS (\d{8,15} \S.*)")
_NO_FLOW = re.compile(r"(.*[:_ ,])?(zfl|dry)", re.I)
_DAYLIGHT = r"^(A|E|C|M|P|AK|H|HA)DT$"


def recognises(head: bytes) -> bool:
    return _HEADER.search(head) is not None


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    tables = [_typed(names, rows, overrides, account) for names, rows in _sections(raw, account)]
    table = pd.concat([table for table in tables if len(table)] or tables)
    if "peak_dt" in table:
        account.facts["format"] = "USGS RDB, annual peaks"
        account.units |= PEAK_UNITS
        return as_peaks(with_water_years(table), "year", account) if len(table) else table
    account.facts["format"] = "USGS RDB, time series"
    if "flow" in table:
        table["flow"] = without_flags(table["flow"], account)
    if "code" in table and (bounded := table["code"].astype(str).str.contains("[<>]").sum()):
        account.doubt(
            "flagged-kept", f"The discharge is only a bound (< or >) in {bounded:,} of the rows, and is used as it is."
        )
    if {"tz_cd", "date"} <= set(table.columns) and len(table):
        table = _in_standard_time(table, account)
    return marked(table, "flow", "date")


def _sections(raw: bytes, account: Account) -> list[tuple[list[str], Rows]]:
    """A file of several sites repeats its header, with other columns for each."""
    sections: list[tuple[list[str], Rows]] = []
    stations = []
    for number, line in numbered_lines(raw):
        row = line.split("\t")
        if row[0] == "agency_cd":
            sections.append(([name.strip() for name in row], []))
        elif line.startswith("#") or not sections or all(_FIELD_TYPE.fullmatch(x) or not x.strip() for x in row):
            account.drop("comment or field types", [number])
            stations += _STATION.findall(line.strip())
        else:
            sections[-1][1].append((number, row))
    if not sections:
        raise BayesEVTError("The RDB header cannot be read. Check that the file is whole and unchanged.")
    if stations:
        account.facts["station"] = listing(dict.fromkeys(stations))
    return sections


def _typed(names: list[str], rows: Rows, overrides: Overrides, account: Account) -> pd.DataFrame:
    # A series is named by an id that differs between sites, a parameter and a statistic. 00060 is discharge.
    series = {name: name.split("_", 1)[1] for name in names if re.fullmatch(r"\d+_\d{5}(_\d{5})?(_cd)?", name)}
    renames = dict(RENAMES)
    if len(set(series.values())) == len(series):
        flows = [name for name, kind in series.items() if kind in ("00060", "00060_00003")][:1]
        renames |= series | dict.fromkeys(flows, "flow") | {f"{name}_cd": "code" for name in flows}
    for name in (name for name, kind in series.items() if kind.startswith("00060") and not kind.endswith("_cd")):
        _write_zeros(rows, names.index(name), account)
    units = {name: _UNITS.get(kind[:5]) for name, kind in series.items() if not kind.endswith("_cd")}
    account.units |= {renames.get(name, name): unit for name, unit in units.items() if unit}
    return typed_rows([renames.get(name, name) for name in names], rows, overrides, account, PEAK_LABELS)


def _write_zeros(rows: Rows, column: int, account: Account) -> None:
    """ZFL and Dry stand in place of a discharge, or in the code beside an empty one."""
    count = 0
    for _, row in rows:
        said = next((cell.strip() for cell in row[column : column + 2] if cell.strip()), "")
        if said[-1:].isalpha() and _NO_FLOW.fullmatch(said):
            row[column], count = "0", count + 1
    if count:
        account.notes.append(f"A discharge marked ZFL or Dry is 0, in {count:,} of the rows.")


def _in_standard_time(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Then no hour occurs twice in autumn, and none is skipped in spring."""
    require_rows(table, dates=["date"])
    zones = table["tz_cd"].astype(object).fillna("").astype(str)
    is_summer = zones.str.match(_DAYLIGHT).to_numpy(bool)
    if is_summer.any():
        account.notes.append("Times in daylight saving time were put back an hour, to standard time.")
    return table.assign(
        date=table["date"] - is_summer * np.timedelta64(1, "h"),
        tz_cd=table["tz_cd"].mask(is_summer, zones.str.replace(_DAYLIGHT, r"\1ST", regex=True)),
    )
