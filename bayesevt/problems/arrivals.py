"""When a threshold record's events could come: its volume, thresholds, periods and reporting levels."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
import pandas as pd

from ..detect.names import LENGTH, VOLUME
from ..detect.seasons import crowds_into_months
from ..errors import Doubt, listing
from ..formulas.syntax import joint_syntax
from ..frames.columns import as_numbers, is_spelt_like
from ..frames.times import Stamps
from ..priors.parameters import Guess
from ..priors.prior import Prior
from ..records.calendar import DatedCalendar
from ..records.claims.development import AGE
from ..records.claims.money import LISTED
from ..records.exceedances import Exceedances
from ..records.record import COMING, PERIOD
from .draws import Local
from .observations import Observations
from .periods import Periods
from .year import Year

COMING_VOLUME = "coming volume"  # the column in which a question's rows hold it

THRESHOLD = "threshold"  # the name by which a question can give a new site's, whatever the record calls it
NEW_THRESHOLD = "threshold of a new site"
SHARE = "share of the claims"
_LARGEST_KEPT, _STEPS = 16, 48


class Volumes:
    """`covariates` are the columns that the model reads, and `rate_columns` those that it reads from the periods."""

    def __init__(self, record: Exceedances, covariates: Collection[str], rate_columns: Collection[str]) -> None:
        self.record, self.column = record, record.volume
        self._covariates, self._rate_columns = covariates, rate_columns

    @property
    def _periods(self) -> pd.DataFrame:
        assert self.record.watched is not None
        return self.record.watched

    @cached_property
    def _up_to_coming(self) -> pd.DataFrame:
        """With the treaty year, if the record was given its volume."""
        coming = self.record.tables.get(COMING)
        return self._periods if coming is None else pd.concat([self._periods, coming[coming[self.column] > 0]])

    @property
    def coming_is_stated(self) -> bool:
        return self.column is not None and len(self._up_to_coming) > len(self._periods)

    @cached_property
    def varies(self) -> bool:
        return self.column is not None and self._periods[self.column].nunique() > 1

    @property
    def only_one(self) -> float | None:
        """The volume of every coming year, if the record leaves no doubt of it."""
        if self.column is None or self.record.settings.volume_is_share:
            return 1.0
        is_settled = not self.varies or (self.coming_is_stated and self.record.group is None)
        return float(self._up_to_coming[self.column].iloc[-1]) if is_settled else None

    @property
    def period_length(self) -> float:
        """The usual one, in years."""
        return float(self._periods[LENGTH].median())

    def last(self, sites: pd.Series | None = None) -> np.ndarray:
        """The last period's volume, or that of each of some sites. One that never had any has 0."""
        if sites is None or (self.only_one is not None and not self.coming_is_stated):
            return np.array([self.only_one or self._periods[self.column].iloc[-1]], float)
        return np.asarray(sites.map(self._last_by_site).fillna(0.0).to_numpy(float))

    def changed_at(self, sites: pd.Series) -> bool:
        return bool((sites.map(self._periods.groupby(self.record.group)[self.column].nunique()) != 1).any())

    @property
    def _last_by_site(self) -> pd.Series:
        return self._up_to_coming.groupby(self.record.group)[self.column].last()

    @property
    def typical(self) -> float:
        """A volume that does not depend on its unit: the last, or the median of the sites' last."""
        if self.column is None or self.record.settings.first_format:
            return 1.0
        return float(self.last()[0] if self.record.group is None else self._last_by_site.median())

    @property
    def is_covariate(self) -> bool:
        """Whether a formula reads the volume itself, and not another column of the same name."""
        if self.column is None or self.column not in self._covariates:
            return False
        return self.column in self._rate_columns or self.record.inferred.volume_is_repeated

    def names_in(self, columns: Collection[str], *, at_fitted_site: bool = False) -> list[str]:
        """The columns of a question that state the coming volume. A fitted site has its descriptors already."""
        mean_it = [name for name in columns if is_spelt_like(name, VOLUME, self.column)]
        if at_fitted_site and self.column is not None:
            return mean_it
        return [name for name in mean_it if name not in self._covariates or (name == self.column and self.is_covariate)]

    def unused_columns(self) -> list[str]:
        """The numeric columns of a user's table of periods that play no part. One of them may be the volume."""
        record, periods = self.record, self.record.tables.get(PERIOD)
        if periods is None or record.from_series:
            return []
        starts = record.starts_of(periods)
        used = {LENGTH, LISTED, self.column, record.group, record.threshold, record.settings.reported_above}
        used |= {AGE, record.settings.reported, *self._covariates, None if starts is None else starts.name}
        return [name for name in record.inferred.amount_columns if name not in used]


class RateRules(Protocol):
    """What the arrivals need to know of a model's form."""

    rate_parameters: ClassVar[tuple[str, ...]]
    rate_reads_threshold: ClassVar[bool]
    describes_whole_book: ClassVar[bool]
    overdispersed: bool


_Form = TypeVar("_Form", bound=RateRules)


class Arrivals(Generic[_Form]):
    """`covariates` are the columns that a question must give, and `rate_columns` those that the rate depends on."""

    def __init__(self, formulas: Mapping[str, str], form: _Form, record: Exceedances, observed: Observations) -> None:
        self.record, self.form, self._observed = record, form, observed
        self._syntax, self._pools = joint_syntax(formulas.values()), record.group is not None
        self.threshold_columns = [record.threshold] if isinstance(record.threshold, str) else []
        in_rate = self.threshold_columns if form.rate_reads_threshold else []
        asked = [name for name in self._syntax.columns if name != record.maximum_column]  # that one has a mix
        self.covariates = _distinct(asked, [] if in_rate else self.threshold_columns)
        rate_syntax = joint_syntax(formulas.get(name, "1") for name in form.rate_parameters)
        self.rate_columns = _distinct([] if self._pools else rate_syntax.columns, in_rate)
        self.volumes = Volumes(record, self.covariates, self.rate_columns)
        # The volume that the parameters describe.
        self.volume_unit = self.volumes.typical if form.describes_whole_book else 1.0

    # The thresholds and the sizes

    @cached_property
    def thresholds(self) -> np.ndarray:
        """In the sign of the upper tail: one for each value, or one for all."""
        return self.record.sign * self.record.thresholds_at(self.record.rows)

    @property
    def site_thresholds(self) -> np.ndarray:
        sites = self.record.sites
        return np.broadcast_to(self.record.sign * self.record.thresholds_at(sites), len(sites))

    @property
    def listed_from(self) -> np.ndarray:
        """For each value, the level that it had to pass to be in the record."""
        levels = self.record.rows[LISTED].to_numpy() if self.record.lists_by_period else self.thresholds
        return np.broadcast_to(levels, len(self.record))

    @cached_property
    def stands_for(self) -> np.ndarray:
        """How many values like it each one stands for: its site's exposure, over the part that would have listed it."""
        counts, group = np.ones(len(self.record)), self.record.group
        if not self.record.lists_by_period:
            return counts
        table = self.periods.table
        for site, rows in self.record.rows.groupby(group).indices.items() if group else [(None, slice(None))]:
            own = table[group].to_numpy() == site if group else slice(None)
            levels, weights = table[LISTED].to_numpy()[own], self.periods.weights[own]
            listing_up_to = np.cumsum(weights[np.argsort(levels)])
            highest_passed = np.searchsorted(np.sort(levels), self._observed.upward[rows]) - 1
            counts[rows] = weights.sum() / listing_up_to[highest_passed]
        return counts

    def excess_quantiles(self, probabilities: Any) -> Any:
        excesses = self._observed.upward - self.thresholds
        if self.record.lists_by_period:
            return np.quantile(excesses, probabilities, weights=self.stands_for, method="inverted_cdf")
        return np.quantile(excesses, probabilities)

    @property
    def median_excess(self) -> float:
        """Without events, any scale will do: the priors are all given, and decide."""
        return float(self.excess_quantiles(0.5)) if len(self.record) else 1.0

    def with_new_threshold(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows if THRESHOLD in self.covariates else rows.assign(**{NEW_THRESHOLD: rows[THRESHOLD]})

    def constants(self, table: pd.DataFrame) -> Local:
        volume = table[COMING_VOLUME].to_numpy(float) / self.volume_unit if COMING_VOLUME in table else np.ones(1)
        levels = as_numbers(table, NEW_THRESHOLD) if NEW_THRESHOLD in table else self.record.thresholds_at(table)
        constants = {"threshold": self.record.sign * levels, "volume": volume}
        if self.record.lists_by_period and LISTED in table:
            constants["listed"] = table[LISTED].to_numpy()
        if (maxima := self.record.maximum_column) is not None and maxima in table:
            constants["maximum"] = as_numbers(table, maxima, infinite=True)
        return {name: values[None] for name, values in constants.items()}

    @cached_property
    def mix_of_maxima(self) -> pd.DataFrame:
        return mix_of(self.record.rows[[self.record.maximum_column]], self.stands_for)

    # The observed time and the counts

    @property
    def count_columns(self) -> list[str]:
        """Those that a period's count depends on. The sizes matter too, where only the larger ones are listed."""
        if not self.record.lists_by_period:
            return self.rate_columns
        sizes = [] if self._pools else _distinct(self.covariates, self._syntax.columns)
        return _distinct(self.rate_columns, self.threshold_columns, sizes)

    @cached_property
    def periods(self) -> Periods:
        cyclic, by_year = self._syntax.cyclic, self.form.overdispersed
        return Periods(self.record, self.count_columns, cyclic=cyclic, by_year=by_year, unit=self.volume_unit)

    @property
    def observed_rate(self) -> float:
        """Values a year for a unit of volume, with those that some periods did not list."""
        return float(self.stands_for.sum() / self.periods.weights.sum())

    @property
    def root_count(self) -> float:
        return float(np.sqrt(max(len(self.record), 1e-6)))

    def guesses(self) -> dict[str, Guess]:
        rate = max(self.stands_for.sum(), 0.5) / self.periods.weights.sum()
        return {
            "rate": Guess(rate, 1 / max(self.root_count, 0.7), Prior("Gamma", alpha=1, beta=1 / rate)),
            "overdispersion": Guess(0.2, 1.0, Prior("Gamma", alpha=1, beta=2)),
        }

    # The year and the volume that an answer is for

    @cached_property
    def year(self) -> Year:
        if self._pools:
            return Year(self.record, [], self._syntax)
        followers = [name for name in self.threshold_columns if name not in self.covariates]
        return Year(self.record, self.covariates, self._syntax, self.rate_columns, followers)

    def last_volume(self, sites: pd.Series | None = None) -> dict[str, float]:
        """As a question would give it, if there is anything to give."""
        names = self.volumes.names_in([VOLUME, str(self.volumes.column)], at_fitted_site=sites is not None)
        return {names[0]: float(self.volumes.last(sites)[0])} if names and self.volumes.only_one != 1 else {}

    # Doubts

    @property
    def threshold_may_be_a_reporting_level(self) -> bool:
        """Whether the threshold changes for no reason that the record shows, and the sizes start anew from it."""
        if self.form.rate_reads_threshold or not self.threshold_columns:
            return False
        (column,) = self.threshold_columns
        follows_dated_seasons = column in self.year.running and bool(self.year.clocks)
        return self.record.rows[column].nunique() > 1 and not follows_dated_seasons

    def doubts(self) -> Iterator[Doubt]:
        if self.periods.doubt:
            yield self.periods.doubt
        if unused := self.volumes.unused_columns():
            yield Doubt(
                "exposure-column-unused",
                f"Nothing uses {listing(map(repr, unused))} in the `exposure` table. If that is the size of the book, "
                "name it with `volume`; otherwise put it in a formula, or remove it.",
            )
        if self._crowds_into_some_months():
            yield Doubt(
                "rate-lacks-seasons",
                "The events crowd into some months, but the model gives seasons to their sizes alone and takes the "
                "rate to be steady. Annual answers then weigh the seasons wrongly. Give `rate` the seasons too.",
            )

    def _crowds_into_some_months(self) -> bool:
        year, periods, time = self.year, self.periods, self.record.time
        if not year.is_seasonal or year.rate_is_seasonal or time not in periods.table or periods.of_events is None:
            return False
        if not isinstance(year.calendar, DatedCalendar) or year.calendar.follows_events:
            return False
        months = Stamps(periods.table[time]).month
        counts = np.bincount(months[periods.of_events], minlength=12)
        return crowds_into_months(counts, np.bincount(months, periods.weights, 12))


def _distinct(*lists: Any) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))


# How the claims divide among maxima or policy limits


def mix_of(ceilings: pd.DataFrame, counts: np.ndarray) -> pd.DataFrame:
    """A row for each distinct row of `ceilings`, with its share of the `counts`."""
    ceilings, counts = ceilings[counts > 0], counts[counts > 0]
    columns = {name: _coarsened(column.to_numpy(float), counts) for name, column in ceilings.items()}
    table = pd.DataFrame(columns | {SHARE: counts / counts.sum()})
    return table.groupby(list(columns), as_index=False).sum()


def _coarsened(ceilings: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each band costs every answer time, so close ones are merged. The largest decide the high layers, and stay."""
    distinct = np.unique(ceilings)
    if len(distinct) <= _LARGEST_KEPT + _STEPS:
        return ceilings
    is_small, merged = ceilings < distinct[-_LARGEST_KEPT], ceilings.copy()
    small, weights = ceilings[is_small], counts[is_small]
    _, bands = np.unique(np.digitize(small, np.geomspace(small.min(), small.max(), _STEPS)), return_inverse=True)
    merged[is_small] = (np.bincount(bands, weights * small) / np.bincount(bands, weights))[bands]
    return merged
