"""A pair of series as independent observations: a row for each storm, and one for each calm stretch."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Storms(NamedTuple):
    """Rows of the series: for each observation the one that dates it, and each variable's peak, or -1 if unknown."""

    dated_by: np.ndarray
    peaks: np.ndarray
    unread: list[float]  # of each variable: the share of readings that is missing from what was partly read


def find_storms(seconds: np.ndarray, upward: np.ndarray, beyond: np.ndarray, gap: float, step: float) -> Storms:
    """A storm lasts until both variables have stayed within their thresholds for more than `gap`.

    `upward` and `beyond` have a row for each variable.
    """
    rows = np.flatnonzero(beyond.any(axis=0))
    breaks = np.flatnonzero(np.diff(seconds[rows]) > gap)
    starts, ends = seconds[rows[np.append(0, breaks + 1)]], seconds[rows[np.append(breaks, -1)]]
    # Each reading goes with the nearest storm, if that is within the gap.
    nearest = np.searchsorted((ends[:-1] + starts[1:]) / 2, seconds)
    is_calm = (seconds < starts[nearest] - gap) | (seconds > ends[nearest] + gap)
    # Unrelated storms merge if they come within this many steps. With calm stretches as long, that chance is the
    # model's own under independence, and is not taken for dependence.
    reach = 1 + 2 * (gap // step + np.mean(ends - starts) / step)
    calm_rows = int(is_calm.sum())
    stretches = min(calm_rows, max(round(len(seconds) / reach) - len(starts), len(starts) // 2))
    nearest[is_calm] = len(starts) + np.arange(calm_rows) * stretches // max(calm_rows, 1)
    peaks = np.array([_peaks(values, over, nearest) for values, over in zip(upward, beyond, strict=True)])
    leads = np.where((peaks[0] >= 0) & (beyond[0][peaks[0]] | (peaks[1] < 0)), peaks[0], peaks[1])
    skipped = np.round(np.diff(seconds) / step).clip(1) - 1
    absent = skipped[skipped < reach].sum()  # rows of short gaps that the table leaves out
    order = np.argsort(leads)[np.sort(leads) >= 0]
    return Storms(leads[order], peaks[:, order], [_unread(values, nearest, absent) for values in upward])


def _peaks(upward: np.ndarray, beyond: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A variable that was read for under half of the time, and not seen beyond its threshold, is unknown."""
    peaks = pd.Series(np.nan_to_num(upward, nan=-np.inf)).groupby(groups).idxmax().to_numpy()
    is_read = pd.Series(~np.isnan(upward)).groupby(groups).mean().to_numpy() >= 0.5
    return np.where(is_read | beyond[peaks], peaks, -1)


def _unread(upward: np.ndarray, groups: np.ndarray, absent: float) -> float:
    is_read = ~np.isnan(upward)
    return float(1 - is_read.sum() / (np.sum(np.bincount(groups, is_read)[groups] > 0) + absent))
