"""From a file and flags to a model and its record."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..checks.threshold_scan import threshold_scan
from ..errors import BayesEVTError, listing, warn
from ..files.formats.usgs_tables import may_have_usgs_codes
from ..files.model_file import read_model
from ..files.reader import codes_in, read_and_warn
from ..files.usgs_peaks import at_site, peaks_record
from ..formulas.conditions import Condition
from ..models.model import Model
from ..records.amounts import amount_or_column, number_or_name
from ..records.blocks import block_maxima
from ..records.claims import BAND_COLUMNS
from ..records.columns import as_numbers, find_column, is_date_column, is_year_name, site_column, spelt_like
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.notes import keeping_notes
from ..records.peaks import peaks_over_threshold
from ..records.record import Record
from ..records.source import ANNUAL_MAXIMA, PEAKS_OVER_THRESHOLD, QUANTITY, USGS_PEAKS, Source, with_source
from ..records.times import as_times, guess_time, in_years
from ..records.values import summed_columns, with_values
from ..records.wide_listing import as_long
from .console import Console
from .groups import Reading, RecordFlags, Sampling
from .side_tables import SideTables

MOST_UNDATED_MAXIMA = 300
_CENSORING = ("perception", "lower", "upper", "low_outlier", "kind")
_BLOCKS = ("start_month", "min_coverage", "incomplete", "duration", "months")
_CLAIMS = (
    "cap",
    "exposure",
    "volume",
    "inflation",
    "base_year",
    "reported_above",
    "maximum",
    "reported",
    "claim",
    "valuation",
)


def choose_model(name: str, **formulas: Any) -> Model:
    return read_model(name, **{parameter: text for parameter, text in formulas.items() if text is not None})


def read_table(file: Path, reading: Reading, **known: Any) -> pd.DataFrame:
    table = read_and_warn(file, replace(reading.overrides(), **known))
    if table.empty:
        raise BayesEVTError(f"{file} has no rows, so the record is empty. Check the file.")
    return table


def select_columns(
    table: pd.DataFrame, reading: Reading, flags: RecordFlags, covariates: Iterable[str] = (), group: str | None = None
) -> tuple[pd.DataFrame, str, str | None]:
    """The table with its columns spelt as the formulas spell them, its column of values, and that of times."""
    spelling = {name.lower(): name for name in covariates if name not in table}
    table = table.rename(columns=lambda name: spelling.get(name.lower(), name))
    named = flags.value and (spelt_like(table, flags.value) or flags.value)
    if (
        named == "value"
        and Source.of(table).holds == USGS_PEAKS
        and QUANTITY in table
        and set(table[QUANTITY]) == {"flow"}
    ):
        named = "flow"  # so that the codes apply
    time = find_column(table, flags.time) if flags.time else _time_of_loss(table, named, flags.valuation)
    parts = summed_columns(table, named)
    roles = (time, flags.threshold, flags.lower, flags.upper, flags.cap, flags.reported_above, flags.kind, *covariates)
    roles += (flags.maximum, flags.claim, flags.valuation)
    refuse_codes(table, reading, parts)
    table, value = with_values(table, named, *roles, group=group)
    refuse_codes(table, reading, [value, *covariates])
    return table, value, time


def _time_of_loss(table: pd.DataFrame, value: str | None, valuation: str | None) -> str | None:
    """In a development listing each year has many rows, and any other date may be that of a notice or a payment."""
    if valuation is None:
        return guess_time(table, value)
    others = table.drop(columns=valuation, errors="ignore")
    years = [name for name in others.columns if is_year_name(name)]
    return years[0] if len(years) == 1 else None if years else guess_time(others, value)


def refuse_codes(table: pd.DataFrame, reading: Reading, names: Iterable[str]) -> None:
    codes = codes_in(table[[name for name in dict.fromkeys(names) if name in table]])
    if codes and "none" not in (reading.missing or ()):
        name, found = next(iter(codes.items()))
        raise BayesEVTError(
            f"The column {name!r} holds {listing(found)}, which looks like a code. "
            f"Give --missing={found[0]} to treat it as missing, or --missing none to fit it as a number."
        )


@keeping_notes
def read_record(
    console: Console,
    file: Path,
    reading: Reading,
    model: Model,
    flags: RecordFlags,
    sampling: Sampling,
    *,
    money: bool = False,
    profile: str | None = None,
) -> Record:
    name, by_threshold = model.specification.name, model.specification.by_threshold
    if model.specification.pools:
        raise BayesEVTError(f"{name} pools several sites. Use `bayesevt regional`.")
    beside = SideTables(file, reading, flags, profile)
    table = one_site(read_table(file, reading, other_sheets=beside.own_sheets, money=money), flags.site)
    if by_threshold and flags.value is None and set(BAND_COLUMNS) <= set(table.columns.str.lower()):
        flags.forbid([*_CLAIMS, "run", "resolution"], "the file holds counts in bands.")
        return Exceedances(table, threshold=number_or_name(flags.threshold or "not given"), years=flags.years)
    if flags.claim is not None and by_threshold:
        claim = find_column(table, flags.claim)
        table, named, valuation = as_long(table, flags.value, claim, flags.valuation)
        flags = replace(flags, value=named, claim=claim, valuation=valuation)
        beside = replace(beside, flags=flags)
    table, value, time = select_columns(table, reading, flags, model.specification.syntax.columns)
    common: dict[str, Any] = {"time": time, "tail": "lower" if flags.lower_tail else "upper"}
    if not by_threshold:
        flags.forbid(["threshold", "years", "run", *_CLAIMS], f"{name} fits block maxima. For peaks, add --model gpd.")
        return _blocks(table, value, flags, common)
    flags.forbid([*_BLOCKS, "block", *_CENSORING], f"{name} fits peaks and not blocks.")
    if flags.threshold is None and "threshold" not in table.attrs:
        raise BayesEVTError(f"{name} fits the values beyond a threshold. Give it with --threshold.")
    if flags.threshold != "auto":
        return _exceedances(table, value, beside, common)
    flags.forbid(
        [*_CLAIMS, "resolution"], "--threshold auto scans the values as they stand. Choose the threshold yourself."
    )
    sampler = "direct" if sampling.sampler == "nutpie" else sampling.sampler  # the chosen record is fitted by NUTS
    scan = threshold_scan(table, value, years=flags.years, run=flags.run, seed=sampling.seed, sampler=sampler, **common)
    if "level" not in scan.table:
        raise BayesEVTError("Give the length of the record with --years.")
    console.section(
        "Threshold", textwrap.fill(scan.reason, 100), threshold={"chosen": scan.threshold, "reason": scan.reason}
    )
    return scan.record


def _blocks(table: pd.DataFrame, value: str, flags: RecordFlags, common: dict[str, Any]) -> Maxima:
    holds = Source.of(table).holds
    if holds == PEAKS_OVER_THRESHOLD:
        raise BayesEVTError("The file lists the peaks over a threshold, and not annual maxima. Add --model gpd.")
    if flags.block in (None, "none"):
        flags.forbid(_BLOCKS, "it needs --block.")
        if flags.block is None and flags.kind is None:
            _require_annual(table, common["time"])
        return maxima(table, value, flags, common)
    if holds in (USGS_PEAKS, ANNUAL_MAXIMA):
        raise BayesEVTError("A peak file holds annual maxima already. Leave out --block.")
    flags.forbid(_CENSORING, "a series cut into blocks has no censored values or kinds.")
    given = {name: getattr(flags, name) for name in _BLOCKS} | {"resolution": _amount(flags.resolution, table, value)}
    return block_maxima(table, value, block=flags.block, **common, **{k: v for k, v in given.items() if v is not None})


def maxima(table: pd.DataFrame, value: str, flags: RecordFlags, common: dict[str, Any]) -> Maxima:
    group, has_codes = common.get("group"), Source.of(table).holds == USGS_PEAKS
    measuring: dict[str, Any] = {x: _amount(getattr(flags, x), table, value) for x in ("low_outlier", "resolution")}
    periods = [_period(text, group is not None, table, value) for text in flags.perception or ()]
    if has_codes and (value, group or "site") == ("flow", "site") and not flags.lower_tail:
        flags.forbid(["kind"], "a peak file names no causes. Add them to a table of your own.")
        flags.forbid(["lower", "upper"], "a peak file's codes give the bounds.")
        if common["time"] != table.attrs["time"]:
            warn(f"A peak file has one flood a water year, so its time is 'year' and not {common['time']!r}.")
        return peaks_record(table, periods, descriptors=common.get("descriptors"), **measuring)
    if has_codes and table["code"].notna().any():
        warn("The file's qualification codes are not used here. They apply to the largest 'flow' of each 'site'.")
    elif not has_codes and value == "flow" and may_have_usgs_codes(table):
        warn("The column 'code' is not used. If it holds USGS's codes of peaks, add --format usgs-peaks.")
    table = with_source(table, caution=None)
    return Maxima(
        table, value, lower=flags.lower, upper=flags.upper, perception=periods, kind=flags.kind, **measuring, **common
    )


def _amount(text: str | None, table: pd.DataFrame, value: str) -> Any:
    """A flag on the scale of the values. Other text is left for the record to refuse."""
    return None if text is None else amount_or_column(text, as_numbers(table, value))


def _period(text: str, with_site: bool, table: pd.DataFrame, value: str) -> tuple[Any, ...]:
    parts = re.fullmatch(r"(?:(.+):)?\s*(-?\d+)\s*:\s*(-?\d+)\s*:([^:]+)", text)
    if parts is None or (parts[1] is not None) != with_site or isinstance(flow := _amount(parts[4], table, value), str):
        raise BayesEVTError(
            f"--perception takes {'SITE:' * with_site}FIRST:LAST:FLOW, such as 1870:1930:25000, not {text!r}."
        )
    return (*[parts[1]] * with_site, int(parts[2]), int(parts[3]), flow)


def one_site(table: pd.DataFrame, site: str | None) -> pd.DataFrame:
    column = site_column(table)
    if site is not None:
        return at_site(table, column, site)
    if column is not None and len(sites := table[column].dropna().unique()) > 1:
        raise BayesEVTError(f"The file holds {len(sites)} sites: {listing(sites)}. Choose one with --site.")
    return table


def _exceedances(table: pd.DataFrame, value: str, beside: SideTables, common: dict[str, Any]) -> Exceedances:
    flags, time = beside.flags, common["time"]
    threshold = table.attrs["threshold"] if flags.threshold is None else flags.threshold
    common = common | {
        "threshold": threshold,
        "years": flags.years,
        "resolution": _amount(flags.resolution, table, value),
    }
    dated = time is not None and is_date_column(table[time])
    has_length = flags.years is not None or flags.exposure or Source.of(table).periods
    if flags.run is None and not str(threshold).endswith("%") and (has_length or not dated):
        _doubt_years(table, time, beside)
        claims: dict[str, Any] = {name: getattr(flags, name) for name in _CLAIMS} | beside.arguments(
            None if time is None else table[time]
        )
        claims["volume"] = False if flags.volume == "none" else flags.volume
        return Exceedances(table, value, **claims, **common)
    flags.forbid(_CLAIMS, "a list of claims needs --years or --exposure, and a threshold that is a value.")
    return peaks_over_threshold(table, value, run=flags.run, **common if dated else common | {"time": None})


def _doubt_years(table: pd.DataFrame, time: str | None, beside: SideTables) -> None:
    years, where = beside.flags.years, beside.reading.where
    if time is None or years is None or where is None or time.lower() not in map(str.lower, Condition(where).columns):
        return
    kept = np.floor(in_years(as_times(table, time).dropna()))
    if kept.size and years > np.ptp(kept) + 1:
        warn(
            f"--where leaves events of {kept.min():g} to {kept.max():g}, but --years is {years:g}. It must be the "
            "length of what is left, or the rate is too low."
        )


def _require_annual(table: pd.DataFrame, time: str | None) -> None:
    years = np.array([]) if time is None else np.floor(in_years(as_times(table, time).dropna()))
    if years.size and years.size > 1.5 * len(np.unique(years)) + 1:
        found = f"about {years.size / len(np.unique(years)):.3g} rows a year"
    elif not years.size and len(table) > MOST_UNDATED_MAXIMA:
        found = f"{len(table):,} rows and no years"
    else:
        return
    raise BayesEVTError(
        f"The file has {found}, so these are not annual maxima. For a series add --block year; for events, "
        "--model gpd and a --threshold. If each row really is one year's maximum, add --block none."
    )
