"""The tide gauge records of GESLA, the Global Extreme Sea Level Analysis."""

import re

import pandas as pd

from ...errors import BayesEVTError
from ..tables.account import Account, Overrides
from .format import numbered_lines, require_rows, typed_rows, with_numbered

_HEADING = re.compile(r"#\s*(SITE NAME|NULL VALUE|TIME ZONE HOURS)\s+(\S.*)")
_ROW = re.compile(rb"^ *\d{4}/\d\d/\d\d +\d\d:\d\d(:\d\d)? +\S+ +\d +\d *$", re.M)
_NAMES = ["date", "sea_level", "quality", "use"]
_USUAL_NULL = "-99.9999"


def recognises(head: bytes) -> bool:
    is_named = re.search(rb"^#\s*(NULL VALUE|SITE NAME)\s|^#.*(GESLA|used?.in.extremes)", head[:20_000], re.M | re.I)
    return is_named is not None and _ROW.search(head) is not None


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    headings: dict[str, str] = {}
    rows = []
    for number, line in numbered_lines(raw):
        if line.startswith("#"):
            account.drop("heading", [number])
            headings |= dict(_HEADING.findall(line.strip()))
        elif len(cells := line.split()) == 5:
            rows.append((number, [f"{cells[0].replace('/', '-')} {cells[1]}", *cells[2:]]))
        else:
            raise BayesEVTError(f"Line {number} should have a date, a time, a level and two flags. Correct it.")
    table = typed_rows(_NAMES, rows, overrides, account)
    require_rows(table, dates=["date"], numbers=_NAMES[1:])
    is_null = table["sea_level"] == pd.to_numeric(headings.get("NULL VALUE", _USUAL_NULL), errors="coerce")
    if (flagged := (table["use"] == 0) & ~is_null).any():
        account.doubt(
            "flagged-left-out",
            f"The use flag rules out {flagged.sum():,} of the levels, the highest of them "
            f'{table["sea_level"][flagged].max():g}. They count as missing. To keep them, give `format="table"`.',
        )
    table["sea_level"] = table["sea_level"].mask(is_null | flagged)
    account.facts |= {"format": "GESLA"} | ({"station": headings["SITE NAME"]} if "SITE NAME" in headings else {})
    account.units |= dict.fromkeys(("sea_level", "column_3"), "m")
    return with_numbered(table, {"date": 1, "sea_level": 3, "quality": 4, "use": 5}, "sea_level")
