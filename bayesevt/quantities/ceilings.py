"""The maxima and the policy limits that a question is asked under."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, warn
from ..problems.mixes import SHARE, mix_of
from ..problems.problem import Problem
from ..records.amounts import number_or_name
from ..records.claims import CAP, WRITTEN_CAP
from ..records.columns import as_numbers, as_table, spelt_like
from ..records.frames import as_pandas
from ..records.times import in_years

COMING_CAP = "coming cap"
_RISEN = 1.25
_PROFILE = (
    "A profile has a row for each band: its top in a column {name!r}, and either its `share` of the claims over the "
    "threshold, or its premium or number of risks in two columns, `past` and `coming`."
)


class Ceilings:
    """`at` is the rest of the question. `bands` has a row for each part of the book, with its share of the claims."""

    def __init__(self, problem: Problem, at: Any, given_elsewhere: bool) -> None:
        """`given_elsewhere` says that a table of points or a path has a column of maxima."""
        self._problem, self.at = problem, at
        self.bands: pd.DataFrame | None = None
        self.words: list[str] = []
        if not problem.by_threshold:
            return
        self._record, column = problem.arrivals.record, problem.arrivals.record.maximum_column
        maximum, cap = self._take("maximum", column), self._take(CAP, None)
        if maximum is not None and column is None:
            raise BayesEVTError(
                "The fit had no `maximum`, so `at` cannot give one. Give it to the record, and fit again. For a policy "
                "limit, ask at a cap."
            )
        if maximum is None and column and not given_elsewhere and not (isinstance(at, Mapping) and column in self.at):
            number = self._record.settings.maximum
            maximum = number if isinstance(number, float) else True
        wanted = {str(column): maximum, COMING_CAP: np.inf if cap is False else cap}
        if asked := {name: given for name, given in wanted.items() if given is not None}:
            self.bands = self._bands(asked)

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
        if self._problem.sign < 0:
            raise BayesEVTError("A cap is for claims, which are an upper tail. Leave it out of `at`.")
        own = [name for name, given in asked.items() if given is True]
        mixes = [self._of_record(own)] if own else []
        mixes += [self._stated(name, given) for name, given in asked.items() if given is not True]
        if len(mixes) == 1:
            return mixes[0]
        crossed = mixes[0].merge(mixes[1], how="cross", suffixes=("", " of the other"))
        return crossed.assign(**{SHARE: crossed[SHARE] * crossed.pop(f"{SHARE} of the other")})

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
        return rows[WRITTEN_CAP if is_indexed else CAP]

    def _of_record(self, names: list[str]) -> pd.DataFrame:
        ceilings = pd.DataFrame({name: self._own(name) for name in names})
        if COMING_CAP in names:
            self.words.append("the record's policy limits")
            self._warn_of_rising_caps(ceilings[COMING_CAP].to_numpy())
        return mix_of(ceilings, self._problem.arrivals.stands_for)

    def _warn_of_rising_caps(self, caps: np.ndarray) -> None:
        if self._record.time is None:
            return
        halves = np.array_split(caps[np.argsort(in_years(self._record.rows[self._record.time]), kind="stable")], 2)
        if (
            len(caps) >= 10
            and halves[1].min() > _RISEN * halves[0].min()
            and halves[1].max() > _RISEN * halves[0].max()
        ):
            warn(
                "The policy limits have risen over the record, so its mix of them is lower than the coming year's, and "
                "prices too low. State the coming limits instead."
            )

    def _stated(self, name: str, given: Any) -> pd.DataFrame:
        word = CAP if name == COMING_CAP else "maximum"
        if isinstance(given, Mapping | pd.Series | pd.DataFrame):
            mix = self._of_profile(name, word, _as_profile(given, word))
            self.words.append(f"the given profile of {'limits' if word == CAP else 'maxima'}")
        else:
            amount = number_or_name(given) if isinstance(given, str) else given
            if not isinstance(amount, int | float | np.number) or np.isnan(amount):
                raise BayesEVTError(f"The {word} in `at` is one amount, a profile, or True; not {given!r}.")
            mix = pd.DataFrame({name: [float(amount)], SHARE: 1.0})
            self.words += [f"a policy limit of {amount:,.10g}"] if word == CAP and amount < np.inf else []
        return mix

    def _of_profile(self, name: str, word: str, profile: pd.DataFrame) -> pd.DataFrame:
        top, share, past, coming = (spelt_like(profile, x) for x in (word, "share", "past", "coming"))
        top = top or spelt_like(profile, name)
        if top is None or not len(profile) or (share is None) == (past is None or coming is None):
            raise BayesEVTError(f"{_PROFILE.format(name=word)} This one has: {listing(profile.columns)}.")
        profile[top] = [number_or_name(x) if isinstance(x, str) else x for x in profile[top]]
        tops = as_numbers(profile, top, infinite=True)
        amounts = np.array([as_numbers(profile, x) for x in ([share] if share else [str(past), str(coming)])])
        if np.isnan(tops).any() or len(set(tops)) < len(tops) or not np.all(amounts >= 0) or not amounts[-1].any():
            raise BayesEVTError(f"Each band needs a {word} of its own, and amounts of 0 or more. Check the profile.")
        if share is None:
            return self._reweighed(name, np.sort(tops), *amounts[:, np.argsort(tops)])
        if not any(np.isclose(amounts.sum(), whole, rtol=0.02) for whole in (1, 100)):
            raise BayesEVTError(
                f"The profile's shares add up to {amounts.sum():g}, and not to 1 or 100. {_PROFILE.format(name=word)}"
            )
        return mix_of(pd.DataFrame({name: tops}), amounts[0])

    def _reweighed(self, name: str, tops: np.ndarray, past: np.ndarray, coming: np.ndarray) -> pd.DataFrame:
        """Each of the record's claims counts as much more as its band has grown."""
        own = self._own(name).to_numpy()
        bands = np.searchsorted(tops, own * (1 - 1e-9))
        if bands.max() == len(tops) or not past[bands].all():
            raise BayesEVTError(
                f"The record has claims outside the profile's past bands, up to {own.max():,.10g}. Add their bands, "
                "in the money of the prices, and with a `coming` of 0 if they are no longer written."
            )
        if (unseen := (coming > 0) & ~np.isin(np.arange(len(tops)), bands) & (tops > own.min())).any():
            warn(
                f"The band up to {listing(f'{x:,.10g}' for x in tops[unseen])} had no claim, so it gets no share of "
                "the coming ones, and high layers may be priced too low. Give the profile each band's `share` instead."
            )
        counts = self._problem.arrivals.stands_for * coming[bands] / past[bands]
        if not counts.any():
            raise BayesEVTError("No band of the coming year had a claim. Give the profile each band's `share` instead.")
        return mix_of(pd.DataFrame({name: own}), counts)


def _as_profile(given: Any, word: str) -> pd.DataFrame:
    if isinstance(given, Mapping) and all(np.ndim(share) == 0 for share in given.values()):
        given = pd.Series(given)
    return (
        pd.DataFrame({word: given.index, "share": given.to_numpy()})
        if isinstance(given, pd.Series)
        else as_table(given)
    )
