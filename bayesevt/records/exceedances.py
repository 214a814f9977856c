"""A record of the values beyond a threshold."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..detect.claims import limits_have_risen
from ..detect.names import CAP, LENGTH
from ..detect.periods import amount_columns, first_year_columns, likely_span, new_year_of
from ..detect.seasons import Seasons, seasons_of_watch
from ..errors import BayesEVTError, counted, in_full, require_choice, warn
from ..formulas.conditions import Condition
from ..frames.columns import as_numbers, find_column, number_or_name
from ..frames.source import Source
from ..frames.tables import as_pandas, as_table
from ..frames.times import month_names, with_times
from .calendar import Calendar, calendar_of_watch
from .claims.development import PATTERN
from .claims.limits import MAXIMUM, WRITTEN_CAP
from .claims.money import LISTED
from .claims.valuations import as_long
from .exceedance_builder import ExceedanceBuilder
from .exposure import period_times, place_events, weights
from .record import OBSERVATION, PERIOD, TAILS, Inferred, Record, keeping_notes
from .values import units_of


class Exceedances(Record):
    """The values strictly above a threshold; with `tail="lower"`, strictly below it.

    Parameters
    ----------
    data
        A sequence, array, Series, one-dimensional DataArray or DataFrame. Other columns can serve as covariates.
    value, time
        The columns of values, and of years or dates. `value` may add columns, as in "Paid + Reserve".
    threshold
        A number, an amount such as "2.5m", or a column if it varies. For a list whose reporting level changed, use
        `reported_above` instead.
    years
        How long the record was kept, counting the years in which nothing happened.
    exposure
        In place of `years`, a table with one row a period: its `time`, any covariates, and optionally its length
        in `years` and its volume.
    volume
        The column of `exposure` that the rate is proportional to. By default it is the one called exposure, in any
        case. False says that there is none.
    group, descriptors
        The column that names the site or portfolio, and a table with one row for each. `threshold` and `years`
        may then be dicts by site, or columns. A site that has `years` or `exposure` but no values had no events.
    cap
        A policy limit, or a column of them. A value at its cap is known only to be at least that.
    maximum
        The most that a claim can be, such as its risk's sum insured: a number or a column. It truncates the sizes,
        where `cap` only hides them.
    reported
        A column of `exposure`: the share of each period's claims that is known by now.
    claim, valuation
        For a listing with a row for each valuation of a claim, its columns of ids and of years, dates or ages. For a
        triangle, `valuation` lists the columns of amounts, or is left out. The claims are developed to ultimate.
    inflation, base_year
        A yearly rate, or an index by year, that restates the values and caps in the money of `base_year`: the
        treaty year, or by default the record's last. `threshold` is in that money.
    reported_above
        The nominal level that the list is complete from: a number, or a column of `exposure` if it changed.
    bands
        The columns of lower bounds, upper bounds and counts, for claims counted in bands. Found by themselves if
        they are called lower, upper and count.
    resolution
        The step that the values were rounded to. Each then counts as an interval.
    units
        A label for levels, plots and reports, such as "m3/s". It converts nothing. By default, what the data state.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> len(claims), claims.years
    (17, 10.0)
    """

    @keeping_notes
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
        volume: str | bool | None = None,
        group: str | None = None,
        descriptors: Any = None,
        cap: float | str | None = None,
        inflation: Any = None,
        base_year: int | None = None,
        reported_above: float | str | None = None,
        bands: tuple[str, str, str] | None = None,
        resolution: float | None = None,
        maximum: float | str | None = None,
        reported: str | None = None,
        claim: str | None = None,
        valuation: Any = None,
        units: str | None = None,
    ) -> None:
        require_choice("tail", tail, TAILS)
        source = Source.of(data)
        if source.periods and years is None and exposure is None:
            exposure = _watched_by_source(source, data)
        if source.periods and reported_above is None and tail == "upper" and (value or "flow").lower() == "flow":
            reported_above = data.attrs.get("threshold")
        if (years is None) == (exposure is None):
            raise BayesEVTError(
                "Give the length of the record with `years`, or period by period with `exposure`, but not both. "
                "It cannot be taken from the data: the span from the first event to the last understates it."
            )
        if tail != "upper" and any(given is not None for given in (cap, maximum, claim, inflation, reported_above)):
            raise BayesEVTError(
                "`cap`, `maximum`, `claim`, `inflation` and `reported_above` are for claims, which are an upper tail. "
                "Fit them as positive amounts."
            )
        if base_year is not None and inflation is None:
            raise BayesEVTError("`base_year` goes with `inflation`. Give it, or leave `base_year` out.")
        if resolution is not None and inflation is not None:
            raise BayesEVTError(
                "`resolution` cannot be used with `inflation`, which moves each year's steps. Leave one of them out."
            )
        exposure = as_pandas(exposure)
        if claim is not None or valuation is not None:
            _require_listing(claim, reported=reported, group=group, bands=bands, resolution=resolution)
            data = as_table(data)
            claim = find_column(data, claim)
            data, value, valuation = as_long(data, value, claim, valuation)
        builder = ExceedanceBuilder(data, value, time, tail, group, exposure)
        if builder.holds_bands(bands):
            threshold = number_or_name(threshold) if isinstance(threshold, str) else threshold
            by_period = reported_above if isinstance(reported_above, str) else None
            unsuited = (cap, maximum, claim, inflation, resolution, by_period)
            builder.read_bands(bands, threshold, suited=all(given is None for given in unsuited))
        else:
            others = (threshold, years, cap, maximum, reported_above, claim, valuation)
            builder.read_values(others, may_be_constant=cap is not None)
        threshold, cap, maximum, reported_above = (
            builder.amount(x, exposure, descriptors) for x in (threshold, cap, maximum, reported_above)
        )
        if claim is None:
            builder.read_times()
        else:
            builder.read_valuations(claim, valuation)
        builder.read_periods(threshold, years, exposure, volume, descriptors)
        if claim is None and reported is None:  # those say themselves how much of each period is known
            builder.set_aside_treaty_year(base_year)
        if source.where is not None and group is None:
            builder.doubt_the_choice(Condition(source.where))
        builder.read_triangle()
        builder.read_caps(cap)
        builder.read_maxima(maximum)
        builder.read_rounding(resolution)
        builder.read_money(inflation, base_year, reported_above)
        builder.read_reported(reported)
        builder.develop(reported_above)
        builder.keep_beyond()
        if not source.periods:
            builder.doubt_the_times()
        self._freeze(replace(builder.settings, units=units_of(units, data, builder.value)), builder.tables)
        self.traced_by(builder.ledger)
        if builder.periods is not None and self.calendar.share < 1:
            warn(
                "part-of-year",
                f"The record was never kept in {month_names(self.calendar.unwatched)}, or only in part. Its year is "
                f"the other {round(365 * self.calendar.share)} days: answers count those alone.",
            )

    @property
    def threshold(self) -> float | str:
        """A number, or the name of its column."""
        assert self.settings.threshold is not None
        return self.settings.threshold

    @property
    def years(self) -> float:
        """The time that was observed."""
        return float(self.settings.years or 0)

    @property
    def exposure(self) -> pd.DataFrame | None:
        """A copy of the table of periods."""
        return self.tables[PERIOD].copy() if PERIOD in self.tables else None

    @property
    def volume(self) -> str | None:
        """The column of `exposure` that the rate is proportional to."""
        return self.settings.volume

    @property
    def development(self) -> pd.DataFrame | None:
        """Of a development listing: a copy of its pattern, with a row for each age."""
        return self.tables[PATTERN].set_index("age") if PATTERN in self.tables else None

    @property
    def maximum_column(self) -> str | None:
        return MAXIMUM if isinstance(self.settings.maximum, float) else self.settings.maximum

    def weights_of(self, periods: pd.DataFrame) -> np.ndarray:
        """What each period's expected number of known events is proportional to."""
        return weights(periods, self.volume, self.settings.reported)

    @property
    def given(self) -> int:
        """How many values the record was given, on either side of the threshold."""
        return self.settings.given or 0

    @property
    def extremal_index(self) -> float | None:
        """Of the series that `peaks_over_threshold` took this from: 1 without clusters, else 1 / their mean size."""
        return self.settings.extremal_index

    @cached_property
    def watched(self) -> pd.DataFrame | None:
        """The periods that had any exposure."""
        periods = self.tables.get(PERIOD)
        return None if periods is None else periods[weights(periods, self.volume) > 0].reset_index(drop=True)

    def starts_of(self, periods: pd.DataFrame) -> pd.Series | None:
        """When each begins, for its own periods or any that were made of them."""
        name = self.time if self.time is None or self.time in periods else self.inferred.start_column
        return periods.get(name)

    def place_in(self, periods: pd.DataFrame) -> np.ndarray | None:
        """Each event's row of such periods, if that is known."""
        return place_events(self.rows, periods, self.starts_of(periods), self.time, self.group)

    def infer_seasons(self, clock: str | None) -> Seasons:
        periods = None if self.watched is None else with_times(self.watched, clock)
        starts = None if periods is None else period_times(periods, clock)
        return seasons_of_watch(with_times(self.rows, clock), periods, starts, clock, self.value)

    def calendar_by(self, clock: str | None) -> Calendar:
        periods = None if self.watched is None else with_times(self.watched, clock)
        starts = None if periods is None else periods.get(clock if clock in periods else self.inferred.start_column)
        return calendar_of_watch(
            self.inferred.seasons[clock or ""], with_times(self.rows, clock), periods, starts, clock
        )

    def _infer(self, shared: Inferred) -> Inferred:
        rows, periods = self.rows, self.watched
        found: dict[str, Any] = {}
        if (
            self.time is not None
            and (caps := rows.get(WRITTEN_CAP, rows.get(CAP))) is not None
            and self.settings.capped
        ):
            found["limits_rose"] = limits_have_risen(caps.to_numpy(), rows[self.time])
        if periods is None:
            return replace(
                shared, span=None if self.time is None else likely_span(rows[self.time], self.years), **found
            )
        return replace(shared, **found, **self._infer_from_periods(periods, shared.seasons[self.time or ""]))

    def _infer_from_periods(self, periods: pd.DataFrame, seasons: Seasons) -> dict[str, Any]:
        starts, every = period_times(periods, self.time), self.tables[PERIOD]
        found: dict[str, Any] = {"amount_columns": amount_columns(every, period_times(every, self.time))}
        if starts is not None:
            new_year, is_assumed = new_year_of(starts, periods[LENGTH].to_numpy(), seasons.unwatched)
            found |= {"start_column": str(starts.name), "first_years": first_year_columns(periods, starts)}
            found |= {"new_year": new_year, "new_year_is_assumed": is_assumed}
        if self.volume is not None:
            same_name = (self.sites if self.group else self.rows).get(self.volume)
            found["volume_may_be_shares"] = bool(periods[self.volume].max() <= 1)
            found["volume_is_repeated"] = same_name is not None and bool(same_name.isin(every[self.volume]).all())
        return found

    @property
    def from_series(self) -> bool:
        """Whether the values were readings at set times, so that their number a year is fixed."""
        return self.settings.beyond is not None

    @property
    def holds_claims(self) -> bool:
        """Whether it has any of the terms that only insurance claims have."""
        own = self.settings
        terms = own.volume, own.base_year, own.maximum, own.reported, own.reported_above
        return own.capped or any(term is not None for term in terms)

    @property
    def lists_by_period(self) -> bool:
        """Whether some periods list their values only from a level beyond the threshold."""
        may_differ = self.settings.reported_above is not None or self.settings.valued is not None
        return may_differ and LISTED in self.tables[PERIOD]

    def listing_only_above(self, level: float, periods: pd.DataFrame) -> Self:
        """As if no smaller claim had been listed. `periods` serve if it has none. Its parameters keep their meaning."""
        tables = {OBSERVATION: self.rows, PERIOD: self.tables.get(PERIOD, periods)}
        raised = {
            name: table.assign(**{LISTED: np.maximum(table[LISTED], level) if self.lists_by_period else level})
            for name, table in tables.items()
        }
        return self.changed(raised, reported_above=LISTED).with_rows(self.bounds[0] > level)

    def thresholds_at(self, table: pd.DataFrame) -> np.ndarray:
        """The threshold at each row of a table, or one for all."""
        return as_numbers(table, self.threshold) if isinstance(self.threshold, str) else np.array([self.threshold])

    def as_recorded(self, values: np.ndarray) -> np.ndarray:
        values = super().as_recorded(values)
        return np.minimum(values, self.rows[CAP].to_numpy()) if self.settings.capped else values

    def identity(self) -> tuple[dict[str, Any], np.ndarray]:
        settings, rows = super().identity()
        # A column's name is no part of the data, and the same years can add up differently in the last digits.
        settings["years"] = float(f"{self.years:.3g}")
        settings["threshold"] = "a column" if isinstance(self.threshold, str) else self.threshold
        return settings, np.column_stack([rows, np.broadcast_to(self.thresholds_at(self.rows), len(self))])

    def __str__(self) -> str:
        settings, side = self.settings, {"upper": "above", "lower": "below"}[self.tail]
        share = counted(len(self), "value") if len(self) == self.given else f"{len(self):,} of {self.given:,} values"
        if settings.untimed:
            return f"{share} of {self.value}{self._extent()}; a year stands for one value"
        threshold = self.threshold if isinstance(self.threshold, str) else f"{in_full(self.threshold)}"
        facts = [f"{share} of {self.value} {side} {threshold} in {self.years:,.4g} years{self._extent()}"]
        if censored := int(np.sum(self.censored)):
            facts.append(f"{censored:,} {'at their cap' if settings.capped else 'counted in bands'}")
        if settings.resolution is not None:
            facts.append(f"rounded to {settings.resolution:g}")
        if settings.base_year is not None:
            facts.append(f"in the money of {settings.base_year:g}")
        if self.volume is not None:
            facts.append(f"the volume is {self.volume}")
        if settings.maximum is not None:
            limit = f"its {settings.maximum}" if isinstance(settings.maximum, str) else f"{settings.maximum:,.10g}"
            facts.append(f"no claim can pass {limit}")
        if settings.valued is not None:
            facts.append(f"developed to ultimate from the valuation of {settings.valued}")
        elif settings.reported is not None:
            facts.append(f"the share known of each period is {settings.reported}")
        if self.lists_by_period and settings.reported_above is not None:
            facts.append(f"each period lists only those above its {settings.reported_above}")
        if self.watched is not None and self.calendar.share < 1:
            facts.append(f"its year leaves out {month_names(self.calendar.unwatched)}")
        if settings.unknown_years:
            facts.append("a year stands for one value")
        if settings.run:
            facts.append(f"the peaks of clusters that end after a run of {settings.run}")
        if self.extremal_index:
            facts.append(f"extremal index {self.extremal_index:.2f}")
        return "; ".join(facts)


def _require_listing(claim: str | None, **unsuited: Any) -> None:
    if claim is None:
        raise BayesEVTError("`valuation` goes with `claim`, the column that tells the claims apart. Give that too.")
    for name in (name for name, given in unsuited.items() if given is not None):
        raise BayesEVTError(f"A development listing cannot be used with `{name}`. Leave out one or the other.")


def _watched_by_source(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    if len(table) != source.rows:
        raise BayesEVTError(
            "Some rows of the file were left out, so its own record period may no longer hold. Give the time that "
            "was observed with `years` or `exposure`. To fit only the larger peaks, raise `threshold` instead."
        )
    days, lengths = zip(*source.periods, strict=True)
    return pd.DataFrame({table.attrs["time"]: pd.to_datetime(days), LENGTH: lengths})
