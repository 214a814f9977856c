"""A record of two variables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..detect.seasons import Seasons
from ..detect.series import (
    FEW_BLANK,
    FEWEST_PAIRS,
    MOST_BEYOND,
    MOST_UNSEEN,
    are_opposed,
    check_gaps,
    require_ordinary_rows,
    warn_of_clusters,
)
from ..detect.times import time_column
from ..detect.yearly import require_one_a_year
from ..errors import BayesEVTError, collected_warnings, counted, give, ignoring, require_choice, warn
from ..frames.columns import as_number, find_column, is_date_column
from ..frames.tables import as_table
from ..frames.times import as_times, span, tells_time_of_year
from .calendar import Calendar
from .exceedance_builder import nothing_beyond
from .exceedances import Exceedances
from .maxima import Maxima
from .peaks import exposure_of, series_threshold
from .record import OBSERVATION, TAILS, Inferred, Record, Settings, keeping_notes
from .series import Series, as_series
from .values import measurements, units_of

PAIR = "row of the pairs"  # a margin's column


class Pairs(Record):
    """Two variables side by side: the maxima of each block, or all observations with a threshold for each.

    Parameters
    ----------
    data, values
        A table, and its two columns. A row with one value counts for that variable alone. Other columns can serve
        as covariates.
    time
        The column of years or dates.
    thresholds, years
        For observations: two thresholds, each a value or a quantile such as "95%", and the length of the record.
        The table must hold the ordinary observations too. A regular series with dates needs no `years`.
    tail
        "upper", "lower", or one for each variable.
    run
        For a pair of series: a storm ends when both have been within their thresholds for this long, as "3D" or a
        number of steps. Each storm is kept once, with the peak of each variable.
    blocks_per_year
        12 for monthly maxima.
    units
        A label for levels, plots and reports, or one for each variable. By default, what the data state.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> table = pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"])
    >>> len(be.Pairs(table, ("surge", "wave")))
    60
    """

    margins: tuple[Record, ...]

    @keeping_notes
    def __init__(
        self,
        data: Any,
        values: Sequence[str],
        *,
        time: str | None = None,
        thresholds: Any = None,
        years: float | None = None,
        tail: str | Sequence[str] = "upper",
        run: Any = None,
        blocks_per_year: float = 1,
        units: str | Sequence[str | None] | None = None,
    ) -> None:
        table = as_table(data, keep_zone=thresholds is not None)
        names, time = _two_columns(table, values), time_column(table, time)
        tails = _one_each((tail, tail) if isinstance(tail, str) else tail, names, "tail")
        for name, own in zip(names, tails, strict=True):
            require_choice("tail", own, TAILS)
            table[name] = measurements(table, name)
        if time is not None:
            table[time] = as_times(table, time)
        if thresholds is None:
            if years is not None or run is not None:
                raise BayesEVTError(
                    "`years` and `run` go with `thresholds`. Give those, or leave these out for maxima."
                )
            if time is not None and blocks_per_year == 1 and tells_time_of_year(table[time]):
                require_one_a_year(table[time], "Give `thresholds`, or for monthly maxima `blocks_per_year`.")
            table = numbered(table[table[names].notna().any(axis=1)])
            margins = _as_maxima(table, names, tails, time, blocks_per_year)
        elif blocks_per_year != 1:
            raise BayesEVTError("`blocks_per_year` is for maxima. Leave it out, or leave out `thresholds`.")
        else:
            watch = PairWatch(table, names, tails, time, years, run)
            is_one_quantile = isinstance(thresholds, str) and thresholds.endswith("%") and tails[0] == tails[1]
            each = _one_each([thresholds] * 2 if is_one_quantile else thresholds, names, "thresholds")
            time, (table, margins) = watch.time, watch.beyond(each)
        self._freeze(Settings(names[0], time, tails[0], run=run and str(run)), {OBSERVATION: table.drop(columns=PAIR)})
        labels = _one_each((units, units) if units is None or isinstance(units, str) else units, names, "units")
        for margin, label in zip(margins, labels, strict=True):
            margin.describe(units=units_of(label, data, margin.value))
        self.__dict__["margins"] = tuple(margins)
        self._check_complete_pairs()
        if lone := len(self) - len(self.complete):
            self.describe(
                notes=[f"In {counted(lone, 'row')} one value is missing. The other counts for its own margin."]
            )

    def with_margins(self, margins: Sequence[Record]) -> Self:
        record = self.from_parts(self.settings, self.tables, self.__dict__.get("inferred"))
        record.__dict__["margins"] = tuple(margins)
        return record

    @property
    def names(self) -> list[str]:
        return [margin.value for margin in self.margins]

    @property
    def by_threshold(self) -> bool:
        return isinstance(self.margins[0], Exceedances)

    @property
    def values(self) -> np.ndarray:
        """A copy of the pairs, one a row."""
        return np.asarray(self.rows[self.names].to_numpy(float, copy=True))

    @cached_property
    def upward(self) -> np.ndarray:
        """A row for each variable, in the sign of the upper tail."""
        return self.values.T * [[margin.sign] for margin in self.margins]

    @cached_property
    def complete(self) -> np.ndarray:
        """The rows that have both values."""
        return np.flatnonzero(~np.isnan(self.upward).any(axis=0))

    @property
    def per_year(self) -> list[float]:
        """Each variable's observations in a year."""
        known = self.rows[self.names].notna().sum()
        return [
            known[x.value] / x.years if isinstance(x, Exceedances) else x.settings.blocks_per_year or 1.0
            for x in self.margins
        ]

    def _check_complete_pairs(self) -> None:
        count, (first, second) = len(self.complete), self.names
        if count < FEWEST_PAIRS:
            raise BayesEVTError(
                f"Only {counted(count, 'row')} of {len(self):,} have both {first!r} and {second!r}, and their "
                f"dependence takes at least {FEWEST_PAIRS} complete pairs. Line the two up by their time, or fit each "
                "on its own."
            )
        pairs = pd.DataFrame(self.upward[:, self.complete].T)
        if abs(pairs.corr().iloc[0, 1]) > 1 - 1e-9:
            raise BayesEVTError(f"{second!r} is only {first!r} again, perhaps in other units. Choose two variables.")
        # Storms are chosen for being extreme in one variable or the other, which itself opposes the two.
        if not self.settings.run and are_opposed(pairs):
            warn(
                "opposed-extremes",
                f"Extreme {first!r} goes with mild {second!r}. The models go no lower than independence, so they "
                "overstate the chance of both. If one variable's danger lies at its other end, say so with `tail`.",
            )

    def _infer(self, shared: Inferred) -> Inferred:
        return shared  # each margin is a record, and infers its own

    def infer_seasons(self, clock: str | None) -> Seasons:
        return self.margins[0].inferred.seasons[clock or ""]

    def calendar_by(self, clock: str | None) -> Calendar:
        return self.margins[0].calendar_by(clock)

    def identity(self) -> tuple[dict[str, Any], np.ndarray]:
        """Two thresholds are alike if the same values pass them."""
        is_exact = [np.isin(np.arange(len(self)), margin.rows[PAIR]) for margin in self.margins]
        return {"kind": "Pairs"}, np.column_stack([*np.nan_to_num(self.upward), *is_exact])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pairs) and super().__eq__(other) and self.margins == other.margins

    def __hash__(self) -> int:
        return super().__hash__()

    def __str__(self) -> str:
        kind = "storms and calm stretches" if self.settings.run else "observations" if self.by_threshold else "blocks"
        dated = self.time is not None and self.rows[self.time].notna().any()
        when = f" ({span(self.rows[self.time])})" if dated else ""
        return f"{len(self):,} {kind} of {' and '.join(self.names)}, {len(self.complete):,} with both{when}"


def _two_columns(table: pd.DataFrame, values: Any) -> list[str]:
    if isinstance(values, str | Mapping) or np.ndim(values) != 1 or len(values) != 2:
        raise BayesEVTError(f"`values` names two columns of the table, as in ('surge', 'wave'); not {values!r}.")
    names = [find_column(table, name) for name in values]
    if names[0] == names[1]:
        raise BayesEVTError(f"{names[0]!r} is paired with itself. Name two different columns.")
    return names


def _one_each(given: Any, names: list[str], argument: str) -> list[Any]:
    if isinstance(given, Mapping | pd.Series) and set(given.keys()) == set(names):
        return [given[name] for name in names]
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise BayesEVTError(f"`{argument}` takes one entry for each of {names[0]!r} and {names[1]!r}; not {given!r}.")
    return list(given)


def _as_maxima(
    table: pd.DataFrame, names: list[str], tails: list[str], time: str | None, blocks: float
) -> list[Record]:
    with collected_warnings() as heard:
        margins: list[Record] = [
            Maxima(_own_rows(table, name, names), name, tail=own, time=time, blocks_per_year=blocks)
            for name, own in zip(names, tails, strict=True)
        ]
    # Estimates by ranks need no years. So whether undated pairs are maxima is doubted only when they are fitted.
    give(*(doubt for doubt in heard if time is not None or doubt.code != "not-annual-maxima"))
    return margins


def _own_rows(table: pd.DataFrame, name: str, names: list[str]) -> pd.DataFrame:
    return table[table[name].notna()].drop(columns=[other for other in names if other != name])


# From observations to independent pairs, and each variable's exceedances


class PairWatch:
    """Observations of two variables over some years."""

    def __init__(
        self, table: pd.DataFrame, names: list[str], tails: list[str], time: str | None, years: Any, run: Any
    ) -> None:
        self._names, self._tails, self.time, self._run = names, tails, time, run
        self._series: Series | None = None
        is_dated = time is not None and is_date_column(table[time]) and table[time].is_unique
        if run is not None and time is not None and not table[time].is_unique:
            raise BayesEVTError(
                f"{time!r} has a time twice, so this is no series. Keep one row each, or leave out `run`."
            )
        if is_dated or run is not None:
            counting = table.assign(**{PAIR: np.arange(len(table), dtype=float)})
            series = as_series(counting, PAIR, time, "upper")
            self._series = series if series.time is None or series.is_regular else None
            table, self.time = series.table.drop(columns=PAIR), series.time
        self._table = table.reset_index(drop=True)
        self._years = None if years is None else as_number(years, "years", positive=True)
        if run is not None and self._series is None:
            raise BayesEVTError(
                f"The times in {time!r} are irregular, as in a list of events or a series with many short gaps. "
                "Bring both series to one time step, or leave out `run`."
            )
        if years is None and not self._is_dated_series:
            raise BayesEVTError(
                "With `thresholds`, give the length of the record in `years`. Only a regular series with its dates in "
                "`time` shows that by itself."
            )
        if self._years is not None and (blank := table[names].isna().all(axis=1)).mean() > FEW_BLANK:
            warn(
                "blank-rows",
                f"{counted(int(blank.sum()), 'row')} of {len(table):,} have neither value. `years` is taken to include "
                f"them, which leaves {self._years * (1 - blank.mean()):.4g} years observed. If it does not, remove "
                "them.",
            )
        self._warn_of_absent_rows()

    def _warn_of_absent_rows(self) -> None:
        if self._years is None or not self._is_dated_series:
            return
        # A series of one season has as many years as its best month.
        months = np.unique(self._table[self.time].to_numpy().astype("datetime64[M]")).astype(int)
        seen = np.bincount(months % 12).max()
        if self._years > MOST_UNSEEN * seen:
            warn(
                "years-too-long",
                f"The dates cover about {seen} years, but `years` is {self._years:g}. If the absent rows were not "
                "observed, that understates the risk: leave out `years`.",
            )

    @property
    def _is_dated_series(self) -> bool:
        return self._series is not None and self._series.time is not None

    def beyond(self, thresholds: list[Any]) -> tuple[pd.DataFrame, list[Record]]:
        """The table of independent observations, and each variable's exceedances."""
        table, names = self._table, self._names
        levels = [self._level(*own) for own in zip(names, thresholds, self._tails, strict=True)]
        signs = np.array([[TAILS[tail]] for tail in self._tails])
        upward = signs * table[names].to_numpy().T
        beyond = upward > signs * np.array(levels)[:, None]
        for name, level, tail, own in zip(names, levels, self._tails, beyond, strict=True):
            if not own.any():
                raise nothing_beyond(table[name].dropna().to_numpy(), name, level, tail)
        if self._run is None:
            require_ordinary_rows(upward, beyond)
        rows, peaks = self._observations(upward, beyond)
        found = {
            name: np.where(own >= 0, table[name].to_numpy()[own], np.nan)
            for name, own in zip(names, peaks, strict=True)
        }
        margins = [self._margin(side, levels[side], own, beyond[side][own]) for side, own in enumerate(peaks)]
        return numbered(table.iloc[rows].assign(**found)), margins

    def _level(self, name: str, threshold: Any, tail: str) -> float:
        level = series_threshold(self._table[[name]].dropna(), name, threshold, tail)
        return as_number(level, "thresholds")

    def _observations(self, upward: np.ndarray, beyond: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        series = self._series
        if series is not None and self._run is not None:
            storms = find_storms(series.seconds, upward, beyond, series.run_length(self._run), series.step)
            for name, share in zip(self._names, storms.unread, strict=True):
                check_gaps(name, share)
            return storms.dated_by, storms.peaks
        for own, known in zip(beyond, ~np.isnan(upward), strict=True) if self._is_dated_series else ():
            warn_of_clusters(np.flatnonzero(own[known]), self._table[self.time][known])
        rows = np.flatnonzero(~np.isnan(upward).all(axis=0))
        return rows, np.where(np.isnan(upward[:, rows]), -1, rows)

    def _margin(self, side: int, level: float, peaks: np.ndarray, is_beyond: np.ndarray) -> Record:
        name, table = self._names[side], self._table.drop(columns=self._names[1 - side])
        pairs = np.flatnonzero((peaks >= 0) & is_beyond)
        if len(pairs) > MOST_BEYOND * np.sum(peaks >= 0):
            raise BayesEVTError(
                f"{len(pairs):,} of the {np.sum(peaks >= 0):,} observations of {name!r} pass its threshold {level:g}. "
                "Choose a more extreme one, and list the ordinary observations too."
            )
        if self._years is None and self._series is not None:
            series = replace(self._series, table=table, value=name)
            length: dict[str, Any] = {"exposure": exposure_of(series), "volume": False}
        else:
            length = {"years": self._years * table[name].notna().mean()}
        events = table.iloc[peaks[pairs]].assign(**{PAIR: pairs})
        # The years of a variable with missing values are rightly fewer than their span.
        with ignoring(*["years-too-short"] * bool(table[name].isna().any())):
            return Exceedances(events, name, threshold=level, tail=self._tails[side], time=self.time, **length)


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{PAIR: np.arange(len(table))})


# A pair of series as storms and calm stretches


class Storms(NamedTuple):
    """Rows of the series: for each observation the one that dates it, and each variable's peak, or -1 if unknown."""

    dated_by: np.ndarray
    peaks: np.ndarray
    unread: list[float]  # of each variable: the share of readings that is missing from what was partly read


def find_storms(seconds: np.ndarray, upward: np.ndarray, beyond: np.ndarray, gap: float, step: float) -> Storms:
    """A storm lasts until both variables have stayed within their thresholds for more than `gap`.

    `upward` and `beyond` have a row for each variable.
    """
    rows = np.flatnonzero(beyond.any(axis=0))
    breaks = np.flatnonzero(np.diff(seconds[rows]) > gap)
    starts, ends = seconds[rows[np.append(0, breaks + 1)]], seconds[rows[np.append(breaks, -1)]]
    # Each reading goes with the nearest storm, if that is within the gap.
    nearest = np.searchsorted((ends[:-1] + starts[1:]) / 2, seconds)
    is_calm = (seconds < starts[nearest] - gap) | (seconds > ends[nearest] + gap)
    # Unrelated storms merge if they come within this many steps. With calm stretches as long, that chance is the
    # model's own under independence, and is not taken for dependence.
    reach = 1 + 2 * (gap // step + np.mean(ends - starts) / step)
    calm_rows = int(is_calm.sum())
    stretches = min(calm_rows, max(round(len(seconds) / reach) - len(starts), len(starts) // 2))
    nearest[is_calm] = len(starts) + np.arange(calm_rows) * stretches // max(calm_rows, 1)
    peaks = np.array([_peaks(values, over, nearest) for values, over in zip(upward, beyond, strict=True)])
    leads = np.where((peaks[0] >= 0) & (beyond[0][peaks[0]] | (peaks[1] < 0)), peaks[0], peaks[1])
    skipped = np.round(np.diff(seconds) / step).clip(1) - 1
    absent = skipped[skipped < reach].sum()  # rows of short gaps that the table leaves out
    order = np.argsort(leads)[np.sort(leads) >= 0]
    return Storms(leads[order], peaks[:, order], [_unread(values, nearest, absent) for values in upward])


def _peaks(upward: np.ndarray, beyond: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A variable that was read for under half of the time, and not seen beyond its threshold, is unknown."""
    peaks = pd.Series(np.nan_to_num(upward, nan=-np.inf)).groupby(groups).idxmax().to_numpy()
    is_read = pd.Series(~np.isnan(upward)).groupby(groups).mean().to_numpy() >= 0.5
    return np.where(is_read | beyond[peaks], peaks, -1)


def _unread(upward: np.ndarray, groups: np.ndarray, absent: float) -> float:
    is_read = ~np.isnan(upward)
    return float(1 - is_read.sum() / (np.sum(np.bincount(groups, is_read)[groups] > 0) + absent))
