"""USGS annual peaks in an ordinary table: under the columns of an RDB file, or under ours if the user says so."""

from collections.abc import Collection

import pandas as pd

from ...errors import BayesEVTError, listing
from ..tables.account import Account, Overrides
from ..tables.cells import Cells
from ..tables.column_types import typed_table
from .format import require_rows
from .usgs_codes import PEAK_UNITS, as_peaks, change_the_fit, unknown_codes, with_water_years
from .usgs_rdb import PEAK_LABELS

OWN_COLUMNS = ("site", "year", "flow", "code")
_SAME = {"site": "site_no", "flow": "peak_va", "code": "peak_cd"}


def recognises(names: Collection[str]) -> bool:
    return set(_SAME.values()) <= set(names) and ("peak_dt" in names or "datetime" in names)


def read(cells: Cells, overrides: Overrides, account: Account) -> pd.DataFrame:
    table = typed_table(cells, overrides, account, PEAK_LABELS)
    require_rows(table)
    if "peak_dt" not in table:  # as the older releases of USGS's Python client have it
        table["peak_dt"] = table["datetime"].astype(str).str[: len("1950-04-29")]
    table = with_water_years(table.assign(**{ours: table[theirs] for ours, theirs in _SAME.items()}))
    account.facts["format"] = "USGS annual peaks, as a table"
    account.units |= PEAK_UNITS
    return as_peaks(table, "year", account)


def has_usgs_sites(table: pd.DataFrame) -> bool:
    return bool(table["site"].astype(str).str.fullmatch(r"(USGS-)?\d{7,15}").all())


def may_have_usgs_codes(table: pd.DataFrame) -> bool:
    """Of a table that was not recognised: whether it is worth asking."""
    if not set(OWN_COLUMNS) <= set(table.columns):
        return False
    return has_usgs_sites(table) and not unknown_codes(table["code"]) and change_the_fit(table["code"])


def declared(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """A table that the user says has USGS's codes."""
    if lacking := [name for name in OWN_COLUMNS if name not in table]:
        raise BayesEVTError(f"This is not a file of annual peaks with codes: it lacks {listing(lacking)}. Use be.read.")
    if strange := unknown_codes(table["code"]):
        raise BayesEVTError(
            f"The column 'code' has {listing(strange)}, so these are not USGS's codes. Read it as an ordinary table, "
            "and choose its rows with `where`."
        )
    account.notes.append("The column 'code' is taken to hold USGS's codes of peaks, as was asked.")
    return as_peaks(table, "year", account)
