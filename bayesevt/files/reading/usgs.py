"""The formats of the US Geological Survey: RDB, for annual peaks and daily values, and WATSTORE peak cards."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import BayesEVTError
from .account import Account, Overrides
from .cells import gather
from .column_types import typed_table
from .dates import calendar_dates

_RDB_HEADER = re.compile(rb"^agency_cd\t.*site_no", re.M)
_CARD = re.compile(rb"^3[\d ]{15}\d{4}[\d ]{4}", re.M)
_FIELD_TYPE = re.compile(r"\d*[sdn]", re.I)
_CARD_FIELDS = {
    "site_no": (1, 16),
    "peak_dt": (16, 24),
    "peak_va": (24, 31),
    "peak_cd": (31, 43),
    "gage_ht": (43, 51),
    "gage_ht_cd": (51, 55),
    "year_last_pk": (55, 59),
}
_HEAD = 1_000_000


def is_rdb(raw: bytes) -> bool:
    return _RDB_HEADER.search(raw[:_HEAD]) is not None


def is_watstore(raw: bytes) -> bool:
    lines = [line for line in raw[:_HEAD].splitlines()[:200] if line.strip() and line[:1] not in b"#*"]
    cards = sum(bool(_CARD.match(line)) for line in lines)
    return (
        cards > 0
        and cards + sum(line[:1] in b"ZHNYI24" for line in lines) >= 0.9 * len(lines)
        and b"," not in b"".join(x for x in lines if x[:1] == b"3")
    )


def read_rdb(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    """A file of several sites repeats its header, with other columns for each."""
    sections: list[tuple[list[str], list[tuple[int, list[str]]]]] = []
    for number, line in enumerate(io.BytesIO(raw), 1):
        row = line.decode().rstrip("\n").split("\t")
        if row[0] == "agency_cd":
            sections.append(([name.strip() for name in row], []))
        elif (
            row[0].startswith("#")
            or not sections
            or all(_FIELD_TYPE.fullmatch(cell) or not cell.strip() for cell in row)
        ):
            account.drop("comment, field types or empty", [number])
        else:
            sections[-1][1].append((number, row))
    tables = [_typed(names, rows, overrides, account) for names, rows in sections]
    table = pd.concat(tables)
    peaks = "peak_dt" in table
    account.facts["format"] = "USGS RDB, annual peaks" if peaks else "USGS RDB, time series"
    return _with_water_years(table) if peaks else _marked(table, "date")


def read_watstore(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    rows = []
    for number, line in enumerate(raw.decode().split("\n"), 1):
        if line.startswith("3"):
            row = {name: line[start:end].strip() for name, (start, end) in _CARD_FIELDS.items()}
            row["peak_dt"] = "-".join(line[start:end].strip().zfill(2) for start, end in ((16, 20), (20, 22), (22, 24)))
            row["peak_cd"] = ",".join(re.findall(r"B[dm]|[^\s,]", row["peak_cd"]))
            rows.append((number, list(row.values())))
        elif line.strip():
            account.drop("not a card of an annual peak", [number])
    account.facts["format"] = "USGS WATSTORE, annual peaks"
    return _with_water_years(_typed(list(_CARD_FIELDS), rows, overrides, account))


def _typed(names: list[str], rows: list[tuple[int, list[str]]], overrides: Overrides, account: Account) -> pd.DataFrame:
    renames = {"site_no": "site", "peak_va": "flow", "peak_cd": "code", "datetime": "date"}
    # A series is named by an id that differs between sites, a parameter and a statistic. 00060 is discharge.
    series = {name: name.split("_", 1)[1] for name in names if re.fullmatch(r"\d+_\d{5}(_\d{5})?(_cd)?", name)}
    if len(set(series.values())) == len(series):
        flows = [name for name, kind in series.items() if kind in ("00060", "00060_00003")][:1]
        renames |= series | dict.fromkeys(flows, "flow") | {f"{name}_cd": "code" for name in flows}
    cells = gather(rows, [renames.get(name, name) for name in names], account)
    return typed_table(
        cells, replace(overrides, decimal=".", date_format=None), account, ("peak_dt", "peak_tm", "ag_dt", "ag_tm")
    )


def _with_water_years(table: pd.DataFrame) -> pd.DataFrame:
    """October starts the next water year. A peak whose month is unknown is listed under its water year already."""
    parts = table["peak_dt"].astype(str).str.extract(r"^(\d{4})(?:-(\d\d)(?:-(\d\d))?)?$").astype(float)
    year, month, day = parts.to_numpy().T
    unread = np.isnan(year) | (month > 12)
    if unread.any():
        line = table.index[unread][0]
        raise BayesEVTError(f"Line {line} has the peak date {table['peak_dt'][line]!r}. Write it as 1950-04-29.")
    table = table.assign(year=(year + (month >= 10)).astype(int), date=calendar_dates(year, month, day))
    first = [name for name in ("site", "year", "date", "flow", "code") if name in table]
    return _marked(table[[*first, *table.columns.drop(first)]], "year")


def _marked(table: pd.DataFrame, time: str) -> pd.DataFrame:
    table.attrs = {role: name for role, name in (("value", "flow"), ("time", time)) if name in table}
    return table
