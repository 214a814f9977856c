"""A record of the values beyond a threshold."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, require_choice, warn
from .columns import as_number, as_numbers, as_table, drop_missing, find_column, measurements, places, value_column
from .exposure import LENGTH, PERIOD, VOLUME, as_periods, place_events
from .record import TAILS, Record, require_variation
from .sites import by_site, site_table
from .times import as_times, in_years, time_column


class Exceedances(Record):
    """The values strictly above a threshold; with `tail="lower"`, strictly below it.

    Parameters
    ----------
    data
        A sequence, array, Series, one-dimensional DataArray or DataFrame. Other columns can serve as covariates.
    value, time
        The columns of values, and of years or dates.
    threshold
        A number, or a column if it varies.
    years
        How long the record was kept, counting the years in which nothing happened.
    exposure
        In place of `years`, a table with one row a period: its `time`, any covariates, and optionally its length
        in `years` and its volume of `exposure`.
    group, descriptors
        The column that names the site or portfolio, and a table with one row for each. `threshold` and `years`
        may then be dicts by site, or columns. A site that has `years` or `exposure` but no values had no events.
    """

    def __init__(
        self,
        data: Any,
        value: str | None = None,
        *,
        threshold: Any,
        years: Any = None,
        time: str | None = None,
        tail: str = "upper",
        exposure: Any = None,
        group: str | None = None,
        descriptors: Any = None,
    ) -> None:
        require_choice("tail", tail, TAILS)
        if (years is None) == (exposure is None):
            raise BayesEVTError(
                "Give the length of the record with `years`, or period by period with `exposure`, but not both. "
                "It cannot be taken from the data: the span from the first event to the last understates it."
            )
        table = as_table(data, value)
        time = time_column(table, time)
        if time is None and "year" in table and "year" in getattr(exposure, "columns", ()):
            time = "year"
        group = None if group is None else find_column(table, group)
        value = value_column(table, value, time, group, *(x for x in (threshold, years) if isinstance(x, str)))
        table[value] = measurements(table, value)
        if time is not None:
            table[time] = as_times(table, time)
        table = drop_missing(table, table[value].isna().to_numpy(), repr(value))
        require_variation(table[value].to_numpy(), value)
        periods, sites = (
            None if exposure is None else as_periods(exposure, time, group),
            site_table(descriptors, None, []) if group is None else None,
        )
        if group is not None:
            table, periods, sites, threshold = by_site(table, periods, descriptors, group, threshold, years)
        if periods is None:
            years = as_number(years, "years", positive=True)
            _warn_of_short_years(table, time, years)
        else:
            years, table = float(periods[LENGTH].sum()), _with_period_columns(table, periods, time, group)
        threshold, levels = _levels(table, threshold)
        beyond = TAILS[tail] * (table[value].to_numpy() - levels) > 0
        if not beyond.any():
            raise nothing_beyond(table[value].to_numpy(), value, threshold, tail)
        settings = {"value": value, "time": time, "tail": tail, "threshold": threshold, "years": years}
        settings |= {"given": len(table)} | ({} if group is None else {"group": group})
        self._freeze(settings, observation=table[beyond], period=periods, descriptors=sites)

    @property
    def threshold(self) -> float | str:
        """A number, or the name of its column."""
        return self._settings["threshold"]

    @property
    def years(self) -> float:
        """The time that was observed."""
        return float(self._settings["years"])

    @property
    def exposure(self) -> pd.DataFrame | None:
        """A copy of the table of periods."""
        return self._tables[PERIOD].copy() if PERIOD in self._tables else None

    @property
    def given(self) -> int:
        """How many values the record was given, on either side of the threshold."""
        return int(self._settings["given"])

    @property
    def extremal_index(self) -> float | None:
        """Of the series that `peaks_over_threshold` took this from: 1 without clusters, else 1 / their mean size."""
        return self._settings.get("extremal_index")

    def _thresholds(self, table: pd.DataFrame) -> np.ndarray:
        """The threshold at each row of a table, or one for all."""
        return as_numbers(table, self.threshold) if isinstance(self.threshold, str) else np.array([self.threshold])

    def _identity(self) -> tuple[dict[str, Any], np.ndarray]:
        settings, rows = super()._identity()
        return settings, np.column_stack([rows, np.broadcast_to(self._thresholds(self._rows), len(self))])

    def __str__(self) -> str:
        side, run = {"upper": "above", "lower": "below"}[self.tail], self._settings.get("run")
        share = counted(len(self), "value") if len(self) == self.given else f"{len(self):,} of {self.given:,} values"
        threshold = self.threshold if isinstance(self.threshold, str) else f"{self.threshold:,.6g}"
        text = f"{share} of {self.value} {side} {threshold} in {self.years:,.4g} years{self._extent()}"
        text += f"; the peaks of clusters that end after a run of {run}" if run else ""
        return text + (f"; extremal index {self.extremal_index:.2f}" if self.extremal_index else "")


def _levels(table: pd.DataFrame, threshold: Any) -> tuple[float | str, Any]:
    if not isinstance(threshold, str):
        return (level := as_number(threshold, "threshold")), level
    name = find_column(table, threshold)
    table[name] = levels = as_numbers(table, name)
    if np.isnan(levels).any():
        raise BayesEVTError(f"The threshold {name!r} is missing in {places(table, np.isnan(levels))}. Fill it in.")
    return name, levels


def _with_period_columns(
    table: pd.DataFrame, periods: pd.DataFrame, time: str | None, group: str | None
) -> pd.DataFrame:
    rows = place_events(table, periods, time, group)
    names = [] if rows is None else [name for name in periods.columns if name not in (*table.columns, LENGTH, VOLUME)]
    return table.assign(**{name: periods[name].array[rows] for name in names})


def nothing_beyond(values: np.ndarray, name: str, threshold: float | str, tail: str) -> BayesEVTError:
    side, extreme, remedy = ("above", "maximum", "Lower") if tail == "upper" else ("below", "minimum", "Raise")
    level = repr(threshold) if isinstance(threshold, str) else f"{threshold:.10g}"
    return BayesEVTError(
        f"No value of {name!r} is {side} the threshold {level}: the {extreme} is "
        f"{values.max() if tail == 'upper' else values.min():.10g}. {remedy} the threshold, or check its units."
    )


def _warn_of_short_years(table: pd.DataFrame, time: str | None, years: float) -> None:
    seen = 0 if time is None else len(np.unique(np.floor(in_years(table[time].dropna()))))
    if seen > np.ceil(years) + 1:
        warn(
            f"The values fall in {seen} different years, but `years` is {years:g}. "
            "Unless the record has long gaps, that makes the yearly rate too high."
        )
