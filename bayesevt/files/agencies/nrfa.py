"""The .AM and .PT files of the UK's National River Flow Archive: annual maxima, and peaks over a threshold."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from ...errors import BayesEVTError, counted, listing
from ...frames.source import ANNUAL_MAXIMA, PEAKS_OVER_THRESHOLD
from ...frames.times import SHORT_MONTHS
from ..tables.account import Account, Overrides
from ..tables.dates import parse_dates
from .format import Rows, marked, numbered_lines, require_rows, typed_rows

_DAY = np.timedelta64(1, "D")
_DAY_STARTS = np.timedelta64(9, "h")
_HALF_A_DIGIT = 0.0005


def recognises(head: bytes) -> bool:
    return re.search(rb"^\s?\[(STATION NUMBER|(AM|POT) (Values|Details))\]", head[:20_000], re.M | re.I) is not None


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    sections = _sections(raw)
    values = sections.get("am values", sections.get("pot values"))
    if values is None:
        raise BayesEVTError("The file has neither [AM Values] nor [POT Values]. Give the station's .AM or .PT file.")
    table = typed_rows(["date", "flow", "stage"], values, overrides, account)
    require_rows(table, dates=["date"], numbers=["flow", "stage"])
    if table["date"].isna().any():
        raise BayesEVTError(f"Line {table['date'].isna().idxmax()} has no date. Correct it.")
    table["flow"] = table["flow"].mask(table["flow"] < 0).astype(float)
    table["stage"] = table["stage"].mask(table["stage"] <= -999)
    for _, (station, *_) in sections.get("station number", [])[:1]:
        table.insert(0, "site", station)
    account.units |= {"flow": "m3/s", "rejected_flow": "m3/s", "stage": "m"}
    account.notes.append("Flows are in m3/s. As in the file, a water year is named by the year that it starts in.")
    return (_annual_maxima if "am values" in sections else _peaks)(table, sections, account)


def _sections(raw: bytes) -> dict[str, Rows]:
    sections: dict[str, Rows] = {}
    current = None
    for number, line in numbered_lines(raw):
        title = re.fullmatch(r"\[(.*)\][,\s]*", line.strip().lower())
        if title and title[1] == "end":
            current = None
        elif title and title[1] not in sections:
            current = sections[title[1]] = []
        elif current is None or title:
            raise BayesEVTError(f"Line {number} is outside the sections, or opens one again. Give one station's file.")
        else:
            current.append((number, [cell.strip() for cell in line.rstrip(", ").split(",")]))
    if current is not None:
        raise BayesEVTError("The last section has no [END], so the file may be cut short. Get it again.")
    return sections


def _detail(rows: Rows, name: str) -> tuple[int, list[str]]:
    return next(((number, row[1:]) for number, row in rows if row[0].lower() == name), (0, []))


def _water_years(dates: pd.Series, first_month: int) -> pd.Series:
    """The archive's day starts at 09:00. A date with no time of day is taken as it stands."""
    days = dates.mask(dates != dates.dt.floor("D"), dates - _DAY_STARTS)
    return (days.dt.year - (days.dt.month < first_month)).astype("int64")


def _annual_maxima(table: pd.DataFrame, sections: dict[str, Rows], account: Account) -> pd.DataFrame:
    _, year_type = _detail(sections.get("am details", []), "year type")
    month = "jan" if "calendar" in str(year_type).lower() else (year_type[1:] or ["oct"])[0][:3].lower()
    if month not in SHORT_MONTHS:
        raise BayesEVTError(f"The year type {listing(year_type)} names no month. Write it as: Water Year,Oct")
    first_month, dates = SHORT_MONTHS.index(month) + 1, table["date"]
    years = _water_years(dates, first_month)
    # Two maxima in one year and none in the year before: the one on its first day came before 09:00.
    is_early = (dates.dt.month == first_month) & (dates.dt.day == 1) & years.duplicated(keep=False)
    years -= is_early & ~(years - 1).isin(years)
    table.insert(table.columns.get_loc("date"), "year", years)
    rejected = pd.Series(False, table.index)
    for number, row in sections.get("am rejected", []):
        if len(row) % 2 or not all(re.fullmatch(r"[0-9]{4}", cell) for cell in row) or row[0] > row[1]:
            raise BayesEVTError(f"Line {number} should be a range of rejected years, such as 2002,2003. Correct it.")
        for first, last in zip(row[::2], row[1::2], strict=True):
            rejected |= years.between(int(first), int(last))
    account.facts["format"] = "UK NRFA, annual maxima"
    table = _without(table, rejected, "in years that the archive rejects", account)
    return marked(table, "flow", "year", holds=ANNUAL_MAXIMA, told_missing=int(rejected.sum()))


def _without(table: pd.DataFrame, unused: pd.Series, reason: str, account: Account) -> pd.DataFrame:
    """The rows stay, with their flows in a column that nothing fits by accident."""
    if unused.any():
        rows = table[unused].sort_values("flow", ascending=False)
        peaks = listing(f"{flow:g} on {day.date()}" for flow, day in zip(rows["flow"], rows["date"], strict=True))
        account.doubt("flagged-left-out", f"Left out {counted(len(rows), 'peak')} {reason}: {peaks}.")
    kept = {name: table[name].mask(unused) for name in ("flow", "stage")}
    return table.assign(**kept, rejected_flow=table["flow"].where(unused))


def _days(rows: Rows, account: Account) -> list[np.ndarray]:
    """The days from the first date of each row to its second, both included."""
    spans = []
    for number, row in rows:
        ends = parse_dates(pa.chunked_array([row], pa.string()), "period", "dmy", np.full(len(row), number), account)
        if len(ends) != 2 or not np.timedelta64(0, "D") <= ends[1] - ends[0] < 200_000 * _DAY:
            raise BayesEVTError(f"Line {number} should give the first and the last day of a period. Correct it.")
        first, last = ends.astype("datetime64[D]")
        spans.append(np.arange(first, last + _DAY))
    return spans


def _peaks(table: pd.DataFrame, sections: dict[str, Rows], account: Account) -> pd.DataFrame:
    details = sections.get("pot details", [])
    period, (_, stated) = _detail(details, "record period"), _detail(details, "threshold")
    threshold = float(pd.to_numeric([*stated, ""][0], errors="coerce"))
    if not period[1] or not np.isfinite(threshold):
        raise BayesEVTError("[POT Details] must give the Record Period and the Threshold. Add them.")
    (watched,), days = _days([period], account), table["date"].to_numpy("datetime64[D]")
    for span in _days(sections.get("pot rejected", []), account):
        watched = np.setdiff1d(watched, span)
    unused = pd.Series(~np.isin(days, watched), table.index)
    for span in _days(sections.get("pot gaps", []), account):  # a gauge may fail on the day of a flood
        watched = np.setdiff1d(watched, np.setdiff1d(span, days))
    if not watched.size:
        raise BayesEVTError("The gaps and the rejected periods cover the whole record. Check them.")
    table.insert(table.columns.get_loc("date"), "year", _water_years(table["date"], 10))
    table = _without(table, unused, "in periods that the archive rejects or outside its record period", account)
    account.facts["format"] = "UK NRFA, peaks over a threshold"
    account.notes.append(
        f"The peaks over {threshold:g} were recorded from {watched[0]} to {watched[-1]}: "
        f"{len(watched) / 365.25:.2f} years without the gaps and the rejected periods."
    )
    # The archive lists a peak that equals its threshold, and a record keeps only those beyond its own.
    table.attrs["threshold"] = threshold - _HALF_A_DIGIT * bool((table["flow"] == threshold).any())
    source = {"periods": _stretches(watched), "rows": len(table), "told_missing": int(unused.sum())}
    return marked(table, "flow", "date", holds=PEAKS_OVER_THRESHOLD, **source)


def _stretches(days: np.ndarray) -> list[list[object]]:
    """The first day and the length of each run of days within one water year."""
    years = _water_years(pd.Series(days.astype("datetime64[s]")), 10).to_numpy()
    firsts = np.flatnonzero(np.append(True, (np.diff(days) > _DAY) | (np.diff(years) > 0)))
    lengths = np.diff(firsts, append=len(days)) / 365.25
    return [[str(days[first]), float(length)] for first, length in zip(firsts, lengths, strict=True)]
