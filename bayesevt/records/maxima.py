"""A record of block maxima or minima."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, require_choice, warn
from .censoring import as_perception, perception_thresholds, read_bounds, unlisted_years
from .columns import as_number, as_table, drop_missing, find_column, is_date_column, measurements, places, value_column
from .record import TAILS, Record, require_variation
from .sites import site_labels, site_table
from .times import as_times, in_years, time_column


class Maxima(Record):
    """The largest value of each year or other block; with `tail="lower"`, the smallest.

    Parameters
    ----------
    data
        A sequence, array, Series, one-dimensional DataArray or DataFrame. Other columns can serve as covariates.
    value, time
        The columns of values, and of years or dates. A list of columns gives the r largest values of each block,
        the most extreme first; a block may have fewer.
    blocks_per_year
        12 for monthly maxima, say. Return periods stay in years.
    lower, upper
        Columns that bound a value known only as an interval. With one bound, it is a greater-than or a less-than.
    perception
        Periods (first year, last year, threshold) whose unlisted years stayed within the threshold.
        With a `group`, a dict of such lists by site.
    low_outlier
        Values below this count only as being below it.
    group, descriptors
        The column that names the site, and a table with one row a site.
    """

    def __init__(
        self,
        data: Any,
        value: str | Sequence[str] | None = None,
        *,
        time: str | None = None,
        tail: str = "upper",
        blocks_per_year: float = 1,
        lower: str | None = None,
        upper: str | None = None,
        perception: Any = (),
        low_outlier: float | None = None,
        group: str | None = None,
        descriptors: Any = None,
    ) -> None:
        require_choice("tail", tail, TAILS)
        blocks = as_number(blocks_per_year, "blocks_per_year", positive=True)
        columns: list[Any] = list(value) if isinstance(value, list | tuple | pd.Index) else [value]
        first, *rest = columns or [None]
        table = as_table(data, first)
        time = time_column(table, time)
        lower, upper, group = (None if name is None else find_column(table, name) for name in (lower, upper, group))
        name, runners_up = value_column(table, first, time, lower, upper, group), [find_column(table, x) for x in rest]
        for column in (name, *runners_up):
            table[column] = measurements(table, column)
        if runners_up:
            _require_ranked(table[[name, *runners_up]], TAILS[tail])
        if time is not None:
            table[time] = as_times(table, time)
        periods = as_perception(
            () if perception is None else perception, None if group is None else site_labels(table, group)
        )
        if periods and (time is None or blocks != 1):
            raise BayesEVTError("`perception` is for annual maxima with their years. Name that column with `time`.")
        low, high = read_bounds(table, name, lower, upper)
        known, listed = ~np.isnan(low), table
        table, low, high = drop_missing(table, ~known, repr(name)), low[known], high[known]
        if np.array_equal(low, high):
            require_variation(low, name)
        if time is not None:
            if (undated := table[time].isna().to_numpy()).any() and not periods:
                warn(
                    f"{time!r} is missing in {places(table, undated)}, whose value is fitted all the same. "
                    "If that is a total or a mean, remove it."
                )
            _check_one_a_block(table, time, group, blocks)
        if periods and time is not None:
            quiet, limits = unlisted_years(listed, periods, time, group)
            ends = (np.full(len(quiet), -np.inf), limits) if tail == "upper" else (limits, np.full(len(quiet), np.inf))
            table, low, high = (
                pd.concat([table, quiet] if len(quiet) else [table]),
                np.append(low, ends[0]),
                np.append(high, ends[1]),
            )
        settings = {"value": name, "time": time, "tail": tail, "blocks_per_year": blocks}
        extras = {"runners_up": runners_up, "group": group, "perception": [list(period) for period in periods]}
        sites = site_table(descriptors, group, [] if group is None else site_labels(table, group))
        self._freeze(settings | {key: x for key, x in extras.items() if x}, observation=table, descriptors=sites)
        if lower is None and upper is None and not periods and low_outlier is None:
            return
        record = self._with_bounds(low, high)
        if low_outlier is not None:
            record = record._censored_below(as_number(low_outlier, "low_outlier"))
        self._freeze(record._settings, **record._tables)

    @classmethod
    def _of_blocks(
        cls, table: pd.DataFrame, columns: list[str], time: str, tail: str, blocks: int, dropped: dict[str, float]
    ) -> Self:
        record = cls(table, columns, time=time, tail=tail, blocks_per_year=blocks)
        return cls._from_parts(record._settings | {"dropped": dropped}, record._tables)

    def _with_bounds(self, low: np.ndarray, high: np.ndarray, **settings: Any) -> Self:
        if "runners_up" in self._settings and np.any(low != high):
            raise BayesEVTError("The r largest values must be known exactly. Give the maxima alone to censor them.")
        rows = self._rows.assign(**{self.value: np.where(low == high, low, np.nan)})
        bounds = {} if np.array_equal(low, high) else {"bounds": pd.DataFrame({"lower": low, "upper": high})}
        return self._from_parts(self._settings | settings, self._tables | {"observation": rows} | bounds)

    def _censored_below(self, limit: float) -> Self:
        low, high = self._bounds
        if np.all(high < limit):
            raise BayesEVTError(f"`low_outlier` is {limit:g}, above the maximum of {high.max():g}. Lower it.")
        return self._with_bounds(np.where(high < limit, -np.inf, low), np.maximum(high, limit), low_outlier=limit)

    @property
    def blocks_per_year(self) -> float:
        return float(self._settings["blocks_per_year"])

    @property
    def dropped(self) -> dict[str, float]:
        """The blocks that `block_maxima` left out, each with the share of its time that was observed."""
        return dict(self._settings.get("dropped", {}))

    @property
    def _ranked(self) -> np.ndarray:
        """A row for each block, from its most extreme value down, padded with NaN."""
        return self._rows[[self.value, *self._settings.get("runners_up", ())]].to_numpy(float)

    @cached_property
    def _perceived(self) -> np.ndarray:
        """Each row's perception threshold, or NaN."""
        return perception_thresholds(self._rows, self._settings.get("perception", []), self.time, self.group)

    def _as_recorded(self, values: np.ndarray) -> np.ndarray:
        (low, high), sign = self._bounds, self._sign
        # A listed value within its threshold shows that the year was measured anyway.
        limit = np.where(sign * self.values < sign * self._perceived, np.nan, self._perceived)
        unseen = (sign * values < sign * limit) | (values < self._settings.get("low_outlier", -np.inf))
        return np.where(unseen | (np.isinf(low) & (values < high)) | (np.isinf(high) & (values > low)), np.nan, values)

    def _identity(self) -> tuple[dict[str, Any], np.ndarray]:
        settings, rows = super()._identity()
        return settings, np.column_stack([rows, np.nan_to_num(self._ranked[:, 1:], nan=np.inf)])

    def __str__(self) -> str:
        noun = {"upper": "maxima", "lower": "minima"}[self.tail]
        kind = f"annual {noun}" if self.blocks_per_year == 1 else f"block {noun} ({self.blocks_per_year:g} a year)"
        text, ranks = f"{len(self):,} {kind} of {self.value}{self._extent()}", self._ranked.shape[1]
        text += f", with up to {ranks} values a block" if ranks > 1 else ""
        (low, high), periods = self._bounds, self._settings.get("perception", [])
        counts = {
            "below a bound": np.isinf(low),
            "above a bound": np.isinf(high),
            "in an interval": np.isfinite(low - high) & (low < high),
        }
        if known := [f"{marked.sum():,} {words}" for words, marked in counts.items() if marked.any()]:
            text += f"; known only to lie: {listing(known)}"
        if periods:
            text += f"; perception: {listing(f'{first}-{last} at {limit:,.6g}' for _, first, last, limit in periods)}"
        return text + (f"; dropped as incomplete: {listing(self.dropped)}" if self.dropped else "")


def _require_ranked(values: pd.DataFrame, sign: float) -> None:
    ranked = np.nan_to_num(sign * values.to_numpy(), nan=-np.inf, neginf=-np.inf)
    disordered = (ranked[:, 1:] > ranked[:, :-1]).any(axis=1)
    if disordered.any() or values.columns.has_duplicates:
        raise BayesEVTError(
            f"The columns {listing(values.columns)} must be distinct and run from each block's most extreme value to "
            f"its least, with any gaps at the end. See {places(values, disordered | ~disordered.any())}."
        )


def _check_one_a_block(table: pd.DataFrame, time: str, group: str | None, blocks: float) -> None:
    times, allowed = table[time], int(np.ceil(blocks))
    if group is None and len(np.unique(np.floor(in_years(times)))) == len(times):
        return
    keys = pd.DataFrame({"site": "" if group is None else table[group].to_numpy(), "year": np.floor(in_years(times))})
    counts = keys.value_counts(sort=False)
    if is_date_column(times) and (group or times.is_unique) and counts.mean() > 4 * allowed:
        raise BayesEVTError(
            f"The record has about {counts.mean():.0f} values a year, so these are not the maxima of "
            f"{counted(allowed, 'block')} a year. Take a series to be.block_maxima or be.peaks_over_threshold, "
            "or give `blocks_per_year`."
        )
    # Water years and seasons straddle New Year, so a calendar year can hold the date of one more maximum.
    crowded = counts.index[counts > allowed + is_date_column(times)]
    if len(crowded) and group is not None:
        repeats = listing(f"{year:g} at {group} {site}" for site, year in crowded)
        raise BayesEVTError(f"A year is repeated: {repeats}. Keep one maximum for each site and year.")
    if len(crowded):
        warn(
            f"The record should have {counted(allowed, 'value')} a year, but {time!r} has more in "
            f"{listing(f'{year:g}' for _, year in crowded)}. Each row is fitted as a block of its own. "
            "If these are not block maxima, take the maxima first or use a threshold model."
        )
