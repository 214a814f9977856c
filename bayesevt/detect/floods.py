"""Signs in a record of maxima: floods from before the gauge, dry years, and gauges that repeat each other."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..frames.times import in_years, tells_time_of_year

_HEAP, _FEWEST_IN_HEAP = 0.05, 3
_FLOOD_MONTH = 0.12  # of the floods
_LIKE_A_COPY = 0.9995  # a correlation that leaves room for rounding, or for a value that was revised
_FEWEST_EQUAL, _FEWEST_SCALED = 3, 8  # the shared years that show a copy
_FEWEST_CRESTS = 10
_AT_ONCE = 32


def historical_rows(large: np.ndarray, small: np.ndarray, sites: np.ndarray, years: np.ndarray) -> list[int]:
    """Among the `large` floods of perception periods. A period's `small` floods give away its gauged years."""
    gauged = set(zip(sites[small], years[small], strict=True))
    amid = {(site, year + step) for site, year in gauged for step in (-1, 1)}
    return [row for row in np.flatnonzero(large).tolist() if (sites[row], years[row]) not in amid]


def gauged_rows(historical: np.ndarray, quiet: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Perception periods that list a flood in most of many years are those of a crest-stage gauge, and no history."""
    has_crests = np.bincount(sites, historical) >= np.maximum(_FEWEST_CRESTS, np.bincount(sites, quiet))
    return np.asarray(~(historical | quiet) | has_crests[sites])


def heap_at_minimum(values: np.ndarray, name: str, sites: pd.Series | None) -> str | None:
    """Dry years, or a detection limit. Rounding makes ties too, but no more at the minimum than elsewhere."""
    for site, rows in [(None, slice(None))] if sites is None else sites.groupby(sites).indices.items():
        levels, counts = np.unique(values[rows][~np.isnan(values[rows])], return_counts=True)
        if len(levels) > 1 and counts[0] >= max(_FEWEST_IN_HEAP, _HEAP * counts.sum(), 2 * counts[1:].max()):
            where = "" if sites is None else f" at {sites.name} {site}"
            return (
                f"{counts[0]:,} of the {counts.sum():,} values of {name!r}{where} are exactly the minimum, "
                f"{levels[0]:g}, as dry years would be. A smooth distribution cannot have such a heap, and it distorts "
                f"the tail. Give `low_outlier` as {levels[1]:.10g} or more, so that they count only as below that."
            )
    return None


def copied_gauges(values: np.ndarray, sites: np.ndarray, years: np.ndarray) -> list[list[int]]:
    """A gauge that was moved often lists the floods of its old place too, as they were or scaled.

    Gives pairs of the `sites`: the one with the shorter record, and the one that it repeats.
    """
    table = pd.DataFrame({"site": sites, "year": years, "value": values})
    if np.isnan(years).any() or table.duplicated(["site", "year"]).any():
        return []
    wide = table.pivot(index="year", columns="site", values="value")
    wide = wide[wide.count().sort_values(kind="stable").index]
    floods, pairs = wide.to_numpy(float).T, []
    for pair in _moving_together(floods):
        shared = floods[pair][:, ~np.isnan(floods[pair]).any(axis=0)]
        if shared.shape[1] >= _FEWEST_SCALED or np.array_equal(*shared):
            pairs.append(wide.columns[pair].tolist())
    return pairs


def _moving_together(floods: np.ndarray) -> Iterator[np.ndarray]:
    """The pairs of rows that correlate like copies over their shared years. A few at a time, to spare memory."""
    seen = (~np.isnan(floods)).astype(float)
    known = np.nan_to_num(floods)
    centred = seen * (known - known.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=1, keepdims=True), 1))
    squares = centred**2
    for first in range(0, len(floods), _AT_ONCE):
        ours, theirs = slice(first, first + _AT_ONCE), slice(first, None)
        count = seen[ours] @ seen[theirs].T
        our_sum, their_sum = centred[ours] @ seen[theirs].T, seen[ours] @ centred[theirs].T
        our_spread = count * (squares[ours] @ seen[theirs].T) - our_sum**2
        their_spread = count * (seen[ours] @ squares[theirs].T) - their_sum**2
        joint = count * (centred[ours] @ centred[theirs].T) - our_sum * their_sum
        is_close = (joint > 0) & (joint**2 > _LIKE_A_COPY**2 * our_spread * their_spread) & (count >= _FEWEST_EQUAL)
        for pair in first + np.argwhere(is_close):
            both = floods[pair][:, seen[pair].all(axis=0)]
            if pair[0] < pair[1] and np.ptp(both, axis=1).all():  # a constant has no correlation
                yield pair


def floods_at_new_year(times: pd.Series) -> bool:
    moments = in_years(times) % 1
    return tells_time_of_year(times) and bool(min(np.mean(moments < 1 / 12), np.mean(moments > 11 / 12)) > _FLOOD_MONTH)
