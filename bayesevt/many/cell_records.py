"""From one cell's values to its record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..detect.names import LENGTH
from ..detect.values import suspected_codes
from ..errors import BayesEVTError, collected_warnings, warn
from ..frames.columns import as_numbers
from ..frames.model_calendars import CALENDAR
from ..frames.times import calendar_years
from ..records.blocks import REACHED
from ..records.exceedances import Exceedances
from ..records.ledger import Ledger
from ..records.maxima import Maxima
from ..records.options import RecordOptions
from ..records.peaks import series_threshold
from ..records.record import OBSERVATION, Record, require_variation
from ..records.values import drop_missing

YEAR = "year"
_MEMBER_YEAR = "year of a member"


class Cell(NamedTuple):
    """`label` is its place in the grid or its station's name, from which its seed comes.

    `own` has what differs from cell to cell: options of its record, and the `level` to attribute.
    """

    label: str
    columns: Mapping[str, Any]
    own: Mapping[str, Any]


def _in_time(record: Record, time: str | None) -> Record:
    """An ensemble's annual maxima are made without their years, which repeat. A jump or a trend shows only in those."""
    is_annual = isinstance(record, Maxima) and record.blocks_per_year == 1
    return record.changed(time=time) if is_annual and time is not None else record


@dataclass(frozen=True, eq=False)
class RecordMaker:
    """`yearly` has covariates by year. `row_word` says what a table's index counts, and a grid has none."""

    options: RecordOptions
    value: str
    time: str | None
    covariates: tuple[str, ...]
    calendar: str | None
    members: str | None
    yearly: pd.DataFrame | None
    row_word: str | None

    def for_chunk(self) -> Callable[[Cell], Record]:
        """A maker for the cells of one chunk, which checks the times and covariates that they share only once."""
        made: dict[tuple[Any, ...], Record] = {}
        are_bare_maxima = set(self.options.given(*vars(self.options))) <= {"tail", "units"}

        def make(cell: Cell) -> Record:
            values = cell.columns[self.value]
            if not are_bare_maxima or not isinstance(values, np.ndarray) or np.isinf(values).any():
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
            return made[key].changed({OBSERVATION: rows}).traced_by(Ledger.of(rows))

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
        if self.row_word is not None:
            table.attrs["row_word"] = self.row_word
        options = replace(self.options, **{name: x for name, x in cell.own.items() if name != "level"})
        if isinstance(options.low_outlier, float) and np.isnan(options.low_outlier):
            options = replace(options, low_outlier=None)
        self._require_measured(values := as_numbers(table, self.value))
        if self.calendar is not None:
            table.attrs[CALENDAR] = self.calendar
        if options.block is not None:
            return self._blocks(table, options)
        if options.threshold is not None and options.takes_a_series(table, self.time):
            return self._peaks(self._with_yearly(table), options)
        # A grid pads a short record with NaN. Beside bounds, kinds or a history, such a row says something.
        if np.isnan(values).any() and not options.given("lower", "upper", "kind", "perception"):
            is_padding = self.row_word is None
            table = table[~np.isnan(values)] if is_padding else drop_missing(table, np.isnan(values), repr(self.value))
        if self.members is None:
            return options.record(self._with_yearly(table), self.value, self.time)
        if options.years is not None:
            options = replace(options, years=options.years * table[self.members].nunique())
        return _in_time(options.record(self._with_yearly(table), self.value, None), self.time)

    def _with_yearly(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A block is joined by the year that names it, and anything else by its calendar year."""
        if YEAR not in rows and self.time is not None and (self.yearly is not None or YEAR in self.covariates):
            rows = rows.assign(**{YEAR: calendar_years(rows[self.time])})
        if self.yearly is None:
            return rows
        keys = list(self.yearly.index.names)
        found = self.yearly.reindex(pd.MultiIndex.from_frame(rows[keys]) if len(keys) > 1 else rows[YEAR])
        return rows.assign(**{name: column.to_numpy() for name, column in found.items()})

    def _of_members(self, table: pd.DataFrame, options: RecordOptions) -> list[Any]:
        """A member without a whole block tells nothing. One without a peak does, so it cannot be left out."""
        records, faults = [], []
        for member, own in table.groupby(self.members, sort=False):
            if own[self.value].isna().all():
                warn("member-left-out", f"The {self.members} {member} is empty, and was left out.")
                continue
            try:
                records.append(options.record(own, self.value, self.time))
            except BayesEVTError as error:
                faults.append(f"In the {self.members} {member}: {error}")
        if faults and (self.options.threshold is not None or not records):
            raise BayesEVTError(faults[0])
        for fault in faults:
            warn("member-left-out", f"{fault} That {self.members} was left out.")
        return records

    def _blocks(self, table: pd.DataFrame, options: RecordOptions) -> Record:
        if self.members is None:
            record = options.record(table, self.value, self.time)
            rows = self._with_yearly(record.rows)
            return record if rows is record.rows else record.changed({OBSERVATION: rows})
        # The low values are those of the whole ensemble, so they are censored once it is joined.
        records = self._of_members(table, replace(options, low_outlier=None, resolution=None))
        rows = self._with_yearly(pd.concat([record.rows for record in records], ignore_index=True))
        joined = options.given("tail", "low_outlier", "resolution", "units")
        if REACHED in rows:
            joined["lower" if options.tail == "upper" else "upper"] = REACHED
        ranked = [self.value, *records[0].settings.runners_up]
        return _in_time(Maxima(rows, ranked, blocks_per_year=max(x.blocks_per_year for x in records), **joined), YEAR)

    def _peaks(self, table: pd.DataFrame, options: RecordOptions) -> Record:
        if self.members is None:
            return options.record(table, self.value, self.time)
        readings = options.within_months(table, self.time)[[self.value]].dropna()
        level = series_threshold(readings, self.value, options.threshold, options.tail)
        return self._one_after_another(self._of_members(table, replace(options, threshold=level)))

    def _one_after_another(self, records: list[Exceedances]) -> Exceedances:
        """The members' years are numbered on through the ensemble. A covariate holds at its mean in each."""
        events, periods, first = [], [], 0
        for record in records:
            days, peaks = record.exposure, record.table
            assert days is not None
            years, of_days = np.unique(calendar_years(days[self.time]), return_inverse=True)
            own = days[list(self.covariates)].groupby(of_days).mean()
            own[LENGTH] = np.bincount(of_days, days[LENGTH]) / record.calendar.share
            periods.append(own.assign(**{_MEMBER_YEAR: first + np.arange(len(years))}))
            of_peaks = np.searchsorted(years, calendar_years(peaks[self.time]))
            events.append(peaks[[self.value, *self.covariates]].assign(**{_MEMBER_YEAR: first + of_peaks}))
            first += len(years)
        common: dict[str, Any] = {"threshold": records[0].threshold, "time": _MEMBER_YEAR}
        common |= self.options.given("tail", "resolution", "units")
        with collected_warnings():  # each member has had its own, and the numbered years are no calendar
            return Exceedances(pd.concat(events), self.value, exposure=pd.concat(periods), volume=False, **common)
