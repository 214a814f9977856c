"""What a layer would have paid a year on the record's own claims, at the coming exposure."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..detect.names import LENGTH
from ..detect.periods import SEVERAL_YEARS
from ..frames.times import in_years
from ..quantities.hazard import Hazard
from ..quantities.scenario import Scenario
from ..records.claims.development import KNOWN
from ..records.claims.money import LISTED
from ..records.exposure import split_into_years, weights
from ..records.record import PERIOD
from .layer import Layer, Payout

CLAIMS = "claims over the threshold"
_DAY, _SLIVER = 1 / 366, 0.1


class _Years(NamedTuple):
    """Contract years. `of_periods` has a row for each year, with the part of each period that lies in it."""

    labels: np.ndarray
    of_claims: np.ndarray
    of_periods: np.ndarray


class Experience:
    """One portfolio's own claims and periods, at one point of a question."""

    def __init__(self, scenario: Scenario, point: int, hazard: Hazard) -> None:
        problem = hazard.problem
        self._record = record = problem.arrivals.record
        self._periods = record.tables.get(PERIOD, problem.arrivals.periods.table)
        own = np.ones(len(record), bool)
        if problem.pools:
            site = scenario.table.iloc[point].get(record.group)
            own, self._periods = (
                (record.rows[record.group] == site).to_numpy(),
                self._periods[self._periods[record.group] == site],
            )
        self._claims, self._is_banded = record.rows[own], np.isnan(record.values[own])
        self._sizes = np.where(problem.observed.measured, problem.observed.upward, problem.observed.bounds)[:, own]
        self._coming = np.ravel(hazard.local["volume"])[0] * hazard.weights.sum() * problem.arrivals.volume_unit

    def burning_cost(self, layer: Layer) -> float:
        """NaN where the record cannot say: claims in bands, a new portfolio, or yearly terms without their years."""
        exposures, losses = self._exposures(layer), self._losses(layer)
        if not exposures.sum():
            return np.nan
        is_one_year = np.isclose(self._periods[LENGTH].to_numpy()[exposures > 0].sum(), 1)
        if not Payout(layer).has_yearly_terms or not losses.size or is_one_year:
            return float(Payout(layer).of_years(losses.sum() * self._coming / exposures.sum()))
        if self._years is None:
            return np.nan
        by_year = self._years.of_periods @ exposures
        return float(np.average(self._as_if(layer, self._years)[by_year > 0], weights=by_year[by_year > 0]))

    def by_year(self, layers: list[Layer]) -> pd.DataFrame | None:
        """What each year would have cost each layer, beside its exposure. None if the claims' years are not known."""
        years, record, periods = self._years, self._record, self._periods
        if years is None:
            return None
        whole, known = (years.of_periods @ x for x in (weights(periods, record.volume), record.weights_of(periods)))
        columns = [] if record.volume is None else [(record.volume, whole)]
        if record.settings.reported is not None:
            columns.append((KNOWN, np.divide(known, whole, out=np.zeros(len(whole)), where=whole > 0)))
        columns.append((CLAIMS, np.bincount(years.of_claims, minlength=len(whole))))
        columns += [(str(layer), self._as_if(layer, years)) for layer in layers]
        table = pd.concat([pd.Series(values, name=name) for name, values in columns], axis=1)
        return table.set_axis(pd.Index(years.labels, name="year"))[whole > 0]

    def _lists_enough(self, table: pd.DataFrame, layer: Layer) -> np.ndarray:
        """A period that listed only larger claims than the retention cannot say what the layer paid."""
        if not self._record.lists_by_period:
            return np.ones(len(table), bool)
        # Development lifts nearly every year's level a little, and the claims just under it cost next to nothing.
        slack = 1e-9 if self._record.development is None else _SLIVER
        return np.asarray(table[LISTED].to_numpy() <= layer.retention + slack * min(layer.limit, abs(layer.retention)))

    def _exposures(self, layer: Layer) -> np.ndarray:
        return np.asarray(self._record.weights_of(self._periods) * self._lists_enough(self._periods, layer))

    def _losses(self, layer: Layer) -> np.ndarray:
        least, most = np.clip(self._sizes - layer.retention, 0, layer.limit)
        return np.where(
            self._lists_enough(self._claims, layer), np.where(self._is_banded & (least != most), np.nan, least), 0.0
        )

    def _as_if(self, layer: Layer, years: _Years) -> np.ndarray:
        """Each year is brought to the coming exposure before its terms apply, as those are fixed amounts."""
        exposures = years.of_periods @ self._exposures(layer)
        totals = np.bincount(years.of_claims, self._losses(layer), len(exposures))
        return Payout(layer).of_years(totals * self._coming / np.where(exposures > 0, exposures, np.nan))

    @cached_property
    def _years(self) -> _Years | None:
        time = self._record.time
        if time is None or self._claims[time].isna().any() or not len(self._claims):
            return None
        times, starts, lengths = (
            self._claims[time],
            self._record.starts_of(self._periods),
            self._periods[LENGTH].to_numpy(),
        )
        if starts is None:
            return _years_from_length(in_years(times), lengths)
        if lengths.max() >= SEVERAL_YEARS and len(times) > 1 and times.isin(starts).all():
            return None  # the claims name their period, and not their year
        rows = pd.DataFrame({"start": in_years(starts), "period": np.arange(len(starts))})
        single = split_into_years(rows, lengths, ["start"])
        start, period, length = (single[name].to_numpy() for name in ("start", "period", LENGTH))
        _, firsts, years = np.unique(_years_of(start, length), return_index=True, return_inverse=True)
        of_periods = np.zeros((len(firsts), len(lengths)))
        np.add.at(of_periods, (years, period), length / np.maximum(lengths[period], 1e-300))
        of_claims = np.maximum(np.searchsorted(start, in_years(times) + _DAY / 2, side="right") - 1, 0)
        return _Years(np.floor(start[firsts]), years[of_claims], of_periods)


def _years_from_length(when: np.ndarray, lengths: np.ndarray) -> _Years:
    """Years follow the calendar if they can, and else start at the first claim. Those without one have no label."""
    count = int(np.ceil(lengths.sum() - 0.05))
    origin = when.min() if len(np.unique(np.floor(when))) > count else 0.0
    seen, years = np.unique(np.floor(when - origin), return_inverse=True)
    count = max(count, len(seen))
    labels = np.append(np.floor(seen + origin), np.full(count - len(seen), np.nan))
    return _Years(labels, years, np.full((count, len(lengths)), 1 / count))


def _years_of(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Periods share a contract year as long as they fit in one. A period that does not has moved the renewal."""
    years, year, renewal = np.zeros(len(starts), int), 0, starts[0]
    for row, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        slack = min(length / 2, 0.05)  # a leap day or an early renewal moves nothing
        passed = int(start + slack - renewal)
        year, renewal = year + passed, renewal + passed
        if start + length - slack > renewal + 1 + _DAY:
            year, renewal = year + 1, start
        years[row] = year
    return years
