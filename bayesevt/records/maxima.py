"""A record of block maxima or minima."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..detect.floods import copied_gauges, floods_at_new_year, gauged_rows, heap_at_minimum, historical_rows
from ..detect.seasons import Cycles, Seasons, seasons_of_blocks
from ..detect.times import time_column
from ..detect.yearly import check_one_a_block, doubt_undated_maxima, require_yearly
from ..errors import BayesEVTError, by_caller, counted, in_full, listing, require_choice, warn
from ..frames.columns import as_number, find_column, places, site_numbers
from ..frames.source import PEAKS_OVER_THRESHOLD, Source, give_caution
from ..frames.tables import as_table, one_series
from ..frames.times import (
    DatedRows,
    as_times,
    calendar_years,
    is_dated,
    month_names,
    with_times,
)
from .calendar import Calendar, calendar_of_blocks
from .censoring import (
    FEWEST_TESTED,
    as_perception,
    low_flood_threshold,
    perception_thresholds,
    read_bounds,
    unlisted_years,
)
from .kinds import only_the_largest, require_kinds, with_every_kind
from .ledger import MISSING, Ledger
from .record import (
    BOUNDS,
    DESCRIPTORS,
    OBSERVATION,
    TAILS,
    Inferred,
    Record,
    Settings,
    keeping_notes,
    require_variation,
)
from .rounding import Steps
from .sites import site_labels, site_table
from .values import drop_missing, measurements, units_of, warn_of_undated, with_values

MGBT = "mgbt"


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
        12 for monthly maxima, or 5 for those of November to March alone. Return periods stay in years.
    lower, upper
        Columns that bound a value known only as an interval. With one bound, it is a greater-than or a less-than.
    perception
        Periods (first year, last year, threshold) whose unlisted years stayed within the threshold.
        With a `group`, a dict of such lists by site.
    low_outlier
        Values below this count only as being below it. "mgbt" has the multiple Grubbs-Beck test choose it, by site.
    group, descriptors
        The column that names the site, and a table with one row a site.
    resolution
        The step that the values were rounded to. Each then counts as an interval.
    kind
        The column that names each maximum's cause, such as rain or snowmelt. A year lists every kind, or only its
        largest. Formulas may use the column, and the annual level combines the kinds.
    units
        A label for levels, plots and reports, such as "m3/s". It converts nothing. By default, what the data state.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> len(record), float(record.values.max())
    (59, 230000.0)
    """

    @keeping_notes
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
        low_outlier: float | str | None = None,
        group: str | None = None,
        descriptors: Any = None,
        resolution: float | None = None,
        kind: str | None = None,
        units: str | None = None,
    ) -> None:
        require_choice("tail", tail, TAILS)
        blocks = as_number(blocks_per_year, "blocks_per_year", positive=True)
        columns: list[Any] = list(value) if isinstance(value, list | tuple | pd.Index) else [value]
        first, *rest = columns or [None]
        table = as_table(data, first)
        if isinstance(data, xr.DataArray | xr.Dataset) and blocks == 1:
            series = one_series(data)
            require_yearly(series[next(iter(series.dims))])
        time = time_column(table, time)
        lower, upper, group, kind = (name and find_column(table, name) for name in (lower, upper, group, kind))
        table, name = with_values(table, first, time, lower, upper, kind, group=group)
        runners_up = [find_column(table, column) for column in rest]
        _heed_source(table)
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
        if kind is not None:
            require_kinds(
                table, kind, time, {"`group`": group, "`blocks_per_year`": blocks != 1, "the r largest": rest}
            )
        elif time is not None:
            if not periods:
                warn_of_undated(table, time)
            check_one_a_block(table, time, group, blocks)
        elif blocks == 1:
            doubt_undated_maxima(table, name, group)
        if periods and time is not None:
            quiet, limits = unlisted_years(listed, periods, time, group)
            ends = (np.full(len(quiet), -np.inf), limits) if tail == "upper" else (limits, np.full(len(quiet), np.inf))
            table, low, high = (
                pd.concat([table, quiet] if len(quiet) else [table]),
                np.append(low, ends[0]),
                np.append(high, ends[1]),
            )
        settings = Settings(
            name, time, tail, group, blocks_per_year=blocks, runners_up=runners_up, perception=list(map(list, periods))
        )
        if kind is not None and time is not None:
            table, low, high, notes = with_every_kind(table, low, high, time, kind, TAILS[tail], listed[~known])
            settings = replace(settings, kind=kind, notes=notes)
        sites = site_table(descriptors, group, [] if group is None else site_labels(table, group))
        self._freeze(settings, {OBSERVATION: table, DESCRIPTORS: sites})
        if periods or any(given is not None for given in (lower, upper, low_outlier, resolution, kind)):
            record = as_measured(with_bounds(self, low, high), low_outlier, resolution)
            self._freeze(record.settings, record.tables)
        self.describe(units=units_of(units, data, name))
        self.traced_by(Ledger.of(listed).leaving_out(~known, MISSING))
        if self.blocks_per_year < blocks:
            absent = f" and none in {month_names(self.calendar.unwatched)}" if self.calendar.unwatched else ""
            warn(
                "part-of-year",
                f"The record has {self.blocks_per_year:g} of its {blocks:g} blocks a year{absent}. Its year is those "
                f"{self.blocks_per_year:g}: answers count them alone.",
            )

    @property
    def blocks_per_year(self) -> float:
        """As it was given, less any blocks of the year that were never observed."""
        stated = self.settings.blocks_per_year or 1.0
        return stated if stated <= 1 else self.calendar.blocks

    def infer_seasons(self, clock: str | None) -> Seasons:
        stated = self.settings.blocks_per_year or 1.0
        return seasons_of_blocks(with_times(self.rows, clock), clock, stated, self.group, self.value)

    def calendar_by(self, clock: str | None) -> Calendar:
        return calendar_of_blocks(self.inferred.seasons[clock or ""], with_times(self.rows, clock), clock, self.group)

    def _infer(self, shared: Inferred) -> Inferred:
        rows, sites = self.rows, None if self.group is None else self.rows[self.group]
        found: dict[str, Any] = {"heap": heap_at_minimum(self.values, self.value, sites)}
        if self.settings.perception:
            limit = self.sign * self.perceived
            large = (self._upward_bounds[1] >= limit) & ~self.quiet
            small = ~np.isnan(limit) & ~large & ~self.quiet
            found["historical"] = historical_rows(large, small, site_numbers(rows, self.group), self.row_years)
        if self.time is None or (shared.seasons[self.time].blocks or 1) > 1:
            return replace(shared, **found)
        if is_dated(rows[self.time]):
            dated = DatedRows(rows.drop(columns=self.value), rows[self.time])
            cycles = Cycles(dated.stamps)
            found["follow_the_date"] = [name for name, column in dated.table.items() if cycles.comes_round(column)]
            found["floods_at_new_year"] = floods_at_new_year(rows[self.time])
        if sites is not None:
            found["copies"] = copied_gauges(self.values, self.site_of_rows, self.row_years)
        return replace(shared, **found)

    @property
    def dropped(self) -> dict[str, float]:
        """The blocks that `block_maxima` left out, each with the share of its time that was observed."""
        return dict(self.settings.dropped or {})

    @property
    def ranked(self) -> np.ndarray:
        """A row for each block, from its most extreme value down, padded with NaN."""
        return np.column_stack([self.rows[name].to_numpy(float) for name in (self.value, *self.settings.runners_up)])

    @cached_property
    def perceived(self) -> np.ndarray:
        """Each row's perception threshold, or NaN."""
        return perception_thresholds(self.rows, self.settings.perception, self.time, self.group)

    def as_recorded(self, values: np.ndarray) -> np.ndarray:
        (low, high), sign, values = self.bounds, self.sign, super().as_recorded(values)
        # A listed value within its threshold shows that the year was measured anyway.
        limit = np.where(sign * self.values < sign * self.perceived, np.nan, self.perceived)
        unseen = sign * values < sign * limit
        bounded = (np.isinf(low) & (values < high)) | (np.isinf(high) & (values > low))
        if (unlisted := self.unlisted_kinds).any():
            bounded = (bounded & ~unlisted) | np.isnan(only_the_largest(values, self.row_years, unlisted, sign))
        return np.where(unseen | bounded | (values < self.low_limits), np.nan, values)

    @cached_property
    def row_years(self) -> np.ndarray:
        """The year of each row, for a record that has a `time`."""
        return calendar_years(self.rows[self.time])

    @cached_property
    def low_limits(self) -> np.ndarray:
        """The level under which each row is censored, or NaN."""
        if self.settings.low_outlier is not None or self.group is None:
            return np.full(len(self), self.settings.low_outlier, float)
        return self.rows[self.group].map(dict(map(tuple, self.settings.low_outlier_by_site))).to_numpy(float)

    @property
    def _upward_bounds(self) -> np.ndarray:
        return np.sort(self.sign * np.array(self.bounds), axis=0)

    @property
    def unlisted_kinds(self) -> np.ndarray:
        """Marks the rows that are known only to lie within their year's listed value."""
        if self.settings.kind is None:
            return np.zeros(len(self), bool)
        least, years = self._upward_bounds[0], self.row_years
        return np.asarray(np.isinf(least) & np.isin(years, years[np.isfinite(least)]))

    def identity(self) -> tuple[dict[str, Any], np.ndarray]:
        settings, rows = super().identity()
        settings["blocks_per_year"] = self.blocks_per_year
        return settings, np.column_stack([rows, np.nan_to_num(self.ranked[:, 1:], nan=np.inf)])

    @cached_property
    def quiet(self) -> np.ndarray:
        """Marks the years of a perception period that are known only to have had no large flood."""
        (least, most), limit = self._upward_bounds, self.sign * self.perceived
        is_at_limit = (most == limit) | (most == self.low_limits)
        return np.asarray(np.isinf(least) & ~np.isnan(limit) & is_at_limit & ~self.unlisted_kinds)

    @property
    def historical(self) -> np.ndarray:
        """Marks the floods that are known because they were large."""
        return np.isin(np.arange(len(self)), self.inferred.historical)

    def __str__(self) -> str:
        noun = {"upper": "maxima", "lower": "minima"}[self.tail]
        kind = f"annual {noun}" if self.blocks_per_year == 1 else f"block {noun} ({self.blocks_per_year:g} a year)"
        text, ranks = f"{len(self):,} {kind} of {self.value}{self._extent()}", self.ranked.shape[1]
        text += f", with up to {ranks} values a block" if ranks > 1 else ""
        (low, high), periods = self.bounds, self.settings.perception
        quiet, each = self.quiet, 1
        if self.settings.months:
            text += f"; from {month_names([month - 1 for month in self.settings.months])} only"
        if self.settings.duration is not None:
            text += f"; of its mean over {self.settings.duration}"
        if self.settings.kind is not None:
            labels = self.rows[self.settings.kind].unique()
            text, each = f"{text}; one a year for each {self.settings.kind}: {listing(labels)}", len(labels)
        if periods:
            years = (round(marked.sum() / each) for marked in (~self.historical & ~quiet, self.historical, quiet))
            text += "; years: {:,} gauged, {:,} historical, {:,} quiet".format(*years)
        counts = {
            "below a bound": np.isinf(low) & ~quiet,
            "above a bound": np.isinf(high) & ~quiet,
            "in an interval": np.isfinite(low - high) & self.censored,
        }
        if known := [f"{marked.sum():,} {words}" for words, marked in counts.items() if marked.any()]:
            text += f"; known only to lie: {listing(known)}"
        if self.settings.resolution is not None:
            text += f"; rounded to {self.settings.resolution:g}"
        if periods:
            text += (
                f"; perception: {listing(f'{first}-{last} at {in_full(limit)}' for _, first, last, limit in periods)}"
            )
        return text + (f"; dropped as incomplete: {listing(self.dropped)}" if self.dropped else "")


def _heed_source(table: pd.DataFrame) -> None:
    if Source.of(table).holds == PEAKS_OVER_THRESHOLD:
        remedy = by_caller(python="Use be.Exceedances.", study='Add `model="gpd"`.')
        warn("peaks-as-maxima", f"The file lists the peaks over a threshold, and not annual maxima. {remedy}")
    give_caution(table)


def _require_ranked(values: pd.DataFrame, sign: float) -> None:
    ranked = np.nan_to_num(sign * values.to_numpy(), nan=-np.inf, neginf=-np.inf)
    disordered = (ranked[:, 1:] > ranked[:, :-1]).any(axis=1)
    if disordered.any() or values.columns.has_duplicates:
        raise BayesEVTError(
            f"The columns {listing(values.columns)} must be distinct and run from each block's most extreme value to "
            f"its least, with any gaps at the end. See {places(values, disordered | ~disordered.any())}."
        )


# The values as they were measured: with their bounds, their low values censored, and their rounding


def with_bounds(record: Maxima, low: np.ndarray, high: np.ndarray) -> Maxima:
    if record.settings.runners_up and np.any(low != high):
        raise BayesEVTError("The r largest values must be known exactly. Give the maxima alone to censor them.")
    tables = {OBSERVATION: record.rows.assign(**{record.value: np.where(low == high, low, np.nan)})}
    if not np.array_equal(low, high):
        tables[BOUNDS] = pd.DataFrame({"lower": low, "upper": high})
    return record.changed(tables)


def as_measured(record: Maxima, low_outlier: Any, resolution: Any) -> Maxima:
    """With the low values censored, and the others widened to the intervals that were rounded to them."""
    if resolution is not None and record.settings.runners_up:
        raise BayesEVTError("The r largest values must be known exactly. Give the maxima alone with `resolution`.")
    grid = None if resolution is None else Steps.of(record.values, resolution, record.value)
    if isinstance(low_outlier, str) and low_outlier.lower() == MGBT:
        limits, note = _tested_limits(record)
        record = record.changed(notes=[note])
    elif isinstance(low_outlier, str):
        raise BayesEVTError(f"`low_outlier` is a number, or {MGBT!r} for the Grubbs-Beck test; not {low_outlier!r}.")
    else:
        limits = {} if low_outlier is None else {None: as_number(low_outlier, "low_outlier")}
    if grid is not None:
        limits = {site: float(grid.cut(limit, -1.0)) for site, limit in limits.items()}
    if None in limits:
        record = censored_below(record, limits[None])
    elif limits:
        record = _censored(record.changed(low_outlier_by_site=list(map(list, limits.items()))))
    if grid is None:
        return record
    low, high = np.where(np.isnan(record.values), record.bounds, grid.bounds(record.values))
    return record.changed(
        {BOUNDS: pd.DataFrame({"lower": low, "upper": high})}, resolution=grid.step, origin=grid.origin
    )


def censored_below(record: Maxima, limit: float) -> Maxima:
    if np.all(_known_below(record) < limit):
        raise BayesEVTError(f"`low_outlier` is {limit:g}, above the maximum of {record.bounds[1].max():g}. Lower it.")
    return _censored(record.changed(low_outlier=limit))


def _known_below(record: Maxima) -> np.ndarray:
    return np.where(np.isnan(record.values), record.bounds[1], record.values)


def _censored(record: Maxima) -> Maxima:
    (low, high), under = record.bounds, _known_below(record) < record.low_limits
    censored = with_bounds(record, np.where(under, -np.inf, low), np.where(under, record.low_limits, high))
    return censored.changed({OBSERVATION: record.rows.assign(**{record.value: np.where(under, np.nan, record.values)})})


def _tested_limits(record: Maxima) -> tuple[dict[Any, float], str]:
    """By site, or under None for a record of one; and what the test did, in words."""
    if record.sign < 0 or record.settings.kind is not None or np.any(record.values < 0):
        raise BayesEVTError(
            "The Grubbs-Beck test is for floods of one kind, which are maxima and never negative. Give `low_outlier` "
            "as a number."
        )
    gauged = gauged_rows(record.historical, record.quiet, site_numbers(record.rows, record.group))
    # A gauged peak that is known only to be under the gauge's base is as low as a zero.
    peaks = pd.Series(np.where(np.isneginf(record.bounds[0]), 0.0, record.values))[gauged].dropna()
    limits, findings, short = {}, [], []
    for site, own in peaks.groupby(record.rows[record.group]) if record.group else [(None, peaks)]:
        if len(own) < FEWEST_TESTED:
            short.append(site)
        elif (limit := low_flood_threshold(own.to_numpy())) is not None:
            limits[site] = limit
            where = "" if site is None else f" at {record.group} {site}"
            findings.append(
                f"{counted(int(np.sum(own < limit)), 'low flood')} of {len(own)} under {limit:,.10g}{where}"
            )
    if short:
        sites = f" at {record.group} {listing(short)}" if record.group else ""
        warn(
            "low-floods-untested", f"The Grubbs-Beck test needs {FEWEST_TESTED} gauged peaks, and was not made{sites}."
        )
    if short and not record.group:
        return limits, "No low flood was censored."
    return limits, f"The multiple Grubbs-Beck test censored {listing(findings, 20) or 'no low flood'}."
