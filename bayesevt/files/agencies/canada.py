"""Daily values of the Water Survey of Canada, whose flows and levels share the column `Value`."""

from collections.abc import Collection

import pandas as pd

from ...errors import BayesEVTError, listing
from ..tables.account import Account, Overrides
from ..tables.cells import Cells
from ..tables.column_types import typed_table
from .format import by_quantity, require_rows

_QUANTITIES = {1: "flow", 2: "level"}
_UNITS = {"flow": "m3/s", "level": "m"}
_SYMBOLS = {"A": "of part of a day", "B": "under ice", "D": "dry", "E": "estimated"}


def recognises(names: Collection[str]) -> bool:
    return {"ID", "PARAM", "Date", "Value", "SYM"} <= set(names)


def read(cells: Cells, overrides: Overrides, account: Account) -> pd.DataFrame:
    table = typed_table(cells, overrides, account, ("SYM",))
    require_rows(table, dates=["Date"], numbers=["PARAM", "Value"])
    quantities = table["PARAM"].map(_QUANTITIES)
    if quantities.isna().any():
        strange = listing(table["PARAM"][quantities.isna()].unique())
        raise BayesEVTError(f'PARAM is 1 for flows and 2 for levels, but here also {strange}. Give `format="table"`.')
    counts = table["SYM"].value_counts()
    if flagged := [f"{counts[key]:,} {meaning} ({key})" for key, meaning in _SYMBOLS.items() if key in counts]:
        account.notes.append(f"Values with a symbol are taken as they stand: {listing(flagged)}.")
    account.facts["format"] = "Water Survey of Canada, daily values"
    account.notes.append("Flows are daily means in m3/s, and levels are in m.")
    account.units |= _UNITS | ({"Value": _UNITS[quantities.iloc[0]]} if quantities.nunique() == 1 else {})
    return by_quantity(table.assign(site=table["ID"]), "Value", quantities, "Date", account)
