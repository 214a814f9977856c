"""How claims grow and come to light from one valuation to the next: a chain ladder on amounts and on counts.

The amounts are first brought to their ultimate size. Whatever change is then left in the number of large claims
counts as late reporting. So an error in the drift is made good by the counts, and their error stands for both.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...detect.claims import doubt_the_pattern, doubt_the_selection
from ...detect.names import LENGTH
from ...errors import BayesEVTError
from ...frames.columns import as_shares, find_column, places
from .valuations import Triangle

PATTERN = "pattern"  # the name of the record's table
AGE, KNOWN = "age at the valuation", "share reported"  # columns of its periods
_LARGEST_JUMP = 3.0  # a claim that grows more in a year adds no more to the allowance for scatter
_TAIL_INDICES = (1.0, 4.0)
_UNSEEN = 0.5  # claims. A few years without a late one do not show that there are none.


class Claims(NamedTuple):
    """For each claim: the start of its year, the level that its year is complete from, and its cap."""

    origins: np.ndarray
    levels: np.ndarray
    caps: np.ndarray


def ages_at(moments: np.ndarray | float, origins: np.ndarray, triangle: Triangle) -> np.ndarray:
    """1 is the first yearly valuation after the start of a claim's year."""
    first_valued = triangle.moments[0] + np.ceil(origins - triangle.moments[0] + 0.01)
    return np.asarray(np.round(moments - first_valued + 1, 6))


def steps_to_come(ages: np.ndarray, pattern: pd.DataFrame) -> np.ndarray:
    """For each age, the part of each row's step that still lies ahead."""
    return np.asarray(np.clip(pattern["age"].to_numpy() + 1 - ages[:, None], 0, 1))


def to_ultimate(ages: np.ndarray, pattern: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The factor on the amounts, and the share of the claims that is known. It is 0 before the first valuation."""
    factors, shares = (
        np.exp(np.interp(ages, pattern["age"], np.log(pattern[name]))) for name in ("factor", "reported")
    )
    return factors, np.where(ages < 1, 0.0, shares)


def learn_pattern(triangle: Triangle, claims: Claims, threshold: float) -> pd.DataFrame:
    """A row for each age. `factor` and `reported` lead to the ultimate; the other columns to the next age."""
    amounts = _by_age(triangle, claims.origins)
    steps = [(amounts[:, age], amounts[:, age + 1]) for age in range(amounts.shape[1] - 1)]
    if not steps or np.isnan(triangle.amounts[:, 1:] + triangle.amounts[:, :-1]).all():
        raise BayesEVTError("The listing has no two valuations a year apart. Add earlier ones, or give `reported`.")
    tail_index = _tail_index(triangle.latest, np.maximum(claims.levels, threshold))
    table = pd.DataFrame([_drift(*step, claims, tail_index) for step in steps])
    growth = table.pop("growth").to_numpy()
    factors = np.cumprod(growth[::-1])[::-1]
    counts = [
        _counts(*step, own, np.maximum(claims.levels / min(own, 1), threshold / factor), claims.caps)
        for step, own, factor in zip(steps, growth, factors, strict=True)
    ]
    before, after, crossed = np.maximum(counts, [_UNSEEN, _UNSEEN, 0]).T
    has_moved = (table["scatter"] > 0).to_numpy() | (growth != 1) | (crossed > 0)
    may_move = np.arange(len(steps)) <= np.flatnonzero(has_moved).max(initial=-1) + 1
    table["late"] = after / before
    table["error"] = np.sqrt((crossed + _UNSEEN * may_move) / (before * after))
    table["factor"], table["reported"] = factors, 1 / np.cumprod(table["late"][::-1])[::-1]
    doubt_the_pattern(table, tail_index)
    doubt_the_selection(amounts, triangle.latest, claims.levels, tail_index)
    settled = dict.fromkeys(table, 1.0) | {"claims": 0, "scatter": 0.0, "error": 0.0}
    table = pd.concat([table, pd.DataFrame([settled])], ignore_index=True)
    table.insert(0, "age", np.arange(len(table)) + 1)
    return table


def _by_age(triangle: Triangle, origins: np.ndarray) -> np.ndarray:
    """A column for each age from 1. NaN where no valuation fell."""
    ages = np.round(ages_at(triangle.moments, origins[:, None], triangle)).astype(int)
    amounts, (rows, columns) = np.full((len(origins), max(ages.max(), 0)), np.nan), np.nonzero(ages > 0)
    amounts[rows, ages[rows, columns] - 1] = triangle.amounts[rows, columns]
    return amounts


def _tail_index(amounts: np.ndarray, levels: np.ndarray) -> float:
    """Hill's. Only the allowance for scatter reads it, so a rough one will do."""
    logs = np.log(amounts[amounts > levels] / levels[amounts > levels])
    return float(np.clip(len(logs) / max(logs.sum(), 1e-9), *_TAIL_INDICES))


def _drift(before: np.ndarray, after: np.ndarray, claims: Claims, tail_index: float) -> dict[str, float]:
    """Of the claims that began the year above their level. A smaller one may be listed only because it grew."""
    seen = (before > claims.levels) & (before < claims.caps * (1 - 1e-9)) & ~np.isnan(after)
    if not seen.any():
        return {"claims": 0, "drift": 1.0, "scatter": 0.0, "growth": 1.0}
    ratios = np.maximum(after[seen], 0) / before[seen]
    weights = np.minimum(before[seen], np.quantile(before[seen], 0.9))
    drift = max(np.average(ratios, weights=weights), 1 / _LARGEST_JUMP**2)
    # Scatter carries more claims up over a level than down, as there are more beneath it. In a Pareto tail that has
    # the effect of one factor: the mean of the ratios at the power of the tail index.
    tame = np.minimum(ratios / drift, _LARGEST_JUMP)
    allowance = np.mean(tame**tail_index) ** (1 / tail_index) / tame.mean() if tame.any() else 1.0
    growth = round(drift * allowance, 12)
    return {"claims": int(seen.sum()), "drift": drift, "scatter": round(ratios.std(), 12), "growth": growth}


def _counts(before: np.ndarray, after: np.ndarray, growth: float, levels: np.ndarray, caps: np.ndarray) -> list[int]:
    """How many claims were large before a step and after it, and how many were so only once."""
    seen = ~np.isnan(before + after) & (caps > np.maximum(levels, levels * growth))
    was, has_become = seen & (before > levels), seen & (after > levels * growth)
    return [int(marks.sum()) for marks in (was, has_become, was != has_become)]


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
