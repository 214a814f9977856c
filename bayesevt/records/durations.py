"""A series as its means over a duration, for flood volumes, storm totals and low flows."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import BayesEVTError
from .series import Series, as_run

_CLOCK_CHANGE = 3600


def running_means(series: Series, duration: Any) -> tuple[Series, str]:
    """Each reading becomes the mean of the window that starts with it, if all of that was observed; and its length.

    A reading holds until the next, so a gauge that changes its interval is weighted by time.
    """
    length = as_run(duration, "duration")
    seconds = length * series.step if isinstance(length, int) else length.total_seconds()
    steps, words = seconds / series.step, f"{length} readings" if isinstance(length, int) else str(duration)
    if not series.is_regular:
        raise BayesEVTError("A `duration` needs readings at regular times, and these are not. Resample them first.")
    if steps < 0.9 or abs(steps - round(steps)) > 0.1:
        raise BayesEVTError(
            f"The `duration` {words} is {steps:.3g} times the step of the readings. Make it a whole number of steps."
        )
    values, covered = series.table[series.value].to_numpy(), series.observed
    # Days last 23 or 25 hours when the clocks change, so a window takes in the readings that start within it.
    slack = min(series.step / 4, _CLOCK_CHANGE) if series.step < 28 * 86_400 else series.step / 4
    ends = np.searchsorted(series.seconds, series.seconds + seconds - slack - 1e-3 * (slack == _CLOCK_CHANGE))
    watched, amounts = (_between(x, ends) for x in (covered, np.nan_to_num(values) * covered))
    is_whole = (watched >= seconds - slack) & (covered > 0) & (covered <= seconds + slack)
    if not is_whole.any():
        raise BayesEVTError(f"No stretch of {words} was observed without a gap. Give a shorter `duration`.")
    means = np.where(is_whole, amounts / np.maximum(watched, 1e-9), np.nan)
    return replace(series, table=series.table.assign(**{series.value: means})), words


def _between(amounts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The sum from each row up to its end. Zeros, as of a dry spell, add up to exactly 0."""
    # A fill value such as 1e36 would swamp every later sum, so the likes of it are added up apart.
    is_huge = np.abs(amounts) > min(1e7 * np.quantile(np.abs(amounts[amounts != 0]), 0.25), 1e19)
    totals = (np.append(0.0, np.cumsum(np.where(part, amounts, 0))) for part in (~is_huge, is_huge))
    return np.asarray(sum(total[ends] - total[:-1] for total in totals))
