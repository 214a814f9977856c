"""The maxima of a series in calendar blocks."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, require_choice, warn
from .columns import as_count, as_number
from .maxima import Maxima
from .series import Series, as_series, first_rows

_MONTHS = {"year": 12, "water_year": 12, "season": 3, "quarter": 3, "month": 1}
_USUAL_START = {"water_year": 10, "season": 12}
_INITIALS = "JFMAMJJASOND" * 2


def block_maxima(
    data: Any,
    value: str | None = None,
    *,
    time: str | None = None,
    block: str = "year",
    start_month: int | None = None,
    min_coverage: float = 0.9,
    tail: str = "upper",
    largest: int = 1,
    run: Any = None,
    resolution: float | None = None,
) -> Maxima:
    """The extreme of each calendar block of a dated series.

    Parameters
    ----------
    block
        "year", "water_year" (from October), "season" (from December), "quarter" or "month".
    start_month
        Where a year or season begins, if not there. A block is named by the year that it ends in.
    min_coverage
        Blocks with less than this share of their time observed are dropped, and listed in `record.dropped`.
    largest, run
        Keep this many values of each block, from events that are more than `run` apart, such as "3D".
    resolution
        The step that the values were rounded to. Each maximum then counts as an interval.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2020-12-31")
    >>> rain = pd.Series(np.random.default_rng(1).exponential(5, len(days)), index=days, name="rain")  # simulated
    >>> record = be.block_maxima(rain, block="year")
    >>> len(record), record.dropped
    (20, {})
    """
    block = block.replace("-", "_").replace(" ", "_") if isinstance(block, str) else block
    require_choice("block", block, _MONTHS)
    start_month = _USUAL_START.get(block, 1) if start_month is None else start_month
    if as_count(start_month, "start_month") > 12:
        raise BayesEVTError(f"`start_month` is a month from 1 to 12, not {start_month}.")
    if not 0 <= as_number(min_coverage, "min_coverage") <= 1:
        raise BayesEVTError(f"`min_coverage` is a share from 0 to 1, not {min_coverage}.")
    if as_count(largest, "largest") > 1 and run is None:
        raise BayesEVTError("The largest values of a block must come from separate events. Give `run`, such as '3D'.")
    series = as_series(data, value, time, tail)
    if series.time is None:
        raise BayesEVTError("Blocks follow the calendar, so the series needs dates. Name their column with `time`.")
    length = _MONTHS[block]
    edges = _edges(series, length, start_month)
    starts = first_rows(series.table[series.time].to_numpy(), edges)
    observed = series.observed_from(starts)[:-1]
    coverage = np.minimum(observed / np.diff(edges.astype("datetime64[s]")).astype(float), 1)
    blocks = _names(edges, length).assign(coverage=coverage)
    kept = (coverage >= min_coverage - 1.5e-3 * (min_coverage == 1) - 1e-9) & (observed > 0)
    # A block of the year that no year has a reading in is no part of the record, so nothing of it is dropped.
    slots = np.arange(len(blocks)) % (12 // length)
    ever_read = np.bincount(slots, observed)[slots] > 0
    dropped = _list_dropped(blocks[ever_read], kept[ever_read], min_coverage, series)
    if length < 12:
        series.warn_of_thin_months()
    gap = 0.0 if run is None else series.run_length(run)
    peaks = [_peaks(series, starts[k], starts[k + 1], largest, gap) for k in np.flatnonzero(kept)]
    table = series.table.iloc[[rows[0] for rows in peaks]].reset_index(drop=True)
    if series.time in blocks or series.value in blocks:
        raise BayesEVTError(f"Blocks get the columns {listing(blocks.columns)}. Rename the series' own column.")
    table = table.assign(**blocks[kept].reset_index(drop=True))
    columns = [series.value, *(f"{series.value}_{rank + 1}" for rank in range(1, largest))]
    for rank, name in enumerate(columns[1:], 1):
        table[name] = [series.sign * series.upward[rows[rank]] if rank < len(rows) else np.nan for rows in peaks]
    time = "year" if length == 12 else series.time
    record = Maxima(table, columns, time=time, tail=tail, blocks_per_year=12 // length, resolution=resolution)
    return record.changed(dropped=dropped)


def _edges(series: Series, length: int, start_month: int) -> np.ndarray:
    """The months, counted from January 1970, at which blocks begin; the last is where the final one ends."""
    times = series.table[series.time]
    first, last = (np.datetime64(moment, "M").astype(int) for moment in (times.min(), times.max()))
    first -= (first - (start_month - 1)) % length
    return np.arange(first, last + length + 1, length).astype("datetime64[M]")


def _names(edges: np.ndarray, length: int) -> pd.DataFrame:
    first = edges[:-1].astype(int)
    names = pd.DataFrame({"year": 1970 + (first + length - 1) // 12})
    if length == 1:
        names["month"] = first % 12 + 1
    if length == 3:
        names["season"] = [_INITIALS[month : month + 3] for month in first % 12]
    return names


def _list_dropped(blocks: pd.DataFrame, kept: np.ndarray, min_coverage: float, series: Series) -> dict[str, float]:
    if not kept.any():
        cause = (
            ""
            if series.is_regular
            else " The times are irregular, as in a list of events, whose coverage cannot be measured."
        )
        raise BayesEVTError(
            f"No block has {min_coverage:.0%} of its time observed; the best has "
            f"{blocks['coverage'].max():.0%}.{cause} "
            "Lower `min_coverage`, or choose shorter blocks."
        )
    labels = blocks.drop(columns="coverage").astype(str).map(lambda word: word.zfill(2)).agg("-".join, axis=1)
    dropped = dict(zip(labels[~kept], blocks["coverage"][~kept].round(4), strict=True))
    if dropped:
        warn(
            f"Dropped {counted(len(dropped), 'block')} with under {min_coverage:.0%} of the time observed: "
            f"{listing((f'{label} ({np.floor(100 * share):.0f}%)' for label, share in dropped.items()), 20)}. "
            "Lower `min_coverage` to keep more."
        )
    return dropped


def _peaks(series: Series, first: int, end: int, count: int, gap: float) -> list[int]:
    """The rows of a block's largest values, each more than `gap` from all the larger ones."""
    values, seconds, rows = series.upward[first:end].copy(), series.seconds[first:end], []  # type: ignore[var-annotated]
    while len(rows) < count and not np.isnan(values).all():
        row = int(np.nanargmax(values))
        rows.append(first + row)
        values[np.abs(seconds - seconds[row]) <= gap] = np.nan
    return rows
