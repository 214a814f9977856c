"""The daily flows of the CAMELS catchments in the United States, which have no header."""

import re

import pandas as pd

from ..tables.account import Account, Overrides
from .format import numbered_lines, require_rows, typed_rows, with_numbered

_ROW = re.compile(rb"\s*\d{8} +\d{4} +\d\d? +\d\d? +-?\d+\.\d+ +[AMP](:\S+)?\s*")
_NAMES = ["site", "year", "month", "day", "flow", "code"]
_MISSING = -999


def recognises(head: bytes) -> bool:
    lines = [line for line in head.split(b"\n", 20)[:20] if line.strip()]
    return bool(lines) and all(_ROW.fullmatch(line) for line in lines)


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    table = typed_rows(_NAMES, ((number, line.split()) for number, line in numbered_lines(raw)), overrides, account)
    require_rows(table, dates=["date"], numbers=["flow"])
    table["flow"] = table["flow"].mask(table["flow"] == _MISSING)
    account.facts["format"] = "CAMELS, daily flows"
    account.units |= dict.fromkeys(("flow", "column_5"), "cfs")
    account.notes.append(f"Flows are daily means in cubic feet a second, and {_MISSING} is a missing one.")
    return with_numbered(table, {name: number for number, name in enumerate(_NAMES, 1)}, "flow")
