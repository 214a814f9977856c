"""The independent peaks of a series over a threshold."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..detect.names import LENGTH
from ..detect.series import extremal_index, warn_of_clusters
from ..detect.values import amount_or_column
from ..errors import BayesEVTError, by_caller
from ..frames.columns import as_number, as_numbers, find_column, is_number_column, places
from ..frames.times import DAY, YEAR, calendar_units, first_rows
from .exceedance_builder import nothing_beyond
from .exceedances import Exceedances
from .ledger import Ledger
from .record import keeping_notes
from .rounding import Steps, between_ties
from .series import Series, as_series
from .values import units_of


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
    units: str | None = None,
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
    units
        A label for levels, plots and reports, such as "m3/s". It converts nothing. By default, what the data state.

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
            "record was kept. Give its `years`, a threshold that is a value, and no `run`"
            + by_caller(python=", to be.Exceedances.", study=".")
        )
    series.doubt_the_steps()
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
    beyond = rows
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
    record.describe(**facts, units=units_of(units, data, series.value))
    ledger = Ledger.of(series.table.iloc[beyond]).leaving_out(~np.isin(beyond, rows), "not the peak of its cluster")
    ledger = ledger.without_listing(known.sum() - beyond.size, "readings within the threshold")
    return record.traced_by(ledger.shortened(series.value, series.sign) if len(record) == len(rows) else None)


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
            threshold = float(Steps.of(values, resolution, series.value).cut(threshold, series.sign))
    if not isinstance(threshold, str):
        return (level := as_number(threshold, "threshold")), level
    name = find_column(series.table, threshold)
    levels = as_numbers(series.table, name)
    if (unset := np.isnan(levels) & ~np.isnan(series.upward)).any():
        raise BayesEVTError(f"The threshold {name!r} is missing in {places(series.table, unset)}. Fill it in.")
    return name, levels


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
