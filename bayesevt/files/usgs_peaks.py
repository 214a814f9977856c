"""An agency's file of annual peaks as a record, with USGS's qualification codes honoured."""

import os
from typing import Any

import numpy as np
import pandas as pd

from ..detect.names import spelt_alike
from ..errors import BayesEVTError, counted, give, listing, require_choice, warn
from ..frames.as_read import with_file_lines
from ..frames.columns import as_numbers
from ..frames.source import ANNUAL_MAXIMA, USGS_PEAKS, Source, with_notes, with_source
from ..frames.tables import as_pandas
from ..records.censoring import Period, as_perception, perception_thresholds
from ..records.ledger import Ledger
from ..records.maxima import Maxima
from ..records.record import keeping_notes
from ..records.sites import doubt_of_spellings
from ..records.values import with_values
from .agencies.usgs_codes import change_the_fit, split_codes
from .agencies.usgs_tables import has_usgs_sites
from .reader import read_and_warn
from .stages import Sides, sides_of, with_stages_beside
from .tables.account import USGS_TABLE, Overrides

_LEFT_OUT = {"3": "from a dam failure (code 3)", "O": "recorded by chance and not systematically (code O)"}
_ALTERED = {
    "5": "regulated to an unknown degree (code 5)",
    "6": "regulated or diverted (code 6)",
    "C": "urbanised or otherwise changed (code C)",
}
_HISTORIC = "historic (code 7)"
_SINCE = ("year_last_pk", "peak_since", "highest_since")


@keeping_notes
def read_peaks(
    path: str | os.PathLike[str] | pd.DataFrame,
    perception: Any = (),
    *,
    site: str | None = None,
    descriptors: Any = None,
    low_outlier: float | str | None = None,
    units: str | None = None,
) -> Maxima:
    r"""Annual peaks by water year, from a USGS file of any format, a DataFrame of USGS's client, or a UK .AM file.

    Code 4 is an upper bound and 8 a lower bound. A historic peak (7) is used only within a `perception` period.
    There, one that has only a stage counts as above the threshold. Dam failures (3) and opportunistic peaks (O) are
    left out. A file of several sites gives a record grouped by `site`, unless one is chosen. To use options of
    `be.read`, pass its table. The other arguments are those of `Maxima`.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = [f"USGS\t0001\t{2001 + i}-11-05\t{flow}\t\n" for i, flow in enumerate([310, 128, 540])]  # made up
    >>> _ = Path("peaks.rdb").write_text("agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n" + "".join(rows))
    >>> be.read_peaks("peaks.rdb").table["year"].tolist()
    [2002, 2003, 2004]
    """
    table = _table_of_peaks(path)
    if site is not None:
        table = at_site(table, "site" if "site" in table else None, site)
    options = {"descriptors": descriptors, "low_outlier": low_outlier, "units": units}
    if Source.of(table).holds == ANNUAL_MAXIMA:
        return Maxima(table, perception=perception, group=None if descriptors is None else "site", **options)
    return peaks_record(table, perception, **options)


def _table_of_peaks(given: Any) -> pd.DataFrame:
    given = as_pandas(given[0] if isinstance(given, tuple) and given else given)  # the client adds its metadata
    if not isinstance(given, str | os.PathLike | pd.DataFrame):
        raise BayesEVTError(f"`read_peaks` takes a path or a DataFrame, not this {type(given).__name__}.")
    is_read = isinstance(given, pd.DataFrame) and Source.of(given).holds
    table = with_file_lines(given) if is_read else read_and_warn(given, Overrides(format=USGS_TABLE))
    holds = Source.of(table).holds
    if holds not in (USGS_PEAKS, ANNUAL_MAXIMA):
        raise BayesEVTError(f"The file holds {holds}, and not annual peaks. Give be.read's table to be.Exceedances.")
    is_recognised = holds == ANNUAL_MAXIMA or "peak_dt" in table or "monitoring_location_id" in table
    if not is_recognised and not has_usgs_sites(table) and change_the_fit(table["code"]):
        warn(
            "peak-codes-assumed",
            "Nothing shows that this table is from USGS, but `read_peaks` takes its codes for theirs. If they are "
            "another agency's, use be.read and be.Maxima.",
        )
    return table


def at_site(table: pd.DataFrame, column: str | None, site: str) -> pd.DataFrame:
    sites = [] if column is None else list(table[column].dropna().unique())
    site = site if site in sites else str(site).removeprefix("USGS-")
    require_choice("site", site, sites)
    give(*doubt_of_spellings(spelt_alike(sites, among=[site]), str(column)))
    return table if len(sites) == 1 else with_notes(table[table[column] == site], f"Only site {site} is used.")


@keeping_notes
def peaks_record(table: pd.DataFrame, perception: Any, **options: Any) -> Maxima:
    table, _ = with_values(with_stages_beside(table), "flow", group="site")
    table = table.assign(year=table[table.attrs.get("time", "year")])
    sites = table["site"].unique().tolist()
    group = "site" if len(sites) > 1 or options.get("descriptors") is not None else None
    codes, flow = split_codes(table["code"]), as_numbers(table, "flow")
    coded = {code: np.array([code in found for found in codes], bool) for code in "1345678CO"}
    periods = as_perception(perception, sites if group else None)
    thresholds = perception_thresholds(table, periods, "year", group)
    sides = sides_of(table, thresholds, coded)
    ledger = _ledger(table.assign(flow=flow), coded, ~np.isnan(thresholds), sides, group)
    unused = ledger.fates > 0
    table = _with_sides_told(table, sides, group)
    _warn_of_kept({code: marked & ~unused for code, marked in coded.items()}, int((~unused).sum()))
    _offer_perception(table, coded["7"], periods, group)
    # Peaks that are left out stay as gaps, or a perception period would take their years for quiet ones.
    flow = np.where(unused, np.nan, flow)
    table = table.assign(
        flow=flow,
        lower=np.select([sides.above, coded["8"]], [thresholds, flow], np.nan),
        upper=np.select([sides.below, coded["4"]], [thresholds, flow], np.nan),
    )
    table = with_source(table, caution=None, told_missing=int(unused.sum()))
    options |= {"time": "year", "lower": "lower", "upper": "upper", "perception": perception, "group": group}
    return Maxima(table, "flow", **options).traced_by(ledger)


def _ledger(
    table: pd.DataFrame, coded: dict[str, np.ndarray], perceived: np.ndarray, sides: Sides, group: str | None
) -> Ledger:
    """With the peaks that cannot be used left out, and a warning for each reason."""
    reasons = {"with no discharge": np.isnan(as_numbers(table, "flow")) & ~sides.above & ~sides.below}
    reasons |= {reason: coded[code] for code, reason in _LEFT_OUT.items()} | {_HISTORIC: coded["7"] & ~perceived}
    remedy = (
        " To use them, give `perception`: the first and last year in which any flood over some flow would "
        "have been recorded, and that flow."
    )
    ledger = Ledger.of(table)
    for reason, marked in reasons.items():
        if (marked := marked & (ledger.fates == 0)).any():
            peaks = f"{counted(int(marked.sum()), 'peak')} {reason}: {_peaks_in_words(table[marked], group)}"
            would_serve = reason not in _LEFT_OUT.values() and (marked & coded["7"] & ~perceived).any()
            warn("peaks-left-out", f"Left out {peaks}.{remedy if would_serve else ''}")
            ledger = ledger.leaving_out(marked[ledger.used], f"a peak {reason}")
    return ledger


def _with_sides_told(table: pd.DataFrame, sides: Sides, group: str | None) -> pd.DataFrame:
    if sides.below.any():
        warn(
            "stage-under-threshold",
            f"Counted as below the perception threshold: {counted(int(sides.below.sum()), 'peak')} with no discharge "
            f"({_peaks_in_words(table[sides.below], group)}), as measured floods under that threshold reached a higher "
            "stage. If the datum or the channel has changed since, fill in the discharge, or clear the stage.",
        )
    if not sides.above.any():
        return table
    peaks = f"{counted(int(sides.above.sum()), 'peak')} with no discharge"
    return with_notes(
        table, f"Counted as above the perception threshold: {peaks} ({_peaks_in_words(table[sides.above], group)})."
    )


def _warn_of_kept(coded: dict[str, np.ndarray], count: int) -> None:
    if altered := [f"{coded[code].sum()} {reason}" for code, reason in _ALTERED.items() if coded[code].any()]:
        warn(
            "regulated-peaks",
            f"Of {counted(count, 'peak')}: {', '.join(altered)}. They are fitted, but may "
            "not follow one distribution with the rest.",
        )
    if coded["1"].any():
        warn(
            "daily-mean-peaks",
            f"Of {counted(count, 'peak')}: {coded['1'].sum()} known only as a daily mean (code 1). They are fitted, "
            "but the true peaks were higher, most of all on a small river.",
        )


def _offer_perception(table: pd.DataFrame, historic: np.ndarray, periods: list[Period], group: str | None) -> None:
    """A peak that is the highest since some year tells of the years before the gauge."""
    column = next((name for name in _SINCE if name in table), None)
    if column is None:
        return
    peaks = table.assign(since=pd.to_numeric(table[column], errors="coerce"), flow=as_numbers(table, "flow"))
    first_gauged = peaks["year"].where(~historic).groupby(peaks["site"]).transform("min")
    peaks = peaks.assign(last=np.maximum(first_gauged - 1, peaks["year"].where(historic, 0)))
    peaks = peaks[(peaks["since"] < first_gauged - 1) & peaks["flow"].notna()]
    offers = [
        f"{f'{peak.site}:' if group else ''}{peak.since:.0f}:{peak.last:.0f}:{peak.flow:.10g} (the peak of {peak.year})"
        for peak in peaks.sort_values("since").drop_duplicates("site").itertuples()
        if not any(site in (None, peak.site) for site, *_ in periods)
    ]
    if offers:
        warn(
            "history-unused",
            f"The file says that a peak was the highest since an earlier year ({column}), which is not used. As "
            f"first year, last year and flow, that is {listing(offers, 3)}. If no higher flood went unlisted from that "
            "year on, give those as `perception`.",
        )


def _peaks_in_words(rows: pd.DataFrame, group: str | None) -> str:
    """The largest first, as those matter most."""
    rows = rows.assign(flow=as_numbers(rows, "flow")).sort_values("flow", ascending=False, kind="stable")
    sizes = [f" ({flow:,.10g})" if not np.isnan(flow) else "" for flow in rows["flow"]]
    return listing(rows["year"].astype(str) + ("" if group is None else " at " + rows[group]) + sizes)
