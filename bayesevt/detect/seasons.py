"""Which parts make up a record's year, and which of its columns go round with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ..frames.columns import is_date_column, is_number_column, site_numbers
from ..frames.times import DAYS, MONTH_OF_DAY, DatedRows, Stamps, in_years, is_dated, month_names, tells_time_of_year
from .names import LENGTH

FEW_VALUES = 12  # a column with more is taken to change smoothly
_STRAY_VARIANCE = 0.005  # leap years move a seasonal column by about a fifth of this
_FEWEST_REPEATS = 8
_FEWEST_OF_A_BLOCK = 3  # of each block that was seen, before one that never was counts as no part of the year
_SHORTEST_BREAK = 20  # days. A shorter stretch that every year lacks is chance, or a holiday.
_CROWDED = 1e-3  # a p-value


@dataclass(frozen=True)
class Seasons:
    """What was inferred of a record's year. Each field fits in JSON."""

    dated_by: str | None = None  # "rows" or "periods", whichever tell the time of year
    blocks: float | None = None  # the maxima that a year has
    share: float = 1.0  # how much of a full year a threshold was watched
    unwatched: Sequence[int] = ()  # the months, from 0, that are no part of the year
    unwatched_days: Sequence[int] = ()
    division: Sequence[int] | None = None  # of dated maxima: the months in a block, and the first block's first month
    block_column: str | None = None  # of undated maxima: the column that names their blocks
    blocks_by_value: Sequence[float] = ()  # how many blocks each of its values stands for, as they first occur
    seasonal: Sequence[str] = ()  # the columns that go round with the year
    naming_the_year: Sequence[str] = ()  # those that hold the year of each time, or its water year
    changing: Sequence[str] = ()  # those of which one value may describe less than a year
    events_crowd: bool = False  # into some months, where only the events are dated
    doubt: str | None = None  # for an answer that sums over parts that are not known for sure


# Maxima


def seasons_of_blocks(rows: pd.DataFrame, clock: str | None, stated: float, group: str | None, value: str) -> Seasons:
    """`stated` is the number of blocks a year that the user gave. The year has fewer if some were never observed."""
    if stated <= 1:
        return Seasons(blocks=stated)
    sites = site_numbers(rows, group)
    if clock is not None and is_dated(rows[clock]):
        dated = DatedRows(rows, rows[clock])
        return _with_columns(_of_dated_blocks(dated.stamps, stated, sites[rows[clock].notna()]), [dated], clock, value)
    candidates = rows.drop(columns=[name for name in (value, clock, group) if name is not None])
    candidates = candidates.loc[:, candidates.notna().all() & candidates.nunique().between(2, np.ceil(stated))]
    if clock is None or rows[clock].isna().any():
        return replace(_without_years(candidates, stated), changing=list(rows.columns))
    years = rows[clock].to_numpy()
    return replace(_by_years(candidates, years, sites, stated), changing=_changing(rows, years))


def blocks_by_month(stamps: Stamps, sites: np.ndarray) -> np.ndarray:
    """For blocks of weeks or days: each row's part of the blocks that its month has in a year when it is observed."""
    occasions = pd.DataFrame({"month": stamps.month, "year": stamps.year, "site": sites}).drop_duplicates()
    return np.asarray(1 / np.bincount(occasions["month"], minlength=12)[stamps.month])


def slots_of(stamps: Stamps, length: int, start: int) -> np.ndarray:
    """Each row's block of the year, when the blocks last `length` months and the first begins in the month `start`."""
    return np.asarray((stamps.month - start) // length % (12 // length))


def _of_dated_blocks(stamps: Stamps, stated: float, sites: np.ndarray) -> Seasons:
    if division := _divide(stamps, sites, stated):
        length, start = division
        first_months = start + length * np.unique(slots_of(stamps, length, start))
        seen, covered = float(len(first_months)), (first_months[:, None] + np.arange(length)) % 12
    else:
        total, covered = blocks_by_month(stamps, sites).sum(), np.unique(stamps.month)
        seen = round(total) if covered.size < 12 and total < 0.9 * stated else stated
    unseen = np.setdiff1d(np.arange(12), covered).tolist()
    if seen >= stated or len(stamps.day) >= _FEWEST_OF_A_BLOCK * seen:
        return Seasons("rows", float(seen), unwatched=unseen, division=division)
    doubt = f"The record has no block in {month_names(unseen)}. The answer takes those to be like the others."
    return Seasons("rows", stated, division=division, doubt=doubt)


def _divide(stamps: Stamps, sites: np.ndarray, stated: float) -> tuple[int, int] | None:
    """The division into the fewest blocks, of whole months, that leaves each row a block of its own; if any does."""
    months, preferences = 12 * stamps.year + stamps.month, {}
    for length in (length for length in (1, 2, 3, 4, 6) if length * stated <= 12):
        for start in range(length):
            observed = len(np.unique(slots_of(stamps, length, start)))
            if observed <= stated and not pd.MultiIndex.from_arrays([sites, (months - start) // length]).has_duplicates:
                months_into_block = int(((stamps.month - start) % length).max())
                preferences[length, start] = observed, observed * length != 12, length, months_into_block
    return min(preferences, key=lambda division: preferences[division]) if preferences else None


def _by_years(candidates: pd.DataFrame, years: np.ndarray, sites: np.ndarray, stated: float) -> Seasons:
    """A column is seasonal if its values share out one year's blocks: each has its own number, and no more."""
    blocks_of, fullest_year = {}, pd.Series(years).groupby([years, sites]).size().max()
    in_one_year = {
        name: column.groupby([column, years, sites], observed=True).size().groupby(level=0, observed=True).max()
        for name, column in candidates.items()
    }
    # Even if no year is complete, a month names its block. So does its day of the year, but leap years add values.
    fewest_names = min((len(most) for most in in_one_year.values() if most.max() == 1), default=0)
    for name, most in in_one_year.items():
        if most.sum() <= min(np.ceil(stated), fullest_year) or (most.max() == 1 and len(most) == fewest_names):
            blocks_of[str(name)] = most
    seasons = _by_finest(candidates, blocks_of, stated)
    seen = sum(seasons.blocks_by_value) or stated
    return replace(seasons, blocks=min(seen, stated)) if len(years) >= _FEWEST_OF_A_BLOCK * seen else seasons


def _without_years(candidates: pd.DataFrame, stated: float) -> Seasons:
    """A column is seasonal if its values come about as often as whole numbers of blocks a year would."""
    blocks_of = {}
    for name, column in candidates.items():
        counts = column.astype(object).value_counts()
        shares = stated * counts / len(column)
        whole = shares.round()
        if len(counts) == stated and (stated > 4 or counts.min() >= counts.max() / 2):
            blocks_of[str(name)] = pd.Series(1, counts.index)
        elif whole.min() >= 1 and whole.sum() == stated and (shares - whole).abs().max() < 0.2:
            blocks_of[str(name)] = whole
    seasons = _by_finest(candidates, blocks_of, stated)
    if (finest := seasons.block_column) is None:
        return seasons
    if len(seasons.blocks_by_value) == stated > 2:  # it names each block
        by_block = candidates.groupby(finest, observed=True)
        return replace(seasons, seasonal=[x for x in candidates if x == finest or by_block[x].nunique().max() == 1])
    doubt = (
        f"The record has no `time`, so the values of {finest!r} are taken to be parts of each year, and summed over."
    )
    return replace(seasons, doubt=doubt)


def _by_finest(candidates: pd.DataFrame, blocks_of: Mapping[str, pd.Series], stated: float) -> Seasons:
    """`blocks_of` has, for each seasonal column, the number of blocks that each of its values stands for."""
    if not blocks_of:
        return Seasons(blocks=stated)
    finest = max(blocks_of, key=lambda name: len(blocks_of[name]))
    by_value = dict(blocks_of[finest].items())
    blocks = [float(by_value[label]) for label in pd.factorize(candidates[finest])[1]]
    return Seasons(blocks=stated, block_column=finest, blocks_by_value=blocks, seasonal=list(blocks_of))


# Exceedances


def seasons_of_watch(
    events: pd.DataFrame, periods: pd.DataFrame | None, starts: pd.Series | None, clock: str | None, value: str
) -> Seasons:
    """From the periods if they tell the time of year, and otherwise from the events. `periods` all have exposure."""
    evidence = [DatedRows(events, events[clock])] if clock in events and is_dated(events[clock]) else []
    if periods is not None and starts is not None and tells_time_of_year(starts) and periods[LENGTH].median() < 0.99:
        watch = DatedRows(periods.drop(columns=LENGTH), starts, lasting=True)
        return _with_columns(_of_periods(watch, starts, periods[LENGTH].to_numpy()), [watch, *evidence], clock, value)
    if evidence:
        crowded = crowds_into_months(np.bincount(evidence[0].stamps.month, minlength=12), np.bincount(MONTH_OF_DAY))
        return _with_columns(Seasons("rows", events_crowd=crowded), evidence, clock, value)
    return _of_undated_events(events, clock, value)


def _of_periods(watch: DatedRows, starts: pd.Series, lengths: np.ndarray) -> Seasons:
    watched = _watched_days(watch.stamps.day, lengths)
    seasons, begun = Seasons("periods", unwatched_days=np.flatnonzero(~watched).tolist()), in_years(starts)
    if watched.all():
        return seasons
    if np.max(begun + lengths) - begun.min() <= 1:  # too short to show that the same days are left out every year
        doubt = f"The record covers only {watched.sum()} days of the year. The answer takes the others to be like them."
        return replace(seasons, doubt=doubt)
    watched_share = np.bincount(MONTH_OF_DAY, watched) / np.bincount(MONTH_OF_DAY)
    return replace(seasons, share=float(watched.mean()), unwatched=np.flatnonzero(watched_share < 0.7).tolist())


def _watched_days(first_days: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Marks the days of the year that some period covers."""
    longest = np.zeros(DAYS)
    np.maximum.at(longest, first_days, np.maximum(np.round(DAYS * lengths), 1))
    since = (np.arange(DAYS)[:, None] - np.arange(DAYS)) % DAYS
    watched = (since < longest).any(axis=1)
    days_since, days_until = since[:, watched].min(axis=1), since.T[:, watched].min(axis=1)
    return np.asarray(days_since + days_until <= _SHORTEST_BREAK)


def _of_undated_events(events: pd.DataFrame, clock: str | None, value: str) -> Seasons:
    """A year brings the record's mix of events, by any column of a few values that changes within years."""
    has_years = clock in events and events[clock].notna().all()
    others = events.drop(columns=value)
    changing = _changing(others, events[clock].to_numpy()) if has_years else list(others.columns)
    mixed = [
        name
        for name in changing
        if name != clock
        and events[name].notna().all()
        and 2 <= events[name].nunique() <= min(FEW_VALUES, len(events) / 2)
    ]
    doubt = "The record has no `time`, so the answer takes each year to bring the record's own mix of covariates."
    return Seasons(seasonal=mixed, changing=changing, doubt=None if has_years else doubt)


def is_shorter(own: Seasons, whole: Seasons) -> bool:
    """Whether one site was observed in less of the year than all together."""
    return (own.blocks or 0) < (whole.blocks or 0) or own.share < 0.9 * whole.share


def crowds_into_months(counts: np.ndarray, watched: np.ndarray) -> bool:
    """Whether the events by month contradict a steady rate, given how much of each month was watched. A G-test."""
    counts, watched = counts[watched > 0], watched[watched > 0]
    if not counts.any():
        return False
    statistic = 2 * special.rel_entr(counts, counts.sum() * watched / watched.sum()).sum()
    return bool(special.chdtrc(len(counts) - 1, statistic) < _CROWDED)


# Columns


def _with_columns(seasons: Seasons, evidence: Sequence[DatedRows], clock: str | None, value: str) -> Seasons:
    """Each column is judged in the first of the tables that has it."""
    seasonal, naming_the_year, changing, judged = [], [], [], {value}
    for rows in evidence:
        table, cycles = rows.table[[name for name in rows.table if name not in judged]], Cycles(rows.stamps)
        years = [name for name, column in table.items() if cycles.names_the_year(column)]
        seasonal += [name for name, column in table.items() if name != clock and cycles.comes_round(column)]
        naming_the_year += years
        changing += _changing(table.drop(columns=years), rows.stamps.year)
        judged |= set(table)
    return replace(seasons, seasonal=seasonal, naming_the_year=naming_the_year, changing=changing)


def _changing(table: pd.DataFrame, years: np.ndarray) -> list[str]:
    """The columns that take several values in one year as a rule. One that stepped once or twice does not."""
    by_year = table.groupby(years)
    distinct = by_year.nunique()[by_year.size() > 1]
    needed = max(len(distinct) / 4, min(len(distinct), 3), 1)
    return [str(name) for name, varied in (distinct > 1).sum().items() if varied >= needed]


class Cycles:
    """Judges the columns of one dated table."""

    def __init__(self, stamps: Stamps) -> None:
        self._stamps, self._years = stamps, np.unique(stamps.year, return_inverse=True)[1]

    def comes_round(self, column: pd.Series) -> bool:
        """Whether the column changes within the year, and is the same on the same day of every year."""
        if column.isna().any() or is_date_column(column):
            return False
        values = column.to_numpy(float) if is_number_column(column) else pd.factorize(column)[0].astype(float)
        if not len(values) or not np.isfinite(values).all() or np.ptp(values) == 0:
            return False
        return any(self._is_settled_by(values, *division) for division in self._divisions)

    def names_the_year(self, column: pd.Series) -> bool:
        """As a water year does too, which is ahead of the calendar's in the same months of every year."""
        if not is_number_column(column) or not len(column):
            return False
        ahead = column - self._stamps.year
        return bool(ahead.isin([-1, 0, 1]).all() and (ahead.nunique() == 1 or self.comes_round(ahead)))

    @cached_property
    def _divisions(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each row's part of the year, and whether that part recurs in another year. Only those show anything."""
        found = []
        for keys in self._stamps.divisions():
            years_seen = np.bincount(np.unique(self._years * (keys.max() + 1) + keys) % (keys.max() + 1))
            if np.maximum(years_seen - 1, 0).sum() >= _FEWEST_REPEATS:
                found.append((keys, years_seen[keys] > 1))
        return found

    def _is_settled_by(self, values: np.ndarray, keys: np.ndarray, recurring: np.ndarray) -> bool:
        if values[recurring].var() < values.var() / 4:
            return False
        # A slow trend also differs little between the keys of neighbouring years, but it differs less within a year.
        has_full_years = len(values) - self._years.max() - 1 >= _FEWEST_REPEATS
        scale = _variance_within(values, self._years) if has_full_years else values.var()
        return _variance_within(values, keys) < _STRAY_VARIANCE * scale


def _variance_within(values: np.ndarray, codes: np.ndarray) -> float:
    sizes = np.bincount(codes)
    means = np.bincount(codes, values) / np.maximum(sizes, 1)
    return float(np.sum((values - means[codes]) ** 2) / (len(values) - np.count_nonzero(sizes)))
