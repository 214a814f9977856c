"""Which blocks make up the year of a record of maxima."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .calendars import Calendar, DatedCalendar, UndatedCalendar, at_any_time, on_days
from .days import DatedRows, Stamps, month_names
from .times import tells_time_of_year

_FEWEST_REPEATS = 3  # of each block that was seen, before one that never was counts as no part of the year


class Division(NamedTuple):
    """The year cut into blocks of `length` months, the first from the month `start`, and each row's block."""

    length: int
    start: int
    slots: np.ndarray

    @property
    def observed(self) -> int:
        return len(np.unique(self.slots))


def calendar_of_blocks(rows: pd.DataFrame, clock: str | None, stated: float, group: str | None, value: str) -> Calendar:
    """`stated` is the number of blocks a year that the user gave. The year has fewer if some were never observed."""
    if stated <= 1:
        return UndatedCalendar(moments=at_any_time(np.ones(1)), blocks=stated, table=rows)
    sites = np.zeros(len(rows), int) if group is None else pd.factorize(rows[group])[0]
    if clock is not None and tells_time_of_year(rows[clock]) and rows[clock].notna().any():
        return _dated(DatedRows(rows, rows[clock]), clock, stated, sites[rows[clock].notna().to_numpy()])
    candidates = rows.drop(columns=[name for name in (value, clock, group) if name is not None])
    candidates = candidates.loc[:, candidates.notna().all() & candidates.nunique().between(2, np.ceil(stated))]
    if clock is None or rows[clock].isna().any():
        return _without_years(rows, candidates, stated)
    return _by_years(rows, candidates, rows[clock].to_numpy(), sites, stated)


# With dates


def _dated(rows: DatedRows, clock: str, stated: float, sites: np.ndarray) -> DatedCalendar:
    stamps = rows.stamps
    division = _divide(stamps, sites, stated)
    if division is None:  # weeks or days: each month weighs by the blocks that it has in a year when it is observed
        occasions = pd.DataFrame({"month": stamps.month, "year": stamps.year, "site": sites}).drop_duplicates()
        weights = 1 / np.bincount(occasions["month"], minlength=12)[stamps.month]
        moments, unseen = on_days(stamps.day, weights, stamps.phase), np.setdiff1d(np.arange(12), stamps.month)
        seen = round(weights.sum()) if unseen.size and weights.sum() < 0.9 * stated else stated
    else:
        moments = on_days(stamps.day, 1 / np.bincount(division.slots)[division.slots], stamps.phase)
        first_months = division.start + division.length * division.slots
        moments = moments._replace(begin=first_months / 12, end=(first_months + division.length) / 12)
        covered = (np.unique(first_months)[:, None] + np.arange(division.length)) % 12
        seen, unseen = division.observed, np.setdiff1d(np.arange(12), covered)
    common = {"moments": moments, "clock": clock, "evidence": (rows,)}
    if seen >= stated or len(stamps.day) >= _FEWEST_REPEATS * seen:
        return DatedCalendar(blocks=float(seen), unwatched=tuple(unseen.tolist()), **common)  # type: ignore[arg-type]
    doubt = f"The record has no block in {month_names(unseen)}. The answer takes those to be like the others."
    return DatedCalendar(blocks=stated, doubt=doubt, **common)  # type: ignore[arg-type]


def _divide(stamps: Stamps, sites: np.ndarray, stated: float) -> Division | None:
    """The division into the fewest blocks, of whole months, that leaves each row a block of its own."""
    months, found = 12 * stamps.year + stamps.month, []
    for length in (length for length in (1, 2, 3, 4, 6) if length * stated <= 12):
        for start in range(length):
            blocks = (months - start) // length
            if not pd.MultiIndex.from_arrays([sites, blocks]).has_duplicates:
                found.append(Division(length, start, blocks % (12 // length)))

    def preference(division: Division) -> tuple[int, bool, int, int]:
        fills_the_year = division.observed * division.length == 12
        months_into_block = int(((stamps.month - division.start) % division.length).max())
        return division.observed, not fills_the_year, division.length, months_into_block

    return min((division for division in found if division.observed <= stated), key=preference, default=None)


# Without dates


def _by_years(
    rows: pd.DataFrame, candidates: pd.DataFrame, years: np.ndarray, sites: np.ndarray, stated: float
) -> UndatedCalendar:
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
    if not blocks_of:
        return UndatedCalendar(moments=at_any_time(np.ones(len(rows))), blocks=stated, table=rows, years=years)
    finest = max(blocks_of, key=lambda name: len(blocks_of[name]))
    seen = float(blocks_of[finest].sum())
    return UndatedCalendar(
        moments=at_any_time(_row_weights(rows[finest], blocks_of[finest])),
        blocks=min(seen, stated) if len(rows) >= _FEWEST_REPEATS * seen else stated,
        table=rows,
        seasonal=frozenset(blocks_of),
        years=years,
    )


def _without_years(rows: pd.DataFrame, candidates: pd.DataFrame, stated: float) -> UndatedCalendar:
    """A column is seasonal if its values come about as often as whole numbers of blocks a year would."""
    blocks_of = {}
    for name, column in candidates.items():
        counts = column.astype(object).value_counts()
        shares = stated * counts / len(column)
        if len(counts) == stated and (stated > 4 or counts.min() >= counts.max() / 2):
            blocks_of[str(name)] = pd.Series(1, counts.index)
        elif (
            shares.round().min() >= 1 and shares.round().sum() == stated and (shares - shares.round()).abs().max() < 0.2
        ):
            blocks_of[str(name)] = shares.round()
    if not blocks_of:
        return UndatedCalendar(moments=at_any_time(np.ones(len(rows))), blocks=stated, table=rows)
    finest = max(blocks_of, key=lambda name: len(blocks_of[name]))
    names_each_block = len(blocks_of[finest]) == stated > 2
    if names_each_block:
        by_block = candidates.groupby(finest, observed=True)
        seasonal = [finest, *(name for name in candidates if name != finest and by_block[name].nunique().max() == 1)]
    doubt = (
        f"The record has no `time`, so the values of {finest!r} are taken to be parts of each year, and summed over."
    )
    return UndatedCalendar(
        moments=at_any_time(_row_weights(rows[finest], blocks_of[finest])),
        blocks=stated,
        table=rows,
        seasonal=frozenset(map(str, seasonal) if names_each_block else blocks_of),
        doubt=None if names_each_block else doubt,
    )


def _row_weights(column: pd.Series, blocks: pd.Series) -> np.ndarray:
    """So that each value counts for its blocks, however many of its rows are missing."""
    labels = column.astype(object)
    return np.asarray(labels.map(dict(blocks)).to_numpy(float) / labels.map(labels.value_counts()).to_numpy(float))
