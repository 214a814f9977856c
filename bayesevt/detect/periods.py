"""Periods of time: which column starts them, how long each lasts, and where a record lies that has none."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from ..frames.columns import is_date_column, is_number_column, spelt_like
from ..frames.times import YEAR, as_dates, as_times, calendar_years, in_even_months, in_years, span, tells_time_of_year
from .names import (
    ESTIMATE_WORDS,
    IN_A_YEAR,
    LENGTH,
    is_first_day_name,
    names_calendar_years,
)
from .series import SLACK
from .times import may_be_years

SEVERAL_YEARS = 1.5
_SPAN_SLACK = 0.05  # years
_MOST_MISSED = 3  # events that a stretch without any could have been expected to bring
_UNLIKELY_EMPTY = {"last": 0.01, "first": 0.001}  # tables often run a year too far, and seldom start too early
_SHORTEST = 0.2  # years. The days and months of a series are often quiet for long.


# A table of exposure


def start_column(periods: pd.DataFrame, time: str | None) -> str | None:
    """The events' own column of times, or else one of years: dated events may lie in yearly periods."""
    if time in periods:
        return time
    return next((name for name in ("year", *periods.columns) if name in periods and names_calendar_years(name)), None)


def first_days(periods: pd.DataFrame) -> list[str]:
    return [name for name in periods.columns if is_first_day_name(name) and is_date_column(periods[name])]


def _elapsed(starts: pd.Series) -> np.ndarray:
    """In years that are all equally long."""
    return starts.to_numpy("datetime64[s]").astype(float) / YEAR if is_date_column(starts) else starts.to_numpy(float)


def steps_between(periods: pd.DataFrame, start: str, group: str | None) -> np.ndarray:
    """The years from each period's start to the next one's; NaN for the last of a site."""
    steps = np.diff(_elapsed(periods[start]), append=np.nan)
    return steps if group is None else np.where(periods[group].duplicated(keep="last"), steps, np.nan)


def implied_lengths(starts: pd.Series, steps: np.ndarray) -> np.ndarray:
    """A whole year lasts a year. Any other period lasts until the next, unless that would bridge a gap."""
    known = steps[steps > 0]
    if not tells_time_of_year(starts):
        if known.size > 1 and known.min() > 1 and np.ptp(known) == 0:
            warn(
                "period-length-assumed",
                f"The rows of `exposure` are {known[0]:g} years apart, but each counts as one year. "
                f"Give their length in a column {LENGTH!r}, if they are longer.",
            )
        return np.ones(len(starts))
    if not known.size:
        return np.full(len(starts), 1 / 365.25 if is_date_column(starts) else 1.0)
    usual = np.quantile(known, 0.5, method="lower")
    if usual > SEVERAL_YEARS:
        warn(
            "period-length-assumed",
            f"Each row of `exposure` is taken to last until the next, and the last for {usual:.3g} years. "
            f"Give their lengths in a column {LENGTH!r}.",
        )
        return np.where(steps > 0, steps, usual)
    if usual > 0.07 and is_date_column(starts) and starts.dt.is_month_end.all():
        warn(
            "periods-by-last-day",
            "The dates of `exposure` all end a month, but each is taken as a period's first day. Give first days.",
        )
    is_gap = steps > SLACK * usual
    look_longer = np.any(np.abs(steps - 1) < 0.02) or np.any(is_gap[1:] & (np.abs(np.diff(steps)) < 0.02))
    is_uneven = np.any(is_gap & (np.abs(steps / usual - np.round(steps / usual)) > 0.2))  # no whole rows are missing
    if usual > 0.07 and (is_uneven or (usual < 0.6 and look_longer)):  # such as a row of a year among quarters
        warn(
            "period-length-assumed",
            f"Most rows of `exposure` are {usual:.2g} years apart. Some are further apart, but are taken to last only "
            f"that long too. If they are longer, give every row's length in a column {LENGTH!r}.",
        )
    # A table that goes over to shorter periods, such as the quarters of its last year, ends with one of those.
    before = np.append(np.nan, steps[:-1])
    otherwise = np.where(np.isnan(steps) & (before > 0) & (SLACK * before < usual), before, usual)
    if otherwise[-1] < usual and abs((np.nansum(steps) + 0.5) % 1 - 0.5) < 0.02:
        warn(
            "period-length-assumed",
            f"The last row of `exposure` starts a year, and is taken to last {otherwise[-1]:.2g} of it like the row "
            f"before. If it is longer, give every row's length in a column {LENGTH!r}.",
        )
    return np.where((steps > 0) & (steps <= SLACK * usual), steps, otherwise)


def warn_of_overlaps(periods: pd.DataFrame, start: str, group: str | None) -> None:
    steps, lengths = steps_between(periods, start, group), periods[LENGTH].to_numpy()
    overlapping = (steps > 0) & (lengths > SLACK * steps + 0.01)
    if overlapping.any():
        row = int(overlapping.argmax())
        warn(
            "periods-overlap",
            f"The period of `exposure` that starts at {periods[start].iloc[row]} lasts {lengths[row]:g} years, but the "
            f"next starts after {steps[row]:.3g}. If {LENGTH!r} is the size of the book, rename it and give `volume`.",
        )


def warn_of_part_years(starts: pd.Series, lengths: pd.Series) -> None:
    if len(starts) > 1 and not tells_time_of_year(starts) and lengths.max() < 0.75:
        warn(
            "periods-are-part-years",
            f"No period of `exposure` lasts over {lengths.max():.2g} of its year, and answers will be for a full year "
            "of such time. If the record was kept in one season, give each period's first date in place of its year.",
        )


def are_shares(exposure: pd.Series) -> bool:
    """A column `exposure` that is mostly 1 and never more may hold the share of each year that was observed."""
    are_shares = bool(exposure.max() == 1 and (exposure == 1).mean() >= 0.5)
    if are_shares and exposure.iloc[-1] != 1:
        warn(
            "exposure-as-shares",
            f"The column {exposure.name!r} is mostly 1 and never more, so it is taken as shares of a year. "
            f"Call it {LENGTH!r} to say so, and give the shares only once. "
            "If it is the size of the book, name it with `volume`.",
        )
    return are_shares


def warn_of_empty_ends(
    periods: pd.DataFrame, starts: pd.Series | None, weights: np.ndarray, of_events: np.ndarray
) -> bool:
    """Periods without an event, where the others lead one to expect many. Says whether there were any.

    `of_events` is each event's row.
    """
    if starts is None or not of_events.size or periods[LENGTH].median() < _SHORTEST:
        return False
    seen, has_warned = starts.iloc[of_events], False
    remedies = {
        "last": "If that is an estimate for the coming year, remove it from the table and ask `at` that exposure. "
        "If its claims are not all known yet, give the share that is with `reported`.",
        "first": "If the list of events starts later than the table, remove those rows.",
    }
    for end, empty in {"last": starts > seen.max(), "first": starts < seen.min()}.items():
        share = np.average(empty, weights=weights)
        if not share:
            continue
        is_unlikely = periods[LENGTH][empty].sum() > 0.9 and (1 - share) ** of_events.size < _UNLIKELY_EMPTY[end]
        is_open = end == "last" and _has_not_ended(periods, starts, empty)
        cells = periods[empty].tail(4).to_numpy().ravel()
        if not (is_unlikely or is_open or any(ESTIMATE_WORDS.search(str(cell)) for cell in cells)):
            continue
        lacks = "reaches beyond today and has no event" if is_open else "has no event"
        when = span(starts[empty]) if starts[empty].nunique() > 1 else span(starts[empty]).split(" to ")[0]
        warn(
            "empty-periods",
            f"The {end} part of `exposure` ({when}) {lacks}, where the rest would suggest about "
            f"{of_events.size * share / (1 - share):.0f}. It counts as time without any, which lowers the rate. "
            f"{remedies[end]}",
        )
        has_warned = True
    return has_warned


def _has_not_ended(periods: pd.DataFrame, starts: pd.Series, empty: np.ndarray) -> bool:
    """Whether the empty periods reach beyond today, in a record whose other periods have all begun."""
    today, begins = in_years(pd.Series([pd.Timestamp.now()]))[0], in_years(starts)
    return bool(begins[~empty].max() <= today < (begins + periods[LENGTH].to_numpy())[empty].max())


def _holds_amounts(column: pd.Series) -> bool:
    """As numbers, or as text such as 100,000 or 2.5m."""
    if is_number_column(column):
        return True
    return column.dtype.kind != "M" and bool(
        column.astype(str).str.fullmatch(r"\W?[\d,.' ]+(k|m|mn|bn)?", case=False).all()
    )


def _tells_the_time(column: pd.Series, starts: pd.Series | None) -> bool:
    """Whether a column only repeats the year or the month of each period."""
    if starts is None:
        return is_number_column(column) and bool(may_be_years(column) and (column.diff().dropna().abs().median() == 1))
    return starts.dtype.kind == "M" and any((column == part).all() for part in (starts.dt.year, starts.dt.month))


def amount_columns(periods: pd.DataFrame, starts: pd.Series | None) -> list[str]:
    """Those that could be the size of the book."""
    return [
        str(name) for name, column in periods.items() if _holds_amounts(column) and not _tells_the_time(column, starts)
    ]


def first_year_columns(periods: pd.DataFrame, starts: pd.Series | None) -> list[str]:
    """Those that give a period of several years the number of its first."""
    if starts is None or periods[LENGTH].max() < SEVERAL_YEARS:
        return []
    numeric = [name for name in periods.columns if is_number_column(periods[name])]
    return [name for name in numeric if np.array_equal(np.floor(periods[name]), calendar_years(starts))]


def new_year_of(starts: pd.Series, lengths: np.ndarray, unwatched: Sequence[int]) -> tuple[float, bool]:
    """When in the calendar a record's own years begin: out of its season, or as its contract years do.

    And whether that is a mere assumption, as for quarters from mid-year that make no whole number of years.
    """
    if unwatched:
        return (unwatched[len(unwatched) // 2] + 0.5) / 12, False
    moments = in_even_months(starts)
    first, end = moments.min(), np.max(moments + lengths)
    is_assumed = 0.07 < np.median(lengths) < 0.75 and not _is_whole(first) and not _is_whole(end - first)
    return float(first % 1) if _is_whole(12 * first, 0.01) and not _is_whole(end) else 0.0, bool(is_assumed)


def _is_whole(number: float, slack: float = 0.02) -> bool:
    return bool(abs(number - round(number)) < slack)


def looks_like_a_years_volume(stated: np.ndarray, last: np.ndarray, length: float) -> bool:
    """A table of each quarter's premium has a quarter of the number that its owner thinks of as the book."""
    with np.errstate(divide="ignore", invalid="ignore"):
        is_nearer_a_year = np.log(stated / last) / -np.log(length) > 0.5
        is_about_a_year = np.abs(np.log(stated / last * length)) < np.log(10)  # and not in other units
    return not 0.75 < length < SEVERAL_YEARS and bool(np.any(is_nearer_a_year & is_about_a_year))


# A record that has only its events' times and its length


@dataclass(frozen=True)
class Span:
    """It lasts `years` from `begin`: as `count` calendar years, or else from any day. `doubt` says what is assumed."""

    begin: float
    years: float
    count: int | None
    doubt: str | None = None
    is_certain: bool = False

    def periods(self, times: pd.Series) -> pd.DataFrame:
        if self.count is not None:
            return yearly_periods(times, int(self.begin) + np.arange(self.count), self.years / self.count)
        end = self.begin + self.years
        edges = np.unique(np.clip(np.arange(np.floor(self.begin), end + 1), self.begin, end))
        starts = as_dates(pd.Series(edges[:-1])) if is_date_column(times) else edges[:-1]
        return pd.DataFrame({times.name: starts, LENGTH: np.diff(edges)})


def yearly_periods(times: pd.Series, starts: np.ndarray, length: float) -> pd.DataFrame:
    return pd.DataFrame({"year" if is_date_column(times) else times.name: starts, LENGTH: length})


def _years_seen(times: pd.Series) -> np.ndarray:
    """Those that had an event; none if some event's is not known, or their column has the name of the lengths."""
    is_unusable = times.isna().any() or times.name == LENGTH
    return np.zeros(0, int) if is_unusable else np.unique(calendar_years(times)).astype(int)


def whole_years(times: pd.Series, years: float) -> pd.DataFrame | None:
    """Calendar years, if the events reach from the record's first to its last."""
    span = likely_span(times, years)
    return span.periods(times) if span is not None and span.is_certain else None


def likely_span(times: pd.Series, years: float) -> Span | None:
    """None if so much of the record is without events that its place would decide any trend."""
    seen, remedy = _years_seen(times), "If it was not, give its periods in `exposure`."
    if not seen.size:
        return None
    empty = years - np.ptp(seen) - 1
    if abs(empty) <= _SPAN_SLACK:
        return Span(int(seen[0]), years, round(years), is_certain=True)
    if empty > 1 + _SPAN_SLACK and empty * len(times) / (years - empty) > _MOST_MISSED:
        return None
    if abs(years - round(years)) <= _SPAN_SLACK and empty > 0:
        first = int(seen[-1]) - round(years) + 1
        doubt = (
            f"The events run from {seen[0]} to {seen[-1]}, which is less than the record's {years:g} years. "
            f"It is taken to have been kept from {first} to {seen[-1]}. {remedy}"
        )
        return Span(first, years, round(years), doubt)
    moments = in_years(times)
    if not tells_time_of_year(times) or np.ptp(moments) > years:
        return None
    begin = float(moments.min() + moments.max() - years) / 2
    doubt = f"The record is taken to have been kept from {begin:.1f} to {begin + years:.1f}. {remedy}"
    return Span(begin, years, None, doubt if years - np.ptp(moments) > 1 else None)


def span_up_to(times: pd.Series, years: float, valued: int) -> Span | None:
    """Calendar years that hold all the claims, and end in the year `valued` if they can."""
    seen, count = _years_seen(times), round(years)
    if not seen.size or abs(years - count) > _SPAN_SLACK or count <= np.ptp(seen):
        return None
    first = int(np.clip(valued - count + 1, seen[-1] - count + 1, seen[0]))
    doubt = (
        f"The claims run from {seen[0]} to {seen[-1]}, which is less than the record's {count} years. It is taken to "
        f"cover {first} to {first + count - 1}. If it does not, give its periods in `exposure`."
    )
    return Span(first, count, count, None if count == np.ptp(seen) + 1 else doubt)


def years_in_any_order(times: pd.Series, years: float) -> pd.DataFrame | None:
    """The years with events, and as many others as were empty. We know how many those were, but not which."""
    seen = _years_seen(times)
    empty = round(years) - len(seen)
    if not seen.size or empty < 0 or abs(years - round(years)) > _SPAN_SLACK:
        return None
    return yearly_periods(times, np.append(seen[0] - np.arange(empty, 0, -1), seen), years / round(years))


# The rows of a question's path


def path_clocks(path: pd.DataFrame, known: Sequence[str], time: str | None, covariates: Collection[str]) -> list[str]:
    """The `known` columns of times, the record's `time`, and any other of dates or years. The finest comes first."""
    dated = [name for name, column in path.items() if is_date_column(column) or _is_dated_text(column)]
    yearly = [name for name in path.columns if _counts_years(path[name], name, covariates)]
    found = dict.fromkeys(name for name in (*known, *dated, time, *yearly) if name in path)
    complete = [str(name) for name in found if path[name].notna().all()]
    return sorted(complete, key=lambda name: not tells_time_of_year(as_times(path, name)))


def _counts_years(column: pd.Series, name: str, covariates: Collection[str]) -> bool:
    if not is_number_column(column):
        return False
    # Any other column counts only if nothing else reads it, and it climbs through the calendar a year at most a row.
    steps = np.diff(column.to_numpy(float))
    climbs = steps.size > 0 and bool(np.all((steps > 0) & (steps <= 1)))
    return names_calendar_years(name) or (name not in covariates and climbs and may_be_years(column))


def _is_dated_text(column: pd.Series) -> bool:
    return not is_number_column(column) and bool(column.astype(str).str.match(r"\s*\d{4}-(0[1-9]|1[0-2])\b").all())


def path_starts(path: pd.DataFrame, clocks: Sequence[str]) -> np.ndarray | None:
    """When each row begins. A numbered year may have its month or its quarter beside it."""
    if not clocks:
        return None
    times = in_even_months(path[clocks[0]])
    shares_years = np.all(times % 1 == 0) and len(set(times)) < len(times)
    for name in ("month", "quarter"):
        column, count = spelt_like(path, name), IN_A_YEAR[name]
        if column is not None and shares_years and path[column].isin(range(1, count + 1)).all():
            return np.asarray(times + (path[column].to_numpy(float) - 1) / count)
    return times


def path_lengths(times: np.ndarray | None, path: pd.DataFrame, seasonal: Collection[str]) -> np.ndarray:
    remedy = f"Put them in order of time, or give each row's length in a column {LENGTH!r}."
    steps = np.zeros(0) if times is None else np.diff(times)
    if steps.size and np.all(steps > 0):
        return np.append(steps, np.median(steps[-3:]))
    changing_seasons = any(path[name].nunique() > 1 for name in seasonal if name in path)
    if times is not None:
        distinct, rows_a_year = np.unique(times, return_counts=True)
        consecutive = np.all(steps >= 0) and np.all(np.diff(distinct) == 1)
        # Only the first and the last year may be short of rows.
        full = rows_a_year[1:-1] if len(distinct) > 2 else rows_a_year
        if consecutive and full.min() == rows_a_year.max() > 1 and (len(distinct) > 1 or changing_seasons):
            return np.full(len(path), 1 / rows_a_year.max())
        if np.any(np.diff(distinct) < 0.9) and not np.all(steps >= 0):
            raise BayesEVTError(f"The rows of `path` are less than a year apart, and out of order. {remedy}")
    if changing_seasons:
        raise BayesEVTError(f"`path` goes through the seasons, but does not show how long its rows last. {remedy}")
    return np.ones(len(path))
