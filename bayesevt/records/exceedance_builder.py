"""The steps from what a user gives `Exceedances` to its checked tables and settings."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..detect.claims import (
    require_listed_once,
    warn_of_quiet_last_dates,
    warn_of_quiet_last_years,
    warn_of_total_losses,
)
from ..detect.names import BAND_COLUMNS, CAP, LENGTH, has_bands
from ..detect.periods import are_shares, span_up_to, warn_of_empty_ends, whole_years
from ..detect.times import shared_years, time_column
from ..detect.values import amount_or_column, warn_of_threshold_on_step
from ..errors import BayesEVTError, counted, warn
from ..formulas.conditions import Condition
from ..frames.columns import as_number, as_numbers, find_column, is_spelt_like, places, spelt_like
from ..frames.source import give_caution
from ..frames.tables import as_table
from ..frames.times import as_times, calendar_years, in_years, tells_time_of_year
from .claims.development import AGE, KNOWN, PATTERN, Claims, ages_at, learn_pattern, reported_column, to_ultimate
from .claims.limits import (
    MAXIMUM,
    WRITTEN_CAP,
    WRITTEN_MAXIMUM,
    claims_of_bands,
    read_caps,
    read_maxima,
    warn_of_hidden_claims,
)
from .claims.money import (
    LISTED,
    Index,
    claim_years,
    covered_years,
    indexed_levels,
    reporting_levels,
    require_complete,
    warn_of_claims_under_level,
)
from .claims.valuations import Triangle, Valuations
from .exposure import as_periods, period_times, periods_chosen, place_events, require_watched, volume_column, weights
from .ledger import MISSING, Ledger
from .record import BOUNDS, COMING, DESCRIPTORS, OBSERVATION, PERIOD, TAILS, Settings, require_variation
from .rounding import Steps
from .sites import by_site, site_table
from .values import drop_missing, measurements, warn_of_undated, with_values


class ExceedanceBuilder:
    """The steps run in the order in which they stand here. One for claims does nothing unless it was asked for."""

    value: str
    threshold: float | str
    years: float
    given: int
    ledger: Ledger

    def __init__(
        self, data: Any, value: str | None, time: str | None, tail: str, group: str | None, exposure: Any
    ) -> None:
        self.events, self.named_value = as_table(data, value), value
        self.time = time_column(self.events, time) or shared_years(self.events, exposure)
        self.group = None if group is None else find_column(self.events, group)
        self.tail, self.sign = tail, TAILS[tail]
        self.periods: pd.DataFrame | None = None
        self.coming: pd.DataFrame | None = None
        self.sites: pd.DataFrame | None = None
        self.bounds: pd.DataFrame | None = None
        self.volume: str | None = None
        self.grid: Steps | None = None
        self.reported_above: str | None = None
        self.base_year: float | None = None
        self.reported: str | None = None
        self.maximum: float | str | None = None
        self.index: Index | None = None
        self.valuations: Valuations | None = None
        self.triangle: Triangle | None = None
        self.pattern: pd.DataFrame | None = None
        self.valued: str | None = None
        self.capped = self.volume_is_share = self.lists_by_period = False

    # The values

    def holds_bands(self, bands: Any) -> bool:
        return bands is not None or (self.named_value is None and has_bands(self.events))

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
        self.ledger = Ledger.of(self.events)

    def read_values(self, others: tuple[Any, ...], *, may_be_constant: bool) -> None:
        """`others` are arguments that may name a column, which is then not the one of values."""
        taken = [name for name in others if isinstance(name, str)]
        self.events, self.value = with_values(self.events, self.named_value, self.time, *taken, group=self.group)
        give_caution(self.events)
        self.events[self.value] = measurements(self.events, self.value)
        missing = self.events[self.value].isna().to_numpy()
        self.ledger = Ledger.of(self.events).leaving_out(missing, MISSING)
        self.events = drop_missing(self.events, missing, repr(self.value))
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
            self.volume_is_share = volume is None and self.volume is not None and are_shares(self.periods[self.volume])
        elif volume not in (None, False):
            raise BayesEVTError("`volume` names a column of `exposure`. Give that table in place of `years`.")

    def _period_of_events(self) -> np.ndarray | None:
        assert self.periods is not None
        return place_events(self.events, self.periods, period_times(self.periods, self.time), self.time, self.group)

    def _give_events_their_periods(self) -> None:
        assert self.periods is not None
        if (rows := self._period_of_events()) is not None:
            require_watched(self.events, self.periods, rows, self.time, self.volume)
            names = [name for name in self.periods.columns if name not in (*self.events.columns, LENGTH)]
            self.events = self.events.assign(**{name: self.periods[name].array[rows] for name in names})

    def set_aside_treaty_year(self, base_year: Any) -> None:
        """A last period that is the treaty year and has no claim is what the question is about, and no experience."""
        starts = None if self.periods is None else period_times(self.periods, self.time)
        if self.periods is None or starts is None or base_year is None or not len(self.events):
            return
        year = as_number(base_year, "base_year")
        is_coming = calendar_years(starts) >= year
        if not is_coming.any() or (rows := self._period_of_events()) is None or is_coming[rows].any():
            return
        self.coming, self.periods = self.periods[is_coming], self.periods[~is_coming].reset_index(drop=True)
        self.years = float(self.periods[LENGTH].sum())
        volume = "" if self.volume is None else f" Its {self.volume} is taken as the coming one."
        warn(
            "treaty-year-left-out",
            f"The exposure has {year:g}, which is the treaty year and has no claim, so it does not count as "
            f"experience.{volume} If it has really run without a claim, leave out `base_year`.",
        )

    def _warn_of_short_years(self) -> None:
        seen = 0 if self.time is None else len(np.unique(calendar_years(self.events[self.time].dropna())))
        if seen > np.ceil(self.years) + 1:
            warn(
                "years-too-short",
                f"The values fall in {seen} different years, but `years` is {self.years:g}. "
                "Unless the record has long gaps, that makes the yearly rate too high.",
            )

    def doubt_the_choice(self, where: Condition) -> None:
        """Years or lines whose events a `where` left out must not count as time without events."""
        times = None if self.time is None else self.events[self.time]
        if self.periods is None:
            is_by_time = times is not None and is_spelt_like(self.time, *where.columns)
            seen = calendar_years(self.events[self.time].dropna()) if is_by_time else np.zeros(0)
            if len(seen) and self.years > np.ptp(seen) + 1:
                warn(
                    "years-too-long",
                    f"`where` leaves events of {min(seen):g} to {max(seen):g}, but `years` is {self.years:g}. It "
                    "must be the length of what is left, or the rate is too low.",
                )
            return
        try:
            chosen = periods_chosen(self.periods, where, times)
        except BayesEVTError:  # a column of the same name means something else there
            chosen = None
        if chosen is None and where.names_a_date:
            warn(
                "exposure-not-chosen",
                "`where` seems to choose dates, but all of `exposure` counts. Choose by the claims' `time`.",
            )
        elif chosen is not None and not chosen.all():
            failing = counted(int(np.sum(~chosen.all(axis=0))), "period")
            warn(
                "exposure-not-chosen",
                f"The events were chosen by {where.text!r}, but `exposure` has {failing} outside that. It counts in "
                "full, so the rate is too low. Choose its rows alike.",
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

    # A listing of valuations

    def read_valuations(self, claim: str, valuation: str) -> None:
        """In place of `read_times`. From here on there is one row a claim."""
        if self.time is None or self.time == valuation:
            raise BayesEVTError("A development listing needs the year or date of each loss. Name it with `time`.")
        self.valuations = Valuations(self.events, self.value, self.time, claim, valuation)
        earlier = len(self.ledger.rows) - len(self.valuations.claims)
        self.events = self.valuations.claims.drop(columns=valuation)
        self.ledger = Ledger.of(self.events).without_listing(earlier, "earlier valuations, which give the pattern")
        self.given = len(self.events)

    def read_triangle(self) -> None:
        if self.valuations is None:
            return
        if self.periods is None:
            self.periods = self._years_of_listing(self.valuations)
        if isinstance(self.threshold, str) or np.any(np.abs(self.periods[LENGTH] - 1) > 0.02):
            raise BayesEVTError(
                "A development listing needs one `threshold`, and periods of a year each. Give the last year's "
                "exposure in full, even if the valuation falls within it: the pattern allows for the part to come."
            )
        self.triangle, self.valued = self.valuations.triangle(self._origins), self.valuations.in_words(self._origins)
        self.events[self.value] = self.triangle.latest
        self.ledger = replace(self.ledger, rows=self.ledger.rows.assign(**{self.value: self.triangle.latest}))

    def _years_of_listing(self, valuations: Valuations) -> pd.DataFrame:
        times = self.events[self.time]
        span = span_up_to(times, self.years, valuations.last_year(calendar_years(times)))
        if span is None:
            raise BayesEVTError(
                f"`years` is {self.years:g}, but a development listing needs whole calendar years that hold all its "
                "claims. Correct it, or give the years' first days in `exposure`."
            )
        if span.doubt:
            warn("span-assumed", span.doubt)
        return span.periods(times)

    @property
    def _starts(self) -> np.ndarray:
        assert self.periods is not None
        return in_years(period_times(self.periods, self.time))

    @property
    def _origins(self) -> np.ndarray:
        return np.asarray(self._starts[self._period_of_events()])

    # Caps, maxima and rounding

    def read_caps(self, cap: Any) -> None:
        if cap is not None:
            self.events[CAP] = read_caps(self.events, self.value, cap)
            self.capped = True

    @property
    def _at_cap(self) -> np.ndarray:
        return self.values == (self.events[CAP].to_numpy() if self.capped else np.nan)

    def read_maxima(self, maximum: Any) -> None:
        if maximum is None:
            return
        self.maximum = find_column(self.events, maximum) if isinstance(maximum, str) else as_number(maximum, "maximum")
        if self.maximum == self.value:
            raise BayesEVTError(f"{self.value!r} holds the claims, so it cannot be their `maximum` too.")
        self.events[self._maxima] = maxima = read_maxima(self.events, self.value, self.maximum)
        if self.capped:  # a limit that the loss cannot pass stops nothing
            self.events[WRITTEN_CAP] = self.events[CAP]
            self.events[CAP] = np.where(self.events[CAP] < maxima, self.events[CAP], np.inf)
        is_large = self.values > self._thresholds(self.events)
        warn_of_total_losses(self.values[is_large], maxima[is_large])

    @property
    def _maxima(self) -> str | None:
        return MAXIMUM if isinstance(self.maximum, float) else self.maximum

    def read_rounding(self, resolution: Any) -> None:
        """The threshold moves to where the rounding divides the values, which keeps the same ones."""
        if resolution is None:
            return
        self.grid = grid = Steps.of(self.values[~self._at_cap], resolution, self.value)
        if isinstance(self.threshold, str):
            for table in (self.events, self.periods, self.sites):
                if table is not None and self.threshold in table:
                    table[self.threshold] = grid.cut(self._thresholds(table), self.sign)
            return
        given, self.threshold = self.threshold, float(grid.cut(self.threshold, self.sign))
        if abs(self.threshold - given) > 1e-6 * grid.step:
            warn(
                "threshold-moved",
                f"Values are rounded to steps of {grid.step:g}, so those beyond {given:g} really start at "
                f"{self.threshold:.10g}. That is now the threshold. Give it as `threshold` to say so yourself.",
            )

    # Money

    def read_money(self, inflation: Any, base_year: Any, reported_above: Any) -> None:
        index = None if inflation is None else self._index(inflation, base_year)
        if isinstance(reported_above, str):
            self._read_listing_levels(reported_above, index)
        elif index is not None:
            self._require_complete(index, reported_above)
        elif reported_above is not None:
            self._require_threshold_listed(np.array([as_number(reported_above, "reported_above")]), self.events)
        if index is not None:
            self._restate(index)

    def _restate(self, index: Index) -> None:
        self.index, self.base_year = index, index.base_year
        factors = index.factors(claim_years(self.events, self.time))
        self.ledger = self.ledger.multiplying("inflation", factors)
        if self.capped and WRITTEN_CAP not in self.events:
            self.events[WRITTEN_CAP] = self.events[CAP]
        if self.capped and self._maxima and WRITTEN_MAXIMUM not in self.events:
            self.events[WRITTEN_MAXIMUM] = self.events[self._maxima]
        for name in {self.value, *[CAP] * self.capped, *filter(None, [self._maxima])}:
            self.events[name] = self.events[name] * factors
        if self.triangle is not None:
            amounts, latest = self.triangle.amounts * factors[:, None], self.triangle.latest * factors
            self.triangle = self.triangle._replace(amounts=amounts, latest=latest)

    def _covered_years(self, inflation: Any, site: Any = None) -> np.ndarray:
        events, periods = self.events, self.periods
        if site is not None and periods is not None and len(periods) > periods[self.group].nunique():
            events, periods = (table[table[self.group] == site] for table in (events, periods))
        own = claim_years(events, self.time)
        return np.asarray(covered_years(own, periods, self.time, self.years, inflation))

    def _index(self, inflation: Any, base_year: Any) -> Index:
        last = self._covered_years(inflation).max(initial=0)
        return Index(inflation, float(last) if base_year is None else as_number(base_year, "base_year"))

    def _require_complete(self, index: Index, reported_above: Any) -> None:
        stated = reported_above is not None
        by_site = self.events.groupby(self.group).indices if self.group else {None: slice(None)}
        for site, rows in by_site.items():
            years, thresholds = self._covered_years(index.inflation, site), self._thresholds(self.events)[rows]
            if not years.size:
                continue
            threshold = self.threshold if isinstance(self.threshold, float) else thresholds.min(initial=np.inf)
            level = as_number(reported_above, "reported_above") if stated else self._peaks[rows].min(initial=threshold)
            where = f" of {self.group} {site}" if self.group else ""
            require_complete(level, threshold, years, index, stated, where)

    def _require_threshold_listed(self, levels: np.ndarray, table: pd.DataFrame) -> None:
        """Somewhere the list must reach down to the threshold, or the claims there would be guessed."""
        thresholds = np.array([self.threshold]) if isinstance(self.threshold, float) else self._thresholds(table)
        short = levels > thresholds * (1 + 1e-9)
        if short.all() if levels.size > 1 else short.any():
            raise BayesEVTError(
                f"The list is nowhere complete below {levels.min():.6g}, but the threshold is {thresholds.min():g}. "
                f"Raise `threshold` to {levels.min():.6g} or more."
            )

    def _read_listing_levels(self, column: str, index: Index | None) -> None:
        if self.periods is None and self.time is not None:
            self.periods = whole_years(self.events[self.time], self.years)
        periods, rows = self.periods, None if self.periods is None else self._period_of_events()
        if periods is None or rows is None:
            raise BayesEVTError(
                "A column as `reported_above` needs each claim's `time`, and a table of periods as `exposure`."
            )
        if isinstance(self.threshold, str) and self.threshold not in periods:
            raise BayesEVTError("With a column as `reported_above`, give one `threshold`: the lowest of those levels.")
        self.reported_above = name = reporting_levels(column, self.events, periods, rows)
        levels, thresholds = indexed_levels(periods, name, self.time, index), self._thresholds(periods)
        levels = levels if self.grid is None else self.grid.cut(levels, self.sign)
        self._require_threshold_listed(levels, periods)
        if np.any(levels > thresholds * (1 + 1e-9)):
            periods[LISTED] = np.maximum(levels, thresholds)
            self.events[LISTED] = periods[LISTED].to_numpy()[rows]
            self.lists_by_period = True
            under = (self._peaks <= periods[name].to_numpy()[rows]) & (self.values > thresholds[rows])
            warn_of_claims_under_level(self.events, under, name)

    @property
    def _peaks(self) -> np.ndarray:
        """The most that each claim ever was, which is what brought it onto the list."""
        if self.triangle is None:
            return self.values
        return np.asarray(np.fmax(np.fmax.reduce(self.triangle.amounts, axis=1), self.values))

    # Late and open claims

    def read_reported(self, reported: Any) -> None:
        if reported is None:
            return
        if self.periods is None:
            raise BayesEVTError("`reported` names a column of `exposure`. Give that table in place of `years`.")
        self.reported = reported_column(self.periods, reported, self.volume, self.reported_above, self.time)
        rows = self._period_of_events()
        if rows is not None and (early := self.periods[self.reported].to_numpy()[rows] == 0).any():
            raise BayesEVTError(
                f"{self.reported!r} says that no claim of a period is known yet, but the list has one "
                f"({places(self.events, early)}). Correct the share."
            )

    def develop(self, reported_above: Any) -> None:
        """Bring each claim to its ultimate amount, and give each period its share of known claims."""
        if self.triangle is None:
            return
        periods, rows, threshold = self.periods, self._period_of_events(), float(self.threshold)
        assert periods is not None
        levels = self._complete_from(periods, reported_above)
        caps = self.events[CAP].to_numpy() if self.capped else np.full(len(self.events), np.inf)
        self.pattern = learn_pattern(self.triangle, Claims(self._origins, levels[rows], caps), threshold)
        periods[AGE] = ages_at(self.triangle.now, self._starts, self.triangle)
        factors, periods[KNOWN] = to_ultimate(periods[AGE].to_numpy(), self.pattern)
        ceilings = caps if self._maxima is None else np.minimum(caps, self.events[self._maxima])
        ultimate = np.where(self._at_cap, caps, np.minimum(self.values * factors[rows], ceilings))
        applied = np.divide(ultimate, self.values, out=factors[rows].astype(float), where=self.values != 0)
        self.events[self.value], self.ledger = ultimate, self.ledger.multiplying("development", applied)
        self.reported = KNOWN
        # Unlisted claims grow too, so a young year is complete only from a higher level.
        listed = np.maximum(levels * factors, threshold)
        self.lists_by_period = bool(np.any(listed > threshold * (1 + 1e-9)))
        if self.lists_by_period:
            periods[LISTED], self.events[LISTED] = listed, listed[rows]
        if (too_young := periods[KNOWN].to_numpy()[rows] == 0).any():
            warn(
                "young-year-left-out",
                f"The last year is left out, with its {counted(int(too_young.sum()), 'claim')}: no earlier year was "
                "valued so young, so nothing shows how it will develop.",
            )
            self.events = self.events[~too_young]
            self.ledger = self.ledger.leaving_out(too_young, "its year is too young to be developed")

    def _complete_from(self, periods: pd.DataFrame, reported_above: Any) -> np.ndarray:
        """By period, the level that brought a claim onto the list. Unless told, we rely on the threshold alone."""
        if reported_above is None:
            return np.full(len(periods), self.threshold)
        nominal = reported_above if self.reported_above is None else periods[self.reported_above]
        return indexed_levels(periods.assign(**{LISTED: nominal}), LISTED, self.time, self.index)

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
        within = self.sign * (values - thresholds) <= 0
        ledger = self.ledger.leaving_out(within, f"not {'above' if self.sign > 0 else 'below'} the threshold")
        ledger = ledger.leaving_out(~beyond[~within], "under the level from which its period's list is complete")
        self.ledger = ledger.shortened(self.value, self.sign)

    def doubt_the_times(self) -> None:
        if self.time is None:
            return
        has_undated = warn_of_undated(self.events, self.time)
        rows, has_empty_ends = None if self.periods is None else self._period_of_events(), False
        if self.periods is not None and rows is not None and not self.lists_by_period:  # a high level explains a gap
            due = weights(self.periods, self.volume, self.reported)
            has_empty_ends = warn_of_empty_ends(self.periods, period_times(self.periods, self.time), due, rows)
        if not (has_undated or has_empty_ends) and self.reported is None and self.sign > 0 and len(self.events):
            self._doubt_the_last_years(self.events[self.time])

    def _doubt_the_last_years(self, times: pd.Series) -> None:
        periods = self.periods
        if periods is None and tells_time_of_year(times):
            warn_of_quiet_last_dates(in_years(times))
            return
        if periods is None:
            periods = whole_years(times, np.ptp(calendar_years(times)) + 1)
        starts = None if periods is None else period_times(periods, self.time)
        if periods is None or starts is None or not 0.2 < periods[LENGTH].median() < 1.5:
            return
        rows = place_events(self.events, periods, starts, self.time, self.group)
        assert rows is not None
        if self.lists_by_period:  # only the claims that every period would have listed
            rows = rows[self.values > periods[LISTED].max()]
        table = pd.DataFrame({"seen": np.bincount(rows, minlength=len(periods)), "due": weights(periods, self.volume)})
        totals = table.groupby(periods[self.group] if self.group else np.zeros(len(table))).transform("sum")
        table["due"] *= totals["seen"] / totals["due"]
        by_year = table.groupby(calendar_years(starts)).sum().query("due > 0")
        warn_of_quiet_last_years(by_year["seen"], by_year["due"])

    def _bounds(self, levels: np.ndarray) -> pd.DataFrame:
        low, high = (self.values, self.values) if self.grid is None else self.grid.bounds(self.values)
        if self.capped:  # a claim that was rounded before it was capped may lie just under its cap
            low, high = np.clip(low, levels, self.values), np.where(self._at_cap, np.inf, high)
        return pd.DataFrame({"lower": low, "upper": high})

    @property
    def settings(self) -> Settings:
        notes = []
        if self.pattern is not None:
            notes.append(
                f"The claims are developed from their valuation of {self.valued} by the listing's own pattern. They "
                f"are taken to be all known and settled at an age of {len(self.pattern)} years."
            )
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
            maximum=self.maximum,
            valued=self.valued,
            notes=notes,
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame | None]:
        shared = {OBSERVATION: self.events, PERIOD: self.periods, DESCRIPTORS: self.sites, BOUNDS: self.bounds}
        return shared | {PATTERN: self.pattern, COMING: self.coming}


def nothing_beyond(values: np.ndarray, name: str, threshold: float | str, tail: str) -> BayesEVTError:
    side, extreme, remedy = ("above", "maximum", "Lower") if tail == "upper" else ("below", "minimum", "Raise")
    level = repr(threshold) if isinstance(threshold, str) else f"{threshold:.10g}"
    return BayesEVTError(
        f"No value of {name!r} is {side} the threshold {level}: the {extreme} is "
        f"{values.max() if tail == 'upper' else values.min():.10g}. {remedy} the threshold, or check its units. "
        "For a portfolio that had no such event, pass no values."
    )
