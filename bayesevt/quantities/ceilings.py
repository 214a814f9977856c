"""The maxima and the policy limits that a question is asked under."""

import functools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, warn
from ..problems.mixes import SHARE, mix_of
from ..problems.problem import Problem
from ..records.amounts import number_or_name
from ..records.claims import CAP, WRITTEN_CAP, WRITTEN_MAXIMUM
from ..records.columns import as_numbers
from ..records.frames import as_pandas
from ..records.times import in_years
from .profiles import COMING_CAP, as_profile, paired_profile, read_pairs, read_profile

_RISEN = 1.25


class Ceilings:
    """`at` is the rest of the question. `bands` has a row for each part of the book, with its share of the claims."""

    def __init__(self, problem: Problem, at: Any, in_tables: Collection[str]) -> None:
        """`in_tables` are the columns of a table of points and of a path, which may state ceilings row by row."""
        self._problem, self.at = problem, at
        self.bands: pd.DataFrame | None = None
        self.words: list[str] = []
        self._by_row: dict[str, str] = {}
        if not problem.by_threshold:
            return
        self._record, column = problem.arrivals.record, problem.arrivals.record.maximum_column
        maximum, cap = self._take("maximum", column), self._take(CAP, None)
        pairs = paired_profile(maximum, cap)
        maximum, cap = (maximum, cap) if pairs is None else (pairs, pairs)
        own = {"maximum": str(column), CAP: COMING_CAP}
        self._by_row = {name: own[name] for name in own if name in in_tables and name not in problem.covariates}
        if column is None and "maximum" in self._record.columns:  # just a column of the record, which the model ignores
            self._by_row.pop("maximum", None)
        if column is None and (maximum is not None or "maximum" in self._by_row):
            raise BayesEVTError(
                "The fit had no `maximum`, so a question cannot give one. Give it to the record, and fit again. For a "
                "policy limit, ask at a cap."
            )
        is_stated = column in (
            *in_tables,
            *self._by_row.values(),
            *(self.at if isinstance(at, Mapping) and self.at else ()),
        )
        if maximum is None and column and not is_stated:
            number = self._record.settings.maximum
            maximum = number if isinstance(number, float) else True
        wanted = {str(column): maximum, COMING_CAP: np.inf if cap is False else cap}
        if problem.sign < 0 and (cap is not None or self._by_row):
            raise BayesEVTError("A cap is for claims, which are an upper tail. Leave it out.")
        if pairs is not None:
            self.bands = read_pairs(pairs, str(column))
            self.words.append("the given profile of maxima and limits")
        elif asked := {name: given for name, given in wanted.items() if given is not None}:
            self.bands = self._bands(asked)

    def with_own_names(self, table: pd.DataFrame) -> pd.DataFrame:
        """A question's table, with any ceilings of its rows where the model reads them."""
        ceilings = {own: as_numbers(table, name, infinite=True) for name, own in self._by_row.items()}
        return table.assign(**ceilings) if ceilings else table

    def _take(self, name: str, column: str | None) -> Any:
        """Remove it from `at`, unless it is a covariate's value, or a list that adds a dimension."""
        for key in (name, column) if isinstance(self.at, Mapping) else ():
            given = as_pandas(self.at.get(key))
            is_ours = isinstance(given, bool | Mapping | pd.Series | pd.DataFrame)
            if given is None or (not is_ours and key in self._problem.covariates):
                continue
            rest = {other: value for other, value in self.at.items() if other != key}
            if column is not None and not is_ours:
                self.at = rest | {column: given}
                return None
            self.at = None if self._problem.pools and not rest else rest
            return given
        return None

    def _bands(self, asked: dict[str, Any]) -> pd.DataFrame:
        """A risk's cap and its maximum go together, so whatever follows the record follows its claims' own pairs."""
        followed, counts, stated = [], self._problem.arrivals.stands_for, {}
        for name, given in asked.items():
            word = CAP if name == COMING_CAP else "maximum"
            if given is True:
                followed.append(name)
                self.words += self._words_of_own_caps() if word == CAP else []
            elif not isinstance(given, Mapping | pd.Series | pd.DataFrame):
                stated[name] = self._of_amount(name, word, given)
            else:
                tops, *amounts = read_profile(as_profile(given, word), name, word)
                self.words.append(f"the given profile of {'limits' if word == CAP else 'maxima'}")
                if len(amounts) == 1:
                    stated[name] = mix_of(pd.DataFrame({name: tops}), amounts[0])
                else:
                    followed.append(name)
                    counts = counts * self._growth(name, tops, *amounts)
        if not followed:
            return functools.reduce(_crossed, stated.values())
        own = pd.DataFrame({name: self._own(name) for name in followed})
        return self._within_bands(own, counts, *stated.popitem()) if stated else mix_of(own, counts)

    def _within_bands(self, own: pd.DataFrame, counts: np.ndarray, name: str, mix: pd.DataFrame) -> pd.DataFrame:
        """Each band of the stated `mix` takes the other ceiling from the record's claims that are nearest to it."""
        if len(mix) == 1 or (name == COMING_CAP and not self._record.settings.capped):
            return _crossed(mix, mix_of(own, counts))
        tops, rows, ceilings = mix[name].to_numpy(), self._record.rows, self._own(name).to_numpy()
        if name != COMING_CAP and WRITTEN_MAXIMUM in rows and rows[WRITTEN_MAXIMUM].isin(tops).all():
            # The profile has the very bands that the claims were written in.
            ceilings = rows[WRITTEN_MAXIMUM].to_numpy()
        bands = _bands_of(ceilings, np.where(np.isinf(tops[1:]), tops[:-1], np.sqrt(tops[:-1] * tops[1:])))
        seen = np.unique(bands[counts > 0])
        nearest = (seen[np.abs(seen - band - 0.1).argmin()] for band in range(len(mix)))
        parts = (_crossed(mix.iloc[[band]], mix_of(own, counts * (bands == like))) for band, like in enumerate(nearest))
        return pd.concat(parts, ignore_index=True)

    def _own(self, name: str) -> pd.Series:
        """Each claim's ceiling. A policy's limit is a fixed amount, where a risk's value rises with prices."""
        record, rows = self._record, self._record.rows
        if name != COMING_CAP and len(record):
            return rows[name]
        is_indexed = record.settings.base_year is not None
        if record.group or not len(record) or not record.settings.capped or (is_indexed and WRITTEN_CAP not in rows):
            raise BayesEVTError(
                "This fit has no mix of its own to go by: that takes one portfolio's claims, each with its `cap` or "
                "`maximum`. State the coming ones in `at`, as a number or as a profile of shares."
            )
        return rows[WRITTEN_CAP if WRITTEN_CAP in rows else CAP]

    def _words_of_own_caps(self) -> list[str]:
        caps, time = self._own(COMING_CAP).to_numpy(), self._record.time
        if time is not None and len(caps) >= 10:
            early, late = np.array_split(caps[np.argsort(in_years(self._record.rows[time]), kind="stable")], 2)
            if late.min() > _RISEN * early.min() and late.max() > _RISEN * early.max():
                warn(
                    "The policy limits have risen over the record, so its mix of them is lower than the coming year's, "
                    "and prices too low. State the coming limits instead."
                )
        return ["the record's policy limits"]

    def _of_amount(self, name: str, word: str, given: Any) -> pd.DataFrame:
        amount = number_or_name(given) if isinstance(given, str) else given
        if isinstance(amount, bool) or not isinstance(amount, int | float | np.number) or np.isnan(amount):
            raise BayesEVTError(f"The {word} in `at` is one amount, a profile, or True; not {given!r}.")
        self.words += [f"a policy limit of {amount:,.10g}"] if word == CAP and amount < np.inf else []
        return pd.DataFrame({name: [float(amount)], SHARE: 1.0})

    def _growth(self, name: str, tops: np.ndarray, past: np.ndarray, coming: np.ndarray) -> np.ndarray:
        """For each of the record's claims, how much its band has grown."""
        own = self._own(name).to_numpy()
        bands = _bands_of(own, tops)
        if bands.max() == len(tops) or not past[bands].all():
            raise BayesEVTError(
                f"The record has claims outside the profile's past bands, up to {own.max():,.10g}. Add their bands, "
                "in the money of the prices, and with a `coming` of 0 if they are no longer written."
            )
        if not coming[bands].any():
            raise BayesEVTError("No band of the coming year had a claim. Give the profile each band's `share` instead.")
        if (unseen := (coming > 0) & ~np.isin(np.arange(len(tops)), bands) & (tops > own.min())).any():
            warn(
                f"The band up to {listing(f'{x:,.10g}' for x in tops[unseen])} had no claim, so it gets no share of "
                "the coming ones, and high layers may be priced too low. Give the profile each band's `share` instead."
            )
        return np.asarray(coming[bands] / past[bands])


def _bands_of(ceilings: np.ndarray, tops: np.ndarray) -> np.ndarray:
    return np.searchsorted(tops, ceilings * (1 - 1e-9))


def _crossed(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    crossed = first.merge(second, how="cross", suffixes=("", " of the other"))
    return crossed.assign(**{SHARE: crossed[SHARE] * crossed.pop(f"{SHARE} of the other")})
