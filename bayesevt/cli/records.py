"""From a file and flags to a model and its record."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..checks.threshold_scan import threshold_scan
from ..errors import BayesEVTError, listing, require_choice, warn
from ..files.model_file import read_model
from ..files.reading.reader import codes_in, read_with_account
from ..files.usgs_peaks import has_peak_codes, peaks_record
from ..models.model import Model
from ..records.blocks import block_maxima
from ..records.claims import BAND_COLUMNS
from ..records.columns import find_column, is_date_column, value_column
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.peaks import peaks_over_threshold
from ..records.record import Record
from ..records.times import as_times, guess_time, in_years
from .console import Console
from .groups import Reading, RecordFlags, Sampling

_MOST_UNDATED_MAXIMA = 300
_CENSORING = ("perception", "lower", "upper", "low_outlier")
_CLAIMS = ("cap", "exposure", "volume", "inflation", "base_year", "reported_above")
_SITE_COLUMNS = ("site", "site_no", "station", "gauge", "gage")


def choose_model(name: str, **formulas: str | None) -> Model:
    return read_model(name, **{parameter: text for parameter, text in formulas.items() if text is not None})


def read_table(file: Path, reading: Reading) -> pd.DataFrame:
    table, account = read_with_account(file, reading.overrides())
    for doubt in account.doubts:
        warn(doubt)
    if table.empty:
        raise BayesEVTError(f"{file} has no rows, so the record is empty. Check the file.")
    return table


def select_columns(
    table: pd.DataFrame, reading: Reading, flags: RecordFlags, covariates: Iterable[str] = ()
) -> tuple[pd.DataFrame, str, str | None]:
    """The table with its columns spelt as the formulas spell them, its column of values, and that of times."""
    spelling = {name.lower(): name for name in covariates if name not in table}
    table = table.rename(columns=lambda name: spelling.get(name.lower(), name))
    named = flags.value and find_column(table, flags.value)
    time = find_column(table, flags.time) if flags.time else guess_time(table, named)
    value = value_column(
        table, named, time, flags.threshold, flags.lower, flags.upper, flags.cap, flags.reported_above, *covariates
    )
    codes = codes_in(table[[value, *(name for name in dict.fromkeys(covariates) if name in table and name != value)]])
    if codes and "none" not in (reading.missing or ()):
        name, found = next(iter(codes.items()))
        raise BayesEVTError(
            f"The column {name!r} holds {listing(found)}, which looks like a code. "
            f"Give --missing={found[0]} to treat it as missing, or --missing none to fit it as a number."
        )
    return table, value, time


def read_record(
    console: Console, file: Path, reading: Reading, model: Model, flags: RecordFlags, sampling: Sampling
) -> Record:
    if model.specification.pools:
        raise BayesEVTError(f"{model.specification.name} pools several sites. Use `bayesevt regional`.")
    covariates = model.specification.syntax.columns
    table = one_site(read_table(file, reading), flags.site)
    if model.specification.by_threshold and flags.value is None and set(BAND_COLUMNS) <= set(table.columns.str.lower()):
        flags.forbid([*_CLAIMS, "run", "resolution"], "the file holds counts in bands.")
        return Exceedances(table, threshold=number_or_name(flags.threshold or "not given"), years=flags.years)
    table, value, time = select_columns(table, reading, flags, covariates)
    common: dict[str, Any] = {"time": time, "tail": "lower" if flags.lower_tail else "upper"}
    if model.specification.by_threshold:
        flags.forbid(
            ["block", "start_month", "min_coverage", *_CENSORING],
            f"{model.specification.name} fits peaks and not blocks.",
        )
        if flags.threshold is None:
            raise BayesEVTError(
                f"{model.specification.name} fits the values beyond a threshold. Give it with --threshold."
            )
        if flags.threshold != "auto":
            return exceedances(table, value, flags, common)
        flags.forbid(
            [*_CLAIMS, "resolution"], "--threshold auto scans the values as they stand. Choose the threshold yourself."
        )
        scan = threshold_scan(
            table, value, years=flags.years, run=flags.run, seed=sampling.seed, sampler=sampling.sampler, **common
        )
        if "level" not in scan.table:
            raise BayesEVTError("Give the length of the record with --years.")
        console.section(
            "Threshold", textwrap.fill(scan.reason, 100), threshold={"chosen": scan.threshold, "reason": scan.reason}
        )
        return scan.record
    flags.forbid(
        ["threshold", "years", "run", *_CLAIMS],
        f"{model.specification.name} fits block maxima. For peaks, add --model gpd.",
    )
    if flags.block in (None, "none"):
        flags.forbid(["start_month", "min_coverage"], "it needs --block.")
        if flags.block is None:
            _require_annual(table, time)
        return maxima(table, value, flags, common)
    if has_peak_codes(table):
        raise BayesEVTError("A peak file holds annual maxima already. Leave out --block.")
    flags.forbid(_CENSORING, "a series cut into blocks has no censored values.")
    given: dict[str, Any] = {"start_month": flags.start_month, "min_coverage": flags.min_coverage}
    given["resolution"] = flags.resolution
    return block_maxima(table, value, block=flags.block, **common, **{k: v for k, v in given.items() if v is not None})


def maxima(table: pd.DataFrame, value: str, flags: RecordFlags, common: dict[str, Any]) -> Maxima:
    group = common.get("group")
    measuring: dict[str, Any] = {"low_outlier": flags.low_outlier, "resolution": flags.resolution}
    periods = [_period(text, group is not None) for text in flags.perception or ()]
    if has_peak_codes(table) and (value, group or "site") == ("flow", "site") and not flags.lower_tail:
        flags.forbid(["lower", "upper"], "a peak file's codes give the bounds.")
        if common["time"] != "year":
            warn(f"A peak file has one flood a water year, so its time is 'year' and not {common['time']!r}.")
        return peaks_record(table, periods, descriptors=common.get("descriptors"), **measuring)
    if has_peak_codes(table) and table["code"].notna().any():
        warn("The file's qualification codes are not used here. They apply to the largest 'flow' of each 'site'.")
    return Maxima(table, value, lower=flags.lower, upper=flags.upper, perception=periods, **measuring, **common)


def _period(text: str, with_site: bool) -> tuple[Any, ...]:
    try:
        *site, first, last, flow = text.rsplit(":", 3)
        if len(site) == with_site:
            return (*site, int(first), int(last), float(flow))
    except ValueError:
        pass
    raise BayesEVTError(
        f"--perception takes {'SITE:' * with_site}FIRST:LAST:FLOW, such as 1870:1930:25000, not {text!r}."
    )


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def site_column(table: pd.DataFrame) -> str | None:
    return next((name for name in table.columns if name.lower() in _SITE_COLUMNS), None)


def one_site(table: pd.DataFrame, site: str | None) -> pd.DataFrame:
    column = site_column(table)
    sites = [] if column is None else list(table[column].dropna().unique())
    if site is not None:
        require_choice("site", site, sites)
        return table[table[column] == site]
    if len(sites) > 1:
        raise BayesEVTError(f"The file holds {len(sites)} sites: {listing(sites)}. Choose one with --site.")
    return table


def exceedances(table: pd.DataFrame, value: str, flags: RecordFlags, common: dict[str, Any]) -> Exceedances:
    text, time = str(flags.threshold), common["time"]
    threshold, common = number_or_name(text), common | {"resolution": flags.resolution}
    dated = time is not None and is_date_column(table[time])
    if flags.run is None and not text.endswith("%") and (flags.years is not None or flags.exposure or not dated):
        claims: dict[str, Any] = {name: getattr(flags, name) for name in _CLAIMS}
        claims |= {
            "cap": flags.cap and number_or_name(flags.cap),
            "exposure": flags.exposure and read_table(flags.exposure, Reading()),
            "reported_above": flags.reported_above and number_or_name(flags.reported_above),
            "volume": False if flags.volume == "none" else flags.volume,
        }
        return Exceedances(table, value, threshold=threshold, years=flags.years, **claims, **common)
    flags.forbid(_CLAIMS, "a list of claims needs --years or --exposure, and a threshold that is a value.")
    common = common if dated else common | {"time": None}
    return peaks_over_threshold(table, value, threshold=threshold, run=flags.run, years=flags.years, **common)


def _require_annual(table: pd.DataFrame, time: str | None) -> None:
    years = np.array([]) if time is None else np.floor(in_years(as_times(table, time).dropna()))
    if years.size and years.size > 1.5 * len(np.unique(years)) + 1:
        found = f"about {years.size / len(np.unique(years)):.3g} rows a year"
    elif not years.size and len(table) > _MOST_UNDATED_MAXIMA:
        found = f"{len(table):,} rows and no years"
    else:
        return
    raise BayesEVTError(
        f"The file has {found}, so these are not annual maxima. For a series add --block year; for events, "
        "--model gpd and a --threshold. If each row really is one year's maximum, add --block none."
    )
