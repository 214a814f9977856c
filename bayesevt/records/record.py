"""What all records share: an immutable table with a column of values, and a form that can be saved."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from .calendars import Calendar
from .rounding import Grid
from .settings import Settings
from .times import in_years, span, tells_time_of_year

TAILS = {"upper": 1.0, "lower": -1.0}
OBSERVATION, PERIOD, DESCRIPTORS, BOUNDS = "observation", "period", "descriptors", "bounds"


class Record(ABC):
    """Settings, and named tables. The table `observation` has one row for each value.

    The manual lists what a user may rely on. The other members are the interface for the rest of the package.
    """

    settings: Settings
    tables: Mapping[str, pd.DataFrame]

    def _freeze(self, settings: Settings, tables: Mapping[str, pd.DataFrame | None]) -> None:
        kept = {name: table.reset_index(drop=True) for name, table in tables.items() if table is not None}
        for table in kept.values():
            table.attrs = {}
        self.__dict__.update(settings=settings, tables=kept)

    @classmethod
    def from_parts(cls, settings: Settings, tables: Mapping[str, pd.DataFrame]) -> Self:
        """A record from parts that were checked when they were first given."""
        record = cls.__new__(cls)
        cls._freeze(record, settings, tables)
        return record

    def changed(self, tables: Mapping[str, pd.DataFrame] | None = None, **settings: Any) -> Self:
        """With some other tables or settings."""
        return self.from_parts(replace(self.settings, **settings), {**self.tables, **(tables or {})})

    def take_notes(self, notes: Iterable[str]) -> None:
        """The last step of making a record."""
        self.__dict__["settings"] = replace(self.settings, notes=list(dict.fromkeys(notes)))

    def with_rows(self, kept: np.ndarray) -> Self:
        return self.changed({name: self.tables[name][kept] for name in (OBSERVATION, BOUNDS) if name in self.tables})

    def with_year(self, columns: Iterable[str]) -> Self:
        """With the calendar year of each date, if a formula reads a column `year` that the record lacks."""
        name, time = next((name for name in columns if name.lower() == "year"), None), self.time
        if name is None or time is None or name in self.rows or not tells_time_of_year(self.rows[time]):
            return self
        dated = {key: table for key, table in self.tables.items() if time in table and name not in table}
        years = {key: table.assign(**{name: np.floor(in_years(table[time]))}) for key, table in dated.items()}
        return self.changed(years)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A record cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Record)
            and type(other) is type(self)
            and self.settings == other.settings
            and self.tables.keys() == other.tables.keys()
            and all(table.equals(other.tables[name]) for name, table in self.tables.items())
        )

    def __hash__(self) -> int:
        return hash((type(self), self.value, len(self)))

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"

    @abstractmethod
    def __str__(self) -> str: ...

    @property
    def value(self) -> str:
        """The name of the column of values."""
        return self.settings.value

    @property
    def time(self) -> str | None:
        """The name of the column of years or dates."""
        return self.settings.time

    @property
    def tail(self) -> str:
        return self.settings.tail

    @property
    def group(self) -> str | None:
        """The name of the column of sites."""
        return self.settings.group

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences: the source, and what was left out, assumed or doubted on the way here."""
        return tuple(self.settings.notes)

    @property
    def values(self) -> np.ndarray:
        """A copy of the values that are fitted, in the user's sign. One that is censored is NaN."""
        return self._values.copy()

    @cached_property
    def _values(self) -> np.ndarray:
        return np.asarray(self.rows[self.value].to_numpy(float))

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the rows that are fitted, with their covariates."""
        return self.rows.copy()

    @property
    def rows(self) -> pd.DataFrame:
        return self.tables[OBSERVATION]

    @property
    def sites(self) -> pd.DataFrame:
        """Of a record with a `group`: a row for each site, with its descriptors."""
        return self.tables[DESCRIPTORS]

    @property
    def columns(self) -> set[str]:
        """Of all its tables."""
        return {name for table in self.tables.values() for name in table.columns}

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest that each value can be."""
        if BOUNDS not in self.tables:
            return self.values, self.values
        return self.tables[BOUNDS]["lower"].to_numpy(), self.tables[BOUNDS]["upper"].to_numpy()

    @property
    def censored(self) -> np.ndarray:
        """Marks the values that are known only by their bounds. One that was merely rounded is not among them."""
        return np.asarray(np.isnan(self.values) | np.isinf(self.bounds).any(axis=0))

    @cached_property
    def calendar(self) -> Calendar:
        """The parts of the record's year."""
        return self.calendar_by(self.time)

    @abstractmethod
    def calendar_by(self, clock: str | None) -> Calendar:
        """The same, with the time of year taken from any column."""

    def as_recorded(self, values: np.ndarray) -> np.ndarray:
        """Simulated values, one record a row, rounded and censored as this record's could have been."""
        if self.settings.resolution is None:
            return values
        return Grid(self.settings.resolution, self.settings.origin).nearest(values)

    @property
    def sign(self) -> float:
        """Multiplying by this turns the user's tail into the upper one."""
        return TAILS[self.tail]

    def identity(self) -> tuple[dict[str, Any], np.ndarray]:
        """What two records must share for their likelihoods to be comparable: settings, and a row for each value."""
        return {"kind": type(self).__name__, "tail": self.tail}, np.column_stack(self.bounds)

    def _extent(self) -> str:
        values = self.values[~np.isnan(self.values)]
        text = f", from {values.min():,.6g} to {values.max():,.6g}" if values.size else ""
        if self.group is not None:
            text = f" by {self.group} ({len(self.sites):,} of them){text}"
        if self.time is not None and self.rows[self.time].notna().any():
            text += f" ({span(self.rows[self.time])})"
        return text


def require_variation(values: np.ndarray, name: str) -> None:
    if not values.size:
        raise BayesEVTError(f"The record of {name!r} is empty. Check the data and any filter applied to them.")
    if values.size > 1 and np.ptp(values) == 0:
        raise BayesEVTError(
            f"The record is constant: all {values.size} values of {name!r} are {values[0]:g}, "
            "which says nothing of their spread. Check that this is the right column."
        )
