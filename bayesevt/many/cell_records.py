"""From one cell's values to its record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, collected_warnings, warn
from ..records.blocks import block_maxima
from ..records.codes import suspected_codes
from ..records.columns import as_numbers, is_date_column
from ..records.exceedances import Exceedances
from ..records.exposure import LENGTH
from ..records.maxima import Maxima
from ..records.model_calendars import CALENDAR
from ..records.peaks import peaks_over_threshold, series_threshold
from ..records.record import OBSERVATION, Record, require_variation
from ..records.times import in_years

YEAR = "year"
_MEMBER_YEAR = "year of a member"
_Made = TypeVar("_Made")


class Cell(NamedTuple):
    """`label` is its place in the grid or its station's name, from which its seed comes."""

    label: str
    columns: Mapping[str, Any]
    threshold: Any = None
    years: Any = None
    level: Any = None


@dataclass(frozen=True, eq=False)
class RecordMaker:
    """`blocks` are the arguments of `block_maxima`, if a cell is a series. `yearly` has covariates by year."""

    value: str
    time: str | None
    tail: str
    by_threshold: bool
    covariates: tuple[str, ...]
    calendar: str | None
    members: str | None
    yearly: pd.DataFrame | None
    blocks: Mapping[str, Any] | None
    months: list[int] | None
    run: Any

    def for_chunk(self) -> Callable[[Cell], Record]:
        """A maker for the cells of one chunk, which checks the times and covariates that they share only once."""
        made: dict[tuple[Any, ...], Record] = {}

        def make(cell: Cell) -> Record:
            values = cell.columns[self.value]
            if self.by_threshold or self.blocks or not isinstance(values, np.ndarray) or np.isinf(values).any():
                return self._record(cell)
            is_known = ~np.isnan(values)
            key = is_known.tobytes(), *(id(x) for name, x in cell.columns.items() if name != self.value)
            if key not in made or made[key].notes:
                made[key] = self._record(cell)
                return made[key]
            self._require_measured(known := values[is_known].astype(float))
            require_variation(known, self.value)
            rows = made[key].rows.copy(deep=False)
            rows[self.value] = known
            return made[key].changed({OBSERVATION: rows})

        return make

    def _require_measured(self, values: np.ndarray) -> None:
        if np.isnan(values).all():
            raise BayesEVTError("The cell is empty.")
        if (codes := suspected_codes(values)).any():
            raise BayesEVTError(
                f"The cell holds {values[codes][0]:g}, which looks like a code for a missing value. Mask it."
            )

    def _record(self, cell: Cell) -> Record:
        table = pd.DataFrame(cell.columns, copy=False)
        self._require_measured(values := as_numbers(table, self.value))
        if self.calendar is not None:
            table.attrs[CALENDAR] = self.calendar
        if self.blocks is not None:
            return self._blocks(table)
        is_series = self.by_threshold and cell.years is None and is_date_column(table[self.time])
        if not is_series and np.isnan(values).any():
            table = table[~np.isnan(values)]
        table, time = self._with_yearly(table), None if self.members else self.time
        if is_series:
            return self._peaks(table, cell.threshold)
        if not self.by_threshold:
            return Maxima(table, self.value, time=time, tail=self.tail)
        years = cell.years if self.members is None else cell.years * table[self.members].nunique()
        return Exceedances(table, self.value, threshold=cell.threshold, years=years, time=time, tail=self.tail)

    def _with_yearly(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A block is joined by the year that names it, and anything else by its calendar year."""
        if YEAR not in rows and self.time is not None and (self.yearly is not None or YEAR in self.covariates):
            rows = rows.assign(**{YEAR: np.floor(in_years(rows[self.time]))})
        if self.yearly is None:
            return rows
        keys = list(self.yearly.index.names)
        found = self.yearly.reindex(pd.MultiIndex.from_frame(rows[keys]) if len(keys) > 1 else rows[YEAR])
        return rows.assign(**{name: column.to_numpy() for name, column in found.items()})

    def _of_members(self, table: pd.DataFrame, make: Callable[[pd.DataFrame], _Made]) -> list[_Made]:
        """A member without a whole block tells nothing. One without a peak does, so it cannot be left out."""
        records, faults = [], []
        for member, own in table.groupby(self.members, sort=False):
            if own[self.value].isna().all():
                warn(f"The {self.members} {member} is empty, and was left out.")
                continue
            try:
                records.append(make(own))
            except BayesEVTError as error:
                faults.append(f"In the {self.members} {member}: {error}")
        if faults and (self.by_threshold or not records):
            raise BayesEVTError(faults[0])
        for fault in faults:
            warn(f"{fault} That {self.members} was left out.")
        return records

    def _blocks(self, table: pd.DataFrame) -> Record:
        options: dict[str, Any] = {"time": self.time, "tail": self.tail, "months": self.months, **(self.blocks or {})}

        def make(rows: pd.DataFrame) -> Maxima:
            return block_maxima(rows, self.value, **options)

        records = [make(table)] if self.members is None else self._of_members(table, make)
        rows = self._with_yearly(pd.concat([record.rows for record in records], ignore_index=True))
        if self.members is None:
            return records[0].changed({OBSERVATION: rows})
        return Maxima(rows, self.value, tail=self.tail, blocks_per_year=max(x.blocks_per_year for x in records))

    def _peaks(self, table: pd.DataFrame, threshold: Any) -> Record:
        if self.months:
            table = table[table[self.time].dt.month.isin(self.months)]
        options: dict[str, Any] = {"time": self.time, "tail": self.tail, "run": self.run}
        if self.members is None:
            return peaks_over_threshold(table, self.value, threshold=threshold, **options)
        level = series_threshold(table[[self.value]].dropna(), self.value, threshold, self.tail)
        records = self._of_members(table, lambda own: peaks_over_threshold(own, self.value, threshold=level, **options))
        return self._one_after_another(records)

    def _one_after_another(self, records: list[Exceedances]) -> Exceedances:
        """The members' years are numbered on through the ensemble. A covariate holds at its mean in each."""
        events, periods, first = [], [], 0
        for record in records:
            days, peaks = record.exposure, record.table
            assert days is not None
            years, of_days = np.unique(np.floor(in_years(days[self.time])), return_inverse=True)
            own = days[list(self.covariates)].groupby(of_days).mean()
            own[LENGTH] = np.bincount(of_days, days[LENGTH]) / record.calendar.share
            periods.append(own.assign(**{_MEMBER_YEAR: first + np.arange(len(years))}))
            of_peaks = np.searchsorted(years, np.floor(in_years(peaks[self.time])))
            events.append(peaks[[self.value, *self.covariates]].assign(**{_MEMBER_YEAR: first + of_peaks}))
            first += len(years)
        common: dict[str, Any] = {"threshold": records[0].threshold, "time": _MEMBER_YEAR, "tail": self.tail}
        with collected_warnings():  # each member has had its own, and the numbered years are no calendar
            return Exceedances(pd.concat(events), self.value, exposure=pd.concat(periods), volume=False, **common)
