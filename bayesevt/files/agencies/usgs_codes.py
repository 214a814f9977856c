"""What the formats of the US Geological Survey share: the codes of annual peaks, and water years."""

import re

import numpy as np
import pandas as pd

from ...errors import BayesEVTError, listing
from ...frames.source import USGS_PEAKS
from ..tables.account import Account
from ..tables.dates import calendar_dates
from .format import marked, require_rows

PEAK_UNITS = {"flow": "cfs", "peak_va": "cfs", "gage_ht": "ft", "ag_gage_ht": "ft"}
_CODE = re.compile(r"B[dm]|[^\s,]")
_KNOWN = {*"123456789ABCDEFOR", "Bd", "Bm"}
_CHANGE_THE_FIT, _CAST_DOUBT = set("3478O"), set("156C")


def split_codes(codes: pd.Series) -> pd.Series:
    return codes.astype(object).where(codes.notna(), "").astype(str).str.findall(_CODE)


def unknown_codes(codes: pd.Series) -> list[str]:
    """The cells that cannot be lists of USGS's codes."""
    distinct = pd.Series(codes.dropna().unique())
    found = zip(distinct, split_codes(distinct), strict=True)
    return [str(cell) for cell, parts in found if not set(parts) <= _KNOWN or len(set(parts)) < len(parts)]


def change_the_fit(codes: pd.Series) -> bool:
    return _has_any(codes, _CHANGE_THE_FIT)


def _has_any(codes: pd.Series, wanted: set[str]) -> bool:
    return any(wanted & set(parts) for parts in split_codes(pd.Series(codes.dropna().unique())))


def with_water_years(table: pd.DataFrame) -> pd.DataFrame:
    """October starts the next water year. A peak whose month is unknown is listed under its water year already."""
    parts = table["peak_dt"].astype(str).str.extract(r"^(\d{4})(?:-(\d\d)(?:-(\d\d)(?: 00:00:00)?)?)?$").astype(float)
    year, month, day = parts.to_numpy().T
    unread = np.isnan(year) | (month > 12)
    if unread.any():
        line = table.index[unread][0]
        raise BayesEVTError(f"Line {line} has the peak date {table['peak_dt'][line]!r}. Write it as 1950-04-29.")
    table = table.assign(year=(year + (month >= 10)).astype(int), date=calendar_dates(year, month, day))
    first = [name for name in ("site", "year", "date", "flow", "code") if name in table]
    return table[[*first, *table.columns.drop(first)]]


def as_peaks(table: pd.DataFrame, time: str, account: Account) -> pd.DataFrame:
    """A table with `site`, `flow` and `code`, marked as one that the codes apply to."""
    if not {"site", "flow", "code"} <= set(table.columns):
        return marked(table, "flow", time)
    require_rows(table)
    numbers = pd.to_numeric(table["flow"], errors="coerce")
    if (flagged := numbers < 0).any():
        flags = (f"{flow:g} in {year}" for flow, year in zip(numbers[flagged], table[time][flagged], strict=True))
        account.doubt(
            "flagged-left-out",
            "A negative discharge is a flag that the peak is unknown or not to be used, so these are missing: "
            f"{listing(flags)}.",
        )
        table = table.assign(flow=table["flow"].mask(flagged))
    if strange := unknown_codes(table["code"]):
        account.doubt("unknown-flags", f"These peak codes are not known: {listing(strange)}. Check what they mean.")
    caution = (
        "These are USGS peaks, some with codes for historic floods, dam failures, bounds, regulation or daily means. "
        "Here they are fitted as they stand. The codes are honoured by be.read_peaks, and by `bayesevt fit` and "
        "`regional` for annual maxima."
    )
    is_coded = _has_any(table["code"], _CHANGE_THE_FIT | _CAST_DOUBT)
    return marked(table, "flow", time, holds=USGS_PEAKS, caution=caution if is_coded else None)


def without_flags(flows: pd.Series, account: Account) -> pd.Series:
    """Of daily or continuous discharges. A tidal river does flow backwards, so only the codes go."""
    numbers = pd.to_numeric(flows, errors="coerce")
    flagged = numbers.isin([-8888, -9999, -99999, -999999])
    if flagged.any():
        codes = listing(f"{code:g}" for code in numbers[flagged].unique())
        account.doubt(
            "flagged-left-out", f"The discharge {codes} is a flag, and is missing in {flagged.sum():,} of the rows."
        )
    if (backwards := (numbers < 0) & ~flagged).any():
        account.doubt(
            "negative-flow",
            f"The discharge is negative in {backwards.sum():,} of the rows, down to {numbers[backwards].min():g}, "
            "which is taken as flow upstream. If those are flags, give them as `missing`.",
        )
    return flows.mask(flagged) if flagged.any() else flows
