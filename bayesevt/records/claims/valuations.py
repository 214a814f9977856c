"""A development listing or a triangle, as each claim's amount from year to year."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...detect.names import is_age_heading, is_part_of_cost
from ...detect.times import POSSIBLE_YEARS
from ...detect.valuations import (
    FEWEST_IN_FULL,
    LONGEST_GAP,
    MOST_DATES_A_YEAR,
    NEARLY,
    SAME_DAY,
    Heading,
    as_heading,
    heading_times,
    plain_ids,
    valuation_day,
    warn_of_later_columns,
    with_day_numbers_read,
    years_of_age,
)
from ...errors import BayesEVTError, counted, listing, warn
from ...frames.columns import as_numbers, find_column, is_date_column, places, spelt_like
from ...frames.source import with_notes
from ...frames.times import as_times, calendar_years, in_years, tells_time_of_year
from ..values import summed_columns

_GOLDEN = (5**0.5 - 1) / 2


class Triangle(NamedTuple):
    """`amounts` has a row for each claim and a column for each valuation, at the `moments` a year apart.

    An amount is 0 before the claim was listed, and NaN in a year whose valuation the listing lacks. The `latest`
    amounts are those of `now`, which may lie between two yearly valuations.
    """

    amounts: np.ndarray
    moments: np.ndarray
    latest: np.ndarray
    now: float


class Valuations:
    """`claims` has the last row of each claim."""

    def __init__(self, rows: pd.DataFrame, value: str, time: str, claim: str, valuation: str) -> None:
        rows = rows.assign(**{name: with_day_numbers_read(as_times(rows, name)) for name in (time, valuation)})
        _require_filled(rows, [claim, time, valuation])
        rows = rows.sort_values(valuation, kind="stable")
        self._rows, self._name, self._amounts = rows, valuation, rows[value].to_numpy()
        self._of_rows = _number_claims(rows, claim, time, valuation)
        is_last = ~pd.Series(self._of_rows).duplicated(keep="last").to_numpy()
        self.claims = rows[is_last].iloc[np.argsort(self._of_rows[is_last])]
        self._ids = self.claims[claim].to_numpy()
        if len(self.claims) == len(rows):
            raise BayesEVTError(
                "No claim has more than one valuation, so the listing shows no development. Leave out `claim` and "
                "`valuation`, and give each year's share of known claims with `reported`."
            )

    @property
    def _are_ages(self) -> bool:
        column = self._rows[self._name]
        return not is_date_column(column) and column.max() < POSSIBLE_YEARS[0]

    def _moments(self, origins: np.ndarray) -> np.ndarray:
        """When each row was valued, in years. A whole year means its end."""
        column = self._rows[self._name]
        if self._are_ages:
            return np.asarray(origins[self._of_rows] + years_of_age(column.to_numpy(float), self._name))
        if not is_date_column(column) and column.max() > POSSIBLE_YEARS[1]:
            raise BayesEVTError(f"{self._name!r} holds {column.max():.10g}. Give years, or dates like 2019-12-31.")
        return in_years(column) + (0 if tells_time_of_year(column) else 1)

    def last_year(self, origins: np.ndarray) -> int:
        """The calendar year of the last valuation."""
        return int(self._moments(origins)[self._amounts != 0].max(initial=0) - SAME_DAY)

    def in_words(self, origins: np.ndarray) -> str:
        column = self._rows[self._name]
        return str(column[self._amounts != 0].max().date() if is_date_column(column) else self.last_year(origins))

    def triangle(self, origins: np.ndarray) -> Triangle:
        """`origins` are the starts of the claims' own years."""
        moments = self._moments(origins)
        now = moments[self._amounts != 0].max(initial=0)  # a triangle's cells of the future are often filled with 0
        is_early = moments < origins[self._of_rows] + SAME_DAY / 6
        if (wrong := is_early & (self._amounts != 0)).any():
            raise BayesEVTError(
                f"A claim is valued before its own year began ({places(self._rows, wrong)}). Check that `time` is the "
                "year of the loss, and `valuation` the date of the amount."
            )
        kept = ~is_early & (moments <= now)
        moments, claims, amounts = moments[kept], self._of_rows[kept], self._amounts[kept]
        history = _History(claims, moments, amounts, origins)
        self._doubt_the_last(history, origins)
        phase = valuation_day(moments, now)
        yearly = phase + np.arange(np.ceil(moments.min() - phase - NEARLY), np.floor(now - phase + SAME_DAY) + 1)
        if not yearly.size:
            raise BayesEVTError("The listing has no two valuations a year apart. Add earlier ones, or give `reported`.")
        if any(map(history.lies_between, yearly)):
            warn(
                "valuations-interpolated",
                "The valuations are not a year apart, so the pattern is interpolated to the anniversaries of the last. "
                "That may move the price by a few percent.",
            )
        on_cycle = abs(now - yearly[-1]) <= SAME_DAY
        return Triangle(
            np.column_stack(list(map(history.at, yearly))),
            yearly,
            history.last_by(now),
            yearly[-1] if on_cycle else now,
        )

    def _doubt_the_last(self, history: "_History", origins: np.ndarray) -> None:
        now, last_valued = history.dates[-1], history.last_valued
        if self._are_ages and last_valued[origins == origins.max()].max() < now - 1.5:
            raise BayesEVTError(
                f"As ages in years, {self._name!r} takes the old claims to a later date than the new ones. Give one "
                "valuation a year, or their dates."
            )
        first_of_youngest = origins.max() + 1
        if (
            self._are_ages
            and now > first_of_youngest + 1.5
            and np.array_equal(history.last_by(first_of_youngest), history.last_by(now))
        ):
            raise BayesEVTError(
                f"The ages reach to {now - 1:.0f}, but no amount moves after {origins.max():.0f}. If each claim's last "
                "amount was filled in for the ages to come, leave those cells empty."
            )
        latest = history.last_by(now)
        if history.stops_abruptly():
            warn(
                "valuations-filled-in",
                "In the listing's last year no amount moves and no claim appears. If the last amounts were filled in "
                "for valuations still to come, the price is too low: leave those cells empty.",
            )
        # In a log, a settled claim has no later row.
        if not history.is_log and (stale := (last_valued < now - SAME_DAY) & (latest > 0)).any():
            warn(
                "claims-stop-early",
                f"{counted(int(stale.sum()), 'claim')} of {len(stale):,} ({listing(self._ids[stale], 3)}) stop before "
                "the last valuation, and are taken to have stayed at their last amount. The price is too high if they "
                "go on under another id, or left the list because they shrank or closed for nothing. Then mend the "
                "ids, or add their last amounts.",
            )


class _History:
    """Each claim's amount through time. The rows are in order of time for each claim."""

    def __init__(self, claims: np.ndarray, moments: np.ndarray, amounts: np.ndarray, origins: np.ndarray) -> None:
        self._claims, self._moments, self._amounts, self._origins = claims, moments, amounts, origins
        self.dates = np.unique(moments)
        # A log has a row whenever a claim changes. Otherwise the claims were all valued on a few dates.
        self.is_log = len(self.dates) > MOST_DATES_A_YEAR * (np.ptp(self.dates) + 1)
        listed = np.searchsorted(np.sort(pd.Series(moments).groupby(claims).min()), self.dates, side="right")
        self._is_full = np.unique(moments, return_counts=True)[1] >= np.maximum(listed / 2, FEWEST_IN_FULL)
        self.last_valued = np.full(len(origins), -np.inf)
        np.maximum.at(self.last_valued, claims, moments)

    def last_by(self, moment: float) -> np.ndarray:
        """0 for a claim that was not yet listed."""
        seen = self._moments <= moment
        last = pd.Series(self._amounts[seen]).groupby(self._claims[seen]).last()
        return np.asarray(last.reindex(range(len(self._origins)), fill_value=0.0).to_numpy())

    def stops_abruptly(self) -> bool:
        """Whether nothing changes in the last year, though many claims did in the last year that saw a change."""
        yearly = [self.last_by(moment) for moment in np.arange(self.dates[-1], self.dates[0] - 1, -1) + SAME_DAY]
        changes = np.count_nonzero(np.diff(yearly, axis=0), axis=1)
        return bool(changes.any() and not changes[0] and changes[changes > 0][0] >= FEWEST_IN_FULL)

    def _around(self, moment: float) -> tuple[float, float]:
        """The valuations on either side; twice the same one if it is as good as on the day."""
        nearest, later = self.dates[np.abs(self.dates - moment).argmin()], np.searchsorted(self.dates, moment)
        if self.is_log:  # it may hold full valuations too, such as an opening balance, or year ends before it began
            if (full := self.dates[self._is_full & (np.abs(self.dates - moment) <= SAME_DAY)]).size:
                return full.max(), full.max()
            if not (0 < later < len(self.dates) and self._is_full[later - 1 : later + 1].all()):
                return moment, moment
        if abs(nearest - moment) <= SAME_DAY or later in (0, len(self.dates)):
            on_the_day = self.dates[np.abs(self.dates - moment) <= SAME_DAY].max(initial=nearest)
            return on_the_day, on_the_day
        return self.dates[later - 1], self.dates[later]

    def lies_between(self, moment: float) -> bool:
        return bool(0 < np.ptp(self._around(moment)) <= LONGEST_GAP)

    def at(self, moment: float) -> np.ndarray:
        """Between two valuations, a due share of the claims has its later amount already.

        That interpolates the counts of claims, which a mean of the two amounts would not. NaN in a long gap.
        """
        before, after = self._around(moment)
        if before == after:
            return self.last_by(after)
        if after - before > LONGEST_GAP:
            return np.full(len(self._origins), np.nan)
        since = np.clip(self._origins, before, moment)
        turns = (np.lexsort((self.last_by(np.inf), self._origins)).argsort() * _GOLDEN) % 1
        return np.where(turns < (moment - since) / (after - since), self.last_by(after), self.last_by(before))


def _require_filled(rows: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        if (empty := rows[name].isna().to_numpy()).any():
            raise BayesEVTError(
                f"{name!r} is empty in {places(rows, empty)}. Fill it in, or down if it is written once for each "
                "claim. If that row is a total, remove it."
            )


def _number_claims(rows: pd.DataFrame, claim: str, time: str, valuation: str) -> np.ndarray:
    """From 0, for each row. Ids may start anew each year."""
    keys = pd.DataFrame({"year": calendar_years(rows[time]), "valuation": rows[valuation].to_numpy()})
    keys["id"] = ids = plain_ids(rows[claim], keys)
    if (twice := keys.duplicated(keep=False).to_numpy()).any():
        first = twice & (ids == ids[twice][0])
        raise BayesEVTError(
            f"The claim {rows[claim][first].iloc[0]} is valued twice at one date ({places(rows, first)}). "
            "If those rows are parts of it, add them up; if they are separate claims, give each its own id."
        )
    if keys.duplicated(["id", "valuation"]).any():
        return np.asarray(keys.groupby(["year", "id"]).ngroup().to_numpy())
    if (moved := (keys.groupby("id")["year"].transform("nunique") > 1).to_numpy()).any():
        warn(
            "loss-date-changes",
            f"The {time!r} of claim {listing(rows[claim][moved].unique(), 3)} changes between valuations. "
            "The last one counts.",
        )
    return np.asarray(keys.groupby("id").ngroup().to_numpy())


# A triangle with a column for each valuation, as a listing with a row for each


def as_long(table: pd.DataFrame, value: str | None, claim: str, valuation: Any) -> tuple[pd.DataFrame, str | None, str]:
    """The listing, its amounts and its column of valuations. One that is long already stays as it is."""
    if table.empty:
        raise BayesEVTError("The listing has no rows. Check the data and any filter applied to them.")
    if isinstance(valuation, str):
        return table, value, find_column(table, valuation)
    stems = _by_stem(_found(table, claim) if valuation is None else _named(table, valuation))
    if value is not None and spelt_like(table, value):
        raise BayesEVTError(
            f"{value!r} is one column, and no amount of the triangle, whose headings are like "
            f"{next(iter(stems.values()))[0].column!r}. Leave `value` out to develop those; for a listing that is "
            "long, give `valuation`."
        )
    chosen, value = _chosen(stems, value)
    stamps = {name: heading_times([heading.stamp for heading in headings]) for name, headings in chosen.items()}
    times = next(iter(stamps.values()))
    if len(set(times)) < len(times) or any(sorted(own) != sorted(times) for own in stamps.values()):
        raise BayesEVTError(
            f"The columns of {listing(chosen)} must each have every valuation once. Check the headings."
        )
    others = table.drop(
        columns=[*(x.column for headings in stems.values() for x in headings), *chosen], errors="ignore"
    )
    if valuation is None:
        warn_of_later_columns(others, max(times))
    name = "valuation" if spelt_like(others, "valuation") is None else "valuation of the column"
    long = others.iloc[np.tile(np.arange(len(table)), len(times))].assign(
        **{name: np.repeat(sorted(times), len(table))}
    )
    for stem, headings in chosen.items():
        long[stem] = np.concatenate([as_numbers(table, headings[k].column) for k in np.argsort(stamps[stem])])
    is_valued = long[list(chosen)].notna().any(axis=1).to_numpy()
    if (never := ~is_valued.reshape(-1, len(table)).any(axis=0)).any():
        warn(
            "claims-never-valued",
            f"Left out {counted(int(never.sum()), 'claim')} with no amount at any valuation ({places(table, never)}). "
            f"If one of {listing(others.columns)} is a valuation too, word its heading like the others.",
        )
    columns = listing((x.column for headings in chosen.values() for x in headings), 30)
    return with_notes(long[is_valued], f"The valuations are the columns {columns}."), value, name


def _named(table: pd.DataFrame, names: Any) -> list[Heading]:
    if not isinstance(names, Sequence | pd.Index | np.ndarray) or len(names) < 2:
        raise BayesEVTError(f"`valuation` names one column of a long listing, or those of a triangle; not {names!r}.")
    columns = [find_column(table, name) for name in names]
    if unread := [column for column in columns if as_heading(column) is None]:
        raise BayesEVTError(f"The heading {unread[0]!r} must hold one year, date or age, as in 'Incurred 2019'.")
    return list(filter(None, map(as_heading, columns)))


def _found(table: pd.DataFrame, claim: str) -> list[Heading]:
    headings = list(filter(None, map(as_heading, table.columns.drop(claim))))
    found = [heading for own in _by_stem(headings).values() if len(own) > 1 for heading in own]
    if not found:
        raise BayesEVTError(
            "With `claim`, name the column of valuation dates with `valuation`. A triangle needs instead a year, a "
            f"date or an age in each heading. The columns are: {listing(table.columns, 30)}."
        )
    return found


def _by_stem(headings: list[Heading]) -> dict[str, list[Heading]]:
    stems: dict[str, list[Heading]] = {}
    for heading in headings:
        alike = next((stem for stem in stems if stem.lower() == heading.stem.lower()), heading.stem)
        stems.setdefault(alike, []).append(heading)
    return stems


def _chosen(stems: dict[str, list[Heading]], value: str | None) -> tuple[dict[str, list[Heading]], str]:
    """The headings of each amount that `value` asks for, and `value`. A lone kind of amount may take any name."""
    stem = next(iter(stems))
    if len(stems) == 1 and (value is None or not ("+" in value or is_part_of_cost(stem))):
        name = value or ("incurred" if is_age_heading(stem) else stem)
        return {name: stems[stem]}, name
    names = pd.DataFrame(columns=list(stems))
    if value is None:
        raise BayesEVTError(
            f"The headings have several kinds of amount: {listing(map(repr, stems))}. Name one with `value`, or a sum "
            "such as 'Paid + Reserve'. If they are all one kind, word them alike."
        )
    return {name: stems[name] for name in summed_columns(names, value) or [find_column(names, value)]}, value
