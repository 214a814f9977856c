"""Downloads from the Water Data API of the US Geological Survey: annual peaks, daily values and continuous values.

A row holds one value of one parameter, so stages lie among discharges. Its qualifiers are a list of words.
"""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from ...errors import BayesEVTError, listing
from ...frames.source import QUANTITY
from ..tables.account import Account, Overrides
from ..tables.cells import Cells
from ..tables.column_types import typed_table
from .format import by_quantity, require_rows
from .usgs_codes import as_peaks, without_flags

# The code that each qualifier of a peak has in the older formats.
_CODES = {
    "MAXDAILYMEAN": "1",
    "ESTIMATED": "2",
    "DAMFAILURE": "3",
    "LESSTHAN": "4",
    "UNKNOWNREGULATION": "5",
    "REGULATED": "6",
    "HISTORIC": "7",
    "GREATERTHAN": "8",
    "EVENT": "9",
    "YEARUNKNOWN": "A",
    "DAYUNKNOWN": "Bd",
    "MONTHUNKNOWN": "Bm",
    "URBAN": "C",
    "OTHERAGENCY": "F",
    "OPPORTUNISTIC": "O",
    "REVISED": "R",
}
_NO_FLOW = {"ZEROFLOW", "DRY"}
_REMARKS = (
    "APPROVED BACKWATER BLWMIN DATUMCHANGE DEBRIS DIFFDATUM DISCONTINUED EQUIP FLOOD FORCEINTERPOLATION GHNOTASSCPKQ "
    "ICE MAINT NOTMAXGH PARTIAL_RECORD RATINGDEV SEASONAL TEST TIDE UNAVAIL"
).split()
_DOUBTFUL_IN_A_SERIES = ("GREATERTHAN", "LESSTHAN", "DAMFAILURE", "TEST")
_PARAMETERS = {"00060": "flow", "00065": "stage"}
_UNITS = {"flow": "cfs", "stage": "ft"}
_BY_UNIT = {"ft^3/s": "flow"}
_STATISTICS = {"00001": "_max", "00002": "_min", "00003": "", "00011": "", "00000": ""}


def recognises(names: Collection[str]) -> bool:
    return {"monitoring_location_id", "value"} <= set(names) and ("time" in names or "water_year" in names)


def read(cells: Cells, overrides: Overrides, account: Account) -> pd.DataFrame:
    table = typed_table(cells, replace(overrides, decimal=overrides.decimal or _mark(account)), account, ("qualifier",))
    are_peaks = "water_year" in table or "peak_since" in table
    require_rows(table, dates=[] if "water_year" in table else ["time"], numbers=["value"])
    table["site"] = table["monitoring_location_id"].str.removeprefix("USGS-")
    quantities, qualifiers = _quantities(table), _qualifiers(table, account)
    is_flow = quantities.str.startswith("flow")
    is_dry = is_flow & table["value"].isna() & qualifiers.map(lambda words: bool(_NO_FLOW & words))
    table["value"] = table["value"].mask(is_dry, 0)
    account.facts["format"] = f"USGS Water Data API, {'annual peaks' if are_peaks else 'time series'}"
    if "approval_status" in table and (provisional := table["approval_status"].isin(["Provisional"])).any():
        account.notes.append(f"USGS calls {provisional.sum():,} of the rows provisional.")
    account.unit_column = "unit_of_measure"
    account.units |= {name: _UNITS[kind] for name in quantities.unique() if (kind := name.split("_")[0]) in _UNITS}
    if are_peaks:
        return _peaks(table, quantities, qualifiers, account)
    table.loc[is_flow, "value"] = without_flags(table["value"][is_flow].astype(float), account)
    _doubt_series(table, qualifiers, account)
    return by_quantity(table, "value", quantities, "time", account)


def _mark(account: Account) -> str | None:
    """A spreadsheet that saved the file again may have changed its decimal mark."""
    return None if account.facts.get("delimiter") in ("semicolon", "tab") else "."


def _code(table: pd.DataFrame, name: str) -> pd.Series:
    """With the zeros that a spreadsheet drops."""
    return (table[name].astype(object).fillna("") if name in table else pd.Series("", table.index)).str.zfill(5)


def _quantities(table: pd.DataFrame) -> pd.Series:
    if "parameter_code" in table:
        names = _code(table, "parameter_code").map(lambda code: _PARAMETERS.get(code, f"parameter_{code}"))
    else:
        names = table.get("unit_of_measure", pd.Series("", table.index)).map(lambda unit: _BY_UNIT.get(unit, "value"))
    statistics = _code(table, "statistic_id").map(lambda code: _STATISTICS.get(code, f"_{code}"))
    return names.astype(str) + statistics.astype(str)


def _qualifiers(table: pd.DataFrame, account: Account) -> pd.Series:
    if "qualifier" not in table:
        account.doubt("no-qualifiers", "The download has no column 'qualifier', so every value is taken as it stands.")
    text = table.get("qualifier", pd.Series("", table.index)).astype(object).fillna("")
    lists = {
        cell: frozenset(re.findall(r"\w+", cell.upper())) - {"NONE", "NULL", "NAN", "NA"} for cell in text.unique()
    }
    if strange := sorted(frozenset().union(*lists.values()) - {*_CODES, *_REMARKS, *_NO_FLOW}):
        account.doubt(
            "unknown-flags",
            f"These qualifiers are not known, and their values are taken as they stand: {listing(strange)}. "
            f"Check what they mean. To leave their rows out, give `where` \"'{strange[0]}' not in qualifier\".",
        )
    return text.map(lambda cell: lists[cell])


def _doubt_series(table: pd.DataFrame, qualifiers: pd.Series, account: Account) -> None:
    counts = Counter(word for words in qualifiers[table["value"].notna()] for word in words)
    if found := [f"{counts[word]:,} {word}" for word in _DOUBTFUL_IN_A_SERIES if counts[word]]:
        account.doubt(
            "flagged-kept", f"In a series, qualified values are taken as they stand. This one has {listing(found)}."
        )
    if (table["time"] != table["time"].dt.floor("D")).any():
        account.notes.append("The API gives times in UTC, and days and years are counted by those.")


def _peaks(table: pd.DataFrame, quantities: pd.Series, qualifiers: pd.Series, account: Account) -> pd.DataFrame:
    if "water_year" not in table:
        table["water_year"] = table["time"].dt.year + (table["time"].dt.month >= 10)
    if table["water_year"].dtype.kind not in "iu":
        raise BayesEVTError("Not every peak has a whole number as its 'water_year'. Fill those in.")
    table["code"] = qualifiers.map(lambda words: ",".join(sorted(_CODES[x] for x in words & set(_CODES))) or None)
    table = by_quantity(table, "value", quantities, "water_year", account)
    return as_peaks(table, "water_year", account) if (table[QUANTITY] == "flow").any() else table
