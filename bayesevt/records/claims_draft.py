"""The steps that a record of claims adds: maxima, money, and claims that are late or still open."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, overheard_warnings, warn
from . import money
from .claims import CAP, MAXIMUM, WRITTEN_CAP, WRITTEN_MAXIMUM, read_maxima, warn_of_total_losses
from .columns import as_number, find_column, places
from .development import AGE, KNOWN, PATTERN, Claims, ages_at, learn_pattern, to_ultimate
from .exceedance_draft import Draft
from .exposure import LENGTH, period_times, weights
from .late_claims import reported_column, warn_of_quiet_last_dates, warn_of_quiet_last_years
from .money import LISTED, Index
from .placing import place_events
from .settings import Settings
from .spans import whole_years, years_up_to
from .times import in_years, tells_time_of_year
from .valuations import Triangle, Valuations


class ClaimsDraft(Draft):
    """Each of these steps does nothing unless it was asked for."""

    maximum: float | str | None = None
    index: Index | None = None
    valuations: Valuations | None = None
    triangle: Triangle | None = None
    pattern: pd.DataFrame | None = None
    valued: str | None = None

    # A listing of valuations

    def read_valuations(self, claim: str, valuation: str) -> None:
        """In place of `read_times`. From here on there is one row a claim."""
        if self.time is None or self.time == valuation:
            raise BayesEVTError("A development listing needs the year or date of each loss. Name it with `time`.")
        self.valuations = Valuations(self.events, self.value, self.time, claim, valuation)
        self.events = self.valuations.claims.drop(columns=valuation)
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

    def _years_of_listing(self, valuations: Valuations) -> pd.DataFrame:
        times = self.events[self.time]
        periods, doubt = years_up_to(times, self.years, valuations.last_year(np.floor(in_years(times))))
        if periods is None:
            raise BayesEVTError(
                f"`years` is {self.years:g}, but a development listing needs whole calendar years that hold all its "
                "claims. Correct it, or give the years' first days in `exposure`."
            )
        if doubt:
            warn(doubt)
        return periods

    @property
    def _starts(self) -> np.ndarray:
        assert self.periods is not None
        return in_years(period_times(self.periods, self.time))

    @property
    def _origins(self) -> np.ndarray:
        return np.asarray(self._starts[self._period_of_events()])

    # Maxima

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
        factors = index.factors(money.claim_years(self.events, self.time))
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
        own = money.claim_years(events, self.time)
        return np.asarray(money.covered_years(own, periods, self.time, self.years, inflation))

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
            money.require_complete(level, threshold, years, index, stated, where)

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
        self.reported_above = name = money.reporting_levels(column, self.events, periods, rows)
        levels, thresholds = money.indexed_levels(periods, name, self.time, index), self._thresholds(periods)
        levels = levels if self.grid is None else self.grid.cut(levels, self.sign)
        self._require_threshold_listed(levels, periods)
        if np.any(levels > thresholds * (1 + 1e-9)):
            periods[LISTED] = np.maximum(levels, thresholds)
            self.events[LISTED] = periods[LISTED].to_numpy()[rows]
            self.lists_by_period = True
            under = (self._peaks <= periods[name].to_numpy()[rows]) & (self.values > thresholds[rows])
            money.warn_of_claims_under_level(self.events, under, name)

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
        self.events[self.value] = np.where(self._at_cap, caps, np.minimum(self.values * factors[rows], ceilings))
        self.reported = KNOWN
        # Unlisted claims grow too, so a young year is complete only from a higher level.
        listed = np.maximum(levels * factors, threshold)
        self.lists_by_period = bool(np.any(listed > threshold * (1 + 1e-9)))
        if self.lists_by_period:
            periods[LISTED], self.events[LISTED] = listed, listed[rows]
        if (too_young := periods[KNOWN].to_numpy()[rows] == 0).any():
            warn(
                f"The last year is left out, with its {counted(int(too_young.sum()), 'claim')}: no earlier year was "
                "valued so young, so nothing shows how it will develop."
            )
            self.events = self.events[~too_young]

    def _complete_from(self, periods: pd.DataFrame, reported_above: Any) -> np.ndarray:
        """By period, the level that brought a claim onto the list. Unless told, we rely on the threshold alone."""
        if reported_above is None:
            return np.full(len(periods), self.threshold)
        nominal = reported_above if self.reported_above is None else periods[self.reported_above]
        return money.indexed_levels(periods.assign(**{LISTED: nominal}), LISTED, self.time, self.index)

    def doubt_the_times(self) -> None:
        with overheard_warnings() as heard:
            super().doubt_the_times()
        if not heard and self.reported is None and self.time is not None and self.sign > 0 and len(self.events):
            self._doubt_the_last_years(self.events[self.time])

    def _doubt_the_last_years(self, times: pd.Series) -> None:
        periods = self.periods
        if periods is None and tells_time_of_year(times):
            warn_of_quiet_last_dates(in_years(times))
            return
        if periods is None:
            periods = whole_years(times, np.ptp(np.floor(in_years(times))) + 1)
        starts = None if periods is None else period_times(periods, self.time)
        if periods is None or starts is None or not 0.2 < periods[LENGTH].median() < 1.5:
            return
        rows = place_events(self.events, periods, self.time, self.group)
        assert rows is not None
        if self.lists_by_period:  # only the claims that every period would have listed
            rows = rows[self.values > periods[LISTED].max()]
        table = pd.DataFrame({"seen": np.bincount(rows, minlength=len(periods)), "due": weights(periods, self.volume)})
        totals = table.groupby(periods[self.group] if self.group else np.zeros(len(table))).transform("sum")
        table["due"] *= totals["seen"] / totals["due"]
        by_year = table.groupby(np.floor(in_years(starts))).sum().query("due > 0")
        warn_of_quiet_last_years(by_year["seen"], by_year["due"])

    # The record

    @property
    def settings(self) -> Settings:
        settings = replace(super().settings, maximum=self.maximum)
        if self.pattern is None:
            return settings
        note = (
            f"The claims are developed from their valuation of {self.valued} by the listing's own pattern. They are "
            f"taken to be all known and settled at an age of {len(self.pattern)} years."
        )
        return replace(settings, valued=self.valued, notes=[note])

    @property
    def tables(self) -> dict[str, pd.DataFrame | None]:
        return super().tables | {PATTERN: self.pattern}
