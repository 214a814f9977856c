"""What became of each row that a record was given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

MISSING = "no value"
_MOST_LEFT_OUT = 50_000  # rows. More would only swell a saved fit.


@dataclass(frozen=True, eq=False)
class Ledger:
    """`rows` are as they were given, under their own labels. Those that are used are the record's first, in order.

    `fates` is 0 for such a row, and else the place of its reason in `reasons`, from 1. `factors` multiply the values,
    and are NaN for a row that was left out before. `unlisted` counts the rows that are not here, by their reasons.
    """

    rows: pd.DataFrame
    fates: np.ndarray
    reasons: tuple[str, ...] = ()
    factors: Mapping[str, np.ndarray] = field(default_factory=dict)
    unlisted: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        return cls(rows.copy(deep=False), np.zeros(len(rows), np.int8))

    @property
    def used(self) -> np.ndarray:
        """The places of the rows that are."""
        return np.flatnonzero(self.fates == 0)

    @property
    def why(self) -> np.ndarray:
        """For each row, the reason that it was left out, or no text."""
        return np.array(["", *self.reasons], object)[self.fates]

    def leaving_out(self, marked: np.ndarray, reason: str) -> Self:
        """`marked` runs over the record's rows so far, which may go on with some that were never given."""
        if not np.any(marked):
            return self
        used, fates = self.used, self.fates.copy()
        fates[used[marked[: len(used)]]] = len(self.reasons) + 1
        return replace(self, fates=fates, reasons=(*self.reasons, reason))

    def multiplying(self, name: str, factors: np.ndarray) -> Self:
        every = np.full(len(self.rows), np.nan)
        every[self.used] = factors
        return replace(self, factors={**self.factors, name: every})

    def without_listing(self, count: int, reason: str) -> Self:
        """With some more rows that were given and left out, such as the ordinary readings of a series."""
        return replace(self, unlisted={**self.unlisted, reason: int(count)}) if count else self

    def shortened(self, value: str, sign: float) -> Self:
        """If a great many rows were left out, with only the most extreme of them."""
        left_out = np.flatnonzero(self.fates)
        if (surplus := len(left_out) - _MOST_LEFT_OUT) <= 0:
            return self
        upward = np.nan_to_num(sign * self.rows[value].to_numpy()[left_out], nan=-np.inf)
        cut = left_out[np.argpartition(upward, surplus)[:surplus]]
        counts, kept = np.bincount(self.fates[cut] - 1, minlength=len(self.reasons)), np.ones(len(self.rows), bool)
        kept[cut] = False
        unlisted = {reason: int(count) for reason, count in zip(self.reasons, counts, strict=True) if count}
        factors = {name: every[kept] for name, every in self.factors.items()}
        return type(self)(self.rows[kept], self.fates[kept], self.reasons, factors, {**self.unlisted, **unlisted})

    def tells_more_than(self, rows: pd.DataFrame, value: str) -> bool:
        """Than these rows of the record do by themselves."""
        is_in_order = self.rows.index.equals(rows.index) and not (self.reasons or self.factors or self.unlisted)
        return not (is_in_order and np.array_equal(self.rows[value], rows[value]))
