"""Periods whose claims are not all known yet."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..errors import BayesEVTError, warn
from .amounts import as_shares
from .columns import find_column, places
from .exposure import LENGTH

_UNLIKELY, _CLEARLY_FEWER = 0.005, 0.8
_MOST_LATE_YEARS, _FEWEST_EARLIER = 4, 3


def reported_column(periods: pd.DataFrame, name: Any, *taken: str | None) -> str:
    """The column of each period's share of known claims, made into checked numbers."""
    if not isinstance(name, str):
        raise BayesEVTError(f"`reported` names a column of `exposure`, and is not the shares themselves: {name!r}.")
    if (name := find_column(periods, name)) in (LENGTH, *taken):
        raise BayesEVTError(f"The column {name!r} cannot be `reported` as well. Give the shares a column of their own.")
    periods[name] = shares = as_shares(periods, name)
    if (wrong := ~((shares >= 0) & (shares <= 1))).any() or not shares.any():
        raise BayesEVTError(
            f"{name!r} must be the share of each period's claims that is known, from 0 to 1, and not all 0. See "
            f"{places(periods, wrong | ~wrong.any())}. Divide a percentage by 100; for a development factor, give 1 "
            "over it."
        )
    return str(name)


def warn_of_quiet_last_dates(moments: np.ndarray) -> None:
    """The record may begin and end in mid-year, so its years are counted back from the last event."""
    whole = int(np.ptp(moments) + 0.1)
    counts = np.bincount((moments.max() - moments).astype(int))[:whole][::-1]
    years = np.floor(moments.max()) - np.arange(whole)[::-1]
    warn_of_quiet_last_years(pd.Series(counts, years), pd.Series(counts.sum() / max(whole, 1), years))


def warn_of_quiet_last_years(counts: pd.Series, expected: pd.Series) -> None:
    """Both are by year. `expected` spreads the same total by the exposure."""
    years, seen, due = expected.index, counts.reindex(expected.index, fill_value=0).to_numpy(), expected.to_numpy()
    lengths = range(1, min(_MOST_LATE_YEARS, len(seen) - _FEWEST_EARLIER, len(seen) // 2) + 1)
    chance, last = min(((_chance_of_so_few(seen, due, last), last) for last in lengths), default=(1.0, 0))
    if chance < _UNLIKELY:
        when = f"{years[-1]:g}" if last == 1 else f"{years[-last]:g} to {years[-1]:g}"
        warn(
            f"The record has {seen[-last:].sum():,} events in {when}, where the earlier years suggest about "
            f"{due[-last:].sum() * seen[:-last].sum() / due[:-last].sum():,.0f}. If these are claims, the last years "
            "look under-reported, which makes prices too low. Give the share that is known with `reported`, or a "
            "development listing with `claim` and `valuation`."
        )


def _chance_of_so_few(seen: np.ndarray, due: np.ndarray, last: int) -> float:
    """In the `last` years. It allows for counts that vary more than Poisson's, and for a fall that came earlier."""
    earlier = due[:-last] * seen[:-last].sum() / due[:-last].sum()
    just_before = slice(-last - _FEWEST_EARLIER, -last)
    if seen[-last:].sum() / due[-last:].sum() >= _CLEARLY_FEWER * seen[just_before].sum() / due[just_before].sum():
        return 1.0
    dispersion = max(1.0, np.sum((seen[:-last] - earlier) ** 2 / earlier) / (len(earlier) - 1))
    share = due[:-last].sum() / due.sum()
    return float(special.betainc(seen[:-last].sum() / dispersion, seen[-last:].sum() / dispersion + 1, share))
