"""A path of covariates: how long each row lasts, and the coming years that the rows make up."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..detect.names import LENGTH
from ..detect.periods import SEVERAL_YEARS, path_clocks, path_lengths, path_starts
from ..errors import BayesEVTError, listing, warn
from ..frames.columns import as_numbers
from ..frames.times import as_times
from ..problems.year import Year
from ..records.calendar import DatedCalendar, Moments
from ..records.exposure import split_into_years
from .hazard import Pieces

_SLIVER = 2e-3  # years: what leap days and printed decimals leave over
_LONGEST = 10_000


class PathRows(NamedTuple):
    """For each row of a path: its length in years, and the time of year at which it begins.

    Rows that begin `stated` years or more into the path are there only because its last row's length was assumed.
    """

    lengths: np.ndarray
    phases: np.ndarray
    stated: float

    def asked(self, years: float) -> np.ndarray:
        """Marks the rows that were stated, or that a question about so many years reaches."""
        return np.asarray(np.cumsum(self.lengths) - self.lengths < max(self.stated, years) - _SLIVER / 100)

    @property
    def years(self) -> float:
        return float(self.lengths.sum())

    @property
    def has_parts_of_years(self) -> bool:
        return bool(np.any(self.lengths % 1 != 0))


def read_path(path: pd.DataFrame, year: Year) -> tuple[pd.DataFrame, PathRows]:
    """A row lasts as its `years` say, or else until the next row's time, or else for a year.

    One that lasts several years becomes a row for each, as its own time moves on.
    """
    clocks = path_clocks(path, year.clocks, year.record.time, year.covariates)
    path = path.assign(**{name: as_times(path, name) for name in clocks})
    has_lengths = LENGTH in path and LENGTH not in (*clocks, *year.covariates)
    lengths = as_numbers(path, LENGTH) if has_lengths else path_lengths(path_starts(path, clocks), path, year.running)
    if not np.all(lengths > 0) or lengths.sum() > _LONGEST:
        raise BayesEVTError(
            f"The rows of `path` must each last some time, and {_LONGEST:,} years at most together. "
            f"Give each one's length in a column {LENGTH!r}."
        )
    stated = lengths.sum() if has_lengths else lengths[:-1].sum() + min(lengths[-1], 1)
    if lengths.max() > SEVERAL_YEARS and clocks and LENGTH not in (*clocks, *year.covariates):
        path = split_into_years(path, lengths, clocks)
        lengths = path[LENGTH].to_numpy()
    edges = np.append(0, np.cumsum(lengths))
    whole = np.abs(edges - np.round(edges)) < min(_SLIVER, lengths.min() / 4)
    edges, times = np.where(whole, np.round(edges), edges), path_starts(path, clocks)
    begins = times if times is not None and np.any(times % 1 != 0) else edges[:-1]
    timeline = PathRows(np.diff(edges), begins % 1, float(stated))
    _warn_of_unplaced_parts(path, timeline, year)
    return path, timeline


def _warn_of_unplaced_parts(path: pd.DataFrame, timeline: PathRows, year: Year) -> None:
    if not timeline.has_parts_of_years or isinstance(year.calendar, DatedCalendar) or not year.running:
        return
    if not any(name in year.running or year.calendar.is_seasonal(name) for name in path.columns):
        warn(
            "path-parts-unplaced",
            "The record has no dates, so a row of `path` that is a part of a year cannot be matched to its seasons. "
            f"It counts as that share of a whole year. Give a row for each {listing(year.running)}.",
        )


def lay_out(rows: pd.DataFrame, timeline: PathRows, year: Year, starts: Collection[str]) -> tuple[pd.DataFrame, Pieces]:
    """One point's path as whole years: a row for each piece of each year, and the pieces.

    `starts` are the columns that say when a row begins.
    """
    parts = _parts_by_row(rows, timeline, year, starts)
    years = [_pieces_of_year(index, timeline, parts) for index in range(int(np.ceil(timeline.years)))]
    width = max(map(len, years))
    # Every year gets as many pieces as the fullest, by repeating its last with no weight.
    table = pd.concat(
        pieces.iloc[np.minimum(np.arange(width), len(pieces) - 1)].assign(
            weight=np.pad(pieces["weight"], (0, width - len(pieces)))
        )
        for pieces in years
    )
    moments = Moments(*(table[field].to_numpy() for field in Moments._fields))
    expanded = year.rows_at(rows.iloc[table["row"]], moments, starts, table["elapsed"].to_numpy())
    return expanded, Pieces(*(x.reshape(len(years), width) for x in (moments.weight, moments.begin, moments.end)))


def _parts_by_row(rows: pd.DataFrame, timeline: PathRows, year: Year, starts: Collection[str]) -> list[Moments]:
    """Rows differ in their parts only if they name a day or a season."""
    known: dict[tuple[Any, ...], Moments] = {}
    found = []
    for point in rows.to_dict("records"):
        key = tuple(
            x for name, x in point.items() if year.running and name not in starts and year.names_a_part(name, x)
        )
        if key not in known:
            known[key] = year.parts(point, starts, by_month=timeline.has_parts_of_years)
        found.append(known[key])
    return found


def _pieces_of_year(index: int, timeline: PathRows, parts: Sequence[Moments]) -> pd.DataFrame:
    """Where the rows of one coming year overlap the parts of the calendar."""
    ends = np.cumsum(timeline.lengths)
    begins, pieces = ends - timeline.lengths, []
    # Past the path's end its last twelve months come again; or its last row, if it is shorter than that.
    if timeline.years < 1:
        ends[-1] = 1.0
    for origin in (index, index - 1) if index + 1 > ends[-1] + 1e-9 else (index,):
        first = index if origin == index else timeline.years - 1
        low, high = np.maximum(begins, first), np.minimum(ends, origin + 1)
        for row in np.flatnonzero(high - low > 1e-9).tolist():
            into_row = (low[row] - begins[row]) % 1
            found = _overlap(parts[row], timeline.phases[row] + into_row, high[row] - low[row])
            elapsed = into_row + (found.begin + found.end) / 2
            found = found._replace(begin=found.begin + low[row] - origin, end=found.end + low[row] - origin)
            pieces.append((*found, np.full(len(elapsed), row), elapsed))
    columns = map(np.concatenate, zip(*pieces, strict=True))
    return pd.DataFrame(dict(zip((*Moments._fields, "row", "elapsed"), columns, strict=True)))


def _overlap(parts: Moments, phase: float, length: float) -> Moments:
    """The parts that fall in a stretch of at most a year, with their weights in it and their times from its start."""
    sizes, ahead = parts.end - parts.begin, (parts.begin - phase + 1e-9) % 1 - 1e-9
    ahead = np.where(sizes >= 1, 0.0, ahead)
    coming = np.maximum(np.minimum(ahead + sizes, length) - ahead, 0)
    under_way = np.clip(ahead + sizes - 1, 0, length)
    begin, overlap = np.where(coming >= under_way, ahead, 0.0), coming + under_way
    found = parts._replace(weight=parts.weight * overlap / sizes, begin=begin, end=begin + overlap)
    return found.select(overlap > 1e-7)
