"""The sites of a pooled record, and which rows belong to each."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...errors import BayesEVTError, Doubt, listing, unknown, warn
from ...formulas.design import Design
from ...formulas.syntax import check_formula
from ...records.record import Record
from ...records.storage import RESERVED, storable_name
from .coordinates import Coordinates, usual_distance

_REMOTE = 4  # times the usual distance between two sites


class Sites:
    """`table` has a row for each site, and `dim` is their dimension in the posterior."""

    def __init__(self, record: Record, parameters: Any, coordinates: Coordinates | None) -> None:
        self.coordinates = coordinates
        self._record, self.table, self.group = record, record.sites, str(record.group)
        self.dim = storable_name(self.group, {*RESERVED, *parameters}, "site")

    def __len__(self) -> int:
        return len(self.table)

    @property
    def labels(self) -> pd.Series:
        return self.table[self.group]

    def index(self, labels: Any) -> np.ndarray:
        index = pd.Index(self.labels).get_indexer(labels)
        if (index < 0).any():
            raise unknown(f"fitted {self.group}", np.asarray(labels, object)[index < 0][0], self.labels)
        return np.asarray(index)

    @property
    def of_rows(self) -> np.ndarray:
        """The site of each of the record's values."""
        return self._record.site_of_rows

    @cached_property
    def rows(self) -> list[np.ndarray]:
        """The record's values at each site."""
        return np.split(np.argsort(self.of_rows, kind="stable"), np.cumsum(self.totals())[:-1])

    def totals(self, of_values: np.ndarray | None = None) -> np.ndarray:
        """For each site, the sum of something over its values, or their number."""
        return np.bincount(self.of_rows, of_values, len(self))

    def exposure(self, periods: pd.DataFrame, weights: np.ndarray) -> np.ndarray:
        return np.bincount(self.index(periods[self.group]), weights, len(self))

    @property
    def longest(self) -> Any:
        """The label of the site with the most values."""
        return min(self.labels[self.totals() == self.totals().max()], key=str)

    def design(self, formula: str) -> Design:
        for column in check_formula(formula).columns:
            if column not in self.table and column in self._record.rows:
                raise BayesEVTError(
                    f"A pooled model's formulas take only descriptors, which have one value a {self.group}. "
                    f"{column!r} belongs to the observations. Remove it, or add it to `descriptors`."
                )
            if column in self.table and (absent := self.table[column].isna()).any():
                raise BayesEVTError(
                    f"The descriptor {column!r} is missing for {self.group} {listing(self.labels[absent])}. Fill it in."
                )
        return Design(formula, self.by_label)

    @property
    def by_label(self) -> pd.DataFrame:
        """So that a message about a row names its site."""
        table = self.table.set_axis(self.labels.to_numpy())
        table.attrs["row_word"] = self.group
        return table

    @cached_property
    def points(self) -> np.ndarray | None:
        return None if self.coordinates is None else self.coordinates.points(self.by_label)

    def doubts(self) -> Iterator[Doubt]:
        if self.points is not None and (remote := self._are_remote(self.points, rank=2)).any():
            yield Doubt(
                "site-remote",
                f"Check the coordinates of {self.group} {listing(self.labels[remote])}: no other lies near.",
            )

    def warn_of_new_places(self, table: pd.DataFrame) -> None:
        """Of the rows of a question that names no fitted site."""
        if self.coordinates is None:
            return
        names = listing(self.coordinates.columns)
        if not any(name in table for name in self.coordinates.columns):
            warn(
                "new-site-unplaced",
                f"The new {self.group} has no {names}, so it borrows nothing from its neighbours. Give them in `at`.",
            )
        elif self._are_remote(self.coordinates.points(table), rank=1).any():
            warn(
                "new-site-remote",
                f"The new {self.group} lies far outside the region, where the fit may not hold. Check its {names}.",
            )

    def _are_remote(self, points: np.ndarray, rank: int) -> np.ndarray:
        """Judged by the distance to the site that is nearest, or with a `rank` of 2 next nearest."""
        assert self.points is not None
        away = KDTree(self.points).query(points, [rank])[0][:, 0]
        return np.asarray(away > _REMOTE * usual_distance(self.points))
