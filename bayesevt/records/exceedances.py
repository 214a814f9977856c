"""A record of the values beyond a threshold."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, require_choice, warn
from .claims import (
    BAND_COLUMNS,
    CAP,
    claim_years,
    claims_of_bands,
    index_factors,
    read_caps,
    require_complete,
    warn_of_hidden_claims,
)
from .columns import as_number, as_numbers, as_table, drop_missing, find_column, measurements, places, value_column
from .exposure import LENGTH, PERIOD, VOLUME, as_periods, period_times, place_events
from .record import TAILS, Record, require_variation
from .sites import by_site, site_table
from .times import as_times, in_years, time_column

UNKNOWN_YEARS = "unknown_years"  # the setting of a record that a scan made without being told its length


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
    cap
        A policy limit, or a column of them. A value at its cap is known only to be at least that.
    inflation, base_year, reported_above
        A yearly rate, or an index by year, that restates the values and caps in the money of `base_year`, by default
        the record's last. `threshold` is in that money; `reported_above` is the nominal level that the list is
        complete from.
    bands
        The columns of lower bounds, upper bounds and counts, for claims counted in bands. Found by themselves if
        they are called lower, upper and count.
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
        cap: float | str | None = None,
        inflation: Any = None,
        base_year: int | None = None,
        reported_above: float | None = None,
        bands: tuple[str, str, str] | None = None,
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
        bounds, given = None, None
        if bands is not None or (value is None and set(BAND_COLUMNS) <= set(table.columns.str.lower())):
            if tail != "upper" or cap is not None or inflation is not None or len(bands or BAND_COLUMNS) != 3:
                raise BayesEVTError(
                    "`bands` names three columns, is for an upper tail, and takes no `cap` or `inflation`."
                )
            table, bounds, given = claims_of_bands(table, bands or BAND_COLUMNS, as_number(threshold, "threshold"))
            table[value := value or "size"] = np.nan
        else:
            value = value_column(table, value, time, group, *(x for x in (threshold, years, cap) if isinstance(x, str)))
            table[value] = measurements(table, value)
            table = drop_missing(table, table[value].isna().to_numpy(), repr(value))
            if len(table) > 2 and cap is None:
                require_variation(table[value].to_numpy(), value)
        if time is not None:
            table[time] = as_times(table, time)
        periods = None if exposure is None else as_periods(exposure, time, group)
        if group is None:
            sites = site_table(descriptors, None, [])
        else:
            table, periods, sites, threshold = by_site(table, periods, descriptors, group, threshold, years)
        if periods is None:
            years = as_number(years, "years", positive=True)
            _warn_of_short_years(table, time, years)
        else:
            years, table = float(periods[LENGTH].sum()), _with_period_columns(table, periods, time, group)
        threshold, levels = _levels(table, threshold)
        settings = {"value": value, "time": time, "tail": tail, "threshold": threshold, "years": years}
        settings |= {"given": given or len(table)} | ({} if group is None else {"group": group})
        if (cap is not None or inflation is not None) and tail != "upper":
            raise BayesEVTError(
                "`cap` and `inflation` are for claims, which are an upper tail. Fit them as positive amounts."
            )
        if cap is not None:
            table[CAP] = read_caps(table, value, cap)
            settings["capped"] = True
        if inflation is not None:
            settings["base_year"] = _restate(table, periods, settings, levels, inflation, base_year, reported_above)
        elif base_year is not None or reported_above is not None:
            raise BayesEVTError("`base_year` and `reported_above` go with `inflation`. Give it, or leave them out.")
        values = table[value].to_numpy()
        beyond = np.isnan(values) | (TAILS[tail] * (values - levels) > 0)
        if len(table) and not beyond.any():
            raise nothing_beyond(values, value, threshold, tail)
        if cap is not None:
            warn_of_hidden_claims(values, caps := table[CAP].to_numpy(), levels)
            bounds = pd.DataFrame({"lower": values, "upper": np.where(values == caps, np.inf, values)})[beyond]
        self._freeze(settings, observation=table[beyond], period=periods, descriptors=sites, bounds=bounds)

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

    def _as_recorded(self, values: np.ndarray) -> np.ndarray:
        return np.minimum(values, self._rows[CAP].to_numpy()) if self._settings.get("capped") else values

    def _identity(self) -> tuple[dict[str, Any], np.ndarray]:
        settings, rows = super()._identity()
        return settings, np.column_stack([rows, np.broadcast_to(self._thresholds(self._rows), len(self))])

    def __str__(self) -> str:
        side, run = {"upper": "above", "lower": "below"}[self.tail], self._settings.get("run")
        share = counted(len(self), "value") if len(self) == self.given else f"{len(self):,} of {self.given:,} values"
        threshold = self.threshold if isinstance(self.threshold, str) else f"{self.threshold:,.6g}"
        text = f"{share} of {self.value} {side} {threshold} in {self.years:,.4g} years{self._extent()}"
        if censored := int(np.sum(np.less(*self._bounds))):
            text += f"; {censored:,} {'at their cap' if self._settings.get('capped') else 'counted in bands'}"
        text += f"; in the money of {self._settings['base_year']:g}" if "base_year" in self._settings else ""
        if self._settings.get("untimed"):
            return f"{share} of {self.value}{self._extent()}; a year stands for one value"
        text += "; a year stands for one value" if self._settings.get(UNKNOWN_YEARS) else ""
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


def _restate(
    table: pd.DataFrame,
    periods: pd.DataFrame | None,
    settings: dict[str, Any],
    levels: Any,
    inflation: Any,
    base_year: Any,
    reported: Any,
) -> float:
    """Index the table's values and caps, once the threshold is known to hold. Returns the base year."""
    value, own = settings["value"], claim_years(table, settings["time"])
    starts = None if periods is None else period_times(periods, settings["time"])
    if starts is not None:
        years = np.unique(np.floor(in_years(starts)))
    elif own.size:  # the earliest years that the record can have covered
        length = settings["years"] if periods is None else periods[LENGTH].max()
        years = np.arange(min(own.min(), own.max() - np.ceil(length) + 1), own.max() + 1)
    else:
        return as_number(base_year or 0, "base_year")
    base = float(years.max()) if base_year is None else as_number(base_year, "base_year")
    if starts is None and isinstance(inflation, Mapping | pd.Series):
        years = years[(years >= own.min()) | np.isin(years, list(inflation.keys()))]
    group = settings.get("group")
    for site, rows in (table.groupby(group).indices if group else {None: slice(None)}).items():
        covered = years
        if group and starts is not None and periods is not None:
            covered = np.unique(np.floor(in_years(starts[periods[group] == site])))
        threshold = float(np.broadcast_to(levels, len(table))[rows].min(initial=np.inf))
        level = (
            table[value].to_numpy()[rows].min(initial=threshold)
            if reported is None
            else as_number(reported, "reported_above")
        )
        factors, where = index_factors(covered, inflation, base), f" of {group} {site}" if group else ""
        require_complete(level, threshold, covered, factors, reported is not None, where)
    for name in (value, *[CAP] * ("capped" in settings)):
        table[name] = table[name] * index_factors(own, inflation, base)
    return base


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
        f"{values.max() if tail == 'upper' else values.min():.10g}. {remedy} the threshold, or check its units. "
        "For a portfolio that had no such event, pass no values."
    )


def _warn_of_short_years(table: pd.DataFrame, time: str | None, years: float) -> None:
    seen = 0 if time is None else len(np.unique(np.floor(in_years(table[time].dropna()))))
    if seen > np.ceil(years) + 1:
        warn(
            f"The values fall in {seen} different years, but `years` is {years:g}. "
            "Unless the record has long gaps, that makes the yearly rate too high."
        )
