"""The maxima and the policy limits that a question is asked under."""

import functools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..detect.claims import add_up_to_a_whole
from ..detect.names import CAP, is_ceiling_name
from ..errors import BayesEVTError, listing, warn
from ..frames.columns import as_numbers, as_shares, number_or_name, spelt_like
from ..frames.tables import as_pandas, as_table
from ..problems.arrivals import SHARE, mix_of
from ..problems.problem import Problem
from ..records.claims.limits import WRITTEN_CAP, WRITTEN_MAXIMUM

COMING_CAP = "coming cap"
_PROFILE = (
    "A profile has a row for each band: its top in a column {name!r}, and either its `share` of the claims over the "
    "threshold, or its premium or number of risks in two columns, `past` and `coming`."
)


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
        pairs = _paired_profile(maximum, cap)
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
            self.bands = _read_pairs(pairs, str(column))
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
                tops, *amounts = _read_profile(_as_profile(given, word), name, word)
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
        if self._record.inferred.limits_rose:
            warn(
                "limits-risen",
                "The policy limits have risen over the record, so its mix of them is lower than the coming year's, "
                "and prices too low. State the coming limits instead.",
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
                "band-without-claims",
                f"The band up to {listing(f'{x:,.10g}' for x in tops[unseen])} had no claim, so it gets no share of "
                "the coming ones, and high layers may be priced too low. Give the profile each band's `share` instead.",
            )
        return np.asarray(coming[bands] / past[bands])


def _bands_of(ceilings: np.ndarray, tops: np.ndarray) -> np.ndarray:
    return np.searchsorted(tops, ceilings * (1 - 1e-9))


def _crossed(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    crossed = first.merge(second, how="cross", suffixes=("", " of the other"))
    return crossed.assign(**{SHARE: crossed[SHARE] * crossed.pop(f"{SHARE} of the other")})


# A user's table of the coming year's maxima or policy limits


def _paired_profile(maximum: Any, cap: Any) -> pd.DataFrame | None:
    """The profile that has a column for each ceiling, if one is given."""
    for given, other in ((maximum, cap), (cap, maximum)):
        table = _as_profile(given, CAP) if isinstance(given, Mapping | pd.DataFrame) else pd.DataFrame()
        if spelt_like(table, "maximum") and spelt_like(table, CAP):
            if other is not None and other is not given and other is not True:
                raise BayesEVTError("The profile has both `maximum` and `cap`, so give neither beside it.")
            return table
    return None


def _read_pairs(profile: pd.DataFrame, column: str) -> pd.DataFrame:
    """Each row is a kind of risk, with its maximum, its cap and its share."""
    if (share := spelt_like(profile, "share")) is None:
        raise BayesEVTError("A profile with both `maximum` and `cap` needs each row's `share` of the claims.")
    words = {column: "maximum", COMING_CAP: CAP}
    pairs = pd.DataFrame({name: _tops(profile, str(spelt_like(profile, word))) for name, word in words.items()})
    shares = as_shares(profile, share)
    if pairs.isna().any(axis=None) or not np.all(shares >= 0):
        raise BayesEVTError("Each row needs a maximum, a cap and a share of 0 or more. Check the profile.")
    _require_whole(shares, "maximum")
    return mix_of(pairs, shares)


def _tops(profile: pd.DataFrame, column: str) -> np.ndarray:
    amounts = [number_or_name(x) if isinstance(x, str) else x for x in profile[column]]
    return as_numbers(profile.assign(**{column: amounts}), column, infinite=True)


def _require_whole(shares: np.ndarray, word: str) -> None:
    if not add_up_to_a_whole(shares):
        raise BayesEVTError(
            f"The profile's shares add up to {shares.sum():g}, and not to 1 or 100. {_PROFILE.format(name=word)}"
        )


def _read_profile(profile: pd.DataFrame, name: str, word: str) -> np.ndarray:
    """Rows, in rising order of the bands: their tops; and their shares, or their past and their coming volumes."""
    top, share, past, coming = (spelt_like(profile, x) for x in (word, "share", "past", "coming"))
    top = top or spelt_like(profile, name)
    if top is None or not len(profile) or (share is None) == (past is None or coming is None):
        raise BayesEVTError(f"{_PROFILE.format(name=word)} This one has: {listing(profile.columns)}.")
    if unread := [x for x in profile.columns.drop(top) if is_ceiling_name(x)]:
        warn(
            "profile-column-unused",
            f"The profile's {listing(map(repr, unread))} is not read. Ceilings go in the columns `maximum` and `cap`.",
        )
    tops = _tops(profile, top)
    amounts = np.array([as_shares(profile, x) for x in ([share] if share else [str(past), str(coming)])])
    if np.isnan(tops).any() or len(set(tops)) < len(tops) or not np.all(amounts >= 0) or not amounts[-1].any():
        raise BayesEVTError(f"Each band needs a {word} of its own, and amounts of 0 or more. Check the profile.")
    if share is not None:
        _require_whole(amounts[0], word)
    return np.vstack([tops, amounts])[:, np.argsort(tops)]


def _as_profile(given: Any, word: str) -> pd.DataFrame:
    if isinstance(given, Mapping) and all(np.ndim(share) == 0 for share in given.values()):
        given = pd.Series(given)
    return (
        pd.DataFrame({word: given.index, "share": given.to_numpy()})
        if isinstance(given, pd.Series)
        else as_table(given)
    )
