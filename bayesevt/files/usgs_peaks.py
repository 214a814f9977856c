"""A USGS peak file as a record, with its qualification codes honoured."""

import os
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, BayesEVTWarning, counted, listing, require_choice, warn
from ..records.censoring import as_perception, perception_thresholds
from ..records.columns import as_numbers
from ..records.maxima import Maxima
from .reading.reader import read

_LEFT_OUT = {"3": "from a dam failure (code 3)", "O": "recorded by chance and not systematically (code O)"}
_ALTERED = {
    "5": "regulated to an unknown degree (code 5)",
    "6": "regulated or diverted (code 6)",
    "C": "urbanised or otherwise changed (code C)",
}


def read_peaks(
    path: str | os.PathLike[str],
    perception: Any = (),
    *,
    site: str | None = None,
    descriptors: Any = None,
    low_outlier: float | None = None,
) -> Maxima:
    r"""A USGS file of annual peaks, RDB or WATSTORE, by water year.

    Code 4 is an upper bound and 8 a lower bound. A historic peak (7) is used only within a `perception` period.
    Dam failures (3) and opportunistic peaks (O) are left out. A file of several sites gives a record grouped
    by `site`, unless one is chosen. The other arguments are those of `Maxima`.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = [f"USGS\t0001\t{2001 + i}-11-05\t{flow}\t\n" for i, flow in enumerate([310, 128, 540])]  # made up
    >>> _ = Path("peaks.rdb").write_text("agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n" + "".join(rows))
    >>> be.read_peaks("peaks.rdb").table["year"].tolist()
    [2002, 2003, 2004]
    """
    table = read(path)
    if not has_peak_codes(table):
        raise BayesEVTError(f"{path} is not a file of annual peaks with codes. Read it with be.read.")
    if site is not None:
        require_choice("site", site, list(table["site"].unique()) if "site" in table else [])
        table = table[table["site"] == site]
    return peaks_record(table, perception, descriptors=descriptors, low_outlier=low_outlier)


def has_peak_codes(table: pd.DataFrame) -> bool:
    return {"site", "year", "flow", "code"} <= set(table.columns)


def peaks_record(table: pd.DataFrame, perception: Any, **options: Any) -> Maxima:
    sites = table["site"].unique().tolist()
    group = "site" if len(sites) > 1 or options.get("descriptors") is not None else None
    codes, flow = table["code"].fillna("").astype(str).str.findall(r"B[dm]|[^\s,]"), as_numbers(table, "flow")

    def coded(code: str) -> np.ndarray:
        return np.array([code in found for found in codes], bool)

    periods = as_perception(perception, sites if group else None)
    perceived = ~np.isnan(perception_thresholds(table, periods, "year", group))
    reasons = {"with no discharge": np.isnan(flow)} | {reason: coded(code) for code, reason in _LEFT_OUT.items()}
    reasons["historic (code 7)"] = coded("7") & ~perceived
    unused = np.zeros(len(table), bool)
    for reason, marked in reasons.items():
        if (marked := marked & ~unused).any():
            remedy = (
                " To use them, give `perception`: the first and last year in which any flood over some flow would "
                "have been recorded, and that flow."
            )
            warn(
                f"Left out {counted(int(marked.sum()), 'peak')} {reason}: "
                f"{_years(table[marked], group)}.{remedy if '7' in reason else ''}"
            )
        unused |= marked
    altered = [f"{count} {reason}" for code, reason in _ALTERED.items() if (count := (coded(code) & ~unused).sum())]
    if altered:
        warn(
            f"Of {counted(int((~unused).sum()), 'peak')}: {', '.join(altered)}. They are fitted, but may "
            "not follow one distribution with the rest."
        )
    # Peaks that are left out stay as gaps, or a perception period would take their years for quiet ones.
    flow = np.where(unused, np.nan, flow)
    table = table.assign(flow=flow, lower=np.where(coded("8"), flow, np.nan), upper=np.where(coded("4"), flow, np.nan))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Dropped \S+ missing", BayesEVTWarning)
        return Maxima(
            table, "flow", time="year", lower="lower", upper="upper", perception=perception, group=group, **options
        )


def _years(rows: pd.DataFrame, group: str | None) -> str:
    return listing(rows["year"] if group is None else rows["year"].astype(str) + " at " + rows[group])
