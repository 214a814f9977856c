"""A record of two variables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, require_choice, warn
from .calendars import Calendar
from .columns import as_number, as_table, find_column, is_date_column, measurements
from .exceedance_draft import nothing_beyond
from .exceedances import Exceedances
from .maxima import Maxima
from .notes import keeping_notes
from .peaks import exposure_of, series_threshold, warn_of_clusters
from .record import OBSERVATION, TAILS, Record
from .series import Series, as_series
from .settings import Settings
from .storms import find_storms
from .times import as_times, span, time_column

PAIR = "row of the pairs"  # a margin's column
FEWEST_PAIRS = 10
_MOST_BEYOND, _CLEARLY_OPPOSED = 0.7, -3.5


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
            table = _numbered(table[table[names].notna().any(axis=1)])
            options: dict[str, Any] = {"time": time, "blocks_per_year": blocks_per_year}
            margins: list[Record] = [
                Maxima(_own_rows(table, name, names), name, tail=own, **options)
                for name, own in zip(names, tails, strict=True)
            ]
        elif blocks_per_year != 1:
            raise BayesEVTError("`blocks_per_year` is for maxima. Leave it out, or leave out `thresholds`.")
        else:
            watch = _Watch(table, names, tails, time, years, run)
            table, margins = watch.beyond(_one_each(thresholds, names, "thresholds"))
        self._freeze(Settings(names[0], time, tails[0], run=run and str(run)), {OBSERVATION: table.drop(columns=PAIR)})
        self.__dict__["margins"] = tuple(margins)
        self._check_complete_pairs()
        if lone := len(self) - len(self.complete):
            self.take_notes([f"In {counted(lone, 'row')} one value is missing. The other counts for its own margin."])

    def with_margins(self, margins: Sequence[Record]) -> Self:
        record = self.from_parts(self.settings, self.tables)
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
        if not self.settings.run and pairs.rank().corr().iloc[0, 1] * np.sqrt(count - 1) < _CLEARLY_OPPOSED:
            warn(
                f"Extreme {first!r} goes with mild {second!r}. The models go no lower than independence, so they "
                "overstate the chance of both. If one variable's danger lies at its other end, say so with `tail`."
            )

    def calendar_by(self, clock: str | None) -> Calendar:
        return self.margins[0].calendar_by(clock)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pairs) and super().__eq__(other) and self.margins == other.margins

    def __hash__(self) -> int:
        return super().__hash__()

    def __str__(self) -> str:
        kind = "storms and calm stretches" if self.settings.run else "observations" if self.by_threshold else "blocks"
        dated = self.time is not None and self.rows[self.time].notna().any()
        when = f" ({span(self.rows[self.time])})" if dated else ""
        return f"{len(self):,} {kind} of {' and '.join(self.names)}, {len(self.complete):,} with both{when}"


class _Watch:
    """Observations of two variables over some years."""

    def __init__(
        self, table: pd.DataFrame, names: list[str], tails: list[str], time: str | None, years: Any, run: Any
    ) -> None:
        self._names, self._tails, self._time, self._run = names, tails, time, run
        self._series: Series | None = None
        is_dated = time is not None and is_date_column(table[time]) and table[time].is_unique
        if is_dated or run is not None:
            numbered = table.assign(**{PAIR: np.arange(len(table), dtype=float)})
            series = as_series(numbered, PAIR, time, "upper")
            self._series = series if series.time is None or series.is_regular else None
            table = series.table.drop(columns=PAIR)
        self._table = table.reset_index(drop=True)
        self._years = None if years is None else as_number(years, "years", positive=True)
        if years is None and not self._is_dated_series:
            raise BayesEVTError(
                "With `thresholds`, give the length of the record in `years`. Only a regular series with its dates in "
                "`time` shows that by itself."
            )
        if run is not None and self._series is None:
            raise BayesEVTError(f"The times in {time!r} are irregular, as in a list of events. Leave out `run`.")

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
        rows, peaks = self._observations(upward, beyond)
        found = {
            name: np.where(own >= 0, table[name].to_numpy()[own], np.nan)
            for name, own in zip(names, peaks, strict=True)
        }
        margins = [self._margin(side, levels[side], own, beyond[side][own]) for side, own in enumerate(peaks)]
        return _numbered(table.iloc[rows].assign(**found)), margins

    def _level(self, name: str, threshold: Any, tail: str) -> float:
        level = series_threshold(self._table[[name]].dropna(), name, threshold, tail)
        return as_number(level, "thresholds")

    def _observations(self, upward: np.ndarray, beyond: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        series = self._series
        if series is not None and self._run is not None:
            return find_storms(series.seconds, upward, beyond, series.run_length(self._run), series.step)
        for own, known in zip(beyond, ~np.isnan(upward), strict=True) if self._is_dated_series else ():
            warn_of_clusters(np.flatnonzero(own[known]), self._table[self._time][known])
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
        return Exceedances(events, name, threshold=level, tail=self._tails[side], time=self._time, **length)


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


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{PAIR: np.arange(len(table))})


def _own_rows(table: pd.DataFrame, name: str, names: list[str]) -> pd.DataFrame:
    return table[table[name].notna()].drop(columns=[other for other in names if other != name])
