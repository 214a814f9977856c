"""From observations of two variables to independent pairs, and each variable's exceedances."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, collected_warnings, counted, warn
from .columns import as_number, is_date_column
from .exceedance_draft import nothing_beyond
from .exceedances import Exceedances
from .peaks import exposure_of, series_threshold, warn_of_clusters
from .record import TAILS, Record
from .series import Series, as_series
from .storms import find_storms

PAIR = "row of the pairs"  # a margin's column
FEWEST_PAIRS = 10
_MOST_BEYOND = 0.7
_LOW, _SURELY_SOME = 0.15, 7  # a quantile, and the rows expected under it in both variables
_FEW_BLANK, _MOST_UNSEEN = 0.01, 1.1
_MANY_GAPS, _TOO_MANY_GAPS = 0.04, 0.15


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
        if self._years is not None and (blank := table[names].isna().all(axis=1)).mean() > _FEW_BLANK:
            warn(
                f"{counted(int(blank.sum()), 'row')} of {len(table):,} have neither value. `years` is taken to include "
                f"them, which leaves {self._years * (1 - blank.mean()):.4g} years observed. If it does not, remove "
                "them."
            )
        self._warn_of_absent_rows()

    def _warn_of_absent_rows(self) -> None:
        if self._years is None or not self._is_dated_series:
            return
        # A series of one season has as many years as its best month.
        months = np.unique(self._table[self.time].to_numpy().astype("datetime64[M]")).astype(int)
        seen = np.bincount(months % 12).max()
        if self._years > _MOST_UNSEEN * seen:
            warn(
                f"The dates cover about {seen} years, but `years` is {self._years:g}. If the absent rows were not "
                "observed, that understates the risk: leave out `years`."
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
            _require_ordinary_rows(upward, beyond)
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
                _check_gaps(name, share)
            return storms.dated_by, storms.peaks
        for own, known in zip(beyond, ~np.isnan(upward), strict=True) if self._is_dated_series else ():
            warn_of_clusters(np.flatnonzero(own[known]), self._table[self.time][known])
        rows = np.flatnonzero(~np.isnan(upward).all(axis=0))
        return rows, np.where(np.isnan(upward[:, rows]), -1, rows)

    def _margin(self, side: int, level: float, peaks: np.ndarray, is_beyond: np.ndarray) -> Record:
        name, table = self._names[side], self._table.drop(columns=self._names[1 - side])
        pairs = np.flatnonzero((peaks >= 0) & is_beyond)
        if len(pairs) > _MOST_BEYOND * np.sum(peaks >= 0):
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
        with collected_warnings() as heard:
            margin = Exceedances(events, name, threshold=level, tail=self._tails[side], time=self.time, **length)
        # The years of a variable with missing values are rightly fewer than their span.
        doubts = [text for text in heard if not ("`years` is" in text and table[name].isna().any())]
        for text in doubts:
            warn(text)
        return margin.changed(notes=doubts)


def _require_ordinary_rows(upward: np.ndarray, beyond: np.ndarray) -> None:
    """A list of events lacks the rows in which both values are mild, and so understates the dependence."""
    is_complete = ~np.isnan(upward).any(axis=0)
    if is_complete.sum() < FEWEST_PAIRS:
        return
    pairs, within = upward[:, is_complete], ~beyond[:, is_complete]
    advice = "Give every observation, the ordinary ones too."
    if within.all(axis=0).mean() < within.mean(axis=1).prod() / 4:
        raise BayesEVTError(f"Almost every row passes one threshold or the other, as in a list of events. {advice}")
    low = pairs <= np.quantile(pairs, _LOW, axis=1, keepdims=True)
    if not low.all(axis=0).any() and _LOW**2 * pairs.shape[1] > _SURELY_SOME:
        warn(f"No row is low in both variables. If those were left out, the dependence is understated. {advice}")


def _check_gaps(name: str, unread: float) -> None:
    words = (
        f"Short gaps hide {unread:.0%} of the readings of {name!r}, so its storms' peaks are missed and the joint risk "
        "understated. Bring both series to one time step, such as each day's maximum, or leave out `run`."
    )
    if unread > _TOO_MANY_GAPS:
        raise BayesEVTError(words)
    if unread > _MANY_GAPS:
        warn(words)


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{PAIR: np.arange(len(table))})
