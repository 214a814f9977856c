"""Maxima that are known only by their bounds: in intervals, in quiet years, or as low outliers."""

import functools
import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..detect.names import site_column
from ..distributions.arrays import quietly
from ..errors import BayesEVTError, listing, unknown, warn
from ..frames.columns import as_count, as_number, as_numbers, is_date_column, places
from ..frames.source import Source
from ..frames.tables import as_pandas
from ..frames.times import as_dates, calendar_years

Period = tuple[Any, int, int, float]  # site or None, first year, last year, threshold
_LONGEST = 100_000
FEWEST_TESTED = 10
_OUTWARD, _INWARD = 0.005, 0.1  # the levels of the sweep from the median outward, and from the smallest peak inward
_ZERO = 1e-12  # of the largest peak. A zero has no log, so it stands in the test as a tiny flow
_SAMPLES, _AT_ONCE = 100_000, 1_000_000


def read_bounds(table: pd.DataFrame, value: str, lower: str | None, upper: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's bounds: equal for a value known exactly, infinite where open, and NaN where nothing is known."""
    values, none = table[value].to_numpy(), np.full(len(table), np.nan)
    low, high = (none if name is None else as_numbers(table, name, infinite=True) for name in (lower, upper))
    bounded = np.isfinite(low) | np.isfinite(high)
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if (wrong := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        raise BayesEVTError(
            f"The interval is reversed in {places(table, wrong)}: `lower` is above `upper`. Swap or correct them."
        )
    if (wrong := (values < low) | (values > high)).any():
        raise BayesEVTError(
            f"{value!r} lies outside its own bounds in {places(table, wrong)}. Correct the value or the bounds."
        )
    return np.where(bounded, low, values), np.where(bounded, high, values)


def as_perception(perception: Any, sites: list[Any] | None) -> list[Period]:
    """From (first, last, threshold) triples; for sites, a dict of those, or rows that start with the site."""
    perception = as_pandas(perception)
    if isinstance(perception, pd.DataFrame):
        perception = list(perception.iloc[:, : 3 if sites is None else 4].itertuples(index=False))
    if isinstance(perception, Mapping):
        perception = [(site, *row) for site, rows in perception.items() for row in _rows(rows)]
    known = None if sites is None else {site: site for site in sites}
    periods = [_period(row, known) for row in _rows(perception)]
    for before, after in itertools.pairwise(sorted(periods, key=lambda period: (str(period[0]), period[1]))):
        if before[0] == after[0] and after[1] <= before[2]:
            where = "" if before[0] is None else f" at {before[0]}"
            raise BayesEVTError(
                f"The perception periods {before[1]}-{before[2]} and {after[1]}-{after[2]}{where} overlap. "
                "Both ends count, so start each period a year after the last one ends."
            )
    return periods


def _rows(given: Any) -> list[Any]:
    rows = list(given) if np.iterable(given) and not isinstance(given, str) else [[given]]
    return [rows] if rows and (isinstance(rows[0], str) or not np.iterable(rows[0])) else rows


def _period(row: Any, sites: dict[Any, Any] | None) -> Period:
    """`sites` gives each label as the record has it."""
    if len(row) != (3 if sites is None else 4):
        form = "(first year, last year, threshold)" if sites is None else "(site, first year, last year, threshold)"
        raise BayesEVTError(f"A perception period is {form}, not {tuple(row)!r}.")
    site, (first, last, threshold) = None if sites is None else row[0], row[-3:]
    if sites is not None and not (isinstance(site, Hashable) and site in sites):
        raise unknown("site", site, sites)
    first, last = (
        as_count(int(x) if as_number(x, "perception") % 1 == 0 else x, "perception", -_LONGEST) for x in (first, last)
    )
    if not 0 <= last - first <= _LONGEST:
        raise BayesEVTError(f"The perception period {first}-{last} is reversed or too long. Give its first year first.")
    return None if sites is None else sites[site], first, last, as_number(threshold, "perception")


def unlisted_years(
    listed: pd.DataFrame, periods: list[Period], time: str, group: str | None
) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each year of a period that the table does not mention, and its threshold."""
    years = calendar_years(listed[time])
    if np.isnan(years).any():
        raise BayesEVTError(
            f"With `perception` every value needs its year, which {places(listed, np.isnan(years))} lacks."
        )
    if years.max() > 9999:
        raise BayesEVTError(
            f"{time!r} holds numbers such as {years.max():.0f}, which are not years. With `perception`, give `time` "
            "as years or as dates."
        )
    keys = pd.DataFrame({"site": 0 if group is None else listed[group].to_numpy(), "year": years})
    if is_date_column(listed[time]) and (shared := keys.duplicated().to_numpy()).any():
        raise BayesEVTError(
            f"Two maxima are dated in {years[shared][0]:g}, so the dates do not show which years had none. "
            "With `perception`, give `time` as a column of water years."
        )
    rows_of, unchosen_of = _rows_by_site(listed, group), _unchosen_by_site(listed, group)
    quiet = [
        _without_unchosen(np.setdiff1d(np.arange(first, last + 1), years[rows_of[site]]), unchosen_of.get(site, []))
        for site, first, last, _ in periods
    ]
    of_period, times = np.repeat(np.arange(len(periods)), list(map(len, quiet))), pd.Series(np.concatenate(quiet))
    rows = pd.DataFrame({time: as_dates(times + 0.5) if is_date_column(listed[time]) else times})
    if group is not None:
        rows[group] = pd.Series([site for site, *_ in periods]).array[of_period]
    return rows, np.array([threshold for *_, threshold in periods])[of_period]


def _rows_by_site(rows: pd.DataFrame, group: str | None) -> dict[Any, np.ndarray]:
    """Under None, for a record of one site."""
    return {None: np.arange(len(rows))} if group is None else dict(rows.groupby(group, observed=True).indices)


def _unchosen_by_site(listed: pd.DataFrame, group: str | None) -> dict[Any, list[float]]:
    """The years that `where` left out. The reader knew them by the file's own column of sites, if it has one."""
    by_label: dict[str, list[float]] = {}
    for label, year in Source.of(listed).unchosen_years:
        by_label.setdefault(label, []).append(year)
    if not by_label:
        return {}
    column = site_column(listed)
    labels = np.full(len(listed), "") if column is None else listed[column].astype(str).to_numpy()
    return {
        site: [year for label in set(labels[rows]) for year in by_label.get(label, [])]
        for site, rows in _rows_by_site(listed, group).items()
    }


def _without_unchosen(quiet: np.ndarray, unchosen_years: list[float]) -> np.ndarray:
    if (unchosen := np.isin(quiet, unchosen_years)).any():
        warn(
            "where-in-perception",
            f"`where` left out {listing(quiet[unchosen])}, within a perception period. Such a year counts as unknown, "
            "and not as quiet. If it had a flood over the threshold, the period now understates those: shorten it.",
        )
    return np.asarray(quiet[~unchosen])


def perception_thresholds(
    rows: pd.DataFrame, periods: Sequence[Sequence[Any]], time: str | None, group: str | None
) -> np.ndarray:
    """The threshold of the period that each row lies in, or NaN."""
    thresholds = np.full(len(rows), np.nan)
    if not periods:
        return thresholds
    years, rows_of = calendar_years(rows[time]), _rows_by_site(rows, group)
    for site, first, last, threshold in periods:
        own = rows_of.get(None if group is None else site, np.zeros(0, int))
        thresholds[own[(years[own] >= first) & (years[own] <= last)]] = threshold
    return thresholds


# The multiple Grubbs-Beck test for low floods (Cohn and others 2013; Bulletin 17C, appendix 6)


def low_flood_threshold(peaks: np.ndarray) -> float | None:
    """The smallest peak that is kept, or None if all are. A zero is always low."""
    ordered = np.sort(peaks)
    zeros = int(np.sum(ordered <= 0))
    if zeros == len(ordered):
        return None
    logs = np.log(np.maximum(ordered, _ZERO * ordered[-1]))
    far_out, out = _statistics(logs) < _critical_values(len(ordered))
    outward = np.flatnonzero(far_out).max(initial=-1) + 1
    inward = np.argmin(np.append(out, False))
    count = max(outward, inward, zeros)
    return float(ordered[count]) if 0 < count < len(ordered) and ordered[count] > ordered[0] else None


@quietly
def _statistics(ordered: np.ndarray) -> np.ndarray:
    """For the lower half of each row: how many standard deviations of the larger values it lies from their mean."""
    centred, half = ordered - ordered[..., -1:], ordered.shape[-1] // 2
    larger = ordered.shape[-1] - 1 - np.arange(half)
    sums, squares = (np.cumsum(x[..., :0:-1], axis=-1)[..., : -half - 1 : -1] for x in (centred, centred**2))
    return np.asarray((centred[..., :half] - sums / larger) / np.sqrt((squares - sums**2 / larger) / (larger - 1)))


@functools.cache
def _critical_values(size: int) -> np.ndarray:
    """By simulation with a fixed seed, so that a record always gets the same answer."""
    rng, samples = np.random.default_rng(0), min(_SAMPLES, max(10_000, 10 * _AT_ONCE // size))
    step = max(1, _AT_ONCE // size)
    parts = [
        _statistics(np.sort(rng.standard_normal((step, size), np.float32), axis=1)) for _ in range(-(-samples // step))
    ]
    return np.asarray(np.quantile(np.concatenate(parts), [_OUTWARD, _INWARD], axis=0))
