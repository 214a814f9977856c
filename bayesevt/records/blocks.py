"""The maxima of a series in calendar blocks."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..detect.series import runs_past_its_peak
from ..errors import BayesEVTError, counted, listing, require_choice, warn
from ..frames.columns import as_count, as_number
from ..frames.times import INITIALS, as_dates, as_months, first_rows, start_of_year
from .ledger import Ledger
from .maxima import Maxima
from .record import keeping_notes
from .series import Series, as_series, running_means
from .values import units_of

_MONTHS = {"year": 12, "water_year": 12, "season": 3, "quarter": 3, "month": 1}
MIN_COVERAGE = 0.9
_USUAL_START = {"water_year": 10, "season": 12}
REACHED = "reached at least"


@keeping_notes
def block_maxima(
    data: Any,
    value: str | None = None,
    *,
    time: str | None = None,
    block: str = "year",
    start_month: int | None = None,
    min_coverage: float = MIN_COVERAGE,
    tail: str = "upper",
    largest: int = 1,
    run: Any = None,
    resolution: float | None = None,
    incomplete: str = "drop",
    duration: Any = None,
    months: Any = None,
    low_outlier: float | str | None = None,
    units: str | None = None,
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
    incomplete
        "drop"; or "bound", to keep a block under `min_coverage` as having reached at least its observed extreme.
    duration
        Such as "7D": take the extremes of the mean over that long. A window belongs to the block that it starts in,
        and one with a gap counts as not observed. For a total or a volume, multiply the levels by the duration.
    months
        Search only these, such as [6, 7, 8] or "DJF". A year then starts so that it keeps them together.
    low_outlier
        As in `Maxima`: extremes below this count only as being below it.
    units
        A label for levels, plots and reports, such as "m3/s". It converts nothing. By default, what the data state.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2020-12-31")
    >>> rain = pd.Series(np.random.default_rng(1).exponential(5, len(days)), index=days, name="rain")  # simulated
    >>> record = be.block_maxima(rain, block="year")
    >>> len(record), record.dropped
    (20, {})
    """
    length, start_month, months = block_layout(block, start_month, min_coverage, months)
    if as_count(largest, "largest") > 1 and run is None:
        raise BayesEVTError("The largest values of a block must come from separate events. Give `run`, such as '3D'.")
    require_choice("treatment of `incomplete` blocks", incomplete, ("drop", "bound"))
    if incomplete == "bound" and largest > 1:
        raise BayesEVTError("The r largest values must be known exactly. Leave out `largest` or `incomplete`.")
    series = as_series(data, value, time, tail)
    if series.time is None:
        raise BayesEVTError("Blocks follow the calendar, so the series needs dates. Name their column with `time`.")
    series.doubt_the_steps()
    if duration is not None:
        if resolution is not None:
            raise BayesEVTError("Means over a `duration` are not rounded to a step. Leave out `resolution`.")
        series, window = running_means(series, duration)
        if largest > 1 and series.run_length(run) < series.run_length(duration) - series.step:
            raise BayesEVTError("Windows that overlap are one event. Give a `run` at least as long as the `duration`.")
    if months:
        series = series.within(months)
    edges = _edges(series, length, start_month)
    starts = first_rows(series.table[series.time].to_numpy(), edges)
    observed = series.observed_from(starts)[:-1]
    wanted = _seconds_wanted(series, edges, months)
    coverage = np.minimum(observed / np.maximum(wanted.whole, 1), 1)
    blocks = _names(edges, length).assign(coverage=coverage)
    kept = (coverage >= min_coverage - 1.5e-3 * (min_coverage == 1) - 1e-9) & (observed > 0)
    # A block of the year that no year has a reading in is no part of the record, so nothing of it is dropped.
    slots = np.arange(len(blocks)) % (12 // length)
    ever_read = (np.bincount(slots, observed)[slots] > 0) & wanted.is_in_span
    _require_whole_blocks(blocks[ever_read], kept, min_coverage, series)
    bounded = ~kept & (observed > 0) & (incomplete == "bound")
    unused = ever_read & ~kept & ~bounded
    extremes = _extremes(series, starts, observed > 0)
    suspect = unused & ~_merely_cut(series, starts, extremes, kept)
    _warn_of_dropped(blocks, unused, min_coverage, _lost_extremes(blocks, extremes, slots, kept, suspect, series.sign))
    _warn_of_bounds(blocks, extremes, bounded, series)
    kept |= bounded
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
    per_year = len(set(slots[wanted.whole > 0])) if months else 12 // length
    options: dict[str, Any] = {"time": time, "tail": tail, "blocks_per_year": per_year, "resolution": resolution}
    if bounded.any():
        table[REACHED] = table[series.value].where(bounded[kept])
        options["lower" if tail == "upper" else "upper"] = REACHED
    dropped = dict(zip(_labels(blocks[unused]), blocks["coverage"][unused].round(4), strict=True))
    facts = {"dropped": dropped, "duration": None if duration is None else window, "months": months}
    record = Maxima(table, columns, low_outlier=low_outlier, units=units_of(units, data, series.value), **options)
    record.describe(**facts)
    if unused.any():
        lost = blocks[unused].assign(**{series.value: series.sign * extremes[unused]})
        order = np.argsort(np.append(np.flatnonzero(kept), np.flatnonzero(unused)))
        every = pd.concat([table, lost]).iloc[order].reset_index(drop=True)
        why = f"under {min_coverage:.0%} of its block was observed"
        record.traced_by(Ledger.of(every).leaving_out(unused[kept | unused], why))
    return record


def block_layout(block: Any, start_month: Any, min_coverage: Any, months: Any) -> tuple[int, int, list[int]]:
    """The checked length of a block in months, the month that one starts in, and the months to search, if not all."""
    block = block.replace("-", "_").replace(" ", "_") if isinstance(block, str) else block
    require_choice("block", block, _MONTHS)
    length, chosen = _MONTHS[block], [] if months is None else as_months(months)
    if start_month is None:
        start_month = _USUAL_START.get(block, 1)
        start_month = start_of_year(chosen, start_month) if length == 12 else start_month
    if as_count(start_month, "start_month") > 12:
        raise BayesEVTError(f"`start_month` is a month from 1 to 12, not {start_month}.")
    if not 0 <= as_number(min_coverage, "min_coverage") <= 1:
        raise BayesEVTError(f"`min_coverage` is a share from 0 to 1, not {min_coverage}.")
    return length, start_month, chosen if len(chosen) < 12 else []


def block_names(times: pd.Series, length: int, start_month: int, months: list[int]) -> pd.DataFrame:
    """For each time in the chosen `months`, the columns that name its block."""
    numbers = as_dates(times).to_numpy().astype("datetime64[M]").astype(int)
    firsts = numbers - (numbers - (start_month - 1)) % length
    names = _names(np.append(firsts, 0), length).set_axis(times.index)
    return names[np.isin(numbers % 12 + 1, months or range(1, 13))]


class _Wanted(NamedTuple):
    """For each block: the seconds of its chosen months, and whether the series reaches any of them."""

    whole: np.ndarray
    is_in_span: np.ndarray


def _seconds_wanted(series: Series, edges: np.ndarray, months: list[int]) -> _Wanted:
    every = np.arange(edges[0], edges[-1] + np.timedelta64(1, "M"))
    seconds = np.diff(every.astype("datetime64[s]")).astype(float)
    if months:
        seconds *= np.isin(every[:-1].astype(int) % 12 + 1, months)
    first, last = series.table[series.time].to_numpy()[[0, -1]].astype("datetime64[M]")
    in_span = seconds * ((every[:-1] >= first) & (every[:-1] <= last))
    whole, reached = (x.reshape(len(edges) - 1, -1).sum(axis=1) for x in (seconds, in_span))
    return _Wanted(whole, reached > 0)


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
        names["season"] = [INITIALS[month : month + 3] for month in first % 12]
    return names


def _require_whole_blocks(blocks: pd.DataFrame, kept: np.ndarray, min_coverage: float, series: Series) -> None:
    if kept.any():
        return
    irregular = " The times are irregular, as in a list of events, whose coverage cannot be measured."
    raise BayesEVTError(
        f"No block has {min_coverage:.0%} of its time observed; the best has {blocks['coverage'].max():.0%}."
        f"{'' if series.is_regular else irregular} Lower `min_coverage`, or choose shorter blocks."
    )


def _labels(blocks: pd.DataFrame) -> list[str]:
    names = blocks.drop(columns="coverage").astype(str)
    return ["-".join(word.zfill(2) for word in row) for row in names.itertuples(index=False)]


def _extremes(series: Series, starts: np.ndarray, is_read: np.ndarray) -> np.ndarray:
    """Each block's, in the sign of the upper tail."""
    extremes = np.full(len(is_read), np.nan)
    extremes[is_read] = np.fmax.reduceat(series.upward, starts[:-1][is_read])
    return extremes


def _warn_of_dropped(blocks: pd.DataFrame, unused: np.ndarray, min_coverage: float, lost: str) -> None:
    if unused.any():
        shares = zip(_labels(blocks[unused]), np.floor(100 * blocks["coverage"][unused].round(4)), strict=True)
        warn(
            "blocks-dropped",
            f"Dropped {counted(int(unused.sum()), 'block')} with under {min_coverage:.0%} of the time observed: "
            f"{listing((f'{label} ({share:.0f}%)' for label, share in shares), 20)}. "
            f"Lower `min_coverage` to keep more.{lost}",
        )


def _with_extremes(blocks: pd.DataFrame, extremes: np.ndarray, marked: np.ndarray, sign: float) -> str:
    rows = np.flatnonzero(marked)[np.argsort(-extremes[marked], kind="stable")]
    return listing(f"{sign * extremes[row]:.6g} in {_labels(blocks.iloc[[row]])[0]}" for row in rows)


def _merely_cut(series: Series, starts: np.ndarray, extremes: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Marks a first or last block that sets no record, if the series does not stop in its event."""
    cut = np.zeros(len(kept), bool)
    for block in (0, len(kept) - 1):
        rows = slice(starts[block], starts[block + 1])
        if extremes[block] <= extremes[kept].max():
            seconds = series.seconds[rows][~np.isnan(series.upward[rows])]
            peak = series.seconds[rows][np.nanargmax(series.upward[rows])]
            cut[block] = runs_past_its_peak(seconds, peak)
    return cut


def _lost_extremes(
    blocks: pd.DataFrame, extremes: np.ndarray, slots: np.ndarray, kept: np.ndarray, unused: np.ndarray, sign: float
) -> str:
    """Sentences about the unused blocks whose extreme is beyond the median of their time of year, if there are any."""
    usual = pd.Series(np.where(kept, extremes, np.nan)).groupby(slots).transform("median").to_numpy()
    lost = unused & (extremes > usual)
    if not lost.any():
        return ""
    ahead = int(np.sum(extremes[kept] >= extremes[lost].max()))
    rank = "beyond every block that is kept" if not ahead else f"matched by {ahead} of the {kept.sum()} kept blocks"
    return (
        f" What was dropped holds some of the record's extremes: {_with_extremes(blocks, extremes, lost, sign)}. "
        f"The first is {rank}. Gauges do fail in such events, and dropping those understates the risk. "
        'Give `incomplete="bound"` to keep these blocks as having reached at least that.'
    )


def _warn_of_bounds(blocks: pd.DataFrame, extremes: np.ndarray, bounded: np.ndarray, series: Series) -> None:
    if bounded.any():
        warn(
            "blocks-bounded",
            f"Kept {counted(int(bounded.sum()), 'incomplete block')} as having reached at least what was observed: "
            f"{_with_extremes(blocks, extremes, bounded, series.sign)}. Where the gap missed nothing, that overstates "
            "the risk a little.",
        )


def _peaks(series: Series, first: int, end: int, count: int, gap: float) -> list[int]:
    """The rows of a block's largest values, each more than `gap` from all the larger ones."""
    values, seconds, rows = series.upward[first:end].copy(), series.seconds[first:end], []  # type: ignore[var-annotated]
    while len(rows) < count and not np.isnan(values).all():
        row = int(np.nanargmax(values))
        rows.append(first + row)
        values[np.abs(seconds - seconds[row]) <= gap] = np.nan
    return rows
