"""The size of a threshold record's book: what it was at the end, and how a question states another."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd

from ..detect.names import LENGTH, VOLUME
from ..frames.columns import is_spelt_like
from ..records.claims.development import AGE
from ..records.claims.money import LISTED
from ..records.exceedances import Exceedances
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
