"""The independent peaks of a series over a threshold."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from .amounts import amount_or_column
from .columns import as_number, as_numbers, find_column, is_number_column, places
from .exceedance_draft import nothing_beyond
from .exceedances import Exceedances
from .exposure import LENGTH
from .notes import keeping_notes
from .rounding import Grid, between_ties
from .series import DAY, YEAR, Series, as_series, calendar_units, first_rows

_CLOSELY = 3  # steps


@keeping_notes
def peaks_over_threshold(
    data: Any,
    value: str | None = None,
    *,
    threshold: float | str | None = None,
    quantile: float | None = None,
    time: str | None = None,
    run: Any = None,
    tail: str = "upper",
    years: float | None = None,
    resolution: float | None = None,
) -> Exceedances:
    """The peaks of a regular series beyond a threshold, with the time that was really observed.

    Parameters
    ----------
    threshold, quantile
        A value, a column of values, or a quantile of the series: `threshold="99%"` or `quantile=0.99`.
    run
        A cluster ends after this long back within the threshold: a duration such as "3D", or a number of steps.
        Only its peak is kept. Without `run`, every exceedance is kept.
    years
        The length of a series that has no dates.
    resolution
        The step that the values were rounded to. Each peak then counts as an interval.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2020-12-31")
    >>> rain = pd.Series(np.random.default_rng(1).exponential(5, len(days)), index=days, name="rain")  # simulated
    >>> record = be.peaks_over_threshold(rain, threshold="99%", run="3D")
    >>> round(record.years)
    20
    """
    series = as_series(data, value, time, tail, threshold)
    if series.time is None and years is None:
        raise BayesEVTError("A series needs dates in `time`, from which the observed time is counted, or its `years`.")
    if series.time is not None and not series.is_regular:
        raise BayesEVTError(
            f"The times in {series.time!r} are irregular, as in a list of events, so they do not show how long the "
            "record was kept. Give its `years`, a threshold that is a value, and no `run`. "
            "In Python, use be.Exceedances."
        )
    threshold, levels = _threshold(series, threshold, quantile, resolution)
    rows = np.flatnonzero(series.upward > series.sign * levels)
    known = ~np.isnan(series.upward)
    if not rows.size:
        raise nothing_beyond(series.table[series.value].to_numpy()[known], series.value, threshold, tail)
    positions = rows - np.searchsorted(np.flatnonzero(~known), rows)
    index = extremal_index(positions)
    facts: dict[str, Any] = {
        "given": int(known.sum()),
        "beyond": rows.size,
        "extremal_index": None if np.isnan(index) else index,
        "run": run and str(run),
    }
    if run is not None:
        cluster = np.cumsum(np.append(True, np.diff(series.seconds[rows]) > series.run_length(run)))
        rows = rows[pd.Series(series.upward[rows]).groupby(cluster).idxmax().to_numpy()]
    else:
        warn_of_clusters(positions, None if series.time is None else series.table[series.time][known])
    if series.time is None:
        length: dict[str, Any] = {"years": as_number(years, "years", positive=True) * known.mean()}
    elif years is not None:
        length = {"years": years, "time": series.time}
    else:
        series.warn_of_thin_months()
        length = {"exposure": exposure_of(series), "volume": False, "time": series.time}
    peaks = series.table.iloc[rows].reset_index(drop=True)
    record = Exceedances(peaks, series.value, threshold=threshold, tail=tail, resolution=resolution, **length)
    return record.changed(**facts)


def warn_of_clusters(positions: np.ndarray, times: pd.Series | None) -> None:
    """`times` are those of all the readings, among which the exceedances have these `positions`."""
    index = extremal_index(positions)
    if index < min(0.9, 1 - 2.5 / np.sqrt(positions.size)) and not _is_seasonal_alone(positions, times):
        warn(
            f"The exceedances come in clusters of about {1 / index:.1f} (extremal index {index:.2f}). Fitted as "
            "independent, they give too high a rate and too narrow intervals. Decluster with `run`, such as '3D'."
        )


def _is_seasonal_alone(positions: np.ndarray, times: pd.Series | None) -> bool:
    """Whether exceedances follow each other closely no more often than their months' rates would have it."""
    if times is None or (times.iloc[-1] - times.iloc[0]).days < 3 * 365:
        return False
    months = times.to_numpy().astype("datetime64[M]").astype(int) % 12
    rates = np.bincount(months[positions], minlength=12) / np.maximum(np.bincount(months, minlength=12), 1)
    expected = np.sum(1 - (1 - rates[months[positions]]) ** _CLOSELY)
    return bool(np.sum(np.diff(positions) <= _CLOSELY) < 1.1 * expected + 2.5 * np.sqrt(expected))


def series_threshold(table: pd.DataFrame, value: str, threshold: Any, tail: str) -> float | str:
    """A quantile such as "99%" as a value, for readings in any order."""
    return _threshold(as_series(table, value, None, tail), threshold, None, None)[0]


def _threshold(series: Series, threshold: Any, quantile: Any, resolution: Any) -> tuple[float | str, Any]:
    """The threshold as the record names it, and its value at each reading."""
    if (threshold is None) == (quantile is None):
        raise BayesEVTError("Give either `threshold` or `quantile`.")
    threshold = amount_or_column(threshold, series.upward, series.table)
    if isinstance(threshold, str) and re.fullmatch(r"[\d.]+ ?%", threshold):
        quantile = pd.to_numeric(threshold.rstrip("% "), errors="coerce") / 100
    if quantile is not None:
        if not 0 < as_number(quantile, "quantile") < 1:
            raise BayesEVTError(f"A quantile lies between 0 and 1, or 0% and 100%, not at {threshold or quantile}.")
        if series.sign < 0 and quantile > 0.5:
            raise BayesEVTError(f"For a lower tail the threshold is a low quantile, such as {1 - quantile:.4g}.")
        values = series.table[series.value].to_numpy()
        threshold = float(np.nanquantile(values, quantile))
        if resolution is None:
            threshold = between_ties(threshold, values, series.sign)
        else:
            threshold = float(Grid.of(values, resolution, series.value).cut(threshold, series.sign))
    if not isinstance(threshold, str):
        return (level := as_number(threshold, "threshold")), level
    name = find_column(series.table, threshold)
    levels = as_numbers(series.table, name)
    if (unset := np.isnan(levels) & ~np.isnan(series.upward)).any():
        raise BayesEVTError(f"The threshold {name!r} is missing in {places(series.table, unset)}. Fill it in.")
    return name, levels


def extremal_index(positions: np.ndarray) -> float:
    """Ferro and Segers' intervals estimator, from the exceedances' places in the series: 1 / the mean cluster size."""
    gaps = np.diff(positions).astype(float)
    if gaps.size < 2:
        return np.nan
    first, second = (gaps, gaps**2) if gaps.max() <= 2 else (gaps - 1, (gaps - 1) * (gaps - 2))
    return float(min(1.0, 2 * first.mean() ** 2 / second.mean()))


def exposure_of(series: Series) -> pd.DataFrame:
    """One row for each reading that exists; or for each day, if no covariate changes within one."""
    known = series.observed > 0
    table = series.table.drop(columns=[series.value, LENGTH], errors="ignore")
    table, lengths = (table, series.really_observed) if known.all() else (table[known], series.really_observed[known])
    if series.step < DAY:
        times = table[series.time].to_numpy()
        midnights = calendar_units(times, "D")
        new_day = np.zeros(len(times), bool)
        new_day[first_rows(times, midnights)] = True
        codes = {name: pd.factorize(table[name])[0] for name in table.columns if name != series.time}
        changing = [name for name, code in codes.items() if np.any((np.diff(code) != 0) & ~new_day[1:])]
        if not any(is_number_column(table[name]) for name in changing):
            table, lengths = table[new_day].drop(columns=changing), np.add.reduceat(lengths, np.flatnonzero(new_day))
    return table.reset_index(drop=True).assign(**{LENGTH: lengths / YEAR})
