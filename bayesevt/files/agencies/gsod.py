"""NOAA's Global Surface Summary of the Day, which fills a missing value with nines."""

from collections.abc import Collection

import pandas as pd

from ...errors import listing
from ..tables.account import Account, Overrides
from ..tables.cells import Cells
from ..tables.column_types import typed_table
from .format import marked, require_rows

# The unit, and the code for a missing value.
_ELEMENTS = {
    **dict.fromkeys(("TEMP", "DEWP", "MAX", "MIN"), ("°F", 9999.9)),
    **dict.fromkeys(("WDSP", "MXSPD", "GUST"), ("knots", 999.9)),
    "SLP": ("hPa", 9999.9),
    "VISIB": ("miles", 999.9),
    "PRCP": ("in", 99.99),
    "SNDP": ("in", 999.9),
}
_ITS_OWN = {"FRSHTT", "MXSPD", "SNDP", *(f"{name}_ATTRIBUTES" for name in ("TEMP", "DEWP", "WDSP", "MAX", "MIN"))}
_UNREPORTED = ("H", "I")  # the flags of a 0 that may not have been a dry day


def recognises(names: Collection[str]) -> bool:
    return {"STATION", "DATE"} <= set(names) and not _ITS_OWN.isdisjoint(names)


def read(cells: Cells, overrides: Overrides, account: Account) -> pd.DataFrame:
    table = typed_table(cells, overrides, account, ("FRSHTT",))
    elements = {name: element for name, element in _ELEMENTS.items() if name in table}
    require_rows(table, dates=["DATE"], numbers=elements)
    if coded := [name for name, (_, code) in elements.items() if (table[name] == code).any()]:
        table = table.assign(**{name: table[name].mask(table[name] == elements[name][1]) for name in coded})
        account.notes.append(f"In {listing(coded, len(coded))}, a value of all nines is a missing one.")
    if "PRCP_ATTRIBUTES" in table and (unreported := table["PRCP_ATTRIBUTES"].isin(_UNREPORTED).sum()):
        account.notes.append(f"PRCP is flagged H or I in {unreported:,} of the rows, whose 0 may hide unreported rain.")
    account.facts["format"] = "NOAA GSOD"
    account.units |= {name: unit for name, (unit, _) in elements.items()}
    return marked(table, None, "DATE")
