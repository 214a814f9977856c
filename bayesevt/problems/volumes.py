"""The size of a threshold record's book: what it was at the end, and how a question states another."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd

from ..records.columns import is_number_column
from ..records.development import AGE
from ..records.exceedances import Exceedances
from ..records.exposure import LENGTH, VOLUME, period_times
from ..records.money import LISTED
from ..records.record import PERIOD

COMING_VOLUME = "coming volume"  # the column in which a question's rows hold it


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
    def varies(self) -> bool:
        return self.column is not None and self._periods[self.column].nunique() > 1

    @property
    def only_one(self) -> float | None:
        """The volume of every coming year, if the record leaves no doubt of it."""
        if self.column is None or self.record.settings.volume_is_share:
            return 1.0
        return None if self.varies else float(self._periods[self.column].iloc[0])

    @property
    def may_be_shares(self) -> bool:
        return self.column is not None and bool(self._periods[self.column].max() <= 1)

    @property
    def period_length(self) -> float:
        """The usual one, in years."""
        return float(self._periods[LENGTH].median())

    def last(self, sites: pd.Series | None = None) -> np.ndarray:
        """The last period's volume, or that of each of some sites. One that never had any has 0."""
        if self.only_one is not None or sites is None:
            return np.array([self.only_one or self._periods[self.column].iloc[-1]], float)
        return np.asarray(sites.map(self._last_by_site).fillna(0.0).to_numpy(float))

    def changed_at(self, sites: pd.Series) -> bool:
        return bool((sites.map(self._periods.groupby(self.record.group)[self.column].nunique()) != 1).any())

    @property
    def _last_by_site(self) -> pd.Series:
        return self._periods.groupby(self.record.group)[self.column].last()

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
        if self.column in self._rate_columns:
            return True
        same_name = (self.record.sites if self.record.group else self.record.rows)[self.column]
        return bool(same_name.isin(self.record.tables[PERIOD][self.column]).all())

    def names_in(self, columns: Collection[str], *, at_fitted_site: bool = False) -> list[str]:
        """The columns of a question that state the coming volume. A fitted site has its descriptors already."""
        mean_it = [name for name in columns if name.strip().lower() in (VOLUME, str(self.column).lower())]
        if at_fitted_site and self.column is not None:
            return mean_it
        return [name for name in mean_it if name not in self._covariates or (name == self.column and self.is_covariate)]

    def unused_columns(self) -> list[str]:
        """The numeric columns of a user's table of periods that play no part. One of them may be the volume."""
        record, periods = self.record, self.record.tables.get(PERIOD)
        if periods is None or record.from_series:
            return []
        starts = period_times(periods, record.time)
        used = {LENGTH, LISTED, self.column, record.group, record.threshold, record.settings.reported_above}
        used |= {AGE, record.settings.reported, *self._covariates, None if starts is None else starts.name}
        numeric = [str(name) for name, column in periods.items() if name not in used and _holds_amounts(column)]
        return [name for name in numeric if not _tells_the_time(periods[name], starts)]


def _holds_amounts(column: pd.Series) -> bool:
    """As numbers, or as text such as 100,000 or 2.5m."""
    if is_number_column(column):
        return True
    return column.dtype.kind != "M" and bool(
        column.astype(str).str.fullmatch(r"\W?[\d,.' ]+(k|m|mn|bn)?", case=False).all()
    )


def _tells_the_time(column: pd.Series, starts: pd.Series | None) -> bool:
    """Whether a column only repeats the year or the month of each period."""
    if starts is None:
        return bool(column.between(1000, 3000).all() and (column.diff().dropna().abs().median() == 1))
    return starts.dtype.kind == "M" and any((column == part).all() for part in (starts.dt.year, starts.dt.month))
