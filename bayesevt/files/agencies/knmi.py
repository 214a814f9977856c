"""Daily and hourly values of the Royal Netherlands Meteorological Institute."""

import re

import numpy as np
import pandas as pd

from ...errors import BayesEVTError, listing
from ..tables.account import Account, Overrides
from .format import marked, numbered_lines, require_rows, typed_rows

_HEADER = r"^#? *STN, *YYYYMMDD,"
_LEGEND = re.compile(r"[#\s]*(\w+)\s*[=:].*?\(in ((?:0\.1 )?(?:mm|m/s|hPa|J/cm2|(?:graden|degrees) Celsius))\)")
_TRACES = ("RH", "RHX", "SQ")  # -1 is under half of their unit
_RAIN = ("RD", "RH", "RHX")
_SNOW_WITHOUT_DEPTH = (997, 998, 999)


def recognises(head: bytes) -> bool:
    return re.search(_HEADER.encode(), head, re.M) is not None


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    names: list[str] = []
    rows = []
    for number, line in numbered_lines(raw):
        if re.match(_HEADER, line):
            names = [name.strip() for name in line.lstrip("# ").rstrip(", ").split(",")]
        elif names and not line.startswith("#"):
            rows.append((number, line.split(",")))
        else:
            account.drop("legend or comment", [number])
            if stated := _LEGEND.match(line):
                account.units[stated[1]] = re.sub("(graden|degrees) Celsius", "°C", stated[2])
    if len(names) < 3:
        raise BayesEVTError("The header names no variable. Check that the file is whole.")
    table = typed_rows(names, rows, overrides, account)
    require_rows(table, dates=["date"], numbers=[name for name in (*_TRACES, "SX", "H", "HH") if name in table])
    if hours := next((name for name in ("HH", "H") if name in table), None):  # 1 is the hour that ends at 01:00
        days = pd.to_datetime(table["YYYYMMDD"].astype(str), format="%Y%m%d")
        table["date"] = days + pd.to_timedelta(table[hours].where(table[hours].between(1, 24)) - 1, "h")
    _read_codes(table, account)
    account.units |= dict.fromkeys(_RAIN, "0.1 mm") | {"SX": "cm"}
    account.facts["format"] = "KNMI"
    values = [name for name in names[2:] if name not in (hours, "SX")]
    table["site"] = table["STN"].astype(str)
    return marked(table, values[0] if len(values) == 1 else None, "date", not_values=["STN", "YYYYMMDD", hours])


def _read_codes(table: pd.DataFrame, account: Account) -> None:
    if rain := [name for name in _RAIN if name in table]:
        account.notes.append(f"As in the file, {listing(rain)} is rain in units of 0.1 mm.")
    for name in (name for name in _TRACES if name in table and (table[name] == -1).any()):
        table[name] = table[name].replace(-1, 0)
        account.notes.append(f"In {name}, -1 is a trace, and counts as 0.")
    if "SX" in table:
        table["SX"] = np.where(table["SX"].isin(_SNOW_WITHOUT_DEPTH), np.nan, table["SX"])
        account.notes.append("In SX, the codes for patches and drifts of snow give no depth, and count as missing.")
