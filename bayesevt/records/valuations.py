"""A listing with a row for each valuation of a claim, as each claim's amount from year to year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, warn
from .columns import is_date_column, places
from .times import as_times, in_years, tells_time_of_year

_SAME_DAY = 0.06  # years by which the date of a yearly valuation may wander
_FIRST_YEAR = 1000  # smaller numbers are ages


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
        rows = rows.assign(**{name: as_times(rows, name) for name in (time, valuation)})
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
        return not is_date_column(column) and column.max() < _FIRST_YEAR

    def _moments(self, origins: np.ndarray) -> np.ndarray:
        """When each row was valued, in years. A whole year means its end."""
        column = self._rows[self._name]
        if self._are_ages:
            return np.asarray(origins[self._of_rows] + _years_of_age(column.to_numpy(float), self._name))
        if not is_date_column(column) and column.max() > 3000:
            raise BayesEVTError(f"{self._name!r} holds {column.max():.10g}. Give years, or dates like 2019-12-31.")
        return in_years(column) + (0 if tells_time_of_year(column) else 1)

    def last_year(self, origins: np.ndarray) -> int:
        """The calendar year of the last valuation."""
        return int(self._moments(origins)[self._amounts != 0].max(initial=0) - _SAME_DAY)

    def in_words(self, origins: np.ndarray) -> str:
        column = self._rows[self._name]
        return str(column[self._amounts != 0].max().date() if is_date_column(column) else self.last_year(origins))

    def triangle(self, origins: np.ndarray) -> Triangle:
        """`origins` are the starts of the claims' own years."""
        moments = self._moments(origins)
        now = moments[self._amounts != 0].max(initial=0)  # a triangle's cells of the future are often filled with 0
        is_early = moments < origins[self._of_rows] + _SAME_DAY / 6
        if (wrong := is_early & (self._amounts != 0)).any():
            raise BayesEVTError(
                f"A claim is valued before its own year began ({places(self._rows, wrong)}). Check that `time` is the "
                "year of the loss, and `valuation` the date of the amount."
            )
        kept = ~is_early & (moments <= now)
        moments, claims, amounts = moments[kept], self._of_rows[kept], self._amounts[kept]
        phase = _time_of_year(moments, now)
        slots = np.ceil(moments - phase - _SAME_DAY).astype(int)
        years = np.arange(slots.min(), slots.max() + 1)
        known = pd.Series(amounts).groupby([claims, slots]).last().unstack().reindex(range(len(origins)), columns=years)
        self._doubt_the_last(known, origins)
        filled = known.ffill(axis=1).fillna(0.0).to_numpy()
        is_past = years + phase < now + _SAME_DAY
        yearly = np.where(np.isin(years, slots), filled, np.nan)[:, is_past]
        return Triangle(yearly, years[is_past] + phase, filled[:, -1], years[-1] + phase if is_past[-1] else now)

    def _doubt_the_last(self, known: pd.DataFrame, origins: np.ndarray) -> None:
        if self._are_ages and known[origins == origins.max()].iloc[:, -2:].isna().all(axis=None):
            raise BayesEVTError(
                f"As ages in years, {self._name!r} takes the old claims to a later date than the new ones. Give one "
                "valuation a year, or their dates."
            )
        stale = known.iloc[:, -1].isna().to_numpy() & (known.ffill(axis=1).iloc[:, -1] > 0).to_numpy()
        if stale.any():
            warn(
                f"{counted(int(stale.sum()), 'claim')} of {len(stale):,} ({listing(self._ids[stale], 3)}) stop before "
                "the last valuation, and are taken to have stayed at their last amount. If they left the list because "
                "they shrank or closed for nothing, the price is too high: add their last amounts."
            )


def _require_filled(rows: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        if (empty := rows[name].isna().to_numpy()).any():
            raise BayesEVTError(
                f"{name!r} is empty in {places(rows, empty)}. Fill it in, or down if it is written once for each "
                "claim. If that row is a total, remove it."
            )


def _number_claims(rows: pd.DataFrame, claim: str, time: str, valuation: str) -> np.ndarray:
    """From 0, for each row. Ids may start anew each year."""
    ids = rows[claim].astype(str).str.strip().str.lower().to_numpy()
    keys = pd.DataFrame({"id": ids, "year": np.floor(in_years(rows[time])), "valuation": rows[valuation].to_numpy()})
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
            f"The {time!r} of claim {listing(rows[claim][moved].unique(), 3)} changes between valuations. "
            "The last one counts."
        )
    return np.asarray(keys.groupby("id").ngroup().to_numpy())


def _years_of_age(ages: np.ndarray, name: str) -> np.ndarray:
    """From 1, whether the ages count years from 0 or from 1, or months."""
    steps = ages - ages.min()
    in_months = np.all(steps % 12 == 0)
    if ages.min() > (12 if in_months else 1) or np.any(steps % 1):
        raise BayesEVTError(
            f"{name!r} holds {listing(f'{x:g}' for x in np.unique(ages))}. Give years in four digits, dates, or ages "
            "such as 1, 2, 3 or 12, 24, 36."
        )
    return np.asarray(1 + steps / (12 if in_months else 1))


def _time_of_year(moments: np.ndarray, now: float) -> float:
    """That of the yearly valuations. It is the last one's, unless the earlier ones were clearly at another."""

    def near(phase: float) -> np.ndarray:
        return np.asarray(np.abs((moments - phase + 0.5) % 1 - 0.5) < _SAME_DAY)

    def years_valued(phase: float) -> int:
        return len(np.unique(np.round(moments[near(phase)] - phase)))

    usual = float(pd.Series(np.round(moments % 1, 2) % 1).mode().iloc[0])
    is_another = near(usual).mean() > 1 / 3 and years_valued(usual) > 1.5 * years_valued(now % 1)
    return usual if is_another else float(now % 1)
