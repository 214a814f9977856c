"""The steps from what a user gives `Exceedances` to its checked tables and settings."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from .amounts import amount_or_column
from .claims import BAND_COLUMNS, CAP, claims_of_bands, read_caps, require_listed_once, warn_of_hidden_claims
from .columns import (
    as_number,
    as_numbers,
    as_table,
    drop_missing,
    find_column,
    is_year_name,
    measurements,
    places,
    spelt_like,
)
from .empty_ends import warn_of_empty_ends
from .exposure import LENGTH, as_periods, volume_column, weights
from .money import LISTED
from .placing import place_events, require_watched
from .record import BOUNDS, DESCRIPTORS, OBSERVATION, PERIOD, TAILS, require_variation
from .rounding import Grid, warn_of_threshold_on_step
from .settings import Settings
from .sites import by_site, site_table
from .source import give_caution
from .times import as_times, in_years, time_column
from .values import with_values


class Draft:
    """A record of exceedances while it is made. The steps run in the order in which they stand here."""

    value: str
    threshold: float | str
    years: float
    given: int

    def __init__(
        self, data: Any, value: str | None, time: str | None, tail: str, group: str | None, exposure: Any
    ) -> None:
        self.events, self.named_value = as_table(data, value), value
        self.time = time_column(self.events, time) or _shared_years(self.events, exposure)
        self.group = None if group is None else find_column(self.events, group)
        self.tail, self.sign = tail, TAILS[tail]
        self.periods: pd.DataFrame | None = None
        self.sites: pd.DataFrame | None = None
        self.bounds: pd.DataFrame | None = None
        self.volume: str | None = None
        self.grid: Grid | None = None
        self.reported_above: str | None = None
        self.base_year: float | None = None
        self.reported: str | None = None
        self.capped = self.volume_is_share = self.lists_by_period = False

    # The values

    def holds_bands(self, bands: Any) -> bool:
        named_like_bands = set(BAND_COLUMNS) <= set(self.events.columns.str.lower())
        return bands is not None or (self.named_value is None and named_like_bands)

    def read_bands(self, bands: Any, threshold: Any, *, suited: bool) -> None:
        if not suited or self.sign < 0 or len(bands or BAND_COLUMNS) != 3:
            raise BayesEVTError(
                "`bands` names three columns, is for an upper tail, and takes no `cap`, `maximum`, `claim`, "
                "`inflation`, `resolution` or column as `reported_above`."
            )
        level = as_number(threshold, "threshold")
        self.events, self.bounds, self.given = claims_of_bands(self.events, bands or BAND_COLUMNS, level)
        self.value = self.named_value or "size"
        self.events[self.value] = np.nan

    def read_values(self, others: tuple[Any, ...], *, may_be_constant: bool) -> None:
        """`others` are arguments that may name a column, which is then not the one of values."""
        taken = [name for name in others if isinstance(name, str)]
        self.events, self.value = with_values(self.events, self.named_value, self.time, *taken, group=self.group)
        give_caution(self.events)
        self.events[self.value] = measurements(self.events, self.value)
        self.events = drop_missing(self.events, self.events[self.value].isna().to_numpy(), repr(self.value))
        self.given = len(self.events)
        if len(self.events) > 2 and not may_be_constant:
            require_variation(self.values, self.value)

    @property
    def values(self) -> np.ndarray:
        return self.events[self.value].to_numpy()

    def amount(self, given: Any, *tables: Any) -> Any:
        """An argument such as "2.5m" as a number. The name of a column stays as it is."""
        return amount_or_column(given, self.values, self.events, *tables) if isinstance(given, str) else given

    # The time that was observed, the volume and the threshold

    def read_times(self) -> None:
        if self.time is not None:
            self.events[self.time] = as_times(self.events, self.time)
        if self.bounds is None:
            require_listed_once(self.events, self.value, self.time, self.group)

    def read_periods(self, threshold: Any, years: Any, exposure: Any, volume: Any, descriptors: Any) -> None:
        if exposure is not None:
            self.periods = as_periods(exposure, self.time, self.group, volume)
        if self.group is None:
            self.sites = site_table(descriptors, None, [])
        else:
            self.events, self.periods, self.sites, threshold = by_site(
                self.events, self.periods, descriptors, self.group, threshold, years
            )
        self._read_volume(volume, exposure is not None)
        if self.periods is None:
            self.years = as_number(years, "years", positive=True)
            self._warn_of_short_years()
        else:
            self.years = float(self.periods[LENGTH].sum())
            self._give_events_their_periods()
        self._read_threshold(threshold)

    def _read_volume(self, volume: Any, has_exposure: bool) -> None:
        if isinstance(volume, str) and self.periods is not None and self.sites is not None:
            steady = spelt_like(self.sites, volume) if spelt_like(self.periods, volume) is None else None
            if steady is not None:  # each site has kept one size
                self.periods[steady] = self.periods[self.group].map(self.sites.set_index(self.group)[steady])
                has_exposure = True
        if self.periods is not None and has_exposure:
            self.volume = volume_column(self.periods, volume)
            self.volume_is_share = volume is None and self.volume is not None and _are_shares(self.periods[self.volume])
        elif volume not in (None, False):
            raise BayesEVTError("`volume` names a column of `exposure`. Give that table in place of `years`.")

    def _period_of_events(self) -> np.ndarray | None:
        assert self.periods is not None
        return place_events(self.events, self.periods, self.time, self.group)

    def _give_events_their_periods(self) -> None:
        assert self.periods is not None
        if (rows := self._period_of_events()) is not None:
            require_watched(self.events, self.periods, rows, self.time, self.volume)
            names = [name for name in self.periods.columns if name not in (*self.events.columns, LENGTH)]
            self.events = self.events.assign(**{name: self.periods[name].array[rows] for name in names})

    def _warn_of_short_years(self) -> None:
        seen = 0 if self.time is None else len(np.unique(np.floor(in_years(self.events[self.time].dropna()))))
        if seen > np.ceil(self.years) + 1:
            warn(
                f"The values fall in {seen} different years, but `years` is {self.years:g}. "
                "Unless the record has long gaps, that makes the yearly rate too high."
            )

    def _read_threshold(self, threshold: Any) -> None:
        if not isinstance(threshold, str):
            self.threshold = as_number(threshold, "threshold")
            return
        self.threshold = name = find_column(self.events, threshold)
        self.events[name] = as_numbers(self.events, name)
        if (missing := self.events[name].isna()).any():
            raise BayesEVTError(f"The threshold {name!r} is missing in {places(self.events, missing)}. Fill it in.")

    def _thresholds(self, table: pd.DataFrame) -> np.ndarray:
        if isinstance(self.threshold, str):
            return as_numbers(table, self.threshold)
        return np.full(len(table), self.threshold)

    # Caps and rounding

    def read_caps(self, cap: Any) -> None:
        if cap is not None:
            self.events[CAP] = read_caps(self.events, self.value, cap)
            self.capped = True

    @property
    def _at_cap(self) -> np.ndarray:
        return self.values == (self.events[CAP].to_numpy() if self.capped else np.nan)

    def read_rounding(self, resolution: Any) -> None:
        """The threshold moves to where the rounding divides the values, which keeps the same ones."""
        if resolution is None:
            return
        self.grid = grid = Grid.of(self.values[~self._at_cap], resolution, self.value)
        if isinstance(self.threshold, str):
            for table in (self.events, self.periods, self.sites):
                if table is not None and self.threshold in table:
                    table[self.threshold] = grid.cut(self._thresholds(table), self.sign)
            return
        given, self.threshold = self.threshold, float(grid.cut(self.threshold, self.sign))
        if abs(self.threshold - given) > 1e-6 * grid.step:
            warn(
                f"Values are rounded to steps of {grid.step:g}, so those beyond {given:g} really start at "
                f"{self.threshold:.10g}. That is now the threshold. Give it as `threshold` to say so yourself."
            )

    # The values that count

    def keep_beyond(self) -> None:
        values, thresholds = self.values, self._thresholds(self.events)
        levels = self.events[LISTED].to_numpy() if self.lists_by_period else thresholds
        beyond = np.isnan(values) | (self.sign * (values - levels) > 0)
        if len(values) and not beyond.any():
            raise nothing_beyond(values, self.value, self.threshold, self.tail)
        if self.capped:
            warn_of_hidden_claims(values, self.events[CAP].to_numpy(), levels)
        if self.grid is None and self.bounds is None:
            warn_of_threshold_on_step(values[beyond], levels[beyond], self.sign, self.value)
        if self.grid is not None or self.capped:
            self.bounds = self._bounds(levels)[beyond]
        self.events = self.events[beyond]

    def doubt_the_times(self) -> None:
        if self.time is not None and (undated := self.events[self.time].isna().to_numpy()).any():
            warn(
                f"{self.time!r} is missing in {places(self.events, undated)}, whose value is fitted all the same. "
                "If that is a total, remove it."
            )
        rows = None if self.periods is None else self._period_of_events()
        if self.periods is not None and rows is not None and not self.lists_by_period:  # a high level explains a gap
            warn_of_empty_ends(self.periods, self.time, weights(self.periods, self.volume, self.reported), rows)

    def _bounds(self, levels: np.ndarray) -> pd.DataFrame:
        low, high = (self.values, self.values) if self.grid is None else self.grid.bounds(self.values)
        if self.capped:  # a claim that was rounded before it was capped may lie just under its cap
            low, high = np.clip(low, levels, self.values), np.where(self._at_cap, np.inf, high)
        return pd.DataFrame({"lower": low, "upper": high})

    @property
    def settings(self) -> Settings:
        return Settings(
            self.value,
            self.time,
            self.tail,
            self.group,
            resolution=None if self.grid is None else self.grid.step,
            origin=0.0 if self.grid is None else self.grid.origin,
            threshold=self.threshold,
            years=self.years,
            given=self.given,
            volume=self.volume,
            volume_is_share=self.volume_is_share,
            reported_above=self.reported_above,
            capped=self.capped,
            reported=self.reported,
            base_year=self.base_year,
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame | None]:
        return {OBSERVATION: self.events, PERIOD: self.periods, DESCRIPTORS: self.sites, BOUNDS: self.bounds}


def _are_shares(exposure: pd.Series) -> bool:
    """A column `exposure` that is mostly 1 and never more may hold the share of each year that was observed."""
    are_shares = bool(exposure.max() == 1 and (exposure == 1).mean() >= 0.5)
    if are_shares and exposure.iloc[-1] != 1:
        warn(
            f"The column {exposure.name!r} is mostly 1 and never more, so it is taken as shares of a year. "
            f"Call it {LENGTH!r} to say so, and give the shares only once. "
            "If it is the size of the book, name it with `volume`."
        )
    return are_shares


def _shared_years(events: pd.DataFrame, exposure: Any) -> str | None:
    """The column of years that the events and the table of periods both have."""
    if not isinstance(exposure, pd.DataFrame):
        return None
    shared = {str(name).strip().lower() for name in exposure.columns} - {LENGTH}
    return next((name for name in events.columns if is_year_name(name) and name.strip().lower() in shared), None)


def nothing_beyond(values: np.ndarray, name: str, threshold: float | str, tail: str) -> BayesEVTError:
    side, extreme, remedy = ("above", "maximum", "Lower") if tail == "upper" else ("below", "minimum", "Raise")
    level = repr(threshold) if isinstance(threshold, str) else f"{threshold:.10g}"
    return BayesEVTError(
        f"No value of {name!r} is {side} the threshold {level}: the {extreme} is "
        f"{values.max() if tail == 'upper' else values.min():.10g}. {remedy} the threshold, or check its units. "
        "For a portfolio that had no such event, pass no values."
    )
